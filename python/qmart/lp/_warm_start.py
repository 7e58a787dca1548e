"""Good columns and a good basis for each target, found for much less than full rounds cost.

Nothing here proves anything. `generate` goes on from wherever this leaves the masters.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain, count, repeat
from typing import cast

import numpy as np

from qmart._native import newton, simplex
from qmart.base._arrays import Floats
from qmart.core._proof import falls_short, require_uncrossed
from qmart.core._protocols import Keys, Oracle, PartialPricing, Stripe, Target
from qmart.core._settings import Settings
from qmart.lp._arbitrage import feasible_set
from qmart.lp._working_set import SLICE, WorkingSet, solve

# Stripes for the simplex method to price, as one in so many. Each takes in a few times as much as
# has been seen, which leaves a few violated columns for each asset.
_STRIPES = (32, 8)
# Newton's method pays from this many assets on, if most of their quotes bind.
_MANY_ASSETS = 250
# For each of its stages: how much stiffer it is, its tolerance, and the stripe that follows it.
_STAGES = [(2.0, 0.03, 32)] * 4 + [(2.0, 0.03, 8)] * 7 + [(1.0, 1e-6, None)]
_HESSIAN_ENTRIES = 2**23  # of those in memory at once
# Columns for each asset: in the market, and in a stripe.
_LEAST_COLUMNS, _LEAST_STRIPE = 8, 30


class WarmStart:
    """Makes a set for each target, which holds a martingale measure unless time runs out.

    Attributes:
        passes: Those taken so far. A stripe counts as its share of one.
    """

    def __init__(self, oracle: Oracle, settings: Settings, every: Keys | None = None) -> None:
        """``every`` is as for `exact_bounds`. An arbitrage is refused, now or by `aimed_at`."""
        self._oracle, self._settings, self.passes = oracle, settings, 0.0
        self._assets, self._turns = len(oracle.quotes.bid), count()
        self._pricing = oracle.partial_pricing() if every is None else None
        self._last_sets: list[WorkingSet] = []
        start = None
        if self._pricing and _MANY_ASSETS <= self._assets <= self._pricing.size / _LEAST_COLUMNS:
            require_uncrossed(oracle)
            start = WorkingSet(oracle, oracle.start())
        self._is_large = start is not None and self._do_many_quotes_bind(start)
        # Newton's method has no measure until it ends, and a time limit may come before that.
        if start is None or not self._is_large or settings.time_limit < math.inf:
            start, self.passes = feasible_set(oracle, settings, every, start)
        self._start = start

    def aimed_at(self, targets: Sequence[Target]) -> list[WorkingSet]:
        """Each may be the set that had its place in the last call, so similar targets gain."""
        sets = list(map(self._resumed, targets, chain(self._last_sets, repeat(None))))
        self._last_sets = sets
        if pricing := self._pricing:
            (self._by_newton if self._is_large else self._by_stripes)(pricing, sets)
        return sets

    def measure(self) -> tuple[Keys, Floats]:
        """The weights that every target starts from."""
        return self._start.measure()

    def _do_many_quotes_bind(self, start: WorkingSet) -> bool:
        # An exact price binds unless its asset is redundant, so there a short trial will do.
        _, bid, ask, *_ = self._oracle.quotes
        master, many = _native(start), 2 * self._assets // 3
        if np.count_nonzero(bid == ask) >= many:
            many = self._assets // 4
        while master.status == "running" and master.binding < many and not self._is_late():
            master.solve_until_binding(many, min(SLICE, self._settings.seconds_left))
        return master.status == "running" and master.binding >= many

    def _resumed(self, target: Target, last: WorkingSet | None) -> WorkingSet:
        start = self._start
        if (
            last is None
            or last.fallback
            or last.master.status != "optimal"
            or len(last.keys) > 2 * len(start.keys)
            or not self._oracle.serve_any_target(last.keys)
        ):
            return start.aimed_at(target)
        last.aim(target)
        last.pivots = start.pivots
        return last

    def _by_stripes(self, pricing: PartialPricing, sets: list[WorkingSet]) -> None:
        for every in _STRIPES:
            if not sets or pricing.size < 2 * every * len(self._start.keys):
                continue
            solve(sets, self._settings)
            sets = [one for one in sets if one.master.status == "optimal"]
            if self._is_late():
                return
            sets = self._price(pricing, {one: one.master.portfolio() for one in sets}, every)

    def _by_newton(self, pricing: PartialPricing, sets: list[WorkingSet]) -> None:
        at_once = max(_HESSIAN_ENTRIES // self._assets**2, 2)
        for first in range(0, len(sets), at_once):
            self._stages(pricing, sets[first : first + at_once])
        solve(sets, self._settings)
        for one in sets:
            self.passes += feasible_set(self._oracle, self._settings, start=one)[1]

    def _stages(self, pricing: PartialPricing, sets: list[WorkingSet]) -> None:
        settings, methods = self._settings, [newton.Newton(_native(one)) for one in sets]
        sparsest = max(pricing.size // (_LEAST_STRIPE * self._assets), 1)
        for factor, tolerance, every in _STAGES:
            for method in methods:
                method.stiffen(factor, tolerance)
            while any(method.is_running for method in methods) and not self._is_late():
                seconds = min(SLICE / len(methods), settings.seconds_left)
                newton.solve(methods, seconds, settings.threads)
            if every is None or self._is_late():
                break
            hedges = {one: method.portfolio() for one, method in zip(sets, methods, strict=True)}
            self._price(pricing, hedges, min(every, sparsest))
        for method in methods:
            method.hand_over()

    def _price(
        self, pricing: PartialPricing, hedges: dict[WorkingSet, Floats], every: int
    ) -> list[WorkingSet]:
        """Add the columns of the next stripe where each falls short, and say which sets grew."""
        if not hedges:
            return []
        self.passes += 1 / every
        probes = [(hedge, one.target) for one, hedge in hedges.items()]
        found = pricing.scan_stripe(probes, Stripe(every, next(self._turns) % every))
        return [
            one
            for (one, hedge), shortfall in zip(hedges.items(), found, strict=True)
            if falls_short(self._oracle.quotes, hedge, shortfall) and one.add(shortfall.keys)
        ]

    def _is_late(self) -> bool:
        return self._settings.seconds_left <= 0


def _native(working: WorkingSet) -> simplex.Simplex:
    return cast("simplex.Simplex", working.master)
