"""An option chain's strong arbitrage as a trade of a few legs, which a person can check."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qmart.core._proof import strong_arbitrage
from qmart.core._results import Arbitrage
from qmart.core._settings import Settings
from qmart.lp._working_set import NO_CLAIM, WorkingSet, scan, solve
from qmart.market._claims import no_claims
from qmart.market.options._market import OptionMarket


def simplest(market: OptionMarket, trade: Arbitrage) -> Arbitrage:
    """The riskless trade among ``trade``'s quotes that gains most for each option traded.

    The search for a measure returns the sum of all that is wrong with a chain, often in dozens of
    legs. This one is an extreme ray, such as a butterfly or a box: the dual of the least amount by
    which to widen all those quotes alike. Its largest option leg is one unit.
    """
    if (trade.buy * trade.sell).any():
        return trade
    options, settings = len(market.strikes), Settings(threads=1)
    bid = np.where(trade.sell > 0, market._bid, -np.inf)
    ask = np.where(trade.buy > 0, market._ask, np.inf)
    legs = market._without_top()._requoted(bid, ask)
    claims = no_claims(legs)
    working = WorkingSet(claims, settings, native=True)
    working.add(np.arange(legs.shape[1]))
    widening = -np.sign(trade.portfolio)
    widening[options:] = 0.0
    working.master.add(widening[None, :], np.array([-1.0]))
    solve([working], settings)
    if working.master.status == "optimal":
        portfolio = working.master.portfolio()
        (shortfall,) = scan(claims, [(portfolio, NO_CLAIM)], settings)
        trade = strong_arbitrage(legs, portfolio, shortfall) or trade
    unit = float(np.abs(trade.portfolio[:options]).max()) or 1.0
    return replace(trade, buy=trade.buy / unit, sell=trade.sell / unit, profit=trade.profit / unit)


def among_all_assets(market: OptionMarket, trade: Arbitrage) -> Arbitrage:
    """A trade in the options alone, with no position in the market's carry assets."""
    none = np.zeros(len(market.carry))
    buy, sell = np.append(trade.buy, none), np.append(trade.sell, none)
    return replace(trade, buy=buy, sell=sell, names=market.names)
