"""`DensityBand`: a box of measures, whose best corner is found scenario by scenario."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from qmart._native import restrict
from qmart.base._arrays import Floats
from qmart.base._caching import cached_property
from qmart.base._tolerances import REPRICING
from qmart.core._protocols import Probe, Shortfall
from qmart.core._quotes import Quotes
from qmart.market._claims import Claims
from qmart.restricted._region import Extreme, Region
from qmart.restricted._restrictions import DensityBand
from qmart.scenarios._source import LARGEST


class BandRegion(Region):
    """The measures with ``least <= q <= most``: the averages of the box's corners."""

    def __init__(self, within: DensityBand, claims: Claims) -> None:
        super().__init__(claims)
        self._least = within.low * self.probabilities
        most = np.minimum(within.high * self.probabilities, self._affordable())
        self._most = np.maximum(most, self._least)
        if self._most.max() > LARGEST:
            raise ValueError(
                f"{within} has no real upper end, and no quote limits the weight of scenario "
                f"{self.support[self._most.argmax()]}; lower high, or add a bond with an ask"
            )

    def _affordable(self) -> Floats:
        """Twice the weight that the asks allow each scenario.

        No measure comes near that, so it changes no bound. But it keeps a very wide band's corners
        from dwarfing the measures that they are mixed into.
        """
        market, limits = self.market, np.full(len(self.support), np.inf)
        never_negative = market.source.summary.low >= 0
        with np.errstate(all="ignore"):
            for asset in np.flatnonzero(never_negative & np.isfinite(market.ask)):
                np.fmin(
                    limits, 2 * abs(market.ask[asset]) / np.abs(self.payoffs[asset]), out=limits
                )
        return limits

    @cached_property
    def quotes(self) -> Quotes:
        """One more asset pays 1 in every corner and costs 1, so that their shares add up to 1."""
        names, *sides, _ = self.claims.quotes
        bid, ask, scales = (np.append(side, 1.0) for side in sides)
        return Quotes(names, bid, ask, scales)

    def _best_response(self, probe: Probe) -> Shortfall:
        loss = restrict.best_corner(self._least, self._most, self._reduced_costs, self._weights)
        values = self._values(probe, self._most)
        self.extremes.append(Extreme(np.append(values[:-2], 1.0), float(values[-2]), probe))
        return Shortfall(loss, math.inf)

    def _rebuild(self, level: float) -> None:
        restrict.best_corner(self._least, self._most, self._reduced_costs, self._weights)

    def confirm(self, probe: Probe, shortfall: Shortfall) -> Shortfall:
        costs = self._plain_reduced_costs(probe)
        return Shortfall(float(np.maximum(costs * self._least, costs * self._most).sum()), math.inf)

    def cover(self, portfolio: Floats, shortfall: Shortfall) -> tuple[Floats, float]:
        """The scan leaves the last asset out, so the hedge needs just the shortfall of it."""
        hedge = np.append(portfolio[: len(self.payoffs)], shortfall.absolute)
        return hedge, self.quotes.cost(hedge)

    def admits(self, weights: Floats) -> bool:
        above = weights >= self._least * (1 - REPRICING)
        return bool(np.all(above & (weights <= self._most * (1 + REPRICING))))

    def mend(self, weights: Floats) -> Floats:
        return np.clip(weights, self._least, self._most)

    def constraints(self) -> tuple[Any, tuple[Floats, Floats]]:
        from scipy.sparse import csr_array

        return csr_array((0, len(self.support))), (self._least, self._most)
