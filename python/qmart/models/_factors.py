"""Lognormal stocks that share several factors, with listed calls, on Monte Carlo scenarios."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from qmart.base._arrays import Floats, as_floats, as_vector, require_finite
from qmart.base._labels import table_axes
from qmart.market._market import Market
from qmart.models._monte_carlo import Law, monte_carlo_market

# A lognormal of log-deviation s has a mean that takes about exp(s^2) draws to see at all.
_LARGEST_DEVIATION = 3.0


def factor_basket(
    loadings: ArrayLike,
    specific: ArrayLike,
    strikes: int,
    scenarios: int = 100_000,
    seed: int = 0,
    *,
    premia: ArrayLike = 0.0,
    generated: bool | None = None,
) -> Market:
    """A bond, lognormal stocks driven by several factors, and listed calls on each stock.

    Stock i pays ``100 exp(loadings[i] @ (F + premia) + specific[i] Z_i - sigma_i^2 / 2)``, where
    the factors F and the Z are independent and standard normal, and ``sigma_i`` is the stock's
    whole volatility. The logarithms have covariance ``loadings @ loadings.T + diag(specific^2)``,
    and only factor risk earns a drift.

    Strikes, scenarios and prices are as in `basket`: prices are expectations under the tilt
    ``exp(-premia @ F)`` of the scenarios, so the market is free of arbitrage at any size. Use it
    where one common correlation will not do, as with sectors or stocks that move oppositely.

    Args:
        loadings: A row for each stock and a column for each factor: volatilities over the period.
        specific: Each stock's own volatility, or one for all; it may be 0.
        strikes: The number of calls on each stock.
        scenarios: The number of Monte Carlo draws (the paper's K).
        seed: Chooses the draws; from 0 to 2^64 - 1.
        premia: The drift that a unit of loading earns, for each factor or one for all.
        generated: Whether to compute scenarios as they are read, instead of storing them. By
            default, if they would take over a quarter of memory.

    Returns:
        A market of the bond, the stocks, then each stock's calls. Its claims are functions of
        ``S1``, ``S2`` and so on.

    Raises:
        ValueError: A shape does not fit, or a volatility or the length of ``premia`` exceeds 3.

    Example:
        >>> import qmart
        >>> loadings = [[0.2, 0.1], [0.2, -0.1], [0.15, 0.0]]
        >>> market = qmart.models.factor_basket(loadings, 0.1, strikes=3, scenarios=10_000)
        >>> lower, upper = qmart.price_bounds(market, "max(S1 - S2, 0)")
        >>> 0 < lower.price < upper.price < 25
        True
    """
    loadings, by_stock, by_factor = table_axes(loadings, "loadings", "stock", "factor")
    exposures = as_floats(loadings, "loadings")
    if exposures.ndim != 2 or not exposures.size:
        raise ValueError(f"loadings has shape {exposures.shape}, but must be (stocks, factors)")
    require_finite(exposures, "loadings")
    stocks, factors = exposures.shape
    own = _one_for_each(by_stock.aligned(specific, "specific"), "specific", stocks, "stock")
    if own.min() < 0:
        raise ValueError(f"specific[{own.argmin()}] is {own.min():g}; it cannot be negative")
    tilt = _one_for_each(by_factor.aligned(premia, "premia"), "premia", factors, "factor")
    sigma = np.hypot.reduce(np.column_stack([own, exposures]), axis=1)
    _require_moderate(sigma.max(), f"the volatility of S{sigma.argmax() + 1}")
    _require_moderate(np.hypot.reduce(tilt, initial=0.0), "the length of premia")
    means = exposures @ tilt - sigma**2 / 2
    law = Law.of(exposures, own, means, np.append(tilt, np.zeros(stocks)))
    return monte_carlo_market(law, strikes, scenarios, seed, generated)


def _one_for_each(values: ArrayLike, what: str, size: int, per: str) -> Floats:
    given = as_floats(values, what)
    vector = as_vector(given if given.ndim else np.full(size, given), what, size, per)
    require_finite(vector, what)
    return vector


def _require_moderate(deviation: float, what: str) -> None:
    if deviation > _LARGEST_DEVIATION:
        raise ValueError(
            f"{what} is {deviation:g}, but Monte Carlo prices mean little above "
            f"{_LARGEST_DEVIATION:g}; give fractions, such as 0.2 for 20%"
        )
