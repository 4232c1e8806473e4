"""A run on disk: its four files, and how to find and read them."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bci_core.errors import UserError
from bci_core.storage.tables import unescape_cell

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1

_NAME = re.compile(
    r"(?P<stem>sub-(?P<participant>.+?)_ses-(?P<session>.+?)_task-(?P<task>.+)_run-(?P<number>\d+))"
    r"(_eeg\.xdf|_run\.json|_trials\.csv|\.log)?"
)


@dataclass(frozen=True)
class Run:
    """`stem` is the path that the run's files share."""

    stem: Path

    def path(self, ending: str) -> Path:
        return self.stem.with_name(self.stem.name + ending)

    @property
    def eeg_path(self) -> Path:
        return self.path("_eeg.xdf")

    @property
    def trials_path(self) -> Path:
        return self.path("_trials.csv")

    @property
    def info_path(self) -> Path:
        return self.path("_run.json")

    @property
    def log_path(self) -> Path:
        return self.path(".log")

    @property
    def participant(self) -> str:
        return self._named("participant")

    @property
    def session(self) -> str:
        return self._named("session")

    @property
    def task(self) -> str:
        return self._named("task")

    @property
    def number(self) -> int:
        return int(self._named("number"))

    @cached_property
    def info(self) -> dict[str, Any]:
        """The content of `_run.json`."""
        try:
            info = json.loads(self.info_path.read_bytes())
            version = int(info["format_version"])
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise UserError(
                f"{self.info_path} is missing or damaged. Restore it from a backup; "
                "the recording beside it can be read without it."
            ) from error
        if version > FORMAT_VERSION:
            raise UserError(f"{self.info_path} was written by a newer graz-bci. Update this one.")
        return info

    @property
    def diagnostic(self) -> bool:
        """Whether it examined the computer, and so is no run of the study."""
        with suppress(UserError, KeyError):
            return bool(self.info["diagnostic"])
        return self.task == "timing_pilot"  # The only one that was written without that key.

    def trials(self) -> pd.DataFrame:
        """The table of trials, with texts as they were typed. It is empty if none had ended."""
        import pandas as pd

        if not self.trials_path.exists():
            return pd.DataFrame()
        try:
            table = pd.read_csv(
                self.trials_path,
                encoding="utf-8-sig",
                keep_default_na=False,
                na_values=[""],
                dtype={"participant": str, "session": str, "text": str},
            )
        except (OSError, ValueError) as error:
            raise UserError(
                f"{self.trials_path} cannot be read ({error}). Restore it from a backup."
            ) from error
        return table.apply(lambda column: column.map(unescape_cell))

    def _named(self, part: str) -> str:
        match = _NAME.fullmatch(self.stem.name)
        assert match, f"{self.stem.name} is not the name of a run"
        return match[part]


def lag_of(info: Mapping[str, Any], marker: str) -> float:
    """Seconds from a marker to when it was seen or heard, by a run's `timing`, if measured."""
    if marker.startswith(("stream/", "BAD_")):
        return 0.0
    timing = info.get("timing") or {}
    return float(timing.get("sound_lag" if marker == "tone" else "light_lag") or 0.0)


def find_runs(path: str | Path) -> list[Run]:
    """The run that a file belongs to, or all the runs below a folder, in order of their names."""
    path = Path(path)
    if path.is_dir():
        files = [*path.rglob("sub-*_run.json"), *path.rglob("sub-*_eeg.xdf")]
    else:
        files = [file for file in (path, Run(path).eeg_path) if file.exists()]
    named = ((file, _NAME.fullmatch(file.name)) for file in files)
    stems = {file.with_name(match["stem"]) for file, match in named if match}
    runs = [Run(stem) for stem in stems]
    return sorted(runs, key=lambda run: (run.participant, run.session, run.task, run.number))


def study_runs(path: str | Path) -> list[Run]:
    """As `find_runs`, but without those that examined the computer, unless there are no others."""
    runs = find_runs(path)
    return [run for run in runs if not run.diagnostic] or runs
