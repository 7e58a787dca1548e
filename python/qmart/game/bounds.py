"""Bounds from the zero-sum game of hedges against scenarios."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qmart._native import game
from qmart.game.certificate import Certificate
from qmart.game.hedger import Hedger
from qmart.game.numeraire import choose_numeraire
from qmart.lp.arbitrage import feasible_set
from qmart.market.claims import Claims, Target
from qmart.market.proof import Proof
from qmart.market.results import Bound, Cost, Progress, Status
from qmart.market.settings import Settings

_DEFAULT_RTOL = 1e-2
# A bracket around 0 is measured against this share of the claim's typical payoff.
_ZERO_SHARE = 1e-2
_ROUNDING = (0.0, 1e-11)  # ends this near, as `Proof.meets` has it, can come no nearer
_MOST_STEPS = 10_000_000  # for each bound, unless there is a time limit
_TAKING_TURNS = 32  # targets, whose certificates take memory

_NO_NUMERAIRE = (
    "no portfolio was found that pays in every scenario, so the game could not complete a hedge; "
    'method="simplex" needs none'
)


@dataclass(frozen=True)
class GameCost(Cost):
    """The work behind a bound from the game. ``iterations`` and ``passes`` are that bound's own.

    Attributes:
        rho: The claim's largest payoff in units of the numeraire, over the bound.
        r: The hedge's 1-norm where the claim and each asset's excess return are at most 1 in size.
        games: The games played in turn, each around the hedge of the one before.
        proposals: Scenarios that the lazy sampler proposed; it accepted one for each iteration.
    """

    rho: float = math.inf
    r: float = math.inf
    games: int = 0
    proposals: int = 0


@dataclass
class _Search:
    hedger: Hedger
    certificate: Certificate
    proof: Proof
    settings: Settings
    status: Status | None = None

    def advance(self) -> None:
        """Play a game, and settle the status if its result is good enough."""
        for _ in self.hedger.play(self._steps_left()):
            self._report()
        self.check()

    def check(self) -> None:
        """Put the hedger's result to the proof."""
        self.proof.offer_hedge(self.hedger.hedge, self.hedger.shortfall)
        self.certificate.extend(self.hedger.played)
        if self._narrow_enough():
            self.status = "optimal"
        elif self.settings.seconds_left <= 0 or self._steps_left() <= 0:
            self.status = "limit"
        self._report()

    def bound(self) -> Bound:
        """The result so far."""
        hedger, proof = self.hedger, self.proof
        cost = GameCost(
            hedger.passes,
            hedger.steps,
            self.settings.seconds,
            fallback=self.certificate.fallback,
            rho=hedger.size / abs(proof.outer) if proof.outer else math.inf,
            r=math.inf if proof.hedge is None else hedger.norm(proof.hedge),
            games=hedger.games,
            proposals=hedger.proposals,
        )
        return proof.bound(self.status or "limit", cost)

    def _steps_left(self) -> float:
        timed = self.settings.time_limit < math.inf
        return math.inf if timed else _MOST_STEPS - self.hedger.steps

    def _narrow_enough(self) -> bool:
        settings = self.settings
        low, high = self.proof.bracket
        rtol = settings.rtol
        if rtol is None:
            rtol = 0.0 if settings.atol else _DEFAULT_RTOL
        unit = _ZERO_SHARE * (self.hedger.typical or self.hedger.size)
        blur = _ROUNDING[1] * self.hedger.size
        around_zero = low <= blur and high >= -blur and high - low <= rtol * unit
        return around_zero or settings.satisfied_by(low, high, rtol) or self.proof.meets(*_ROUNDING)

    def _report(self) -> None:
        settings, proof = self.settings, self.proof
        if settings.report is not None:
            settings.report(
                Progress(proof.side, proof.bracket, self.hedger.steps, settings.seconds)
            )


def game_bounds(claims: Claims, targets: Sequence[Target], settings: Settings) -> list[Bound]:
    """A proven bracket for each target, whose price and hedge are the game's own."""
    return play_bounds(claims, targets, settings, [None] * len(targets))


def play_bounds(
    claims: Claims,
    targets: Sequence[Target],
    settings: Settings,
    observers: Sequence[game.Observer | None],
) -> list[Bound]:
    """The same, where each target's observer is told of every sample in its games.

    A game that is observed is always played over every scenario.
    """
    feasible, _ = feasible_set(claims, settings)
    numeraire = choose_numeraire(claims.market, settings)
    watched = list(zip(targets, observers, strict=True))
    bounds = []
    for first in range(0, len(watched), _TAKING_TURNS):
        searches = []
        for target, observer in watched[first : first + _TAKING_TURNS]:
            proof = Proof(claims, target)
            hedger = Hedger(claims, target, numeraire, settings, observer)
            searches.append(_Search(hedger, Certificate(feasible, proof), proof, settings))
            if claims.largest(target) <= 0:  # holding nothing is a hedge
                (shortfall,) = claims.scan([(np.zeros_like(hedger.hedge), target)], 1, 1)
                proof.offer_hedge(np.zeros_like(hedger.hedge), shortfall)
            searches[-1].check()
        # Taking turns by steps shares a time limit among the targets.
        while waiting := [search for search in searches if search.status is None]:
            min(waiting, key=lambda search: search.hedger.steps).advance()
        bounds += [search.bound() for search in searches]
    return [
        replace(bound, warnings=(_NO_NUMERAIRE,))
        if numeraire.portfolio is None and bound.status == "limit"
        else bound
        for bound in bounds
    ]
