"""Checking a candidate against the quotes, with no help from the method that found it."""

from __future__ import annotations

import numpy as np

from qmart.base._arrays import Floats
from qmart.entropy._passes import Moments
from qmart.market._market import Market


def pricing_errors(market: Market, portfolio: Floats, sums: Moments) -> Floats:
    """By how much each asset's value is off, as a share of ``abs(payoffs) @ q``.

    A measure ``probabilities * exp(-portfolio @ payoffs)`` has the least entropy just when it
    values what the portfolio buys at the ask, what it sells at the bid, and all else within the
    quotes. These are the Karush-Kuhn-Tucker conditions, and the problem is convex.
    """
    least = np.where(portfolio > 0, market.ask, market.bid)
    most = np.where(portfolio < 0, market.bid, market.ask)
    miss = np.maximum(np.maximum(least - sums.values, sums.values - most), 0.0)
    with np.errstate(divide="ignore", over="ignore"):
        errors: Floats = np.divide(miss, sums.gross, out=np.zeros_like(miss), where=miss != 0)
    return errors
