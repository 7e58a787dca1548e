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

from qmart.base._arrays import Floats, Indices
from qmart.quantum.simplex._basis import Conditioning
from qmart.quantum.simplex._entering import RULES, Log
from qmart.quantum.simplex._programme import Objective
from qmart.quantum.simplex._readings import Meter
from qmart.quantum.simplex._results import Iteration, Outcome, Queries
from qmart.quantum.simplex._subroutines import (
    Decision,
    Gains,
    find_row,
    is_unbounded,
    pricing_meter,
)
from qmart.quantum.simplex._vertex import Entering, Vertex


class Precision(NamedTuple):
    """The paper's three parameters."""

    epsilon: float
    delta: float
    t: float


SUBROUTINES = ("is_optimal", "find_column", "is_unbounded", "find_row")
# Beyond the finest, the simulator's doubles would be measuring their own rounding.
FINEST = Precision(1e-13, 1e-10, 1e4)
COARSEST = Precision(0.5, 1e-2, 4.0)
# A refusal costs this many notches of delta and t, and a pivot earns one back.
_NOTCHES = 6
_DELTA_NOTCH, _T_NOTCH = 2**-0.5, 2**0.25


class Walk:
    """A path over vertices, towards the quotes while it misses them and then up the objective.

    Attributes:
        rule: Chooses the column that enters.
        barred: Columns that the finest ratio test could not bring in at this vertex.
        is_ray: Checks a verdict of "unbounded", given the Arrow prices along the edge.
    """

    def __init__(
        self,
        vertex: Vertex,
        objective: Objective,
        finest: Precision,
        rule: str,
        rng: np.random.Generator,
        is_ray: Callable[[Indices, Floats], bool],
    ) -> None:
        self.vertex, self.objective, self.finest = vertex, objective, finest
        self.rule, self.rng, self.is_ray = RULES[rule](), rng, is_ray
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
        log: Log = []
        outcome = self._decide(precision, log)
        conditioning = vertex.basis.conditioning
        spent = dict.fromkeys(SUBROUTINES, Queries())
        for name, decision in log:
            spent[name] += _queries(decision, conditioning)
        phase = 2 if vertex.feasible else 1
        self.trace.append(
            Iteration(phase, outcome, objective, *precision, *conditioning, *spent.values())
        )
        return outcome

    def hedge_state(self, meter: Meter) -> Floats:
        """The linear solver's ``(duals, 1)``, whose overlap with a column is its reduced cost."""
        if self.vertex.feasible:
            return meter.solved(np.append(self.duals(), 1.0), self.rng)
        return np.append(meter.solved(self.duals(), self.rng), 0.0)  # phase one has no claim

    def gains(self, state: Floats, meter: Meter) -> Gains:
        """What the pricing oracle reads at this vertex. Simulating it is the iteration's pass."""
        vertex, programme = self.vertex, self.vertex.programme
        overlaps = programme.overlaps
        self.objective.overlaps(state, meter.step, overlaps[: programme.scenarios])
        self.passes += 1
        overlaps[programme.scenarios :] = vertex.freedom * state[:-1]
        overlaps[vertex.basis.scenarios] = overlaps[self.barred] = 0.0
        return Gains(overlaps, meter)

    def _decide(self, precision: Precision, log: Log) -> Outcome:
        entering, self._retry = self._retry, None
        if entering is None:
            meter = pricing_meter(precision.epsilon, self.vertex.programme.variables)
            gains = self.gains(self.hedge_state(meter), meter)
            if (choice := self.rule.choose(gains, self._slopes, log, self.rng)) is None:
                return "optimal"
            entering = self.vertex.entering(choice.variable)
            epsilon = choice.rescale * self.epsilon
            self.epsilon = max(min(epsilon, COARSEST.epsilon), self.finest.epsilon)

        if entering.span == math.inf:
            free = is_unbounded(entering.edge, precision.delta, self.rng)
            log.append(("is_unbounded", free))
            if free.answer:
                sound = self.vertex.feasible and self.is_ray(*self.vertex.ray(entering))
                return "unbounded" if sound else self._refuse(entering)
        found = find_row(entering.edge, precision.delta, precision.t, self.rng)
        log.append(("find_row", found))
        row, ratio = found.answer
        moved = self.vertex.moved(entering, row if ratio < entering.span else None)
        if moved is None:
            return self._refuse(entering)
        self.vertex = moved.perturbed(self.rng)
        self.barred.clear()
        self._notches = max(self._notches - 1, 0)
        return "pivot"

    def _slopes(self, variables: Indices) -> Floats:
        """The cosine between the objective and each of these variables' edges."""
        vertex, programme = self.vertex, self.vertex.programme
        columns, costs = np.zeros((len(variables), len(vertex.values))), np.zeros(len(variables))
        of_scenarios = variables < programme.scenarios
        scenarios, assets = variables[of_scenarios], variables[~of_scenarios] - programme.scenarios
        columns[of_scenarios] = programme.columns(scenarios)
        columns[~of_scenarios, assets] = -vertex.freedom[assets]
        if vertex.feasible:
            costs[of_scenarios] = self.objective.costs(scenarios)
        falls, basic = vertex.basis.solve(columns), self._basic_costs()
        squares = (1 + np.einsum("ij,ij->i", falls, falls)) * (costs**2 + basic @ basic)
        gains = costs - np.einsum("ij,j", falls, basic)
        return np.asarray(gains / np.sqrt(np.where(squares > 0, squares, 1.0)))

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


def _queries(decision: Decision[Any], conditioning: Conditioning) -> Queries:
    kappa, frobenius, sparsity = conditioning
    degrees = decision.solves * kappa * math.log(1 / decision.solve_error)
    return Queries(decision.oracle_calls, decision.solves, degrees * frobenius, degrees * sparsity)
