"""The simulated participant who sends commands."""

from __future__ import annotations

from bci_core.simulation.player import Player


class Wanderer(Player):
    """For a sender that can't see the application: mostly walks, sometimes turns, rests between."""

    ROUND = ("down", "down", None, "left", None, "down", "down", None, "right", None)

    def __init__(self) -> None:
        self._start: float | None = None

    def see(self, marker: str, time: float) -> None:
        if marker == "trial/start":
            self._start = time

    def intent(self, time: float) -> str | None:
        if self._start is None:
            return None
        return self.ROUND[int((time - self._start) / 3) % len(self.ROUND)]
