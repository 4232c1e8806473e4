"""Obermaier's screening: of many tasks the best pair, and what that choice is really worth."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations
from typing import Any

from bci_core.decoding.decoders.interface import Decoder
from bci_core.decoding.decoders.training_set import TrainingSet
from bci_core.decoding.decoders.validation import N_FOLDS, HeldOut, cross_validate, folds
from bci_core.decoding.progress import silent

INNER_FOLDS = 3


def best_pair(kind: type[Decoder], data: TrainingSet) -> tuple[TrainingSet, list[dict[str, Any]]]:
    """The best pair's trials, and every pair by its accuracy."""
    ranked = _ranked(kind, data, N_FOLDS)
    table = [{"classes": [*pair], "cv_accuracy": tried.accuracy} for pair, tried in ranked.items()]
    return data.only(next(iter(ranked))), table


def validate_choice(
    kind: type[Decoder], ranker: type[Decoder], data: TrainingSet, chosen: TrainingSet
) -> tuple[HeldOut, list[bool]]:
    """Nested: each fold picks its pair without the trials that it is scored on.

    A fold's first and second task count as those of `chosen`. Also says if each picked that pair.
    """
    held_out, kept = HeldOut(2), []
    parts = list(folds(data.labels))
    for number, (learn, test) in enumerate(parts):
        data.progress("Cross-validating the choice", number / len(parts))
        known = replace(data.subset(learn), progress=silent, in_fold=True)
        pair = next(iter(_ranked(ranker, known, INNER_FOLDS)))
        kept.append(pair == chosen.classes)
        if not kept[-1]:  # What a decoder has remembered may hold only the chosen pair's trials.
            known = known.seen_as(known.signals, known.names)
        decoder = replace(kind.fit(known.only(pair)), classes=chosen.classes)
        held_out.replay(decoder, data.subset(test).only(pair))
    data.progress("Cross-validating the choice", 1.0)
    return held_out, kept


def _ranked(kind: type[Decoder], data: TrainingSet, n_folds: int) -> dict[tuple[str, ...], HeldOut]:
    pairs = list(combinations(data.classes, 2))
    tried: dict[tuple[str, ...], HeldOut] = {}
    for number, pair in enumerate(pairs):
        data.progress("Ranking the pairs", number / len(pairs))
        tried[pair] = cross_validate(kind, replace(data.only(pair), progress=silent), n_folds)
    data.progress("Ranking the pairs", 1.0)
    pairs.sort(key=lambda pair: (tried[pair].accuracy, tried[pair].instant_accuracy), reverse=True)
    return {pair: tried[pair] for pair in pairs}
