"""Choosing a detector and its threshold, and finding out what the two gain on unseen trials."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_core.arrays import Array
from bci_core.decoding.measures import Tally, p_value, r_squared
from bci_core.decoding.veto import detectors
from bci_core.decoding.veto.detectors import DETECTORS, LONG, SHORT
from bci_core.decoding.veto.outcomes import Outcomes
from bci_core.recording import Recording

SELECTION_SECONDS = 8.0
"""A keyboard's trial. Waiting longer than `SHORT` for the wave is counted as adding to it."""


class Trained(NamedTuple):
    detector: str
    weights: Array
    threshold: float
    """Infinite if voiding gains nothing."""


class Tested(NamedTuple):
    """What the whole training, every choice included, does to trials that it has not seen."""

    tally: Tally
    p: float
    """How often chance alone makes the misses' scores so much higher."""


def cut(recordings: Sequence[Recording], ch_names: Sequence[str]) -> Outcomes:
    """Each outcome's bins for the short window, followed by those for the long one."""

    def of(recording: Recording) -> Outcomes:
        short = detectors.n_samples(SHORT, recording.sfreq)

        def both(epoch: Array) -> Array:
            return np.vstack([detectors.binned(epoch[:short]), detectors.binned(epoch, LONG)])

        return Outcomes.cut(recording, ch_names, detectors.window(LONG), both)

    return Outcomes.join([of(recording) for recording in recordings])


def pace(detector: str) -> float:
    """The share of the selections a minute that is left after waiting for this detector."""
    longer = (DETECTORS[detector].n_bins - SHORT) * detectors.BIN
    return SELECTION_SECONDS / (SELECTION_SECONDS + longer)


def train(outcomes: Outcomes, ch_names: Sequence[str], among: Sequence[str]) -> Trained:
    """The detector and the threshold are chosen on scores of trials that the weights had not seen.

    That takes two hits and two misses.
    """

    def fit(name: str, trials: Outcomes) -> Array:
        return DETECTORS[name].fit(_bins(name, trials), trials.missed, ch_names)

    unseen = {name: np.empty(len(outcomes.missed)) for name in among}
    for learn, test in outcomes.folds():
        for name, scores in unseen.items():
            scores[test] = detectors.score(_bins(name, outcomes[test]), fit(name, outcomes[learn]))
    best = max(among, key=lambda name: _promise(outcomes, unseen[name], pace(name)))
    return Trained(best, fit(best, outcomes), outcomes.best_threshold(unseen[best]))


def cross_validate(outcomes: Outcomes, ch_names: Sequence[str], among: Sequence[str]) -> Tested:
    scores, voided = np.empty(len(outcomes.missed)), np.empty(len(outcomes.missed), bool)
    for learn, test in outcomes.folds():
        name, weights, threshold = train(outcomes[learn], ch_names, among)
        own = detectors.score(_bins(name, outcomes), weights)
        voided[test] = own[test] > threshold
        # Folds may choose different detectors, whose scales differ.
        scores[test] = (own[test] - own[learn].mean()) / (own[learn].std() or 1.0)
    higher = scores[outcomes.missed].mean() > scores[~outcomes.missed].mean()
    p = p_value(float(r_squared(scores, outcomes.missed)), len(scores)) if higher else 1.0
    return Tested(outcomes.tally(voided), p)


def _bins(detector: str, outcomes: Outcomes) -> Array:
    is_short = DETECTORS[detector].n_bins == SHORT
    return outcomes.data[:, :SHORT] if is_short else outcomes.data[:, SHORT:]


def _promise(outcomes: Outcomes, scores: Array, pace: float) -> tuple[float, float]:
    """The gain that scores so far apart should bring in equal time, and how far apart they are.

    Normal distributions stand in for the trials, on which a few lucky ones would decide.
    """
    from scipy.special import ndtr

    hits, misses = scores[~outcomes.missed], scores[outcomes.missed]
    apart = float(misses.mean() - hits.mean()) / (np.sqrt((hits.var() + misses.var()) / 2) or 1.0)
    plain = outcomes.tally(np.zeros(len(scores), bool))
    bits = max(
        Tally(plain.hits, plain.misses, plain.hits * ndtr(-x), plain.misses * ndtr(apart - x)).bits
        for x in np.linspace(-1, 5, 31)
    )
    return max(round(bits * pace - plain.bits, 4), 0.0), apart
