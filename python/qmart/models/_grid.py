"""A bond and one stock, whose logarithm lies on an even grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._parameters import whole
from qmart.models._model import Payoffs, is_generated
from qmart.scenarios._opening import scenario_count
from qmart.scenarios._source import LARGEST


class ShockGrid(NamedTuple):
    """Evenly spaced points, one for each scenario."""

    low: float
    step: float
    scenarios: int

    @classmethod
    def between(cls, low: float, high: float, scenarios: int) -> ShockGrid:
        """With a point at each end."""
        scenarios = scenario_count(whole(scenarios, "scenarios", least=2))
        return cls(float(low), float(high - low) / (scenarios - 1), scenarios)

    def points(self, scenarios: Indices | Floats) -> Floats:
        """Those of these scenarios."""
        return self.low + scenarios * self.step

    def edges(self, scenarios: Indices) -> Floats:
        """The ends of the cells around them, in rows. Consecutive cells share theirs."""
        if np.all(np.diff(scenarios) == 1):
            return self.points(np.append(scenarios, scenarios[-1] + 1)[None, :] - 0.5)
        return self.points(np.add.outer(scenarios, [-0.5, 0.5]))


def cell_masses(cdf: Callable[[Floats], Floats], edges: Floats) -> Floats:
    """The mass of each cell of `ShockGrid.edges` under a law that is symmetric about 0.

    Unlike values of the density, masses are right however narrow the law is beside the cells.
    """
    # Differences of values near 1 would lose the upper tail, so it is read from the lower one.
    tails = cdf(-np.abs(edges))
    central = (edges[:, :-1] < 0) & (edges[:, 1:] > 0)
    return np.where(central, 1 - tails[:, :-1] - tails[:, 1:], np.abs(np.diff(tails))).ravel()


@dataclass(frozen=True)
class GridPayoffs(Payoffs):
    """A bond that pays 1, and a stock that pays ``spot * exp(scale * point + shift)``."""

    spot: float
    grid: ShockGrid
    scale: float = 1.0
    shift: float = 0.0

    width = 1024

    def __call__(self, first: int, count: int) -> Floats:
        payoffs = np.ones((2, count))
        log_returns = self.scale * self.grid.points(np.arange(first, first + count)) + self.shift
        np.multiply(self.spot, np.exp(log_returns), out=payoffs[1])
        return payoffs

    @property
    def loop(self) -> Any:
        from qmart.models._tiles import grid_loop

        return grid_loop(self)


def bond_and_stock(
    payoffs: GridPayoffs, masses: Callable[[Indices], Floats], generated: bool | None
) -> dict[str, Any]:
    """The arguments of `Model`, with chances in proportion to ``masses``."""
    spot, scenarios = payoffs.spot, payoffs.grid.scenarios
    with np.errstate(over="ignore", invalid="ignore"):
        low, high = payoffs(0, 1)[1, 0], payoffs(scenarios - 1, 1)[1, 0]
    faults = []
    if not (low > 0 and high <= LARGEST):
        faults.append("is too wide a range to compute with")
    if not low < spot < high:
        faults.append(f"does not enclose its spot of {spot:g} and so is an arbitrage")
    if faults:
        raise ValueError(
            f"the stock ends between {low:g} and {high:g}, which {', and '.join(faults)}; "
            "volatilities and drifts are fractions, such as 0.2 for 20%, and mu cannot be many "
            "times the volatility"
        )
    return {
        "payoffs": payoffs if is_generated(generated, 2, scenarios) else payoffs(0, scenarios),
        "prices": [1.0, spot],
        "names": ("bond", "stock"),
        "underlyings": {"S": "stock"},
        "masses": masses,
        "scenarios": scenarios,
    }
