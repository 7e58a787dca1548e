"""A whole point of an integer programme, by rounding one variable at a time.

The dearest goes first, and the linear programme is solved again, so that cheaper ones make up for
each error. That is quick on hundreds of variables, where branching finds nothing.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np

from qmart.base._arrays import Floats
from qmart.lp._highs import loaded, run
from qmart.lp._integer import Effort, Found, Programme, work_of

_WHOLE = 1e-7
_SOLVES_IN_A_STEP = 25  # of branch and cut, by the time that they take
_ATTEMPTS = 4

# Given a point, rows that it breaks, with what is owed in each.
Cuts = Callable[[Floats], tuple[Floats, Floats]]


def dive(programme: Programme, cuts: Cuts, effort: Effort) -> Found:
    """The programme may lack rows, which ``cuts`` supplies."""
    relaxation, (costs, _, _, most, is_whole) = _Relaxation(programme, cuts, effort), programme
    order = [i for i in np.argsort(-np.abs(costs), kind="stable").tolist() if is_whole[i]]
    relaxation.solve()
    for _ in range(_ATTEMPTS):
        if not all(map(relaxation.fix, order)):
            break
        point = np.clip(relaxation.point, 0.0, most)
        point = np.where(is_whole, np.round(point), point)
        if not relaxation.cut(point):
            return Found(point, -math.inf, relaxation.work)
        for i in order:  # buying more options, or selling fewer, can make up the rest
            relaxation.limit(i, *((point[i], most[i]) if costs[i] > 0 else (0.0, point[i])))
        relaxation.solve()
    return Found(None, -math.inf, relaxation.work)


class _Relaxation:
    """The linear programme, which each solve resumes. ``cost`` is infinite if that has failed."""

    def __init__(self, programme: Programme, cuts: Cuts, effort: Effort) -> None:
        self._cuts, self._most_work = cuts, effort.work
        self._deadline = time.perf_counter() + effort.seconds
        costs, rows, owed, most, _ = programme.normalised()
        sides, limits = (owed, np.full(len(owed), np.inf)), (np.zeros(len(most)), most)
        self._highs = loaded(costs, rows, sides, effort.seconds, limits, {"presolve": "off"})
        self._each, self._wait, self._interval = work_of(programme) / _SOLVES_IN_A_STEP, 0, 1
        self.point, self.cost, self.work = np.zeros(len(most)), math.inf, 0.0

    def limit(self, variable: int, least: float, most: float) -> None:
        self._highs.changeColBounds(variable, least, most)

    def solve(self) -> float:
        self.work, self.cost = self.work + self._each, math.inf
        is_spent = self.work > self._most_work or time.perf_counter() > self._deadline
        if not is_spent and run(self._highs) == "kOptimal":
            self.point = np.array(self._highs.getSolution().col_value)
            self.cost = self._highs.getInfo().objective_function_value
        return self.cost

    def cut(self, point: Floats) -> bool:
        """Add the rows that it breaks, and say whether there are any."""
        rows, owed = self._cuts(point)
        for row, least in zip(rows, owed, strict=True):
            size, (places,) = np.abs(row).max() or abs(least), row.nonzero()
            self._highs.addRow(least / size, np.inf, len(places), places, row[places] / size)
        return len(owed) > 0

    def fix(self, variable: int) -> bool:
        """Hold it at the better whole number. Returns whether the rest can still be solved."""
        if self.cost == math.inf:
            return False
        if abs((value := self.point[variable]) - (near := round(value))) <= _WHOLE:
            self.limit(variable, near, near)
            return True
        costs = {}
        for whole in (near + (1 if value > near else -1), near):
            self.limit(variable, whole, whole)
            costs[whole] = self.solve()
        if (best := min(costs, key=costs.__getitem__)) != near:
            self.limit(variable, best, best)
            self.solve()
        self._wait -= 1
        if self._wait <= 0 and self.cost < math.inf:  # a scan that finds nothing puts off the next
            is_cut = self.cut(self.point)
            self._wait = self._interval = 1 if is_cut else 2 * self._interval
            if is_cut:
                self.solve()
        return self.cost < math.inf
