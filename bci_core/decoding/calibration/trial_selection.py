"""Which trials a decoder learns from, and how they are timed."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Sequence

import numpy as np

from bci_core.decoding.decoders.training_set import TrainingSet, Trial, timing
from bci_core.decoding.preprocessing import Preprocessed
from bci_core.dsp.channels import listing
from bci_core.errors import DataWarning, UserError
from bci_core.recording import Recording

LEAST_TRIALS = 4
FAINTEST = 0.01


def training_set(
    recordings: Sequence[Recording],
    prepared: Sequence[Preprocessed],
    names: tuple[str, ...],
    classes: tuple[str, ...],
) -> TrainingSet:
    """The first montage's signals, and the trials of these classes that are mostly clean."""
    signals = tuple(own.signals[0] for own in prepared)
    clean = tuple(own.usable & ~own.artifact for own in prepared)
    if max(np.ptp(own) for own in signals) < FAINTEST:
        raise UserError(
            f"The EEG of {recordings[0].name} never reaches {FAINTEST:g} µV, so its unit is "
            "probably wrong (volts?). Correct the unit where it is recorded or exported."
        )
    trials, seconds = _trials(recordings, classes), timing(recordings, classes)
    sfreq = recordings[0].sfreq
    return _with_clean_trials(TrainingSet(signals, clean, names, sfreq, classes, trials, *seconds))


def _trials(recordings: Sequence[Recording], classes: tuple[str, ...]) -> tuple[Trial, ...]:
    return tuple(
        Trial(index, round(cue.onset * recording.sfreq), classes.index(cue.label))
        for index, recording in enumerate(recordings)
        for cue in sorted(recording.cues, key=lambda cue: cue.onset)
        if cue.label in classes
    )


def _with_clean_trials(data: TrainingSet) -> TrainingSet:
    window = data.window_from(1.25)
    needed = max(1.0, 0.5 * (window[1] - window[0]) * data.sfreq / data.step)
    kept = [i for i, trial in enumerate(data.trials) if len(data.rows(trial, window)) >= needed]
    counts = Counter(data.trials[index].label for index in kept)
    n_spoilt = len(data.trials) - len(kept)
    spoilt = f"{n_spoilt} of {len(data.trials)} trials are left out for faults or muscle activity. "
    for label, name in enumerate(data.classes):
        if counts[label] < LEAST_TRIALS:
            raise UserError(
                f"There are {counts[label]} usable trials of '{name}', and calibration needs "
                f"{LEAST_TRIALS} of each class; 30 are usual. {spoilt if n_spoilt else ''}"
                f"The classes are {listing(data.classes)}. Record more trials, or choose other "
                "classes (--classes)."
            )
    if n_spoilt:
        warnings.warn(spoilt.strip(), DataWarning, stacklevel=3)
    return data.subset(kept)
