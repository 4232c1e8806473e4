"""Read a recording of any format, or a list of them, into `Recording`s."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bci_core.dsp.channels import canonical, guess_type
from bci_core.errors import DataWarning, UserError
from bci_core.fields import Field
from bci_core.recording import CUE, Recording
from bci_core.storage.events import events_option, list_events, name_cues, parse_events
from bci_core.storage.formats import bci2000, openbci, with_mne, xdf
from bci_core.storage.tables import read_table

__all__ = ["LIST_COLUMNS", "is_table", "parse_events", "read_recording", "read_recordings"]

LIST_COLUMNS = (Field("file"), Field("events", default=""))

_FORMATS: dict[str, tuple[str, Callable[[Path], Recording]]] = {
    ".xdf": ("XDF", xdf.read),
    ".xdfz": ("XDF", xdf.read),
    ".edf": ("EDF", with_mne.read),
    ".bdf": ("BDF", with_mne.read),
    ".gdf": ("GDF", with_mne.read),
    ".vhdr": ("BrainVision", with_mne.read),
    ".set": ("EEGLAB", with_mne.read),
    ".fif": ("FIF", with_mne.read),
    ".fif.gz": ("FIF", with_mne.read),
    ".dat": ("BCI2000", bci2000.read),
    ".txt": ("OpenBCI text", openbci.read),
}
_MAIN_FILE = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_USABLE_EVENTS = (CUE, "artifact/", "outcome/")


def read_recording(path: str | Path, events: Mapping[str, str] | None = None) -> Recording:
    """Read one file. `events` gives a class to the file's own event names."""
    path = _main_file(Path(path))
    found = _read_format(path)
    if not found.n_samples:
        raise UserError(f"{path} has no EEG in it: not one whole sample. Use another recording.")
    names = _distinct(canonical(name) for name in found.ch_names)
    described = zip(found.ch_types, found.ch_names, names, strict=True)
    types = tuple(kind or guess_type(label or name) for kind, label, name in described)
    cues = name_cues(path.name, found.events, events)
    return replace(found, ch_names=names, ch_types=types, events=cues, name=path.name)


def read_recordings(
    paths: Iterable[str | Path], events: Mapping[str, str] | None = None
) -> list[Recording]:
    """Read recordings, and tables that list them, to train or score on: they need cues."""
    recordings = []
    for path in map(Path, paths):
        for file, own_events in read_list(path) if is_table(path) else [(path, {})]:
            recordings.append(read_recording(file, own_events or events))
    unusable = [
        recording
        for recording in recordings
        if not any(event.name.startswith(_USABLE_EVENTS) for event in recording.events)
    ]
    for recording in unusable:
        if len(unusable) == len(recordings):
            raise UserError(why_no_cues(recording))
        warnings.warn(why_no_cues(recording), DataWarning, stacklevel=2)
    return recordings


def read_list(path: Path) -> list[tuple[Path, dict[str, str]]]:
    """The files that a table lists, found from the table's folder, each with its events."""
    entries = []

    def add(row: dict[str, Any]) -> None:
        file = path.parent / row["file"].replace("\\", "/")
        if not os.path.isfile(file):  # noqa: PTH113 (Path.is_file raises on a very long name)
            raise ValueError(f"the file '{row['file'][:200]}' does not exist. Check its name")
        try:
            entries.append((file, parse_events(row["events"])))
        except UserError as error:
            raise ValueError(error) from None

    read_table(path, LIST_COLUMNS, check=add)
    return entries


def is_table(path: Path) -> bool:
    """Spreadsheets also save tables as .txt, and OpenBCI its recordings as .csv."""
    suffixes = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
    return path.suffix.lower() in suffixes and not openbci.wrote(path)


def why_no_cues(recording: Recording) -> str:
    if not recording.events:
        return f"{recording.name} has no events, so no trials. Use a recording with cues."
    return (
        f"{recording.name} has no cues that are known. Its events: "
        f"{list_events(recording.events)}. Say which of them start which imagery, "
        f"in this form: {events_option(recording.events)}"
    )


def _main_file(path: Path) -> Path:
    """BrainVision and EEGLAB recordings are several files; any of them may be named."""
    if not path.is_file():
        problem = "is a folder, not a recording" if path.is_dir() else "does not exist"
        raise UserError(f"{path} {problem}. Check its name and folder.")
    main = path.with_suffix(_MAIN_FILE.get(path.suffix.lower(), path.suffix))
    return main if main.is_file() else path


def _read_format(path: Path) -> Recording:
    name = ".txt" if openbci.wrote(path) else path.name.lower()
    suffix = next((suffix for suffix in _FORMATS if name.endswith(suffix)), None)
    if suffix is None:
        raise UserError(
            f"{path} is not a recording of a known kind. Give one of: {', '.join(_FORMATS)}."
        )
    kind, read = _FORMATS[suffix]
    try:
        with np.errstate(all="ignore"):  # damaged bytes make any float
            return read(path)
    except (UserError, Warning):
        raise
    except MemoryError:
        raise UserError(f"{path} does not fit into memory. Split it into runs.") from None
    except Exception as error:  # on a damaged file, MNE's readers raise errors of every class
        raise UserError(
            f"{path} cannot be read as {kind} ({str(error)[:200] or type(error).__name__}). "
            "Check that it was copied whole, with any files that belong to it."
        ) from error


def _distinct(names: Iterable[str]) -> tuple[str, ...]:
    """Number the channels that have no name, or the name of an earlier one."""
    distinct: list[str] = []
    for number, name in enumerate(names, 1):
        name = name or f"Ch{number}"
        while name in distinct:
            name = f"{name}-{number}"
        distinct.append(name)
    return tuple(distinct)
