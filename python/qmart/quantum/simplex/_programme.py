"""The linear programme as the quantum subroutines are given it, and the pass that prices it.

Each quoted asset is a row, ``payoffs @ q - value = 0``, in the unit that makes its quotes about 1.
The variables are the Arrow prices ``q >= 0``, then the values, each between its bid and its ask.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qmart._native.overlaps import fill
from qmart.algebra._factorisation import scenario_blocks
from qmart.base._arrays import Floats, Indices
from qmart.base._caching import cached_property
from qmart.base._machine import memory_limit
from qmart.core._protocols import Target
from qmart.market._claims import Claims

# A large market is read from a copy in single precision, twice as fast, while a reading's step is
# far above that copy's rounding.
_LEAST_COPIED = 1 << 24  # bytes of payoffs
_LEAST_SINGLE_STEP = 1e-5
_SINGLE_RANGE = 1e20


class Programme:
    """The rows and columns, which all targets share."""

    def __init__(self, claims: Claims, threads: int) -> None:
        market, scales = claims.market, claims.quotes.scales
        self.claims, self.threads = claims, threads
        self.scenarios = market.shape[1]
        # A market with no quote keeps one row, which binds nothing.
        self.assets = np.flatnonzero(scales) if scales.any() else np.arange(1)
        self.variables = self.scenarios + len(self.assets)
        self.scales = scales[self.assets]
        bid, ask = market.bid[self.assets], market.ask[self.assets]
        self.bid = np.multiply(bid, self.scales, out=bid, where=np.isfinite(bid))
        self.ask = np.multiply(ask, self.scales, out=ask, where=np.isfinite(ask))
        squares = np.empty(self.scenarios)
        for some in scenario_blocks(*market.shape):
            block = market.payoffs[self.assets, some] * self.scales[:, None]
            np.einsum("ik,ik->k", block, block, out=squares[some])
        self.passes = 1
        self.overlaps = np.empty(self.variables)  # room for each iteration's pass, in turn
        self.lengths: Floats = np.sqrt(np.where(squares > 0, squares, 1.0))

    @cached_property
    def singles(self) -> NDArray[np.float32] | None:
        """The scaled rows in single precision, if they are worth it and fit. It takes a pass."""
        payoffs, lengths = self.claims.market.payoffs, self.lengths
        in_range = lengths.min() > 1 / _SINGLE_RANGE and lengths.max() < _SINGLE_RANGE
        if not (in_range and _LEAST_COPIED <= payoffs.nbytes <= memory_limit() / 3):
            return None
        singles = np.empty((len(self.assets), self.scenarios), np.float32)
        for asset, scale, row in zip(self.assets, self.scales, singles, strict=True):
            np.multiply(payoffs[asset], scale, out=row)
        self.passes += 1
        return singles

    def columns(self, scenarios: Indices) -> Floats:
        """A row with each scenario's column, of length 1 unless nothing pays there."""
        payoffs = self.claims.columns(scenarios)[:, self.assets]
        columns: Floats = payoffs * self.scales / self.lengths[scenarios, None]
        return columns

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

    def overlaps(self, state: Floats, step: float, out: Floats) -> None:
        """Write each scenario's normalised reduced cost to ``out``, to well within ``step``.

        ``state`` is ``(duals, 1)`` and a scenario is ``(-column, cost)``, each of length 1.
        """
        programme = self.programme
        singles = programme.singles if step >= _LEAST_SINGLE_STEP else None
        payoffs = programme.claims.market.payoffs if singles is None else singles
        hedge = programme.portfolio(state[:-1]) if singles is None else state[:-1]
        factor = state[-1] * self.target.factor / self.unit
        fill(payoffs, hedge, self._values, factor, self._weights, out, programme.threads)
