"""A target and the assets in units of a numeraire, which is how both hedgers see them."""

from __future__ import annotations

import numpy as np

from qmart._native import game
from qmart.base._arrays import Floats, Indices
from qmart.base._tolerances import EXACT_SUM
from qmart.core._protocols import Target
from qmart.game._numeraire import Numeraire
from qmart.market._claims import Claims

_MOST_SAMPLED = 1024


class Deflated:
    """Making one takes a pass.

    Attributes:
        features: The assets' payoffs and then the claim's, over the numeraire's.
        size: The claim's largest absolute payoff.
        sample: Some scenarios, spread over the market.
        typical: The claim's mean absolute payoff in those.
        usual: The same, or the median of those that are not 0 if that is less.
        prices: The middle of each asset's quotes, once they are cut to what it can be worth.
        ranges: How far each asset's payoff can be from that; 0 if the asset cannot matter.
    """

    def __init__(self, claims: Claims, target: Target, numeraire: Numeraire, threads: int) -> None:
        self.claims, self.target, self.numeraire = claims, target, numeraire
        self._threads = threads
        market, claim = claims.market, claims.values[target.claim]
        self.features = game.Features(market.payoffs, claim, numeraire.deflators, threads)
        low, high = self.features.low, self.features.high
        if not numeraire.exact:
            low, high = np.minimum(low, 0.0), np.maximum(high, 0.0)
        self.size = float(max(high[-1], -low[-1]))
        low, high = low[:-1], high[:-1]
        self.prices = (np.clip(market.bid, low, high) + np.clip(market.ask, low, high)) / 2
        ranges = np.maximum(high - self.prices, self.prices - low)
        varies = (market.quotes.scales > 0) & (ranges > EXACT_SUM * np.maximum(high, -low))
        self.ranges = np.where(varies, ranges, 0.0)
        self.sample = claims.sample(min(256 + 4 * len(low), _MOST_SAMPLED))
        sizes = np.abs(claim[self.sample] * numeraire.deflators[self.sample])
        self.typical = float(sizes.mean())
        self.usual = self.typical and min(self.typical, float(np.median(sizes[sizes > 0])))

    def norm(self, hedge: Floats) -> float:
        """The 1-norm of ``hedge`` where the claim and the assets' excess returns are of size 1."""
        return float(np.abs(hedge) @ self.ranges / (self.size or 1.0))

    def read(self, scenarios: Indices) -> tuple[Floats, Floats]:
        """The assets' payoffs, with a row for each of these scenarios, and the target's."""
        deflators = self.numeraire.deflators[scenarios]
        payoffs = self.claims.columns(scenarios) * deflators[:, None]
        return payoffs, self.claims.costs(self.target, scenarios) * deflators

    def shortfalls(self, portfolio: Floats) -> Floats:
        """The target less the portfolio in every scenario. It takes a pass."""
        return self.features.combine(np.append(-portfolio, self.target.factor), self._threads)

    def topped_up(self, portfolio: Floats, worst: float) -> Floats:
        """With enough of the numeraire, which may be less than it has, to make up ``worst``."""
        if self.numeraire.portfolio is None or not worst:
            return portfolio
        hedge, market = portfolio + worst * self.numeraire.portfolio, self.claims.market
        cheaper = market.quotes.cost(hedge) < market.quotes.cost(portfolio)
        return hedge if worst > 0 or cheaper else portfolio
