"""The report of a spelling run: the text, and how it grew."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bci_core.analysis.page import Section
from bci_core.analysis.results import results_section
from bci_core.storage.runs import Run


def headline(results: Mapping[str, Any]) -> str | None:
    value = results.get("letters_per_minute")
    return None if value is None else f"{value:.2f} letters a minute"


def section(run: Run, streams: list[dict[str, Any]]) -> Section | None:
    trials = run.trials()
    if not {"seconds", "correct_letters"} <= set(trials.columns):
        return None
    section = results_section(run.info["results"])
    written = trials.dropna(subset=["seconds", "correct_letters"])
    with section.figure("Correct letters written over time.", height=2.4) as figure:
        axes = figure.subplots()
        axes.step([0, *written["seconds"] / 60], [0, *written["correct_letters"]], where="post")
        axes.set(xlabel="Minutes", ylabel="Letters", xlim=(0, None))
        axes.set_ylim(-0.1, max([1, *written["correct_letters"]]) + 0.3)
        axes.locator_params("y", integer=True)
        axes.grid(axis="y")
    return section
