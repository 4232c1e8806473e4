"""Following the EEG's drift without labels, and without mistaking a held class for drift.

Subtracting the recent mean would erase whatever the participant keeps doing. Two things are
subtracted in its place:

1. The recent mean, but for the part of it that looks like a class. Drift (a gain, an impedance, a
   moved cap) shifts all bands alike, whereas imagery shifts a few. This is quick.
2. What is then left unexplained by any mixture of the classes and rest. The mixture follows the
   last few seconds, so a held class explains itself. This is slow.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bci_core.arrays import Array

# Each running mean first counts the calibration as so many seconds, and at last remembers so many.
CENTRE_SECONDS = (4.0, 300.0)
REMAINDER_SECONDS = (30.0, 400.0)
MIXTURE_SECONDS = 3.0
ANY_STATE = 0.1
"""The chance that the next moment ignores the recent mixture."""
NEW_NORMAL_SECONDS = 30.0
"""Strange EEG is an artifact, and is not learnt from, until it has lasted this long."""
NEW_DAY_SECONDS = 4.0
"""Or only this long, if it has been strange from the start."""


@dataclass(frozen=True, eq=False)
class Readout:
    """A linear classifier on tangent vectors, and what is needed to keep it centred."""

    centre: Array
    weights: Array
    """(n_features, n_classes): logits = (vector - centre) @ weights + bias"""
    bias: Array
    drift_weights: Array
    """Like `weights`, but blind to every difference between the states."""
    states: Array
    """(n_states, n_classes): the mean logits of each class and, if there was any, of rest."""
    precision: Array
    """The inverse covariance of the logits around their state."""
    strange: float
    """The squared distance from the centre beyond which a vector is taken for an artifact."""


class Drift:
    """Turns tangent vectors, `interval` seconds apart, into re-centred logits."""

    def __init__(self, readout: Readout, interval: float) -> None:
        self._readout, self._interval = readout, interval
        self._evidence = readout.states @ readout.precision
        self._baseline = -0.5 * (self._evidence * readout.states).sum(axis=1)
        self._latest = np.zeros_like(readout.centre)
        self._begin_at(self._latest)

    def update(self, vector: Array, learnable: bool) -> Array:
        readout = self._readout
        vector = vector - readout.centre
        logits = vector @ readout.weights - self._centre @ readout.drift_weights
        logits += readout.bias - self._remainder
        if learnable and not self._is_strange(vector):
            self._seconds += self._interval
            self._centre += self._gain(*CENTRE_SECONDS) * (vector - self._centre)
            self._remainder += self._gain(*REMAINDER_SECONDS) * self._unexplained(logits)
        return logits

    def _begin_at(self, centre: Array) -> None:
        self._centre, self._remainder = centre.copy(), np.zeros_like(self._readout.bias)
        self._mixture = np.full(len(self._baseline), 1 / len(self._baseline))
        self._seconds = self._strange_for = 0.0

    def _gain(self, first: float, memory: float) -> float:
        return self._interval / min(first + self._seconds, memory)

    def _is_strange(self, vector: Array) -> bool:
        self._latest += self._interval * (vector - self._latest)
        offset = vector - self._centre
        strange = offset @ offset > self._readout.strange
        self._strange_for = max(0.0, self._strange_for + self._interval * (1 if strange else -1))
        at_home = self._seconds > NEW_DAY_SECONDS
        if self._strange_for > (NEW_NORMAL_SECONDS if at_home else NEW_DAY_SECONDS):
            self._begin_at(self._latest)
        return strange

    def _unexplained(self, logits: Array) -> Array:
        """One step of online expectation maximisation, for a mixture of the known states."""
        fits = self._evidence @ logits + self._baseline
        shares = np.exp(fits - fits.max()) * (self._mixture + ANY_STATE / len(fits))
        shares /= shares.sum()
        self._mixture += self._interval / MIXTURE_SECONDS * (shares - self._mixture)
        return logits - shares @ self._readout.states
