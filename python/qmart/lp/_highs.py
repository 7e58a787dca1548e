"""HiGHS as a master: the reference, the fallback, and the one for large sparse programmes."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._tolerances import HIGHS_FEASIBILITY, ROUNDED_QUOTES
from qmart.core._protocols import MasterStatus

# HiGHS drops entries below 1e-9 and its tolerances are absolute, so what it gets is scaled up.
MAGNIFIED = 1024.0
# The interior-point method needs some dozens of steps, or else it may go round for ever.
_INTERIOR = {"solver": "ipm", "ipm_iteration_limit": 1_000}


class Solved(NamedTuple):
    """What `maximise` found. ``weights`` and ``duals`` mean something only if ``is_optimal``."""

    is_optimal: bool
    is_late: bool
    weights: Floats
    duals: Floats
    pivots: int
    basis: Any


def maximise(
    costs: Floats,
    matrix: Any,
    rows: tuple[Floats, Floats],
    seconds: float,
    limits: tuple[Floats, Floats] | None = None,
    basis: Any = None,
    **options: str,
) -> Solved:
    """Maximise ``costs @ q`` with ``matrix @ q`` within ``rows``, and ``q`` within ``limits``.

    By default ``q >= 0``. It resumes from the ``basis`` of a programme that had fewer columns.
    """
    import highspy

    highs = loaded(-costs, matrix, rows, seconds, limits, {"solver": "simplex"} | options)
    count = len(costs)
    if basis is not None:
        start, known = highspy.HighsBasis(), basis.col_status
        start.col_status = known + [highspy.HighsBasisStatus.kLower] * (count - len(known))
        start.row_status = basis.row_status
        highs.setBasis(start)
    status, found, info = run(highs), highs.getSolution(), highs.getInfo()
    return Solved(
        status == "kOptimal",
        status == "kTimeLimit",
        np.array(found.col_value),
        -np.array(found.row_dual),
        max(info.simplex_iteration_count, 0) + max(info.ipm_iteration_count, 0),
        highs.getBasis(),
    )


def loaded(
    costs: Floats,
    matrix: Any,
    rows: tuple[Floats, Floats],
    seconds: float,
    limits: tuple[Floats, Floats] | None,
    options: Mapping[str, object],
) -> Any:
    """A silent solver on one thread, set to minimise these costs."""
    import highspy
    from scipy.sparse import csc_array

    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    tolerances = {f"{side}_feasibility_tolerance": HIGHS_FEASIBILITY for side in ("primal", "dual")}
    fixed = {"output_flag": False, "threads": 1, "time_limit": max(seconds, 0.0)}
    for name, value in {**fixed, **tolerances, **options}.items():
        highs.setOptionValue(name, value)
    count, sparse, none = len(costs), csc_array(matrix), np.empty(0)
    highs.addRows(len(rows[0]), *rows, 0, none, none, none)
    limits = limits or (np.zeros(count), np.full(count, np.inf))
    highs.addCols(count, costs, *limits, sparse.nnz, sparse.indptr, sparse.indices, sparse.data)
    return highs


def run(highs: Any) -> str:
    """Solve, and give the name of the status."""
    # HiGHS keeps a pool of threads, and refuses to run with another count: ours or the user's.
    highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highs.resetGlobalScheduler(True)
    return str(highs.getModelStatus().name)


def scaled_rows(bid: Floats, ask: Floats, scales: Floats) -> tuple[Floats, Floats]:
    """The limits on the rows of the assets' scaled payoffs."""
    quoted = scales > 0
    low = np.multiply(bid, scales, out=np.full(len(bid), -np.inf), where=quoted)
    return low, np.multiply(ask, scales, out=np.full(len(ask), np.inf), where=quoted)


def tradable(duals: Floats, bid: Floats, ask: Floats) -> Floats:
    """The duals without those that rounding has put on a side with no quote."""
    return np.where(np.isinf(np.where(duals > 0, ask, bid)), 0.0, duals)


