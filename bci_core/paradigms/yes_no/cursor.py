"""The Wadsworth cursor, which mu or beta amplitude moves up or down (Schalk et al. 2000)."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from bci_core.arrays import Array
from bci_core.classes import directions
from bci_core.decoding.readings import Decision
from bci_core.decoding.veto.detectors import EYE_SITES

N_POSITIONS = 188
DIRECTIONS = {"top": "right", "bottom": "left"}
"""The decoder's direction that moves the cursor to each edge."""

RECENT_TRIALS = 24
_MIDDLE = (N_POSITIONS - 1) / 2
_LEAST_SPREAD = 0.05


def classes_by_edge(classes: tuple[str, ...]) -> dict[str, str]:
    """What to imagine for "top" and for "bottom". A third class moves nothing."""
    class_for = {side: name for name, side in directions(classes).items()}
    return {edge: class_for[side] for edge, side in DIRECTIONS.items()}


def control_signal(decision: Decision) -> float:
    """Any decoder's output as one number: 1 at the upward class's mean, -1 at the downward's."""
    signs = {DIRECTIONS["top"]: 1.0, DIRECTIONS["bottom"]: -1.0}
    return signs.get(decision.direction or "", 0.0) * decision.strength


class Cursor:
    """Each step is gain * (signal - intercept) positions. Both follow the recent trials.

    Since the words' places are balanced, the recent trials' mean signal lies between up and
    down, whichever word was meant. So the cursor never needs to be told the right answer.
    """

    def __init__(self, usual_steps: float = 25) -> None:
        """The gain aims at trials that reach a word in `usual_steps`."""
        self._usual_step = _MIDDLE / usual_steps
        # Calibration stands in for a first block of trials, until real ones push it out.
        self._trial_means = deque([1.0, -1.0] * 4, maxlen=RECENT_TRIALS)
        self._signals: list[float] = []
        self.start()

    def start(self) -> None:
        """Return to the middle, with the intercept and gain for the next trial."""
        self._signals.clear()
        self._height = _MIDDLE
        self.intercept = fmean(self._trial_means)
        spread = fmean(abs(mean - self.intercept) for mean in self._trial_means)
        self.gain = self._usual_step / max(spread, _LEAST_SPREAD)

    def step(self, signal: float) -> None:
        self._signals.append(signal)
        moved = self._height + self.gain * (signal - self.intercept)
        self._height = min(max(moved, 0), N_POSITIONS - 1)

    def learn(self) -> None:
        """Count this trial among the recent ones. Not for one that an artifact spoilt."""
        if self._signals:
            self._trial_means.append(fmean(self._signals))

    @property
    def position(self) -> int:
        """From 0, at the bottom word, to 187, at the top one."""
        return round(self._height)

    @property
    def edge(self) -> str | None:
        """The edge that the cursor has reached: "top", "bottom" or None."""
        return {N_POSITIONS - 1: "top", 0: "bottom"}.get(self.position)


class BlinkWatch:
    """Sees a blink as a large swing of the frontmost channel within 150 ms."""

    seconds = 0.8
    """How much of the newest EEG to look at. Some amplifiers send half a second at a time."""

    def __init__(
        self, ch_names: Sequence[str], ch_types: Sequence[str], sfreq: float, limit: float
    ) -> None:
        frontal = [ch_names.index(name) for name in EYE_SITES if name in ch_names]
        eog = [index for index, kind in enumerate(ch_types) if kind == "eog"]
        self.channel = next(iter(frontal + eog), None)
        self._bin, self._limit = round(0.05 * sfreq), limit

    def sees_blink(self, eeg: Array) -> bool:
        if self.channel is None:
            return False
        # Means over 50 ms keep the blink, and lose most of the hum and the muscle.
        means = eeg[len(eeg) % self._bin :, self.channel].reshape(-1, self._bin).mean(axis=1)
        return bool((np.abs(means[3:] - means[:-3]) > self._limit).any())
