"""What prices say about their own type and unit, by how they move with the strike.

A call's price falls as its strike rises and a put's rises, each by at most the discount factor for
each unit of strike; a call less a put falls by exactly that.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import median
from typing import NamedTuple

from qmart.io._quote import Quote

# No currency's discount factor is outside these.
_LEAST_DISCOUNT, _MOST_DISCOUNT = 0.2, 2.0
# Far from the money, prices are nearly flat too; but not over this many strikes and prices.
_FLAT, _ENOUGH_STRIKES = 0.002, 5
_THOUSANDTH = 0.001


class _Point(NamedTuple):
    strike: float
    bid: float
    ask: float


def _curves(quotes: Iterable[Quote]) -> dict[tuple[object, ...], list[_Point]]:
    """The quotes that have an ask, by contract and type, in order of strike."""
    curves: dict[tuple[object, ...], dict[float, _Point]] = defaultdict(dict)
    for _, term, root, variant, is_call, strike, bid, ask, _, _ in quotes:
        if ask:
            curves[is_call, term, root, variant][strike] = _Point(strike, bid or 0.0, ask)
    return {key: sorted(points.values()) for key, points in curves.items()}


def _across(points: Sequence[_Point]) -> list[tuple[_Point, _Point]]:
    """Pairs half the curve apart, so that neither spreads nor a few stale quotes decide."""
    return list(zip(points, points[(len(points) + 1) // 2 :], strict=False))


def direction(quotes: Iterable[Quote]) -> int:
    """1 if prices rise with the strike, as puts' do; -1 if they fall; 0 if it is unclear."""
    pairs = [pair for points in _curves(quotes).values() for pair in _across(points)]
    rises = sum(high.bid > low.ask for low, high in pairs)
    falls = sum(high.ask < low.bid for low, high in pairs)
    return 1 if rises > 4 * falls else -1 if falls > 4 * rises else 0


def _slopes(curves: Iterable[list[_Point]]) -> list[float]:
    pairs = (pair for points in curves for pair in _across(points))
    return [abs(high.ask - low.ask) / (high.strike - low.strike) for low, high in pairs]


def in_thousandths(quotes: list[Quote]) -> bool:
    """Whether strikes under OptionMetrics' headings are still as it writes them."""
    if any(quote.strike % 5 or 0 < quote.strike < 500 for quote in quotes):
        return False
    slopes = _slopes(_curves(quotes).values())
    return not slopes or median(slopes) <= _MOST_DISCOUNT * _THOUSANDTH


def unit_warnings(quotes: Sequence[Quote], price_scale: float) -> list[str]:
    """Warnings on the quotes of one series, already multiplied by ``price_scale``."""
    curves = {bool(key[0]): points for key, points in _curves(quotes).items()}
    calls, puts = curves.get(True, []), curves.get(False, [])
    backwards = [
        name
        for name, pairs, sign in (("calls", _across(calls), 1), ("puts", _across(puts), -1))
        if len(pairs) > 1 and all(sign * (high.ask - low.ask) > 0 for low, high in pairs)
    ]
    if backwards:
        return [
            (
                f"the prices of the {' and '.join(backwards)} run the wrong way with the strike; "
                "check the file's types, --type and --columns"
            )
        ]
    start = "the prices look to be in another unit than the strikes"
    if boxes := _boxes(calls, puts):
        low, high = (median(ends) for ends in zip(*boxes, strict=True))
        if not (0 < low + high < math.inf and (high < _LEAST_DISCOUNT or low > _MOST_DISCOUNT)):
            return []
        discount = (low + high) / 2
        return [
            (
                f"{start}: they value a sure payment of 1 at {discount:.3g}, and results are in their "
                f"unit. Convert them with --price-scale (about {price_scale / discount:.3g}; for "
                "prices in coins, the spot price), or the strikes with --strike-scale"
            )
        ]
    slopes = _slopes(curves.values())
    varied = len({point.ask for point in calls + puts}) >= _ENOUGH_STRIKES
    if len(slopes) > 1 and (median(slopes) > _MOST_DISCOUNT or (varied and max(slopes) < _FLAT)):
        return [
            (
                f"{start}: they move by {median(slopes):.3g} for each unit of strike. If so, convert "
                "them with --price-scale, or the strikes with --strike-scale"
            )
        ]
    return []


def _boxes(calls: list[_Point], puts: list[_Point]) -> list[tuple[float, float]]:
    """The bids and asks of box spreads that pay 1."""
    put_at = {put.strike: put for put in puts}
    forwards = [
        _Point(call.strike, call.bid - put.ask, call.ask - put.bid)
        for call in calls
        if (put := put_at.get(call.strike))
    ]
    return [
        ((low.bid - high.ask) / width, (low.ask - high.bid) / width)
        for low, high in _across(forwards)
        if (width := high.strike - low.strike)
    ]
