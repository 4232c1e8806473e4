"""How well a BCI communicates. Calibration, the veto and reports all count the same way."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bci_core.arrays import Array


def bits_per_trial(accuracy: float, n_classes: int = 2) -> float:
    """B = log2 N + A log2 A + (1 - A) log2((1 - A) / (N - 1)), and 0 at or below chance.

    With two classes this is equation 2 of Schalk et al. 2000. The bare formula rises again below
    chance, which would credit a user for being reliably wrong.
    """
    if not accuracy > 1 / n_classes:
        return 0.0
    error = 1 - accuracy
    lost = error * math.log2(error / (n_classes - 1)) if error > 0 else 0.0
    return math.log2(n_classes) + accuracy * math.log2(accuracy) + lost


@dataclass(frozen=True)
class Tally:
    """Selections, and how many of them were voided: equations 1-4 of Schalk et al. 2000."""

    hits: float
    misses: float
    voided_hits: float = 0
    voided_misses: float = 0

    @classmethod
    def of(cls, missed: Array, voided: Array, weights: Array | float = 1.0) -> Tally:
        """Count from arrays with one entry a selection; `weights` is how much each counts."""
        groups = (~missed, missed, voided & ~missed, voided & missed)
        return cls(*(float((group * weights).sum()) for group in groups))

    @property
    def n_trials(self) -> float:
        return self.hits + self.misses

    @property
    def n_kept(self) -> float:
        return (self.hits - self.voided_hits) + (self.misses - self.voided_misses)

    @property
    def accuracy(self) -> float:
        """The share of hits among the selections that stand (equations 1 and 3)."""
        return (self.hits - self.voided_hits) / self.n_kept if self.n_kept else 0.0

    @property
    def bits(self) -> float:
        """Bits a trial (equations 2 and 4). A voided trial takes its time and conveys nothing."""
        return bits_per_trial(self.accuracy) * self.n_kept / max(self.n_trials, 1)

    @property
    def without_veto(self) -> Tally:
        return Tally(self.hits, self.misses)

    @property
    def gain(self) -> float:
        """The bits that voiding adds, as a share of those without it; NaN if there were none."""
        before = self.without_veto.bits
        return self.bits / before - 1 if before else math.nan


def r_squared(values: Array, in_group: Array) -> Array:
    """The share of the variance of values (n_trials, ...) that belonging to a group explains."""
    group = in_group - in_group.mean()
    centred = values - values.mean(axis=0)
    total = (centred**2).sum(axis=0) * (group @ group)
    return np.tensordot(group, centred, axes=1) ** 2 / np.maximum(total, np.finfo(float).tiny)


def p_value(r2: float, n_trials: int) -> float:
    """How often chance alone gives so large an r² (the two-sided t test of a correlation)."""
    from scipy.special import betainc

    return float(betainc((n_trials - 2) / 2, 0.5, max(1 - r2, 0.0)))


def chance_bound(n_trials: int, chance: float, alpha: float = 0.05) -> float:
    """The accuracy that guessing, right with probability `chance`, exceeds in at most `alpha`."""
    from scipy.stats import binom

    return float(binom.ppf(1 - alpha, n_trials, chance)) / n_trials
