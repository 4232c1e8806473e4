"""Filter-bank covariances in the tangent space, re-centred on the recent past without labels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bci_core.arrays import Array
from bci_core.decoding.decoders import adaptive_fit
from bci_core.decoding.decoders.adaptive_drift import Drift, Readout
from bci_core.decoding.decoders.interface import Decoder, Scorer, most_likely
from bci_core.decoding.decoders.lda import band_names
from bci_core.decoding.decoders.training_set import TrainingSet
from bci_core.decoding.readings import Decision
from bci_core.dsp.covariance import SlidingCovariance, tangent_vectors
from bci_core.dsp.filters import Band, butterworth

BANDS = ((6, 10), (8, 12), (10, 14), (12, 16), (16, 20), (20, 24), (24, 30))
UPDATES_A_SECOND = 10


@dataclass(frozen=True, eq=False)
class Adaptive(Decoder):
    """Its scores are each class's logit, from the last second, renewed ten times a second."""

    sfreq: float
    bands: tuple[Band, ...]
    sos: Array
    projection: Array
    """(n_signals, n_sources)"""
    whitener: Array
    """(n_bands, n_sources, n_sources): where the tangent space touches."""
    readout: Readout

    montage: ClassVar[str] = "recorded"

    @classmethod
    def fit(cls, data: TrainingSet) -> Adaptive:
        bands = tuple(band for band in BANDS if band[1] < data.sfreq / 2) or BANDS
        sos, window = butterworth(bands, data.sfreq, order=2), data.window_from(1.25)
        projection = adaptive_fit.spatial_filters(data)
        whitener, examples = adaptive_fit.examples(data, sos, projection, window)
        readout = adaptive_fit.readout(examples, len(data.classes), len(bands))
        return cls(data.classes, window, data.sfreq, bands, sos, projection, whitener, readout)

    def start(self) -> Scorer:
        return _Running(self).process

    def decide(self, scores: Array) -> Decision:
        return most_likely(self.classes, adaptive_fit.early_mean(scores).tolist())

    def describe(self) -> dict[str, Any]:
        return {"bands": band_names(self.bands), "sources": self.projection.shape[1]}


class _Running:
    """Collects samples until a hop is full, and holds the scores in between."""

    def __init__(self, decoder: Adaptive) -> None:
        n_sources = decoder.projection.shape[1]
        self._decoder = decoder
        self._hop = max(1, round(decoder.sfreq / UPDATES_A_SECOND))
        self._covariance = SlidingCovariance(decoder.sos, n_sources, self._hop, UPDATES_A_SECOND)
        self._drift = Drift(decoder.readout, self._hop / decoder.sfreq)
        self._waiting = np.zeros((0, n_sources))
        self._scores = np.zeros((1, len(decoder.classes)))

    def process(self, signals: Array, clean: Array) -> Array:
        n_waiting = len(self._waiting)
        sources = np.concatenate([self._waiting, signals @ self._decoder.projection])
        n_ready = len(sources) // self._hop * self._hop
        self._waiting = sources[n_ready:]
        if not n_ready:
            return self._scores.repeat(len(signals), axis=0)
        covariances = self._covariance.process(sources[:n_ready])
        vectors = tangent_vectors(covariances, self._decoder.whitener).reshape(len(covariances), -1)
        # A fault or an artifact stays flagged for the second that a window looks back.
        learnable = clean[self._hop - n_waiting - 1 :: self._hop]
        scores = np.array([self._scores[0], *map(self._drift.update, vectors, learnable)])
        self._scores = scores[-1:]
        return scores[np.arange(n_waiting + 1, len(sources) + 1) // self._hop]
