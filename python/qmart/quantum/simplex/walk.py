"""The paper's iteration, and the recovery from a subroutine's mistake.

Every precision starts coarse, since queries grow as its inverse. A proposed pivot is checked
against the basis, at no cost in scenarios; a wrong one is refused, and proposed again with finer
``delta`` and ``t``. The check can only refuse: it never names a row or a column.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qmart.market.arrays import Floats, Indices
from qmart.quantum.simplex.basis import Conditioning
from qmart.quantum.simplex.programme import Objective
from qmart.quantum.simplex.readings import NEVER, Meter
from qmart.quantum.simplex.results import Iteration, Outcome, Queries
from qmart.quantum.simplex.subroutines import (
    Decision,
    Marks,
    find_column,
    find_row,
    is_optimal,
    is_unbounded,
    pricing_meter,
)
from qmart.quantum.simplex.vertex import Entering, Vertex


class Precision(NamedTuple):
    """The paper's three parameters."""

    epsilon: float
    delta: float
    t: float


# Beyond the finest, the simulator's doubles would be measuring their own rounding.
FINEST = Precision(1e-13, 1e-10, 1e4)
COARSEST = Precision(0.5, 1e-2, 4.0)
# A search so quick that about this many columns must be marked doubles epsilon. The next column
# is then one of the better few, which saves iterations, and each test is cheaper.
_PLENTY = 64
# A refusal costs this many notches of delta and t, and a pivot earns one back.
_NOTCHES = 6
_DELTA_NOTCH, _T_NOTCH = 2**-0.5, 2**0.25


class Walk:
    """A path over vertices, towards the quotes while it misses them and then up the objective.

    Attributes:
        barred: Columns that the finest ratio test could not bring in at this vertex.
        is_ray: Checks a verdict of "unbounded", given the Arrow prices along the edge.
    """

    def __init__(
        self,
        vertex: Vertex,
        objective: Objective,
        finest: Precision,
        rng: np.random.Generator,
        is_ray: Callable[[Indices, Floats], bool],
    ) -> None:
        self.vertex, self.objective, self.finest = vertex, objective, finest
        self.rng, self.is_ray = rng, is_ray
        self.epsilon = max(COARSEST.epsilon, finest.epsilon)
        self.trace: list[Iteration] = []
        self.barred: list[int] = []
        self.passes = self.checks = 0
        self._notches = 0
        self._retry: Entering | None = None

    @property
    def precision(self) -> Precision:
        return Precision(
            self.epsilon,
            max(COARSEST.delta * _DELTA_NOTCH**self._notches, self.finest.delta),
            min(COARSEST.t * _T_NOTCH**self._notches, self.finest.t),
        )

    def duals(self) -> Floats:
        """The basis's hedge, in the programme's units; in phase one, a would-be arbitrage."""
        return self.vertex.basis.duals(self._basic_costs())

    def iterate(self) -> Outcome:
        """Run the subroutines once, act on their decision if it is sound, and record it."""
        vertex, precision = self.vertex, self.precision
        objective = vertex.misfit
        if vertex.feasible:
            unit = self.objective.unit * self.objective.target.factor
            objective = unit * float(self._basic_costs() @ vertex.values)
        decisions: dict[str, Decision[Any]] = {}
        outcome = self._decide(precision, decisions)
        conditioning = vertex.basis.conditioning
        spent = (
            _queries(decisions.get(name), conditioning)
            for name in ("is_optimal", "find_column", "is_unbounded", "find_row")
        )
        phase = 2 if vertex.feasible else 1
        self.trace.append(Iteration(phase, outcome, objective, *precision, *conditioning, *spent))
        return outcome

    def hedge_state(self, meter: Meter) -> Floats:
        """The linear solver's ``(duals, 1)``, whose overlap with a column is its reduced cost."""
        if self.vertex.feasible:
            return meter.solved(np.append(self.duals(), 1.0), self.rng)
        return np.append(meter.solved(self.duals(), self.rng), 0.0)  # phase one has no claim

    def marks(self, state: Floats, meter: Meter) -> Marks:
        """The pricing oracle at this vertex. Simulating it is the iteration's one pass."""
        vertex, scenarios = self.vertex, self.vertex.programme.scenarios
        least = math.sin(NEVER * meter.step)
        columns, overlaps = self.objective.overlaps(state, least)
        self.passes += 1
        gains = vertex.freedom * state[:-1]
        assets = np.flatnonzero(gains > least)
        columns = np.concatenate([columns, scenarios + assets])
        chances = meter.mark_chances(np.concatenate([overlaps, gains[assets]]))
        if len(columns):
            excluded = np.append(vertex.basis.scenarios, np.array(self.barred, np.int64))
            places = np.minimum(np.searchsorted(columns, excluded), len(columns) - 1)
            chances[places[columns[places] == excluded]] = 0.0
        return Marks(vertex.programme.variables, columns, chances, meter)

    def _decide(self, precision: Precision, decisions: dict[str, Decision[Any]]) -> Outcome:
        entering, self._retry = self._retry, None
        if entering is None:
            meter = pricing_meter(precision.epsilon, self.vertex.programme.variables)
            marks = self.marks(self.hedge_state(meter), meter)
            optimal = decisions["is_optimal"] = is_optimal(marks, self.rng)
            if optimal.answer:
                return "optimal"
            column = decisions["find_column"] = find_column(marks, self.rng)
            if column.answer is None:
                return "optimal"
            entering = self.vertex.entering(column.answer)
            if _PLENTY * column.oracle_calls**2 < marks.size:
                self.epsilon = min(2 * self.epsilon, COARSEST.epsilon)

        if entering.span == math.inf:
            free = decisions["is_unbounded"] = is_unbounded(
                entering.edge, precision.delta, self.rng
            )
            if free.answer:
                sound = self.vertex.feasible and self.is_ray(*self.vertex.ray(entering))
                return "unbounded" if sound else self._refuse(entering)
        found = decisions["find_row"] = find_row(
            entering.edge, precision.delta, precision.t, self.rng
        )
        row, ratio = found.answer
        moved = self.vertex.moved(entering, row if ratio < entering.span else None)
        if moved is None:
            return self._refuse(entering)
        self.vertex = moved.perturbed(self.rng)
        self.barred.clear()
        self._notches = max(self._notches - 1, 0)
        return "pivot"

    def _refuse(self, entering: Entering) -> Outcome:
        if self.precision[1:] == self.finest[1:]:
            self.barred.append(entering.variable)
        else:
            self._notches += _NOTCHES
            self._retry = entering
        return "refused"

    def _basic_costs(self) -> Floats:
        vertex = self.vertex
        if not vertex.feasible:
            return vertex.violations
        return np.append(
            self.objective.costs(vertex.basis.scenarios), np.zeros(len(vertex.basis.loose))
        )


def _queries(decision: Decision[Any] | None, conditioning: Conditioning) -> Queries:
    if decision is None:
        return Queries()
    kappa, frobenius, sparsity = conditioning
    degrees = decision.solves * kappa * math.log(1 / decision.solve_error)
    return Queries(decision.oracle_calls, decision.solves, degrees * frobenius, degrees * sparsity)
