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
from bci_core.storage import folders
from bci_core.storage.files import to_json
from bci_core.streams.network import stay_on_this_computer
from bci_core.study.checklist import Checklist
from bci_core.study.protocol import RECOMMENDED, Step, read_protocol

_COMMON = {field.name: field for field in options.COMMON}
PROTOCOL = replace(
    _COMMON["conditions"],
    default=RECOMMENDED,
    help="The table of the visit's steps.",
    label="Protocol",
    file="conditions/protocol*.csv",
    everyday=True,
)
SHORTENING = replace(
    _COMMON["trials"], help="Empty: as the tables say.", label="Trials a training step"
)
SETTINGS = (
    replace(PROTOCOL, check=lambda settings, _task, study: _steps(settings, study)),
    Field(
        "again",
        bool,
        False,
        "Start from the first step, even if steps have been done.",
        memory="never",
    ),
    replace(_COMMON["language"], everyday=True),
    SHORTENING,
)
_NOT_PASSED_ON = ("conditions", "again", "check", "text", "model")


class Visit:
    """Steps run in this very process, so that the Runner's Stop leaves nothing behind."""

    def __init__(self, settings: SimpleNamespace, folder: Path) -> None:
        self._settings = settings
        self.steps = _steps(settings, folder)
        if settings.check:
            print(to_json({"rows": len(self.steps)}))
            raise SystemExit(0)
        folders.check_disk(settings.data_dir, 0)
        protocol = Path(settings.conditions).stem
        self._checklist = Checklist(self.steps, protocol, settings, with_strays=False)
        if settings.again:
            self._checklist.forget(since=1)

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
        return self._checklist.items()[number - 1].state in ("done", "skipped")

    def conduct(self, number: int) -> None:
        step = self.steps[number - 1]
        self._checklist.forget(since=number)
        self._checklist.begin(number)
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

    def _arguments(self, step: Step, number: int) -> list[str]:
        """What was chosen for the visit goes to every step that has such a setting."""
        chosen = _chosen(self._settings)
        chosen |= {"session": self._settings.session, "skip_dialog": True}
        chosen |= {"seed": (self._settings.seed + number) % 2**32}
        if not step.is_training:
            chosen.pop("trials", None)
        values = {"model": "newest"} | dict(step.settings) | chosen
        return [f"{options.flag(k)}={v}" for k, v in values.items() if k in step.fields]


def _chosen(settings: SimpleNamespace) -> dict[str, Any]:
    return {
        name: value
        for name, value in vars(settings).items()
        if name not in _NOT_PASSED_ON and value != _COMMON[name].default
    }


def _steps(settings: SimpleNamespace, study: Path) -> list[Step]:
    table = options.study_file(study, settings.conditions, "")
    return read_protocol(table, study, {k: str(v) for k, v in _chosen(settings).items()})
