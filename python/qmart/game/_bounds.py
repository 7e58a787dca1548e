"""Bounds from the zero-sum game of hedges against scenarios."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from qmart.base._arrays import Floats
from qmart.base._tolerances import GAME_CLOSED_GAP
from qmart.core._proof import Proof
from qmart.core._protocols import Shortfall, Target
from qmart.core._results import Bound, Cost, End, Stop
from qmart.core._settings import Settings
from qmart.game._certificate import Certificate
from qmart.game._deflated import Deflated
from qmart.game._hedger import Hedger
from qmart.game._multiplicative import MultiplicativeHedger
from qmart.game._newton import NewtonHedger
from qmart.game._numeraire import choose_numeraire
from qmart.game._sampler import ClassicalSampler
from qmart.lp._arbitrage import feasible_set
from qmart.lp._working_set import WorkingSet
from qmart.market._claims import Claims

_DEFAULT_RTOL = 1e-2
# A bracket around 0 is measured against this share of the claim's usual payoff.
_ZERO_SHARE = 1e-2
_GAMES_TO_LEAVE_ZERO = 12  # that a hedger gets first, unless the measure also gives 0
_TAKING_TURNS = 32  # targets, whose certificates take memory
_MOST_FOR_NEWTON = 10_000  # assets, since its step costs the cube of their number
_STRETCHES = 64  # of a check's scan

_FROM_GAME = "the game's hedge"
_FROM_NO_TRADE = "holding nothing"
_FROM_PROGRAMME = "a linear programme on the scenarios played"
_FROM_NOTHING = "no proof yet"

_NO_NUMERAIRE = (
    "no portfolio was found that pays in every scenario, so the game could not complete a hedge; "
    'method="simplex" needs none'
)


@dataclass(frozen=True)
class GameCost(Cost):
    """The work behind a bound from the game. Its passes include those that it shared with others.

    Attributes:
        rho: The claim's largest payoff in units of the numeraire, over the bound.
        r: The hedge's 1-norm where the claim and each asset's excess return are at most 1 in size.
        games: The games played in turn, each around the hedge of the one before. With the Newton
            hedger these are its rounds, as are ``iterations``.
        proposals: Scenarios that the sampler proposed. The Newton hedger takes them all, and the
            multiplicative one accepts one for each iteration.
        hedger: ``"newton"`` or ``"multiplicative"``.
    """

    rho: float = math.inf
    r: float = math.inf
    games: int = 0
    proposals: int = 0
    hedger: str = "newton"


class _Match:
    """One target's hedger and certificate, and the proof that both must pass."""

    def __init__(
        self, deflated: Deflated, hedger: Hedger, feasible: WorkingSet, settings: Settings
    ) -> None:
        self.hedger, self._deflated, self._settings = hedger, deflated, settings
        claims, target = deflated.claims, deflated.target
        self._proof = Proof(claims, target)
        self._certificate = Certificate(feasible, self._proof)
        self.end: End | None = None
        self._checks = 0
        self._checked: Floats | None = None
        self._settle()

    def advance(self) -> None:
        """Play a game, and end the match if its result is good enough."""
        for _ in self.hedger.play(self._steps_left()):
            self._proof.report(self.hedger.steps, self._settings)
        self._settle()

    def bound(self, shared: Cost, *, simulated: bool) -> Bound:
        """The result so far, with the ``shared`` passes added to its own."""
        hedger, proof, deflated = self.hedger, self._proof, self._deflated
        first_order = isinstance(hedger, MultiplicativeHedger)
        # Only the first-order hedger reads the ranges, whose pass otherwise serves rho and r.
        played = hedger.passes + first_order
        checks = hedger.checks + self._checks + (not first_order)
        cost = GameCost(
            shared.passes + played + checks,
            hedger.steps,
            self._settings.seconds,
            fallback=self._certificate.working.fallback,
            simulator_passes=shared.simulator_passes + (played if simulated else 0),
            check_passes=shared.check_passes + checks,
            rho=deflated.size / abs(proof.dual) if proof.dual else math.inf,
            r=math.inf if proof.hedge is None else deflated.norm(proof.hedge),
            games=hedger.games,
            proposals=hedger.proposals,
            hedger="multiplicative" if first_order else "newton",
        )
        bound = proof.bound(self.end or "time", cost)
        warnings = self._causes() if bound.stopped in ("steps", "precision") else ()
        return replace(bound, sources=self._sources(), warnings=warnings)

    def _settle(self) -> None:
        hedger, proof, settings = self.hedger, self._proof, self._settings
        self._certificate.extend(hedger.played, settings)
        spent = self._limit_met()
        # A check takes a pass, so it waits until it may end the run, or someone is watching.
        hopeful = self._narrow_enough(proof.primal, max(hedger.cost, proof.primal))
        if hedger.shortfall or spent or hopeful or settings.report is not None:
            self._check()
        if proof.meets(GAME_CLOSED_GAP) or self._narrow_enough(proof.primal, proof.dual):
            self.end = "met"
            self._simplify()
        elif spent:
            self.end = spent
        elif hopeful:
            hedger.correct(proof.dual)
        self._proof.report(self.hedger.steps, self._settings)

    def _check(self) -> None:
        """Put the hedger's portfolio to the proof."""
        hedge, shortfall, proof = self.hedger.hedge, self.hedger.shortfall, self._proof
        if hedge is self._checked or proof.primal == math.inf:
            return
        shortfall = shortfall or self._scan(hedge)
        self._checked = hedge
        proof.offer_hedge(hedge, shortfall)
        if proof.hedge is None:
            proof.offer_free_column(shortfall.keys)

    def _simplify(self) -> None:
        """Trade fewer assets, if the bracket is then still narrow enough."""
        proof = self._proof
        if proof.hedge is None or not proof.hedge.any() or self._settings.seconds_left <= 0:
            return
        if (simpler := self.hedger.simpler()) is not None:
            covered = proof.oracle.cover(simpler, self._scan(simpler))
            if covered is not None and self._narrow_enough(proof.primal, covered[1]):
                proof.hedge, proof.dual = covered

    def _scan(self, hedge: Floats) -> Shortfall:
        self._checks += 1
        probe = [(hedge, self._proof.target)]
        return self._deflated.claims.scan(probe, _STRETCHES)[0]

    def _limit_met(self) -> Stop | None:
        if self._settings.seconds_left <= 0:
            return "time"
        return "precision" if self.hedger.stalled else "steps" if self._steps_left() <= 0 else None

    def _steps_left(self) -> float:
        timed = self._settings.time_limit < math.inf
        return math.inf if timed else self.hedger.most_steps - self.hedger.steps

    def _narrow_enough(self, primal: float, dual: float) -> bool:
        settings, deflated = self._settings, self._deflated
        low, high = sorted((primal, dual))
        rtol = settings.rtol
        if rtol is None:
            rtol = 0.0 if settings.atol else _DEFAULT_RTOL
        usual = deflated.usual or deflated.size
        blur = GAME_CLOSED_GAP.of_terms * usual
        settled = abs(primal) <= blur or self.hedger.games >= _GAMES_TO_LEAVE_ZERO
        narrow = high - low <= rtol * _ZERO_SHARE * usual
        around_zero = low <= blur and high >= -blur and narrow and settled
        return around_zero or settings.satisfied_by(low, high, rtol)

    def _sources(self) -> tuple[str, str]:
        proof = self._proof
        primal = _FROM_NOTHING if proof.atoms is None else _FROM_PROGRAMME
        dual = _FROM_NOTHING if proof.ray is None else primal
        if proof.hedge is not None:
            dual = _FROM_GAME if proof.hedge.any() else _FROM_NO_TRADE
        return (primal, dual) if proof.side == "upper" else (dual, primal)

    def _causes(self) -> tuple[str, ...]:
        if self._deflated.numeraire.portfolio is None and self._proof.hedge is None:
            return (_NO_NUMERAIRE,)
        if self.end == "precision":
            cause = f"could narrow the {self._proof.side} bracket no further"
        else:
            cause = f"reached its cap of {self.hedger.steps:,} iterations, which time_limit lifts"
        return (f'the game {cause}; method="simplex" is exact',)


