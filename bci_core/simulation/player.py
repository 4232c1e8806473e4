"""The simulated participant: a player who follows the task, and a head that answers in EEG."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from bci_core.classes import directions
from bci_core.recording import CUE
from bci_core.simulation.head import Head


class Player:
    """Does what the cues say. Other tasks subclass this, and look at their task's state."""

    head: Head
    rng: np.random.Generator
    """Both are set when the player takes its seat."""
    cued: str | None = None

    def see(self, marker: str, time: float) -> None:
        """Called with each marker, on the flip that shows its event."""
        if marker.startswith(CUE):
            self.cued = marker.removeprefix(CUE)
        elif marker in ("imagery/end", "trial/end"):
            self.cued = None

    def intent(self, time: float) -> str | None:
        """The class or direction that the player wants now; None to relax. Called every frame."""
        return self.cued


class Participant:
    """Passes the player's intent to the head, late. Nothing else ever reads that intent."""

    def __init__(self, head: Head, classes: tuple[str, ...], rng: np.random.Generator) -> None:
        self.head, self._rng = head, rng
        self._class_for = {side: label for label, side in directions(classes).items()}
        self._intent: str | None = None
        self._cues = Player()
        self.seat(Player())

    def seat(self, player: Player) -> None:
        player.head, player.rng = self.head, self._rng
        self._player = player

    def watch(self, time: float, markers: Iterable[str]) -> None:
        """Take in the frame that was flipped at `time`."""
        for marker in markers:
            self._player.see(marker, time)
            self._cues.see(marker, time)
        wanted = self._player.intent(time)
        # A class may be named like a direction that is not its own.
        is_class = wanted is None or wanted == self._cues.cued
        intent = wanted if is_class else self._class_for.get(wanted or "", wanted)
        if intent != self._intent:
            self._intent = intent
            self.head.intend(intent, time + self.head.reaction_time * self._rng.uniform(0.7, 1.3))
