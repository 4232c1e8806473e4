"""The simulated participant at the keyboards. It looks at the screen and answers only with EEG."""

from __future__ import annotations

import math

from bci_core.paradigms.keyboards.rules.belts import SIDES, BeltKeyboard
from bci_core.paradigms.keyboards.rules.cued import CuedKeyboard
from bci_core.simulation.error_response import respond
from bci_core.simulation.player import Player


class CuedTypist(Player):
    """Works out its side at the start of each trial. `message` is what it says in free spelling."""

    def __init__(self, keyboard: CuedKeyboard, message: str) -> None:
        self._keyboard, self._message, self._meant = keyboard, message, ""

    def see(self, marker: str, time: float) -> None:
        super().see(marker, time)
        if marker == "imagery/start":
            keyboard = self._keyboard
            wanted = keyboard.wanted(keyboard.page.target or self._message)
            self.cued = self._meant = wanted or str(self.rng.choice(keyboard.directions))
        elif marker.startswith("decision/"):
            respond(self.head, marker != f"decision/{self._meant}", time)


class BeltTypist(Player):
    """Scrolls, and stops early to allow for the decoder's lag. It misjudges that lag, and so it
    sometimes stops short, and sometimes overshoots and has to go round again."""

    GLANCE = 0.3
    """Seconds between two looks at the belts."""
    LAG = 1.0
    """How long it expects the belts to run on, in seconds; each guess is off by about a third."""
    AIM = 0.75
    """The row below which it wants the item to stop. From 0 to 1 an item can be picked."""

    def __init__(self, keyboard: BeltKeyboard, message: str) -> None:
        self._keyboard, self._message = keyboard, message
        self._looked_at, self._scrolled = -math.inf, 0.0

    def intent(self, time: float) -> str | None:
        if time - self._looked_at >= self.GLANCE:
            keyboard = self._keyboard
            speed = (
                (keyboard.scrolled - self._scrolled) % keyboard.n_rows / (time - self._looked_at)
            )
            self._looked_at, self._scrolled = time, keyboard.scrolled
            self.cued = self._choose(speed)
        return self.cued

    def _choose(self, speed: float) -> str | None:
        keyboard = self._keyboard
        text = keyboard.page.target or self._message
        if keyboard.page.text == text:
            return None
        wanted = keyboard.wanted(text)
        places = [index for index, item in enumerate(keyboard.items) if item == wanted]
        nearest = min(places, key=keyboard.row)
        row, run_on = keyboard.row(nearest), speed * self.LAG * self.rng.lognormal(0, 0.3)
        return SIDES[nearest % 2] if row < 1 or row - run_on < self.AIM else "down"