def game_bounds(
    claims: Claims, targets: Sequence[Target], settings: Settings, *, hedger: str = "auto"
) -> list[Bound]:
    """A proven bracket for each target, whose price and hedge are the game's own."""
    few = claims.market.shape[0] <= _MOST_FOR_NEWTON

    def make(deflated: Deflated) -> Hedger:
        if hedger == "newton" or (hedger == "auto" and few):
            return NewtonHedger(deflated, ClassicalSampler(settings), settings)
        return MultiplicativeHedger(deflated, settings)

    return play_bounds(claims, targets, settings, make, simulated=False)


def play_bounds(
    claims: Claims,
    targets: Sequence[Target],
    settings: Settings,
    make_hedger: Callable[[Deflated], Hedger],
    *,
    simulated: bool,
) -> list[Bound]:
    """The same with these hedgers, which are made in the targets' order.

    If they are ``simulated``, their passes stand in for a quantum computer's queries.
    """
    feasible, checks = feasible_set(claims, settings)
    numeraire = choose_numeraire(claims.market, settings)
    tabulated = numeraire.passes if simulated and numeraire.evident else 0
    shared = Cost(checks + numeraire.passes, simulator_passes=tabulated, check_passes=checks)
    bounds = []
    for first in range(0, len(targets), _TAKING_TURNS):
        matches = []
        for target in targets[first : first + _TAKING_TURNS]:
            deflated = Deflated(claims, target, numeraire, settings.threads)
            matches.append(_Match(deflated, make_hedger(deflated), feasible, settings))
        # Taking turns by steps shares a time limit among the targets.
        while waiting := [match for match in matches if match.end is None]:
            min(waiting, key=lambda match: match.hedger.steps).advance()
        bounds += [match.bound(shared, simulated=simulated) for match in matches]
    return bounds
