"""A few assets that never lose, and between them pay wherever anything on offer does."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats
from qmart.core._quotes import Quotes
from qmart.market.options._grid import OptionGrid

_LEAST_SHARE = 1e-2  # of what the best cushion pays for its cost, at every price


def cushion_for(hedge: Floats, market: OptionGrid, quotes: Quotes) -> Floats:
    """What to top up ``hedge`` with: if they serve, assets that it holds, to add no position."""
    on_offer = quotes.ask < np.inf
    best, held = _widest(market, on_offer), _widest(market, hedge != 0)
    terms, prices = market.payoffs_by_price.terms, market.underlyings["S"]
    paid = [terms.polyline(each) for each in (best, held)]
    costs = [abs(quotes.cost(each)) for each in (best, held)]
    ends = market.domain.open_ends
    full, own = (np.append(line(prices), [line.outward(way) for way in ends]) for line in paid)
    serves = costs[1] < np.inf and np.all(own * costs[0] >= _LEAST_SHARE * full * costs[1])
    return held if serves and held.any() else best


def _widest(market: OptionGrid, usable: NDArray[np.bool_]) -> Floats:
    """The lowest call and the highest put, with any cash, stock or forward that is then safe."""
    units, strikes, domain = np.zeros(len(usable)), market.strikes, market.domain
    for is_call, way in ((True, -1), (False, 1)):
        (options,) = np.nonzero(usable[: len(strikes)] & (market.is_call == is_call))
        if len(options):
            units[options[(way * strikes[options]).argmax()]] = 1.0
    carry = [(i, asset) for i, asset in enumerate(market.carry, len(strikes)) if usable[i]]
    cash = next((i for i, asset in carry if asset.kind == "cash"), None)
    if cash is not None:
        units[cash] = domain.size
    for i, asset in carry:
        loss = max(-asset.cash - domain.bottom, 0.0)
        if asset.shares and loss < np.inf and (cash is not None or not loss):
            units[i] = 1.0
            units[cash or i] += loss
    return units
