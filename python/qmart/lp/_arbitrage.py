"""Finding a martingale measure, or the arbitrage that shows there is none."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from qmart.base._arrays import Floats
from qmart.core._errors import ArbitrageError, LowTopError, SolverError
from qmart.core._proof import (
    ROUNDING,
    cover,
    crossed_quote,
    may_be_rounding,
    position_sizes,
    reprices,
    strong_arbitrage,
    trading_cost,
)
from qmart.core._results import Arbitrage
from qmart.core._settings import Settings
from qmart.lp._working_set import NO_CLAIM, SLACKS, WorkingSet, scan, solve
from qmart.market._claims import Claims, no_claims
from qmart.market._market import Market
from qmart.market.options._market import OptionMarket

# A trade whose cost is within this share of its legs' prices is free.
_FREE = 1e-11
# Multiples of a support's top to try, if it is too low. A call spread that is free although its
# calls are not needs weight at infinity, and the last is as good as that to within rounding.
_HIGHER = (10.0, 1e2, 1e3, 1e12)


def feasible_set(
    claims: Claims, settings: Settings, *, native: bool = True
) -> tuple[WorkingSet, int]:
    """Scenarios that carry a martingale measure (unless time runs out), and the passes taken.

    Raises:
        ArbitrageError: No scenarios do.
        LowTopError: None of an option chain's do, but higher ones would.
    """
    try:
        return _feasible_set(claims, settings, native=native)
    except ArbitrageError as error:
        raise refusal(claims.market, error, settings) from None


def refusal(market: Market, error: ArbitrageError, settings: Settings) -> ValueError:
    """The error to raise for a trade that never loses in the market's scenarios.

    On an option chain such a trade may lose above the top. It is then replaced by one that does
    not, or if there is none, the top is to blame.
    """
    if not isinstance(market, OptionMarket):
        return error
    slopes = error.portfolio * market._final_slopes
    if slopes.sum() >= -ROUNDING * np.abs(slopes).sum():
        return error
    untimed = Settings(threads=settings.threads)
    try:
        _feasible_set(no_claims(market._without_top()), untimed)
    except ArbitrageError as riskless:
        return riskless
    top = market.support[1]
    for multiple in _HIGHER:
        with suppress(ArbitrageError, SolverError):
            _feasible_set(no_claims(market._raised_to(multiple * top)), untimed)
            return LowTopError(top, multiple * top)
    raise SolverError("the quotes are within rounding of an arbitrage; widen them")


def _feasible_set(
    claims: Claims, settings: Settings, *, native: bool = True
) -> tuple[WorkingSet, int]:
    market = claims.market
    if crossed := crossed_quote(market):
        raise ArbitrageError(crossed)
    working = WorkingSet(claims, settings, native=native)
    failure, passes = _seek_measure(working)
    for slack in SLACKS:
        if failure is None:
            break
        if isinstance(failure, ArbitrageError) and not may_be_rounding(market, failure.arbitrage):
            break
        working.loosen(slack)
        failure, more = _seek_measure(working)
        passes += more
    if failure is not None:
        raise failure
    return working, passes


def _seek_measure(working: WorkingSet) -> tuple[ArbitrageError | SolverError | None, int]:
    """Grow the set until it carries a measure, or else say why it cannot; the passes taken."""
    claims, settings, market = working.claims, working.settings, working.claims.market
    passes, scanned, trade = 0, None, None
    while True:
        solve([working], settings)
        status = working.master.status
        if status == "running" or (status == "optimal" and reprices(claims, *working.measure())):
            if trade is None:
                return None, passes
        elif status == "infeasible":
            # This portfolio is an arbitrage on the working set. Does it lose anywhere else?
            portfolio = working.master.portfolio()
            if scanned is None or not np.array_equal(portfolio, scanned):
                (shortfall,) = scan(claims, [(portfolio, NO_CLAIM)], settings)
                passes, scanned = passes + 1, portfolio
                trade = strong_arbitrage(market, portfolio, shortfall) or trade
                largest = position_sizes(market, portfolio).max(initial=0.0)
                if shortfall.relative > ROUNDING * largest and working.add(shortfall.scenarios):
                    continue
        if trade is not None:
            return ArbitrageError(trade), passes
        if not working.fall_back():
            return SolverError(
                "could prove neither a martingale measure nor an arbitrage: the quotes are within "
                "rounding of an arbitrage, or the assets nearly redundant; widen the quotes"
            ), passes


def weak_arbitrage(working: WorkingSet) -> tuple[Arbitrage | None, int]:
    """A free trade that may win and never loses, given a set with a measure; the passes taken.

    There is none just when some measure gives every scenario weight. So this maximises the weight
    of one more column, the mean of all scenarios. If that weight is 0, its hedge is the trade.
    """
    claims, settings = working.claims, working.settings
    market = claims.market
    mean = market._source.summary.mean[None, :]
    working.master.add(mean, np.ones(1))
    working.scenarios = np.append(working.scenarios, -1)
    passes, scanned = 0, None
    while True:
        solve([working], settings)
        if working.master.status == "unbounded":
            return None, passes
        if working.master.status == "optimal":
            portfolio = working.master.portfolio()
            if not _is_free(working, portfolio):
                return None, passes
            if scanned is None or not np.array_equal(portfolio, scanned):
                (shortfall,) = scan(claims, [(portfolio, NO_CLAIM)], settings)
                covered, scanned = cover(market, portfolio, shortfall), portfolio
                passes += 1
                if covered is not None and _is_free(working, covered[0]):
                    trade = covered[0] / np.abs(covered[0]).max()
                    buy, sell = np.maximum(trade, 0.0), np.maximum(-trade, 0.0)
                    profit = max(0.0, -trading_cost(market, trade))
                    return Arbitrage("weak", buy, sell, profit, market.names), passes
                if working.add(shortfall.scenarios):
                    continue
        working.scenarios = working.scenarios[working.scenarios >= 0]
        if not working.fall_back():
            raise SolverError(
                "there is no strong arbitrage, but a weak one could be neither proven nor ruled "
                "out: the assets are nearly redundant"
            )
        found, more = weak_arbitrage(working)
        return found, passes + more


def _is_free(working: WorkingSet, portfolio: Floats) -> bool:
    market = working.claims.market
    gross = position_sizes(market, portfolio).sum()
    return bool(trading_cost(market, portfolio) <= _FREE * gross)
