"""From recordings to a model."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bci_core.classes import in_order
from bci_core.decoding.activations import rest_spans
from bci_core.decoding.decoder import Decoder, decoder_class
from bci_core.decoding.gate_training import ControlData, fit_gate
from bci_core.decoding.model import Model
from bci_core.decoding.preparation import (
    check_rates,
    plan_preprocessing,
    preprocess,
    working_channels,
)
from bci_core.decoding.progress import Progress, silent
from bci_core.decoding.training import Options, TrainingSet, Trial
from bci_core.decoding.validation import cross_validate
from bci_core.dsp.channels import find, listing
from bci_core.dsp.emg import FACTOR
from bci_core.dsp.montage import Montage, make_montage
from bci_core.errors import DataWarning, UserError
from bci_core.recording import BORROWED, Recording

LEAST_TRIALS = 4
USUAL_IMAGERY = 4.0
_MOST_GATE_SIGNALS = 8


def calibrate(
    recordings: Sequence[Recording],
    decoder: str = "lda",
    *,
    classes: Sequence[str] | None = None,
    montage: str = "auto",
    channels: Sequence[str] = (),
    eog: Sequence[str] = (),
    emg_factor: float = FACTOR,
    gate: bool | None = False,
    progress: Progress = silent,
    **options: Any,
) -> Model:
    """Fit a decoder, and cross-validate it by trial. `options` are those of `Options`.

    Of more than three classes, the best pair is taken. A guided artifact recording adds EOG
    regression and EMG detection, and recordings of hits and misses add the veto. `gate=None` adds
    the self-paced gate if the recordings hold enough rest; `gate=True` insists on it.
    """
    kind = decoder_class(decoder)
    names = _classes(recordings, classes, gate)
    recordings = [recording for recording in recordings if recording.n_samples]
    check_rates(recordings)
    eeg, eyes = _channels(recordings, eog)
    montages = [make_montage(kind.montage if montage == "auto" else montage, eeg, channels)]
    if gate is not False:
        montages.append(_gate_montage(montages[0], eeg))
    needed = tuple(name for name in eeg if any(name in each.inputs for each in montages))
    plan = plan_preprocessing(recordings, needed, eyes, emg_factor)
    signals, usable, artifact = zip(
        *(preprocess(plan, montages, r) for r in recordings), strict=True
    )
    data = TrainingSet(
        tuple(own[0] for own in signals),
        tuple(good & ~muscle for good, muscle in zip(usable, artifact, strict=True)),
        montages[0].outputs,
        plan.sfreq,
        names,
        _trials(recordings, names),
        *_timing(recordings, names),
        Options(**options),
        progress,
    )
    data = _with_clean_trials(data)
    findings: dict[str, Any] = {}
    if plan.emg:
        cued = [flags for flags, r in zip(artifact, recordings, strict=True) if r.cues]
        findings["emg_share"] = float(np.concatenate(cued).mean())

    with threadpool_limits(1):  # The matrices are small: BLAS's threads would only spin.
        if len(names) > 3:
            data, findings["pairs"] = _best_pair(data, decoder)
        fitted, fitted_gate = kind.fit(data), None
        held_out = cross_validate(kind, data)
        if gate is not False:
            pooled = data.seen_as(tuple(own[1] for own in signals), montages[1].outputs)
            control = ControlData(pooled, [rest_spans(r, data.imagery) for r in recordings])
            found = fit_gate(control, montages[1], held_out.best_time)
            fitted_gate, findings["gate"] = found or (None, None)
    if gate and not fitted_gate:
        raise UserError(
            "The recordings hold too little rest to fit the self-paced gate. Add a run of "
            "artifact_calibration, or training runs with pauses between the cues."
        )
    return Model(
        decoder,
        held_out.confusion,
        plan,
        montages[0],
        fitted,
        held_out.confidence(),
        fitted_gate,
        _veto(recordings),
        any(recording.simulated for recording in recordings),
        frozenset(fingerprint for r in recordings for fingerprint in _fingerprints(r)),
        findings,
    )


def _classes(
    recordings: Sequence[Recording], wanted: Sequence[str] | None, gate: bool | None
) -> tuple[str, ...]:
    cued = in_order(cue.label for recording in recordings for cue in recording.cues)
    if wanted:
        if unknown := [name for name in wanted if name not in cued]:
            raise UserError(
                f"The recordings have no cues for {listing(unknown)}; they have {listing(cued)}. "
                "Choose among those, or add recordings."
            )
        names = in_order(wanted)
    else:  # Beside two kinds of imagery, cued rest is what the gate learns to ignore.
        names = tuple(n for n in cued if n != "rest" or gate is False or len(cued) < 3)
    if len(names) < 2:
        others = sorted({e.name for r in recordings for e in r.events if e not in r.cues})
        raise UserError(
            f"Calibration needs cues of at least two classes, and found {listing(names)}. Record "
            "a training run, or say which events are cues, as in --events T1=left,T2=right. "
            f"The other events are: {listing(others)}."
        )
    return names


def _channels(
    recordings: Sequence[Recording], eog: Sequence[str]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The working EEG channels, and the electrodes that see the eyes."""
    first = recordings[0]
    places = {name: find(name, first.ch_names) for name in eog}
    if missing := [name for name, place in places.items() if place is None]:
        raise UserError(
            f"{first.name} has no EOG electrode {listing(missing)}. "
            f"Choose among {listing(first.ch_names)}."
        )
    named = tuple(dict.fromkeys(first.ch_names[i] for i in places.values() if i is not None))
    eeg = tuple(name for name in working_channels(recordings, "eeg") if name not in named)
    if not eeg:
        raise UserError(
            "The recordings share no working EEG channel. Calibrate on recordings that were made "
            "with the same cap, and check that its electrodes make contact."
        )
    return eeg, named or working_channels(recordings, "eog")


