"""Synthetic EEG: 1/f noise, mains hum, and rhythms that weaken under imagined movement."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.signal import lfilter

from bci_core.arrays import Array
from bci_core.classes import REST
from bci_core.simulation.head import Head

CAP: tuple[str, ...] = (
    *("Fpz", "F3", "Fz", "F4", "FC3", "FCz", "FC4", "C3", "Cz", "C4"),
    *("CP3", "CPz", "CP4", "P3", "Pz", "P4", "EOG1", "EOG2", "EOG3"),
)
SFREQ = 250.0
MAINS = 50.0

# The right hand's area (under C3), the feet's, the left hand's, and the parietal cortex.
_AREAS = ((-2.0, 0.0), (0.0, 0.0), (2.0, 0.0), (0.0, -2.5))
_RHYTHMS = ((11.0, 9.0), (20.0, 5.0))  # mu and beta: hertz, microvolts
# The share of each area's amplitude that is gained or lost at full skill.
_RESPONSES = {
    "left": (0.0, 0.0, -0.8, 0.0),
    "right": (-0.8, 0.0, 0.0, 0.0),
    "foot": (0.1, -0.8, 0.1, 0.0),
    "tongue": (0.5, 0.0, 0.5, 0.0),
    "arithmetic": (0.0, 0.0, 0.0, -0.6),
    REST: (0.0, 0.0, 0.0, 0.0),
}
_RESPONSE_TIME = 0.2
_NOISE_TIME_CONSTANTS = (0.5, 0.05, 0.005)  # Equal parts of these add up to about 1/f.


def cap_of(n_channels: int | None) -> tuple[str, ...]:
    """The usual cap, or one of this size: C3, Cz and C4 first, and at last numbered electrodes."""
    if n_channels is None:
        return CAP
    names = dict.fromkeys(["C3", "Cz", "C4", *CAP, *(f"E{n}" for n in range(1, n_channels))])
    return tuple(names)[:n_channels]


@cache
def _response_to(intent: str) -> Array:
    """For each rhythm and area. Any other class has a pattern of its own, drawn from its name."""
    if intent in _RESPONSES:
        return np.tile(_RESPONSES[intent], len(_RHYTHMS))
    rng = np.random.default_rng(zlib.crc32(intent.encode(errors="replace")))
    motor = rng.permutation([-0.8, -0.7, -0.4, 0.0, 0.3, 0.6]).reshape(len(_RHYTHMS), -1)
    return np.pad(motor, ((0, 0), (0, 1))).ravel()


class SmoothNoise:
    """Gaussian noise of unit variance that forgets its past within `time_constant` seconds."""

    def __init__(
        self, n_sources: int, time_constant: float, sfreq: float, rng: np.random.Generator
    ) -> None:
        self._rng, self._kept = rng, np.exp(-1 / (time_constant * sfreq))
        self._state = self._kept * rng.standard_normal((1, n_sources))

    def take(self, n_samples: int) -> Array:
        white = self._rng.standard_normal((n_samples, self._state.shape[1]))
        gain = np.sqrt(1 - self._kept**2)
        noise, self._state = lfilter([gain], [1, -self._kept], white, axis=0, zi=self._state)
        return noise


class SyntheticHead(Head):
    """Every seed has the same anatomy, so a model from one run fits the next."""

    origin = "synthetic"
    reaction_time = 0.3

    def __init__(
        self,
        rng: np.random.Generator,
        skill: float,
        ch_names: Sequence[str] = CAP,
        sfreq: float = SFREQ,
    ) -> None:
        super().__init__(ch_names, sfreq, rng)
        self._skill = skill
        self._rhythm_gains = np.array([self.around(area, 0.9) for area in _AREAS] * len(_RHYTHMS))
        sources = np.array([self.around(tuple(place), 1.3) for place in self.places])
        self._noise_gains = sources / np.linalg.norm(sources, axis=0)
        self._noises = [SmoothNoise(len(sources), tau, sfreq, rng) for tau in _NOISE_TIME_CONSTANTS]
        n_rhythms = len(_RHYTHMS) * len(_AREAS)
        self._waxing = SmoothNoise(n_rhythms, 0.5, sfreq, rng)
        self._wander = SmoothNoise(n_rhythms, 0.2, sfreq, rng)
        self._phases = rng.uniform(0, 2 * np.pi, n_rhythms)
        self._response = np.zeros(n_rhythms)
        self._n_made = 0
        self._ahead = np.zeros((0, n_rhythms + len(ch_names)))

    def _brain(self, n_samples: int, intent: str | None) -> Array:
        while len(self._ahead) < n_samples:
            self._ahead = np.concatenate([self._ahead, self._resting_block()])
        resting, self._ahead = self._ahead[:n_samples], self._ahead[n_samples:]
        goal = self._skill * _response_to(intent or REST)
        left_to_go = np.exp(-np.arange(1, n_samples + 1) / (_RESPONSE_TIME * self.sfreq))
        response = goal + np.outer(left_to_go, self._response - goal)
        self._response = response[-1]
        rhythms, background = resting[:, : len(goal)], resting[:, len(goal) :]
        return background + (rhythms * (1 + response)) @ self._rhythm_gains

    def _resting_block(self, n_samples: int = 256) -> Array:
        """Each area's rhythms, then each channel's background. Blocks make small chunks cheap."""
        hertz, microvolts = np.repeat(_RHYTHMS, len(_AREAS), axis=0).T
        wandering = hertz * (1 + 0.05 * self._wander.take(n_samples))
        phases = self._phases + 2 * np.pi * np.cumsum(wandering, axis=0) / self.sfreq
        self._phases = phases[-1] % (2 * np.pi)
        waves = microvolts * np.exp(0.22 * self._waxing.take(n_samples)) * np.sin(phases)

        background = 4.0 * sum(noise.take(n_samples) for noise in self._noises) @ self._noise_gains
        background += self.rng.standard_normal(background.shape)
        if self.sfreq > 2 * MAINS:
            seconds = (self._n_made + np.arange(n_samples)) / self.sfreq
            background += 2.0 * np.sin(2 * np.pi * MAINS * seconds)[:, None]
        self._n_made += n_samples
        return np.hstack([waves, background])
