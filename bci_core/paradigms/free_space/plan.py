"""The park's ground plan: a text with one character for each square.

Positions are metres east (x) and north (y) of the south-west corner. Headings are degrees
clockwise from north.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, islice
from typing import NamedTuple

SQUARE = 1.5
TRUNK_RADIUS = 0.4
MOST_SQUARES = 60
MOST_COINS = 12
MOST_TREES = 30
HEDGE, TREE, COIN, MEADOW = "#", "T", "o", "."
HEADINGS = {"^": 0.0, ">": 90.0, "v": 180.0, "<": 270.0}
LEGEND = "# for a hedge, T for a tree, o for a coin, . for meadow, and ^ > v < for a start"

Square = tuple[int, int]
Point = tuple[float, float]

_OTHER_CASE = str.maketrans("tOV", "Tov")


class Pose(NamedTuple):
    x: float
    y: float
    heading: float


def centre(square: Square) -> Point:
    return (square[0] + 0.5) * SQUARE, (square[1] + 0.5) * SQUARE


def square_at(x: float, y: float) -> Square:
    return math.floor(x / SQUARE), math.floor(y / SQUARE)


@dataclass(frozen=True)
class Plan:
    rows: tuple[str, ...]
    """As typed, so the northernmost comes first."""
    hedges: frozenset[Square]
    trees: frozenset[Square]
    coins: tuple[Point, ...]
    starts: tuple[Pose, ...]

    @classmethod
    def parse(cls, text: str) -> Plan:
        """Read a plan. Raises ValueError with the line, the column and the remedy."""
        lines = _drawn_lines(text)
        _check_enclosed(lines)
        rows = tuple(lines.values())
        marks = {
            (column, len(rows) - 1 - row): mark
            for row, line in enumerate(rows)
            for column, mark in enumerate(line)
        }
        plan = cls(
            rows,
            hedges=frozenset(at for at, mark in marks.items() if mark == HEDGE),
            trees=frozenset(at for at, mark in marks.items() if mark == TREE),
            coins=tuple(centre(at) for at, mark in marks.items() if mark == COIN),
            starts=tuple(
                Pose(*centre(at), HEADINGS[mark]) for at, mark in marks.items() if mark in HEADINGS
            ),
        )
        _check_playable(plan, list(lines))
        return plan

    @property
    def size(self) -> Point:
        return len(self.rows[0]) * SQUARE, len(self.rows) * SQUARE

    def starts_from(self, first: int) -> Iterator[tuple[int, Pose]]:
        """Each start with its number, in reading order from `first`, and round again."""
        return islice(cycle(enumerate(self.starts, 1)), first - 1, None)

    def obstacles(self, x: float, y: float) -> Iterator[tuple[float, float, float]]:
        """The nearest point of each hedge or trunk around a position, and its own radius."""
        column, row = square_at(x, y)
        for east in (column, column - 1, column + 1):
            for north in (row, row - 1, row + 1):
                if (east, north) in self.hedges:
                    left, bottom = east * SQUARE, north * SQUARE
                    yield min(max(x, left), left + SQUARE), min(max(y, bottom), bottom + SQUARE), 0
                elif (east, north) in self.trees:
                    yield (*centre((east, north)), TRUNK_RADIUS)

    def clearance(self, x: float, y: float) -> float:
        """Metres to the nearest obstacle, up to one square."""
        gaps = (math.hypot(x - ox, y - oy) - radius for ox, oy, radius in self.obstacles(x, y))
        return min([SQUARE, *gaps])

    def steps_from(self, origin: Square) -> dict[Square, int]:
        """The number of steps, never diagonal, to each square that can be reached."""
        steps, frontier = {origin: 0}, deque([origin])
        while frontier:
            east, north = here = frontier.popleft()
            for there in (east + 1, north), (east - 1, north), (east, north + 1), (east, north - 1):
                if there not in steps and there not in self.hedges and there not in self.trees:
                    steps[there] = steps[here] + 1
                    frontier.append(there)
        return steps


def _drawn_lines(text: str) -> dict[int, str]:
    """The plan's lines by their number in the file. Lines that begin with ; are comments."""
    lines = {
        number: line.strip().translate(_OTHER_CASE)
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip() and not line.strip().startswith(";")
    }
    if not lines:
        raise ValueError(f"it holds no plan. Draw one with {LEGEND}")
    for number, line in lines.items():
        for column, mark in enumerate(line, 1):
            if mark not in (HEDGE, TREE, COIN, MEADOW, *HEADINGS):
                raise ValueError(
                    f"line {number}, column {column}: {mark!r} means nothing here. "
                    f"Use {LEGEND}; begin a comment with ;"
                )
    return lines


def _check_enclosed(lines: dict[int, str]) -> None:
    first, last = min(lines), max(lines)
    width = len(lines[first])
    if max(len(lines), width) > MOST_SQUARES:
        raise ValueError(f"the park is too large. Keep it to {MOST_SQUARES} squares each way")
    for number, line in lines.items():
        if len(line) != width:
            raise ValueError(
                f"line {number} has {len(line)} squares, and line {first} has {width}. "
                "Make all lines equally long"
            )
        for column in range(1, width + 1) if number in (first, last) else (1, width):
            if line[column - 1] != HEDGE:
                raise ValueError(
                    f"line {number}, column {column}: the park is open here. Close its edge with #"
                )


def _check_playable(plan: Plan, line_numbers: list[int]) -> None:
    def place(square: Square) -> str:
        return f"line {line_numbers[-1 - square[1]]}, column {square[0] + 1}"

    if not 1 <= len(plan.coins) <= MOST_COINS:
        raise ValueError(f"it has {len(plan.coins)} coins. Place 1 to {MOST_COINS}, each as o")
    if len(plan.trees) > MOST_TREES:
        raise ValueError(f"it has {len(plan.trees)} trees. Keep at most {MOST_TREES}")
    if not plan.starts:
        raise ValueError("it has no start. Place at least one of ^ > v <")
    for coin in (square_at(*point) for point in plan.coins):
        reachable = plan.steps_from(coin)
        for start in (square_at(pose.x, pose.y) for pose in plan.starts):
            if start not in reachable:
                raise ValueError(
                    f"the coin at {place(coin)} can't be reached from the start at "
                    f"{place(start)}. Open a way between them; a diagonal gap is too narrow"
                )
