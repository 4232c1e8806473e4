"""Autoregressive models by Burg's method, which resolves a rhythm in a fifth of a second.

Time is the first axis. Any further axes (channels, windows) are fitted at once, each on its own.
"""

from __future__ import annotations

import numpy as np

from bci_core.arrays import Array


def burg(samples: Array, order: int) -> tuple[Array, Array]:
    """Fit x[t] + a1 x[t-1] + ... + ap x[t-p] = e[t] to samples (n_samples, ...) of zero mean.

    Returns the inverse filter (1, a1, ..., ap), shaped (order + 1, ...), and the variance of e.
    Convolving the samples with the inverse filter leaves e. A silent channel has variance 0.
    """
    if not 0 < order < len(samples):
        raise ValueError(f"{len(samples)} samples cannot give a model of order {order}")
    forward = backward = np.asarray(samples, dtype=float)
    inverse = np.zeros((order + 1, *forward.shape[1:]))
    inverse[0] = 1.0
    variance = _dot(forward, forward) / len(forward)
    for lag in range(1, order + 1):
        forward, backward = forward[1:], backward[:-1]
        energy = _dot(forward, forward) + _dot(backward, backward)
        reflection = -2 * _dot(forward, backward) / np.maximum(energy, np.finfo(float).tiny)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        inverse[: lag + 1] += reflection * inverse[lag::-1]
        variance = variance * np.maximum(1 - reflection**2, 0.0)
    return inverse, variance


def spectrum(samples: Array, order: int, sfreq: float, freqs: Array) -> Array:
    """The one-sided power density in µV²/Hz at `freqs`, shaped (n_freqs, ...).

    P(f) = 2 variance / (sfreq |sum_k a_k exp(-2 pi i f k / sfreq)|²), after removing the mean.
    """
    inverse, variance = burg(samples - samples.mean(axis=0), order)
    delays = np.exp(-2j * np.pi * np.outer(freqs, np.arange(order + 1)) / sfreq)
    response = np.abs(np.tensordot(delays, inverse, axes=1)) ** 2
    return 2 * variance / (sfreq * np.maximum(response, np.finfo(float).tiny))


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("t...,t...->...", first, second)
