"""The eye movements of the artifact recording (Scherer et al. 2007, section 2.2)."""

from __future__ import annotations

import math

PERIOD = 2.0
"""Seconds for one blink, one roll, or one look there and back."""

# Each movement's horizontal share of a sine, and its vertical share of a cosine.
_PATHS = {
    "roll_clockwise": (1, 1),
    "roll_counterclockwise": (-1, 1),
    "horizontal": (1, 0),
    "vertical": (0, 1),
}
TASKS = ("rest", "blink", *_PATHS)


def gaze(task: str, seconds: float) -> tuple[float, float]:
    """Where to look, from -1 to 1, so long after the task began."""
    across, up = _PATHS.get(task, (0, 0))
    angle = 2 * math.pi * seconds / PERIOD
    return across * math.sin(angle), up * math.cos(angle)


def is_blinking(task: str, seconds: float) -> bool:
    return task == "blink" and 0.5 <= seconds % PERIOD / PERIOD < 0.65
