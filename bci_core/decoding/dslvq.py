"""Distinction sensitive learning vector quantisation: which features tell two classes apart?

A vector quantiser whose distance weighs the features. A weight grows where an example is nearer
to the nearest vector of its own class than to that of the other class.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bci_core.arrays import Array

REPEATS = 100
ITERATIONS = 10_000
FIRST_RATE = 0.05
_VECTORS = 2
_WINDOW = 0.5
"""Vectors move only for examples near the border: the two distances' ratio must exceed this."""
_LEAST_WEIGHT = 1e-4


def relevance(
    features: Array,
    labels: Array,
    rng: np.random.Generator,
    repeats: int = REPEATS,
    iterations: int = ITERATIONS,
    progress: Callable[[float], None] = lambda done: None,
) -> tuple[Array, float]:
    """Each feature's mean weight, and the mean accuracy on the halves that were kept back.

    Labels are 0 and 1. Each repeat learns from its own random half; all repeats step together.
    """
    x = ((features - features.mean(axis=0)) / (features.std(axis=0) + 1e-12)).astype(np.float32)
    shuffled = [
        rng.permuted(np.tile(np.flatnonzero(labels == label), (repeats, 1)), axis=1)
        for label in (0, 1)
    ]
    learn, test = zip(*(np.array_split(rows, 2, axis=1) for rows in shuffled), strict=True)
    # (class, repeat, vector, feature): each vector starts as the mean of some of its examples.
    vectors = np.array([_group_means(x[rows]) for rows in learn])
    weights = np.full((repeats, x.shape[1]), 1 / x.shape[1], dtype=np.float32)
    everyone = np.arange(repeats)
    for iteration in range(iterations):
        label = iteration % 2  # In turn, so that the commoner class does not win by numbers.
        examples = x[learn[label][everyone, rng.integers(learn[label].shape[1], size=repeats)]]
        _learn(examples, label, vectors, weights, FIRST_RATE * (1 - iteration / iterations))
        if iteration % 500 == 0:
            progress(iteration / iterations)
    progress(1.0)
    hits = [np.mean(_classify(x[rows], vectors, weights) == c) for c, rows in enumerate(test)]
    return weights.mean(axis=0), float(np.mean(hits))


def _group_means(examples: Array) -> Array:
    groups = np.array_split(examples, _VECTORS, axis=1)
    return np.stack([group.mean(axis=1) for group in groups], axis=1)


def _learn(examples: Array, label: int, vectors: Array, weights: Array, rate: float) -> None:
    everyone = np.arange(len(examples))
    offsets = examples[:, None] - vectors
    distances = (np.square(offsets) @ np.square(weights)[:, :, None])[..., 0]
    nearest, least = distances.argmin(axis=2), distances.min(axis=2)
    own, other = (offsets[c, everyone, nearest[c]] for c in (label, 1 - label))

    near_border = least.min(axis=0) > _WINDOW**2 * least.max(axis=0)
    step = (rate * near_border).astype(np.float32)[:, None]
    vectors[label, everyone, nearest[label]] += step * own
    vectors[1 - label, everyone, nearest[1 - label]] -= step * other

    wanted = np.abs(other) - np.abs(own)
    wanted /= np.abs(wanted).sum(axis=1, keepdims=True) + 1e-12
    weights += rate / 10 * (wanted - weights)
    np.maximum(weights, _LEAST_WEIGHT, out=weights)
    weights /= weights.sum(axis=1, keepdims=True)


def _classify(examples: Array, vectors: Array, weights: Array) -> Array:
    """Examples are (repeat, example, feature)."""
    scaled = vectors * weights[:, None]
    closeness = 2 * scaled @ (examples * weights[:, None]).transpose(0, 2, 1)
    return (closeness - np.square(scaled).sum(axis=3, keepdims=True)).max(axis=2).argmax(axis=0)
