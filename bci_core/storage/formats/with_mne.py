"""EDF, BDF, GDF, BrainVision, EEGLAB and FIF, all read by MNE."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from bci_core.errors import DataWarning
from bci_core.recording import Event, Recording
from bci_core.storage.events import code_events
from bci_core.storage.limits import check_size

_TYPES = {"eeg": "", "eog": "eog"}  # MNE says "eeg" wherever the file says nothing
_SIGNS_OF_A_CUT = ("does not match the file size", "Invalid tag", "Omitted")
_BIOSEMI_TRIGGER_BITS = 0xFFFF


def read(path: Path) -> Recording:
    import mne

    with warnings.catch_warnings(record=True) as remarks, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        raw = mne.io.read_raw(path)
        check_size(path.name, raw.n_times, len(raw.ch_names), raw.info["sfreq"])
        data = np.ascontiguousarray(raw.get_data().T)
    if any(sign in str(remark.message) for remark in remarks for sign in _SIGNS_OF_A_CUT):
        message = f"{path} seems cut: its first {len(data) / raw.info['sfreq']:.1f} s are read."
        warnings.warn(message, DataWarning, stacklevel=2)
    kinds = raw.get_channel_types()
    in_volts = [channel["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V for channel in raw.info["chs"]]
    data *= np.where(np.array(in_volts) & (np.array(kinds) != "stim"), 1e6, 1.0)
    events = _annotations(raw)
    for index in np.flatnonzero(np.array(kinds) == "stim"):
        codes = np.nan_to_num(data[:, index]).astype(np.int64) & _BIOSEMI_TRIGGER_BITS
        events += code_events(codes, raw.info["sfreq"])
    types = tuple(_TYPES.get(kind, "misc") for kind in kinds)
    return Recording(data, float(raw.info["sfreq"]), tuple(raw.ch_names), types, tuple(events))


def _annotations(raw: Any) -> list[Event]:
    return [
        Event(float(note["onset"] - raw.first_time), str(note["description"]), note["duration"])
        for note in raw.annotations
    ]
