"""A camera above the Earth, described as KML's LookAt describes one."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bci_core.arrays import Array

EARTH_RADIUS = 6371.0
NEAREST, FARTHEST = 400.0, 30_000.0
STEEPEST_TILT = 70.0
FLIGHT_TIME = 2.5
TOOLS = ("scan", "move", "pan", "tilt", "zoom")


def on_sphere(latitude: ArrayLike, longitude: ArrayLike) -> Array:
    """Unit vectors (..., 3): x points to 0 degrees, y to 90 degrees east, z to the north pole."""
    up, around = np.radians(latitude), np.radians(longitude)
    return np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], -1)


def coordinates(vector: Array) -> tuple[float, float]:
    """The latitude and longitude that a vector points to."""
    x, y, z = vector
    return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))


@dataclass(frozen=True)
class View:
    """The point looked at, and from where. Angles are in degrees."""

    latitude: float = 25.0
    longitude: float = 15.0
    range: float = 16_000.0
    """Kilometres from the point to the camera."""
    heading: float = 0.0
    tilt: float = 0.0
    """0 looks straight down."""

    @classmethod
    def framing(cls, points: Array) -> View:
        """The view from above that holds these unit vectors with some room around them."""
        middle = points.mean(axis=0)
        # Step towards the farthest point, ever less: that nears the smallest enclosing circle.
        for step in range(2, 40):
            middle += (points[np.argmin(points @ middle)] - middle) / step
        radius = np.linalg.norm(points - middle, axis=1).max() * EARTH_RADIUS
        return cls(*coordinates(middle), float(np.clip(3.3 * radius, 900, 15_000)))

    @property
    def point(self) -> Array:
        return on_sphere(self.latitude, self.longitude)

    @property
    def axes(self) -> tuple[Array, Array]:
        """The directions along the ground that are to the right and ahead."""
        east, angle = on_sphere(0, self.longitude + 90), math.radians(self.heading)
        north = on_sphere(self.latitude + 90, self.longitude)
        return (
            east * math.cos(angle) - north * math.sin(angle),
            north * math.cos(angle) + east * math.sin(angle),
        )

    def steered(self, tool: str, seconds: float) -> View:
        """The view after using a tool for so long; negative seconds go the other way."""
        if tool == "pan":
            return replace(self, heading=(self.heading + 20 * seconds) % 360)
        if tool == "tilt":
            return replace(self, tilt=min(max(self.tilt + 12 * seconds, 0), STEEPEST_TILT))
        if tool == "zoom":
            return replace(self, range=min(max(self.range / 1.35**seconds, NEAREST), FARTHEST))
        right, ahead = self.axes
        stride = 0.1 * seconds * min(self.range / EARTH_RADIUS, 2)
        latitude, longitude = coordinates(
            self.point + stride * (right if tool == "scan" else ahead)
        )
        # Over a pole, north would flip and the picture with it.
        return replace(self, latitude=min(max(latitude, -85), 85), longitude=longitude)


class Camera:
    """Flies smoothly to its `destination`; `view` is where it is now."""

    def __init__(self, view: View) -> None:
        self.view = self.destination = self._origin = view
        self._progress = 1.0

    def fly_to(self, destination: View) -> None:
        self._origin, self.destination, self._progress = self.view, destination, 0.0

    def steer(self, tool: str, seconds: float) -> None:
        self.destination = self.destination.steered(tool, seconds)

    def advance(self, dt: float) -> None:
        self._progress = min(1.0, self._progress + dt / FLIGHT_TIME)
        if self._progress == 1:
            self.view = self.destination
        else:
            eased = (1 - math.cos(math.pi * self._progress)) / 2
            self.view = _between(self._origin, self.destination, eased)


def _between(origin: View, goal: View, share: float) -> View:
    def turned(start: float, end: float) -> float:
        return start + share * ((end - start + 180) % 360 - 180)

    # A long flight climbs on the way, so that the ground never rushes past.
    span = EARTH_RADIUS * float(np.linalg.norm(origin.point - goal.point))
    climb = max(0.0, span - max(origin.range, goal.range)) * 4 * share * (1 - share)
    return View(
        origin.latitude + share * (goal.latitude - origin.latitude),
        (turned(origin.longitude, goal.longitude) + 180) % 360 - 180,
        origin.range * (goal.range / origin.range) ** share + climb,
        turned(origin.heading, goal.heading) % 360,
        origin.tilt + share * (goal.tilt - origin.tilt),
    )
