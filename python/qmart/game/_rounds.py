"""A game in rounds: batches of Gibbs draws against a second-order hedger.

In each round the hedger covers the scenarios played so far as cheaply as it can. The scenario
player then draws a batch from ``exp(shortfall / temperature)`` over all scenarios, and these join
the ones played. The temperature falls with the worst shortfall, and the hedger's error with the
gap.
"""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._machine import require_memory
from qmart.base._threads import one_blas_thread
from qmart.core._settings import Settings
from qmart.game._barrier import Cover, InteriorPoint, Spreads
from qmart.game._sampler import Sampler

_DRAWS_PER_ASSET = 8
_LEAST_DRAWS = 64
_SHARE_OF_GAP = 0.1  # the error that the hedger allows itself
_FINEST = 1e-14  # and the least such error, as a share of the claim's size
_RIDGE = 0.03  # the share of that error which a move of the hedge's own size is charged
_DUST = 1e-6  # the share of that error at which positions held for the barrier stand apart
_SHARPER = 1.5
_PATIENCE = 10  # rounds in a row that gain nothing, after which a game has stalled


class Arena(Protocol):
    """A claim to cover, in units where each quote is about 1 and so is a measure's mass.

    Attributes:
        bid: Each asset's bid, or -inf.
        ask: Its ask, or inf. Every asset has one of the two.
        scenarios: Their number.
        size: About the claim's payoff. It is positive.
    """

    bid: Floats
    ask: Floats
    scenarios: int
    size: float

    def read(self, scenarios: Indices) -> tuple[Floats, Floats]:
        """The assets' payoffs, with a row for each of these scenarios, and the claim's."""

    def shortfalls(self, hedge: Floats) -> Floats:
        """The claim less the hedge in every scenario. It takes a pass."""

    def cost(self, hedge: Floats, worst: float) -> float:
        """The cost of the hedge once a shortfall of ``worst`` is made up."""


class Rounds:
    """One game. All that it knows of the scenarios is what its sampler has drawn.

    The first batch is uniform. It has at most ``first_draws`` for each scenario, by default so
    few that Gibbs draws decide even a small game.

    Attributes:
        hedge: The best so far, as the sampler saw it.
        worst: That hedge's largest shortfall.
        cost: Its cost with the shortfall made up.
        played: The distinct scenarios drawn.
        weights: The scenario player's strategy, on the first so many of those.
        rounds: Played so far. Each takes one pass.
        draws: Made so far.
    """

    def __init__(
        self, arena: Arena, sampler: Sampler, settings: Settings, first_draws: float = 0.25
    ) -> None:
        self._arena, self._sampler, self._settings = arena, sampler, settings
        self._quotes = Spreads(arena.bid, arena.ask)
        assets = len(arena.bid)
        self._batch = max(_DRAWS_PER_ASSET * min(assets, arena.scenarios), _LEAST_DRAWS)
        # The worst shortfall over the temperature. At this value the worst scenario outweighs all
        # those that are covered.
        self._sharpness = 1 + math.log(arena.scenarios)
        self._accuracy = arena.size
        self._point: InteriorPoint | None = None  # from which the hedger may go on
        self.rounds = self.draws = self._idle = 0
        self.hedge, self.worst, self.cost = np.zeros(assets), 0.0, math.inf
        self.played, self.weights = np.empty(0, np.int64), np.empty(0)
        self._payoffs, self._claim = np.empty((0, assets)), np.empty(0)
        first = math.ceil(min(self._batch, first_draws * arena.scenarios))
        self._join(sampler.uniform(arena.scenarios, first))

    @property
    def stalled(self) -> bool:
        """Whether more rounds would be of no use."""
        return self._idle >= _PATIENCE

    def play(self) -> None:
        """Play one round."""
        arena = self._arena
        hedge = self._reply()
        shortfalls = arena.shortfalls(hedge)
        drawn, worst = self._sampler.draw(shortfalls, self._batch, self._temperature)
        self.rounds += 1
        fresh = self._join(drawn)
        cost = arena.cost(hedge, worst)

        finest = _FINEST * arena.size
        learnt = np.any(shortfalls[fresh] > finest)
        self._idle = 0 if learnt or cost < self.cost - finest else self._idle + 1
        if learnt or self._idle:
            self._point = None
        if cost < self.cost:
            self.hedge, self.worst, self.cost = hedge, worst, cost
        if worst > finest:
            self._adjust_sharpness(drawn, shortfalls[drawn])
        gap = max(self.cost - arena.cost(hedge, 0.0), _SHARE_OF_GAP * self._accuracy)
        ceiling = self._accuracy * (1.0 if learnt else _SHARE_OF_GAP)
        self._accuracy = max(min(_SHARE_OF_GAP * gap, ceiling), finest)

    def without_dust(self) -> Floats | None:
        """A best response to the scenarios played, without the assets held only for the barrier."""
        if self._quotes.exact.all() or not self._payoffs.size:
            return None
        accuracy = max(_DUST * self._accuracy, _FINEST * self._arena.size)
        cover = self._cover(self._payoffs, self._quotes, self.hedge)
        kept = cover.traded(self._solved(cover, accuracy))
        if kept.all() or not kept.any():
            return None
        quotes = Spreads(self._arena.bid[kept], self._arena.ask[kept])
        cover = self._cover(self._payoffs[:, kept], quotes, self.hedge[kept])
        hedge = np.zeros(len(kept))
        hedge[kept] = self._arena.size * self._solved(cover, accuracy).hedge
        return hedge

    def _reply(self) -> Floats:
        if not self._payoffs.size:
            return self.hedge
        cover = self._cover(self._payoffs, self._quotes, self.hedge)
        self._point = point = self._solved(cover, self._accuracy, self._point)
        self.weights = point.dual[: len(self.played)]
        return self._arena.size * point.hedge

    def _cover(self, payoffs: Floats, quotes: Spreads, centre: Floats) -> Cover:
        size = self._arena.size
        ridge = _RIDGE * (self._accuracy / size) * (size / max(math.hypot(*centre), size)) ** 2
        return Cover(payoffs, self._claim / size, quotes, centre / size, ridge)

    def _solved(
        self, cover: Cover, accuracy: float, earlier: InteriorPoint | None = None
    ) -> InteriorPoint:
        with one_blas_thread():
            return cover.solve(accuracy / self._arena.size, earlier, self._settings)

    def _temperature(self, worst: float) -> float:
        return max(worst, self._accuracy) / self._sharpness

    def _adjust_sharpness(self, drawn: Indices, shortfalls: Floats) -> None:
        """Aim for a batch that is mostly short, and failing that mostly distinct."""
        if np.mean(shortfalls > 0) < 0.5:
            self._sharpness *= _SHARPER
        elif len(np.unique(drawn)) < len(drawn) / 2:
            self._sharpness = max(self._sharpness / _SHARPER, 1.0)

    def _join(self, drawn: Indices) -> Indices:
        """Add these draws to the scenarios played, and return those that are new."""
        self.draws += len(drawn)
        fresh = np.setdiff1d(drawn, self.played)
        assets = len(self.hedge)
        entries = 3 * assets * (len(self.played) + len(fresh) + assets)
        require_memory(8 * entries, f"a Newton step on {assets:,} assets")
        payoffs, claim = self._arena.read(fresh)
        live = payoffs.any(axis=1)  # no hedge can do anything about the others
        self.played = np.append(self.played, fresh[live])
        self._payoffs = np.vstack([self._payoffs, payoffs[live]])
        self._claim = np.append(self._claim, claim[live])
        return np.asarray(fresh[live])
