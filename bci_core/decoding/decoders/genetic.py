"""The genetic search of Scherer et al. 2004 for a time point, an averaging length and two bands.

An individual is six whole numbers: the time, the length, and the four edges of the bands.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bci_core.arrays import Array

POPULATION = 80
OFFSPRING = 50
MUTATION = 0.02
TIME, LENGTH, LOWER_BAND, EDGES = 0, 1, slice(2, 4), slice(2, 6)


def evolve(
    cost: Callable[[Array], Array], limits: Array, generations: int, rng: np.random.Generator
) -> tuple[Array, float]:
    """One population's best individual and its cost. `limits` is each gene's least and most."""
    low, high = limits.T
    population = _viable(rng.integers(low, high + 1, (4 * POPULATION, len(limits))))[:POPULATION]
    population, costs = _fittest(population, cost(population))
    for _ in range(generations):
        offspring = _viable(_mutate(_recombine(_select(population, rng)), limits, rng))
        joined = np.concatenate([population, offspring]), np.concatenate([costs, cost(offspring)])
        population, costs = _fittest(*joined)
    return population[0], float(costs[0])


def _select(ranked: Array, rng: np.random.Generator) -> Array:
    """Couples of parents. The chance to be one falls in equal steps from the best to the worst."""
    merit = np.arange(len(ranked), 0, -1)
    return ranked[rng.choice(len(ranked), (2, -(-OFFSPRING // 3)), p=merit / merit.sum())]


def _recombine(parents: Array) -> Array:
    """Three children a couple: two exchange their lower bands, and one is the parents' mean."""
    exchanged = parents.copy()
    exchanged[:, :, LOWER_BAND] = parents[::-1, :, LOWER_BAND]
    return np.concatenate([*exchanged, parents.mean(axis=0).round().astype(int)])[:OFFSPRING]


def _mutate(children: Array, limits: Array, rng: np.random.Generator) -> Array:
    anew = rng.integers(limits[:, 0], limits[:, 1] + 1, children.shape)
    return np.where(rng.random(children.shape) < MUTATION, anew, children)


def _viable(individuals: Array) -> Array:
    """Edges in order make bands that do not overlap. Those with an empty band die."""
    individuals[:, EDGES] = np.sort(individuals[:, EDGES], axis=1)
    widths = np.diff(individuals[:, EDGES], axis=1)[:, ::2]
    return individuals[widths.min(axis=1) > 0]


def _fittest(individuals: Array, costs: Array) -> tuple[Array, Array]:
    """Best first, and without twins, which would soon crowd out all variety."""
    distinct_costs, first = np.unique(costs, return_index=True)
    return individuals[first[:POPULATION]], distinct_costs[:POPULATION]
