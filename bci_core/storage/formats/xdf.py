"""XDF, from our own runs and from LabRecorder."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from bci_core.arrays import Array
from bci_core.dsp.units import declared_size
from bci_core.errors import DataWarning, UserError
from bci_core.recording import Event, Recording
from bci_core.storage.limits import check_size
from bci_core.storage.sample_grid import SampleGrid, real_rate
from bci_core.storage.xdf_reader import channel_headers, header, load_streams

Stream = dict[str, Any]

_EEG_TYPES = ("eeg", "exg", "signal")


def read(path: Path) -> Recording:
    streams = load_streams(path)
    eeg = _find_eeg(path, streams)
    grid = _grid(path, eeg, streams)
    data = grid.spread(eeg["time_series"])
    types = _channel_types(eeg)
    data *= _microvolts(path, eeg, data, types)
    events = [event for stream in streams for event in _events(stream, grid)]
    simulated = _ours(eeg, "origin") in ("synthetic", "borrowed")
    names = tuple(channel_headers(eeg, "label"))
    return Recording(data, grid.sfreq, names, types, tuple(events), simulated=simulated)


def onsets(path: Path, clock_times: Array) -> Array:
    """Times on the recorder's LSL clock, as seconds from the first sample."""
    streams = load_streams(path)
    return _grid(path, _find_eeg(path, streams), streams).onsets(clock_times)


def _grid(path: Path, eeg: Stream, streams: list[Stream]) -> SampleGrid:
    stamps, nominal = sample_times(eeg, streams), float(header(eeg, "nominal_srate"))
    sfreq = float(_ours(eeg, "sfreq") or 0) or real_rate(path.name, stamps, nominal)
    n_channels = eeg["time_series"].shape[1]
    check_size(path.name, len(stamps), n_channels, sfreq)
    grid = SampleGrid.fit(path.name, stamps, sfreq)
    check_size(path.name, grid.n_rows, n_channels, sfreq)
    return grid


def _ours(stream: Stream, key: str) -> str:
    return header(stream, "desc", "graz_bci", key)


def _find_eeg(path: Path, streams: list[Stream]) -> Stream:
    signals = [s for s in streams if header(s, "channel_format") != "string"]
    signals = [s for s in signals if len(s["time_stamps"])]
    found = [s for s in signals if _ours(s, "origin")]
    for kind in _EEG_TYPES:
        found = found or [s for s in signals if header(s, "type").casefold() == kind]
    found = found or [s for s in signals if "eeg" in map(str.casefold, channel_headers(s, "type"))]
    if not found:
        listed = "; ".join(
            f"'{header(s, 'name')}' of type {header(s, 'type')}, {len(s['time_stamps'])} samples"
            for s in streams
        )
        raise UserError(
            f"{path} has no EEG in it. Its streams: {listed or 'none'}. "
            "Record again with the amplifier's stream running and ticked."
        )
    eeg = max(found, key=lambda stream: stream["time_series"].size)
    if len(found) > 1:
        names = ", ".join(header(stream, "name") for stream in found)
        message = f"{path} has several EEG streams ({names}). The largest is read: "
        warnings.warn(f"{message}{header(eeg, 'name')}.", DataWarning, stacklevel=2)
    return eeg


def sample_times(eeg: Stream, streams: list[Stream]) -> Array:
    """The EEG's stamps, with those that the run had to repair in their place."""
    stamps = eeg["time_stamps"].copy()
    for stream in streams:
        if header(stream, "type") == "SampleTimes" and len(stream["time_stamps"]):
            repaired = stream["time_stamps"][: len(stamps)]
            stamps[len(stamps) - len(repaired) :] = repaired
    return np.asarray(stamps)


def _channel_types(eeg: Stream) -> tuple[str, ...]:
    """Other programs call everything EEG, or all of it AUX; then the names have to tell."""
    declared = [kind.casefold() for kind in channel_headers(eeg, "type")]
    if _ours(eeg, "origin"):
        return tuple(kind if kind in ("eeg", "eog", "") else "misc" for kind in declared)
    other = "misc" if "eeg" in declared else ""
    return tuple({"eog": "eog", "eeg": "", "": ""}.get(kind, other) for kind in declared)


def _microvolts(path: Path, eeg: Stream, data: Array, types: tuple[str, ...]) -> Array:
    """Each channel's factor to microvolts. A declared unit counts only if it is believable."""
    if factors := _ours(eeg, "microvolts"):
        return np.array(factors.split(), dtype=float).reshape(data.shape[1])
    declared = np.array([declared_size(unit) or 1.0 for unit in channel_headers(eeg, "unit")])
    signal = np.array([kind != "misc" for kind in types])
    steps = np.abs(np.diff(data[:10_000, signal], axis=0)) * declared[signal]
    step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0
    if step < 1e-3 and (declared[signal] == 1).all():
        factor, unit = 1e6, "volts"
    elif step > 1e4 and (declared[signal] == 1e6).all():
        factor, unit = 1.0, "microvolts"
    else:
        return declared
    message = f"The unit in {path} is missing or wrong. Its values only make sense as {unit}."
    warnings.warn(message, DataWarning, stacklevel=2)
    return np.where(signal, factor, declared)


def _events(stream: Stream, grid: SampleGrid) -> list[Event]:
    """Any stream of texts holds events, and so does a stream of codes that calls itself markers."""
    if header(stream, "channel_format") == "string":
        names = [sample[0] for sample in stream["time_series"]]
    elif "marker" in header(stream, "type").casefold():
        codes = stream["time_series"][:, 0]
        if float(header(stream, "nominal_srate")):  # a trigger line holds its code for a while
            codes = np.where(np.diff(codes, prepend=0) != 0, codes, 0)
        names = [f"{code:.10g}" if code else "" for code in codes]
    else:
        return []
    pairs = zip(grid.onsets(stream["time_stamps"]), names, strict=True)
    return [Event(float(onset), name) for onset, name in pairs if name and np.isfinite(onset)]
