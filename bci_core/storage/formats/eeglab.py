"""EEGLAB's sets, continuous or epoched, in any of MATLAB's formats.

pymatreader opens them, as it does for MNE. MNE's own reader drops all but an event's type and
time, the rejected epochs and the channels' types, and joins the events of an epoch into one name.
"""

from __future__ import annotations

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from bci_core.arrays import Array
from bci_core.recording import Event
from bci_core.storage.channels import Channel
from bci_core.storage.events import REJECTED
from bci_core.storage.formats.contents import (
    SEAM,
    Contents,
    UnreadableError,
    end_to_end,
    warn_of_cut,
)
from bci_core.storage.limits import check_size

_BOOKKEEPING = {"type", "latency", "duration", "epoch", "urevent", "bvtime", "bvmknum", "channel"}


def read(path: Path) -> Contents:
    eeg = _load(path)
    sfreq, n_channels = float(eeg["srate"]), int(eeg["nbchan"])
    length, n_epochs = int(eeg["pnts"]), int(eeg.get("trials", 1))
    check_size(path.name, length * n_epochs, n_channels, sfreq)
    samples = _samples(path, eeg["data"], n_channels, length * n_epochs)
    if len(samples) < length * n_epochs:
        warn_of_cut(path, len(samples), sfreq)
    places = _structs(eeg.get("chanlocs"), n_channels)
    if len(places) != n_channels:
        places = [{"labels": f"EEG {index:03d}"} for index in range(n_channels)]  # as in MNE
    channels = [Channel(_text(c.get("labels")), _text(c.get("type")), "µV") for c in places]
    timed = (row for row in _structs(eeg.get("event")) if _text(row.get("latency")))
    contents = Contents(samples, sfreq, channels, [_event(row, sfreq) for row in timed])
    if n_epochs <= 1:
        return contents
    contents = end_to_end(contents, length, max(0, round(-float(eeg["xmin"]) * sfreq)))
    contents.events += [
        Event(epoch * length / sfreq, REJECTED, (length - 1) / sfreq, "events")
        for epoch in _rejected(eeg.get("reject"), n_epochs)
    ]
    return contents


def _load(path: Path) -> dict[str, Any]:
    from pymatreader import read_mat

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about MATLAB objects in fields that are not read
        variables = read_mat(path)
    eeg = variables.get("EEG", variables)
    if not (isinstance(eeg, dict) and {"data", "srate", "nbchan", "pnts"} <= eeg.keys()):
        raise UnreadableError("it holds no EEGLAB data set. Save the one data set from EEGLAB")
    return eeg


def _samples(path: Path, data: Any, n_channels: int, n_samples: int) -> Array:
    """MATLAB's (channel, sample, epoch) in its own order is one sample after another."""
    if not isinstance(data, str):
        return np.ravel(data, order="F").reshape(n_samples, n_channels).astype(float)
    named = path.with_name(data.replace("\\", "/").split("/")[-1])
    # A renamed set still names its old file, which may now be another recording's.
    file = next((f for f in (path.with_suffix(named.suffix), named) if f.is_file()), None)
    if file is None:
        raise UnreadableError(
            f"its samples, {named.name}, are not beside it. Copy the .set and .fdt files into "
            "one folder"
        )
    values = np.fromfile(file, "<f4", n_samples * n_channels).astype(float)
    if file.suffix == ".dat":  # older sets hold one channel after another
        return np.ascontiguousarray(values.reshape(n_channels, n_samples).T)
    return values[: len(values) - len(values) % n_channels].reshape(-1, n_channels)


def _structs(fields: Any, count: int | None = None) -> list[dict[str, Any]]:
    """A struct array's elements. It comes as one list for each field, or bare if it has one."""
    if isinstance(fields, list):
        return [row for row in fields if isinstance(row, dict)]
    if not isinstance(fields, dict):
        return []
    if count == 1 or not any(isinstance(column, list) for column in fields.values()):
        return [fields]
    columns = {name: column for name, column in fields.items() if isinstance(column, list)}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=False)]


def _text(value: Any) -> str:
    """A field's text or number; "" for one that is empty or holds anything else."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, int | float | np.number | np.ndarray) and np.size(value) == 1:
        item = np.ravel(value)[0]
        return item.strip() if isinstance(item, str) else f"{item:.15g}" * math.isfinite(item)
    return ""


def _event(row: dict[str, Any], sfreq: float) -> Event:
    """Latencies count from 1, and they and durations are in samples."""
    name = _text(row.get("type"))
    texts = {key: _text(value) for key, value in row.items() if key not in _BOOKKEEPING}
    return Event(
        (float(_text(row["latency"])) - 1) / sfreq,
        SEAM if name == "-99" else name or "event",  # a boundary among numeric types
        float(_text(row.get("duration")) or 0) / sfreq,
        "events",
        tuple(f"{key}:{text}" for key, text in texts.items() if text),
    )


def _rejected(marks: Any, n_epochs: int) -> list[int]:
    """The epochs that any of EEGLAB's methods has marked, such as `rejmanual`."""
    methods = marks.items() if isinstance(marks, dict) else ()
    flags = [
        np.ravel(marked) != 0
        for name, marked in methods
        if name.startswith("rej")
        and not name.endswith(("E", "col"))
        and np.size(marked) == n_epochs
    ]
    return np.flatnonzero(np.any(flags, axis=0)).tolist()
