"""When each sample was taken, on this computer's clock, whatever the amplifier's stamps say."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bci_core.arrays import Array

SHORTEST_GAP = 0.05
_MEMORY = 4.0
_TOLERATED_DRIFT = 0.025


class Arrival(NamedTuple):
    """A chunk's stamps, after LSL's clock correction, and when the chunk reached us."""

    stamps: Array
    time: float


def measure_rate(arrivals: Sequence[Arrival], nominal: float) -> float:
    """Samples a second, between the promptest chunks of the first and of the last third."""
    counts = np.cumsum(_lost_before(arrivals, nominal) + [len(a.stamps) for a in arrivals])
    times = np.array([arrival.time for arrival in arrivals])
    lateness, third = times - counts / nominal, max(1, len(times) // 3)
    early, late = np.argmin(lateness[:third]), np.argmin(lateness[-third:]) - third
    return float((counts[late] - counts[early]) / (times[late] - times[early]))


def _lost_before(arrivals: Sequence[Arrival], sfreq: float) -> Array:
    """How many samples each chunk lacks. One leap among even stamps is a gap; more are a habit."""
    steps = np.diff(np.concatenate([arrival.stamps for arrival in arrivals]))
    lost = np.zeros(len(arrivals))
    uneven = np.flatnonzero(np.abs(steps * sfreq - 1) >= 0.5)
    if len(uneven) == 1 and (leap := steps[uneven[0]]) > SHORTEST_GAP:
        ends = np.cumsum([len(arrival.stamps) for arrival in arrivals])
        if leap < arrivals[-1].time - arrivals[0].time:
            lost[np.searchsorted(ends, uneven[0] + 1, "right")] = leap * sfreq - 1
    return lost


class SampleClock:
    """Trusts the stamps while they are evenly spaced and keep step with their arrival.

    Otherwise, and from then on, it counts samples: they lie on a line of the measured rate that
    touches the promptest recent arrival. That mends foreign clocks, stamps made on arrival,
    bursts, jumps and drift alike.
    """

    def __init__(self, sfreq: float, first_arrivals: Sequence[Arrival]) -> None:
        self._period = 1 / sfreq
        steps = np.diff(np.concatenate([arrival.stamps for arrival in first_arrivals]))
        delay = min(arrival.time - arrival.stamps[-1] for arrival in first_arrivals)
        on_our_clock = -0.05 < delay < 2.0
        lost = _lost_before(first_arrivals, sfreq)
        self.even = bool(lost.any() or (np.abs(steps * sfreq - 1) < 0.5).all())
        self.doubt: str | None = None
        """Why the stamps are not trusted; None while they are."""
        if not on_our_clock:
            self.doubt = f"are {abs(delay):.3g} s away from the LSL clock"
        elif not self.even:
            self.doubt = "are unevenly spaced"
        self._delay = delay if on_our_clock else 0.0
        self._gap = SHORTEST_GAP if self.even else max(0.25, 2 * float(steps.max()))

        chunk_rate = len(first_arrivals) * sfreq / (len(steps) + 1 + lost.sum())
        remembered = max(8, round(_MEMORY * chunk_rate))
        self._delays: deque[float] = deque(maxlen=remembered)
        self._arrivals: deque[tuple[float, float]] = deque(maxlen=remembered)
        self._count = 0.0
        self._rate_origin: tuple[float, float] | None = None
        self._next_rate_update = first_arrivals[-1].time + _MEMORY
        for arrival, n_lost in zip(first_arrivals, lost.tolist(), strict=True):
            self._count += n_lost
            self._note(arrival)
        self._last_stamp = float(first_arrivals[-1].stamps[-1])
        self._last_time = self._line(self._count) if self.doubt else self._last_stamp

    def first_times(self, stamps: Array) -> Array:
        """The times of the samples that this clock was started with."""
        counted = self._last_time + np.arange(1 - len(stamps), 1) * self._period
        return counted if self.doubt else stamps

    def times(self, arrival: Arrival) -> tuple[Array, bool]:
        """The times of a chunk's samples, and whether samples were lost before or within it."""
        stamps = arrival.stamps
        # For a chunk's few stamps, plain Python is quicker than NumPy.
        steps = [late - early for early, late in pairwise([self._last_stamp, *stamps.tolist()])]
        longest = max(steps)
        lost = self._lost_seconds(arrival, longest) if longest > self._gap else 0.0
        self._count += lost / self._period
        self._note(arrival)
        self.doubt = self.doubt or self._find_doubt(min(steps), longest, lost)
        times = stamps
        if self.doubt:
            places = np.arange(1 - len(stamps), 1)
            times = self._line(self._count) + places * self._period
            times[: steps.index(longest)] -= lost
            earliest = self._last_time + (places + len(stamps)) * self._period / 2
            times = np.maximum(times, earliest)
        self._last_stamp, self._last_time = float(stamps[-1]), float(times[-1])
        return times, lost > 0

    def _lost_seconds(self, arrival: Arrival, step: float) -> float:
        """A leap in the stamps is a gap only if that much time has really passed."""
        overdue = arrival.time - self._delay - self._line(self._count + len(arrival.stamps))
        if overdue < min(step / 2, 0.25):
            return 0.0
        return step - self._period if step < overdue + 0.05 else overdue

    def _find_doubt(self, shortest: float, longest: float, lost: float) -> str | None:
        if shortest < self._period / 4:
            return "jump back" if shortest < -SHORTEST_GAP else "are unevenly spaced"
        if longest > self._gap and lost < longest - 2 * self._period:
            return "jump ahead"
        late_or_early = abs(self._delays[-1] - self._delay) > _TOLERATED_DRIFT
        suspect = late_or_early and len(self._delays) == self._delays.maxlen
        if suspect and abs(min(self._delays) - self._delay) > _TOLERATED_DRIFT:
            return "drift from the LSL clock"
        return None

    def _note(self, arrival: Arrival) -> None:
        self._count += len(arrival.stamps)
        self._delays.append(arrival.time - float(arrival.stamps[-1]))
        self._arrivals.append((self._count, arrival.time))
        if arrival.time > self._next_rate_update:
            self._next_rate_update = arrival.time + _MEMORY / 4
            self._update_rate()

    def _promptest(self) -> tuple[float, float]:
        period = self._period
        return min(self._arrivals, key=lambda point: point[1] - point[0] * period)

    def _line(self, count: float) -> float:
        anchor_count, anchor_time = self._promptest()
        return anchor_time - self._delay + (count - anchor_count) * self._period

    def _update_rate(self) -> None:
        count, time = self._promptest()
        self._rate_origin = self._rate_origin or (count, time)
        if time - self._rate_origin[1] > _MEMORY:
            self._period = (time - self._rate_origin[1]) / (count - self._rate_origin[0])
