"""A scene that is set in motion without its task, to measure what drawing it costs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from bci_core.classes import CLASSES
from bci_core.decoding.readings import Decision
from bci_core.display.canvas import Drawable
from bci_core.rig.rig import Frame
from bci_core.rig.texts import Texts
from bci_core.storage.folders import shipped_study


class Scene(NamedTuple):
    """What to show, what moves it, and the seconds between its moves."""

    things: Sequence[Drawable]
    move: Callable[[Frame], object]
    every: float = 0.1


def shipped_texts(task: str) -> Texts:
    return Texts(shipped_study(), task, "en")


def swaying(frame: Frame) -> Decision:
    lean = math.sin(3 * frame.time)
    label = "right" if lean > 0 else "left"
    return Decision(CLASSES[:2], label, abs(lean), ((1 - lean) / 2, (1 + lean) / 2))
