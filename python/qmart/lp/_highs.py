"""SciPy's HiGHS behind the interface of the native simplex: the reference, and the fallback."""

from __future__ import annotations

import copy
from typing import Any, Literal

import numpy as np

from qmart.base._arrays import Floats, Indices

State = Literal["running", "optimal", "infeasible", "unbounded", "stalled"]

_SOLVED, _OUT_OF_TIME = 0, 1
_TOLERANCE = 1e-10  # the tightest that HiGHS takes
_ROUNDED = 1e-9  # quotes that a measure misses by no more than this were rounded
# HiGHS drops entries below 1e-9, so columns are scaled to a largest entry well above 1.
_COLUMN_SIZE = 1024.0


class Highs:
    """Maximises ``costs @ q`` over ``q >= 0`` with ``bid <= payoffs @ q <= ask``, from scratch."""

    def __init__(self, bid: Floats, ask: Floats, scales: Floats) -> None:
        self._scales = scales
        quoted = scales > 0
        self._low = np.multiply(bid, scales, out=np.full(len(bid), -np.inf), where=quoted)
        self._high = np.multiply(ask, scales, out=np.full(len(ask), np.inf), where=quoted)
        self._matrix = np.empty((len(scales), 0))
        self._column_scales = self._costs = self._weights = self._ray = np.empty(0)
        self._duals = np.zeros(len(scales))
        self.status: State = "running"
        self.pivots = 0

    def copy(self) -> Highs:
        """An independent problem; arrays are shared, since none is changed in place."""
        return copy.copy(self)

    def add(self, payoffs: Floats, costs: Floats) -> None:
        """Add a scenario for each row of ``payoffs``."""
        entries = payoffs * self._scales
        largest = np.abs(entries).max(axis=1)
        scales = _COLUMN_SIZE / np.where(largest > 1e-300, largest, 1.0)
        self._matrix = np.hstack([self._matrix, entries.T * scales])
        self._column_scales = np.append(self._column_scales, scales)
        self.set_costs(np.append(self._costs, costs))

    def set_costs(self, costs: Floats) -> None:
        """Replace the objective."""
        self._costs, self.status = costs, "running"

    def portfolio(self) -> Floats:
        """The hedge, or the arbitrage where there is no measure."""
        unquoted = np.isinf(np.where(self._duals > 0, self._high, self._low))
        return np.where(unquoted, 0.0, self._duals * self._scales)

    def measure(self) -> tuple[Indices, Floats]:
        """The columns with weight, and their weights."""
        return self._atoms(self._weights)

    def ray(self) -> tuple[Indices, Floats]:
        """Weights that raise the objective without end."""
        return self._atoms(self._ray)

    def _atoms(self, weights: Floats) -> tuple[Indices, Floats]:
        columns = np.flatnonzero(weights > 0)
        return columns, weights[columns] * self._column_scales[columns]

    def solve(self, seconds: float) -> None:
        """Settle ``status``, unless the time runs out."""
        costs = self._costs * self._column_scales
        unit = np.abs(costs).max() / _COLUMN_SIZE or 1.0
        try:
            result, duals = self._run(self._matrix, costs / unit, self._low, self._high, seconds)
            if result.status != _SOLVED and self._explain_failure(costs / unit, seconds):
                return
            if result.status != _SOLVED:
                result, duals = self._run(
                    self._matrix, costs / unit, self._low, self._high, seconds, "highs-ipm"
                )
        except TimeoutError:
            return
        self.status = "optimal" if result.status == _SOLVED else "stalled"
        if result.status == _SOLVED:
            self._weights, self._duals = result.x, duals * unit

    def _explain_failure(self, costs: Floats, seconds: float) -> bool:
        """Look for an arbitrage, then for a ray. Failing both, forgive rounding in the quotes."""
        assets, columns = self._matrix.shape
        elastic = np.hstack([self._matrix, np.eye(assets), -np.eye(assets)])
        penalties = np.append(np.zeros(columns), np.full(2 * assets, -1.0))
        nearest, duals = self._run(elastic, penalties, self._low, self._high, seconds)
        if nearest.status != _SOLVED:
            return False
        below, above = nearest.x[columns:].reshape(2, assets)
        if max(below.max(), above.max()) > _ROUNDED:
            self.status, self._duals = "infeasible", duals
            return True
        self._low, self._high = self._low - below - _TOLERANCE, self._high + above + _TOLERANCE

        low, high = (np.where(np.isfinite(side), 0.0, side) for side in (self._low, self._high))
        capped = np.vstack([self._matrix, np.ones(columns)])
        ray, _ = self._run(capped, costs, np.append(low, -np.inf), np.append(high, 1.0), seconds)
        if ray.status != _SOLVED or -ray.fun <= _ROUNDED:
            return False
        self.status, self._weights, self._ray = "unbounded", nearest.x[:columns], ray.x
        return True

    def _run(
        self,
        matrix: Floats,
        costs: Floats,
        low: Floats,
        high: Floats,
        seconds: float,
        method: Literal["highs-ds", "highs-ipm"] = "highs-ds",
    ) -> tuple[Any, Floats]:
        from scipy.optimize import linprog

        exact = low == high
        asks, bids = np.isfinite(high) & ~exact, np.isfinite(low) & ~exact
        options: Any = {
            "presolve": False,  # on dense rows it takes longer than the solve
            "primal_feasibility_tolerance": _TOLERANCE,
            "dual_feasibility_tolerance": _TOLERANCE,
            "time_limit": max(seconds, 0.0),
        }
        result: Any = linprog(
            -costs,
            A_ub=np.vstack([matrix[asks], -matrix[bids]]),
            b_ub=np.append(high[asks], -low[bids]),
            A_eq=matrix[exact],
            b_eq=low[exact],
            method=method,
            options=options,
        )
        self.pivots += int(result.nit)
        if result.status == _OUT_OF_TIME:
            raise TimeoutError
        duals = np.zeros(len(matrix))
        if result.status == _SOLVED:
            bought, sold = np.split(-result.ineqlin.marginals, [asks.sum()])
            duals[exact] = -result.eqlin.marginals
            duals[asks] += bought
            duals[bids] -= sold
        return result, duals
