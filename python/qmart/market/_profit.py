"""An arbitrage at the size at which it can be traded."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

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
            net = limits.fitted(trade.portfolio)
            trade = replace(trade, buy=np.maximum(net, 0.0), sell=np.maximum(-net, 0.0))
        trade = replace(market._qualified(trade), names=market.names)
    return replace(trade, _prices=market.price_list)


def _greatest(market: Enumerable) -> Arbitrage:
    whole, (bid_size, ask_size) = market._unabridged()._frictionless(), market.frictions.sizes
    bid = np.where(bid_size < np.inf, -np.inf, market.bid)
    ask = np.where(ask_size < np.inf, np.inf, market.ask)
    try:
        feasible_set(whole._requoted(bid, ask).formulate([]), Settings())
    except ArbitrageError as endless:
        return endless.arbitrage
    nothing = whole.formulate("0")
    sized = nothing.requoted(nothing.quotes._replace(limits=market.frictions.limits))
    return most_profitable(sized, Settings())
