"""Amplitude amplification when the success probability is unknown.

A unitary ``A`` raises a flag with probability ``p = sin(theta)^2``. After ``j`` Grover iterations
the flag is up with probability ``sin((2j + 1) theta)^2``. Such an attempt applies ``A`` or its
inverse ``2j + 1`` times, and each of those is one *query*.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

# Boyer, Brassard, Hoyer and Tapp: any factor between 1 and 4/3 keeps the cost at O(1 / sqrt(p)).
GROWTH = 6 / 5
# An attempt drawn from the full range of lengths fails at most this often.
_FULL_RANGE_FAILURE = 3 / 4


@dataclass(frozen=True)
class Amplified:
    """How a run of attempts ended. ``iterations`` is the length of the one that succeeded."""

    iterations: int | None
    queries: int


def amplified_probability(probability: float, iterations: int) -> float:
    """The exact chance of the flag after some Grover iterations.

    >>> round(amplified_probability(1 / 4, 1), 12)
    1.0
    """
    return math.sin((2 * iterations + 1) * math.asin(math.sqrt(min(probability, 1.0)))) ** 2


def amplify(
    success_probability: Callable[[int], float],
    least_probability: float,
    rng: np.random.Generator,
    *,
    failure: float = 0.0,
    budget: int | None = None,
) -> Amplified:
    """Make attempts of random, growing length until the flag is measured up.

    The schedule never sees ``p``: it learns only the outcome of each measurement.

    Args:
        success_probability: The chance of the flag after so many iterations, from any simulator.
        least_probability: A promise that ``p`` is either zero or at least this.
        rng: Draws the lengths and the measurements.
        failure: Give up once a positive ``p`` would have been missed at most this often.
        budget: Give up after exactly this many queries, in mid-attempt if need be. With neither
            limit, ``p`` must be positive.

    >>> chance = lambda iterations: amplified_probability(1e-6, iterations)
    >>> amplify(chance, 1e-9, np.random.default_rng(0)).queries < 10_000
    True
    """
    full_range = 1 / math.sqrt(least_probability)
    reach, queries, missed = 1.0, 0, 1.0
    while failure == 0 or missed > failure:
        iterations = int(rng.random() * math.ceil(reach))
        queries += 2 * iterations + 1
        if budget is not None and queries > budget:
            return Amplified(None, budget)
        if rng.random() < success_probability(iterations):
            return Amplified(iterations, queries)
        if reach >= full_range:
            missed *= _FULL_RANGE_FAILURE
        reach = min(GROWTH * reach, full_range)
    return Amplified(None, queries)


def expected_queries(probability: float) -> float:
    """The mean of what `amplify` spends when ``probability`` is also the least that it could be.

    >>> round(expected_queries(1e-6), -2)
    2900.0
    """
    if probability >= 1:
        return 1.0
    theta, full_range = math.asin(math.sqrt(probability)), 1 / math.sqrt(probability)
    reach, running, total = 1.0, 1.0, 0.0
    while running > 1e-9:
        lengths = math.ceil(reach)
        total += running * lengths  # the mean of 2j + 1 over j < lengths
        running *= 0.5 + math.sin(4 * lengths * theta) / (4 * lengths * math.sin(2 * theta))
        reach = min(GROWTH * reach, full_range)
    return total
