"""Where things are kept: the study's folders, and each participant's runs and models."""

from __future__ import annotations

import platform
import re
import shutil
import unicodedata
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from bci_core.errors import UserError
from bci_core.storage.files import GrowingFile, read_json
from bci_core.storage.runs import Run, find_runs

STUDY_FOLDERS = ("experiments", "conditions", "stimuli")
LONGEST_ID = 40
SPARE_BYTES = 100_000_000

_NOT_IN_AN_ID = re.compile(r'[\x00-\x1f<>:"/\\|?*]|\.\.|\.$|_ses-|_task-')


def shipped_study() -> Path:
    """The folder with the suite's own experiments, conditions and stimuli."""
    package = Path(__file__).resolve().parents[1]
    return package / "shipped" if (package / "shipped").is_dir() else package.parent


def checked_id(what: str, typed: str) -> str:
    """An ID that is safe as part of a file name on every system."""
    name = unicodedata.normalize("NFC", typed.strip())
    if not name or len(name) > LONGEST_ID or len(name.encode(errors="replace")) > 2 * LONGEST_ID:
        raise UserError(f"The {what} ID is empty or too long. Give 1 to {LONGEST_ID} characters.")
    if found := _NOT_IN_AN_ID.search(name):
        raise UserError(
            f"The {what} ID {name!r} contains {found[0]!r}, which cannot be in a file's name. "
            "Use letters, digits, spaces and hyphens."
        )
    return name


def participant_folder(data_dir: Path, participant: str) -> Path:
    return data_dir / f"sub-{checked_id('participant', participant)}"


def session_folder(data_dir: Path, participant: str, session: str) -> Path:
    return participant_folder(data_dir, participant) / f"ses-{checked_id('session', session)}"


def try_writing_in(folder: Path) -> None:
    """Raises OSError. On Windows, `tempfile` would try a forbidden folder two billion times."""
    probe = folder / f".probe-{uuid.uuid4().hex[:8]}"
    try:
        probe.write_bytes(b"\0")
    finally:
        with suppress(OSError):  # A scanner may have it open already.
            probe.unlink()


def check_disk(data_dir: Path, needed_bytes: float) -> None:
    """Refuse a folder that cannot be written, or that would fill up during the run."""
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
        try_writing_in(data_dir)
        free = shutil.disk_usage(data_dir).free
    except OSError as error:
        raise UserError(
            f"Nothing can be written in {data_dir} ({error.strerror}). "
            "Choose another data folder, or have this one made writable."
        ) from error
    if free < needed_bytes + SPARE_BYTES:
        raise UserError(
            f"The disk of {data_dir} has {free / 1e6:.0f} MB free, and this run may need "
            f"{(needed_bytes + SPARE_BYTES) / 1e6:.0f} MB. Free some, or choose another folder."
        )


def next_run(data_dir: Path, participant: str, session: str, task: str) -> Run:
    """The run that would be recorded next."""
    folder = session_folder(data_dir, participant, session)
    name = f"{folder.parent.name}_{folder.name}_task-{task}_run-"
    files = [file for file in folder.glob("*") if file.name.casefold().startswith(name.casefold())]
    taken = [run.number for file in files for run in find_runs(file)]
    return Run(folder / f"{name}{max(taken, default=0) + 1:02d}")


def claim_run(data_dir: Path, participant: str, session: str, task: str) -> tuple[Run, GrowingFile]:
    """Create the next run's recording. Of two runs that start at once, each gets its own."""
    while True:
        run = next_run(data_dir, participant, session, task)
        run.stem.parent.mkdir(parents=True, exist_ok=True)
        try:
            return run, GrowingFile(run.eeg_path)
        except FileExistsError:
            continue


def rig_file(data_dir: Path) -> Path:
    """What the timing pilot has measured on this computer."""
    return data_dir / "rigs" / f"{re.sub(r'[^A-Za-z0-9-]', '_', platform.node())}.json"


def rig_lags(data_dir: Path, speaker: str | None = None) -> dict[str, Any]:
    """Seconds from a flip to its light, and to its sound; None where they were never measured."""
    measured = read_json(rig_file(data_dir))
    if speaker is not None and measured.get("speaker", speaker) != speaker:
        measured.pop("sound_lag", None)  # A wireless one may be 200 ms later.
    return {name: measured.get(name) for name in ("light_lag", "sound_lag")}


def models(data_dir: Path, participant: str) -> list[Path]:
    """The participant's model files, newest first."""
    files = (participant_folder(data_dir, participant) / "models").glob("*.json")
    return sorted(files, key=lambda file: (_model_number(file), file.name), reverse=True)


def next_model_path(data_dir: Path, participant: str, decoder: str) -> Path:
    """A free name for a model. Numbers tell their age, since copying changes a file's date."""
    folder = participant_folder(data_dir, participant) / "models"
    folder.mkdir(parents=True, exist_ok=True)
    number = max(map(_model_number, models(data_dir, participant)), default=0) + 1
    return folder / f"{folder.parent.name}_model-{number:02d}_{decoder}.json"


def _model_number(path: Path) -> int:
    numbers = re.findall(r"_model-(\d+)_", path.name)
    return int(numbers[-1]) if numbers else 0
