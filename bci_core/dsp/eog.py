"""Removing eye movements by regression on the EOG (Scherer et al. 2007, equations 2-4)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_core.arrays import Array
from bci_core.dsp.filters import FilterBank, butterworth
from bci_core.dsp.montage import Montage

EYE_BAND = (0.1, 8.0)
"""Weights are fitted without electrode drift, rhythms and hum, which are not the eyes' doing."""
_LARGEST = 0.995
"""The quantile of the EOG's size from which on a sample counts fully."""


def eye_montage(electrodes: Sequence[str]) -> Montage:
    """Two bipolar channels from three electrodes. Any other number is used as recorded."""
    if len(electrodes) != 3:
        return Montage.of({name: {name: 1.0} for name in electrodes})
    first, *others = electrodes
    return Montage.of({f"{first}-{other}": {first: 1.0, other: -1.0} for other in others})


@dataclass(frozen=True, eq=False)
class EogRegression:
    """S = Y - N b: the EEG channels Y, less their share b (n_eog, n_targets) of the EOG N."""

    eyes: Montage
    targets: tuple[str, ...]
    weights: Array

    @classmethod
    def fit(
        cls,
        samples: Array,
        ch_names: tuple[str, ...],
        sfreq: float,
        electrodes: Sequence[str],
        rows: Array | slice = slice(None),
    ) -> EogRegression:
        """b = (N'WN)^-1 N'WY over the rows with eye movements, for all but the EOG's channels."""
        eyes = eye_montage(electrodes)
        targets = tuple(name for name in ch_names if name not in electrodes)
        band = EYE_BAND[0], min(EYE_BAND[1], 0.45 * sfreq)
        band_pass = FilterBank(butterworth([band], sfreq, order=2), len(ch_names))
        steady = band_pass.process(samples - samples[0])[0][rows]
        eeg = steady[:, [ch_names.index(name) for name in targets]]
        eog = steady @ eyes.matrix(ch_names)
        moving = _moving(eog)[:, None]
        return cls(eyes, targets, np.linalg.lstsq(eog * moving, eeg * moving, rcond=1e-6)[0])

    def matrix(self, ch_names: Sequence[str]) -> Array:
        """`samples @ matrix` is the corrected copy of samples with these channels."""
        shares = np.zeros((len(self.eyes.outputs), len(ch_names)))
        shares[:, [ch_names.index(name) for name in self.targets]] = self.weights
        return np.eye(len(ch_names)) - self.eyes.matrix(ch_names) @ shares


def _moving(eog: Array) -> Array:
    """How much each sample counts, from 0 to 1: the square root of W.

    While the eyes are still, their electrodes record the brain. A plain fit learns to predict the
    EEG from that, with weights that are too large for a blink.
    """
    usual = np.median(np.abs(eog), axis=0)
    size = (np.abs(eog) / np.where(usual > 0, usual, np.inf)).max(axis=1)
    return np.minimum(size / (np.quantile(size, _LARGEST) or 1.0), 1.0) ** 2
