"""The events in a channel that holds codes."""

from __future__ import annotations

import itertools

import numpy as np

from bci_core.arrays import Array
from bci_core.recording import Event

_BUSIEST = 0.25
"""The share of samples at which codes may change. A channel that changes more is a signal."""
_HIGH_BYTE = 0xFF00


def code_events(codes: Array, sfreq: float, source: str = "") -> list[Event]:
    """An event for each stretch of a trigger channel that holds a code other than 0."""
    edges = np.flatnonzero(np.diff(codes, prepend=0, append=0))
    return [
        Event(int(start) / sfreq, f"{codes[start]:.10g}", int(stop - start) / sfreq, source)
        for start, stop in itertools.pairwise(edges)
        if codes[start]
    ]


def channel_events(values: Array, sfreq: float, source: str) -> list[Event]:
    """The same for a channel as it was stored: with rounding errors, and lines that idle high."""
    codes = as_codes(values)
    if codes is None:
        return []
    idle = _idle_lines(codes)
    return [
        Event(event.onset, event.name, event.duration, source, _as_stored(event, idle))
        for event in code_events(_settled(codes - idle), sfreq)
    ]


def as_codes(values: Array) -> Array | None:
    """The codes in a channel, or None if it holds a signal."""
    values = values.astype(float)
    known = np.isfinite(values)
    if not known.all():  # a code that is held across lost samples is still one event
        index = np.arange(len(values))
        before = values[np.maximum.accumulate(np.where(known, index, 0))]
        after = values[np.minimum.accumulate(np.where(known, index, index[-1])[::-1])[::-1]]
        values = np.where((before == after) & np.isfinite(before), before, 0.0)
    if not len(values) or np.mean(np.diff(values, prepend=values[0]) != 0) > _BUSIEST:
        return None
    levels = np.unique(values)
    if 0 < np.abs(levels).max() < 0.1:  # taken for microvolts, and stored as volts
        values, levels = values * 1e6, levels * 1e6
    whole = np.round(levels)
    rounded = len(set(whole)) == len(levels) and np.abs(levels - whole).max() < 0.3
    return np.asarray(np.round(values, 0 if rounded else 4))


def _settled(codes: Array) -> Array:
    """A port's lines do not all switch at once, so for one sample 3 may read as 1 or 2."""
    if len(codes) < 5 or (codes % 1).any() or np.abs(codes).max() > 2**31:
        return codes
    lines = np.pad(codes.astype(np.int64), 2)
    earlier, before, now, after, later = (lines[at : at + len(codes)] for at in range(5))
    rising = (before == 0) & (after == later) & (now & after == now)
    falling = (after == 0) & (before == earlier) & (now & before == now)
    return np.where((now != 0) & rising, after, np.where((now != 0) & falling, before, codes))


def _idle_lines(codes: Array) -> int:
    """Inputs that nothing is plugged into read as high, and add to every code."""
    usual = np.median(codes)
    if not 0 < usual <= _HIGH_BYTE or usual % 256 or (codes % 1).any():
        return 0
    idle = int(usual)
    # The Graz codes are 768 and a little more, and a channel may hold 768 between its cues.
    return idle if idle != 768 and (codes.astype(np.int64) & idle == idle).all() else 0


def _as_stored(event: Event, idle: int) -> tuple[str, ...]:
    return (str(int(event.name) + idle),) if idle else ()
