"""The mental tasks, and the screen direction that each one drives."""

from collections.abc import Iterable
from functools import cache

CLASSES = ("left", "right", "foot", "tongue", "arithmetic")
DIRECTIONS = ("left", "right", "down")


def in_order(names: Iterable[str]) -> tuple[str, ...]:
    """The distinct names in the order of `CLASSES`; others follow alphabetically."""
    distinct = set(names)
    known = [name for name in CLASSES if name in distinct]
    return (*known, *sorted(distinct.difference(known)))


@cache
def directions(classes: tuple[str, ...]) -> dict[str, str]:
    """Give each of two or three classes a direction. A hand always keeps its own side."""
    assigned = {name: name for name in classes if name in ("left", "right")}
    others = [name for name in classes if name not in assigned]
    free = [side for side in DIRECTIONS if side not in assigned]
    return assigned | dict(zip(others, free, strict=False))
