"""What the simulated participant's EEG does on seeing a selection's outcome."""

from __future__ import annotations

import numpy as np

from bci_core.simulation.head import Head

LATENCY = 0.18
JITTER = 0.015
WIDTH = 0.035
"""The wave is a Gaussian with this standard deviation, in seconds."""
MICROVOLTS = 10.6
"""In synthetic EEG this gives an r² near 0.12, the best of the four people in the paper."""
BLINK_CHANCE = 0.7
"""People put blinks off until a trial ends. In Schalk et al. 2000, most trials had one."""


def respond(head: Head, missed: bool, at: float) -> None:
    """The error potential after a miss, and often a blink after either outcome."""
    if missed:
        play_potential(head, at)
    if head.rng.random() < BLINK_CHANCE:
        head.blink(at + head.rng.uniform(0.05, 0.55))


def play_potential(head: Head, at: float, microvolts: float = MICROVOLTS) -> None:
    """A positive wave at the vertex, about 180 ms after `at`."""
    times = np.arange(round(0.4 * head.sfreq)) / head.sfreq
    peak = head.rng.normal(LATENCY, JITTER)
    head.play("vertex", microvolts * np.exp(-0.5 * ((times - peak) / WIDTH) ** 2), at)
