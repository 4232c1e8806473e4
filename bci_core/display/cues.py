"""The cross and the cues of the Graz training paradigms."""

from __future__ import annotations

from collections.abc import Mapping

from bci_core.display import outlines, style
from bci_core.display.canvas import Canvas, Window

_ARROWS = {"left": "left", "right": "right", "foot": "down", "tongue": "up"}


class FixationCross(Canvas):
    def __init__(self, window: Window) -> None:
        super().__init__(window)
        self.rect((0.1, style.STROKE), (0, 0), style.INK)
        self.rect((style.STROKE, 0.1), (0, 0), style.INK)


class CueArrows(dict[str, Canvas]):
    """A cue for each class: an arrow that leaves the cross, or a subtraction to carry on.

    `directions` points the arrows elsewhere, for a pair of classes that drives left and right.
    """

    def __init__(self, window: Window, directions: Mapping[str, str] | None = None) -> None:
        super().__init__(arithmetic=Canvas(window))
        self["arithmetic"].text("300 − 7 − 7 …", (0, 0.16), style.TITLE, style.ACCENT, bold=True)
        for name, direction in {**_ARROWS, **(directions or {})}.items():
            x, y = style.DIRECTION_VECTORS.get(direction, (0.0, 1.0))
            self[name] = Canvas(window)
            self[name].polygon(outlines.arrow(direction, 0.26), (0.25 * x, 0.25 * y), style.ACCENT)
