"""A proof in linear time that calls and puts allow no arbitrage, which most chains have."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qmart._native import parity
from qmart.base._arrays import Floats
from qmart.market.options._grid import OptionGrid

# A price that was rounded by this share of the highest strike must not pass for room in the quotes.
_PRICE_ROUNDING = 2e-15


class Corners(NamedTuple):
    """The corners of the polygon of pairs that the quotes allow: today's prices of 1 and of S."""

    discounts: Floats
    stocks: Floats


def sound_corners(market: OptionGrid) -> Corners | None:
    """The polygon, if a verified measure shows that there is no arbitrage, strong or weak.

    ``None`` says nothing: the quotes may only be too tight or too few for this way, or the market
    may have carry assets or negative prices. A linear programme must then decide.
    """
    strikes, is_put = market._strikes, ~market._is_call
    knots = np.union1d(strikes, 0.0)
    if market.carry or len(knots) < 2 or min(market.support[0], knots[0]) < 0:
        return None
    places = np.searchsorted(knots, strikes)
    bids, asks = np.full((2, len(knots)), -np.inf), np.full((2, len(knots)), np.inf)
    cells = places + len(knots) * is_put
    np.maximum.at(bids.reshape(-1), cells, market._bid)
    np.minimum.at(asks.reshape(-1), cells, market._ask)
    discounts, stocks, calls = parity.region(knots, bids[0], asks[0], bids[1], asks[1])
    if not len(calls):
        return None

    # The weight at a strike is the bend in the call prices there. The last call is worth what lies
    # beyond all strikes. If all are positive, any payoff that is nowhere negative has a price.
    discount, gaps, rounding = discounts.mean(), np.diff(knots), _PRICE_ROUNDING * knots[-1]
    weights = np.diff(np.concatenate([[-discount], np.diff(calls) / gaps, [0.0]]))
    positive = weights.min() > rounding / gaps.min() and calls[-1] > rounding
    values = calls[places] + is_put * (discount * strikes - calls[0])
    if positive and np.all((market._bid <= values) & (values <= market._ask)):
        return Corners(discounts, stocks)
    return None
