"""Grows the park from its plan: the shapes and colours of plants, ground and sky.

Coordinates are metres east, north and up. A shape is triangles (n, 3, 3), wound anticlockwise.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFilter
from scipy.spatial import ConvexHull

from bci_core.arrays import Array
from bci_core.display.meshes import triangles
from bci_core.paradigms.free_space.plan import SQUARE, TRUNK_RADIUS, Plan, centre

SUN = np.array([-0.50, -0.42, 0.757])
HAZE = np.array([0.86, 0.93, 0.96])
ZENITH = np.array([0.22, 0.50, 0.86])
GRASS = np.array([0.47, 0.68, 0.27])
HEDGE = np.array([0.22, 0.47, 0.22])
CROWNS = np.array([[0.33, 0.60, 0.24], [0.44, 0.66, 0.25], [0.26, 0.53, 0.27]])
BLOSSOM = np.array([0.99, 0.74, 0.80])
BARK = np.array([0.46, 0.33, 0.24])
HEDGE_HEIGHT = 1.05
HORIZON = 300.0


class Shape(NamedTuple):
    corners: Array
    colours: Array


def join(shapes: list[Shape]) -> Shape:
    return Shape(*(np.concatenate(parts) for parts in zip(*shapes, strict=True)))


def sunlit(corners: Array, colour: ArrayLike, haze: float = 0.0) -> Shape:
    """Shade each facet: warm where the sun falls on it, and cool where only the sky does."""
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-12
    sun = np.clip((normals @ SUN + 0.45) / 1.45, 0, 1)[:, None, None]
    light = np.array([0.62, 0.66, 0.74]) + sun * np.array([0.56, 0.48, 0.30])
    lit = np.clip(light * colour, 0, 1) * (1 - haze) + HAZE * haze
    return Shape(corners, np.broadcast_to(lit, corners.shape))


@cache
def _ball(n_points: int) -> tuple[Array, Array]:
    """Points spread evenly over a sphere, and the triangles between them."""
    z = 1 - (2 * np.arange(n_points) + 1) / n_points
    angle = np.arange(n_points) * np.pi * (3 - 5**0.5)
    points = np.stack([np.cos(angle), np.sin(angle), z], 1)
    points[:, :2] *= np.sqrt(1 - z**2)[:, None]
    faces = ConvexHull(points).simplices
    inward = np.linalg.det(points[faces]) < 0
    faces[inward] = faces[inward, ::-1]
    return points, faces


def lump(at: Array, size: Array | float, rng: np.random.Generator, n_points: int = 40) -> Array:
    points, faces = _ball(n_points)
    return (points * rng.uniform(0.9, 1.1, (n_points, 1)) * size + at)[faces]


def turned(profile: ArrayLike, sides: int) -> Array:
    """Spin (radius, height) pairs, listed from the bottom, around the upright axis."""
    radius, height = np.asarray(profile, float).T[:, :, None]
    angle = np.linspace(0, 2 * np.pi, sides + 1)
    grid = np.broadcast_arrays(radius * np.cos(angle), radius * np.sin(angle), height)
    facets = triangles(np.stack(grid, -1))
    return facets[(facets != np.roll(facets, 1, 1)).any(2).all(1)]  # none without area


def tree(x: float, y: float, rng: np.random.Generator, n_points: int) -> Shape:
    """A tree in blossom. Its crown begins above the walker's head."""
    foot = np.array([x, y, 0])
    widths = TRUNK_RADIUS * np.array([1.25, 0.9, 0.7, 0.9])
    parts = [sunlit(turned(np.stack([widths, [0, 0.4, 2.2, 4.6]], 1), 9) + foot, BARK)]
    clumps = [(0.0, 0.0, 5.3, 1.8)]
    for angle in np.arange(7) * 2 * np.pi / 7:
        clumps.append((1.8 * np.cos(angle), 1.8 * np.sin(angle), rng.uniform(3.7, 4.5), 1.35))
    for *offset, radius in clumps:
        shape = lump(foot + offset, radius * np.array([1, 1, 0.85]), rng, n_points)
        parts.append(sunlit(shape, BLOSSOM * rng.uniform(0.94, 1.02, (len(shape), 1, 1))))
    return join(parts)


