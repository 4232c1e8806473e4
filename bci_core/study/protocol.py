"""A protocol: a visit's steps as a table, each checked before the first one begins."""

from __future__ import annotations

import ast
import difflib
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bci_core.decoding.calibration.settings import calibration_arguments
from bci_core.errors import UserError
from bci_core.fields import Field
from bci_core.rig import options
from bci_core.rig.paradigm import Paradigm, declared_by
from bci_core.rig.questions import Questions, check_tables
from bci_core.storage.tables import read_table
from bci_core.study.cohort import check_cohort

COLUMNS = (
    Field("script", help="The script's name, such as cue_training."),
    Field("settings", str, "", "Its settings, such as: decoder=adaptive | trials=30"),
    Field("note", str, "", "For whoever reads the table."),
)
CALIBRATE = "calibrate"
RECOMMENDED = "protocol_modern.csv"
_CONDUCTORS = ("run_protocol", "study")
_OF_THE_VISIT = ("participant", "session", "data_dir", "simulate", "borrow_eeg", "fast", "pilot")


@dataclass(frozen=True)
class Step:
    script: Path
    paradigm: Paradigm
    settings: Mapping[str, str]
    note: str = ""

    @property
    def title(self) -> str:
        return self.script.stem.replace("_", " ").capitalize()

    @property
    def summary(self) -> str:
        """The first paragraph of the script's docstring."""
        docstring = ast.get_docstring(ast.parse(self.script.read_bytes())) or ""
        return " ".join(docstring.partition("\n\n")[0].split())

    @property
    def calibrates(self) -> bool:
        return self.paradigm.name == CALIBRATE

    @property
    def is_training(self) -> bool:
        """Whether its trials are cued. Elsewhere a trial is a letter, or a walk."""
        return any(column.name == "cue" for column in self.paradigm.columns)

    @property
    def fields(self) -> dict[str, Field]:
        fields = self.paradigm.settings if self.calibrates else options.fields_of(self.paradigm)
        return {field.name: field for field in fields}

    def check(self, visit: Mapping[str, str]) -> None:
        """All that can be known before the steps ahead of it have been done."""
        fields, study = list(self.fields.values()), self.script.parents[1]
        typed = {**self.settings, **visit}
        if self.calibrates:
            settings = Questions(fields).settle(typed)
            calibration_arguments(vars(settings))
            if settings.participant:
                settings.data_dir = options.data_folder(settings.data_dir, study)
                check_cohort(settings, CALIBRATE, study)
        else:
            settings = options.settle(fields, typed | {"check": "yes"}, self.paradigm.name, study)
            check_tables(self.paradigm, settings, study)

    def __str__(self) -> str:
        return " ".join([self.script.stem, *(f"{k}={v}" for k, v in self.settings.items())])


def read_protocol(path: Path, study: Path, visit: Mapping[str, str] | None = None) -> list[Step]:
    """`visit` is what every step will be given, such as the language of its texts."""
    steps: list[Step] = []

    def add(row: dict[str, Any]) -> None:
        try:
            steps.append(step := _step(row, study))
            step.check(visit or {})
        except UserError as error:
            raise ValueError(str(error).rstrip(".")) from None

    read_table(path, COLUMNS, add)
    return steps


def scripts_of(study: Path) -> dict[str, Path]:
    """The scripts that can be a step, ours and a lab's own alike, by their names."""
    files = sorted((study / "experiments").glob("[!_.]*.py"))
    return {
        _plain(file.stem.casefold()): file
        for file in files
        if file.stem not in _CONDUCTORS
        and not file.stem.endswith("_lastrun")  # Builder's, made anew for each run
        and b"bci_core" in file.read_bytes()
    }


def step_of(script: Path, note: str = "") -> Step:
    """A script with its own defaults."""
    own_arguments, sys.argv = sys.argv, [str(script)]
    try:
        return Step(script, declared_by(script), {}, note)
    except UserError:
        raise
    except (Exception, SystemExit) as error:  # A lab's script may be half written.
        raise UserError(f"{script.name} cannot be started ({error!r}). Mend it.") from error
    finally:
        sys.argv = own_arguments


def _step(row: Mapping[str, str], study: Path) -> Step:
    scripts = scripts_of(study)
    script = scripts[_known("script", row["script"].casefold().removesuffix(".py"), scripts)]
    settings: dict[str, str] = {}
    step = replace(step_of(script, row["note"]), settings=settings)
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
    return step


def _plain(name: str) -> str:
    return "_".join(name.replace("-", " ").split())


def _known(what: str, typed: str, names: Mapping[str, object]) -> str:
    name = _plain(typed)
    if name in names:
        return name
    close = difflib.get_close_matches(name, names, 1)
    remedy = (
        f"Did you mean '{close[0]}'?" if close else f"Write one of: {', '.join(sorted(names))}."
    )
    raise UserError(f"'{typed.strip()[:40]}' is no {what}. {remedy}")
