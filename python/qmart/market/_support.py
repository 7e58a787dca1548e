"""Bounds for every price, as users get them: with a measure on finite prices, and their proof."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.core._measure import Measure, sparse_measure
from qmart.core._protocols import NO_KEYS, Target
from qmart.core._results import PROOFS, Bound
from qmart.core._settings import Settings
from qmart.market import _unbounded as unbounded
from qmart.market._beyond import SupportOracle
from qmart.market._enumerable import Enumerable
from qmart.market._rays import Atoms, brought_in, keeping_up

SAMPLED = (
    "so the hedge is checked only at the prices that were sampled, and the interval may be too "
    "narrow"
)


class SupportClaims(SupportOracle):
    """The `Problem` of a market of options. Each kind of market supplies the first methods."""

    @abstractmethod
    def _points(self, claim: int, scenarios: Indices) -> Floats:
        """Prices, by underlying, at which the claim pays as it does in these listed scenarios."""

    @abstractmethod
    def _market_with(
        self, listed: Sequence[Indices], others: Sequence[Floats], claims: Sequence[int]
    ) -> tuple[Enumerable, list[Indices]]:
        """A market with every measure's atoms, and their numbers there.

        A measure's first atoms are listed scenarios, and the others are given as points.
        """

    @abstractmethod
    def _doubt(self, target: Target) -> str | None:
        """Why its hedge is not proven for every price, if it is not."""

    def annotated(
        self, bounds: Sequence[Bound], targets: Sequence[Target], settings: Settings
    ) -> list[Bound]:
        bounds = list(map(self._outgrown, bounds, targets))
        atoms = [self.atoms(b.measure, t) for b, t in zip(bounds, targets, strict=True)]
        listed = [NO_KEYS if b.measure is None else b.measure.indices for b in bounds]
        listed = [keys[keys < self._listed] for keys in listed]
        others = [each.points[:, len(keys) :] for each, keys in zip(atoms, listed, strict=True)]
        market, numbers = self._market_with(listed, others, [t.claim for t in targets])
        asked, prices, results = self.finite.asked, self.finite.asked.price_list, []
        for bound, target, (_, weights), at in zip(bounds, targets, atoms, numbers, strict=True):
            measure = sparse_measure(at, weights, market.shape[1], market.points_in)
            doubt, is_average = self._doubt(target), bound.proof == "average"
            if doubt and is_average:
                doubt += f". Even there it covers the claim only {PROOFS['average']}"
            is_explained = bound.warnings and not self.causes(*target)
            is_open = bound.status == "unbounded" and not is_explained
            blame = self._blame(target, bound.side) if is_open else None
            caveats = asked._warnings(self.finite.given[target.claim], is_listed=False)
            results.append(
                replace(
                    self._keeping_up(bound, target),
                    measure=None if bound.measure is None else measure,
                    refined_market=None if market._has_scenarios_of(asked) else market,
                    warnings=(
                        *bound.warnings,
                        *asked.notes,
                        *caveats,
                        *filter(None, (blame, doubt)),
                    ),
                    proof="sampled" if doubt else "average" if is_average else "support",
                    _pays=self._payoffs,
                    _prices=prices,
                )
            )
        return results

    def atoms(self, measure: Measure | None, target: Target) -> Atoms:
        """A measure on the keys as one on finite prices, with its listed scenarios first."""
        keys = NO_KEYS if measure is None else measure.indices
        weights = np.empty(0) if measure is None else measure.weights
        listed, found, claim = keys < self._listed, keys >= self._first_found, target.claim
        if listed.all():
            return Atoms(self._points(claim, keys), weights)
        points = (
            self._points(claim, keys[listed]),
            self._found.points[:, keys[found] - self._first_found],
        )
        atoms = Atoms(np.hstack(points), weights[listed | found])
        rays = [
            (ray.direction, ray.bases[claim], target.factor * ray.ends[claim].slope, float(weight))
            for key, ray in enumerate(self.rays, self._listed)
            for weight in weights[keys == key]
        ]
        if not rays:
            return atoms
        payoff = partial(self._payoff, claim)
        with np.errstate(all="ignore"):
            terms = self._payoffs.terms
            return brought_in(atoms, rays, terms, self.quotes, lambda x: target.factor * payoff(x))

    def _outgrown(self, bound: Bound, target: Target) -> Bound:
        """A method that gave up on a claim that outgrows every hedge has nothing more to find."""
        if bound.status != "limit" or bound.measure is None or not self.causes(*target):
            return bound
        price = target.factor * math.inf
        ended = replace(bound, status="unbounded", stopped=None, warnings=(), hedge=None)
        return replace(ended, price=price, bracket=(price, price))

    def _keeping_up(self, bound: Bound, target: Target) -> Bound:
        if bound.hedge is None or not self.rays:
            return bound
        sign = target.factor
        found = sign * bound.hedge
        hedge = keeping_up(found, self._gains, sign * self._slopes[target.claim], self.quotes)
        if hedge is found:
            return bound
        price = sign * self.quotes.cost(hedge) + 0.0
        bracket = min(bound.bracket[0], price), max(bound.bracket[1], price)
        return replace(bound, hedge=sign * hedge + 0.0, price=price, bracket=bracket)

    def _blame(self, target: Target, side: str) -> str:
        if causes := self.causes(*target):
            return unbounded.warning(side, causes)
        keys = self.finite.scan([(np.zeros(len(self.quotes.bid)), target)])[0].keys
        is_paid = self.quotes.can_be_bought(self.finite.columns(keys))
        free = keys[~is_paid & (self.finite.costs(target, keys) > 0)]
        points = self._points(target.claim, free[:1]).T
        return unbounded.warning(
            side, [unbounded.unpaid(self._payoffs.underlyings, x) for x in points]
        )
