"""Outlines of the shapes that scenes are made of, as points around (0, 0)."""

from __future__ import annotations

import numpy as np

from bci_core.arrays import Array
from bci_core.display.style import DIRECTION_VECTORS


def circle(radius: float, n_points: int = 48) -> Array:
    angles = np.linspace(0, 2 * np.pi, n_points, endpoint=False)
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def rectangle(width: float, height: float, radius: float = 0.0) -> Array:
    """A rectangle, its corners rounded by `radius`."""
    corners = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) * (width / 2, height / 2)
    if radius <= 0:
        return corners
    angles = (np.arange(4)[:, None] + np.linspace(0, 1, 6)) * np.pi / 2
    arcs = radius * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    return ((corners - np.sign(corners) * radius)[:, None] + arcs).reshape(-1, 2)


def arrow(direction: str, length: float) -> Array:
    """An arrow that points "left", "right", "down" or "up"; (0, 0) is where its head begins."""
    shaft, barb, tip = 0.08, 0.22, 0.36
    upper = [(0.02, barb), (0.02, shaft), (tip - 1, shaft)]
    points = np.array([(tip, 0), *upper, *((x, -y) for x, y in reversed(upper))]) - (0.04, 0)
    x, y = DIRECTION_VECTORS.get(direction, (0.0, 1.0))
    return length * points @ np.array([(x, y), (-y, x)])
