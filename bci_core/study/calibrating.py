"""Calibration without a terminal: its dialog, the participant's recordings, and its progress."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

from bci_core.decoding.calibration import calibrate
from bci_core.decoding.calibration.settings import SETTINGS, calibration_arguments, items
from bci_core.decoding.calibration.summary import calibration_text, model_facts
from bci_core.decoding.model import Model
from bci_core.decoding.progress import Progress, ProgressLines
from bci_core.errors import DataWarning, UserError
from bci_core.fields import Field
from bci_core.recording import Recording
from bci_core.rig import dialog, options
from bci_core.rig.lifecycle import study_of_script, user_errors
from bci_core.rig.paradigm import Paradigm, announce
from bci_core.storage import folders
from bci_core.storage.files import read_json
from bci_core.storage.recordings import parse_events, read_recording, read_recordings
from bci_core.storage.runs import Run, find_runs

TASKS = (
    "artifact_calibration",
    "cue_training",
    "feedback_training",
    "hmm_training",
    "yes_no_cursor",
)

_COMMON = {field.name: field for field in options.COMMON}
_SOURCES = (
    _COMMON["participant"],
    replace(_COMMON["session"], default="", help="The visit whose runs are used. Empty: all."),
    _COMMON["data_dir"],
    Field("tasks", str, "", f"The scripts whose runs are used. Empty: {', '.join(TASKS)}."),
    Field("recordings", str, "", "A recording, or a list of them, in place of the runs."),
    Field("events", str, "", "Names for that recording's events: T1=left,T2=right."),
    Field("simulate", bool, False, "Use the simulated runs, and no others."),
)
_UNASKED = (
    Field("pilot", bool, False, "Use pilot runs too."),
    _COMMON["no_dialog"],
    Field("skip_dialog", bool, False, "Ask nothing, but show the result."),
    Field("fast", bool, False, "The same as --simulate --no-dialog."),
)
FIELDS = (*_SOURCES, *SETTINGS, *_UNASKED)
_FOR_SPECIALISTS = {"pooled_gate", "average", "populations", "generations", "emg_factor", "seed"}


class Calibration:
    """What the calibrate script talks to."""

    def __init__(self, settings: SimpleNamespace, caught: list[warnings.WarningMessage]) -> None:
        self.settings, self._caught = settings, caught
        self.arguments = calibration_arguments(vars(settings))

    @classmethod
    @contextmanager
    def open(cls) -> Iterator[Calibration]:
        announce(Paradigm("calibrate", settings=FIELDS))
        with user_errors() as reporting, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            yield cls(_ask(reporting), caught)

    def recordings(self) -> list[Recording]:
        """The named file, or else the participant's runs, oldest first."""
        if self.settings.recordings:
            path = options.study_file(study_of_script(), self.settings.recordings, "")
            return read_recordings([path], parse_events(self.settings.events))
        recordings = []
        for run in self._runs():
            with _skipping_damage():
                recordings.append(read_recording(run.eeg_path))
        return recordings

    def fit(self, recordings: list[Recording], progress: Progress) -> Model:
        return calibrate(recordings, progress=progress, **self.arguments)

    def save(self, model: Model, recordings: list[Recording]) -> str:
        """Keep the model in the participant's folder, and return what there is to tell of it."""
        model.save(path := self.model_path())
        sources = f"Recordings used: {len(recordings)}, up to {recordings[-1].name}"
        return f"{calibration_text(model_facts(model))}\n\n{sources}\nSaved as {path}"

    def model_path(self) -> Path:
        settings = self.settings
        folders.check_disk(settings.data_dir, 0)
        return folders.next_model_path(settings.data_dir, settings.participant, settings.decoder)

    @contextmanager
    def progress(self) -> Iterator[Progress]:
        """In a window whose Cancel ends the script, or without dialogs in the Runner's output."""
        if self.settings.no_dialog:
            yield ProgressLines()
            return
        from psychopy.gui import qtgui

        qtgui.ensureQtApp()
        window = qtgui.QtWidgets.QProgressDialog("Reading the recordings", "Cancel", 0, 101)
        window.setWindowTitle("graz-bci: calibrate")
        window.setMinimumWidth(440)
        window.show()

        def show(step: str, done: float) -> None:
            window.setLabelText(step)
            window.setValue(round(100 * done))
            qtgui.QtWidgets.QApplication.processEvents()
            if window.wasCanceled():
                raise SystemExit(0)

        try:
            show("Reading the recordings", 0.0)
            yield show
        finally:
            window.close()

    def tell(self, report: str) -> None:
        """Print the report and any warnings, and show them unless dialogs are forbidden."""
        notes = dict.fromkeys(str(w.message) for w in self._caught if w.category is DataWarning)
        report += "".join(f"\n\nWarning: {note}" for note in notes)
        print(report)
        if not self.settings.no_dialog:
            dialog.tell("calibrated", report, has_table=True)

    def _runs(self) -> list[Run]:
        settings, tasks = self.settings, items(self.settings.tasks.casefold()) or TASKS
        folder = folders.participant_folder(settings.data_dir, settings.participant)
        if settings.session:
            folder = folders.session_folder(
                settings.data_dir, settings.participant, settings.session
            )
        found = [run for run in find_runs(folder) if run.task in tasks]
        runs = []
        for run in found:
            with _skipping_damage():
                wanted = run.info["simulated"] == settings.simulate
                runs += [run] if wanted and (settings.pilot or not run.info["pilot"]) else []
        if runs:
            return sorted(runs, key=lambda run: run.info["started"])
        if found:
            raise UserError(
                f"None of the {len(found)} training runs in {folder} can be used. Simulated runs "
                "count only with Simulate (--simulate), real ones only without it, and pilot runs "
                "only in pilot mode (--pilot)."
            )
        raise UserError(
            f"There are no runs of {', '.join(tasks)} in {folder}. Check the participant, the "
            "session and the data folder, or record a run of cue_training first."
        )


