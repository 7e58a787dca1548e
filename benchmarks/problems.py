"""The markets of the installed suite, kept between benchmarks, and those of real quotes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import count
from pathlib import Path

import numpy as np

import qmart
from qmart.benchmarks import _markets as markets
from qmart.benchmarks._markets import Problem
from qmart.market._binding import bind
from qmart.market.options import OptionMarket

CHAIN_CALL = "max(S - 2302.5, 0)"
_CALLS = count()

tilted_basket = lru_cache(maxsize=1)(markets.tilted_basket)
_kept_basket = cache(markets.basket)


def basket(stocks: int, strikes: int, scenarios: int) -> Problem:
    """The call at 100 on the mean of correlated stocks, each with listed calls."""
    shared = (stocks, strikes, scenarios) == (8, 3, 10**6)  # the rest are used once, or are tiny
    return (_kept_basket if shared else markets.basket)(stocks, strikes, scenarios)


def option_market(folder: Path, every: int = 1) -> OptionMarket:
    """One in ``every`` of 808 real SPX quotes."""
    whole = qmart.read_chain(folder / "cboe_mid_spx_2020-03-22.dat").market("2020-05-15", "SPX")
    assert len(whole.ask) == 808
    return OptionMarket(*(x[::every] for x in (whole.strikes, whole.is_call, whole.bid, whole.ask)))


def price_calls(market: OptionMarket, strikes: Sequence[float]) -> list[tuple[float, float]]:
    """Both bounds of each, from text that is new each time, so that no cache has seen it."""
    unseen = " " * next(_CALLS)
    found = qmart.price_bounds(market, [f"max(S - {strike}, 0){unseen}" for strike in strikes])
    return [(lower.price, upper.price) for lower, upper in found]


def chain(folder: Path, every: int = 1) -> Problem:
    """An unlisted call near the money against those, on a matrix of their listed scenarios."""
    claims = bind(option_market(folder), CHAIN_CALL)
    market = claims.market
    payoffs = np.ascontiguousarray(market.payoffs[::every])
    return Problem(payoffs, market.bid[::every], market.ask[::every], claims.values[0])
