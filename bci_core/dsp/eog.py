"""Removing eye movements by regression on the EOG (Scherer et al. 2007, equations 2-4)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_core.arrays import Array
from bci_core.dsp.filters import FilterBank, butterworth
from bci_core.dsp.montage import Montage

EYE_BAND = (1.0, 6.0)
"""Weights are fitted where the eyes dominate: drift lies below, and the brain's rhythms above."""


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
        """b = (N'N)^-1 N'Y over the rows with eye movements, for all but the EOG's channels."""
        eyes = eye_montage(electrodes)
        targets = tuple(name for name in ch_names if name not in electrodes)
        band_pass = FilterBank(butterworth([EYE_BAND], sfreq, order=2), len(ch_names))
        slow = band_pass.process(samples - samples[0])[0][rows]
        eeg = slow[:, [ch_names.index(name) for name in targets]]
        return cls(eyes, targets, np.linalg.lstsq(slow @ eyes.matrix(ch_names), eeg, rcond=1e-6)[0])

    def matrix(self, ch_names: Sequence[str]) -> Array:
        """`samples @ matrix` is the corrected copy of samples with these channels."""
        shares = np.zeros((len(self.eyes.outputs), len(ch_names)))
        shares[:, [ch_names.index(name) for name in self.targets]] = self.weights
        return np.eye(len(ch_names)) - self.eyes.matrix(ch_names) @ shares