class Highs:
    """A `Master` that resumes from its last optimal basis."""

    def __init__(self, bid: Floats, ask: Floats, scales: Floats) -> None:
        self._scales, self._rows = scales, scaled_rows(bid, ask, scales)
        self._matrix = np.empty((len(scales), 0))
        self._column_scales = self._costs = self._weights = self._ray = np.empty(0)
        self._duals, self._basis = np.zeros(len(scales)), None
        self.status: MasterStatus = "running"
        self.pivots = 0

    def copy(self) -> Self:
        return copy.copy(self)  # nothing is changed in place

    def add(self, payoffs: Floats, costs: Floats) -> None:
        entries = payoffs * self._scales
        largest = np.abs(entries).max(axis=1)
        scales = MAGNIFIED / np.where(largest > 1e-300, largest, 1.0)
        self._matrix = np.hstack([self._matrix, entries.T * scales])
        self._column_scales = np.append(self._column_scales, scales)
        self.set_costs(np.append(self._costs, costs))

    def set_costs(self, costs: Floats) -> None:
        self._costs, self.status = costs, "running"

    def portfolio(self) -> Floats:
        return tradable(self._duals, *self._rows) * self._scales

    def measure(self) -> tuple[Indices, Floats]:
        return self._atoms(self._weights)

    def ray(self) -> tuple[Indices, Floats]:
        is_dust = self._ray < HIGHS_FEASIBILITY * self._ray.max(initial=0.0)
        return self._atoms(np.where(is_dust, 0.0, self._ray))

    def _atoms(self, weights: Floats) -> tuple[Indices, Floats]:
        columns = np.flatnonzero(weights > 0)
        return columns, weights[columns] * self._column_scales[columns]

    def solve(self, seconds: float) -> None:
        """Settle ``status``, unless the time runs out."""
        costs = self._costs * self._column_scales
        unit = np.abs(costs).max() / MAGNIFIED or 1.0
        try:
            found = self._run(costs / unit, self._matrix, self._rows, seconds, basis=self._basis)
            if not found.is_optimal and self._explain_failure(costs / unit, seconds):
                return
            if not found.is_optimal:
                found = self._run(costs / unit, self._matrix, self._rows, seconds, **_INTERIOR)
        except TimeoutError:
            return
        self.status = "optimal" if found.is_optimal else "stalled"
        if found.is_optimal:
            self._weights, self._duals, self._basis = found.weights, found.duals * unit, found.basis

    def _explain_failure(self, costs: Floats, seconds: float) -> bool:
        """Look for an arbitrage, then for a ray. Failing both, forgive rounding in the quotes."""
        assets, columns = self._matrix.shape
        elastic = np.hstack([self._matrix, np.eye(assets), -np.eye(assets)])
        penalties = np.append(np.zeros(columns), np.full(2 * assets, -1.0))
        nearest = self._run(penalties, elastic, self._rows, seconds)
        if not nearest.is_optimal:
            return False
        misses = nearest.weights[columns:].reshape(2, assets)
        if misses.max() > ROUNDED_QUOTES:
            self.status, self._duals = "infeasible", nearest.duals
            return True
        below, above = misses + HIGHS_FEASIBILITY
        self._rows = self._rows[0] - below, self._rows[1] + above

        low, high = (np.where(np.isfinite(side), 0.0, side) for side in self._rows)
        capped = np.vstack([self._matrix, np.ones(columns)])
        ray = self._run(costs, capped, (np.append(low, -np.inf), np.append(high, 1.0)), seconds)
        if not ray.is_optimal or costs @ ray.weights <= ROUNDED_QUOTES:
            return False
        self.status, self._weights, self._ray = "unbounded", nearest.weights[:columns], ray.weights
        return True

    def _run(self, *programme: Any, **options: Any) -> Solved:
        found = maximise(*programme, presolve="off", **options)  # dense rows make that slow
        self.pivots += found.pivots
        if found.is_late:
            raise TimeoutError
        return found
