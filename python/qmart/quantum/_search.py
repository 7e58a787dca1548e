"""Grover search with an unknown number of solutions, and finding the largest items with it.

A query is one use of the oracle that writes an item's value, or of its inverse. The simulator is
told every value; the algorithm learns only what it measures, so it can err as the real one would.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass

import numpy as np

from qmart._native import gibbs
from qmart.base._arrays import Floats, Indices
from qmart.quantum._amplification import amplify
from qmart.quantum._amplifiers import SampledAmplifier, Simulation, measure


@dataclass(frozen=True)
class Found:
    """A search's outcome. ``index`` is ``None`` if it gave up."""

    index: int | None
    queries: int


@dataclass(frozen=True)
class Maximum:
    """The best item seen when the budget of queries ran out."""

    index: int
    queries: int


@dataclass(frozen=True)
class Largest:
    """Some items, the least first. Unless a search failed, no other is larger than that one."""

    indices: Indices
    queries: int


def grover_search(
    size: int,
    solutions: Indices,
    rng: np.random.Generator,
    *,
    failure: float = 0.0,
    budget: int | None = None,
    simulation: Simulation = SampledAmplifier,
) -> Found:
    """A uniformly random one of ``t`` solutions, in ``O(sqrt(size / t))`` expected queries.

    Only a limit ends a search that has no solution, so give ``failure``, the chance allowed of
    missing one that exists, or a ``budget`` of queries.

    >>> grover_search(10**6, np.array([42]), np.random.default_rng(0), failure=1e-6).index
    42
    """
    if failure <= 0 and budget is None:
        raise ValueError("a search needs a positive failure probability or a budget of queries")
    state = simulation(size, solutions, np.ones(len(solutions)))
    run = amplify(state.success_probability, 1 / size, rng, failure=failure, budget=budget)
    if run.iterations is None:
        return Found(None, run.queries)
    return Found(int(solutions[measure(state.distribution(run.iterations), rng)]), run.queries)


def patience(size: int, solutions: int) -> int:
    """The queries after which a search that has found nothing suggests fewer than ``solutions``."""
    return math.ceil(4 * math.sqrt(size / solutions))


def maximum_budget(size: int, failure: float = 0.5) -> int:
    """The queries after which maximum finding has missed with probability at most ``failure``.

    Durr and Hoyer prove that ``22.5 sqrt(size) + 1.4 log2(size)^2`` iterations, of two queries
    each, miss at most half the time. Each further such stretch halves that again.

    >>> maximum_budget(2**20)
    47200
    """
    if not 0 < failure < 1:
        raise ValueError(f"failure must lie strictly between 0 and 1, not {failure!r}")
    return gibbs.maximum_budget(size, failure)


def find_maximum(
    values: Floats,
    rng: np.random.Generator,
    *,
    budget: int | None = None,
    simulation: Simulation = SampledAmplifier,
) -> Maximum:
    """Durr and Hoyer's maximum finding: search for anything better than the best so far.

    It cannot tell when it holds the maximum, so it always spends its whole ``budget``, which is
    `maximum_budget` by default. For a minimum, negate the values.

    >>> find_maximum(-np.abs(np.arange(1000.0) - 700), np.random.default_rng(0))
    Maximum(index=700, queries=1702)
    """
    size = len(values)
    budget = maximum_budget(size) if budget is None else budget
    best, queries = int(rng.integers(size)), 1
    better = np.flatnonzero(values > values[best])
    while queries < budget:
        found = grover_search(size, better, rng, budget=budget - queries, simulation=simulation)
        queries += found.queries
        if found.index is not None:
            best = found.index
            better = better[values[better] > values[best]]
    return Maximum(best, queries)


def find_largest(
    values: Floats,
    count: int,
    rng: np.random.Generator,
    *,
    failure: float,
    simulation: Simulation = SampledAmplifier,
) -> Largest:
    """The largest items, at most ``count`` and as a rule about half that many.

    Maximum finding climbs until a search is slow, which shows that few items are better. Searches
    then collect those, until one comes back empty; it does so wrongly with a chance of at most
    ``failure``. That takes ``O(sqrt(len(values) * count))`` expected queries.

    >>> found = find_largest(np.arange(1000.0), 8, np.random.default_rng(0), failure=1e-6)
    >>> sorted(found.indices) == list(range(1000 - len(found.indices), 1000))
    True
    """
    size = len(values)
    first = int(rng.integers(size))
    kept, queries = [(values[first], first)], 1  # a heap
    better = np.flatnonzero(values > values[first])
    budget: int | None = patience(size, count)
    while True:
        found = grover_search(
            size, better, rng, failure=failure, budget=budget, simulation=simulation
        )
        queries += found.queries
        if found.index is not None:
            full = budget is not None or len(kept) == count
            (heapq.heapreplace if full else heapq.heappush)(
                kept, (values[found.index], found.index)
            )
            better = better[(values[better] > kept[0][0]) & (better != found.index)]
        elif budget is None:
            return Largest(np.array([index for _, index in kept]), queries)
        else:
            budget = None
