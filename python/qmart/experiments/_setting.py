"""The paper's call, and the two readings of its slope restriction."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qmart.base._arrays import Floats
from qmart.base._caching import cached_property
from qmart.core._results import Bounds
from qmart.models import BlackScholes, black_scholes
from qmart.pricing._bounds import price_bounds
from qmart.restricted._restrictions import RestrictionError, Slope

# "printed" limits the density's slope around 0, and "centred" around that of the Girsanov density.
RestrictionName = Literal["none", "printed", "centred"]


@dataclass(frozen=True)
class Setting:
    """A call on the discretised Black-Scholes market, and the measures allowed to price it."""

    spot: float = 10.0
    sigma: float = 1.0
    mu: float = 1.0
    strike: float = 10.0
    restriction: RestrictionName = "none"
    eta: float | None = None

    @cached_property
    def market(self) -> BlackScholes:
        return black_scholes(self.spot, self.sigma, self.mu)

    @property
    def step(self) -> float:
        """The distance between neighbouring scenarios, in standard deviations."""
        low, high = self.market.payoffs[1, :2]
        return math.log(high / low) / self.sigma

    @property
    def trend(self) -> float | None:
        if self.restriction == "none":
            return None
        return math.exp(-self.mu / self.sigma * self.step) if self.restriction == "centred" else 1.0

    @property
    def claim(self) -> Floats:
        stock: Floats = self.market.payoffs[1]
        return np.maximum(stock - self.strike, 0.0)

    @property
    def analytic(self) -> float:
        return self.market.call_price(self.strike)

    def bounds(self) -> Bounds | None:
        """The call's interval, or ``None`` if the restriction leaves no measure."""
        eta, trend = self.eta, self.trend
        within = None if eta is None or trend is None else Slope(eta, trend)
        try:
            found: Bounds = price_bounds(self.market, self.claim, within=within)
        except RestrictionError:
            return None
        return found
