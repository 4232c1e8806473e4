"""The report of a Brainloop run: each target, and the way there."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bci_core.analysis.page import Section
from bci_core.analysis.results import results_section, shown, title_of
from bci_core.storage.runs import Run

_COLUMNS = ["target", "reached", "time", "selections", "wrong_selections"]


def headline(results: Mapping[str, Any]) -> str | None:
    value = results.get("reached")
    return None if value is None else f"targets reached: {value}"


def section(run: Run, streams: list[dict[str, Any]]) -> Section | None:
    trials = run.trials()
    if not set(_COLUMNS) <= set(trials.columns):
        return None
    section = results_section(run.info["results"])
    rows = (list(map(shown, row)) for row in trials[_COLUMNS].fillna("").to_numpy())
    section.table([title_of(name) for name in _COLUMNS], rows)
    return section