@contextmanager
def _skipping_damage() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        warnings.warn(f"A run is left out. {error}", DataWarning, stacklevel=1)


def _ask(reporting: SimpleNamespace) -> SimpleNamespace:
    """From the command line, and unless that forbids it, from the dialog until it makes sense."""
    folder = study_of_script()
    typed = options.read_flags(FIELDS, sys.argv[1:], sys.modules["__main__"].__doc__)
    flags = {field.name: options.parse(field, typed) for field in _UNASKED}
    if flags["fast"]:
        typed |= {"simulate": "yes", "no_dialog": "yes"}
    reporting.in_dialog = not (flags["no_dialog"] or flags["fast"])
    if not reporting.in_dialog or flags["skip_dialog"]:
        return _settle(typed, folder)
    last = read_json(folder / dialog.MEMORY).get("shared", {})
    typed = {name: last[name] for name in ("participant", "data_dir") if name in last} | typed
    shown = [field for field in (*_SOURCES, *SETTINGS) if field.name not in _FOR_SPECIALISTS]
    heading = "Fits a model to the participant's training runs."
    heading += "\nPILOT MODE: pilot runs are used too." if flags["pilot"] else ""
    problem = ""
    while True:
        typed |= dialog.ask("calibrate", heading, shown, typed, problem)
        try:
            return _settle(typed, folder)
        except UserError as error:
            problem = str(error)


def _settle(typed: dict[str, str], folder: Path) -> SimpleNamespace:
    settings = SimpleNamespace(**{field.name: options.parse(field, typed) for field in FIELDS})
    unnamed = "pilot" if settings.pilot else "simulated" if settings.simulate else ""
    if not (settings.participant or unnamed):
        raise UserError("No participant is named. Give their code, as in --participant 01.")
    settings.participant = folders.checked_id("participant", settings.participant or unnamed)
    settings.data_dir = Path(settings.data_dir or folder / "data").expanduser().absolute()
    calibration_arguments(vars(settings))
    return settings
