"""What a user could do without qmart. Each solver returns the lower and the upper bound."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import highspy
import numpy as np
from scipy import optimize, sparse

from benchmarks.problems import Problem
from qmart.base._arrays import Floats, Indices
from qmart.market.options import OptionMarket

# Scenarios per asset to start with, and to add after each scan. Many suit a market where the scans
# are the cost, and few suit one where the master is.
SCRIPT_TUNINGS = ((30, 20), (10, 4), (3, 2))

_PATIENCE = 240.0  # seconds for one run
_GRACE = 1.0  # seconds that a variant may run past the best time so far
_OUT_OF_TIME = 1
_PRIMAL_SIMPLEX = 4  # new columns leave the basis primal feasible
_PENALTY = 1e4  # on missing a quote; far above any holding in the hedge
_TOLERANCE = 1e-7  # HiGHS's own on reduced costs


def one_pass(problem: Problem) -> Floats:
    """Value one portfolio in every scenario: the limit that memory sets on any method."""
    return np.ones(len(problem.payoffs)) @ problem.payoffs


def gram(problem: Problem) -> Floats:
    """Every asset's payoffs times every other's: one Newton step on the whole programme."""
    return problem.payoffs @ problem.payoffs.T


def best_of(solvers: Iterable[Callable[..., Any]]) -> list[Callable[[], Any]]:
    """Each ``solve(seconds=)`` as a variant that gives up once it cannot be the best."""
    best = math.inf

    def variant(solve: Callable[..., Any]) -> Any:
        nonlocal best
        start = time.perf_counter()
        answer = solve(seconds=min(best + _GRACE, _PATIENCE))
        best = min(best, time.perf_counter() - start)
        return answer

    return [partial(variant, solve) for solve in solvers]


def presolve_off_and_on(solve: Callable[..., Any]) -> list[Callable[[], Any]]:
    """Both variants of ``solve(presolve=, seconds=)``."""
    return best_of(partial(solve, presolve=presolve) for presolve in (False, True))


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


def script(
    problem: Problem, start: int, added: int, seconds: float = _PATIENCE
) -> tuple[float, float]:
    """Column generation as an expert would write it: a NumPy scan and a warm HiGHS master."""
    deadline = time.perf_counter() + seconds
    lower = -_greatest(problem, -problem.claim, start, added, deadline)
    return lower, _greatest(problem, problem.claim, start, added, deadline)


def _greatest(problem: Problem, claim: Floats, start: int, added: int, deadline: float) -> float:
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
        left = max(deadline - time.perf_counter(), 0.0)
        master.setOptionValue("time_limit", master.getRunTime() + left)
        master.run()
        if master.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
            raise TimeoutError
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


def dense_calls(
    market: OptionMarket, strikes: Sequence[float], *, presolve: bool, seconds: float
) -> list[tuple[float, float]]:
    """Bounds of calls on a chain, by `linprog` on the payoffs at each kink and at infinity."""
    deadline, bounds = time.perf_counter() + seconds, []
    ways = np.where(market.is_call, 1.0, -1.0)[:, None]
    for strike in strikes:
        prices = np.union1d(market.strikes, [0, strike])
        payoffs = np.maximum(np.hstack([ways * (prices - market.strikes[:, None]), ways]), 0)
        claim = np.append(np.maximum(prices - strike, 0), 1)
        problem = Problem(payoffs, market.bid, market.ask, claim)
        bounds.append(linprog(problem, presolve=presolve, seconds=deadline - time.perf_counter()))
    return bounds


def sparse_script(
    market: OptionMarket, strikes: Sequence[float], *, presolve: bool, seconds: float
) -> list[tuple[float, float]]:
    """The same, by the programme that an expert would give to linprog.

    The variables are the call's price at each strike and the discount. The price at 0 is the
    forward's. Quotes on calls are then bounds, and the rows are convexity and the puts.
    """
    deadline = time.perf_counter() + seconds
    return [_sparse_call(market, strike, presolve, deadline) for strike in strikes]


def _sparse_call(
    market: OptionMarket, strike: float, presolve: bool, deadline: float
) -> tuple[float, float]:
    strikes, is_call, bid, ask = market.strikes, market.is_call, market.bid, market.ask
    knots, places = np.unique(np.append(strikes, [0.0, strike]), return_inverse=True)
    count, quoted, each = len(knots), places[:-2], np.arange(len(knots))
    limits = np.tile([0.0, np.inf], (count + 1, 1))
    limits[quoted[is_call]] = np.column_stack([np.maximum(bid, 0), ask])[is_call]

    # The weight at a knot is the rise in slope there, from minus the discount to 0 at infinity.
    steep = 1 / np.diff(knots)
    rows = [each[:-1], each[:-1], each[1:], each[1:], [0]]
    columns = [each[:-1], each[1:], each[:-1], each[1:], [count]]
    values = [steep, -steep, -steep, steep, [-1.0]]
    most = [np.zeros(count)]
    for sign, quotes in ((1.0, ask), (-1.0, bid)):
        (puts,) = np.nonzero(~is_call & (sign * quotes < np.inf) & (quotes > 0))
        ones = np.ones(len(puts), np.int64)
        rows += [sum(map(len, most)) + np.arange(len(puts))] * 3
        columns += [quoted[puts], 0 * ones, count * ones]
        values += [sign * ones, -sign * ones, sign * strikes[puts]]
        most.append(sign * quotes[puts])
    matrix = sparse.coo_array(
        (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns)))
    )

    def least(sign: float) -> float:
        cost = sign * (np.arange(count + 1) == places[-1])
        options = linprog_options(presolve, deadline)
        result = optimize.linprog(
            cost, matrix, np.concatenate(most), bounds=limits, options=options
        )
        if result.status == _OUT_OF_TIME:
            raise TimeoutError(result.message)
        assert result.success, result.message
        return sign * float(result.fun)

    return least(1.0), least(-1.0)
