"""The basis, which the quantum simplex method keeps in classical memory.

Its variables are some scenarios, then the values of the *loose* assets. Every other asset is
*tight*, at its bid or its ask, and there are as many of those as scenarios. So only the square
block of tight assets by scenarios needs factorising.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lu_factor, lu_solve

from qmart.base._arrays import Floats, Indices
from qmart.base._caching import cached_property

_MOST_ROWS_FOR_SVD = 128
_POWER_STEPS = 4


class Conditioning(NamedTuple):
    """What a linear solve's cost depends on: the paper's kappa, mu and d."""

    kappa: float
    frobenius: float
    sparsity: int


@dataclass(frozen=True, eq=False)
class Basis:
    """``columns`` has a row for each of ``scenarios``; ``quotes`` is zero for a loose asset."""

    scenarios: Indices
    columns: Floats
    tight: Indices
    loose: Indices
    quotes: Floats

    @classmethod
    def empty(cls, rows: int) -> Basis:
        """The basis of the measure zero."""
        none = np.empty(0, np.int64)
        return cls(none, np.empty((0, rows)), none, np.arange(rows), np.zeros(rows))

    def solve(self, column: Floats) -> Floats:
        """The basic variables whose columns add up to ``column``, or to each row of it."""
        weights = self._solve_block(column[..., self.tight].T, transposed=True).T
        return np.concatenate([weights, (weights @ self.columns - column)[..., self.loose]], -1)

    def duals(self, costs: Floats) -> Floats:
        """The holdings that pay each basic variable's cost."""
        count = len(self.scenarios)
        duals = np.zeros(len(costs))
        duals[self.loose] = -costs[count:]
        duals[self.tight] = self._solve_block(
            costs[:count] - self.columns @ duals, transposed=False
        )
        return duals

    @cached_property
    def conditioning(self) -> Conditioning:
        rows = len(self.quotes)
        if rows <= _MOST_ROWS_FOR_SVD:
            values = np.linalg.svd(
                np.vstack([self.columns, -np.eye(rows)[self.loose]]), False, False
            )
            norm, inverse_norm = values[0], 1 / max(values[-1], np.finfo(float).tiny)
        else:
            norm, inverse_norm = self._norms_by_power_iteration()
        filled = self.columns != 0
        in_rows = filled.sum(axis=0)
        in_rows[self.loose] += 1
        sparsity = max(in_rows.max(), filled.sum(axis=1).max(initial=0))
        return Conditioning(float(norm * inverse_norm), float(rows**0.5 / norm), int(sparsity))

    def _norms_by_power_iteration(self) -> tuple[float, float]:
        largest = least = np.random.default_rng(0).random(len(self.quotes))
        for _ in range(_POWER_STEPS):
            start = largest / np.linalg.norm(largest)
            largest = self.columns @ start @ self.columns
            largest[self.loose] += start[self.loose]
            least = self.duals(self.solve(least / np.linalg.norm(least)))
        return float(np.linalg.norm(largest)) ** 0.5, float(np.linalg.norm(least)) ** 0.5

    @cached_property
    def _factors(self) -> tuple[Floats, NDArray[np.int32]]:
        factors: tuple[Floats, NDArray[np.int32]] = lu_factor(
            self.columns[:, self.tight], check_finite=False
        )
        return factors

    def _solve_block(self, right: Floats, *, transposed: bool) -> Floats:
        if not len(right):
            return right
        solution: Floats = lu_solve(
            self._factors, right, 1 if transposed else 0, check_finite=False
        )
        return solution
