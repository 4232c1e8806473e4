"""The cap from above, each electrode in the colour and shape of its quality."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pyqtgraph as pg

from bci_core.display import style
from bci_core.dsp.channels import position
from bci_core.dsp.quality import Quality
from bci_core.study.console.plots import STATUS_COLORS, Plot

COLORS = STATUS_COLORS | {"good": style.GREEN}
SIGNS = {"good": "●", "flat": "■", "railed": "▲", "hum": "◆", "noise": "✖"}
_SYMBOLS = {"good": "o", "flat": "s", "railed": "t", "hum": "d", "noise": "x"}
_RADIUS = 5.6
_MOST_NAMED = 24


class Cap(Plot):
    def __init__(self) -> None:
        super().__init__()
        self.hideAxis("left")
        self.hideAxis("bottom")
        self.setAspectLocked()
        angles = np.linspace(0, 2 * np.pi, 100)
        self._head = self.curve(style.LINE, width=2)
        self._head.setData(
            np.r_[_RADIUS * np.cos(angles), np.nan, -0.6, 0, 0.6],
            np.r_[_RADIUS * np.sin(angles), np.nan, _RADIUS, _RADIUS + 0.6, _RADIUS],
            antialias=True,
            connect="finite",
        )
        self._dots = pg.ScatterPlotItem(pen=None, pxMode=False, antialias=True)
        self.addItem(self._dots)
        # Made once: Python may collect a removed item while Qt still uses it.
        self._names = [self._name() for _ in range(_MOST_NAMED)]

    def show_qualities(self, qualities: Mapping[str, Quality]) -> None:
        on_head = all(map(position, qualities))
        places = [_on_head(name) for name in qualities] if on_head else _in_rows(list(qualities))
        statuses = [quality.status for quality in qualities.values()]
        self._head.setVisible(on_head)
        self._dots.setData(
            pos=np.reshape(places, (-1, 2)),
            symbol=[_SYMBOLS[status] for status in statuses],
            brush=[COLORS[status] for status in statuses],
            size=[0.45 if status == "good" else 0.8 for status in statuses],
        )
        for text in self._names:
            text.hide()
        named = [
            (name, place)
            for name, place, status in zip(qualities, places, statuses, strict=True)
            if status != "good" or len(qualities) <= _MOST_NAMED
        ]
        for text, (name, (x, y)) in zip(self._names, named, strict=False):
            text.setText(name[:6])
            text.setPos(x, y - 0.3)
            text.show()
        self.setRange(xRange=(-6, 6), yRange=(-6, 6.4), padding=0)

    def _name(self) -> pg.TextItem:
        text = pg.TextItem(color=style.INK, anchor=(0.5, 0.15))
        font = self.font()
        font.setPixelSize(11)
        text.setFont(font)
        self.addItem(text)
        return text


def _on_head(name: str) -> tuple[float, float]:
    """The 10-10 grid is square; each of its rings becomes a circle."""
    x, y = position(name) or (0.0, 0.0)
    if abs(y) >= 4:  # Fp1 and O1 are a step along the ring from the midline
        angle = math.radians(18 * x)
        return 1.05 * abs(y) * math.sin(angle), 1.05 * y * math.cos(angle)
    angle = math.radians(18 * y)
    across = x / 4
    return 4.2 * across * math.cos(angle), 1.05 * (y + across**2 * (4 * math.sin(angle) - y))


def _in_rows(names: Sequence[str]) -> list[tuple[float, float]]:
    """Where a name tells no place, all channels stand in reading order."""
    width = math.ceil(math.sqrt(len(names)))
    step = 11 / width
    cells = (divmod(index, width) for index in range(len(names)))
    return [((column + 0.5) * step - 5.5, 5.5 - (row + 0.5) * step) for row, column in cells]
