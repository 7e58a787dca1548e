"""The first-order hedger: a sequence of games in which both players use multiplicative weights.

With N the numeraire, a portfolio h becomes a hedge when max((claim - h @ payoffs) / N) units of N
are added. The row player mixes trades around the last hedge to lower the total cost, and the column
player looks for that maximum. A game's noise is in proportion to its radius, the size of the
trades. So the radius shrinks as the hedge settles, and grows when the row player uses most of it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qmart._native import game
from qmart.base._arrays import Floats, Indices
from qmart.core._protocols import Shortfall
from qmart.core._settings import Settings
from qmart.game._deflated import Deflated
from qmart.game._pacing import slices
from qmart.game._trades import Risks, trades_around


class _Style(NamedTuple):
    """The players' step sizes, times radius * sqrt(steps); and the ridge of the trades."""

    row_step: float
    column_step: float
    ridge: float


_BOLD = _Style(3.0, 6.0, 1e-3)
# The more that a rebuild costs, the less the column player's logits should drift.
_SHORTLISTED = _Style(3.0, 3.0, 0.05)
_STEADY = _Style(8.0, 1.0, 0.1)

_FIRST_STEPS = 4096
_LONGER = 1.05  # each game, so that the noise falls even if the radius does not
_LONGER_AFTER_A_LOSS = 1.3
_IDEAL_REACH = 0.4
_RADIUS_RANGE = (1e-13, 1e13)  # as shares of the claim's size

_FEW_SCENARIOS = 16384
_FEW_ASSETS = 4
_FEW_ASSETS_FOR_BOLD = 8  # with more, bold steps over many scenarios need a rebuild every few steps
_PLAYED = 1024  # the most scenarios that stand for the column player's strategy
_STRETCHES = 512
_REMEMBERED = 4  # games whose worst scenarios stay on a shortlist
_PRIOR = 0.05  # the weight of a plain sample of the scenarios in the assets' risks


