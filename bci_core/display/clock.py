"""The frame clock: it counts the monitor's refreshes, and turns seconds into frames."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

PACED_RATE = 60.0


class Monitor(Protocol):
    """Where time comes from: a real window, or a virtual one that never waits."""

    def now(self) -> float: ...

    def wait_until(self, time: float, /) -> None: ...

    def flip(self) -> float:
        """Show the next frame, and return when that happened."""


class VirtualMonitor:
    """A perfect monitor whose time passes only when it is flipped or waited for."""

    def __init__(self, rate: float = PACED_RATE, start: float = 0.0) -> None:
        self._period, self._start, self._now = 1 / rate, start, start

    def now(self) -> float:
        return self._now

    def wait_until(self, time: float) -> None:
        self._now = max(self._now, time)

    def flip(self) -> float:
        refreshes = math.floor((self._now - self._start) / self._period + 1e-4) + 1
        self._now = self._start + refreshes * self._period
        return self._now


@dataclass(frozen=True)
class Refresh:
    rate: float
    vsync: bool


def measure_refresh(monitor: Monitor) -> Refresh:
    """Measure the rate, and whether flips really wait for the monitor.

    A steady rate alone proves nothing, since a slow driver is steady too. With vertical sync,
    dawdling for part of a frame leaves the rate as it is.
    """
    intervals = np.diff([monitor.flip() for _ in range(46)][5:])
    period = float(np.median(intervals))
    steady = np.abs(intervals - period) < 0.15 * period
    if not 1 / 520 < period < 1 / 20 or steady.mean() < 0.7:
        return Refresh(PACED_RATE, vsync=False)
    flips = [monitor.flip()]
    for _ in range(11):
        monitor.wait_until(flips[-1] + 0.4 * period)
        flips.append(monitor.flip())
    if abs(np.median(np.diff(flips)) - period) > 0.1 * period:
        return Refresh(PACED_RATE, vsync=False)
    return Refresh(1 / float(intervals[steady].mean()), vsync=True)


class FrameClock:
    """Numbers every refresh, shown or missed, so that a dropped frame delays nothing after it."""

    def __init__(self, monitor: Monitor, refresh: Refresh) -> None:
        self.monitor, self.vsync, self.rate = monitor, refresh.vsync, refresh.rate
        self.frame = 0
        """The number of the refresh that the last flip met."""
        self.missed = 0
        """How many refreshes went by between the last two flips."""
        self._refresh_time = monitor.flip()
        self._steady_frames, self._steady_seconds = 0, 0.0

    def frames(self, seconds: float) -> int:
        """The nearest whole number of frames."""
        return math.floor(seconds * self.rate + 0.5 + 1e-6)

    @property
    def upcoming(self) -> int:
        """The number of the first refresh that can still be met."""
        grace = 0.0 if self.vsync else 0.3
        elapsed = (self.monitor.now() - self._refresh_time) * self.rate
        return self.frame + max(1, math.ceil(elapsed - grace))

    def time_of(self, frame: int) -> float:
        return self._refresh_time + (frame - self.frame) / self.rate

    def flip(self) -> float:
        """Show a frame and return its time. Without vertical sync, keep the pace by waiting."""
        if not self.vsync:
            self.monitor.wait_until(self.time_of(self.upcoming))
        flipped = self.monitor.flip()
        interval = flipped - self._refresh_time
        refreshes = max(1, round(interval * self.rate))
        if self.vsync and refreshes <= 2:
            self._steady_frames += refreshes
            self._steady_seconds += interval
        self._refresh_time = flipped if self.vsync else self.time_of(self.frame + refreshes)
        self.frame += refreshes
        self.missed = refreshes - 1
        return flipped

    def refine_rate(self) -> None:
        """Between trials, replace the first estimate by that from all the flips so far."""
        if self._steady_frames > 300:
            self.rate = self._steady_frames / self._steady_seconds
