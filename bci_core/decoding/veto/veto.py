"""Voids a selection when the EEG after it looks like the response to a mistake."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from typing import Any, ClassVar

import numpy as np

from bci_core.arrays import Array
from bci_core.decoding.measures import Tally, p_value, r_squared
from bci_core.decoding.veto import detectors as detectors
from bci_core.decoding.veto.outcomes import Outcomes, outcome_events
from bci_core.recording import Recording

SIGNIFICANCE = 0.01
"""Chance alone often gains a little, so the scores must also tell misses from hits this surely."""


@dataclass(frozen=True, eq=False)
class Veto:
    """A fitted detector, or the reason why there is none worth using."""

    window: ClassVar[tuple[float, float]] = detectors.WINDOW

    summary: str
    """One sentence for the experimenter: whether it is on, and why."""
    detector: str = ""
    sfreq: float = 0.0
    ch_names: tuple[str, ...] = ()
    weights: Array | None = None
    """None where the veto is off."""
    threshold: float = 0.0
    expected: Tally | None = None
    """Its cross-validated effect on the calibration trials."""

    @property
    def is_on(self) -> bool:
        return self.weights is not None

    def problem(self, ch_names: Sequence[str]) -> str:
        """Why it will void nothing in EEG with these channels; empty if it works."""
        if missing := [name for name in self.ch_names if name not in ch_names]:
            return f"The veto is off: the EEG lacks {', '.join(missing)}. Calibrate with this cap."
        return "" if self.is_on else self.summary

    def voids(self, eeg: Array, ch_names: Sequence[str]) -> bool:
        """Judge raw samples that begin at `window[0]`. In any doubt the selection stands."""
        n_samples = round(self.window[1] * self.sfreq) - round(self.window[0] * self.sfreq)
        if self.weights is None or self.problem(ch_names) or len(eeg) < n_samples - 1:
            return False
        epoch = np.asarray(eeg[:n_samples, [ch_names.index(n) for n in self.ch_names]], float)
        if not np.isfinite(epoch).all() or not np.ptp(epoch, axis=0).all():
            return False
        return bool(detectors.score(detectors.binned(epoch), self.weights) > self.threshold)

    @classmethod
    def fit(
        cls, recordings: Sequence[Recording], among: Iterable[str] = tuple(detectors.DETECTORS)
    ) -> Veto | None:
        """Keep the detector that gains most on unseen trials. None without hits or misses."""
        recordings = [recording for recording in recordings if outcome_events(recording)]
        if not recordings:
            return None
        ch_names = _live_sites(recordings)
        if detectors.VERTEX not in ch_names:
            return cls("The veto is off: the error potential is largest at Cz. Record that site.")
        outcomes = Outcomes.join(
            [Outcomes.cut(one, ch_names, cls.window, detectors.binned) for one in recordings]
        )
        if outcomes.shortage:
            return cls(f"The veto is off: {outcomes.shortage}. Record more, or force misses.")

        tests = [_cross_validate(name, outcomes, ch_names) for name in among]
        best = max(tests, key=lambda test: (test.helps, test.tally.bits))
        weights, threshold = _train(best.detector, outcomes, ch_names)
        if not (best.helps and np.isfinite(threshold)):
            summary = f"The veto is off: cross-validation shows no sure gain ({best})."
            return cls(summary, best.detector, expected=best.tally)
        summary = f"The veto is on: cross-validation shows a gain ({best})."
        sfreq = recordings[0].sfreq
        return cls(summary, best.detector, sfreq, ch_names, weights, threshold, best.tally)

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "weights": None if self.weights is None else self.weights.tolist(),
            "expected": None if self.expected is None else astuple(self.expected),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Veto:
        ch_names, weights = tuple(map(str, stored["ch_names"])), stored["weights"]
        if weights is not None:
            weights = np.array(weights, float).reshape(detectors.N_BINS, len(ch_names))
        expected = stored["expected"] and Tally(*map(float, stored["expected"]))
        summary, detector = str(stored["summary"]), str(stored["detector"])
        sfreq, threshold = float(stored["sfreq"]), float(stored["threshold"])
        return cls(summary, detector, sfreq, ch_names, weights, threshold, expected)


@dataclass(frozen=True)
class _CrossValidation:
    detector: str
    tally: Tally
    significant: bool

    @property
    def helps(self) -> bool:
        return self.significant and self.tally.gain > 0

    def __str__(self) -> str:
        before, after = self.tally.without_veto.bits, self.tally.bits
        return f"{before:.3f} bits a trial without the {self.detector} detector, {after:.3f} with"


def _live_sites(recordings: Sequence[Recording]) -> tuple[str, ...]:
    """The detectors' sites that carry a signal in every recording."""
    live = set(detectors.SITES + detectors.EYE_SITES)
    for recording in recordings:
        varies = np.fmax.reduce(recording.data) > np.fmin.reduce(recording.data)
        live &= {name for name, alive in zip(recording.ch_names, varies, strict=True) if alive}
    wanted = (detectors.eye_site(list(live)), *detectors.SITES)
    return tuple(name for name in wanted if name in live)


def _train(detector: str, outcomes: Outcomes, ch_names: Sequence[str]) -> tuple[Array, float]:
    """Weights, and a threshold from scores of trials that the weights had not seen."""
    fit, unseen = detectors.DETECTORS[detector], np.empty(len(outcomes.missed))
    for train, test in outcomes.folds():
        unseen[test] = detectors.score(outcomes.data[test], fit(outcomes[train], ch_names))
    return fit(outcomes, ch_names), outcomes.best_threshold(unseen)


def _cross_validate(detector: str, outcomes: Outcomes, ch_names: Sequence[str]) -> _CrossValidation:
    """Repeat the whole training, threshold included, without the trials that it is scored on."""
    scores, thresholds = np.empty((2, len(outcomes.missed)))
    for train, test in outcomes.folds():
        weights, thresholds[test] = _train(detector, outcomes[train], ch_names)
        scores[test] = detectors.score(outcomes.data[test], weights)
    higher = scores[outcomes.missed].mean() > scores[~outcomes.missed].mean()
    p = p_value(float(r_squared(scores, outcomes.missed)), len(scores))
    tally = outcomes.tally(scores > thresholds)
    return _CrossValidation(detector, tally, bool(higher) and p < SIGNIFICANCE)
