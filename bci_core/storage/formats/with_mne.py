"""FIF and GDF, which MNE reads; and MNE's own `Raw` and `Epochs`."""

from __future__ import annotations

import bisect
import struct
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bci_core.arrays import Array
from bci_core.dsp.channels import guess_type
from bci_core.recording import Event
from bci_core.storage.channels import Channel
from bci_core.storage.formats.contents import (
    NO_UNIT,
    Contents,
    end_to_end,
    lose_where_all_are,
    warn_of_cut,
)
from bci_core.storage.limits import check_size

_GDF_WIDTHS = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}


@contextmanager
def quietly() -> Iterator[list[warnings.WarningMessage]]:
    """MNE's remarks advise on options that our users do not have."""
    import mne

    with warnings.catch_warnings(record=True) as remarks, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        yield remarks


def read_fif(path: Path) -> Contents:
    import mne

    with quietly() as remarks:
        try:
            raw = mne.io.read_raw_fif(path)
        except ValueError:
            return from_mne(mne.read_epochs(path, proj=False), path.name)
        contents = from_mne(raw, path.name)
    if len(contents.samples) < raw.n_times or any("Invalid tag" in str(r.message) for r in remarks):
        warn_of_cut(path, len(contents.samples), contents.sfreq)
    return contents


def read_gdf(path: Path) -> Contents:
    with quietly():
        raw, cut = _open_gdf(path)
        contents = from_mne(raw, path.name)
    if cut:
        warn_of_cut(path, len(contents.samples), contents.sfreq)
    # MNE takes each unit that it does not know for volts. Only here does it say which it knew.
    factors = raw._raw_extras[0]["units"]
    units, minima = _gdf_units_and_minima(path)
    stated = zip(contents.channels, units, strict=True)
    contents.channels = [replace(channel, unit=unit or NO_UNIT) for channel, unit in stated]
    contents.samples /= np.where([c.type == "stim" for c in contents.channels], 1, factors)
    eeg = np.array([guess_type(channel.label) == "eeg" for channel in contents.channels])
    lose_where_all_are(contents.samples, eeg, minima)
    return contents


def from_mne(held: Any, name: str) -> Contents:
    """From a `Raw`, or from `Epochs`, which are laid end to end."""
    import mne

    sfreq, volts = float(held.info["sfreq"]), mne.io.constants.FIFF.FIFF_UNIT_V
    channels = [
        Channel(label, kind, "V" * (about["unit"] == volts), label in held.info["bads"])
        for label, kind, about in zip(
            held.ch_names, held.get_channel_types(), held.info["chs"], strict=True
        )
    ]
    if isinstance(held, mne.BaseEpochs):
        return _from_epochs(held, channels)
    check_size(name, held.n_times, len(channels), sfreq)
    samples = np.ascontiguousarray(_whole_samples(held).T)
    notes = held.annotations
    events = [
        Event(float(onset - held.first_time), str(text), float(duration), "annotations")
        for onset, text, duration in zip(
            notes.onset, notes.description, notes.duration, strict=True
        )
    ]
    return Contents(samples, sfreq, channels, events)


def _from_epochs(epochs: Any, channels: list[Channel]) -> Contents:
    data = epochs.get_data(picks=epochs.ch_names, verbose="error")
    sfreq, length = float(epochs.info["sfreq"]), data.shape[2]
    zero = max(0, round(-epochs.tmin * sfreq))
    names = {code: name for name, code in epochs.event_id.items()}
    events = [
        Event((epoch * length + zero) / sfreq, names[code], 0, "epochs", (str(code),))
        for epoch, code in enumerate(epochs.events[:, 2])
    ]
    # The epochs' own events are the trials; a trigger channel would repeat the neighbours'.
    channels = [replace(c, type="misc", typed=True) if c.type == "stim" else c for c in channels]
    samples = data.transpose(0, 2, 1).reshape(-1, len(channels)).copy()
    return end_to_end(Contents(samples, sfreq, channels, events), length, zero)


def _gdf_units_and_minima(path: Path) -> tuple[list[str], Array]:
    with path.open("rb") as file:
        head = file.read(256)
        (n,) = struct.unpack_from("<H", head, 252)
        fields = file.read(112 * n)[96 * n :]
    width = 8 if head.startswith(b"GDF 1") else 6
    texts = [fields[at : at + width].split(b"\0")[0] for at in range(0, n * width, width)]
    codes = struct.unpack_from(f"<{n}H", fields, 6 * n) if width == 6 else [0] * n
    units = [
        _GDF_UNITS.get(code) or text.decode("latin-1").strip().removeprefix("Â")
        for text, code in zip(texts, codes, strict=True)
    ]
    return units, np.frombuffer(fields, "<f8", n, 8 * n)


def _open_gdf(path: Path) -> tuple[Any, bool]:
    """MNE refuses a cut GDF file, so it gets a copy that ends after the last whole record."""
    import mne

    try:
        return mne.io.read_raw_gdf(path, preload=True), False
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
        return mne.io.read_raw_gdf(copy, preload=True), True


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
    return np.array(raw.get_data(stop=stop) if stop else np.empty((len(raw.ch_names), 0)))
