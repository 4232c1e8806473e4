"""The last seconds of EEG, and what the console works out from them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import signal

from bci_core.arrays import Array
from bci_core.dsp import quality
from bci_core.streams.acquisition import Acquisition
from bci_core.streams.description import Description

SECONDS = 8.0
BAND = (1.0, 40.0)
"""Hertz. Only the traces are filtered; quality and spectra are those of the raw samples."""
_SETTLING = 2.0
_DRAWN_RATE = 125.0
_JUDGED_SECONDS = 3.0


@dataclass(frozen=True)
class Snapshot:
    description: Description
    times: Array
    """Seconds before now, so negative."""
    samples: Array

    @classmethod
    def take(cls, acquisition: Acquisition, now: float) -> Snapshot | None:
        """None until there is a second of EEG."""
        times, samples = acquisition.eeg(now - SECONDS - _SETTLING, np.inf)
        description = acquisition.source.description
        return cls(description, times - now, samples) if len(times) > description.sfreq else None

    def traces(self, channels: list[int]) -> tuple[Array, Array]:
        """These channels in `BAND`, at no more points than a screen can show. Losses stay NaN."""
        sfreq, samples = self.description.sfreq, self.samples[:, channels]
        lost = ~np.isfinite(samples)
        steps = np.diff(samples, axis=0, prepend=samples[:1])
        steps[~np.isfinite(steps)] = 0.0
        band = (BAND[0], min(BAND[1], 0.45 * sfreq))
        sections = signal.butter(3, band, "bandpass", fs=sfreq, output="sos")
        filtered = signal.sosfilt(sections, steps.cumsum(axis=0), axis=0)
        filtered[lost] = np.nan
        every = max(1, int(sfreq / _DRAWN_RATE))
        return self.times[::every], filtered[::every]

    def qualities(self) -> dict[str, quality.Quality]:
        """For each EEG channel, by name."""
        names = [self.description.ch_names[index] for index in self.description.eeg]
        return dict(zip(names, quality.assess(self._judged(), self.description.sfreq), strict=True))

    def spectra(self) -> tuple[Array, Array]:
        """Frequencies, and each EEG channel's power in dB re 1 µV²/Hz."""
        frequencies, power = quality.spectrum(self._judged(), self.description.sfreq)
        return frequencies, 10 * np.log10(np.maximum(power, 1e-6))

    def _judged(self) -> Array:
        count = round(_JUDGED_SECONDS * self.description.sfreq)
        return self.samples[-count:, self.description.eeg]
