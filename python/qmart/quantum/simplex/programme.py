"""The linear programme as the quantum subroutines are given it, and the pass that prices it.

Each quoted asset is a row, ``payoffs @ q - value = 0``, in the unit that makes its quotes about 1.
The variables are the Arrow prices ``q >= 0``, then the values, each between its bid and its ask.
"""

from __future__ import annotations

import numpy as np

from qmart._native.overlaps import above
from qmart.market.arrays import Floats, Indices
from qmart.market.claims import Claims, Target


class Programme:
    """The rows and columns, which all targets share."""

    def __init__(self, claims: Claims, threads: int) -> None:
        market = claims.market
        self.claims, self.threads = claims, threads
        self.scenarios = market.shape[1]
        # A market with no quote keeps one row, which binds nothing.
        self.assets = np.flatnonzero(market._scales) if market._scales.any() else np.arange(1)
        self.variables = self.scenarios + len(self.assets)
        self.scales = market._scales[self.assets]
        bid, ask = market._bid[self.assets], market._ask[self.assets]
        self.bid = np.multiply(bid, self.scales, out=bid, where=np.isfinite(bid))
        self.ask = np.multiply(ask, self.scales, out=ask, where=np.isfinite(ask))
        squares = np.zeros(self.scenarios)
        for asset, scale in zip(self.assets, self.scales, strict=True):
            squares += (scale * market.payoffs[asset]) ** 2
        self.lengths: Floats = np.sqrt(np.where(squares > 0, squares, 1.0))

    def column(self, scenario: int) -> Floats:
        """A scenario's column, of length 1 unless nothing pays there."""
        payoffs = self.claims.columns(np.array([scenario]))[0, self.assets]
        column: Floats = payoffs * self.scales / self.lengths[scenario]
        return column

    def portfolio(self, duals: Floats) -> Floats:
        """Units of each of the market's assets."""
        units = np.zeros(self.claims.market.shape[0])
        units[self.assets] = duals * self.scales
        return units


class Objective:
    """A target's payoff, in a ``unit`` that makes a typical column's cost about 1."""

    def __init__(self, programme: Programme, target: Target) -> None:
        self.programme, self.target = programme, target
        self._values = programme.claims.values[target.claim]
        costs = np.abs(target.factor * self._values) / programme.lengths
        self.unit = float(costs.sum() / max(np.count_nonzero(costs), 1)) or 1.0
        self._weights = 1 / (programme.lengths * np.hypot(1.0, costs / self.unit))

    def costs(self, scenarios: Indices) -> Floats:
        """The costs of these scenarios' columns."""
        payoffs = self.programme.claims.costs(self.target, scenarios)
        return payoffs / (self.unit * self.programme.lengths[scenarios])

    def overlaps(self, state: Floats, least: float) -> tuple[Indices, Floats]:
        """The scenarios whose normalised reduced cost is above ``least``, and those costs.

        ``state`` is ``(duals, 1)`` and a scenario is ``(-column, cost)``, each of length 1.
        """
        programme = self.programme
        payoffs, hedge = programme.claims.market.payoffs, programme.portfolio(state[:-1])
        factor = state[-1] * self.target.factor / self.unit
        return above(payoffs, hedge, self._values, factor, self._weights, least, programme.threads)
