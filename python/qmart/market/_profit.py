"""An arbitrage at the size at which it can be traded."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qmart.base._arrays import Floats
from qmart.core._errors import ArbitrageError
from qmart.core._results import Arbitrage
from qmart.core._settings import Settings
from qmart.lp._arbitrage import feasible_set
from qmart.lp._profit import most_profitable
from qmart.market._enumerable import Enumerable


def as_offered(market: Enumerable, trade: Arbitrage) -> Arbitrage:
    """The trade with its prices, and within any sizes. A strong one then makes all that it can."""
    if (limits := market.frictions.limits) is not None:
        if trade.kind == "strong":
            trade = _greatest(market)
        else:
            share = 1 / max(
                1.0, _most_used(trade.buy, limits.most), _most_used(trade.sell, -limits.least)
            )
            net = limits.clipped(share * trade.portfolio)
            trade = replace(trade, buy=np.maximum(net, 0.0), sell=np.maximum(-net, 0.0))
        trade = replace(market._qualified(trade), names=market.names)
    return replace(trade, _prices=market.price_list)


def _most_used(units: Floats, sizes: Floats) -> float:
    return float((units[units > 0] / sizes[units > 0]).max(initial=0.0))


def _greatest(market: Enumerable) -> Arbitrage:
    whole, (bid_size, ask_size) = market._unabridged()._frictionless(), market.frictions.sizes
    bid = np.where(bid_size < np.inf, -np.inf, market.bid)
    ask = np.where(ask_size < np.inf, np.inf, market.ask)
    try:
        feasible_set(whole._requoted(bid, ask).formulate([]), Settings())
    except ArbitrageError as endless:
        return endless.arbitrage
    whole._frictions = market._frictions
    return most_profitable(whole.formulate("0"), Settings())
