"""What prices say about their own type and unit, by how they move with the strike.

A call's price falls as its strike rises and a put's rises, each by at most the discount factor for
each unit of strike; a call less a put falls by exactly that.
"""

from __future__ import annotations

from statistics import median
from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats
from qmart.io.chains._quote import QuoteColumns

# No currency's discount factor is outside these.
_LEAST_DISCOUNT, _MOST_DISCOUNT = 0.2, 2.0
# Far from the money, prices are nearly flat too; but not over this many different prices.
_FLAT, _ENOUGH_PRICES = 0.002, 5
_OTHER_UNIT = "the prices look to be in another unit than the strikes"


class _Curve(NamedTuple):
    strike: Floats
    bid: Floats
    ask: Floats

    def slopes(self) -> tuple[Floats, Floats]:
        """The least and greatest slope that the quotes allow, between strikes half the curve apart.

        That is far enough for neither the spreads nor a few stale quotes to decide.
        """
        low, high = slice(len(self.strike) // 2), slice((len(self.strike) + 1) // 2, None)
        width = np.maximum(self.strike[high] - self.strike[low], 1e-30)
        return (self.bid[high] - self.ask[low]) / width, (self.ask[high] - self.bid[low]) / width

    def ask_slopes(self) -> Floats:
        return self._replace(bid=self.ask).slopes()[0]


def _curve(quotes: QuoteColumns, is_call: bool) -> _Curve:
    """One contract's options of one type that have an ask, in order of strike."""
    asked = np.flatnonzero((quotes.is_call == is_call) & (quotes.ask > 0))
    strikes, first = np.unique(quotes.strike[asked], return_index=True)
    return _Curve(strikes, np.fmax(quotes.bid[asked[first]], 0), quotes.ask[asked[first]])


def _curves(quotes: QuoteColumns) -> list[_Curve]:
    return [_curve(part, is_call) for part in quotes.by_contract() for is_call in (True, False)]


def direction(quotes: QuoteColumns) -> int:
    """1 if prices rise with the strike, as puts' do; -1 if they fall; 0 if it is unclear."""
    slopes = [curve.slopes() for curve in _curves(quotes)]
    rises = sum(int((least > 0).sum()) for least, _ in slopes)
    falls = sum(int((greatest < 0).sum()) for _, greatest in slopes)
    return 1 if rises > 4 * falls else -1 if falls > 4 * rises else 0


def turns(quotes: QuoteColumns) -> bool:
    """Whether prices clearly both fall and rise with the strike, as calls among puts do."""
    for listed in quotes.by_contract():
        part = listed[np.argsort(listed.strike, kind="stable")]
        ask, bid = np.where(part.ask > 0, part.ask, np.inf), np.fmax(part.bid, 0)
        rises, falls = int(np.sum(bid[1:] > ask[:-1])), int(np.sum(ask[1:] < bid[:-1]))
        if 4 * min(rises, falls) >= max(rises, falls, 1):
            return True
    return False


def in_thousandths(quotes: QuoteColumns, *, presumed: bool) -> bool:
    """Whether the strikes are a thousand times too large. ``presumed`` stands if no price tells."""
    if np.any((quotes.strike % 5 != 0) | (quotes.strike < 500)):
        return False
    slopes = np.abs(np.concatenate([curve.ask_slopes() for curve in _curves(quotes)]))
    return bool(np.quantile(slopes, 0.9) <= _MOST_DISCOUNT / 1000) if slopes.size else presumed


def unit_warning(quotes: QuoteColumns, price_scale: float) -> str | None:
    """A warning on the quotes of one contract, already multiplied by ``price_scale``."""
    calls, puts = _curve(quotes, True), _curve(quotes, False)
    falls = {"calls": -calls.ask_slopes(), "puts": puts.ask_slopes()}
    if backwards := [name for name, each in falls.items() if len(each) > 1 and each.max() < 0]:
        return (
            f"the prices of the {' and '.join(backwards)} run the wrong way with the strike; "
            "check the file's types, --type and --columns"
        )
    both, c, p = np.intersect1d(calls.strike, puts.strike, assume_unique=True, return_indices=True)
    if len(both) > 1:
        short_forwards = _Curve(both, puts.bid[p] - calls.ask[c], puts.ask[p] - calls.bid[c])
        low, high = (median(ends.tolist()) for ends in short_forwards.slopes())
        discount = (low + high) / 2
        if discount <= 0 or (high >= _LEAST_DISCOUNT and low <= _MOST_DISCOUNT):
            return None
        return (
            f"{_OTHER_UNIT}: they value a sure payment of 1 at {discount:.3g}, and results are in "
            f"their unit. Convert them with --price-scale (about {price_scale / discount:.3g}; for "
            "prices in coins, the spot price), or the strikes with --strike-scale"
        )
    slopes = np.abs(np.concatenate(list(falls.values()))).tolist()
    varied = len({*calls.ask, *puts.ask}) >= _ENOUGH_PRICES
    if len(slopes) > 1 and (median(slopes) > _MOST_DISCOUNT or (varied and max(slopes) < _FLAT)):
        return (
            f"{_OTHER_UNIT}: they move by {median(slopes):.3g} for each unit of strike. If so, "
            "convert them with --price-scale, or the strikes with --strike-scale"
        )
    return None
