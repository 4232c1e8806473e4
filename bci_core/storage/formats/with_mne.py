"""EDF, BDF, GDF, BrainVision, EEGLAB and FIF, all read by MNE."""

from __future__ import annotations

import bisect
import re
import struct
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from bci_core.arrays import Array
from bci_core.errors import DataWarning
from bci_core.recording import Event, Recording
from bci_core.storage.events import code_events
from bci_core.storage.limits import check_size

_TYPES = {"eeg": "", "eog": "eog"}  # MNE says "eeg" wherever the file says nothing
_SIGNS_OF_A_CUT = {  # among MNE's warnings
    ".edf": "does not match the file size",
    ".bdf": "does not match the file size",
    ".fif": "Invalid tag",
    ".vhdr": "Omitted",  # markers that lie after the last sample
}
_TRIGGER_BITS = 0xFFFF  # BioSemi keeps the amplifier's own state in the bits above
_GDF_WIDTHS = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}


def read(path: Path) -> Recording:
    import mne

    with warnings.catch_warnings(record=True) as remarks, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        raw, cut = _open_gdf(path) if path.suffix.lower() == ".gdf" else _open(path)
        sfreq = float(raw.info["sfreq"])
        check_size(path.name, raw.n_times, len(raw.ch_names), sfreq)
        data = np.ascontiguousarray(_whole_samples(raw).T)
    sign = _SIGNS_OF_A_CUT.get(path.suffix.lower())
    cut |= any(sign and sign in str(remark.message) for remark in remarks)
    if cut or len(data) < raw.n_times:
        message = f"{path} seems cut: its first {len(data) / sfreq:.1f} s are read."
        warnings.warn(message, DataWarning, stacklevel=2)
    kinds = np.array(raw.get_channel_types())
    in_volts = [channel["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V for channel in raw.info["chs"]]
    data *= np.where(np.array(in_volts) & (kinds != "stim"), 1e6, 1.0)
    events = [event for event in _annotations(raw) if event.onset <= len(data) / sfreq]
    for trigger in data.T[kinds == "stim"]:
        events += code_events(np.nan_to_num(trigger).astype(np.int64) & _TRIGGER_BITS, sfreq)
    types = tuple(_TYPES.get(kind, "misc") for kind in kinds)
    return Recording(data, sfreq, tuple(raw.ch_names), types, tuple(events))


def _open(path: Path) -> tuple[Any, bool]:
    """MNE's Raw, and whether the file is known to be cut."""
    import mne

    raw = mne.io.read_raw(path)
    return raw, path.suffix.lower() == ".vhdr" and _brainvision_is_cut(path, raw)


def _brainvision_is_cut(path: Path, raw: Any) -> bool:
    """MNE takes the length from the size of the data file, and does not remark on it."""
    header = path.read_text(encoding="latin-1")
    promised = re.search(r"^DataPoints=(\d+)", header, re.MULTILINE)
    size = Path(raw.filenames[0]).stat().st_size
    ragged = "DataFormat=BINARY" in header and size % (2 * len(raw.ch_names))
    cut = bool(ragged or (promised and int(promised[1]) > raw.n_times))
    if cut and "DataOrientation=VECTORIZED" in header:
        raise ValueError("it is cut, and holds one channel after another, so no sample is whole")
    return cut


def _open_gdf(path: Path) -> tuple[Any, bool]:
    """MNE refuses a cut GDF file, so it gets a copy that ends after the last whole record."""
    import mne

    try:
        return mne.io.read_raw(path, preload=True), False
    except (ValueError, LookupError, RuntimeError):
        content = bytearray(path.read_bytes())
    old = content.startswith(b"GDF 1")
    start = struct.unpack_from("<q" if old else "<H", content, 184)[0] * (1 if old else 256)
    promised, n = struct.unpack_from("<q8xH", content, 236)  # records, channels
    layout = struct.unpack_from(f"<{2 * n}I", content, 256 + 216 * n)
    record = sum(count * _GDF_WIDTHS[kind] for count, kind in zip(layout, layout[n:], strict=False))
    whole = (len(content) - start) // record
    whole = whole if promised < 0 else min(whole, promised)
    struct.pack_into("<q", content, 236, whole)
    no_events = b"\1" + bytes(7)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "whole.gdf")
        copy.write_bytes(content[: start + whole * record] + no_events)
        return mne.io.read_raw(copy, preload=True), True


def _whole_samples(raw: Any) -> Array:
    """All samples; or, where the file ends sooner than its header says, those before the end."""

    def is_lost(sample: int) -> bool:
        try:
            raw.get_data(start=sample, stop=sample + 1)
        except (ValueError, RuntimeError, AttributeError):
            return True
        return False

    stop = raw.n_times
    if is_lost(stop - 1):
        stop = bisect.bisect(range(stop), False, key=is_lost)
    return np.asarray(raw.get_data(stop=stop) if stop else np.empty((len(raw.ch_names), 0)))


def _annotations(raw: Any) -> list[Event]:
    return [
        Event(float(note["onset"] - raw.first_time), str(note["description"]), note["duration"])
        for note in raw.annotations
    ]
