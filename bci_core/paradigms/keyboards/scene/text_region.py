"""The top of every keyboard's screen: the text to copy, and under it what is written."""

from __future__ import annotations

from bci_core.display import style
from bci_core.display.canvas import Canvas, Window
from bci_core.paradigms.keyboards.rules.page import Page

SIZE = 0.058
LEFT, WIDTH = -0.585, 1.15
UPPER, LOWER = 0.42, 0.34
LOOKAHEAD = 6
"""Characters of the copy text that stay in sight beyond the correct ones."""


def glyph(symbol: str) -> str:
    """A symbol as a key shows it."""
    return "␣" if symbol == " " else symbol


class TextRegion(Canvas):
    """Mistakes are coloured and underlined. In free spelling the upper line holds older text."""

    def __init__(self, window: Window, symbols: str) -> None:
        super().__init__(window)
        self.rect((2 * style.HALF_WIDTH - 0.04, 0.19), (0, 0.38), style.PANEL, radius=0.02)
        self._upper = self.text("", (LEFT, UPPER), SIZE, style.MUTED, align="left", bold=True)
        self._right = self.text("", (LEFT, LOWER), SIZE, align="left", bold=True)
        self._wrong = self.text("", (LEFT, LOWER), SIZE, style.RED, align="left", bold=True)
        self._underline = self.rect((1, style.STROKE), (0, 0), style.RED)
        self._caret = self.rect((style.STROKE, SIZE), (LEFT, LOWER), style.ACCENT)
        self._widths = {}
        for symbol in symbols:
            self._upper.text = symbol
            self._widths[symbol] = self._upper.width
        self.present(Page())

    def present(self, page: Page) -> None:
        text, correct = page.text, page.correct
        ahead = page.target[correct : correct + LOOKAHEAD] if text == text[:correct] else ""
        start = len(text + ahead) - self._fitting((text + ahead)[::-1])
        if page.target:
            rest = page.target[min(start, correct) :]
            self._upper.text = rest[: self._fitting(rest)]
        else:
            self._upper.text = text[start - self._fitting(text[:start][::-1]) : start]
        self._right.text, self._wrong.text = text[start:correct], text[max(start, correct) :]
        self._right.color = style.GREEN if page.done else style.INK
        middle, wrong = LEFT + self._width(self._right.text), self._width(self._wrong.text)
        self._wrong.pos = (middle, LOWER)
        self._underline.pos = (middle + wrong / 2, LOWER - 0.036)
        self._underline.scale, self._underline.visible = (wrong, 1.0), wrong > 0
        self._caret.pos = (middle + wrong + style.STROKE, LOWER)

    def _width(self, text: str) -> float:
        return sum(self._widths[symbol] for symbol in text)

    def _fitting(self, text: str) -> int:
        """How many characters from the start of this text fit on a line."""
        room = WIDTH
        for count, symbol in enumerate(text):
            room -= self._widths[symbol]
            if room < 0:
                return count
        return len(text)
