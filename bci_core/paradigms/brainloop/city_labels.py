"""Names as many cities on the globe as have room."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from bci_core.display import outlines, style
from bci_core.display.canvas import Canvas, Window
from bci_core.paradigms.brainloop import atlas
from bci_core.paradigms.brainloop.camera import on_sphere
from bci_core.paradigms.brainloop.globe import Lens

N_LABELS = 12
SIZE = 0.02
HIGHEST_RANGE = 1.3
"""In globe radii. From farther away no city is named."""


class _Label(Canvas):
    """A canvas of its own, so that it moves at no cost."""

    def __init__(self, window: Window) -> None:
        super().__init__(window)
        self._plate = self.rect((1, 1), (0, 0), style.BACKGROUND, radius=0.1)
        self._plate.opacity = 0.55
        self._dot = self.polygon(outlines.circle(0.0046, 12), (0, 0), style.INK)
        self._name = self.text("", (0.012, 0.001), SIZE, align="left")

    def name(self, city: atlas.City) -> None:
        self._name.text = city.name
        width = self._name.width + 0.036
        self._plate.outline[:] = outlines.rectangle(width, 0.03, 0.0145)
        self._plate.pos = (width / 2 - 0.014, 0)
        self._dot.color = style.YELLOW if city.capital else style.INK


class CityLabels:
    def __init__(self, window: Window, lowest: float) -> None:
        """`lowest` is the height on the screen below which the commands are in the way."""
        self._lowest = lowest
        self._cities = atlas.cities()
        self._points = on_sphere(*np.transpose([(c.latitude, c.longitude) for c in self._cities]))
        self._spare = [_Label(window) for _ in range(N_LABELS)]
        self._shown: dict[int, _Label] = {}

    def choose(self, lens: Lens, favoured: Collection[str]) -> None:
        """Pick the cities for a view: the largest first, and those of some countries before all."""
        places = lens.on_screen(self._points)
        x, y = places.T
        inside = (np.abs(x + 0.05) < lens.aspect / 2 - 0.1) & (y > self._lowest) & (y < 0.39)
        order = np.flatnonzero(inside & (lens.range < HIGHEST_RANGE))
        order = np.array(sorted(order, key=lambda i: self._cities[i].country not in favoured), int)
        wanted: list[int] = []
        while len(order) and len(wanted) < N_LABELS:
            wanted.append(int(order[0]))
            crowded = (np.abs(places[order] - places[order[0]]) < (0.17, 0.05)).all(axis=1)
            order = order[~crowded]
        # A city that stays keeps its label, because laying out text is slow.
        for city in self._shown.keys() - wanted:
            self._spare.append(self._shown.pop(city))
        for city in set(wanted) - self._shown.keys():
            self._shown[city] = self._spare.pop()
            self._shown[city].name(self._cities[city])

    def draw(self, lens: Lens) -> None:
        places = lens.on_screen(self._points[list(self._shown)])
        for label, (x, y) in zip(self._shown.values(), places, strict=True):
            if self._lowest < y < 0.5:
                label.pos = (x, y)
                label.draw()
