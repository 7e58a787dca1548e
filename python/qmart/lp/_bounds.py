"""Exact bounds: generate columns until a hedge and a measure agree."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from qmart.base._arrays import Floats
from qmart.base._tolerances import (
    ACCEPTED_GAP,
    CLOSED_GAP,
    LOOSE_CURVE,
    ROUNDED_QUOTES,
    UNREMARKED_GAP,
)
from qmart.core._errors import SolverError
from qmart.core._proof import Proof, falls_short
from qmart.core._protocols import Keys, Oracle, Probe, Shortfall, Target
from qmart.core._results import Bound, Cost, End
from qmart.core._settings import Settings
from qmart.lp._generate import Goal, generate
from qmart.lp._sizes import outcomes, within_sizes
from qmart.lp._warm_start import WarmStart
from qmart.lp._working_set import WorkingSet

# A hedge short by this share of its largest position cannot be the last.
_CLEARLY_SHORT = 1e-6
_SHARING_A_PASS = 32  # more targets than this gain little, and their masters take memory


class BoundGoal(Goal):
    """The bound of the set's target. An answer that cannot be the last is proven only if wanted."""

    def __init__(self, working: WorkingSet, settings: Settings) -> None:
        super().__init__(working)
        self.proof, self._settings = Proof(working.oracle, working.target), settings
        self._measure: tuple[Keys, Floats] | None = None
        self._hedge: tuple[Floats, Shortfall] | None = None

    def probe(self) -> Probe | None:
        working, proof, status = self.working, self.proof, self.working.master.status
        if status in ("infeasible", "stalled"):
            return None
        self._measure, self._hedge = working.measure(), None
        if proof.hedge is not None or status == "unbounded":
            self._prove()
        if status == "unbounded":
            proof.offer_ray(*working.ray())
            return None
        return None if proof.meets(CLOSED_GAP) else (working.master.portfolio(), proof.target)

    def learn(self, probe: Probe, shortfall: Shortfall) -> Keys:
        self._hedge = probe[0], shortfall
        goes_on = falls_short(self.proof.quotes, probe[0], shortfall, _CLEARLY_SHORT)
        if self._settings.watches_brackets or not goes_on:
            self._prove()
        return shortfall.keys

    def is_met(self) -> bool:
        return self._hedge is None and self.proof.settles(CLOSED_GAP, self._settings)

    def is_late(self) -> bool:
        return self._settings.seconds_left <= 0

    def recover(self) -> End | None:
        self._prove()
        if self.proof.atoms is not None:  # a degenerate basis leaves dust, which matters beside 0
            keys, weights = self.proof.atoms
            kept = weights > ROUNDED_QUOTES * weights.max(initial=0.0)
            self.proof.offer_measure(keys[kept], weights[kept])
        proof = self.proof
        if (
            proof.meets(ACCEPTED_GAP)
            or self._is_near()
            or proof.offer_free_column(self.working.keys)
        ):
            return "met"
        return super().recover()

    def _is_rough(self) -> bool:
        """Whether the gap is no wider than the oracle's scans may leave it."""
        proof = self.proof
        gap = abs(proof.dual - proof.primal)  # it is infinite or NaN without both bounds
        return gap < math.inf and gap < proof.oracle.roughness(proof.target, proof.primal)

    def _is_near(self) -> bool:
        """Whether it is that, and also as narrow as users expect on a curve."""
        proof = self.proof
        dust = proof.oracle.roughness(proof.target, 0.0) + ACCEPTED_GAP.of_terms * proof.terms
        return self._is_rough() and (
            proof.dual - proof.primal <= dust
            or self._settings.satisfied_by(*proof.bracket, LOOSE_CURVE)
        )

    def _is_blurred(self) -> bool:
        """Whether the gap has passed for closed only as a share of a hedge's huge positions."""
        proof = self.proof
        return (
            self.end == "met"
            and proof.ray is None
            and abs(proof.dual - proof.primal)
            > proof.oracle.greatest_gap(proof.target, proof.primal)
            and not self._settings.satisfied_by(*proof.bracket)
        )

    def report(self) -> None:
        self.proof.report(self.working.pivots, self._settings)

    def bound(self) -> Bound:
        """The result, with a warning if rounding has left its bracket wider than users expect."""
        proof, working = self.proof, self.working
        cost = Cost(iterations=working.pivots, fallback=working.fallback)
        bound = proof.bound("precision" if self._is_blurred() else self.end or "time", cost)
        low, high = bound.bracket
        if bound.stopped == "precision" and not self._is_rough():
            cause = (
                "it may be infinite, since no hedge of a sensible size covers the claim"
                if proof.hedge is None
                else "the market is too ill-conditioned for more; allow that with rtol or atol"
            )
            raise SolverError(
                f"the {proof.side} bound could only be proven to lie in [{low:.12g}, {high:.12g}]: "
                + cause
            )
        if proof.ray is not None and not outcomes(proof.ray[0]).all():
            cause = "no hedge fits within the sizes on offer"
            return replace(bound, warnings=(f"the {bound.side} bound is infinite: {cause}",))
        largest = max(map(abs, proof.oracle.ranges[proof.target.claim]))
        if (
            bound.status != "optimal"
            or self._settings.satisfied_by(low, high)
            or self._is_near()
            or UNREMARKED_GAP.allows(high - low, bound.price, largest)
        ):
            return bound
        warning = (
            f"the {bound.side} hedge holds huge offsetting positions in nearly redundant assets, "
            f"so rounding leaves the bound known only to within {high - low:.1g}"
        )
        return replace(bound, warnings=(warning,))

    def _prove(self) -> None:
        if self._measure is not None:
            self.proof.offer_measure(*self._measure)
        if self._hedge is not None:
            self.proof.offer_hedge(*self._hedge)
        self._measure = self._hedge = None


def exact_bounds(
    oracle: Oracle,
    targets: Sequence[Target],
    settings: Settings,
    every: Keys | None = None,
    finish: Callable[[BoundGoal], Bound] = BoundGoal.bound,
) -> list[Bound]:
    """A verified bound for each target. They share a warm start, and each pass.

    Given ``every`` column, HiGHS solves the whole programme at once. ``finish`` sees each goal.
    """
    oracle = within_sizes(oracle)
    start, passes = WarmStart(oracle, settings, every), 0
    # A master serves a run of claims on one side, since neighbours in a list tend to be alike.
    order = sorted(range(len(targets)), key=lambda i: targets[i].factor)
    batches, found = -(-len(order) // _SHARING_A_PASS), dict[int, Bound]()
    for places in (order[first::batches] for first in range(batches)):
        sets = start.aimed_at([targets[i] for i in places])
        goals = [BoundGoal(working, settings) for working in sets]
        passes += generate(goals, settings)
        for goal in goals:
            if goal.end == "time":
                goal.proof.offer_measure(*start.measure())
        found.update(zip(places, map(finish, goals), strict=True))
    bounds = [found[i] for i in range(len(targets))]
    passes += round(start.passes)
    # Column generation ends on a pass that finds nothing, which is also its proof. HiGHS is given
    # every column in one pass, and all later ones check it.
    passes, checks = (passes, 0) if every is None else (passes + 1, passes)
    return charged(bounds, passes=passes, check_passes=checks, seconds=settings.seconds)


def charged(bounds: Sequence[Bound], **work: Any) -> list[Bound]:
    """The bounds, each with these fields of `Cost` set to the work that they shared."""
    return [replace(bound, cost=replace(bound.cost, **work)) for bound in bounds]
