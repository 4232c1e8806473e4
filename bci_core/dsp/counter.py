"""An amplifier's sample counter, whose jumps tell exactly how many samples were lost."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bci_core.arrays import Array

_FEWEST = 32
_REGULAR = 0.7
"""The share of steps that must be the usual one. Bluetooth links do lose a fifth."""


@dataclass(frozen=True)
class SampleCounter:
    step: int
    period: int
    """After so many counts it starts again; 0 if it was not seen to."""

    @classmethod
    def fit(cls, values: Array) -> SampleCounter | None:
        """None unless the values count samples, in steps of one or two."""
        counts = np.round(values[np.isfinite(values)].astype(float))
        steps = np.diff(counts)
        step = np.median(steps) if len(steps) >= _FEWEST else 0
        if step not in (1, 2) or np.mean(steps == step) < _REGULAR or np.mean(steps == 0) > 0.05:
            return None
        wraps = np.sort(step - steps[(steps < 0) & (counts[1:] <= step)])
        return cls(int(step), int(wraps[len(wraps) // 2]) if len(wraps) else 0)

    def skipped(self, values: Array) -> Array:
        """How many samples are missing between each value and the next, whole periods aside."""
        extra = np.nan_to_num(np.diff(np.round(values.astype(float))) - self.step, posinf=0)
        repeated = extra == -self.step
        extra = extra % self.period if self.period else extra
        # One damaged value makes two jumps that cancel.
        both = extra[:-1] + extra[1:]
        stray = (extra[:-1] != 0) & ((both % self.period if self.period else both) == 0)
        stray |= repeated[1:]  # nor is the padding at a file's end a loss
        extra[:-1][stray] = extra[1:][stray] = extra[repeated] = 0
        return np.asarray(extra.clip(0, 2**40) // self.step, dtype=np.int64)
