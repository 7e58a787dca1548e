"""The two methods that take a restriction. Each stands in for the other when that one fails."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from itertools import zip_longest

from qmart.core._errors import ArbitrageError, SolverError
from qmart.core._proof import crossed_quote
from qmart.core._results import Bound, Cost, Progress
from qmart.core._settings import Settings
from qmart.lp._arbitrage import feasible_set
from qmart.market._claims import Claims, Target
from qmart.market._market import Market
from qmart.restricted._choice import region_of
from qmart.restricted._generation import Generation
from qmart.restricted._proof import RestrictedProof
from qmart.restricted._restrictions import Restriction
from qmart.restricted._warm_start import Rehearsal
from qmart.restricted._whole import solve_whole
from qmart.restricted._widening import too_tight

# How near a bracket's ends must be to be returned: shares of the bound, and of the sums behind it.
_ACCEPTED = (1e-7, 1e-9)
_MOST_FOR_HIGHS = 20_000  # scenarios; on more it would take minutes, and not heed Ctrl-C


def generated_bounds(
    within: Restriction, claims: Claims, targets: Sequence[Target], settings: Settings
) -> list[Bound]:
    """A verified bound for each target, by column generation."""
    large = claims.market.shape[1] > _MOST_FOR_HIGHS
    solvers = ("simplex",) if large else ("simplex", "highs")
    return _bounds(within, claims, targets, settings, solvers)


def whole_bounds(
    within: Restriction, claims: Claims, targets: Sequence[Target], settings: Settings
) -> list[Bound]:
    """The same from HiGHS. It gives no proof that there is no measure, or no bound."""
    return _bounds(within, claims, targets, settings, ("highs", "simplex"))


def _bounds(
    within: Restriction,
    claims: Claims,
    targets: Sequence[Target],
    settings: Settings,
    solvers: Sequence[str],
) -> list[Bound]:
    if crossed := crossed_quote(claims.market):
        raise ArbitrageError(crossed)
    region = region_of(within, claims.market, settings.threads)
    proofs = [
        RestrictedProof(region, region.supported(claims.values[claim]), factor)
        for claim, factor in targets
    ]
    for solver in solvers:
        pending = [proof for proof in proofs if not _is_enough(proof, settings)]
        if not pending or (solver != solvers[0] and settings.seconds_left <= 0):
            break
        for proof in pending:
            proof.fallback = None if solver == solvers[0] else solver
            if solver == "highs" and settings.seconds_left > 0:
                proof.pivots += solve_whole(proof, settings)
        if solver == "simplex" and not _generate(pending, Rehearsal(within, region), settings):
            feasible_set(claims, settings)  # an arbitrage is the deeper cause, and raises here
            if settings.seconds_left > 0:  # else that search was cut short, and proves nothing
                raise too_tight(within, partial(_has_measure, claims.market, settings))
    return [_bound(proof, settings) for proof in proofs]


def _generate(proofs: Sequence[RestrictedProof], rehearsal: Rehearsal, settings: Settings) -> bool:
    """Give the searches a round each in turn, so that all share a time limit.

    Returns ``False`` as soon as one proves that there is no measure.
    """
    searches = [Generation(proof, settings) for proof in proofs]
    rounds = [
        search.rounds(rehearsal.openings(proof.claim, proof.factor, settings))
        for search, proof in zip(searches, proofs, strict=True)
    ]
    for _ in zip_longest(*rounds):
        if any(search.empty for search in searches):
            break
    for search, proof in zip(searches, proofs, strict=True):
        proof.pivots += search.pivots
    return not any(search.empty for search in searches)


def _bound(proof: RestrictedProof, settings: Settings) -> Bound:
    low, high = proof.bracket(proof.inner, proof.outer)
    enough = _is_enough(proof, settings)
    if not enough and settings.seconds_left > 0:
        raise SolverError(
            f"the restricted {proof.side} bound could only be proven to lie in "
            f"[{low:.12g}, {high:.12g}]: widen the restriction if it barely leaves a measure, or "
            "allow that bracket with rtol or atol"
        )
    if settings.report is not None:
        settings.report(Progress(proof.side, (low, high), proof.pivots, settings.seconds))
    passes, checks = proof.region.passes + proof.region.checks, proof.region.checks
    cost = Cost(
        passes, proof.pivots, settings.seconds, fallback=proof.fallback, check_passes=checks
    )
    return proof.bound("optimal" if enough else "limit", cost)


def _is_enough(proof: RestrictedProof, settings: Settings) -> bool:
    if proof.cover is None or proof.weights is None:
        return proof.inner == math.inf
    size = proof.size(proof.cover.hedge) + float(abs(proof.claim) @ proof.weights)
    if abs(proof.outer - proof.inner) <= _ACCEPTED[0] * abs(proof.inner) + _ACCEPTED[1] * size:
        return True
    return proof.inner <= proof.outer and settings.satisfied_by(
        *proof.bracket(proof.inner, proof.outer)
    )


def _has_measure(market: Market, settings: Settings, within: Restriction) -> bool:
    region = region_of(within, market, settings.threads)
    proof = RestrictedProof(region, region.probabilities, 0.0)
    Generation(proof, settings).run()
    if settings.seconds_left <= 0:
        raise TimeoutError
    return proof.weights is not None
