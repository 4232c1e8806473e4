"""Conducts a protocol's steps, and keeps track of them so that a cut visit can go on."""

from __future__ import annotations

import gc
import runpy
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from bci_core.errors import UserError
from bci_core.fields import Field
from bci_core.rig import dialog, options
from bci_core.rig.lifecycle import ask_settings, study_of_script, user_errors
from bci_core.rig.paradigm import Paradigm, announce
from bci_core.rig.trials import CUE_COLUMN
from bci_core.storage import folders
from bci_core.storage.files import read_json, replace_file, to_json
from bci_core.storage.runs import find_runs
from bci_core.streams.network import stay_on_this_computer
from bci_core.study.protocol import CALIBRATE, Step, read_protocol

_COMMON = {field.name: field for field in options.COMMON}
SETTINGS = (
    replace(
        _COMMON["conditions"], default="protocol_modern.csv", help="The table of the visit's steps."
    ),
    replace(_COMMON["trials"], help="Shortens each training step to so many trials. 0: no."),
    Field("again", bool, False, "Start from the first step, even if steps have been done."),
)
_NOT_PASSED_ON = ("conditions", "again", "check", "text", "model")


class Visit:
    """Steps run in this very process, so that the Runner's Stop leaves nothing behind."""

    def __init__(self, settings: SimpleNamespace, folder: Path) -> None:
        self._settings = settings
        table = options.study_file(folder, settings.conditions, "")
        self.steps = read_protocol(table, folder)
        if settings.check:
            print(to_json({"rows": len(self.steps)}))
            raise SystemExit(0)
        folders.check_disk(settings.data_dir, 0)
        self._session = folders.session_folder(
            settings.data_dir, settings.participant, settings.session
        )
        kinds = ["simulated"] * settings.simulate + ["pilot"] * settings.pilot
        self._path = self._session / f"{'_'.join([table.stem, *kinds])}_progress.json"
        self._begun: list[dict[str, Any]] = read_json(self._path).get("steps", [])
        if settings.again:
            self._begun = []

    @classmethod
    @contextmanager
    def open(cls) -> Iterator[Visit]:
        announce(paradigm := Paradigm("run_protocol", settings=SETTINGS))
        with user_errors() as reporting:
            settings = ask_settings(paradigm, study_of_script(), reporting)
            if settings.simulate:
                stay_on_this_computer()
            yield cls(settings, study_of_script())

    def is_done(self, number: int) -> bool:
        """Judged by what the step left on disk, so a crash at any moment repeats nothing."""
        if number > len(self._begun):
            return False
        step, begun = self.steps[number - 1], self._begun[number - 1]
        return begun["step"] == str(step) and bool(set(self._outputs(step)) - set(begun["before"]))

    def conduct(self, number: int) -> None:
        step = self.steps[number - 1]
        self._begun[number - 1 :] = [{"step": str(step), "before": self._outputs(step)}]
        self._session.mkdir(parents=True, exist_ok=True)
        replace_file(self._path, to_json({"format_version": 1, "steps": self._begun}).encode())
        own_arguments, sys.argv = sys.argv, [str(step.script), *self._arguments(step, number)]
        try:
            with suppress(SystemExit):  # The step has told its own mistake.
                runpy.run_path(str(step.script), run_name="__main__")
        finally:
            sys.argv = own_arguments
            gc.unfreeze()
        if not self.is_done(number):
            raise UserError(
                f"Step {number} ({step}) did not finish, so the protocol stops. "
                "Start it again with the same participant and session to go on from that step."
            )

    def tell(self, news: str) -> None:
        print(news, flush=True)
        if not self._settings.no_dialog:
            dialog.tell("protocol", news)

    def _outputs(self, step: Step) -> list[str]:
        """The models or the finished runs that this step's script has made so far."""
        if step.paradigm.name == CALIBRATE:
            models = folders.models(self._settings.data_dir, self._settings.participant)
            return [path.name for path in models]
        runs = [run for run in find_runs(self._session) if run.task == step.paradigm.name]
        return [run.stem.name for run in runs if read_json(run.info_path).get("completed")]

    def _arguments(self, step: Step, number: int) -> list[str]:
        """What was chosen for the visit goes to every step that has such a setting."""
        chosen = {
            name: value
            for name, value in vars(self._settings).items()
            if name not in _NOT_PASSED_ON and value != _COMMON[name].default
        }
        chosen |= {"session": self._settings.session, "skip_dialog": True}
        chosen |= {"seed": (self._settings.seed + number) % 2**32}
        if CUE_COLUMN not in step.paradigm.columns:  # Elsewhere a trial is a letter, or a walk.
            chosen.pop("trials", None)
        values = {"model": "newest"} | dict(step.settings) | chosen
        return [f"{options.flag(k)}={v}" for k, v in values.items() if k in step.fields]
