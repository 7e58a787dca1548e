"""What a user could do without qmart. Each solver returns the lower and the upper bound."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import highspy
import numpy as np
from scipy import optimize, sparse

from benchmarks.problems import Problem
from qmart.base._arrays import Floats, Indices

# Scenarios per asset to start with, and to add after each scan. Many suit a market where the scans
# are the cost, and few suit one where the master is.
SCRIPT_TUNINGS = ((30, 20), (10, 4), (3, 2))

_PATIENCE = 120.0  # seconds for both bounds by linprog
_GRACE = 1.0  # seconds that a setting of linprog may run past the best time so far
_OUT_OF_TIME = 1
_PRIMAL_SIMPLEX = 4  # new columns leave the basis primal feasible
_PENALTY = 1e4  # on missing a quote; far above any holding in the hedge
_TOLERANCE = 1e-7  # HiGHS's own on reduced costs


def one_pass(problem: Problem) -> Floats:
    """Value one portfolio in every scenario: the limit that memory sets on any method."""
    return np.ones(len(problem.payoffs)) @ problem.payoffs


def presolve_off_and_on(solve: Callable[..., Any]) -> list[Callable[[], Any]]:
    """Both variants of ``solve(presolve=, seconds=)``. Each gives up once it cannot be the best."""
    best = math.inf

    def variant(presolve: bool) -> Any:
        nonlocal best
        start = time.perf_counter()
        answer = solve(presolve=presolve, seconds=min(best + _GRACE, _PATIENCE))
        best = min(best, time.perf_counter() - start)
        return answer

    return [partial(variant, False), partial(variant, True)]


def linprog_options(presolve: bool, deadline: float) -> dict[str, Any]:
    """Options under which HiGHS stops when ``time.perf_counter`` reaches ``deadline``."""
    return {"presolve": presolve, "time_limit": max(deadline - time.perf_counter(), 0.0)}


def linprog(problem: Problem, *, presolve: bool, seconds: float = _PATIENCE) -> tuple[float, float]:
    """The whole programme through SciPy's HiGHS.

    A spread is a bounded variable for the asset's price, which takes half as many rows as two
    inequalities would.
    """
    deadline = time.perf_counter() + seconds
    assets, scenarios = problem.payoffs.shape
    matrix, prices = sparse.csc_array(problem.payoffs), problem.ask
    limits = np.tile([0.0, np.inf], (scenarios, 1))
    if problem.bid is not problem.ask:
        matrix = sparse.hstack([matrix, -sparse.eye_array(assets)], format="csc")
        prices = np.zeros(assets)
        limits = np.vstack([limits, np.column_stack([problem.bid, problem.ask])])
    claim = np.pad(problem.claim, (0, len(limits) - scenarios))

    def least(cost: Floats) -> float:
        options = linprog_options(presolve, deadline)
        result = optimize.linprog(cost, A_eq=matrix, b_eq=prices, bounds=limits, options=options)
        if result.status == _OUT_OF_TIME:
            raise TimeoutError(result.message)
        assert result.success, result.message
        return float(result.fun)

    return least(claim), -least(-claim)


def script(problem: Problem, start: int, added: int) -> tuple[float, float]:
    """Column generation as an expert would write it: a NumPy scan and a warm HiGHS master."""
    lower = -_greatest(problem, -problem.claim, start, added)
    return lower, _greatest(problem, problem.claim, start, added)


def _greatest(problem: Problem, claim: Floats, start: int, added: int) -> float:
    assets, scenarios = problem.payoffs.shape
    master = highspy.Highs()
    master.setOptionValue("output_flag", False)
    master.setOptionValue("presolve", "off")
    master.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
    master.changeObjectiveSense(highspy.ObjSense.kMaximize)
    master.addRows(assets, problem.bid, problem.ask, 0, [], [], [])
    # Penalised slacks keep the master feasible until the scan has found enough scenarios.
    slacks = np.hstack([np.eye(assets), -np.eye(assets)])
    _add_columns(master, slacks, np.full(2 * assets, -_PENALTY))

    size = min(start * assets, scenarios)
    entering = np.random.default_rng(0).choice(scenarios, size, replace=False)
    entered = entering
    shortfall = np.empty(scenarios)
    while len(entering):
        _add_columns(master, problem.payoffs[:, entering], claim[entering])
        master.run()
        assert master.getModelStatus() == highspy.HighsModelStatus.kOptimal
        np.matmul(np.array(master.getSolution().row_dual), problem.payoffs, out=shortfall)
        np.subtract(claim, shortfall, out=shortfall)
        shortfall[entered] = 0.0
        entering = _worst(shortfall, added * assets)
        entered = np.concatenate([entered, entering])
    return float(master.getObjectiveValue())


def _add_columns(master: highspy.Highs, payoffs: Floats, values: Floats) -> None:
    columns, count = sparse.csc_array(payoffs), len(values)
    master.addCols(
        count,
        values,
        np.zeros(count),
        np.full(count, np.inf),
        columns.nnz,
        columns.indptr[:-1],
        columns.indices,
        columns.data,
    )


def _worst(shortfall: Floats, count: int) -> Indices:
    """The scenario in which the hedge falls shortest, in each of about ``count`` blocks.

    This is quicker than a partial sort, and its scenarios are more varied.
    """
    width = max(len(shortfall) // count, 1)
    end = len(shortfall) - len(shortfall) % width
    worst = shortfall[:end].reshape(-1, width).argmax(axis=1) + np.arange(0, end, width)
    if end < len(shortfall):
        worst = np.append(worst, end + shortfall[end:].argmax())
    return worst[shortfall[worst] > _TOLERANCE]