def hedges(plan: Plan) -> tuple[Shape, Array]:
    """All hedges as one clipped surface, and where the picture of leaves lies on it."""
    rim, faces = 0.16, []
    for east, north in sorted(plan.hedges):
        middle = np.array([*centre((east, north)), 0])
        for dx, dy in (1, 0), (0, 1), (-1, 0), (0, -1):
            out, along = np.array([dx, dy, 0]), np.array([-dy, dx, 0])
            ends = [middle + SQUARE / 2 * (out + side * along) for side in (-1, 1)]
            tops = [_hedge_top(plan, end, rim) for end in ends]
            faces.append(np.array([[*tops, middle + np.array([0, 0, HEDGE_HEIGHT])]]))
            if (east + dx, north + dy) not in plan.hedges:
                shoulders = np.array(ends) + np.array([0, 0, HEDGE_HEIGHT - rim])
                faces.append(triangles(np.array([ends, shoulders, tops])))
    corners, colours = sunlit(np.concatenate(faces), HEDGE * 1.35)
    x, y, z = corners[..., 0], corners[..., 1], corners[..., 2]
    flat = z.min(axis=1, keepdims=True) > HEDGE_HEIGHT - rim / 2
    uv = np.stack([np.where(flat, x, x + y), np.where(flat, y, z)], -1) / SQUARE
    return Shape(corners, colours * np.interp(z, [0, 0.9], [0.62, 1])[..., None]), uv


def _hedge_top(plan: Plan, corner: Array, rim: float) -> Array:
    """Above a square's corner, drawn in towards the hedges that meet there."""
    east, north = np.round(corner[:2] / SQUARE).astype(int)
    around = [
        (dx, dy) for dx in (-1, 0) for dy in (-1, 0) if (east + dx, north + dy) in plan.hedges
    ]
    return np.array([*(corner[:2] + rim * np.sign(np.sum(np.add(around, 0.5), 0))), HEDGE_HEIGHT])


def leaves(rng: np.random.Generator, size: int = 512) -> Array:
    """A grey picture of foliage that tiles without a seam."""
    image = Image.new("L", (3 * size, 3 * size), 135)
    pen = ImageDraw.Draw(image)
    outline = np.array([-1, -0.4 + 0.45j, 0.3 + 0.45j, 1.1, 0.3 - 0.45j, -0.4 - 0.45j]) * size / 34
    for shade in np.linspace(150, 255, 1500):
        leaf = outline * np.exp(6.3j * rng.random()) + size * complex(*rng.random(2))
        for copy in (leaf + size * complex(i, j) for i in range(3) for j in range(3)):
            pen.polygon([(point.real, point.imag) for point in copy], int(shade))
    tile = image.crop((size, size, 2 * size, 2 * size)).reduce(2)
    return np.asarray(tile.convert("RGB"))


