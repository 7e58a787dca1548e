"""The benchmark markets, as the plain arrays that every contestant starts from."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

import qmart
from qmart.base._arrays import Floats
from qmart.market._binding import bind
from qmart.market.options import OptionMarket

CHAIN_CALL = "max(S - 2302.5, 0)"


@dataclass(frozen=True)
class Problem:
    """A market and a claim. Where prices are exact, ``bid`` is ``ask``."""

    payoffs: Floats
    bid: Floats
    ask: Floats
    claim: Floats

    def solve(self) -> tuple[float, float]:
        """Both bounds by qmart, including the construction of the market and its validation."""
        if self.bid is self.ask:
            market = qmart.Market(self.payoffs, self.ask)
        else:
            market = qmart.Market(self.payoffs, bid=self.bid, ask=self.ask)
        lower, upper = qmart.price_bounds(market, self.claim)
        return lower.price, upper.price


def basket(stocks: int, strikes: int, scenarios: int) -> Problem:
    """The call at 100 on the mean of correlated stocks, each with listed calls."""
    shared = (stocks, strikes, scenarios) == (8, 3, 10**6)  # the rest are used once, or are tiny
    return (_kept_basket if shared else _basket)(stocks, strikes, scenarios)


def _basket(stocks: int, strikes: int, scenarios: int) -> Problem:
    market = qmart.models.basket(stocks, strikes, scenarios, generated=False)
    claim = np.maximum(market.payoffs[1 : 1 + stocks].mean(axis=0) - 100, 0)
    return Problem(market.payoffs, market.ask, market.ask, claim)


_kept_basket = cache(_basket)


@lru_cache(maxsize=1)
def tilted_basket(scenarios: int) -> tuple[qmart.Market, dict[str, Floats]]:
    """basket(8, 3) priced under weights exp(-0.2 z), and its call and dispersion claims.

    z is the mean of the stocks' standard normal drivers. The tilt lifts the call's lower bound well
    above zero. The dispersion, the stocks' standard deviation, hangs on rare scenarios.
    """
    payoffs = basket(8, 3, scenarios).payoffs
    stocks, sigma = payoffs[1:9], np.linspace(0.15, 0.45, 8)[:, None]
    weights = np.exp(-0.2 * ((np.log(stocks / 100) - 0.05 + sigma**2 / 2) / sigma).mean(axis=0))
    claims = {"call": np.maximum(stocks.mean(axis=0) - 100, 0), "dispersion": stocks.std(axis=0)}
    return qmart.Market(payoffs, payoffs @ (weights / weights.sum())), claims


def option_market(folder: Path, every: int = 1) -> OptionMarket:
    """One in ``every`` of 808 real SPX quotes."""
    whole = qmart.read_chain(folder / "cboe_mid_spx_2020-03-22.dat").market("2020-05-15", "SPX")
    assert len(whole.ask) == 808
    return OptionMarket(*(x[::every] for x in (whole.strikes, whole.is_call, whole.bid, whole.ask)))


def chain(folder: Path, every: int = 1) -> Problem:
    """An unlisted call near the money against those, on a matrix of their listed scenarios."""
    claims = bind(option_market(folder), CHAIN_CALL)
    market = claims.market
    payoffs = np.ascontiguousarray(market.payoffs[::every])
    return Problem(payoffs, market.bid[::every], market.ask[::every], claims.values[0])
