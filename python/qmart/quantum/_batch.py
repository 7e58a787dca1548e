"""Many quantum Gibbs draws at once, for about ``sqrt(K B)`` queries instead of ``B sqrt(K)``.

Find the few largest weights. They and the least of them make an envelope over all the weights,
whose state needs no query to prepare. Each draw then amplifies the ratio of weight to envelope
(Gao, Ji, Li and Wang, arXiv:2304.14197).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.game._sampler import Batch
from qmart.quantum._amplification import amplify
from qmart.quantum._amplifiers import Simulation, measure_each
from qmart.quantum._search import find_largest

_DRAWS_PER_LARGEST = 3  # about balances the queries of the two stages
# A miss spoils one round and never a bracket, so it need not be rare.
_FAILURE = 0.05


class QuantumSampler:
    """A `Sampler` that learns of the shortfalls only by measuring, failures included.

    The shortfalls that it is given are the oracle's table, for the simulator. It reads one only at
    an index that a measurement returned, and counts a query for that.

    Attributes:
        maximum_queries: Spent on finding the largest shortfalls.
        amplification_queries: Spent on the draws, failed attempts included.
        update_queries: Spent on reading each scenario drawn.
    """

    def __init__(self, simulation: Simulation, seed: int) -> None:
        self._simulation, self._rng = simulation, np.random.default_rng(seed)
        self.maximum_queries = self.amplification_queries = self.update_queries = 0

    def uniform(self, scenarios: int, count: int) -> Indices:
        self.update_queries += count
        return self._rng.integers(scenarios, size=count)

    def draw(self, shortfalls: Floats, count: int, temperature: Callable[[float], float]) -> Batch:
        size, rng = len(shortfalls), self._rng
        wanted = max(min(count, size) // _DRAWS_PER_LARGEST, 1)
        found = find_largest(shortfalls, wanted, rng, failure=_FAILURE, simulation=self._simulation)
        largest = shortfalls[found.indices]
        floor, worst = float(largest.min()), float(largest.max())
        scale = 1 / temperature(worst)

        envelope = np.full(size, np.exp(scale * (floor - worst)))
        envelope[found.indices] = np.exp(scale * (largest - worst))
        envelope /= envelope.sum()
        # A shortfall that the search missed is cut to the envelope, as it would be on a device.
        ratios = np.minimum(shortfalls, floor)
        ratios -= floor
        with np.errstate(over="ignore"):  # a product of -inf gives the right ratio
            ratios *= scale
        state = self._simulation(size, np.arange(size), np.exp(ratios, out=ratios), envelope)
        runs = [amplify(state.success_probability, len(largest) / size, rng) for _ in range(count)]

        self.maximum_queries += found.queries
        self.amplification_queries += sum(run.queries for run in runs)
        self.update_queries += count
        scenarios = measure_each(state, [run.iterations or 0 for run in runs], rng)
        return Batch(scenarios, max(worst, float(shortfalls[scenarios].max())))
