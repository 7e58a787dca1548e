"""A hedge's shortfall as a multiple of a *cushion*: a few assets that never lose.

Between them they pay wherever anything on offer does, so they top up any hedge that can be.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats, Indices
from qmart.base._tolerances import CURVE_GAP, NO_PRICE, ROUGH_CURVE
from qmart.core._protocols import Keys, Shortfall
from qmart.core._quotes import Quotes
from qmart.market._terms import Polyline
from qmart.market.options._grid import OptionGrid
from qmart.market.options._roofs import Roofs

_ROUNDING = 4e-15  # of what a hedge pays
_LARGEST_NOTIONAL = 1e6
_BLUR = 1e-13  # of its positions
_WELL_SHORT = 1e-4  # of the largest position
_LEAST_SHARE = 1e-2  # of what the best cushion pays for its cost, at every price


def dust_of(payoffs: Floats) -> float:
    """A price that is as good as 0 for a claim with these payoffs. Far ones may be any size."""
    largest = np.abs(payoffs[np.isfinite(payoffs)]).max(initial=0.0)
    return NO_PRICE * min(float(largest), _LARGEST_NOTIONAL)


class Cushion(NamedTuple):
    """Its positions, what they pay and cost, and the size of the largest."""

    units: Floats
    pays: Polyline
    cost: float
    size: float


class Margin(NamedTuple):
    """A hedge for ``sign`` times a claim.

    Attributes:
        tolerance: A multiple of the cushion that is not worth removing.
        hopeless: One that would leave the bound too rough to be of use.
        blur: A shortfall in cash that is rounding, even where the cushion pays nothing.
    """

    sign: float
    hedge: Polyline
    cushion: Cushion
    tolerance: float
    hopeless: float
    blur: float

    def lacking(self, prices: Floats, owed: Floats) -> Floats:
        """The multiple that would make the hedge pay this much. It is 0 where none is needed."""
        paid = self.hedge(prices)
        short = owed - paid - _ROUNDING * np.abs(paid) - self.blur
        return np.where(short > 0, short / self.cushion.pays(prices), 0.0)

    def lagging(self, way: int, slope: float) -> float:
        """Likewise, to give it this slope on a ray."""
        gained = self.hedge.outward(way)
        lag = slope - gained - _ROUNDING * abs(gained)
        return 0.0 if lag <= 0 else float(np.divide(lag, self.cushion.pays.outward(way)))

    def under(self, roofs: Roofs) -> Floats:
        """Likewise on each cell, at most."""
        prices, heights, cap = roofs
        paid, cushion = self.hedge(prices), self.cushion.pays(prices)
        paid += _ROUNDING * np.abs(paid) + self.blur
        sloped = np.fmax.reduce((heights - paid) / cushion, initial=0.0)
        level = np.fmax.reduce((cap - paid[::2]) / cushion[::2], initial=0.0)
        least: Floats = np.minimum(sloped, level)
        return least

    def shortfall(self, multiple: float, keys: Keys) -> Shortfall:
        """What a scan reports, once it has proven that this multiple is enough."""
        if multiple == math.inf:
            return Shortfall(math.inf, math.inf, keys)
        # It pays no more than its largest position times a column's size.
        relative = multiple * self.cushion.size
        return Shortfall(
            math.inf if multiple else 0.0, relative, keys, multiple * self.cushion.units
        )


class Cushions:
    """Those of one chain."""

    def __init__(self, market: OptionGrid, quotes: Quotes) -> None:
        self._market, self._quotes, self._terms = market, quotes, market.payoffs_by_price.terms
        self._is_option = self._terms.floor == 0
        self._chosen: dict[bytes, Cushion] = {}

    def margin(self, hedge: Floats, sign: float, dust: float, share: float) -> Margin:
        """With a cushion of assets that ``hedge`` holds, if they serve, to add no position.

        A top-up is tolerated if it costs this ``share`` of the hedge, or less than ``dust``.
        """
        quotes = self._quotes
        # What has no ask can still be added to a hedge that is well short of it.
        usable = (quotes.ask < np.inf) | (
            hedge < -_WELL_SHORT * np.abs(hedge[self._is_option]).max()
        )
        usable &= quotes.room(hedge)
        if quotes.limits is not None and self._market.domain.bottom > -np.inf:
            # Cash covers all that a put does, and a large top-up would not fit in the put's size.
            is_cash = self._terms.slope == 0
            usable &= ~(self._is_option & (self._terms.slope < 0) & (usable & is_cash).any())
        units = [self._widest(usable & (hedge != 0)), self._widest(usable)]
        if (key := np.array(units).tobytes()) not in self._chosen:
            held, best = map(self._cushion, units)
            self._chosen[key] = held if self._serves(held, best) else best
        cushion = self._chosen[key]
        cost, terms = abs(quotes.cost(hedge)), float(quotes.notionals(hedge).sum())
        tolerance, hopeless = (
            (dust + part * cost + CURVE_GAP.of_terms * terms) / (cushion.cost or 1.0)
            for part in (share, ROUGH_CURVE / 2)
        )
        pays = self._terms.polyline(hedge)
        return Margin(sign, pays, cushion, tolerance, hopeless, dust + _BLUR * terms)

    def _cushion(self, units: Floats) -> Cushion:
        _, bid, ask, *_ = quotes = self._quotes
        cost = quotes._replace(ask=np.where(ask < np.inf, ask, bid)).cost(units)
        size = float(quotes.notionals(units).max(initial=0.0))
        return Cushion(units, self._terms.polyline(units), abs(cost), size)

    def _serves(self, held: Cushion, best: Cushion) -> bool:
        domain = self._market.domain
        prices = domain.grid(np.append(held.pays.knots, best.pays.knots))
        own, full = (
            np.append(x.pays(prices), [x.pays.outward(way) for way in domain.open_ends])
            for x in (held, best)
        )
        is_cheap = own * best.cost >= _LEAST_SHARE * full * held.cost
        return bool(np.all(is_cheap & ((own > 0) | (full <= 0))))

    def _widest(self, usable: NDArray[np.bool_]) -> Floats:
        """The lowest call and the highest put, with any cash, and a stock or forward if safe."""
        market, (_, slope, level, floor) = self._market, self._terms
        units = np.zeros(len(usable))
        for way in (1, -1):
            (options,) = np.nonzero(usable & (slope == way) & (floor == 0))
            if len(options):
                units[options[level[options].argmax()]] = 1.0
        carry = [(i, x) for i, x in enumerate(market.carry, len(market.strikes)) if usable[i]]
        cash = next((i for i, asset in carry if asset.kind == "cash"), None)
        if cash is not None:
            units[cash] = market.domain.size
        for i, asset in carry:
            loss = max(-asset.cash - market.domain.bottom, 0.0)
            if asset.shares and loss < np.inf and (cash is not None or not loss):
                units[i] = 1.0
                units[cash or i] += loss
        return units + self._synthetic(units[: len(market.strikes)].nonzero()[0]) * (cash is None)

    def _synthetic(self, options: Indices) -> Floats:
        """A call in the money, less a forward, is a put and some cash; and likewise a put."""
        market, (_, bid, ask, *_) = self._market, self._quotes
        units = np.zeros(len(bid))
        for option in options.tolist():
            way, strike = self._terms.slope[option], market.strikes[option]
            for i, asset in enumerate(market.carry, len(market.strikes)):
                is_traded = math.isfinite((bid if way > 0 else ask)[i])
                if asset.kind == "forward" and is_traded and way * (asset.strike - strike) >= 0:
                    units[[option, i]] += 1.0, -way
        return units
