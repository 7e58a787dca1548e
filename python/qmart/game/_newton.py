"""The second-order hedger on a market: the game of `qmart.game._rounds`, in a numeraire's units."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.core._protocols import Shortfall
from qmart.core._settings import Settings
from qmart.game._deflated import Deflated
from qmart.game._rounds import Rounds
from qmart.game._sampler import Sampler


class _MarketArena:
    """The quoted assets, each in the unit that brings its quotes to about 1."""

    def __init__(self, deflated: Deflated) -> None:
        self._deflated = deflated
        market = deflated.claims.market
        self._quoted = np.flatnonzero(market.quotes.scales)
        self._scales = market.quotes.scales[self._quoted]
        self.bid = market.bid[self._quoted] * self._scales
        self.ask = market.ask[self._quoted] * self._scales
        self.scenarios = market.shape[1]
        self.size = deflated.typical or deflated.size or 1.0

    def read(self, scenarios: Indices) -> tuple[Floats, Floats]:
        payoffs, claim = self._deflated.read(scenarios)
        return payoffs[:, self._quoted] * self._scales, claim

    def shortfalls(self, hedge: Floats) -> Floats:
        return self._deflated.shortfalls(self.portfolio(hedge, 0.0))

    def cost(self, hedge: Floats, worst: float) -> float:
        unbought = max(worst, 0.0) if self._deflated.numeraire.portfolio is None else 0.0
        return self._deflated.claims.quotes.cost(self.portfolio(hedge, worst)) + unbought

    def portfolio(self, hedge: Floats, worst: float) -> Floats:
        """The hedge in the market's own units, with a shortfall of ``worst`` made up."""
        portfolio = np.zeros(self._deflated.claims.market.shape[0])
        portfolio[self._quoted] = hedge * self._scales
        return self._deflated.topped_up(portfolio, worst)


class NewtonHedger:
    """A `Hedger` that sees only the scenarios that its sampler draws."""

    most_steps = 500
    shortfall: Shortfall | None = None
    checks = 0

    def __init__(self, deflated: Deflated, sampler: Sampler, settings: Settings) -> None:
        self._arena = _MarketArena(deflated)
        self._rounds = Rounds(self._arena, sampler, settings)
        self.hedge = self._arena.portfolio(self._rounds.hedge, 0.0)
        self._take_stock()

    def play(self, most_steps: float) -> Iterator[None]:
        rounds = self._rounds
        rounds.play()
        if rounds.cost < self.cost:
            self.hedge = self._arena.portfolio(rounds.hedge, rounds.worst)
        self._take_stock()
        yield from ()

    def correct(self, cost: float) -> None:
        self.cost = self._rounds.cost = cost

    def simpler(self) -> Floats | None:
        hedge = self._rounds.without_dust()
        return None if hedge is None else self._arena.portfolio(hedge, 0.0)

    def _take_stock(self) -> None:
        rounds = self._rounds
        self.cost, self.played, self.stalled = rounds.cost, rounds.played, rounds.stalled
        self.steps = self.games = self.passes = rounds.rounds
        self.proposals = rounds.draws
