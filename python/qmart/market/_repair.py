"""Widening quotes as little as possible, so that they allow no strong arbitrage."""

from __future__ import annotations

import copy
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats
from qmart.base._threads import keeps_to_threads
from qmart.core._errors import ArbitrageError, SolverError
from qmart.core._proof import ROUNDING, position_sizes, trading_cost
from qmart.core._results import QuoteChange
from qmart.core._settings import Settings
from qmart.lp._arbitrage import feasible_set
from qmart.lp._working_set import NO_CLAIM, WorkingSet, scan, solve
from qmart.market._claims import no_claims
from qmart.market._market import Market, require_market
from qmart.market.options._market import OptionMarket

_Market = TypeVar("_Market", bound=Market)

# A quote is passed by this share of its size, so that rounding cannot leave the measure outside.
# The first that leaves a market with a verified measure is taken.
_MARGINS = (1e-12, 1e-10, 1e-8)
# How near the widening must be to the profit that proves it least: as shares of it, and of the
# prices of that trade's legs.
_PROVEN = (1e-8, 1e-9)


@keeps_to_threads
def repair(market: _Market, *, threads: int | None = None) -> _Market:
    """The market with the least widening of quotes that is free of strong arbitrage.

    It minimises ``sum(down + up)`` over ``down, up >= 0`` and measures ``q >= 0`` with
    ``bid - down <= payoffs @ q <= ask + up``. The least sum equals the greatest profit from a
    riskless trade in at most one unit of each asset, and that trade proves it. Use it when a few
    stale or crossed quotes stop pricing. Bounds then rest on quotes at which nobody offered to
    trade, and weak arbitrage may remain.

    The result is a copy, of the same class, that shares the payoffs. Its ``repairs`` lists each
    change, and is empty if none was needed. An option chain is repaired for every ``S >= 0``, and
    its rate, spot and forward are held as given.

    Args:
        market: Any market, in memory or not.
        threads: The most threads to use.

    Raises:
        SolverError: The market is so ill-conditioned that no repair could be verified.

    Example:
        >>> import qmart
        >>> dear = qmart.Market([[10, 10], [1, 2]], [10, 2.5], names=["bond", "stock"])
        >>> print(*qmart.repair(dear).repairs)
        stock: bid 2.5 -> 2
    """
    require_market(market)
    settings = Settings.checked(threads=threads)
    whole: Market = market
    movable = np.ones(market.shape[0], bool)
    if isinstance(market, OptionMarket):
        whole, movable[len(market.strikes) :] = market._without_top(), False
    if _has_measure(whole, settings):
        return _with_changes(market, market._bid, market._ask)

    # To reach a value between crossed quotes costs their gap, wherever it lies. So only the
    # distance from that stretch counts, as it does for quotes that are in order.
    low, high = np.minimum(whole._bid, whole._ask), np.maximum(whole._bid, whole._ask)
    uncrossed = whole._requoted(low, high)
    values, moved = _nearest_values(uncrossed, movable, settings)
    values = np.where(moved, values, np.clip(values, low, high))
    size = 1 / np.where(uncrossed._scales > 0, uncrossed._scales, 1.0)
    summary = whole._source.summary
    for share in _MARGINS:
        margin = share * np.maximum(size, np.abs(values))
        # An asset that never pays less than nothing keeps a price of that sign.
        floor = np.where(summary.low >= 0, np.minimum(values, 0.0), -np.inf)
        bid = np.where(values < whole._bid, np.maximum(values - margin, floor), whole._bid)
        ask = np.where(values > whole._ask, values + margin, whole._ask)
        if _has_measure(whole._requoted(bid, ask), settings):
            return _with_changes(market, bid, ask)
    raise SolverError("the repaired quotes failed verification: the assets are nearly redundant")


def _has_measure(market: Market, settings: Settings) -> bool:
    try:
        feasible_set(no_claims(market, settings.threads), settings)
    except (ArbitrageError, SolverError):
        return False
    return True


def _nearest_values(
    market: Market, movable: NDArray[np.bool_], settings: Settings
) -> tuple[Floats, NDArray[np.bool_]]:
    """The assets' values under the measure that misses the quotes least, and which ones miss.

    Each quote gets a column that makes up a miss at a cost of 1. The master's portfolio is then
    the best arbitrage on the working set, and a scan finds the scenarios in which it loses.
    """
    claims = no_claims(market, settings.threads)
    bids, asks = (np.flatnonzero(movable & np.isfinite(side)) for side in (market.bid, market.ask))
    assets = np.append(bids, asks)
    misses = np.zeros((len(assets), len(movable)))
    misses[np.arange(len(assets)), assets] = np.repeat([1.0, -1.0], [len(bids), len(asks)])

    working = WorkingSet(claims, settings, native=True)
    while True:
        first = len(working.scenarios)
        working.master.add(misses, np.full(len(assets), -1.0))
        working.scenarios = np.append(working.scenarios, np.full(len(assets), -1))
        if (trade := _best_trade(working)) is not None:
            columns, weights = working.master.measure()
            real = working.scenarios[columns] >= 0
            values = weights[real] @ claims.columns(working.scenarios[columns[real]])
            widening, gross = weights[~real].sum(), position_sizes(market, trade).sum()
            if abs(widening + trading_cost(market, trade)) <= np.dot(_PROVEN, (widening, gross)):
                missed = assets[columns[~real] - first]
                moved = np.zeros(len(movable), bool)
                moved[missed] = weights[~real] * market._scales[missed] > ROUNDING
                return values, moved
        working.scenarios = working.scenarios[working.scenarios >= 0]
        if not working.fall_back():
            raise SolverError("no repair could be proven least: the assets are nearly redundant")


def _best_trade(working: WorkingSet) -> Floats | None:
    """Add scenarios until the master's portfolio loses in none; ``None`` if the master fails."""
    claims, settings = working.claims, working.settings
    while True:
        solve([working], settings)
        if working.master.status not in ("optimal", "infeasible"):
            return None
        trade = working.master.portfolio()
        (shortfall,) = scan(claims, [(trade, NO_CLAIM)], settings)
        largest = position_sizes(claims.market, trade).max(initial=0.0)
        if shortfall.relative <= ROUNDING * largest or not working.add(shortfall.scenarios):
            riskless = shortfall.relative <= _PROVEN[1] * largest
            return trade if riskless and working.master.status == "optimal" else None


def _with_changes(market: _Market, bid: Floats, ask: Floats) -> _Market:
    sides: dict[Literal["bid", "ask"], tuple[Floats, Floats]]
    sides = {"bid": (market._bid, bid), "ask": (market._ask, ask)}
    changes = [
        QuoteChange(int(i), market.names[i], side, float(old[i]), float(new[i]))
        for side, (old, new) in sides.items()
        for i in np.flatnonzero(old != new)
    ]
    repaired = market._requoted(bid, ask) if changes else copy.copy(market)
    repaired._repairs = tuple(sorted(changes, key=lambda change: change.asset))
    return repaired
