"""A bond and one stock, whose logarithm lies on an even grid."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypedDict

import numpy as np

from qmart.market.arrays import Floats
from qmart.market.source import LARGEST


class MarketArguments(TypedDict):
    """What `Market` is built from."""

    payoffs: Floats
    prices: list[float]
    names: tuple[str, ...]
    probabilities: Floats
    underlyings: dict[str, Floats]


def cell_edges(grid: Floats) -> Floats:
    """The ends of the cells around evenly spaced points."""
    half = (grid[1] - grid[0]) / 2
    return np.append(grid - half, grid[-1] + half)


def cell_masses(cdf: Callable[[Floats], Floats], edges: Floats) -> Floats:
    """The mass between increasing ``edges`` under a law that is symmetric about 0.

    Unlike values of the density, masses are right however narrow the law is beside the cells.
    """
    # Differences of values near 1 would lose the upper tail, so it is read from the lower one.
    tails = cdf(-np.abs(edges))
    central = (edges[:-1] < 0) & (edges[1:] > 0)
    return np.where(central, 1 - tails[:-1] - tails[1:], np.abs(np.diff(tails)))


def bond_and_stock(spot: float, log_returns: Floats, masses: Floats) -> MarketArguments:
    """The stock pays ``spot * exp(log_returns)``, with chances in proportion to ``masses``."""
    payoffs = np.ones((2, len(log_returns)))
    with np.errstate(over="ignore"):
        payoffs[1] = spot * np.exp(log_returns)
    low, high = payoffs[1, [0, -1]]
    if not (low > 0 and high <= LARGEST):
        raise ValueError(
            f"the stock ends between {low:g} and {high:g}, too wide a range to compute with; "
            "volatilities and drifts are fractions, such as 0.2 for 20%"
        )
    if not low < spot < high:
        raise ValueError(
            f"the stock ends between {low:g} and {high:g}, which does not enclose its spot of "
            f"{spot:g} and so is an arbitrage; mu is too large beside the volatility"
        )
    return MarketArguments(
        payoffs=payoffs,
        prices=[1.0, spot],
        names=("bond", "stock"),
        probabilities=masses / masses.sum(),
        underlyings={"S": payoffs[1]},
    )
