"""Recordings of hits and misses in which an error potential of a known strength is planted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from bci_core.analysis.error_potential import ErrorPotential
from bci_core.arrays import Array
from bci_core.decoding.veto.outcomes import HIT, MISS
from bci_core.recording import Event, Recording
from bci_core.simulation import error_response
from bci_core.simulation.head import Head
from bci_core.simulation.practice import record
from bci_core.simulation.synthetic import SyntheticHead
from bci_core.storage.recordings import read_recording

SITES = ("Fpz", "F3", "Fz", "F4", "FCz", "C3", "Cz", "C4", "CPz", "P3", "Pz", "P4")


class _Silent(Head):
    def _brain(self, n_samples: int, intent: str | None) -> Array:
        return np.zeros((n_samples, len(self.ch_names)))


def synthetic_trials(n_trials: int, accuracy: float, seed: int) -> Recording:
    """Outcomes 4 s apart in synthetic EEG. Most are followed by a blink, none by a potential."""
    rng = np.random.default_rng(seed)
    head, events = SyntheticHead(rng, 0, SITES, 128.0), _outcomes(n_trials, 4.0, accuracy, rng)
    recording = record(head, events, 4.0 * (n_trials + 1))
    return _with_waves(recording, events, partial(error_response.respond, missed=False), seed)


def real_trials(data_dir: Path, accuracy: float, seed: int) -> Recording:
    """Made-up outcomes, about a second apart, in the 18 minutes of eegmmidb with its own blinks."""
    runs = [read_recording(path) for path in sorted((data_dir / "eegmmidb").glob("S001*.edf"))]
    n_trials = int((sum(run.duration for run in runs) - 5) / 1.05)
    events = _outcomes(n_trials, 1.05, accuracy, np.random.default_rng(seed))
    data = np.concatenate([only(run, *SITES).data for run in runs])
    return replace(only(runs[0], *SITES), data=data, events=tuple(events))


def plant(recording: Recording, r2: float, seed: int) -> Recording:
    """Add the simulated participant's wave after each miss, as high as gives this r² on average."""

    def with_wave(recording: Recording, microvolts: float) -> Recording:
        misses = [event for event in recording.events if event.name == MISS]
        play = partial(error_response.play_potential, microvolts=microvolts)
        return _with_waves(recording, misses, play, seed)

    midline = only(recording, "Fpz", "Cz")
    noise, probe = (ErrorPotential.of(one).amplitudes for one in (midline, with_wave(midline, 1)))
    surviving = (probe.data - noise.data)[noise.missed].mean()
    separation = noise.data.std() * np.sqrt(r2 / (1 - r2) / noise.missed.var())
    return with_wave(recording, separation / surviving)


def only(recording: Recording, *ch_names: str) -> Recording:
    picks = [recording.ch_names.index(name) for name in ch_names]
    ch_types = tuple(recording.ch_types[pick] for pick in picks)
    return replace(recording, data=recording.data[:, picks], ch_names=ch_names, ch_types=ch_types)


def _outcomes(n: int, interval: float, accuracy: float, rng: np.random.Generator) -> list[Event]:
    missed = rng.permutation(n) >= accuracy * n
    onsets = 1 + interval * np.arange(n) + rng.uniform(0, 0.2, n)
    return [Event(onset, MISS if miss else HIT) for onset, miss in zip(onsets, missed, strict=True)]


def _with_waves(
    recording: Recording, events: list[Event], play: Callable[..., None], seed: int
) -> Recording:
    head = _Silent(recording.ch_names, recording.sfreq, np.random.default_rng([seed, 1]))
    data, times = recording.data.copy(), np.arange(recording.n_samples) / recording.sfreq
    for event in events:
        play(head, at=event.onset)
        after = recording.span(event, 0, 1)
        data[after] += head.generate(times[after])
    return replace(recording, data=data)
