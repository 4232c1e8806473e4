"""The cross-validated error of pairwise LDAs, in closed form for all folds at once.

An LDA needs only each class's sums of x and of x x'. For every fold, those are one matrix product
with a table of who is in the fold's training set.
"""

from __future__ import annotations

import numpy as np

from bci_core.arrays import Array
from bci_core.decoding.decoders.lda import PAIRS

N_FOLDS = 10
N_REPEATS = 10


class CrossValidatedLda:
    """10 x 10 cross-validation. The folds are drawn once, so all candidates meet the same ones."""

    def __init__(self, labels: Array, rng: np.random.Generator) -> None:
        self._members = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
        self.held_out = np.zeros((N_REPEATS * N_FOLDS, len(labels)), dtype=bool)
        """For each fold and trial, whether the trial is tested there."""
        for repeat in range(N_REPEATS):
            dealt = np.concatenate([rng.permutation(members) for members in self._members])
            self.held_out[repeat * N_FOLDS + np.arange(len(labels)) % N_FOLDS, dealt] = True
        self._learnt = [(~self.held_out[:, own]).astype(float) for own in self._members]

    def errors(self, features: Array) -> tuple[Array, Array]:
        """For (n_candidates, n_trials, n_features): each one's error, and its classes' separation.

        Both are means over the pairs of classes. The separation only serves to break ties.
        """
        features = features - features.mean(axis=1, keepdims=True)
        trials = [features[:, own] for own in self._members]
        means, scatters = zip(*map(_moments, trials, self._learnt), strict=True)
        errors, separations = [], []
        for pair in PAIRS[len(trials)]:
            negative, positive = (means[label] for label in pair)
            difference, scatter = positive - negative, scatters[pair[0]] + scatters[pair[1]]
            weights = np.linalg.solve(scatter, difference[..., None])[..., 0]
            border = np.einsum("cfi,cfi->cf", weights, positive + negative)[..., None] / 2
            wrong = tested = 0
            for label, is_positive in zip(pair, (False, True), strict=True):
                held_out = self.held_out[:, self._members[label]]
                said_positive = weights @ trials[label].swapaxes(1, 2) > border
                wrong += ((said_positive != is_positive) & held_out).sum(axis=(1, 2))
                tested += held_out.sum()
            errors.append(wrong / tested)
            separations.append(np.einsum("cfi,cfi->c", weights, difference) / weights.shape[1])
        return np.mean(errors, axis=0), np.mean(separations, axis=0)


def _moments(trials: Array, learnt: Array) -> tuple[Array, Array]:
    """One class's mean and scatter matrix, for each candidate and fold."""
    n_candidates, n_trials, size = trials.shape
    sums = learnt @ trials
    means = sums / learnt.sum(axis=1, keepdims=True)
    products = np.einsum("cti,ctj->ctij", trials, trials) + 1e-12 * np.eye(size)  # Never singular.
    scatter = learnt @ products.reshape(n_candidates, n_trials, -1)
    return means, scatter.reshape(*sums.shape, size) - np.einsum("cfi,cfj->cfij", sums, means)
