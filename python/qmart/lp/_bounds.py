"""Exact bounds by column generation: solve on a few scenarios, scan for more, and repeat."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.core._errors import SolverError
from qmart.core._proof import Proof, position_sizes
from qmart.core._results import Bound, Cost, Progress, Status
from qmart.core._settings import Settings
from qmart.lp._arbitrage import feasible_set
from qmart.lp._working_set import WorkingSet, scan, solve
from qmart.market._claims import Claims, Target
from qmart.scenarios._source import Shortfall

# How near a bracket's ends must be, as shares of the bound and of the sums behind it: to stop
# looking for better, and to be returned at all once the master can do no better.
_CONVERGED = (1e-11, 1e-13)
_ACCEPTED = (1e-8, 1e-9)
# And to be returned without a warning, as shares of the bound and of the claim's largest payoff.
_EXPECTED = (1e-7, 1e-9)
# A hedge short by this share of its largest position cannot be the last.
_CLEARLY_SHORT = 1e-6

_SHARING_A_PASS = 32  # more targets than this gain little, and their masters take memory


@dataclass
class Search:
    """One target's master and proof. An answer that cannot be the last is proven only if wanted."""

    working: WorkingSet
    proof: Proof
    scanned: Floats | None = None
    status: Status | None = None
    _measure: tuple[Indices, Floats] | None = None
    _hedge: tuple[Floats, Shortfall] | None = None

    def __post_init__(self) -> None:
        claims, target = self.proof.claims, self.proof.target
        if (largest := claims.largest(target)) <= 0:  # holding nothing is a hedge, with no pass
            nothing = np.zeros(claims.market.shape[0])
            self.proof.offer_hedge(nothing, Shortfall(largest, 0.0, np.empty(0, np.int64)))

    def next_hedge(self) -> Floats | None:
        """Take in the master's solution; the hedge to scan for next, if it is a new one."""
        master = self.working.master
        if master.status in ("infeasible", "stalled"):
            return None
        self._measure = self.working.measure()
        if self.proof.hedge is not None or master.status == "unbounded":
            self._prove_measure()
        if master.status == "unbounded":
            self.proof.offer_ray(*self.working.ray())
            return None
        if self.proof.meets(*_CONVERGED):
            return None
        hedge = master.portfolio()
        if self.scanned is not None and np.array_equal(hedge, self.scanned):
            return None
        self.scanned = hedge
        return hedge

    def advance(self, shortfall: Shortfall | None, settings: Settings) -> None:
        """Settle the status, or give the master more to work on."""
        proof, working = self.proof, self.working
        if shortfall is not None and self.scanned is not None:
            self._hedge = self.scanned, shortfall
            largest = position_sizes(proof.claims.market, self.scanned).max(initial=0.0)
            goes_on = shortfall.relative > _CLEARLY_SHORT * largest
            if goes_on and not settings.watches_brackets and working.add(shortfall.scenarios):
                return
        self._prove_measure()
        if self._hedge is not None:
            proof.offer_hedge(*self._hedge)
            self._hedge = None
        if proof.meets(*_CONVERGED) or (
            proof.inner <= proof.outer and settings.satisfied_by(*proof.bracket)
        ):
            self.status = "optimal"
        elif settings.seconds_left <= 0 or working.master.status == "running":
            self.status = "limit"
        elif shortfall is not None and working.add(shortfall.scenarios):
            pass
        elif proof.meets(*_ACCEPTED) or proof.offer_free_scenario(working.scenarios):
            self.status = "optimal"
        elif not working.fall_back():
            low, high = proof.bracket
            cause = (
                "it may be infinite, since no hedge of a sensible size covers the claim"
                if proof.hedge is None
                else "the market is too ill-conditioned for more; allow that with rtol or atol"
            )
            raise SolverError(
                f"the {proof.side} bound could only be proven to lie in [{low:.12g}, {high:.12g}]: "
                + cause
            )

    def _prove_measure(self) -> None:
        if self._measure is not None:
            self.proof.offer_measure(*self._measure)
            self._measure = None


def exact_bounds(
    claims: Claims, targets: Sequence[Target], settings: Settings, *, native: bool = True
) -> list[Bound]:
    """A verified bound for each target. One search for a first measure serves them all."""
    start, passes = feasible_set(claims, settings, native=native)
    finished = []
    for first in range(0, len(targets), _SHARING_A_PASS):
        batch = targets[first : first + _SHARING_A_PASS]
        searches = [Search(start.aimed_at(target), Proof(claims, target)) for target in batch]
        passes += run_searches(claims, searches, settings)
        finished += [(s.proof, s.status, s.working.pivots, s.working.fallback) for s in searches]
    # Column generation ends on a pass that finds nothing, which is also its proof. HiGHS is given
    # every scenario in one pass, and all later ones check it.
    shared = Cost(passes) if native else Cost(passes + 1, check_passes=passes)
    shared = replace(shared, seconds=settings.seconds)
    return [
        bound_of(
            proof,
            status or "limit",
            replace(shared, iterations=pivots, fallback=fallback),
            settings,
        )
        for proof, status, pivots, fallback in finished
    ]


def highs_bounds(claims: Claims, targets: Sequence[Target], settings: Settings) -> list[Bound]:
    """The same from HiGHS, given every scenario at once."""
    return exact_bounds(claims, targets, settings, native=False)


def bound_of(proof: Proof, status: Status, cost: Cost, settings: Settings) -> Bound:
    """The result, with a warning if rounding has left its bracket wider than users expect."""
    bound = proof.bound(status, cost)
    low, high = bound.bracket
    if bound.status != "optimal" or settings.satisfied_by(low, high):
        return bound
    largest = max(map(abs, proof.claims.ranges[proof.target.claim]))
    if high - low <= _EXPECTED[0] * abs(bound.price) + _EXPECTED[1] * largest:
        return bound
    warning = (
        f"the {bound.side} hedge holds huge offsetting positions in nearly redundant assets, so "
        f"rounding leaves the bound known only to within {high - low:.1g}"
    )
    return replace(bound, warnings=(warning,))


def run_searches(claims: Claims, searches: list[Search], settings: Settings) -> int:
    """Advance the searches together until each has a status. Returns the number of passes."""
    passes = 0
    while searches:
        solve([search.working for search in searches], settings)
        hedges = [(search.next_hedge(), search.proof.target) for search in searches]
        probes = [(hedge, target) for hedge, target in hedges if hedge is not None]
        shortfalls = iter(scan(claims, probes, settings) if probes else ())
        passes += bool(probes)
        for search, (hedge, _) in zip(searches, hedges, strict=True):
            search.advance(None if hedge is None else next(shortfalls), settings)
            if settings.report is not None:
                proof, pivots = search.proof, search.working.pivots
                settings.report(Progress(proof.side, proof.bracket, pivots, settings.seconds))
        searches = [search for search in searches if search.status is None]
    return passes
