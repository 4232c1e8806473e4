"""The selection region of the predictive keyboard: every option in a place of its own."""

from __future__ import annotations

import math

from bci_core.display import style
from bci_core.display.canvas import Canvas, Window
from bci_core.paradigms.keyboards.rules.predictive import UNDO, PredictiveKeyboard
from bci_core.paradigms.keyboards.scene.feedback_region import ANGLES, signpost
from bci_core.paradigms.keyboards.scene.text_region import glyph

COLUMNS, ROWS = 9, 4
PITCH = (0.138, 0.118)
TOP = 0.208


class Tiles(Canvas):
    """A tile has the colour of its group, and points in the group's direction."""

    def __init__(self, window: Window, keyboard: PredictiveKeyboard) -> None:
        super().__init__(window)
        self._keyboard = keyboard
        self._tiles = {}
        rows = max(ROWS, math.ceil(math.sqrt(len(keyboard.options) * ROWS / COLUMNS) - 0.5))
        columns = max(COLUMNS, math.ceil(len(keyboard.options) / rows))
        across, down = PITCH[0] * COLUMNS / columns, PITCH[1] * ROWS / rows
        size = 0.9 * min(across, down)
        for index, option in enumerate(keyboard.options):
            row, column = divmod(columns * rows - 1 if option == UNDO else index, columns)
            place = (across * (column - (columns - 1) / 2), TOP - down * row)
            self._tiles[option] = self.polygon(signpost(size), place, style.LINE)
            label = "⌫" if option == UNDO else glyph(option)
            self.text(label, place, 0.565 * size, style.BACKGROUND, bold=True)

    def present(self) -> None:
        for option, direction in self._keyboard.groups.items():
            tile = self._tiles[option]
            tile.color, tile.angle = style.DIRECTION_COLORS[direction], ANGLES[direction]

    def light(self, chosen: str | None) -> None:
        for option, direction in self._keyboard.groups.items():
            if direction != chosen:
                self._tiles[option].color = style.LINE
