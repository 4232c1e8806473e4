"""The feedback bar of the standard Graz paradigm."""

from __future__ import annotations

from collections.abc import Mapping

from bci_core.decoding.readings import Decision
from bci_core.display import style
from bci_core.display.canvas import Canvas, Window

FULL_LENGTH = 0.45
THICKNESS = 0.06


class SideNames(Canvas):
    """Says which task drives which side."""

    def __init__(self, window: Window, names: Mapping[str, str]) -> None:
        super().__init__(window)
        for side, name in names.items():
            x = 0.3 * style.DIRECTION_VECTORS[side][0]
            self.fitted_text(name, (x, -0.15), 0.56, style.BODY, style.MUTED)


class LikelihoodBar(Canvas):
    """Leaves the cross towards the likelier side: not at all at even odds, fully when sure."""

    def __init__(self, window: Window) -> None:
        super().__init__(window)
        self.rect((2 * FULL_LENGTH, THICKNESS), (0, 0), style.PANEL)
        self._bar = self.rect((1, THICKNESS), (0, 0), style.INK)
        self._bar.visible = False

    def follow(self, decision: Decision) -> None:
        reach = FULL_LENGTH * (decision.probability("right") - decision.probability("left"))
        self._bar.visible = abs(reach) > 0.002
        self._bar.scale, self._bar.pos = (abs(reach), 1.0), (reach / 2, 0.0)
        self._bar.color = style.DIRECTION_COLORS["right" if reach > 0 else "left"]
