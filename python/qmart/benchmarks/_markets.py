"""The benchmark markets, as the plain arrays that every contestant starts from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qmart import models
from qmart.base._arrays import Floats
from qmart.market._market import Market
from qmart.pricing._bounds import price_bounds


@dataclass(frozen=True)
class Problem:
    """A market and a claim. Where prices are exact, ``bid`` is ``ask``."""

    payoffs: Floats
    bid: Floats
    ask: Floats
    claim: Floats

    def market(self) -> Market:
        """A new market on these arrays."""
        if self.bid is self.ask:
            return Market(self.payoffs, self.ask)
        return Market(self.payoffs, bid=self.bid, ask=self.ask)

    def solve(self) -> tuple[float, float]:
        """Both bounds by qmart, including the construction of the market and its validation."""
        lower, upper = price_bounds(self.market(), self.claim)
        return lower.price, upper.price


def call(scenarios: int, sigma: float = 1.0, mu: float = 1.0) -> Problem:
    """The call at 10 against a bond and a lognormal stock at 10."""
    market = models.black_scholes(spot=10, sigma=sigma, mu=mu, scenarios=scenarios)
    return _priced(market.payoffs, market.ask, np.maximum(market.payoffs[1] - 10, 0))


def calm_call(scenarios: int) -> Problem:
    """That call on a stock so calm that the least-squares measure is positive."""
    return call(scenarios, sigma=0.2, mu=0.05)


def basket(stocks: int, strikes: int, scenarios: int) -> Problem:
    """The call at 100 on the mean of correlated stocks, each with listed calls."""
    market = models.basket(stocks, strikes, scenarios, generated=False)
    claim = np.maximum(market.payoffs[1 : 1 + stocks].mean(axis=0) - 100, 0)
    return _priced(market.payoffs, market.ask, claim)


def tilted_basket(scenarios: int) -> dict[str, Problem]:
    """basket(8, 3) priced under weights exp(-0.2 z), with its "call" and its "dispersion".

    z is the mean of the stocks' standard normal drivers. The tilt lifts the call's lower bound well
    above zero. The dispersion, the stocks' standard deviation, hangs on rare scenarios.
    """
    plain = basket(8, 3, scenarios)
    stocks, sigma = plain.payoffs[1:9], np.linspace(0.15, 0.45, 8)[:, None]
    weights = np.exp(-0.2 * ((np.log(stocks / 100) - 0.05 + sigma**2 / 2) / sigma).mean(axis=0))
    prices = plain.payoffs @ (weights / weights.sum())
    claims = {"call": plain.claim, "dispersion": stocks.std(axis=0)}
    return {name: _priced(plain.payoffs, prices, claim) for name, claim in claims.items()}


def logits(scenarios: int) -> Floats:
    """Those of the Gibbs law to draw from."""
    return np.random.default_rng(0).normal(size=scenarios)


def _priced(payoffs: Floats, prices: Floats, claim: Floats) -> Problem:
    return Problem(payoffs, prices, prices, claim)
