"""Two linear detectors of the error potential in a single trial.

Both see each channel's mean in twenty bins of 40 ms, less its straight line. Fitting gives
weights (n_bins, n_channels); a trial's score is the sum of the bins times the weights.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from bci_core.arrays import Array
from bci_core.decoding.veto.outcomes import Outcomes

WINDOW = (-0.2, 0.6)
"""Seconds from the moment at which the person sees the outcome."""
N_BINS = 20
PEAK_BIN = 9  # 160-200 ms
RESPONSE_BINS = slice(7, 16)  # 80-440 ms, which leaves room for a late potential or a slow screen

VERTEX = "Cz"
EYE_SITES = ("Fpz", "Fp1", "Fp2", "AFz")
"""Where a blink is largest, best first."""
SITES = ("F3", "Fz", "F4", "FCz", "C3", VERTEX, "C4", "CPz", "P3", "Pz", "P4")

Detector = Callable[[Outcomes, Sequence[str]], Array]


def eye_site(ch_names: Sequence[str]) -> str | None:
    return next((name for name in EYE_SITES if name in ch_names), None)


def binned(epoch: Array) -> Array:
    """Samples (n_samples, n_channels) that span `WINDOW`, as (N_BINS, n_channels)."""
    edges = np.linspace(0, len(epoch), N_BINS + 1).round().astype(int)
    means = np.add.reduceat(epoch, edges[:-1]) / np.diff(edges)[:, None]
    line = np.vander(edges[:-1] + edges[1:], 2)
    return means - line @ np.linalg.pinv(line) @ means


def score(bins: Array, weights: Array) -> Array:
    return np.tensordot(bins, weights, axes=2)


def amplitude(outcomes: Outcomes, ch_names: Sequence[str]) -> Array:
    """Schalk et al. 2000: the mean at Cz from 160 to 200 ms, less the eyes' share in it."""
    weights = np.zeros(outcomes.data.shape[1:])
    vertex = ch_names.index(VERTEX)
    weights[PEAK_BIN, vertex] = 1.0
    if site := eye_site(ch_names):
        eye = ch_names.index(site)
        blinks, at_vertex = outcomes.data[..., eye].reshape(-1, 1), outcomes.data[..., vertex]
        weights[PEAK_BIN, eye] = -np.linalg.lstsq(blinks, at_vertex.ravel(), rcond=None)[0][0]
    return weights


def shrinkage_lda(outcomes: Outcomes, ch_names: Sequence[str]) -> Array:
    """A discriminant over all the sites and the bins of the response."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    response = outcomes.data[:, RESPONSE_BINS]
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    lda.fit(response.reshape(len(response), -1), outcomes.missed)
    weights = np.zeros(outcomes.data.shape[1:])
    weights[RESPONSE_BINS] = lda.coef_.reshape(response.shape[1:])
    # A threshold found with one fit is used with another, so all fits share one scale.
    return weights / (score(outcomes.data, weights).std() or 1.0)


DETECTORS: dict[str, Detector] = {"amplitude": amplitude, "lda": shrinkage_lda}
