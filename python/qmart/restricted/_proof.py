"""Checking a restricted bound in NumPy, with no help from the method that found it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qmart.base._arrays import Floats
from qmart.core._measure import Measure
from qmart.core._proof import REPRICING, ROUNDING, position_sizes
from qmart.core._results import Bound, Cost, Side, Status
from qmart.restricted._region import Cover, Region

_NEGLIGIBLE = 1e-13  # a gain of this share of a hedge's positions is rounding


@dataclass
class RestrictedProof:
    """The best hedge and measure for ``factor * claim``, and the bracket that they prove."""

    region: Region
    claim: Floats
    factor: float
    inner: float = -math.inf
    weights: Floats | None = None
    cover: Cover | None = None
    pivots: int = 0
    fallback: str | None = None

    @property
    def outer(self) -> float:
        """The price that no admitted measure exceeds."""
        return math.inf if self.cover is None else self.cover.price

    @property
    def side(self) -> Side:
        """The end of the claim's interval that this stands for."""
        return "upper" if self.factor > 0 else "lower"

    def size(self, portfolio: Floats) -> float:
        """About what the positions are worth, long and short together."""
        return float(position_sizes(self.region.market, portfolio).sum())

    def negligible(self, portfolio: Floats) -> float:
        """The gain against ``portfolio`` that rounding alone could explain."""
        return _NEGLIGIBLE * self.size(portfolio)

    def offer_cover(self, cover: Cover | None) -> None:
        """Keep ``cover`` if it passes the check, and is the cheapest yet."""
        if cover is not None:
            cover = self.region.confirm(cover, self.negligible(cover.hedge))
        if cover is not None and cover.price < self.outer:
            self.cover = cover

    def offer_measure(self, weights: Floats) -> None:
        """Keep ``weights`` if they are admitted, reprice the quotes, and value the claim most."""
        market = self.region.market
        values, slack = self._values_and_slack(weights)
        miss = np.maximum(market.bid - values, values - market.ask) - slack
        value = self.factor * float(self.claim @ weights)
        reprices = np.all(np.maximum(miss, 0) * market._scales <= REPRICING)
        if value > self.inner and reprices and self.region.admits(weights):
            self.inner, self.weights = value, weights

    def offer_ray(self, weights: Floats) -> None:
        """Take the bound to be infinite, if ``weights`` raise a known measure's value for free."""
        market = self.region.market
        values, slack = self._values_and_slack(weights)
        blocked = (values > slack) & np.isfinite(market.ask)
        blocked |= (values < -slack) & np.isfinite(market.bid)
        gains = self.factor * (self.claim @ weights) > ROUNDING * (np.abs(self.claim) @ weights)
        if self.weights is not None and gains and not blocked.any() and self.region.admits(weights):
            self.inner, self.cover = math.inf, None

    def _values_and_slack(self, weights: Floats) -> tuple[Floats, Floats]:
        payoffs = self.region.payoffs
        self.region.checks += 1
        values = payoffs @ weights
        gross = np.abs(values)
        for asset in np.flatnonzero(self.region.market._source.summary.low < 0):
            gross[asset] = np.abs(payoffs[asset]) @ weights
        return values, REPRICING * gross

    def bracket(self, inner: float, outer: float) -> tuple[float, float]:
        """These ends in the claim's own sign."""
        low, high = sorted(self.factor * end + 0.0 for end in (inner, outer))
        return low, high

    def bound(self, status: Status, cost: Cost) -> Bound:
        """The result. Its price is the outer end of the bracket."""
        region, measure = self.region, None
        if self.weights is not None:
            held = slice(None) if self.weights.all() else self.weights > 0
            measure = Measure(region.support[held], self.weights[held], region.market.shape[1])
        return Bound(
            side=self.side,
            price=self.factor * self.outer + 0.0,
            bracket=self.bracket(self.inner, self.outer),
            hedge=None if self.cover is None else self.factor * self.cover.hedge + 0.0,
            measure=measure,
            status="unbounded" if self.inner == math.inf else status,
            cost=cost,
            names=region.market.names,
        )
