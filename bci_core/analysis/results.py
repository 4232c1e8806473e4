"""What the participant achieved in a run: its text, and its single values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bci_core.analysis.page import Section

_SHOWN_ELSEWHERE = {"accuracy", "artifact_share", "text", "target"}


def results_section(results: Mapping[str, Any]) -> Section:
    """Any task's single values are shown, so a new paradigm needs no section of its own."""
    section = Section("Results")
    if results.get("text"):
        section.quote(results["text"])
    if results.get("target"):
        section.text(f"The text to copy was: {results['target']}")
    single = {
        title_of(name): shown(value)
        for name, value in results.items()
        if name not in _SHOWN_ELSEWHERE and isinstance(value, int | float | str)
    }
    if single:
        section.facts(single)
    return section


def title_of(name: str) -> str:
    return name.replace("_", " ").capitalize()


def shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return str(value)
