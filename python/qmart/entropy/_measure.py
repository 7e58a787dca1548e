"""The entropy measure, held as one number for each asset."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, overload

from numpy.typing import DTypeLike

from qmart.base._arrays import Floats
from qmart.core._results import Cost
from qmart.entropy._passes import claim_values, log_density, weights
from qmart.market._binding import bind
from qmart.market._market import Market


@dataclass(frozen=True, eq=False)
class EntropyMeasure:
    """The Arrow prices ``q = p * exp(-multipliers @ payoffs)``, from `entropy_measure`.

    ``np.asarray(measure)`` computes q, if it fits in memory. An entry too small for a float is
    rounded up to 2e-308, so that it is positive wherever p is; `log_density` has its true size.

    Attributes:
        market: The market whose scenarios it weighs.
        multipliers: One for each asset: positive where the ask binds, negative where the bid does.
            It is also the best portfolio for an investor with utility ``-exp(-wealth)``.
        mass: The sum of q: the discount factor that it implies.
        relative_entropy: ``sum(Q log(Q / p))`` for the probabilities ``Q = q / mass``.
        error: The most by which q misses a quote, or a binding side of one, as a share of that
            asset's ``abs(payoffs) @ q``.
        prior: ``"market"`` if p is ``market.probabilities``; ``"uniform"`` if there were none.
        cost: The work done; ``iterations`` are Newton steps.
    """

    market: Market = field(repr=False)
    multipliers: Floats = field(repr=False)
    mass: float
    relative_entropy: float
    error: float
    prior: Literal["market", "uniform"]
    cost: Cost = field(repr=False)

    @overload
    def price(self, claim: str | Callable[..., Any] | Sequence[float]) -> float: ...
    @overload
    def price(self, claim: Any) -> Any: ...
    def price(self, claim: Any) -> float | Floats:
        """``claim @ q``, which lies within the claim's bounds. A list of claims gives an array.

        A claim is an array, a callable or an expression, as for `price_bounds`.

        >>> import qmart
        >>> measure = qmart.entropy_measure(qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100]))
        >>> measure.price(["max(S - 100, 0)", "S < 90"]).round(4)
        array([6.6667, 0.3333])
        """
        # A chain would add scenarios at the claim's kinks, where this measure has no weight.
        claims = bind(self.market, claim, needs_memory=None, refine=False)
        prices = claim_values(claims, self.multipliers)
        return prices if claims.many else float(prices[0])

    def log_density(self) -> Floats:
        """``log(q / p)`` in each scenario, which stays accurate where q itself underflows.

        >>> import numpy as np, qmart
        >>> measure = qmart.entropy_measure(qmart.Market([[1, 1], [80, 120]], [1, 110]))
        >>> np.exp(measure.log_density()).round(6)
        array([0.5, 1.5])
        """
        return log_density(self.market, self.multipliers)

    def __len__(self) -> int:
        return self.market.shape[1]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Any:
        if copy is False:
            raise ValueError("an entropy measure stores no weights, so it needs a new array")
        return weights(self.market, self.multipliers).astype(dtype, copy=False)
