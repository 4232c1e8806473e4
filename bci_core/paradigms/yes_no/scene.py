"""The screens of the YES/NO cursor."""

from __future__ import annotations

from collections.abc import Mapping

from bci_core.display import style
from bci_core.display.canvas import Canvas, Window
from bci_core.paradigms.yes_no.cursor import N_POSITIONS
from bci_core.paradigms.yes_no.rules import WORDS, Layout

_WORD_Y = 0.39
_TILE = (0.36, 0.12)
_CURSOR_RADIUS = 0.022
_REACH = _WORD_Y - _TILE[1] / 2 - _CURSOR_RADIUS


class Words(Canvas):
    """One word at the top and one at the bottom. Nothing gives away which is right."""

    def __init__(self, window: Window, texts: Mapping[str, str]) -> None:
        super().__init__(window)
        for y in (_WORD_Y, -_WORD_Y):
            self.rect(_TILE, (0, y), style.PANEL, radius=0.025)
        self._words = {word: self.text(texts[word], (0, 0), 0.08, bold=True) for word in WORDS}

    def place(self, layout: Layout) -> None:
        for word, text in self._words.items():
            text.pos = (0, _WORD_Y if word == layout.top else -_WORD_Y)
        self.prepare()


class Ball(Canvas):
    """The cursor. At its first and its last position it touches a word."""

    def __init__(self, window: Window) -> None:
        super().__init__(window)
        self.disc(_CURSOR_RADIUS, (0, 0), style.ACCENT)

    def move_to(self, position: int) -> None:
        self.pos = (0.0, _REACH * (2 * position / (N_POSITIONS - 1) - 1))


class Flash(Canvas):
    """A selected word. It is never told whether that was a hit, so both look alike."""

    def __init__(self, window: Window, word: str) -> None:
        super().__init__(window)
        self.text(word, (0, 0), style.LETTER, bold=True)


class Cross(Canvas):
    """Drawn over the last flash of a selection that the veto has voided."""

    def __init__(self, window: Window) -> None:
        super().__init__(window)
        for angle in (-25, 25):
            self.rect((0.42, 3 * style.STROKE), (0, 0), style.RED, radius=0.008).angle = angle
