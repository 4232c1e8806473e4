"""A trial's own time: whole frames since its first flip, standing still during a hold."""

from __future__ import annotations

import math
from typing import NamedTuple

from bci_core.display.clock import FrameClock


class Hold(NamedTuple):
    at: float
    """Trial time."""
    duration: float
    spoils: bool
    """Whether what was imagined around it is worthless."""


class TrialClock:
    """Every onset is planned from the trial's start, and never from the onset before it."""

    def __init__(self, clock: FrameClock) -> None:
        clock.refine_rate()
        self._clock = clock
        self._first_frame: int | None = None
        self._start = 0.0
        self._planned: float | None = 0.0
        self._shown = False
        self.holds: list[Hold] = []

    @property
    def started(self) -> bool:
        return self._first_frame is not None

    @property
    def frame(self) -> int:
        """The number, within the trial, of the frame that is shown next."""
        return 0 if self._first_frame is None else self._clock.upcoming - self._first_frame

    @property
    def time(self) -> float:
        return self.frame / self._clock.rate

    @property
    def start(self) -> float:
        return self._start if self.started else self._clock.time_of(self._clock.upcoming)

    def begin_phase(self) -> None:
        """A phase that was left early sets no time for the next one."""
        self._planned = None if self._shown else self._planned
        self._shown = False

    def continues(self, until: float) -> bool:
        """Whether a phase has a frame left. Dropped frames never skip a whole phase."""
        if math.isinf(until):
            return True
        end, planned = self._clock.frames(until), self._planned
        owed = not self._shown and planned is not None and self._clock.frames(planned) < end
        if self.frame < end or owed:
            return True
        if self._shown:
            self._planned, self._shown = until, False
        return False

    def flipped(self, time: float) -> float | None:
        """Note a flip. If it began a phase, return how far it was from its planned time."""
        if self._first_frame is None:
            self._first_frame, self._start = self._clock.frame, time
        onset, self._shown = not self._shown, True
        if not onset or self._planned is None:
            return None
        return time - self.clock_time(self._planned)

    def held(self, at_frame: int, *, spoils: bool) -> None:
        """After a hold that began before this frame: carry on from that frame."""
        if self._first_frame is not None:
            frames = self.frame - at_frame
            self._first_frame += frames
            self.holds.append(Hold(at_frame / self._clock.rate, frames / self._clock.rate, spoils))

    def clock_time(self, trial_time: float) -> float:
        margin = 0.5 / self._clock.rate
        held = sum(hold.duration for hold in self.holds if hold.at <= trial_time + margin)
        return self.start + trial_time + held

    def spans(self, since: float, until: float) -> list[tuple[float, float]]:
        """These trial times as stretches of clock time without the holds; none if one spoils."""
        inside = [hold for hold in self.holds if since < hold.at <= until]
        if any(hold.spoils for hold in inside):
            return []
        edges = [since, *(hold.at for hold in inside), until]
        starts = [self.clock_time(edge) for edge in edges]
        return [
            (start, start + b - a) for start, a, b in zip(starts, edges, edges[1:], strict=False)
        ]
