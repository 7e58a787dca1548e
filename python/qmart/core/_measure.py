"""Arrow prices, stored sparse."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from qmart.base._arrays import Floats, Indices
from qmart.core._quotes import require_market


@dataclass(frozen=True, eq=False)
class Measure:
    """The price today of one unit paid in each scenario (the paper's q).

    It sums to the discount factor. ``np.asarray(measure)`` is the dense vector.

    Attributes:
        indices: The scenarios that carry weight, in increasing order.
        weights: Their Arrow prices.
        scenarios: The number of scenarios in the market.
        points: For each of the market's underlyings, its value in those scenarios.
    """

    indices: Indices
    weights: Floats
    scenarios: int
    points: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def mass(self) -> float:
        """The sum of the Arrow prices, which is the discount factor that this measure implies."""
        return float(self.weights.sum())

    def density(self, market: Any) -> Floats:
        """The Radon-Nikodym density ``x = q / p`` against ``market.probabilities``.

        A claim's price is then its real-world mean with weights ``x``, which include the discount
        factor. Where a scenario has no probability, ``x`` is 0 if the measure gives it no weight,
        and infinite otherwise.

        Raises:
            ValueError: The market has no probabilities, or other scenarios than this measure.

        Example:
            >>> import qmart
            >>> market = qmart.Market([[1, 1], [80, 120]], [1, 100], probabilities=[0.2, 0.8])
            >>> qmart.price_bound(market, [0, 20]).measure.density(market)
            array([2.5  , 0.625])
        """
        require_market(market)
        if market.probabilities is None:
            raise ValueError(
                "a density is taken against the market's probabilities, but it has none; "
                "give Market some probabilities="
            )
        if market.shape[1] != self.scenarios:
            raise ValueError(
                f"the measure is on {self.scenarios} scenarios, but the market has "
                f"{market.shape[1]}"
            )
        density = np.zeros(self.scenarios)
        held = self.weights != 0
        with np.errstate(divide="ignore", over="ignore"):
            scenarios = self.indices[held]
            density[scenarios] = self.weights[held] / market.probabilities[scenarios]
        return density

    def __len__(self) -> int:
        return self.scenarios

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Any:
        if copy is False:
            raise ValueError("a sparse measure cannot be made dense without a copy")
        dense = np.zeros(self.scenarios, dtype=dtype or np.float64)
        dense[self.indices] = self.weights
        return dense

    def __repr__(self) -> str:
        return f"Measure({len(self.indices)} of {self.scenarios} scenarios, mass {self.mass:.6g})"


def sparse_measure(
    indices: Indices,
    weights: Floats,
    scenarios: int,
    points_in: Callable[[Indices], Mapping[str, Floats]] = lambda _: {},
) -> Measure:
    """The measure with these atoms: sorted, repeats added up, zeros left out."""
    order = indices.argsort(kind="stable")
    indices, weights = indices[order], weights[order].astype(np.float64, copy=False)
    if np.count_nonzero(indices[1:] == indices[:-1]):
        indices, position = np.unique(indices, return_inverse=True)
        weights = np.bincount(position, weights).astype(np.float64)
    if np.count_nonzero(weights) < len(weights):
        indices, weights = indices[weights != 0], weights[weights != 0]
    return Measure(indices, weights, scenarios, points_in(indices))


def dense_measure(weights: Floats) -> Measure:
    """The measure with a weight for every scenario, which is not copied."""
    return Measure(np.arange(len(weights)), weights, len(weights))
