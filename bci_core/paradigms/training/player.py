"""The simulated participant in the artifact recording."""

from __future__ import annotations

import numpy as np

from bci_core.paradigms.training.eye_movements import PERIOD, TASKS, gaze
from bci_core.simulation.player import Player

_MICROVOLTS = 120.0


class EyeMover(Player):
    """Repeats the movement that was asked for, until the marker that ends it."""

    _task = "rest"
    _due = 0.0

    def see(self, marker: str, time: float) -> None:
        if marker.startswith("artifact/"):
            asked = marker.removeprefix("artifact/")
            self._task = asked if asked in TASKS else "rest"
            self._due = time + self.head.reaction_time

    def intent(self, time: float) -> None:
        if self._task != "rest" and time >= self._due - 0.1:
            self._move(self._due)
            self._due += PERIOD

    def _move(self, at: float) -> None:
        if self._task == "blink":
            self.head.blink(at + PERIOD / 2)
            return
        path = np.array([gaze(self._task, t) for t in np.arange(0, PERIOD, 1 / self.head.sfreq)])
        for source, wave in zip(("eyes_horizontal", "eyes_vertical"), path.T, strict=True):
            self.head.play(source, _MICROVOLTS * (wave - wave[0]), at)
