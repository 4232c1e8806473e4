"""Fitting the gate of Scherer et al. 2007: DSLVQ picks its features, a replay its settings."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bci_core.arrays import Array
from bci_core.decoding.decoders.lda import fisher
from bci_core.decoding.decoders.training_set import TrainingSet, Trial
from bci_core.decoding.gate import dslvq
from bci_core.decoding.gate.control_data import ControlData
from bci_core.decoding.gate.switch import Gate, Switch, log_odds
from bci_core.dsp.filters import Band, butterworth
from bci_core.dsp.montage import Montage, make_montage

BANDS = tuple((float(low), low + 2.0) for low in range(5, 36))
N_FEATURES = 6
TRANSITION_TIMES = (0.5, 0.75, 1.0)
LEAST_REST = 12
"""Seconds, or stretches before a cue."""
_CLEARLY = 0.05
_MOST_SIGNALS = 8


@dataclass(frozen=True, eq=False)
class _Candidate:
    chosen: list[int]
    weights: Array
    bias: Array
    distances: list[Array]
    threshold: float
    transition_time: float
    merit: float


def few_signals(decoders: Montage, eeg: tuple[str, ...]) -> Montage:
    """The gate searches 31 bands of each signal, so it looks at a few signals only."""
    if len(decoders.outputs) <= 4:
        return decoders
    motor = make_montage("auto", eeg)
    spread = eeg[:: -(-len(eeg) // _MOST_SIGNALS)]
    return motor if len(motor.outputs) <= _MOST_SIGNALS else make_montage("car", eeg, spread)


def fit(
    control: ControlData, montage: Montage, best_time: float
) -> tuple[Gate, dict[str, Any]] | tuple[None, None]:
    """The gate and a report on it, or neither if there is too little rest to learn from.

    The report's activations come from the last third of the trials, and a gate that had only
    the first two. `best_time` is when, after the cue, the classes are told apart best.
    """
    early, late = control.split()
    if len(_rest_examples(early)) < LEAST_REST:
        return None, None
    rehearsal = _fit(early, best_time, dslvq.REPEATS // 5, "Trying the gate on unseen trials")
    unseen = _replay(late, rehearsal.distances, rehearsal.threshold, rehearsal.transition_time)
    best = _fit(control, best_time, dslvq.REPEATS, "Choosing the gate's features")

    data, n_ldas = control.data, len(best.bias)
    band_of, signal_of = np.divmod(best.chosen, len(data.names))
    used, place = np.unique(band_of, return_inverse=True)
    weights = np.zeros((len(used) * len(data.names), n_ldas))
    weights[place * len(data.names) + signal_of] = best.weights
    sos = butterworth([_bands(data)[band] for band in used], data.sfreq)
    settings = {"threshold": best.threshold, "transition_time": best.transition_time}
    features = [
        "{} {:g}-{:g} Hz".format(data.names[signal], *_bands(data)[band])
        for band, signal in zip(band_of, signal_of, strict=True)
    ]
    gate = Gate(montage, sos, round(data.sfreq), weights, best.bias, **settings)
    return gate, {"features": features, "ldas": n_ldas, **settings, "unseen": unseen}


def _fit(control: ControlData, best_time: float, repeats: int, step: str) -> _Candidate:
    """The paper's one LDA on all imagery, unless one for each class does clearly better.

    Where each class weakens the rhythm of a different area, one hyperplane has to add up the
    noise of all areas, and may be blind to a class altogether.
    """
    data = control.data
    first = float(np.clip(best_time - 0.5, 1.0, max(1.0, data.imagery - 1.0)))
    around_best = data.sequences(_powers(data), (first, first + 1.0))
    active = [rows[end] for rows in around_best if len(rows) for end in (0, -1)]
    labels = np.repeat(data.labels[[len(rows) > 0 for rows in around_best]], 2)
    examples = np.array(active + _rest_examples(control))
    rest = np.arange(len(active), len(examples))
    classes = np.unique(labels).tolist()
    contrasts = [dslvq.Contrast(rest, np.arange(len(active)), repeats)] + [
        dslvq.Contrast(rest, np.flatnonzero(labels == label), repeats // len(classes))
        for label in classes
    ]
    rng = np.random.default_rng(data.options.seed)
    relevance, _ = dslvq.relevance(examples, contrasts, rng, partial(data.progress, step))
    pooled = _candidate(control, relevance[:1], [classes])
    if data.options.pooled_gate:
        return pooled
    separate = _candidate(control, relevance[1:], [[label] for label in classes])
    return separate if separate.merit > pooled.merit + _CLEARLY else pooled


def _candidate(control: ControlData, relevance: Array, groups: list[list[int]]) -> _Candidate:
    """An LDA against rest for each group of classes, and the settings that replay best.

    The paper fits on two moments of each trial. The switch meets all of them, so all are used.
    """
    data = control.data
    chosen = _most_relevant(relevance, len(data.names))
    features = [rows[:, chosen] for rows in _powers(data)]
    rest = np.concatenate(_resting(control))[:, chosen]
    trials = data.sequences(features, data.window_from(1.25))
    imagery, labels = np.concatenate(trials), np.repeat(data.labels, [len(t) for t in trials])
    ldas = [fisher(rest, imagery[np.isin(labels, group)]) for group in groups]
    weights = np.transpose([own for own, _ in ldas])
    bias = np.array([own for _, own in ldas]) - np.log(len(groups))
    distances = [log_odds(rows, weights, bias) for rows in features]

    highest = float(np.median(log_odds(imagery, weights, bias)))
    thresholds = np.linspace(0.0, max(0.0, highest), 11).round(2).tolist()
    merits = np.array(
        [[_merit(_replay(control, distances, x, t)) for t in TRANSITION_TIMES] for x in thresholds]
    )
    # A threshold is as good as the one below it, as distances shift from one run to the next.
    merits[1:] = np.minimum(merits[1:], merits[:-1])
    merits[0] -= _CLEARLY
    row, column = np.unravel_index(merits.argmax(), merits.shape)
    settings = thresholds[row], TRANSITION_TIMES[column]
    return _Candidate(chosen, weights, bias, distances, *settings, float(merits.max()))


def _most_relevant(relevance: Array, n_signals: int) -> list[int]:
    """The rows take turns to pick. Overlapping bands of one signal would say the same twice."""
    chosen: list[int] = []
    free = np.ones(relevance.shape[1], dtype=bool)
    while len(chosen) < N_FEATURES and free.any():
        best = int(np.where(free, relevance[len(chosen) % len(relevance)], -1).argmax())
        chosen.append(best)
        free[[i for i in (best - n_signals, best, best + n_signals) if 0 <= i < len(free)]] = False
    return chosen


def _merit(replayed: dict[str, Any]) -> float:
    """An unwanted command has to be undone, so it costs more than waiting for a wanted one."""
    unwanted = 2 * replayed["rest_in_control"] + 0.05 * replayed["false_per_minute"]
    return replayed["imagery_in_control"] - unwanted


def _bands(data: TrainingSet) -> tuple[Band, ...]:
    return tuple(band for band in BANDS if band[1] < data.sfreq / 2)


def _powers(data: TrainingSet) -> list[Array]:
    return data.band_power(_bands(data), round(data.sfreq))


def _resting(control: ControlData) -> list[Array]:
    """The clean rows of features in each span of rest."""
    return [
        _powers(control.data)[index][control.data.rows(Trial(index, 0, 0), span)]
        for index, spans in enumerate(control.rest)
        for span in spans
    ]


def _rest_examples(control: ControlData) -> list[Array]:
    """A row a second, counted back from each span's end, which is usually a cue's onset."""
    stride = round(control.data.sfreq / control.data.step)
    return [row for rows in _resting(control) for row in rows[::-stride]]


def _replay(
    control: ControlData, distances: list[Array], threshold: float, time: float
) -> dict[str, Any]:
    """What a switch with these settings would have done."""
    step, rate = control.data.step, control.data.sfreq / control.data.step
    pairs = zip(distances, control.data.clean, strict=True)
    states = [Switch(threshold, time, rate).process(own, clean[::step]) for own, clean in pairs]
    return control.activations(states, rate)
