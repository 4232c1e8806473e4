"""Miss minus hit, and what voiding by its amplitude would gain (Schalk et al. 2000)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage, signal

from bci_core.arrays import Array
from bci_core.decoding.measures import Tally, p_value, r_squared
from bci_core.decoding.veto.detectors import VERTEX, eye_site
from bci_core.decoding.veto.outcomes import FEWEST_OF_EACH, Outcomes
from bci_core.dsp import lms
from bci_core.dsp.guard import dead_channels
from bci_core.recording import Recording

SFREQ = 128.0
"""The paper's rate, for which its LMS parameters were chosen."""
EPOCH = (-0.92, 3.08)
TIMES = EPOCH[0] + np.arange(512) / SFREQ
BLINK_WINDOW = (-0.22, 0.58)
BLINK_LIMIT = 50.0
PEAK_WIDTH = 0.04
PAPERS_PEAK = 0.18
_LOW_PASS = 40.0
_KERNEL_REACH = 0.1


class CannotAnalyse(Exception):
    """The message says, for the experimenter, what is missing."""


def between(start: float, stop: float) -> Array:
    """Which of `TIMES` lie in the range."""
    return (start <= TIMES) & (stop >= TIMES)


def around(latency: float) -> Array:
    return between(latency - PEAK_WIDTH / 2, latency + PEAK_WIDTH / 2)


@dataclass(frozen=True, eq=False)
class Average:
    """Hits and misses, kept as sums so that runs and people can be added together."""

    ch_names: tuple[str, ...]
    sums: Array
    """(hit and miss, n_times, n_channels)"""
    n_hits: int
    n_misses: int

    @classmethod
    def of(cls, epochs: Outcomes, ch_names: tuple[str, ...]) -> Average:
        sums = [epochs.data[group].sum(axis=0) for group in (~epochs.missed, epochs.missed)]
        return cls(ch_names, np.array(sums), epochs.n_hits, epochs.n_misses)

    @classmethod
    def join(cls, parts: Sequence[Average]) -> Average:
        """All the trials, at the channels that every part has."""
        shared = tuple(n for n in parts[0].ch_names if all(n in part.ch_names for part in parts))
        sums = [part.sums[..., [part.ch_names.index(name) for name in shared]] for part in parts]
        n_hits, n_misses = sum(p.n_hits for p in parts), sum(p.n_misses for p in parts)
        return cls(shared, np.sum(sums, axis=0), n_hits, n_misses)

    @property
    def is_enough(self) -> bool:
        return min(self.n_hits, self.n_misses) >= FEWEST_OF_EACH

    @property
    def hit(self) -> Array:
        return self.sums[0] / self.n_hits

    @property
    def miss(self) -> Array:
        return self.sums[1] / self.n_misses

    @property
    def difference(self) -> Array:
        """Miss minus hit, (n_times, n_channels)."""
        return self.miss - self.hit

    @property
    def at_vertex(self) -> Array:
        return self.difference[:, self.ch_names.index(VERTEX)]

    @property
    def peak_latency(self) -> float:
        """The middle of the most positive 40 ms at Cz, within 580 ms of the outcome."""
        means = ndimage.uniform_filter1d(self.at_vertex, round(PEAK_WIDTH * SFREQ))
        after = between(0, BLINK_WINDOW[1])
        return float(TIMES[after][means[after].argmax()])

    @property
    def peak_map(self) -> Array:
        """Each channel's mean difference in those 40 ms."""
        return self.difference[around(self.peak_latency)].mean(axis=0)


@dataclass(frozen=True, eq=False)
class ErrorPotential:
    """The paper's two ways of dealing with blinks, and its single-trial measure."""

    cancelled: Average
    """All trials, after LMS cancelling."""
    blink_free: Average
    """Only the trials without a blink, as they were recorded."""
    amplitudes: Outcomes
    """Each trial's mean at Cz from 160 to 200 ms, after cancelling and detrending."""
    eye_peaks: Array
    """Each trial's largest microvolts at Fpz, from -220 to 580 ms."""
    eye_sites: frozenset[str]
    """Fpz, or what stood in for it."""

    @classmethod
    def of(cls, recording: Recording, blink_limit: float = BLINK_LIMIT) -> ErrorPotential:
        channels = zip(recording.ch_names, recording.ch_types, strict=True)
        dead = dead_channels(recording.data)
        names = tuple(n for i, (n, kind) in enumerate(channels) if kind == "eeg" and not dead[i])
        eye = eye_site(names)
        if VERTEX not in names:
            raise CannotAnalyse("There is no working Cz, where the error potential is largest.")
        if eye is None:
            raise CannotAnalyse("There is no working Fpz, which both methods need to see blinks.")
        epochs = Outcomes.cut(
            recording, names, EPOCH, lambda epoch: _resampling(len(epoch), recording.sfreq) @ epoch
        )
        if not len(epochs.missed):
            raise CannotAnalyse("No selection has whole EEG from 0.92 s before to 3.08 s after.")

        # This stands in for the high-pass filter of the paper's amplifier.
        epochs = epochs.with_data(signal.detrend(epochs.data, axis=1))
        eyes = epochs.data[..., names.index(eye)]
        eye_peaks = np.abs(eyes[:, between(*BLINK_WINDOW)]).max(axis=1)
        cancelled = signal.detrend(lms.cancel(epochs.data, eyes), axis=1)
        # The window is fixed beforehand: one placed on the peak that was found would inflate r².
        amplitudes = cancelled[:, around(PAPERS_PEAK), names.index(VERTEX)].mean(axis=1)
        return cls(
            Average.of(epochs.with_data(cancelled), names),
            Average.of(epochs[eye_peaks <= blink_limit], names),
            epochs.with_data(amplitudes),
            eye_peaks,
            frozenset([eye]),
        )

    @classmethod
    def join(cls, parts: Sequence[ErrorPotential]) -> ErrorPotential:
        return cls(
            Average.join([part.cancelled for part in parts]),
            Average.join([part.blink_free for part in parts]),
            Outcomes.join([part.amplitudes for part in parts]),
            np.concatenate([part.eye_peaks for part in parts]),
            frozenset(site for part in parts for site in part.eye_sites),
        )

    @property
    def r2(self) -> float:
        return float(r_squared(self.amplitudes.data, self.amplitudes.missed))

    @property
    def p(self) -> float:
        return p_value(self.r2, len(self.amplitudes.missed))

    def in_sample(self) -> Tally:
        """As in the paper's Table 1: the threshold is chosen on the trials that it is scored on."""
        trials = self.amplitudes
        return trials.tally(trials.data > trials.best_threshold(trials.data))

    def cross_validated(self) -> Tally:
        """Each trial is judged by a threshold that was chosen without it."""
        trials, voided = self.amplitudes, np.empty(len(self.amplitudes.missed), bool)
        for train, test in trials.folds():
            voided[test] = trials.data[test] > trials[train].best_threshold(trials.data[train])
        return trials.tally(voided)


@cache
def _resampling(n_samples: int, sfreq: float) -> Array:
    """Weights from an epoch's samples to `TIMES`: a Hann-windowed sinc, which also removes hum."""
    lags = TIMES[:, None] - (round(EPOCH[0] * sfreq) + np.arange(n_samples)) / sfreq
    window = np.cos(np.pi / 2 * np.clip(lags / _KERNEL_REACH, -1, 1)) ** 2
    weights = np.sinc(min(2 * _LOW_PASS, sfreq) * lags) * window
    return weights / weights.sum(axis=1, keepdims=True)
