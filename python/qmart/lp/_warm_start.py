"""Good columns and a good basis for each target, found for much less than full rounds cost.

Nothing here proves anything. `generate` goes on from wherever this leaves the masters.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain, count, repeat
from typing import cast

import numpy as np

from qmart._native import newton, simplex
from qmart.core._proof import falls_short, require_uncrossed
from qmart.core._protocols import NO_KEYS, Keys, Oracle, PartialPricing, Probe, Stripe, Target
from qmart.core._settings import Settings
from qmart.lp._arbitrage import feasible_set
from qmart.lp._working_set import SLICE, WorkingSet, solve

# Stripes for the simplex method to price, as one in so many. Each takes in a few times as much as
# has been seen, which leaves a few violated columns for each asset.
_STRIPES = (32, 8)
_RESERVE_ROUNDS = 20
# Newton's method pays from this many assets on, if most of their quotes bind.
_MANY_ASSETS = 200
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
        if start is None or not self._is_large:
            start, self.passes = feasible_set(oracle, settings, every, start)
        self._start = start

    def aimed_at(self, targets: Sequence[Target]) -> list[WorkingSet]:
        """Each may be the set that had its place in the last call, so similar targets gain."""
        sets = list(map(self._resumed, targets, chain(self._last_sets, repeat(None))))
        self._last_sets = sets
        if pricing := self._pricing:
            unsettled = (self._by_newton if self._is_large else self._by_stripes)(pricing, sets)
            if not (self._settings.rtol or self._settings.atol):  # else a pass or two may do
                self._by_reserves(pricing, unsettled)
        return sets

    def _do_many_quotes_bind(self, start: WorkingSet) -> bool:
        # An exact price binds unless its asset is redundant, so there a short trial will do.
        _, bid, ask, _ = self._oracle.quotes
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
        ):
            return start.aimed_at(target)
        last.aim(target)
        last.pivots = start.pivots
        return last

    def _by_stripes(self, pricing: PartialPricing, sets: list[WorkingSet]) -> list[WorkingSet]:
        """Returns the sets that the last stripe added to."""
        stripes = [every for every in _STRIPES if pricing.size >= 2 * every * len(self._start.keys)]
        for every in stripes:
            if probes := self._probes(sets):
                found = self._scan(pricing, list(probes.values()), every)
                sets = [one for one, keys in zip(probes, found, strict=True) if one.add(keys)]
        return sets if stripes else []

    def _by_reserves(self, pricing: PartialPricing, sets: list[WorkingSet]) -> None:
        probes = self._probes(sets)
        if not probes or not (found := pricing.reserves(list(probes.values()))):
            return
        self.passes += 1
        reserves = dict(zip(probes, found, strict=True))
        for _ in range(_RESERVE_ROUNDS):
            grown = [one for one, (hedge, _) in probes.items() if one.add(reserves[one](hedge))]
            probes = self._probes(grown)

    def _by_newton(self, pricing: PartialPricing, sets: list[WorkingSet]) -> list[WorkingSet]:
        at_once = max(_HESSIAN_ENTRIES // self._assets**2, 2)
        for first in range(0, len(sets), at_once):
            self._stages(pricing, sets[first : first + at_once])
        solve(sets, self._settings)
        for one in sets:
            self.passes += feasible_set(self._oracle, self._settings, start=one)[1]
        return sets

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
            probes = [(m.portfolio(), one.target) for m, one in zip(methods, sets, strict=True)]
            for one, keys in zip(
                sets, self._scan(pricing, probes, min(every, sparsest)), strict=True
            ):
                one.add(keys)
        for method in methods:
            method.hand_over()

    def _probes(self, sets: list[WorkingSet]) -> dict[WorkingSet, Probe]:
        """Solve the masters, and take the hedges of those that have one."""
        if not sets:
            return {}
        solve(sets, self._settings)
        solved = [] if self._is_late() else [one for one in sets if one.master.status == "optimal"]
        return {one: (one.master.portfolio(), one.target) for one in solved}

    def _scan(self, pricing: PartialPricing, probes: Sequence[Probe], every: int) -> list[Keys]:
        self.passes += 1 / every
        found = pricing.scan_stripe(probes, Stripe(every, next(self._turns) % every))
        return [
            shortfall.keys if falls_short(self._oracle.quotes, hedge, shortfall) else NO_KEYS
            for (hedge, _), shortfall in zip(probes, found, strict=True)
        ]

    def _is_late(self) -> bool:
        return self._settings.seconds_left <= 0


def _native(working: WorkingSet) -> simplex.Simplex:
    return cast("simplex.Simplex", working.master)
