"""A bond, stocks and listed calls on Monte Carlo scenarios, priced by a change of measure."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from qmart.market.arrays import Floats
from qmart.market.market import Market
from qmart.market.parameters import whole
from qmart.models._normals import normals

Law = Callable[[Floats], tuple[Floats, Floats]]
"""From normal draws, a column for each scenario, to the stocks' log returns and log(dQ / dP)."""

_SPOT = 100.0
_STRIKES = (70.0, 140.0)
_SCENARIOS_AT_ONCE = 2048  # keeps the temporaries in cache


def monte_carlo_market(
    law: Law, draws: int, stocks: int, strikes: int, scenarios: int, seed: int
) -> Market:
    """Equally likely scenarios, each made by ``law`` from its own ``draws`` normal variates."""
    levels = np.linspace(*_STRIKES, whole(strikes, "strikes", least=0))
    scenarios = whole(scenarios, "scenarios", least=1)
    seed = whole(seed, "seed", least=0)
    if seed >= 2**64:
        raise ValueError(f"seed must be below 2**64, not {seed}")

    payoffs = np.empty((1 + stocks * (1 + len(levels)), scenarios))
    values = np.zeros(len(payoffs))
    log_unit = -math.inf  # `values` is in units of the largest weight so far, so none overflows
    for start in range(0, scenarios, _SCENARIOS_AT_ONCE):
        block = payoffs[:, start : start + _SCENARIOS_AT_ONCE]
        counters = np.arange(start * draws, (start + block.shape[1]) * draws, dtype=np.uint64)
        log_returns, log_weights = law(normals(seed, counters).reshape(-1, draws).T)
        _fill(block, log_returns, levels)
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


def _fill(block: Floats, log_returns: Floats, strikes: Floats) -> None:
    """Write every asset's payoffs in the scenarios of ``log_returns``."""
    stocks, count = log_returns.shape
    block[0] = 1.0
    spots = block[1 : 1 + stocks]
    spots[:] = _SPOT * np.exp(log_returns)
    moneyness = (spots[:, None, :] - strikes[:, None]).reshape(-1, count)
    np.maximum(moneyness, 0.0, out=block[1 + stocks :])