def _gate_montage(decoders: Montage, eeg: tuple[str, ...]) -> Montage:
    """The gate searches 31 bands of each signal, so it looks at a few signals only."""
    if len(decoders.outputs) <= 4:
        return decoders
    motor = make_montage("auto", eeg)
    spread = eeg[:: -(-len(eeg) // _MOST_GATE_SIGNALS)]
    return motor if len(motor.outputs) <= _MOST_GATE_SIGNALS else make_montage("car", eeg, spread)


def _trials(recordings: Sequence[Recording], classes: tuple[str, ...]) -> tuple[Trial, ...]:
    return tuple(
        Trial(index, round(cue.onset * recording.sfreq), classes.index(cue.label))
        for index, recording in enumerate(recordings)
        for cue in sorted(recording.cues, key=lambda cue: cue.onset)
        if cue.label in classes
    )


def _timing(recordings: Sequence[Recording], classes: tuple[str, ...]) -> tuple[float, float]:
    """Seconds of imagery, and of the pause after it. A cue under a second is a mere trigger."""
    said = [cue.duration for r in recordings for cue in r.cues if cue.label in classes]
    gaps = [gap for r in recordings for gap in np.diff(sorted(cue.onset for cue in r.cues))]
    lasts = float(np.median(said)) if np.median(said) >= 1 else USUAL_IMAGERY
    apart = float(np.median(gaps)) if gaps else lasts
    return min(lasts, apart), max(0.0, apart - lasts)


def _with_clean_trials(data: TrainingSet) -> TrainingSet:
    window = data.window_from(1.25)
    needed = max(1.0, 0.5 * (window[1] - window[0]) * data.sfreq / data.step)
    kept = [i for i, trial in enumerate(data.trials) if len(data.rows(trial, window)) >= needed]
    counts = Counter(data.trials[index].label for index in kept)
    n_spoilt = len(data.trials) - len(kept)
    spoilt = f"{n_spoilt} trials are left out for lost or railed samples, or muscle activity. "
    for label, name in enumerate(data.classes):
        if counts[label] < LEAST_TRIALS:
            raise UserError(
                f"There are {counts[label]} usable trials of '{name}', and calibration needs "
                f"{LEAST_TRIALS} of each class; 30 are usual. {spoilt if n_spoilt else ''}"
                "Record more trials, or choose other classes."
            )
    if n_spoilt:
        warnings.warn(spoilt.strip(), DataWarning, stacklevel=3)
    return data.subset(kept)


def _best_pair(data: TrainingSet, decoder: str) -> tuple[TrainingSet, list[dict[str, Any]]]:
    """Obermaier's screening: every pair of tasks by its accuracy, and the best pair's trials."""
    kind: type[Decoder] = decoder_class("lda" if decoder == "lda-ga" else decoder)
    pairs = list(combinations(data.classes, 2))
    accuracies = {}
    for number, pair in enumerate(pairs):
        data.progress("Ranking the pairs", number / len(pairs))
        quiet = replace(data.only(pair), progress=silent)
        accuracies[pair] = cross_validate(kind, quiet).accuracy
    data.progress("Ranking the pairs", 1.0)
    pairs.sort(key=lambda pair: -accuracies[pair])
    return data.only(pairs[0]), [{"classes": [*p], "cv_accuracy": accuracies[p]} for p in pairs]


def _fingerprints(recording: Recording) -> list[str]:
    """Of its trials, and of the real trials that a simulated participant borrowed for it."""
    borrowed = [e.name.removeprefix(BORROWED) for e in recording.events if BORROWED in e.name]
    return [*map(recording.fingerprint, recording.cues), *borrowed]


def _veto(recordings: Sequence[Recording]) -> Any:
    outcomes = [r for r in recordings if any(e.name.startswith("outcome/") for e in r.events)]
    if not outcomes:
        return None
    from bci_core.decoding.veto import Veto

    return Veto.fit(outcomes)
