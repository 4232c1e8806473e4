"""Detecting muscle activity by inverse filtering (Scherer et al. 2007, section 2.1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bci_core.arrays import Array
from bci_core.dsp.autoregressive import burg
from bci_core.dsp.filters import FilterBank, Hold, MovingAverage

ORDER = 10
FACTOR = 5.0
RMS_SECONDS = 0.25
QUIET_SECONDS = 1.0


@dataclass(frozen=True, eq=False)
class EmgModel:
    """How well resting EEG predicts itself. Muscle activity is not predicted, and stands out."""

    channels: tuple[str, ...]
    high_pass: Array
    """Takes out electrode drift, which an autoregressive model would spend its poles on."""
    inverse: Array
    """(ORDER + 1, n_channels): each channel's inverse filter."""
    threshold: Array
    """For each channel, the RMS of the residual that counts as muscle activity."""

    @classmethod
    def fit(
        cls, rest: Array, channels: tuple[str, ...], sfreq: float, factor: float = FACTOR
    ) -> EmgModel:
        from scipy.signal import butter

        high_pass = butter(2, 1.0, "highpass", fs=sfreq, output="sos")[None]
        steady = FilterBank(high_pass, len(channels)).process(rest - rest[0])[0][round(sfreq) :]
        inverse, variance = burg(steady, ORDER)
        return cls(channels, high_pass, inverse, factor * np.sqrt(variance))


class EmgDetector:
    """Flags from when any channel passes its threshold until all were quiet for a second."""

    def __init__(self, model: EmgModel, sfreq: float) -> None:
        n_channels = len(model.channels)
        self._inverse = model.inverse
        self._limit = model.threshold**2
        self._high_pass = FilterBank(model.high_pass, n_channels)
        self._recent = np.zeros((len(model.inverse) - 1, n_channels))
        self._power = MovingAverage(max(1, round(RMS_SECONDS * sfreq)), n_channels)
        self._hold = Hold(round(QUIET_SECONDS * sfreq))

    def residual(self, samples: Array) -> Array:
        """What the resting model fails to predict. It advances the detector, as `process` does."""
        joined = np.concatenate([self._recent, self._high_pass.process(samples)[0]])
        self._recent = joined[len(samples) :]
        # NumPy's sliding_window_view, without checks that take longer than the filtering.
        shape, strides = (len(self._inverse), *samples.shape), (joined.strides[0], *joined.strides)
        lagged = np.ndarray(shape, joined.dtype, joined, strides=strides)
        return np.einsum("ltc,lc->tc", lagged, self._inverse[::-1])

    def process(self, samples: Array) -> Array:
        power = self._power.process(np.square(self.residual(samples)))
        return self._hold.process((power > self._limit).max(axis=1))
