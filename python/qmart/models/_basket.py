"""Correlated lognormal stocks with listed calls, on Monte Carlo scenarios."""

from __future__ import annotations

import math

import numpy as np

from qmart.market.arrays import Floats
from qmart.market.market import Market
from qmart.market.parameters import finite, whole
from qmart.models._normals import normals

_SPOT = 100.0
_DRIFT = 0.05
_VOLATILITIES = (0.15, 0.45)
_STRIKES = (70.0, 140.0)
_SCENARIOS_AT_ONCE = 2048  # keeps the temporaries in cache


def basket(
    stocks: int,
    strikes: int,
    scenarios: int = 100_000,
    seed: int = 0,
    *,
    correlation: float = 0.4,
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
    levels = np.linspace(*_STRIKES, whole(strikes, "strikes", least=0))
    scenarios = whole(scenarios, "scenarios", least=1)
    seed = whole(seed, "seed", least=0)
    if seed >= 2**64:
        raise ValueError(f"seed must be below 2**64, not {seed}")
    correlation = finite(correlation, "correlation")
    if not 0 <= correlation < 1:
        raise ValueError(f"correlation must be at least 0 and below 1, not {correlation:g}")

    sigma = np.linspace(*_VOLATILITIES, stocks)
    # Weighting by exp(-tilt'W) moves the mean of W to -drift / sigma, which cancels the drift.
    tilt = np.linalg.solve(correlation + (1 - correlation) * np.eye(stocks), _DRIFT / sigma)
    payoffs = np.empty((1 + stocks * (1 + len(levels)), scenarios))
    values = np.zeros(len(payoffs))
    log_unit = -math.inf  # `values` is in units of the largest weight so far, so none overflows
    for start in range(0, scenarios, _SCENARIOS_AT_ONCE):
        block = payoffs[:, start : start + _SCENARIOS_AT_ONCE]
        shocks = _shocks(seed, start, block.shape[1], stocks, correlation)
        _fill(block, shocks, sigma, levels)
        log_weights = -(tilt @ shocks)
        previous, log_unit = log_unit, max(log_unit, log_weights.max())
        values = values * math.exp(previous - log_unit) + block @ np.exp(log_weights - log_unit)

    tickers = [f"S{i + 1}" for i in range(stocks)]
    calls = [f"{ticker} call {level:g}" for ticker in tickers for level in levels]
    return Market(
        payoffs,
        values / values[0],
        names=("bond", *tickers, *calls),
        probabilities=np.full(scenarios, 1 / scenarios),
        underlyings=dict(zip(tickers, payoffs[1 : 1 + stocks], strict=True)),
    )


def _shocks(seed: int, start: int, count: int, stocks: int, correlation: float) -> Floats:
    """W for ``count`` scenarios from ``start``: a common factor plus one of each stock's own."""
    factors = stocks + 1
    counters = np.arange(start * factors, (start + count) * factors, dtype=np.uint64)
    draws = normals(seed, counters).reshape(count, factors).T
    return math.sqrt(correlation) * draws[:1] + math.sqrt(1 - correlation) * draws[1:]


def _fill(block: Floats, shocks: Floats, sigma: Floats, strikes: Floats) -> None:
    """Write every asset's payoffs in the scenarios of ``shocks``."""
    stocks, count = shocks.shape
    block[0] = 1.0
    spots = block[1 : 1 + stocks]
    spots[:] = _SPOT * np.exp(sigma[:, None] * (shocks - sigma[:, None] / 2) + _DRIFT)
    moneyness = (spots[:, None, :] - strikes[:, None]).reshape(-1, count)
    np.maximum(moneyness, 0.0, out=block[1 + stocks :])
