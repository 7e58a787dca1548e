"""An option chain's strong arbitrage as a trade of a few legs, which a person can check."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qmart.core._proof import strong_arbitrage
from qmart.core._results import Arbitrage
from qmart.core._settings import Settings
from qmart.lp._widening import least_widening
from qmart.market._binding import no_claims
from qmart.market.options._grid import OptionGrid


def simplest(market: OptionGrid, trade: Arbitrage) -> Arbitrage:
    """The riskless trade among ``trade``'s quotes that gains most for each option traded.

    The search for a measure returns the sum of all that is wrong with a chain, often in dozens of
    legs. This one is an extreme ray, such as a butterfly or a box: the dual of the least amount by
    which to widen all those quotes alike. Its largest option leg is one unit.
    """
    if (trade.buy * trade.sell).any():
        return trade
    options = len(market.strikes)
    bid = np.where(trade.sell > 0, market._bid, -np.inf)
    ask = np.where(trade.buy > 0, market._ask, np.inf)
    legs = no_claims(market._unabridged()._requoted(bid, ask))
    alike = -np.sign(trade.portfolio) * market._movable()
    if found := least_widening(legs, alike[None, :], Settings(threads=1)):
        trade = strong_arbitrage(legs, found.trade, found.shortfall) or trade
    unit = float(np.abs(trade.portfolio[:options]).max()) or 1.0
    return replace(trade, buy=trade.buy / unit, sell=trade.sell / unit, profit=trade.profit / unit)


def among_all_assets(market: OptionGrid, trade: Arbitrage) -> Arbitrage:
    """A trade in the options alone, with no position in the market's carry assets."""
    none = np.zeros(len(market.carry))
    buy, sell = np.append(trade.buy, none), np.append(trade.sell, none)
    return replace(trade, buy=buy, sell=sell, names=market.names, _prices=market.price_list)
