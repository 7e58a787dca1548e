"""A matrix game as its solvers want it, and what the strategies found so far prove."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from qmart._native.optimistic import replies
from qmart.base._arrays import Floats, as_floats
from qmart.scenarios._source import summarise

_EPSILON = float(np.finfo(np.float64).eps)
_FAR = 16  # pure brackets this many of their widths from 0 are moved there, to keep their digits


class Record:
    """Each player's best strategy so far, starting from the best pure ones.

    Attributes:
        matrix: The game less a constant, with rows no shorter than columns. A tall game is turned
            into a wide one by swapping the players.
        least: Its least entry; likewise ``most``.
        pure: The bracket that its pure strategies prove.
        rounding: About the narrowest bracket that mixed ones can prove.
        passes: Made over the matrix.
    """

    def __init__(self, given: ArrayLike, threads: int) -> None:
        matrix = as_floats(given, "F")
        if matrix.ndim != 2 or matrix.size == 0:
            raise ValueError(f"F has shape {matrix.shape}, but must be a matrix with entries")
        matrix = np.require(matrix, requirements=["C", "A"])
        summary = summarise(matrix, "F")
        floors, ceilings = summary.low, matrix.max(axis=0)
        self._limits = low, high = float(floors.max()), float(ceilings.min())
        nearest = min(max(low, 0.0), high)
        self._centre = nearest if abs(nearest) > _FAR * (high - low) else 0.0
        self.rounding = _EPSILON * (2 * (high - low) + abs(self._centre))
        self._row, self._column = np.zeros(len(floors)), np.zeros(len(ceilings))
        self._row[floors.argmax()] = self._column[ceilings.argmin()] = 1.0

        self._sign = -1.0 if len(floors) > len(ceilings) else 1.0
        if self._sign < 0:
            matrix = np.subtract(self._centre, matrix.T, order="C")
            self._row, self._column = self._column, self._row
        elif self._centre:
            matrix = matrix - self._centre
        self.matrix, self._threads, self.passes = matrix, threads, 2
        self.least, self.most = self._moved(float(floors.min()), float(ceilings.max()))
        self.pure = self._low, self._high = self._moved(low, high)

    def offer(self, row: Floats, column: Floats) -> None:
        """Measure these weights, and keep either if it is its player's best."""
        row, column = row / row.sum(), column / column.sum()
        losses, gains = replies(self.matrix, row, column, self._threads)
        self.passes += 1
        if losses.min() > self._low and (low := self._least(losses, row, self.matrix)) > self._low:
            self._low, self._row = low, row
        if gains.max() < self._high:
            high = -self._least(-gains, column, self.matrix.T)
            if high < self._high:
                self._high, self._column = high, column

    @property
    def bracket(self) -> tuple[float, float]:
        """The interval that holds the given game's value."""
        low, high = sorted(self._centre + self._sign * end for end in (self._low, self._high))
        blur = _EPSILON * abs(self._centre)
        return max(low - blur, self._limits[0]), min(high + blur, self._limits[1])

    @property
    def ends(self) -> tuple[float, float]:
        """The interval that holds the value of `matrix`."""
        return self._low, self._high

    @property
    def gap(self) -> float:
        """The width of `bracket`."""
        low, high = self.bracket
        return high - low

    @property
    def strategies(self) -> tuple[Floats, Floats]:
        """Those of the given game's row and column players."""
        return (self._column, self._row) if self._sign < 0 else (self._row, self._column)

    def _moved(self, low: float, high: float) -> tuple[float, float]:
        low, high = sorted(self._sign * (end - self._centre) for end in (low, high))
        return low, high

    def _least(self, payoffs: Floats, weights: Floats, entries: Floats) -> float:
        """The least of ``payoffs``, each lowered by the most that rounding can have added.

        That follows the terms of its own sum, so a huge entry that has no weight does not blur it.
        """
        used = np.flatnonzero(weights)
        share = _EPSILON * (len(used) + 4)
        near = np.flatnonzero(payoffs <= payoffs.min() + share * max(self.most, -self.least))
        gross = np.einsum("i,ij->j", weights[used], np.abs(entries[np.ix_(used, near)]))
        return float((payoffs[near] - share * gross).min())
