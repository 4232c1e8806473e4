"""The report of a YES/NO run: its answers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bci_core.analysis.page import Section
from bci_core.analysis.results import results_section
from bci_core.storage.runs import Run


def headline(results: Mapping[str, Any]) -> str | None:
    value = results.get("bits_per_trial")
    return None if value is None else f"{value:.2f} bits a trial"


def section(run: Run, streams: list[dict[str, Any]]) -> Section | None:
    results = run.info["results"]
    if not results.get("answers"):
        return None
    section = results_section(results)
    rows = ([each["question"], each["answer"] or "no clear answer"] for each in results["answers"])
    section.table(["Question", "Answer"], rows)
    return section
