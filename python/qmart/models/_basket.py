"""Correlated lognormal stocks with listed calls, on Monte Carlo scenarios."""

from __future__ import annotations

import math

import numpy as np

from qmart.base._parameters import finite, whole
from qmart.market._market import Market
from qmart.models._monte_carlo import Law, monte_carlo_market

_DRIFT = 0.05
_VOLATILITIES = (0.15, 0.45)


def basket(
    stocks: int,
    strikes: int,
    scenarios: int = 100_000,
    seed: int = 0,
    *,
    correlation: float = 0.4,
    generated: bool | None = None,
) -> Market:
    """A bond, correlated lognormal stocks, and listed calls on each stock.

    Stock i pays ``100 exp(sigma_i W_i + 0.05 - sigma_i^2 / 2)``. The volatilities are evenly spaced
    from 0.15 to 0.45, the strikes from 70 to 140, and the W are standard normal with one common
    correlation. Scenarios are equally likely, and each depends only on the seed and its index, so
    a larger market extends a smaller one.

    Prices are expectations under the Girsanov tilt of those same scenarios. Every scenario has
    positive weight in it, so the market is free of arbitrage at any size, and a stock costs 100 up
    to Monte Carlo error. Use it to bound claims on several stocks, whose joint law the listed
    options leave open.

    Args:
        stocks: The number of stocks, at least 1.
        strikes: The number of calls on each stock.
        scenarios: The number of Monte Carlo draws (the paper's K).
        seed: Chooses the draws; from 0 to 2^64 - 1.
        correlation: Between any two stocks' logarithms; at least 0 and below 1.
        generated: Whether to compute scenarios as they are read, instead of storing them. By
            default, if they would take over a quarter of memory.

    Returns:
        A market of ``1 + stocks * (1 + strikes)`` assets: the bond, the stocks, then each stock's
        calls. Its claims are functions of ``S1``, ``S2`` and so on.

    Example:
        >>> import qmart
        >>> market = qmart.models.basket(stocks=2, strikes=2, scenarios=10_000)
        >>> market.names
        ('bond', 'S1', 'S2', 'S1 call 70', 'S1 call 140', 'S2 call 70', 'S2 call 140')
        >>> lower, upper = qmart.price_bounds(market, "max(mean(S1, S2) - 100, 0)")
        >>> 0 < lower.price < upper.price < 20
        True
    """
    stocks = whole(stocks, "stocks", least=1)
    correlation = finite(correlation, "correlation")
    if not 0 <= correlation < 1:
        raise ValueError(f"correlation must be at least 0 and below 1, not {correlation:g}")

    sigma = np.linspace(*_VOLATILITIES, stocks)
    # Weighting by exp(-tilt'W) moves the mean of W to -drift / sigma, which cancels the drift.
    tilt = np.linalg.solve(correlation + (1 - correlation) * np.eye(stocks), _DRIFT / sigma)
    common, own = math.sqrt(correlation), math.sqrt(1 - correlation)  # W = common F + own Z
    per_draw = np.append(common * tilt.sum(), own * tilt)
    law = Law.of(common * sigma[:, None], own * sigma, _DRIFT - sigma**2 / 2, per_draw)
    return monte_carlo_market(law, strikes, scenarios, seed, generated)
