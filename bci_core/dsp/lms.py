"""Adaptive interference cancelling by normalised least mean squares (Stearns and David 1988)."""

from __future__ import annotations

import numpy as np

from bci_core.arrays import Array


def cancel(
    epochs: Array,
    noise: Array,
    n_delays: int = 20,
    step: float = 0.025,
    forgetting: float = 0.2,
    noise_power: float = 0.5,
) -> Array:
    """Take from epochs (n_trials, n_samples, n_channels) what noise (n_trials, n_samples) predicts.

    With x the noise's newest sample and its delays, each trial starts from weights w = 0:

        e = d - w.x;  P <- r x0² + (1 - r) P;  w <- w + 2 m e x / ((n_delays + 1) P)

    The defaults are the m, r and first P of Schalk et al. 2000, for 128 samples a second.
    """
    n_trials, n_samples, n_channels = epochs.shape
    padded = np.pad(noise, ((0, 0), (n_delays, 0)))
    weights = np.zeros((n_trials, n_delays + 1, n_channels))
    power = np.full((n_trials, 1, 1), noise_power)
    cleaned = np.empty(epochs.shape)
    for now in range(n_samples):
        recent = padded[:, now : now + n_delays + 1, None]
        error = epochs[:, now, None] - recent.transpose(0, 2, 1) @ weights
        power = np.maximum(forgetting * recent[:, -1:] ** 2 + (1 - forgetting) * power, 1e-12)
        weights += 2 * step / ((n_delays + 1) * power) * recent * error
        cleaned[:, now] = error[:, 0]
    return cleaned
