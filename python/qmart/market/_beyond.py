"""Every price that options may end at: some listed scenarios, and the columns beyond.

Keys count the listed scenarios, then the rays, then two columns in which no asset pays, and then
any prices that a scan has found. Those two stand for wherever a claim outgrows every hedge, upward
and downward, so a master finds such a bound to be infinite as it does any other.
"""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import repeat
from typing import Self

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._caching import cached_property
from qmart.core._measure import Measure, sparse_measure
from qmart.core._proof import cover
from qmart.core._protocols import Keys, Probe, Shortfall, Target
from qmart.core._quotes import Quotes
from qmart.core._results import Arbitrage
from qmart.market import _unbounded as unbounded
from qmart.market._claims import Claims
from qmart.market._enumerable import Listable
from qmart.market._market import Market
from qmart.market._rays import Ray
from qmart.market._terms import Payoffs


class SupportOracle(Listable, ABC):
    """The oracle of a market of options.

    Attributes:
        finite: The claims on the listed scenarios.
        rays: One for each direction in which a hedge could fall behind.
        poles: By claim, each sign in which it outgrows every hedge at a finite price, and why.
    """

    def __init__(
        self, finite: Claims, rays: Sequence[Ray], poles: Sequence[Sequence[tuple[int, str]]]
    ) -> None:
        self.finite, self.rays, self.poles = finite, rays, poles
        assert finite.asked.payoffs_by_price is not None
        self._payoffs: Payoffs = finite.asked.payoffs_by_price
        self._listed, claims = finite.market.shape[1], len(finite.given)
        directions = np.array([ray.direction for ray in rays])
        self._gains = self._payoffs.terms.gains(directions.reshape(len(rays), self._dimension).T)
        slopes = [[end.slope for end in ray.ends] for ray in rays]
        self._slopes = np.array(slopes).reshape(len(rays), claims).T
        ends = (end for ray in rays for end in ray.ends)
        self._empty = 2 * (
            any(poles) or any(e.is_steep or (e.growth and not e.slope) for e in ends)
        )
        self._found = _Found(self._dimension)
        self._value_beyond()

    @abstractmethod
    def _payoff(self, claim: int, points: Floats) -> Floats:
        """What the claim pays at any points."""

    @property
    def quotes(self) -> Quotes:
        return self.finite.quotes

    @property
    def ranges(self) -> Sequence[tuple[float, float]]:
        return self._ranges

    @property
    def many(self) -> bool:
        return self.finite.many

    @property
    def _size(self) -> int:
        return self._first_found + len(self._found.values)

    def start(self) -> Keys:
        """No ray yet: where finite prices will do, they make the simpler measure."""
        return np.append(self.finite.start(), self._empty_keys)

    def every(self) -> Keys:
        return np.append(self.finite.every(), self._empty_keys)

    def likely(self) -> Keys:
        return np.append(self.finite.likely(), self.ray_keys)

    def columns(self, keys: Keys) -> Floats:
        if keys.max(initial=0) < self._listed:
            return self.finite.columns(keys)
        listed, found = keys < self._listed, keys >= self._first_found
        at_found = self._payoffs.terms.columns(
            self._found.points[:, keys[found] - self._first_found]
        )
        if found.all():
            return at_found
        columns = np.zeros((len(keys), len(self.quotes.bid)))
        columns[found], on_ray = at_found, ~listed & (keys < self._listed + len(self.rays))
        columns[on_ray] = self._gains[keys[on_ray] - self._listed]
        if listed.any():
            columns[listed] = self.finite.columns(keys[listed])
        return columns

    def asset_values(self, keys: Keys, weights: Floats) -> tuple[Floats, Floats]:
        if keys.max(initial=0) < self._listed:
            return self.finite.asset_values(keys, weights)
        return super().asset_values(keys, weights)

    def costs(self, target: Target, keys: Keys) -> Floats:
        if not target.factor or keys.max(initial=0) < self._listed:
            return self.finite.costs(target, keys)
        listed, costs = keys < self._listed, np.empty(len(keys))
        owners = self._found.claims[keys[keys >= self._first_found] - self._first_found]
        assert np.all(owners == target.claim), "a point was found for another claim"
        beyond = np.append(self._beyond[target.claim], self._found.values)
        costs[~listed] = target.factor * beyond[keys[~listed] - self._listed]
        costs[listed] = self.finite.costs(target, keys[listed])
        return costs

    def serve_any_target(self, keys: Keys) -> bool:
        return bool(keys.max(initial=0) < self._first_found)

    def scan(self, probes: Sequence[Probe]) -> list[Shortfall]:
        return list(map(self._with_rays, probes, self.finite.scan(probes)))

    def keys_at(self, claim: int, points: Floats) -> Keys:
        """Columns for one claim at these distinct points."""
        return self._first_found + self._found.add(claim, points, self._payoff(claim, points))

    @property
    def ray_keys(self) -> Keys:
        """The rays' columns."""
        return self._listed + np.arange(len(self.rays))

    def _with_rays(self, probe: Probe, shortfall: Shortfall) -> Shortfall:
        portfolio, (claim, factor) = probe
        lags = (factor * self._slopes[claim] if factor else 0.0) - self._gains @ portfolio
        if factor and self._empty and self.causes(claim, factor):
            return Shortfall(math.inf, math.inf, self._empty_keys)
        if not len(behind := (lags > 0).nonzero()[0]):
            return shortfall
        with np.errstate(divide="ignore"):
            worst = (lags[behind] / (np.abs(self._gains[behind]) @ self.quotes.scales)).max()
        keys = np.append(shortfall.keys, self._listed + behind)
        return Shortfall(math.inf, max(shortfall.relative, float(worst)), keys)

    def cover(self, portfolio: Floats, shortfall: Shortfall) -> tuple[Floats, float] | None:
        return cover(self.quotes, *self._reach, portfolio, shortfall)

    @cached_property
    def _reach(self) -> tuple[Floats, Floats]:
        """Each asset's least and greatest payoff."""
        low, high = self.finite.market._ranges
        falls, rises = (self._gains < 0).any(axis=0), (self._gains > 0).any(axis=0)
        return np.where(falls, -np.inf, low), np.where(rises, np.inf, high)

    def measure(self, keys: Keys, weights: Floats) -> Measure:
        """One on the keys, which `SupportClaims` moves to finite prices."""
        return sparse_measure(keys, weights, self._size)

    def interior(self) -> Floats:
        mean: Floats = self.finite.interior() + self._gains.sum(axis=0) / (len(self.rays) or 1)
        return mean

    def refusal(self, trade: Arbitrage) -> Exception:
        return self.finite.refusal(trade)

    def qualified(self, trade: Arbitrage) -> Arbitrage:
        return self.finite.qualified(trade)

    def listed(self) -> Claims:
        keys, finite = np.arange(self._size), self.finite
        if self._size == self._listed:
            return finite
        payoffs = np.hstack([finite.market.payoffs, self.columns(keys[self._listed :]).T])
        values = [self._every_value(claim) for claim in range(len(finite.given))]
        ranges = [(float(row.min()), float(row.max())) for row in values]
        market = Market._of(payoffs, self.quotes)
        return Claims(market, finite.asked, finite.given, values, ranges, finite.many)

    def requoted(self, quotes: Quotes) -> Self:
        other = copy.copy(self)
        other.finite = self.finite.requoted(quotes)
        other._value_beyond()
        return other

    def causes(self, claim: int, sign: float) -> list[str]:
        """Why the claim outgrows every hedge with this sign; empty if it does not."""
        names = self._payoffs.underlyings
        along = [
            unbounded.along(names, ray.direction, is_steep=end.is_steep)
            for ray, gains in zip(self.rays, self._gains, strict=True)
            if (end := ray.ends[claim]).growth == sign
            and (end.is_steep or not self.quotes.can_be_bought(gains))
        ]
        return [cause for way, cause in self.poles[claim] if way == sign] + along

    @property
    def _dimension(self) -> int:
        return len(self._payoffs.underlyings)

    @property
    def _empty_keys(self) -> Keys:
        return np.arange(self._first_found - self._empty, self._first_found)

    @property
    def _first_found(self) -> int:
        return self._listed + len(self.rays) + self._empty

    def _value_beyond(self) -> None:
        """Find each claim's values in the rays and the empty columns, which the quotes affect."""
        outgrown = [
            [sign * bool(self.causes(claim, sign)) for sign in (-1, 1)[: self._empty]]
            for claim in range(len(self._slopes))
        ]
        self._beyond = np.hstack([self._slopes, np.reshape(outgrown, (len(outgrown), self._empty))])
        self._ranges = [
            (float(row.min(initial=low)), float(row.max(initial=high)))
            for row, (low, high) in zip(self._beyond, self.finite.ranges, strict=True)
        ]

    def _every_value(self, claim: int) -> Floats:
        found = self._found.points
        values = self._payoff(claim, found) if found.size else np.empty(0)
        return np.concatenate([self.finite.values[claim], self._beyond[claim], values])


class _Found:
    """Points that scans have found, each with the payoff of the claim that it was found for."""

    def __init__(self, underlyings: int) -> None:
        self.points, self.values = np.empty((underlyings, 0)), np.empty(0)
        self.claims = np.empty(0, np.int64)
        self._places: dict[tuple[float, ...], int] = {}

    def add(self, claim: int, points: Floats, values: Floats) -> Indices:
        """Keep those of these distinct points that are new, and say where they all are."""
        known = self._places
        labels = zip(repeat(claim), *points.tolist())
        places = np.array([known.setdefault(label, len(known)) for label in labels], np.int64)
        is_new = places >= len(self.values)
        self.points = np.hstack([self.points, points[:, is_new]])
        self.values = np.append(self.values, values[is_new])
        self.claims = np.append(self.claims, np.full(len(self.values) - len(self.claims), claim))
        return places
