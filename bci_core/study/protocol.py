"""A protocol: a visit's steps as a table, each checked before the first one begins."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bci_core.errors import UserError
from bci_core.fields import Field
from bci_core.rig import options, trials
from bci_core.rig.paradigm import Paradigm, declared_by
from bci_core.storage.tables import read_table

COLUMNS = (
    Field("script", help="The script's name, such as cue_training."),
    Field("settings", str, "", "Its settings, such as: decoder=adaptive | trials=30"),
    Field("note", str, "", "For whoever reads the table."),
)
CALIBRATE = "calibrate"
_OF_THE_VISIT = ("participant", "session", "data_dir", "simulate", "borrow_eeg", "fast", "pilot")


@dataclass(frozen=True)
class Step:
    script: Path
    paradigm: Paradigm
    settings: Mapping[str, str]

    @property
    def fields(self) -> dict[str, Field]:
        own = self.paradigm.name == CALIBRATE
        fields = self.paradigm.settings if own else options.fields_of(self.paradigm)
        return {field.name: field for field in fields}

    def __str__(self) -> str:
        return " ".join([self.script.stem, *(f"{k}={v}" for k, v in self.settings.items())])


def read_protocol(path: Path, study: Path) -> list[Step]:
    steps: list[Step] = []

    def add(row: dict[str, Any]) -> None:
        try:
            steps.append(_step(row, study))
        except UserError as error:
            raise ValueError(str(error).rstrip(".")) from None

    read_table(path, COLUMNS, add)
    return steps


def _step(row: Mapping[str, str], study: Path) -> Step:
    scripts = {file.stem.casefold(): file for file in (study / "experiments").glob("[!_]*.py")}
    scripts.pop("run_protocol", None)
    script = scripts[_known("script", row["script"].casefold().removesuffix(".py"), scripts)]
    settings: dict[str, str] = {}
    step = Step(script, declared_by(script), settings)
    fields = {name: field for name, field in step.fields.items() if name not in _OF_THE_VISIT}
    for part in filter(str.strip, row["settings"].split("|")):
        name, equals, value = part.partition("=")
        if not equals:
            raise UserError(f"'{part.strip()[:40]}' has no value. Write name=value | name=value.")
        name = _known(f"setting of {script.stem}", name.casefold(), fields)
        if name in settings:
            raise UserError(f"{name} is set twice. Keep one of the two.")
        settings[name] = value.strip()
        options.parse(fields[name], settings)
    default = f"{step.paradigm.name}.csv"
    trials.read_rows(
        step.paradigm, options.study_file(study, settings.get("conditions", ""), default)
    )
    return step


def _known(what: str, typed: str, names: Mapping[str, object]) -> str:
    name = "_".join(typed.replace("-", " ").split())
    if name in names:
        return name
    close = difflib.get_close_matches(name, names, 1)
    remedy = (
        f"Did you mean '{close[0]}'?" if close else f"Write one of: {', '.join(sorted(names))}."
    )
    raise UserError(f"'{typed.strip()[:40]}' is no {what}. {remedy}")
