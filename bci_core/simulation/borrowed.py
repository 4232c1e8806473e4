"""Borrowed EEG: the simulated participant answers with a real person's unseen trials."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bci_core.arrays import Array
from bci_core.classes import REST, in_order
from bci_core.errors import UserError
from bci_core.recording import BORROWED, Recording
from bci_core.simulation.head import Head

USUAL_TRIAL = 4.0
AFTERMATH = 1.5
"""Seconds at the start of a real rest in which the imagery before it still shows."""


class RealTrial(NamedTuple):
    samples: Array
    fingerprint: str


@dataclass(frozen=True)
class TrialBank:
    """Real trials by class, each from its cue to the end of its imagery."""

    trials: dict[str, list[RealTrial]]
    ch_names: tuple[str, ...]
    sfreq: float

    @classmethod
    def collect(cls, recordings: Sequence[Recording], seen: Collection[str] = ()) -> TrialBank:
        """Gather the whole trials, except those whose fingerprints a model has `seen`."""
        first = recordings[0]
        trials: dict[str, list[RealTrial]] = {}
        for recording in recordings:
            if (recording.ch_names, recording.sfreq) != (first.ch_names, first.sfreq):
                raise UserError(
                    f"{recording.name} and {first.name} differ in channels or rate. "
                    "Borrow from recordings of one set-up."
                )
            for cue in recording.cues:
                samples = recording.data[recording.span(cue, 0, cue.duration or USUAL_TRIAL)]
                whole = len(samples) >= first.sfreq and np.isfinite(samples).all()
                if whole and (fingerprint := recording.fingerprint(cue)) not in seen:
                    trial = RealTrial(samples - samples.mean(axis=0), fingerprint)
                    trials.setdefault(cue.label, []).append(trial)
        if len(trials) < 2:
            raise UserError(
                f"{first.name} has no trials of two classes that the model was not fitted on. "
                "Borrow from another recording; if its events need names, give --events."
            )
        return cls(trials, first.ch_names, first.sfreq)

    @property
    def classes(self) -> tuple[str, ...]:
        """Rest comes last, so that a task takes it as a class only for want of others."""
        return tuple(sorted(in_order(self.trials), key=lambda name: name == REST))

    def half(self, which: int) -> TrialBank:
        """The earlier (0) or the later (1) half of each class's trials."""
        if any(len(trials) < 2 for trials in self.trials.values()):
            raise UserError("There are too few trials to borrow. Give a longer recording.")
        halves = {
            label: trials[len(trials) // 2 :] if which else trials[: len(trials) // 2]
            for label, trials in self.trials.items()
        }
        return TrialBank(halves, self.ch_names, self.sfreq)


class BorrowedHead(Head):
    """Each new intent starts a real trial. A trial returns only when its class has run out.

    With no intent it plays the person's real rest, if the recordings have any.
    """

    origin = "borrowed"
    reaction_time = 0.0  # The real person's is in the trial.

    def __init__(self, rng: np.random.Generator, bank: TrialBank) -> None:
        super().__init__(bank.ch_names, bank.sfreq, rng)
        self._bank = bank
        self._unplayed: dict[str, list[int]] = {label: [] for label in bank.trials}
        self._playing = np.zeros((0, len(bank.ch_names)))
        self._after_imagery = False

    def _begin(self, label: str | None) -> None:
        self._playing = self._playing[:0]

    def _brain(self, n_samples: int, intent: str | None) -> Array:
        while len(self._playing) < n_samples:
            known = intent is not None and intent in self._bank.trials
            following = self._next_trial(intent) if intent and known else self._rest()
            self._after_imagery = known and intent != REST
            self._playing = np.concatenate([self._playing, following])
        samples, self._playing = self._playing[:n_samples], self._playing[n_samples:]
        return samples

    def _next_trial(self, label: str) -> Array:
        trials, unplayed = self._bank.trials[label], self._unplayed[label]
        if not unplayed:
            unplayed.extend(self.rng.permutation(len(trials)))
        trial = trials[unplayed.pop()]
        self.notes.append(BORROWED + trial.fingerprint)
        return trial.samples

    def _rest(self) -> Array:
        if REST not in self._bank.trials:
            return self._filler()
        samples = self._next_trial(REST)
        skipped = min(round(AFTERMATH * self.sfreq), len(samples) // 2)
        return samples if self._after_imagery else samples[skipped:]

    def _filler(self) -> Array:
        """Equal parts of every class, with random phases: like this person's EEG, but no class."""
        classes = self._bank.trials.values()
        parts = [trials[self.rng.integers(len(trials))].samples for trials in classes]
        n_samples = min(map(len, parts))
        spectra = np.fft.rfft([part[:n_samples] for part in parts], axis=1)
        spectra *= np.exp(2j * np.pi * self.rng.random((*spectra.shape[:2], 1)))
        return np.fft.irfft(spectra.sum(axis=0), n_samples, axis=0) / np.sqrt(len(parts))
