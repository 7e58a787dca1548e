"""Portfolios in whole lots, and the cheapest of them that a scan has proven to be a hedge.

A *trade* is an asset and a side: of n assets, trade i buys asset i and trade n + i sells it. It is
counted in *steps*, which for an asset that has a lot are lots.
"""

from __future__ import annotations

import copy
import math
from dataclasses import replace

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._tolerances import EXACT_SUM
from qmart.core._proof import Proof
from qmart.core._protocols import NO_KEYS, Keys, Oracle
from qmart.core._quotes import Limits
from qmart.core._results import Bound, End, Status
from qmart.core._settings import Settings
from qmart.lp._sizes import outcomes

_DUST = 1e-9  # of a lot
_BLUR = 1e-14  # of the positions, in what they pay
_FORGIVEN = 1e-6  # of the terms of the bound in any amounts


class Rounding:
    """It starts from the hedge of a finished proof, rounded.

    Attributes:
        costs: Of a step of each trade.
        reduced_costs: By how much they exceed its value under the proof's measure.
        most: The steps of each that the quotes allow.
        atoms: The measure's columns.
        floor: The bound in any amounts, as far as that is proven.
        continuous: The steps of the proof's hedge. Those that are more than dust are ``is_held``.
    """

    def __init__(self, oracle: Oracle, proof: Proof, lots: Floats) -> None:
        """``oracle`` must top up no asset that has a lot. A lot of 0 is none."""
        assert proof.hedge is not None
        self._oracle, self._has_lot, quotes = oracle, lots > 0, proof.quotes
        self._proof = copy.copy(proof)  # its measure still stands, but its hedge is not whole
        self._proof.hedge, self._proof.dual = None, math.inf
        self._steps = np.outer([1, -1], _step_sizes(lots, quotes.scales)).ravel()
        self._limits = quotes.limits or Limits(*np.outer([-1, 1], np.full(len(lots), np.inf)))
        prices, self.is_whole = np.append(quotes.ask, quotes.bid), np.tile(self._has_lot, 2)
        most = np.where(np.isfinite(prices), np.append(*self._limits[::-1]) / self._steps, 0.0)
        self.most = np.where(self.is_whole, np.floor(most * (1 + EXACT_SUM)), most)
        self.costs = prices * self._steps
        self.reduced_costs, self.atoms = np.zeros(len(prices)), NO_KEYS
        if proof.atoms is not None:
            keys, weights = proof.atoms
            self.atoms = keys[outcomes(keys)]
            values, _ = oracle.asset_values(self.atoms, weights[outcomes(keys)])
            self.reduced_costs = self.costs - np.tile(values, 2) * self._steps
        self.floor = self._proof.primal = min(proof.primal, proof.dual)
        self.terms, self.passes = proof.terms, 0

        self.continuous = steps = self.steps_of(proof.hedge)
        self.is_held = steps > _DUST
        nearest = np.where(self.is_whole, np.round(steps), steps)
        # To hold more of what never pays less than 0 still covers the claim.
        more = np.where(self._steps > 0, np.ceil(steps), np.floor(steps))
        for each in (nearest, np.where(np.abs(steps - nearest) > _DUST, more, nearest)):
            self.offer(np.arange(len(each)), np.minimum(each, self.most))

    @property
    def hedge(self) -> Floats | None:
        """The cheapest so far."""
        return self._proof.hedge

    @property
    def cost(self) -> float:
        """Its cost, which is infinite while there is none."""
        return self._proof.dual

    def steps_of(self, portfolio: Floats) -> Floats:
        """Those of each trade that make it up."""
        steps: Floats = np.maximum(np.tile(portfolio, 2) / self._steps, 0.0)
        return steps

    def rows(self, keys: Keys, trades: Indices) -> tuple[Floats, Floats]:
        """What a step of each trade pays in these columns, and what is owed there."""
        payoffs = self._oracle.columns(keys)[:, trades % len(self._has_lot)]
        return payoffs * self._steps[trades], self._oracle.costs(self._proof.target, keys)

    def offer(self, trades: Indices, steps: Floats) -> Keys:
        """Keep these if they are whole and the cheapest hedge yet. Say where they fall short."""
        assets = len(self._has_lot)
        units = np.bincount(trades % assets, steps * self._steps[trades], assets)
        portfolio = self._limits.clipped(units.astype(np.float64))
        (shortfall,) = self._oracle.scan([(portfolio, self._proof.target)])
        self.passes += 1
        if (steps % 1)[self.is_whole[trades]].any():
            return shortfall.keys
        covered = self._oracle.cover(portfolio, shortfall)
        if covered is not None and covered[1] < self.cost and self._is_sound(portfolio, *covered):
            self._proof.hedge, self._proof.dual = covered
            self._proof.primal = min(self.floor, self.cost)
        return shortfall.keys

    def _is_sound(self, portfolio: Floats, hedge: Floats, cost: float) -> bool:
        """A proof forgives a share of the positions, which must not be so large as to matter."""
        quotes = self._proof.quotes
        forgiven = cost - quotes.cost(hedge) + _BLUR * quotes.notionals(hedge).sum()
        return (
            np.array_equal(hedge[self._has_lot], portfolio[self._has_lot])
            and self._limits.allow(hedge)
            and bool(forgiven <= _FORGIVEN * self.terms)
        )

    def report(self, settings: Settings) -> None:
        """Tell whoever is watching."""
        self._proof.report(self.passes, settings)

    def bound(self, continuous: Bound, end: End) -> Bound:
        """The result, given that in any amounts and how the search ended."""
        sign, (low, high) = self._proof.target.factor, self._proof.bracket
        stopped = continuous.stopped or (None if end == "met" else end)
        status: Status = "limit" if stopped else "unbounded" if self.hedge is None else "optimal"
        cost = math.inf if self.hedge is None else self._proof.quotes.cost(self.hedge)
        price, rounding = sign * cost + 0.0, max(0.0, cost - sign * continuous.price)
        lack = f"no {continuous.side} hedge in whole lots {'was found' if stopped else 'exists'}"
        return replace(
            continuous,
            price=price,
            bracket=(min(low, price), max(high, price)),
            hedge=None if self.hedge is None else sign * self.hedge + 0.0,
            status=status,
            stopped=stopped,
            warnings=continuous.warnings + (lack,) * (self.hedge is None),
            rounding_cost=None if continuous.stopped else rounding,
        )


def _step_sizes(lots: Floats, scales: Floats) -> Floats:
    """Where there is no lot, an amount worth about one, so that no entry is negligible."""
    (counted,) = np.nonzero((lots > 0) & (scales > 0))
    worth = (
        2.0 ** np.round(np.median(np.log2(lots[counted] / scales[counted])))
        if len(counted)
        else 1.0
    )
    return np.where(lots > 0, lots, np.where(scales > 0, worth * scales, 1.0))
