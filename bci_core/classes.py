"""The classes of imagery: what each is called, how it is cued, and which way it steers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import MappingProxyType

CLASSES = ("left", "right", "foot", "tongue", "arithmetic")
"""The papers' classes. Any other name is a class too; these only come first in a model."""
REST = "rest"
DIRECTIONS = ("left", "right", "down")
ARROWS = {"left": "←", "right": "→", "down": "↓", "up": "↑"}


@dataclass(frozen=True)
class Imagery:
    """One class, in the participant's language. Its cue is an arrow, a picture, or else a word."""

    words: str
    direction: str = ""
    arrow: str = ""
    picture: Path | None = None
    word: str = ""
    """Shown as the cue in place of `words`."""


_described: dict[str, Imagery] = {}
described: Mapping[str, Imagery] = MappingProxyType(_described)
"""The classes of the run that is going on. A process conducts one run at a time, and its cues,
decisions and scripts, those of earlier releases too, must all agree on the directions."""


def describe(table: Mapping[str, Imagery]) -> None:
    _described.clear()
    _described.update(table)
    directions.cache_clear()


def in_order(names: Iterable[str]) -> tuple[str, ...]:
    """The distinct names in the order of `CLASSES`; others follow alphabetically."""
    distinct = set(names)
    known = [name for name in CLASSES if name in distinct]
    return (*known, *sorted(distinct.difference(known)))


@cache
def directions(classes: tuple[str, ...]) -> dict[str, str]:
    """Two classes steer left and right, and a third down.

    A class gets its own direction if that is among these and free; the others get what is left.
    """
    free, assigned = list(DIRECTIONS[: max(len(classes), 2)]), {}
    for name in classes:
        own = described[name].direction if name in described else name
        if own in free:
            assigned[name] = free.pop(free.index(own))
    others = [name for name in classes if name not in assigned]
    return assigned | dict(zip(others, free, strict=False))
