"""Widening or dropping quotes, so that they allow no strong arbitrage."""

from __future__ import annotations

import copy
import math
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats
from qmart.base._parameters import one_of
from qmart.base._threads import keeps_to_threads
from qmart.base._tolerances import EXACT_SUM, REPAIR_MARGINS
from qmart.core._errors import ArbitrageError, SolverError
from qmart.core._results import QuoteChange
from qmart.core._settings import Settings
from qmart.core._trades import Sides
from qmart.lp._arbitrage import feasible_set
from qmart.lp._widening import least_widening
from qmart.market._enumerable import Enumerable, require_enumerable
from qmart.market._market import Market

REPAIRS = ("widen", "spread", "drop")
_FIRMEST = 1e-3  # an exact price's spread, as a share of the narrowest
_REWEIGHTINGS = 2
_Market = TypeVar("_Market", bound=Market)


@keeps_to_threads
def repair(market: _Market, *, how: str = "widen", threads: int | None = None) -> _Market:
    """The market with the least widening of quotes that is free of strong arbitrage.

    It minimises ``sum(down + up)`` over ``down, up >= 0`` and measures ``q >= 0`` with
    ``bid - down <= payoffs @ q <= ask + up``. The least sum equals the greatest profit from a
    riskless trade in at most one unit of each asset, and that trade proves it. Use it when a few
    stale or crossed quotes stop pricing. Bounds then rest on quotes at which nobody offered to
    trade, and weak arbitrage may remain.

    The result is a copy, of the same class, that shares the payoffs. Its ``repairs`` lists each
    `QuoteChange`, and is empty if none was needed. An option chain is repaired for every ``S >=
    0``, and its rate, spot and forward are held as given.

    Args:
        market: Any market, in memory or not.
        how: ``"spread"`` counts each move in that asset's spreads, so wide quotes give way before
            tight ones. ``"drop"`` moves none, but leaves out a few bids and asks, none of which
            could be put back; every hedge then trades at real prices.
        threads: The most threads to use.

    Raises:
        SolverError: The market is so ill-conditioned that no repair could be verified.

    Notes:
        - The total is in cash per unit, so a bond that pays 1 is cheaper to move than one that pays
          100. It is unique, but the changes may not be: the quote that moved need not be the stale
          one.
        - A least repair leaves no slack, so intervals near a moved quote can shrink to a point. The
          quote goes a further 1e-12 of its size, at most 1e-8, so that rounding cannot undo the
          repair.
        - For ``"spread"``, a quote with one side counts as the widest, and an exact price as a
          thousandth of the narrowest. For ``"drop"``, a smaller set may exist.

    Example:
        >>> import qmart
        >>> dear = qmart.Market([[10, 10], [1, 2]], [10, 2.5], names=["bond", "stock"])
        >>> print(*qmart.repair(dear).repairs)
        stock: bid 2.5 -> 2
        >>> print(*qmart.repair(dear, how="drop").repairs)
        stock: bid 2.5 dropped

    References:
        - Repair by a linear programme: Cohen, Reisinger and Wang, arXiv:2008.09454.
    """
    require_enumerable(market)
    one_of(how, "how", REPAIRS)
    settings = Settings.checked(threads=threads)
    whole, movable = market._unabridged()._frictionless(), market._movable()
    if has_measure(whole):
        return _with_changes(market, market._bid, market._ask)
    if how == "drop":
        # No one way to weigh the moves singles out the stale quotes in every market.
        sizes = 1 / np.where(whole.quotes.scales > 0, whole.quotes.scales, 1.0)
        ways = _spreads(whole, movable), sizes / sizes.max(), 1.0
        tried = (_thinned(whole, np.where(movable, units, 0.0), settings) for units in ways)
        return _with_changes(market, *min(tried, key=lambda sides: np.isinf(sides).sum()))
    units = _spreads(whole, movable) if how == "spread" else 1.0
    return _with_changes(market, *_widened(whole, np.where(movable, units, 0.0), settings))


