"""The simulated participant at the YES/NO cursor."""

from __future__ import annotations

from bci_core.paradigms.yes_no.cursor import DIRECTIONS
from bci_core.paradigms.yes_no.rules import WORDS, YesNo
from bci_core.recording import CUE
from bci_core.simulation import error_response
from bci_core.simulation.player import Player


class CursorPlayer(Player):
    """Steers for the right word, or for an opinion of its own, and notices when another flashes."""

    def __init__(self, task: YesNo) -> None:
        self._task = task
        self._wanted, self._round = "", 0
        self._selected_at: float | None = None

    def see(self, marker: str, time: float) -> None:
        task = self._task
        if marker == "words" or marker.startswith(CUE):
            if self._round != task.number:
                self._round = task.number
                self._wanted = task.round.right_word or str(self.rng.choice(WORDS))
            self.cued = DIRECTIONS[task.layout.edge_of(self._wanted)]
        elif marker == "imagery/end":
            self.cued = None
        elif marker.startswith("outcome/"):
            self._selected_at = time
        elif marker.startswith("flash/") and self._selected_at is not None:
            missed = marker != f"flash/{self._wanted}"
            error_response.respond(self.head, missed, self._selected_at)
            self._selected_at = None
