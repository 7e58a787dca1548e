"""The two methods that take a restriction. Each stands in for the other when that one fails."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from qmart.lp.arbitrage import feasible_set
from qmart.lp.restricted.band import BandRegion
from qmart.lp.restricted.generation import Generation
from qmart.lp.restricted.proof import RestrictedProof
from qmart.lp.restricted.region import Region
from qmart.lp.restricted.slope import SlopeRegion
from qmart.lp.restricted.whole import solve_whole
from qmart.lp.restricted.widening import too_tight
from qmart.market.claims import Claims, Target
from qmart.market.errors import ArbitrageError, SolverError
from qmart.market.market import Market
from qmart.market.proof import crossed_quote
from qmart.market.restrictions import Restriction, Slope
from qmart.market.results import Bound, Cost, Progress, Status
from qmart.market.settings import Settings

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
    region = _region(within, claims.market, settings)
    bounds = []
    for target in targets:
        claim = region.supported(claims.values[target.claim])
        proof = RestrictedProof(region, claim, target.factor)
        found = _solve(proof, settings, solvers)
        if found is None:
            feasible_set(claims, settings)  # an arbitrage is the deeper cause, and raises here
            if settings.seconds_left <= 0:  # which of the two it is remains unknown
                found = "limit", Cost()
            else:
                raise too_tight(within, partial(_has_measure, claims.market, settings))
        bounds.append(proof.bound(*found))
    shared = partial(replace, passes=region.passes, seconds=settings.seconds)
    return [replace(bound, cost=shared(bound.cost)) for bound in bounds]


def _region(within: Restriction, market: Market, settings: Settings) -> Region:
    if isinstance(within, Slope):
        return SlopeRegion(within, market, settings.threads)
    return BandRegion(within, market, settings.threads)


def _solve(
    proof: RestrictedProof, settings: Settings, solvers: Sequence[str]
) -> tuple[Status, Cost] | None:
    """Try the solvers in turn. ``None`` if there is proven to be no measure."""
    pivots = 0
    for solver in solvers:
        if solver == "highs":
            pivots += solve_whole(proof, settings)
        else:
            search = Generation(proof, settings)
            if search.run() == "empty":
                return None
            pivots += search.pivots
        bracket = proof.bracket(proof.inner, proof.outer)
        if settings.report is not None:
            settings.report(Progress(proof.side, bracket, pivots, settings.seconds))
        cost = Cost(iterations=pivots, fallback=None if solver == solvers[0] else solver)
        if _is_tight(proof) or settings.satisfied_by(*bracket):
            return "optimal", cost
        if settings.seconds_left <= 0:
            return "limit", cost
    raise SolverError(
        f"the restricted {proof.side} bound could only be proven to lie in "
        f"[{bracket[0]:.12g}, {bracket[1]:.12g}]: widen the restriction if it barely leaves a "
        "measure, or allow that bracket with rtol or atol"
    )


def _is_tight(proof: RestrictedProof) -> bool:
    if proof.cover is None or proof.weights is None:
        return proof.inner == math.inf
    size = proof.size(proof.cover.hedge) + float(abs(proof.claim) @ proof.weights)
    return abs(proof.outer - proof.inner) <= _ACCEPTED[0] * abs(proof.inner) + _ACCEPTED[1] * size


def _has_measure(market: Market, settings: Settings, within: Restriction) -> bool:
    region = _region(within, market, settings)
    proof = RestrictedProof(region, region.probabilities, 0.0)
    if Generation(proof, settings).run() == "limit":
        raise TimeoutError
    return proof.weights is not None
