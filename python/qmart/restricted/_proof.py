"""Checking a restricted bound in NumPy, with no help from the method that found it."""

from __future__ import annotations

import math

import numpy as np

from qmart.base._arrays import Floats
from qmart.core._proof import Proof
from qmart.core._protocols import Keys, Shortfall, Target
from qmart.restricted._region import Region


class RestrictedProof(Proof):
    """A proof whose measures have a weight for each scenario of the region's support."""

    def __init__(self, region: Region, target: Target) -> None:
        super().__init__(region, target)
        self.region, self.pivots = region, 0
        self.fallback: str | None = None

    def offer_hedge(self, portfolio: Floats, shortfall: Shortfall) -> None:
        if shortfall.absolute < math.inf:
            super().offer_hedge(portfolio, self.region.confirm((portfolio, self.target), shortfall))

    def _target_value(self, keys: Keys, weights: Floats) -> tuple[float, float]:
        claim = self.region.values[self.target.claim]
        return self.target.factor * float(claim @ weights), float(np.abs(claim) @ weights)

    def _asset_values(self, keys: Keys, weights: Floats) -> tuple[Floats, Floats]:
        payoffs = self.region.payoffs
        self.region.checks += 1
        values = payoffs @ weights
        terms = np.abs(values)
        for asset in np.flatnonzero(self.region.market.source.summary.low < 0):
            terms[asset] = np.abs(payoffs[asset]) @ weights
        # An asset that the region adds is met by every measure that it admits.
        added = self.quotes.bid[len(payoffs) :]
        return np.append(values, added), np.append(terms, added)

    def _is_admitted(self, weights: Floats) -> bool:
        return self.region.admits(weights)
