"""The two methods that take a restriction. Each stands in for the other when that one fails."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from qmart.base._tolerances import RESTRICTED_ACCEPTED_GAP
from qmart.core._errors import SolverError
from qmart.core._proof import require_uncrossed
from qmart.core._protocols import NO_CLAIM, Target
from qmart.core._results import Bound, Cost
from qmart.core._settings import Settings
from qmart.lp._arbitrage import feasible_set
from qmart.lp._generate import generate
from qmart.market._binding import no_claims
from qmart.market._claims import Claims
from qmart.market._enumerable import Enumerable
from qmart.restricted._goal import RestrictedGoal, region_of
from qmart.restricted._proof import RestrictedProof
from qmart.restricted._restrictions import OnDensity
from qmart.restricted._warm_start import warm_starts
from qmart.restricted._whole import solve_whole
from qmart.restricted._widening import too_tight

_MOST_FOR_HIGHS = 20_000  # scenarios; on more it would take minutes, and not heed Ctrl-C


def restricted_bounds(
    within: OnDensity, method: str, claims: Claims, targets: Sequence[Target], settings: Settings
) -> list[Bound]:
    """A verified bound for each target. HiGHS never proves that there is no measure or no bound."""
    solvers = ["highs", "simplex"]
    if method == "simplex":
        solvers = ["simplex"] if claims.market.shape[1] > _MOST_FOR_HIGHS else ["simplex", "highs"]
    require_uncrossed(claims)
    region = region_of(within, claims)
    proofs = [RestrictedProof(region, target) for target in targets]
    for solver in solvers:
        pending = [p for p in proofs if not p.settles(RESTRICTED_ACCEPTED_GAP, settings)]
        if not pending or (solver != solvers[0] and settings.seconds_left <= 0):
            break
        for proof in pending:
            proof.fallback = None if solver == solvers[0] else solver
            if solver == "highs" and settings.seconds_left > 0:
                proof.pivots += solve_whole(proof, settings)
        if solver == "simplex" and not _generate(within, pending, settings):
            feasible_set(claims, settings)  # an arbitrage is the deeper cause, and raises here
            if settings.seconds_left > 0:  # else that search was cut short, and proves nothing
                raise too_tight(within, partial(_has_measure, claims.market, settings))
    return [_bound(proof, settings) for proof in proofs]


def _generate(within: OnDensity, proofs: Sequence[RestrictedProof], settings: Settings) -> bool:
    """Offer the proofs what column generation finds. ``False`` says that no measure exists."""
    region, targets = proofs[0].region, [proof.target for proof in proofs]
    starts = zip(targets, warm_starts(within, region, targets, settings), strict=True)
    generate(goals := [RestrictedGoal(region, t, settings, start) for t, start in starts], settings)
    if any(goal.is_empty for goal in goals):
        return False
    for goal, proof in zip(goals, proofs, strict=True):
        goal.submit(proof)
    return True


def _bound(proof: RestrictedProof, settings: Settings) -> Bound:
    enough, region = proof.settles(RESTRICTED_ACCEPTED_GAP, settings), proof.region
    if not enough and settings.seconds_left > 0:
        low, high = proof.bracket
        raise SolverError(
            f"the restricted {proof.side} bound could only be proven to lie in "
            f"[{low:.12g}, {high:.12g}]: widen the restriction if it barely leaves a measure, or "
            "allow that bracket with rtol or atol"
        )
    proof.report(proof.pivots, settings)
    passes, checks = region.passes + region.checks, region.checks
    cost = Cost(
        passes, proof.pivots, settings.seconds, fallback=proof.fallback, check_passes=checks
    )
    bound = proof.bound("met" if enough else "time", cost)
    hedge = None if bound.hedge is None else bound.hedge[: len(bound.names)]
    return replace(bound, hedge=hedge, proof="average")


def _has_measure(market: Enumerable, settings: Settings, within: OnDensity) -> bool:
    region = region_of(within, no_claims(market))
    generate([goal := RestrictedGoal(region, NO_CLAIM, settings)], settings)
    if settings.seconds_left <= 0:
        raise TimeoutError
    goal.submit(proof := RestrictedProof(region, NO_CLAIM))
    return proof.atoms is not None
