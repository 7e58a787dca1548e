"""What the assets of several chains pay: each a function of one underlying."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.market.options._market import OptionMarket


class Terms(NamedTuple):
    """Asset ``i`` pays ``max(slope[i] * S + level[i], floor[i])``, of underlying ``owner[i]``."""

    owner: Indices
    slope: Floats
    level: Floats
    floor: Floats

    @classmethod
    def of(cls, chains: Sequence[OptionMarket]) -> Terms:
        """The assets of each chain in turn."""
        rows: list[tuple[float, ...]] = []
        for owner, chain in enumerate(chains):
            signs = np.where(chain.is_call, 1.0, -1.0).tolist()
            rows += [(owner, s, -s * k, 0.0) for s, k in zip(signs, chain.strikes, strict=True)]
            rows += [(owner, asset.shares, asset.cash, -math.inf) for asset in chain.carry]
        owners, slope, level, floor = np.array(rows).T.copy()
        return cls(owners.astype(np.int64), slope, level, floor)

    def only(self, assets: Indices) -> Terms:
        """Those of these assets."""
        return Terms(self.owner[assets], self.slope[assets], self.level[assets], self.floor[assets])

    def paid(self, prices: Floats) -> Floats:
        """The payoffs, given a row of its own underlying's prices for each asset, or for all."""
        payoffs = self.slope[:, None] * prices
        payoffs += self.level[:, None]
        return np.maximum(payoffs, self.floor[:, None], out=payoffs)

    def payoffs(self, points: Floats) -> Floats:
        """The payoffs, given a row of prices for each underlying."""
        return self.paid(points[self.owner])

    def columns(self, points: Floats) -> Floats:
        """The same, with a row for each scenario."""
        columns: Floats = points.T.take(self.owner, axis=1)
        columns *= self.slope
        columns += self.level
        return np.maximum(columns, self.floor, out=columns)