class MultiplicativeHedger:
    """A `Hedger`. Unless it may use a ``shortlist``, each game is played over every scenario."""

    most_steps = 10_000_000
    stalled = False

    def __init__(self, deflated: Deflated, settings: Settings, *, shortlist: bool = True) -> None:
        self._deflated, self._settings = deflated, settings
        self._claims, self._target = deflated.claims, deflated.target
        self._numeraire, self._features = deflated.numeraire, deflated.features
        self._sample = deflated.sample
        assets, scenarios = self._claims.market.shape
        self.steps = self.games = self.proposals = self.passes = self.checks = 0

        # The sampler's bound on the drift loosens with each asset, until rebuilds are all the cost.
        many = scenarios > _FEW_SCENARIOS
        self._shortlisted = many and assets > _FEW_ASSETS and shortlist
        bold = not many or (not shortlist and assets <= _FEW_ASSETS_FOR_BOLD)
        self._style = _SHORTLISTED if self._shortlisted else _BOLD if bold else _STEADY
        # A longer game has shorter steps, and so fewer rebuilds for each; each asset adds drift.
        steady = scenarios * min(assets, 16) // 32 if self._style is _STEADY else 0
        self._length = max(_FIRST_STEPS, steady)
        self._radius = (deflated.size or 1.0) / 2
        self._seeds = np.random.SeedSequence(settings.seed)
        self._worst: list[Indices] = []
        self._strategy = self._sample, np.full(len(self._sample), 1 / len(self._sample))
        self._centre = self._topped_up(np.zeros(assets), self._features)
        self._adopt(self._centre)
        self._last_cost = math.inf

    def correct(self, cost: float) -> None:
        self.cost = cost

    def simpler(self) -> None:
        return None

    def play(self, most_steps: float) -> Iterator[None]:
        market, settings = self._claims.market, self._settings
        scenarios, features = self._shortlist() if self._shortlisted else (None, self._features)
        trades = trades_around(
            market.quotes, self._centre, self._risks(), self._radius, self._style.ridge
        )
        common = np.append(trades.centre, -self._target.factor)
        # A measure may value the numeraire below its cost. The rest of the mass has no payoffs.
        idle = None if self._numeraire.exact else -trades.costs[:, None]
        matrix = game.Matrix(
            features, trades.starts, trades.assets, trades.units, -trades.costs, common, idle
        )
        steps = int(min(self._length, most_steps))
        unit = 1 / (self._radius * math.sqrt(steps))
        seed = int(self._seeds.spawn(1)[0].generate_state(1, np.uint64)[0])
        row_step, column_step = unit * self._style.row_step, unit * self._style.column_step
        play = game.Play(matrix, row_step, column_step, seed)
        for taken in slices(play, steps, settings):
            self.steps += taken
            yield
        if not play.steps:
            return
        self.games += 1
        self.proposals += play.proposals
        self.passes += 0 if self._shortlisted else play.passes

        counts = play.column_counts()
        played, weights = _thinned(counts if idle is None else counts[:-1])
        self._strategy = played if scenarios is None else scenarios[played], weights
        strategy = play.row_counts() / play.steps
        self._centre = self._topped_up(trades.portfolio(strategy), features)
        whole = self._centre if scenarios is None else self._topped_up(self._centre, self._features)
        self._adopt(whole)
        self._resize(trades.reach(strategy))

    def _adopt(self, hedge: Floats) -> None:
        self.hedge, self.cost = hedge, self._claims.quotes.cost(hedge)
        (found,) = self._claims.scan([(hedge, self._target)], _STRETCHES)
        self.shortfall: Shortfall | None = found
        self.passes += self._shortlisted  # the shortlist is made from the scan
        self.checks += not self._shortlisted
        worst = found.keys
        if self._shortlisted:  # the scan ranks by another unit, so these may be different ones
            worst = np.union1d(worst, self._worst_by_stretch(self._centre))
        self._worst = [worst, *self._worst[: _REMEMBERED - 1]]
        self.played = np.union1d(self._strategy[0], worst)

    def _worst_by_stretch(self, portfolio: Floats) -> Indices:
        shortfalls = self._shortfalls(portfolio, self._features)
        width = -(-len(shortfalls) // (_STRETCHES // 2))
        starts = range(0, len(shortfalls), width)
        return np.array([start + shortfalls[start : start + width].argmax() for start in starts])

    def _resize(self, reach: float) -> None:
        cost = self._claims.quotes.cost(self.hedge)
        if cost < self._last_cost:
            change, longer = min(max(reach / _IDEAL_REACH, 0.5), 2.0), _LONGER
        else:
            change, longer = 0.5, _LONGER * _LONGER_AFTER_A_LOSS
        least, most = (share * (self._deflated.size or 1.0) for share in _RADIUS_RANGE)
        self._radius = min(max(self._radius * change, least), most)
        self._length, self._last_cost = int(self._length * longer), cost

    def _shortfalls(self, portfolio: Floats, features: game.Features) -> Floats:
        self.passes += features is self._features
        return features.combine(np.append(-portfolio, self._target.factor), self._settings.threads)

    def _topped_up(self, portfolio: Floats, features: game.Features) -> Floats:
        """With just enough of the numeraire, which may be less than it has, to cover the target."""
        if self._numeraire.portfolio is None:
            return portfolio
        return self._deflated.topped_up(portfolio, self._shortfalls(portfolio, features).max())

    def _shortlist(self) -> tuple[Indices, game.Features]:
        chosen = np.unique(np.concatenate([self._sample, self._strategy[0], *self._worst]))
        payoffs = self._claims.columns(chosen).T
        claim = self._claims.values[self._target.claim][chosen]
        return chosen, game.Features(payoffs, claim, self._numeraire.deflators[chosen], 1)

    def _risks(self) -> Risks:
        played, weights = self._strategy
        scenarios = np.append(self._sample, played)
        prior = np.full(len(self._sample), _PRIOR / len(self._sample))
        payoffs, _ = self._deflated.read(scenarios)
        weights = np.append(prior, (1 - _PRIOR) * weights)
        return Risks.of(payoffs - self._deflated.prices, weights, self._deflated.ranges)


def _thinned(counts: Indices) -> tuple[Indices, Floats]:
    """The strategy that ``counts`` stand for, or evenly spaced quantiles of it if it is large."""
    played = np.flatnonzero(counts)
    counts = counts[played]
    if len(played) > _PLAYED:
        quantiles = (np.arange(_PLAYED) + 0.5) / _PLAYED * counts.sum()
        kept, counts = np.unique(np.searchsorted(counts.cumsum(), quantiles), return_counts=True)
        played = played[kept]
    return played, counts / max(counts.sum(), 1)
