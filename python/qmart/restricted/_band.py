"""`DensityBand`: a box of measures, whose best corner is found scenario by scenario."""

from __future__ import annotations

from typing import Any

import numpy as np

from qmart._native import restrict
from qmart.base._arrays import Floats
from qmart.core._proof import REPRICING, trading_cost
from qmart.market._market import Market
from qmart.restricted._region import Column, Cover, Position, Region
from qmart.restricted._restrictions import DensityBand
from qmart.scenarios._source import LARGEST


class BandRegion(Region):
    """The measures with ``least <= q <= most``: the averages of the box's corners."""

    def __init__(self, within: DensityBand, market: Market, threads: int) -> None:
        super().__init__(market, threads)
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
        never_negative = market._source.summary.low >= 0
        with np.errstate(all="ignore"):
            for asset in np.flatnonzero(never_negative & np.isfinite(market.ask)):
                np.fmin(
                    limits, 2 * abs(market.ask[asset]) / np.abs(self.payoffs[asset]), out=limits
                )
        return limits

    def rows(self) -> tuple[Floats, Floats, Floats]:
        """One more row makes the corners' shares add up to 1."""
        market = self.market
        return np.append(market.bid, 1.0), np.append(market.ask, 1.0), np.append(market._scales, 1)

    def reply(self, position: Position, negligible: float) -> tuple[list[Column], Cover | None]:
        self._find_gains(position)
        loss = restrict.best_corner(self._least, self._most, self._gains, self._weights)
        values = self._values(position.claim, self._most)
        column = Column(np.append(values[:-2], 1.0), float(values[-2]), position)
        return [column], self._charged(position, loss)

    def _rebuild(self, level: float) -> None:
        restrict.best_corner(self._least, self._most, self._gains, self._weights)

    def confirm(self, cover: Cover, negligible: float) -> Cover | None:
        gains = self._plain_gains(cover.position)
        loss = np.maximum(gains * self._least, gains * self._most).sum()
        return self._charged(cover.position, float(loss))

    def _charged(self, position: Position, loss: float) -> Cover:
        price = trading_cost(self.market, position.portfolio) + loss
        return Cover(position.portfolio, price, position)

    def admits(self, weights: Floats) -> bool:
        above = weights >= self._least * (1 - REPRICING)
        return bool(np.all(above & (weights <= self._most * (1 + REPRICING))))

    def mend(self, weights: Floats) -> Floats:
        return np.clip(weights, self._least, self._most)

    def constraints(self) -> tuple[Any, Floats]:
        from scipy.sparse import csr_array

        return csr_array((0, len(self.support))), np.column_stack([self._least, self._most])
