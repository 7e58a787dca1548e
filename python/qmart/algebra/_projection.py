"""The passes behind least squares, each a map and reduce that suits a market of any size.

The shortest measure that prices some assets is a portfolio's payoff, times the probabilities if it
is weighted. One pass factorises the payoffs, which gives the portfolio, and one more values it.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from qmart.algebra._factorisation import scenario_blocks, triangular_factor, weighted_factor
from qmart.base._arrays import Floats
from qmart.base._machine import require_memory
from qmart.base._tolerances import EXACT_SUM
from qmart.market._binding import no_claims
from qmart.market._claims import Claims
from qmart.market._enumerable import Enumerable
from qmart.scenarios._source import Block


def factorise(market: Enumerable, *, weighted: bool = False) -> Floats:
    """The `triangular_factor` of the payoffs, times the roots of the probabilities if asked."""
    return no_claims(market).fold(_factor, _merge_factors, weighted=weighted)


def _factor(block: Block) -> Floats:
    weights = None if block.probabilities is None else np.sqrt(block.probabilities)
    return weighted_factor(block.payoffs, weights)


def _merge_factors(first: Floats, second: Floats) -> Floats:
    return triangular_factor([first.T, second.T], first.shape[1])


class Valuation(NamedTuple):
    """Sums over the scenarios, under the measure that a portfolio stands for.

    Attributes:
        mass: Of the measure.
        negative_mass: Of the size of its entries that are negative beyond rounding.
        prices: Of its product with each claim.
        lengths: Not a sum: each claim's length, weighted as the payoffs were.
        weights: The measure itself in consecutive parts, if it was kept.
    """

    mass: float
    negative_mass: float
    prices: Floats
    lengths: Floats
    weights: list[Floats]


def value(claims: Claims, portfolio: Floats, *, weighted: bool, keep: bool) -> Valuation:
    """One pass under the measure of ``portfolio``, which takes O(K) memory only to ``keep`` it."""
    job = partial(_value, portfolio, [max(-low, high) or 1.0 for low, high in claims.ranges], keep)
    return claims.fold(job, _merge_valuations, weighted=weighted)


def _value(portfolio: Floats, peaks: list[float], keep: bool, block: Block) -> Valuation:
    payoffs, probabilities = block.payoffs, block.probabilities
    measure, negative_mass = np.empty(payoffs.shape[1]), 0.0
    squares = np.zeros(len(block.claims))
    for some in scenario_blocks(*payoffs.shape):
        part = np.matmul(portfolio, payoffs[:, some], out=measure[some])
        negative = None
        if part.min() < 0:
            negative = part < -EXACT_SUM * (np.abs(portfolio) @ np.abs(payoffs[:, some]))
        if probabilities is not None:
            part *= probabilities[some]
        if negative is not None:
            negative_mass -= float(part[negative].sum())
        for i, claim in enumerate(block.claims):
            scaled = claim[some] / peaks[i]
            squares[i] += scaled @ (
                scaled if probabilities is None else scaled * probabilities[some]
            )
    prices = np.array([claim @ measure for claim in block.claims])
    lengths = np.sqrt(squares) * peaks[: len(squares)]
    return Valuation(float(measure.sum()), negative_mass, prices, lengths, [measure] * keep)


def _merge_valuations(a: Valuation, b: Valuation) -> Valuation:
    return Valuation(
        a.mass + b.mass,
        a.negative_mass + b.negative_mass,
        a.prices + b.prices,
        np.hypot(a.lengths, b.lengths),
        a.weights + b.weights,
    )


@dataclass(frozen=True, eq=False)
class ComputedMeasure:
    """The least-squares measure of a market that is not in memory.

    It is ``portfolio @ market.payoffs``, times the probabilities if it is ``weighted``.
    ``np.asarray(measure)`` computes it, if it fits.
    """

    market: Enumerable = field(repr=False)
    portfolio: Floats = field(repr=False)
    weighted: bool
    mass: float

    @property
    def weights(self) -> Floats:
        """The Arrow price of every scenario."""
        require_memory(16 * len(self), "the whole measure")
        found = value(no_claims(self.market), self.portfolio, weighted=self.weighted, keep=True)
        return np.concatenate(found.weights)

    def __len__(self) -> int:
        return self.market.shape[1]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Any:
        return np.asarray(self.weights, dtype)
