"""What the assets of option chains pay: each a function of one underlying."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qmart._native import terms as native
from qmart.base._arrays import Floats, Indices, as_floats
from qmart.scenarios._scales import quote_scales

_REMOTE = 100.0  # times the strikes


class Terms(NamedTuple):
    """Asset ``i`` pays ``max(slope[i] * S + level[i], floor[i])``, of underlying ``owner[i]``."""

    owner: Indices
    slope: Floats
    level: Floats
    floor: Floats

    @classmethod
    def joined(cls, chains: Sequence[Terms]) -> Terms:
        """The assets of each chain in turn."""
        owned = (terms._replace(owner=terms.owner + i) for i, terms in enumerate(chains))
        return cls(*map(np.concatenate, zip(*owned, strict=True)))

    def only(self, assets: Indices) -> Terms:
        """Those of these assets."""
        return Terms(self.owner[assets], self.slope[assets], self.level[assets], self.floor[assets])

    def paid(self, prices: Floats) -> Floats:
        """The payoffs, given a row of its own underlying's prices for each asset, or for all."""
        payoffs = self.slope[:, None] * prices
        payoffs += self.level[:, None]
        return np.maximum(payoffs, self.floor[:, None], out=payoffs)

    def payoffs(self, points: Floats) -> Floats:
        """The payoffs, given a row of prices for each underlying."""
        return self.paid(points[self.owner])

    def columns(self, points: Floats) -> Floats:
        """The same, with a row for each scenario."""
        if len(points) == 1:
            return native.columns(self.slope, self.level, self.floor, points[0])
        columns: Floats = points.T.take(self.owner, axis=1)
        columns *= self.slope
        columns += self.level
        return np.maximum(columns, self.floor, out=columns)

    def values(self, prices: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """On one underlying, each asset's value under these atoms; and the same sums, unsigned."""
        return native.by_asset(self.slope, self.level, self.floor, prices, weights)

    def pays(self, portfolio: Floats, prices: Floats) -> tuple[Floats, Floats]:
        """Likewise, what the portfolio pays at each price."""
        return native.by_price(self.slope, self.level, self.floor, portfolio, prices)

    def gains(self, directions: Floats) -> Floats:
        """Likewise, what each asset gains for each step in these directions, far enough out."""
        return np.maximum(directions.T[:, self.owner] * self.slope, self.floor)

    def scales(
        self, grids: Sequence[Floats], sizes: Sequence[float], bid: Floats, ask: Floats
    ) -> Floats:
        """The quotes' scales, given each underlying's grid. A remote price says nothing of them."""
        count = max(map(len, grids))
        points = np.array(
            [
                np.clip(grid[np.linspace(0, len(grid) - 1, count).astype(np.int64)], -limit, limit)
                for grid, limit in zip(grids, _REMOTE * np.array(sizes), strict=True)
            ]
        )
        ends = self.columns(points[:, [0, -1]])
        ranges = ends.min(axis=0), ends.max(axis=0)
        return quote_scales(lambda keys: self.columns(points[:, keys]), count, ranges, bid, ask)

    def polyline(self, portfolio: Floats, underlying: int = 0) -> Polyline:
        """What the positions on one underlying pay."""
        (held,) = np.nonzero((self.owner == underlying) & (portfolio != 0))
        _, slope, level, floor = self.only(held)
        units, is_option = portfolio[held], floor == 0
        strikes = np.where(is_option, -level * slope, 0.0)
        knots, places = np.unique(np.append(strikes, 0.0), return_inverse=True)
        rising, falling = units * np.maximum(slope, floor), units * np.maximum(-slope, floor)
        calls = np.bincount(places[:-1], rising * is_option, len(knots))
        puts = np.bincount(places[:-1], falling * is_option, len(knots))
        # Each kind is summed from the side on which it pays nothing, so small payoffs stay exact.
        gaps, others = np.diff(knots), units * ~is_option
        values = others @ level + (others @ slope) * knots
        values[1:] += np.cumsum(np.cumsum(calls[:-1]) * gaps)
        values[:-1] += np.cumsum(np.cumsum(puts[:0:-1]) * gaps[::-1])[::-1]
        return Polyline(knots, values, math.fsum(falling.tolist()), math.fsum(rising.tolist()))


class Polyline(NamedTuple):
    """A function that is linear between ``knots``, and gains so much a unit past each end."""

    knots: Floats
    values: Floats
    below: float
    above: float

    def __call__(self, prices: Floats) -> Floats:
        values: Floats = np.interp(prices, self.knots, self.values)
        if self.above:
            values += self.above * np.maximum(prices - self.knots[-1], 0.0)
        if self.below:
            values += self.below * np.maximum(self.knots[0] - prices, 0.0)
        return values

    def outward(self, way: int) -> float:
        """The slope past the end that lies in this direction."""
        return self.above if way > 0 else self.below


@dataclass(frozen=True, eq=False)
class Payoffs:
    """What any portfolio of some assets pays, for `Bound.payoff`."""

    terms: Terms
    underlyings: tuple[str, ...]

    def __call__(self, portfolio: Floats, prices: Mapping[str, ArrayLike]) -> Floats:
        if prices.keys() != set(self.underlyings):
            wanted = ", ".join(f"{name}=" for name in self.underlyings)
            raise ValueError(f"payoff() needs {wanted}, but got {', '.join(prices) or 'nothing'}")
        paid = (
            self.terms.polyline(portfolio, i)(as_floats(prices[name], name))
            for i, name in enumerate(self.underlyings)
        )
        return np.asarray(sum(paid))
