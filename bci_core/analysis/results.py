"""What the participant achieved in a run: its score, its text, its answers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from bci_core.analysis.page import Section

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_ELSEWHERE = {"accuracy", "artifact_share", "text", "target"}
_DESTINATIONS = ["target", "reached", "time", "selections", "wrong_selections"]


def results_section(results: Mapping[str, Any], trials: pd.DataFrame) -> Section:
    """Any task's single values are shown, so a new paradigm needs nothing here."""
    section = Section("Results")
    if results.get("text"):
        section.quote(results["text"])
    if results.get("target"):
        section.text(f"The text to copy was: {results['target']}")
    single = {
        _title(name): _shown(value)
        for name, value in results.items()
        if name not in _SHOWN_ELSEWHERE and isinstance(value, int | float | str)
    }
    if single:
        section.facts(single)
    if answers := results.get("answers"):
        rows = ([asked["question"], asked["answer"] or "no clear answer"] for asked in answers)
        section.table(["Question", "Answer"], rows)
    if {"seconds", "correct_letters"} <= set(trials.columns):
        _letters(section, trials)
    if set(_DESTINATIONS) <= set(trials.columns):
        rows = (list(map(_shown, row)) for row in trials[_DESTINATIONS].fillna("").to_numpy())
        section.table([_title(name) for name in _DESTINATIONS], rows)
    return section


def headline(results: Mapping[str, Any]) -> str:
    """The one figure that a task is known by."""
    forms = {
        "letters_per_minute": "{:.2f} letters a minute",
        "bits_per_trial": "{:.2f} bits a trial",
        "coins": "coins: {}",
        "reached": "targets reached: {}",
    }
    return next((form.format(results[key]) for key, form in forms.items() if key in results), "")


def _letters(section: Section, trials: pd.DataFrame) -> None:
    written = trials.dropna(subset=["seconds", "correct_letters"])
    with section.figure("Correct letters written over time.", height=2.4) as figure:
        axes = figure.subplots()
        axes.step([0, *written["seconds"] / 60], [0, *written["correct_letters"]], where="post")
        axes.set(xlabel="Minutes", ylabel="Letters", xlim=(0, None))
        axes.set_ylim(-0.1, max([1, *written["correct_letters"]]) + 0.3)
        axes.locator_params("y", integer=True)
        axes.grid(axis="y")


def _title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return str(value)
