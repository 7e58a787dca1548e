"""Claims on several underlyings, for every combination of prices in their supports."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any, cast

import numpy as np

from qmart.base._arrays import Floats, Indices, as_floats
from qmart.core._protocols import Target
from qmart.core._settings import Settings
from qmart.expression._domain import Domain
from qmart.expression._expression import Expression, parse
from qmart.expression._kinks import outline_of
from qmart.expression._outline import End
from qmart.expression._probing import end_of
from qmart.market._claims import Claims
from qmart.market._rays import Ray
from qmart.market._support import SAMPLED, SupportClaims
from qmart.market._unbounded import bound_of, unpaid
from qmart.market.joint._creases import Creases
from qmart.market.joint._grid import JointGrid
from qmart.market.joint._lattice import PARALLEL, Lattice, directions_for, lattice_for
from qmart.market.options._forced import require_law_without
from qmart.scenarios._calls import array_call
from qmart.scenarios._rows import Call

_ALONG = Domain.around(np.ones(1))  # the steps along a ray
_NO_VALUE = (TypeError, ValueError, ArithmeticError, LookupError)
_AT_A_STRIKE = 1e-11  # a corner beside a jump is within this share of the strikes from it
_REAL_PAYOFF = 1e-9  # of the claim's largest; less is what it gains on the way to such a corner


class JointClaims(SupportClaims):
    """The listed scenarios are the lattice of the claims' corners."""

    def __init__(self, finite: Claims) -> None:
        market = self._market = cast("JointGrid", finite.market)
        self._claims: list[Any] = [market._on_underlyings(claim) for claim in finite.given]
        self._creases = [market._creases(claim) for claim in finite.given]
        self._inside = np.array([(x.first + 2 * x.last) / 3 for x in market._domains])
        corners = [self._corners(each) for each in self._creases]
        directions = directions_for(market._domains, self._creases)
        rays = [ray for direction in directions for ray in self._rays(direction, corners)]
        poles = [self._unpaid_jumps(claim, finite) for claim in range(len(corners))]
        super().__init__(finite, rays, poles)

    def require_bounds(self, targets: Sequence[Target], settings: Settings) -> None:
        """Each underlying by itself, where the claim outgrows every line along its axis."""
        tried: set[tuple[str, float]] = set()
        chains = list(self._market.chains.items())
        for target, ray in product(targets, self.rays):
            end, (axes,) = ray.ends[target.claim], ray.direction.nonzero()
            is_unbearable = len(axes) == 1 and end.is_steep and end.growth == -target.factor
            (name, chain), far = chains[axes[0]], math.copysign(math.inf, ray.direction[axes[0]])
            if is_unbearable and (name, far) not in tried and not self.causes(*target):
                tried.add((name, far))
                what = bound_of("a claim in the list" if self.many else "the claim", target)
                require_law_without(chain, chain.quotes, [far], settings, what, name)

    def _corners(self, creases: Creases, strikes: Sequence[Floats] | None = None) -> Floats:
        """A point in every cell between these strikes and the claim's jumps, if it has any."""
        if not (creases.jumps and creases.complete):
            return self._inside[:, None]
        jumps, domains = replace(creases, kinks=frozenset()), self._market._domains
        lattice = lattice_for(strikes or [np.empty(0)] * len(domains), domains, [jumps])
        return lattice.points(np.arange(len(lattice)))

    def _rays(self, direction: Floats, corners: Sequence[Floats]) -> list[Ray]:
        """Beside a jump that runs this way a claim has several slopes. The extremes count."""
        extremes = []
        for claim, (creases, points) in enumerate(zip(self._creases, corners, strict=True)):
            planes = np.array(sorted(creases.jumps)).reshape(-1, len(direction) + 1)
            drift = np.abs(planes[:, :-1] @ direction)
            planes = planes[drift <= PARALLEL * (np.abs(planes[:, :-1]) @ np.abs(direction))]
            sides = np.sign(np.vstack([planes[:, :-1] @ points + planes[:, -1:], points[:1] * 0]))
            bases = points.T[np.unique(sides, axis=1, return_index=True)[1]]
            found = sorted(((self._end(claim, x, direction), x) for x in bases), key=lambda p: p[0])
            extremes.append((found[0], found[-1]))
        low, high = (
            Ray(direction, [pair[i][1] for pair in extremes], [pair[i][0] for pair in extremes])
            for i in (0, 1)
        )
        return [low] if low.ends == high.ends else [low, high]

    def _end(self, claim: int, base: Floats, direction: Floats) -> End:
        if isinstance(given := self._claims[claim], Expression):
            pairs = zip(base.tolist(), direction.tolist(), strict=True)
            lines = (parse(f"{start!r} + {step!r} * t") for start, step in pairs)
            along = given.substituted(dict(zip(self._market.chains, lines, strict=True)))
            if end := outline_of(along, _ALONG).ends.get(1):
                return end
        with np.errstate(all="ignore"):
            return end_of(lambda t: self._payoff(claim, base[:, None] + np.outer(direction, t)), 1)

    def _unpaid_jumps(self, claim: int, finite: Claims) -> list[tuple[int, str]]:
        """Where the claim jumps at the very edge of the prices at which nothing on offer pays."""
        market, creases = self._market, self._creases[claim]
        terms, ask = market._terms, market.ask
        is_option = terms.floor == 0
        if not (creases.jumps and creases.complete) or np.any(~is_option & (ask < np.inf)):
            return []
        box = []
        for i, domain in enumerate(market._domains):
            offered = is_option & (terms.owner == i) & (ask < np.inf)
            puts, calls = (-way * terms.level[offered & (terms.slope == way)] for way in (-1, 1))
            box.append([puts.max(initial=domain.bottom), calls.min(initial=domain.top)])
        low, high = np.array(box).T[:, :, None]
        if np.any(low > high):
            return []
        points = self._corners(creases, [each[np.isfinite(each)] for each in np.array(box)])
        near = _AT_A_STRIKE * np.array([[domain.size] for domain in market._domains])
        points = points[:, np.all((points >= low - near) & (points <= high + near), axis=0)]
        is_beside = np.any((points < low) | (points > high), axis=0)
        values = self._payoff(claim, points) * is_beside
        values[np.abs(values) <= _REAL_PAYOFF * np.abs(finite.ranges[claim]).max()] = 0.0
        poles = {}
        for value, point in zip(values.tolist(), np.clip(points, low, high).T, strict=True):
            if value and not market.quotes.can_be_bought(terms.columns(point[:, None])[0]):
                poles[int(math.copysign(1, value))] = unpaid(market.chains, point)
        return list(poles.items())

    def _points(self, claim: int, scenarios: Indices) -> Floats:
        return self._market._lattice.points(scenarios)

    def _payoff(self, claim: int, points: Floats) -> Floats:
        given, names = self._claims[claim], self._market.chains
        if isinstance(given, Expression):
            values: Any = given.evaluate(dict(zip(names, points, strict=True)))
        else:
            call = array_call(given, "the claim", {name: i for i, name in enumerate(names)})
            try:
                values = call(lambda i: points[i].copy())
            except _NO_VALUE:
                values = [_at_point(call, point) for point in points.T]
        return np.broadcast_to(as_floats(values, "the claim's result"), points.shape[1]).copy()

    def _market_with(
        self, listed: Sequence[Indices], others: Sequence[Floats], claims: Sequence[int]
    ) -> tuple[JointGrid, list[Indices]]:
        market, lattice = self._market, self._market._lattice
        starts = len(lattice) + np.cumsum([0, *(each.shape[1] for each in others)])
        if starts[-1] > len(lattice):
            market = market._on(Lattice(lattice.knots, np.hstack([lattice.crossings, *others])))
        numbers = [np.append(own, np.arange(*starts[i : i + 2])) for i, own in enumerate(listed)]
        return market, numbers

    def _doubt(self, target: Target) -> str | None:
        claim = target.claim
        if self._creases[claim].complete:
            return None
        hint = "; write it as an expression for its kinks to be found" * callable(
            self._claims[claim]
        )
        return f"the claim is not known to be piecewise linear, {SAMPLED}{hint}"


def _at_point(call: Call, point: Floats) -> float:
    """A function's value, or NaN if it has none. On a generated grid it may take only numbers."""
    for prices in (point[:, None], point.tolist()):
        with suppress(*_NO_VALUE):
            return float(np.ravel(call(prices.__getitem__))[0])
    return math.nan