def meadow(plan: Plan, shadow_casters: Array, rng: np.random.Generator, size: int = 1024) -> Array:
    """A picture of the ground: mown stripes, patches, and the shadows of these triangles."""
    scale = size / np.array(plan.size)
    shade = Image.new("L", (size, size))
    pen = ImageDraw.Draw(shade)
    cast = shadow_casters[..., :2] - shadow_casters[..., 2:] * SUN[:2] / SUN[2]
    for triangle in cast * scale:
        pen.polygon(triangle.ravel().tolist(), 255)
    blur = ImageFilter.GaussianBlur(0.1 * float(scale[0]))  # Pillow 12 takes no NumPy float.
    shadow = np.asarray(shade.filter(blur))[..., None] / 255

    def noise(cells: int) -> Array:
        coarse = Image.fromarray(rng.normal(size=(cells, cells)).astype(np.float32))
        return np.asarray(coarse.resize((size, size), Image.Resampling.BICUBIC))[..., None]

    stripes = np.tanh(6 * np.sin(np.arange(size) / scale[0] * np.pi / SQUARE))[:, None]
    light = 1 + 0.035 * stripes + 0.012 * noise(90) + 0.018 * noise(size // 2)
    colour = (GRASS + noise(9) * [0.022, 0.008, 0]) * light * (1 - shadow * [0.40, 0.31, 0.16])
    return np.clip(colour, 0, 1) * 255


def flowers(plan: Plan, rng: np.random.Generator) -> Shape:
    """Tufts of grass and drifts of flowers: near things that show how fast one walks."""
    blade = np.array([[-0.016, 0, 0], [0.016, 0, 0], [0, 0.05, 0.13]])
    head = turned([(0.004, 0.10), (0.04, 0.135), (0, 0.145)], 5)
    petals = np.array([[1, 1, 0.97], [1, 1, 0.97], [0.72, 0.66, 0.98]])
    parts = []
    for spot in rng.uniform((0, 0, 0), (*plan.size, 0), (min(200, len(plan.rows) ** 2 // 3), 3)):
        colour = petals[rng.integers(len(petals))]
        for foot in spot + rng.normal(0, (0.3, 0.3, 0), (3, 3)):
            for angle in rng.uniform(0, 6.3, 3):
                cos, sin = np.cos(angle), np.sin(angle)
                leaf = blade @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]) + foot
                parts.append(sunlit(np.array([leaf, leaf[::-1]]), GRASS * 0.92))
            if rng.random() < 0.45:
                parts.append(sunlit(head + foot, colour))
    return join(parts)


def countryside(plan: Plan, rng: np.random.Generator) -> Shape:
    """What lies beyond the outer hedge. Mountains stand in the north, to steer by."""
    middle, edge = np.array([*plan.size, 0]) / 2, np.hypot(*plan.size) / 2
    parts = []
    for angle in np.arange(46) * 2 * np.pi / 46 + rng.normal(0, 0.07, 46):
        away, height = rng.uniform(4, 30), rng.uniform(4.5, 7.5)
        foot = middle + (edge + away) * np.array([np.sin(angle), np.cos(angle), 0])
        colour, haze = CROWNS[rng.integers(len(CROWNS))], 0.06 + away / 130
        parts.append(sunlit(turned([(0.28, 0), (0.2, height / 2)], 4) + foot, BARK, haze))
        if rng.random() < 0.4:
            tiers = [(0, 0.2), (0.27, 0.2), (0.1, 0.55), (0.2, 0.53), (0.06, 0.85), (0.12, 0.83)]
            fir = turned(np.array([*tiers, (0, 1.2)]) * height, 6) + foot
            parts.append(sunlit(fir, HEDGE, haze))
        else:
            crown = lump(foot + np.array([0, 0, 0.62 * height]), 0.38 * height, rng, 26)
            parts.append(sunlit(crown, colour, haze))
    angle = np.linspace(0, 2 * np.pi, 73)
    north = np.clip(np.cos(angle) + 0.25, 0, 1)
    for distance, heights, colour, haze in (
        (110, 7 + 3 * np.sin(5 * angle) + 2 * np.sin(9 * angle + 1), GRASS * 0.95, 0.33),
        (230, 15 + north * rng.uniform(14, 44, 73), np.array([0.42, 0.53, 0.68]), 0.5),
    ):
        heights[-1] = heights[0]
        ring = np.stack([np.cos(np.pi / 2 - angle), np.sin(np.pi / 2 - angle), 0 * angle], 1)[::-1]
        rows = [
            middle + ring * (edge + distance * reach) + np.outer(heights[::-1] * rise, [0, 0, 1])
            for reach, rise in ((0.6, 0), (0.82, np.resize(rng.uniform(0.3, 0.7, 72), 73)), (1, 1))
        ]
        parts.append(sunlit(triangles(np.array(rows))[:, ::-1], colour, haze))
    fields = turned([(edge + 70, -0.05), (0, -0.05)], 24) + middle
    return join([*parts, sunlit(fields, GRASS * 0.9, 0.15)])


def sky(rng: np.random.Generator) -> Shape:
    """A dome around the origin, and clouds under it."""
    elevation = np.radians([-2, 3, 8, 16, 28, 50, 90])
    profile = 1.5 * HORIZON * np.stack([np.cos(elevation), np.sin(elevation)], 1)
    dome = turned(profile, 20)[:, ::-1]
    blue = np.clip(dome[..., 2:] / HORIZON, 0, 1) ** 0.7
    parts = [Shape(dome, HAZE + blue * (ZENITH - HAZE))]
    for angle in np.arange(11) * 2 * np.pi / 11 + rng.normal(0, 0.12, 11):
        along = np.array([np.cos(angle), -np.sin(angle), 0])
        base = np.array([HORIZON * np.sin(angle), HORIZON * np.cos(angle), rng.uniform(55, 135)])
        for step, radius in (-1.7, 9), (-0.7, 15), (0.5, 12), (1.6, 8):
            puff = lump(base + along * step * 13, radius * np.array([1.3, 1.3, 1]), rng, 36)
            puff[..., 2] = np.maximum(puff[..., 2], base[2] - 2)
            rise = np.clip((puff[..., 2:] - base[2] + 2) / 10, 0, 1)
            parts.append(Shape(puff, 1 - (1 - rise) * np.array([0.13, 0.09, 0.03])))
    return join(parts)


def coin(radius: float) -> Shape:
    """A coin on its edge, with a raised rim and a star on each face."""
    half = [(0, 0.05), (0.76, 0.05), (0.82, 0.11), (1, 0.11)]
    disc = turned([(r, -z) for r, z in half] + half[::-1], 24)
    angle = np.arange(11) * np.pi / 5
    tips = np.stack([np.sin(-angle), np.cos(angle), 0 * angle], 1) * np.resize([0.6, 0.26], (11, 1))
    star = np.stack([tips[:-1], tips[1:], np.tile([0, 0, 0.12], (10, 1))], 1) + np.array(
        [0, 0, 0.05]
    )
    upright = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]]) * radius
    stars = np.concatenate([star, star * [-1, 1, -1]])
    parts = [(disc @ upright, (1.0, 0.76, 0.12)), (stars @ upright, (1.0, 0.93, 0.55))]
    corners, colours = join([sunlit(shape, np.array(colour)) for shape, colour in parts])
    return Shape(corners, np.clip(colours * [1.35, 1.2, 1] + [0.05, 0, 0], 0, 1))
