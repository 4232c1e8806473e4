"""What the simulated participant's EEG does on seeing a selection's outcome."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bci_core.simulation.head import Head


class Peak(NamedTuple):
    """A Gaussian bump: its time and standard deviation in seconds, and its relative height."""

    latency: float
    width: float
    height: float


Wave = tuple[Peak, ...]
PAPERS_WAVE = (Peak(0.18, 0.035, 1.0), Peak(0.4, 0.07, -0.3))
"""Positive at about 180 ms, as in Schalk et al. 2000, and a shallow trough after it."""
LATE_WAVE = (Peak(0.25, 0.025, -0.4), Peak(0.32, 0.03, 1.0), Peak(0.5, 0.07, -0.8))
"""Negative, positive and negative again, as recorded from people who watch a machine err."""
MICROVOLTS = 10.6
"""In synthetic EEG this gives an r² near 0.1, about the best of the four people in the paper."""

# Standard deviations from one trial to the next: in seconds, or of a logarithm.
JITTER = 0.025
PEAK_JITTER = 0.01
SIZE_SPREAD = 0.35
SHAPE_SPREAD = 0.2
UNNOTICED = 0.1
"""The share of misses that bring no wave at all."""
BLINK_CHANCE = 0.7
"""People put blinks off until a trial ends. In Schalk et al. 2000, most trials had one."""


def respond(head: Head, missed: bool, at: float) -> None:
    """The error potential after a miss, and often a blink after either outcome."""
    if missed:
        play_potential(head, at)
    if head.rng.random() < BLINK_CHANCE:
        head.blink(at + head.rng.uniform(0.05, 0.55))


def play_potential(
    head: Head, at: float, microvolts: float = MICROVOLTS, wave: Wave = PAPERS_WAVE
) -> None:
    """A wave at the vertex, whose size, latency and shape differ from each trial to the next."""
    rng, times = head.rng, np.arange(round(0.9 * head.sfreq))[:, None] / head.sfreq
    latencies, widths, heights = np.transpose(wave)
    latencies = latencies + rng.normal(0, JITTER) + rng.normal(0, PEAK_JITTER, len(wave))
    widths, heights = (x * rng.lognormal(0, SHAPE_SPREAD, len(wave)) for x in (widths, heights))
    size = microvolts * rng.lognormal(0, SIZE_SPREAD) * (rng.random() >= UNNOTICED)
    head.play("vertex", size * np.exp(-0.5 * ((times - latencies) / widths) ** 2) @ heights, at)