def _widened(whole: Enumerable, units: Floats, settings: Settings) -> Sides:
    """The quotes after the least move, counted in these units. One whose unit is 0 is held."""
    # To reach a value between crossed quotes costs their gap, wherever it lies. So only the
    # distance from that stretch counts, as it does for quotes that are in order.
    low, high = np.minimum(whole._bid, whole._ask), np.maximum(whole._bid, whole._ask)
    uncrossed = whole._requoted(low, high)
    values, moved = _nearest_values(uncrossed, units, settings)
    values = np.where(moved, values, np.clip(values, low, high))
    scales = uncrossed.quotes.scales
    size = 1 / np.where(scales > 0, scales, 1.0)
    summary = whole.source.summary
    for share in REPAIR_MARGINS:
        margin = share * np.maximum(size, np.abs(values))
        # An asset that never pays less than nothing keeps a price of that sign.
        floor = np.where(summary.low >= 0, np.minimum(values, 0.0), -np.inf)
        bid = np.where(values < whole._bid, np.maximum(values - margin, floor), whole._bid)
        ask = np.where(values > whole._ask, values + margin, whole._ask)
        if has_measure(whole._requoted(bid, ask)):
            return Sides(bid, ask)
    raise SolverError("the repaired quotes failed verification: the assets are nearly redundant")


def _spreads(market: Enumerable, movable: NDArray[np.bool_]) -> Floats:
    """Each as a share of the widest, which also stands for that of a quote with one side."""
    spreads = np.abs(market._ask - market._bid)
    known = spreads[movable & (spreads > 0) & (spreads < np.inf)]
    if not len(known):
        return np.ones(len(spreads))
    shares: Floats = np.clip(spreads, _FIRMEST * known.min(), known.max()) / known.max()
    return shares


def _thinned(whole: Enumerable, units: Floats, settings: Settings) -> Sides:
    """The quotes without those that a sparse repair moves, unless they can be put back.

    Counting each move against its last size favours a few large moves (Candes, Wakin and Boyd,
    arXiv:0711.1612).
    """
    quotes = np.array([whole._bid, whole._ask])
    is_quoted, moves, shares = np.isfinite(quotes), np.zeros(quotes.shape), 1.0
    for _ in range(1 + _REWEIGHTINGS):
        widened = np.array(_widened(whole, units * shares, settings))
        np.subtract(widened, quotes, out=moves, where=is_quoted)
        moves = np.abs(moves) / np.where(units > 0, units, 1.0)
        shares = moves.max(axis=0) / moves.max(initial=math.ulp(0)) + 0.1
    absent = np.array([[-np.inf], [np.inf]])
    is_dropped = moves > 0
    for place in sorted(map(tuple, np.argwhere(is_dropped)), key=moves.__getitem__):
        is_dropped[place] = False
        is_dropped[place] = not has_measure(whole._requoted(*np.where(is_dropped, absent, quotes)))
    return Sides(*np.where(is_dropped, absent, quotes))


def has_measure(market: Enumerable) -> bool:
    """Whether a measure on its outcomes is proven to meet the quotes."""
    try:
        feasible_set(market.formulate([]), Settings())
    except (ArbitrageError, SolverError):
        return False
    return True


def _nearest_values(
    market: Enumerable, units: Floats, settings: Settings
) -> tuple[Floats, NDArray[np.bool_]]:
    """The assets' values under the measure that misses the quotes least, and which ones miss."""
    movable = units > 0
    bids, asks = (np.flatnonzero(movable & np.isfinite(side)) for side in (market.bid, market.ask))
    assets = np.append(bids, asks)
    misses = np.zeros((len(assets), len(movable)))
    misses[np.arange(len(assets)), assets] = np.append(units[bids], -units[asks])
    if (found := least_widening(market.formulate([]), misses, settings)) is None:
        raise SolverError("no repair could be proven least: the assets are nearly redundant")
    moved = np.zeros(len(movable), bool)
    moved[assets[found.amounts * (units * market.quotes.scales)[assets] > EXACT_SUM]] = True
    return found.values, moved


def _with_changes(market: _Market, bid: Floats, ask: Floats) -> _Market:
    sides: dict[Literal["bid", "ask"], tuple[Floats, Floats]]
    sides = {"bid": (market._bid, bid), "ask": (market._ask, ask)}
    changes = [
        QuoteChange(int(i), market.names[i], side, float(old[i]), float(new[i]))
        for side, (old, new) in sides.items()
        for i in np.flatnonzero(old != new)
    ]
    repaired = market._requoted(bid, ask) if changes else copy.copy(market)
    repaired._frictions = market.frictions if changes else market._frictions
    repaired._repairs = tuple(sorted(changes, key=lambda change: change.asset))
    return repaired
