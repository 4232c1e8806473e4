"""The asynchronous keyboard of Scherer et al. 2004: two belts that scroll upwards.

Items alternate between the left belt and the right one, so the belts are staggered by half a
row. "down" (the feet) scrolls. Left or right, held beyond a threshold, picks that belt's top item.
"""

import math
from dataclasses import dataclass
from itertools import cycle

from bci_core.paradigms.keyboards.rules.alphabets import (
    Alphabet,
    ByLanguage,
    alphabet_for,
    check_symbols,
)
from bci_core.paradigms.keyboards.rules.page import Page

DELETE, OK = "DELETE", "OK"
SIDES = ("left", "right")
VISIBLE_ROWS = 5
FASTEST = 2.0
"""The strength beyond which scrolling gets no faster."""


def belt_items(characters: str) -> tuple[str, ...]:
    """The characters in fives, each five followed by DELETE or OK in turn."""
    fives = [characters[start : start + 5] for start in range(0, len(characters), 5)]
    pairs = zip(fives, cycle((DELETE, OK)))
    return tuple(item for five, command in pairs for item in (*five, command))


def belt_characters(alphabet: Alphabet) -> str:
    """Both belts need as many items, or the letters would change sides with each lap."""
    filled = (alphabet.letters + marks for marks in ("", ".", ".?"))
    return next(characters for characters in filled if len(belt_items(characters)) % 2 == 0)


CHARACTERS = ByLanguage(belt_characters)


@dataclass
class Tuning:
    """What is fitted to the participant. A strength of 1 is the class's mean in calibration."""

    left_threshold: float = 1.0
    right_threshold: float = 1.0
    dwell: float = 0.8
    """Seconds beyond the threshold that make a pick."""
    speed: float = 0.6
    """Rows a second at a strength of 1."""

    def threshold(self, side: str) -> float:
        return self.left_threshold if side == "left" else self.right_threshold


class BeltKeyboard:
    def __init__(self, language: str | Alphabet = "en", tuning: Tuning | None = None) -> None:
        self.tuning = tuning or Tuning()
        characters = belt_characters(alphabet_for(language))
        self.symbols, self.items = characters + " ", belt_items(characters)
        self.n_rows = len(self.items) // 2
        self.start(Page())

    def start(self, page: Page) -> None:
        self.page = page
        self.scrolled = 0.0
        """Rows that have gone by in this lap."""
        self._resting = 0.0
        self.release()

    def release(self) -> None:
        """Return the cursor to the middle, and forget a pick that was under way."""
        self.direction: str | None = None
        self.strength = 0.0
        self.held = 0.0

    def rest(self, seconds: float) -> None:
        """Allow no pick for a while, so that the imagery of the last one can fade."""
        self._resting = seconds

    def row(self, index: int) -> float:
        """How far below the top edge an item is, in rows. From 0 to 1 it can be picked."""
        return (index / 2 + 0.25 - self.scrolled) % self.n_rows

    def top(self, side: str) -> str:
        """The item that this side would pick."""
        return self.items[self.top_index(side)]

    def top_index(self, side: str) -> int:
        return min(range(SIDES.index(side), len(self.items), 2), key=self.row)

    def step(self, direction: str | None, strength: float, dt: float) -> str | None:
        """Follow the decoder for `dt` seconds. Returns an item when it is picked: see `take`."""
        if direction != self.direction:
            self.held = 0.0
        self.direction, self.strength = direction, strength if direction else 0.0
        self._resting = max(self._resting - dt, 0.0)
        if direction == "down":
            rows = self.tuning.speed * min(strength, FASTEST) * dt
            self.scrolled = math.fmod(self.scrolled + rows, self.n_rows)
        if direction not in SIDES or strength < self.tuning.threshold(direction) or self._resting:
            self.held = 0.0
            return None
        self.held += dt
        if self.held < self.tuning.dwell - 1e-9:
            return None
        self.held = 0.0
        return self.top(direction)

    def take(self, item: str) -> None:
        """DELETE takes back a character, and OK ends the word with a space."""
        if item == DELETE:
            self.page.delete()
        elif item != OK:
            self.page.write(item)
        elif self.page.text[-1:].strip():
            self.page.write(" ")

    def wanted(self, text: str) -> str:
        """The item that a user who means to write `text` looks for now."""
        character = self.page.next_of(text)
        return DELETE if character is None else OK if character == " " else character

    def check(self, text: str) -> None:
        check_symbols(text, self.symbols)
