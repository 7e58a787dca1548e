"""A small mixed-integer programme, on which HiGHS spends a limited amount of work."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats
from qmart.lp._highs import loaded, run

_FEASIBILITY = 1e-9
# A step takes time for each entry of the programme, and as much again as for this many.
_OVERHEAD = 200
_FEW = 40  # positions, past which the heuristics that solve programmes of their own take too long
_TO_START = 20  # steps


class Programme(NamedTuple):
    """Minimise ``costs @ x`` with ``rows @ x >= owed`` and ``0 <= x <= most``."""

    costs: Floats
    rows: Floats
    owed: Floats
    most: Floats
    is_whole: NDArray[np.bool_]

    @property
    def unit(self) -> float:
        """A typical cost."""
        return float(np.median(np.abs(self.costs[self.costs != 0]))) if self.costs.any() else 1.0

    def normalised(self) -> Programme:
        """With costs in that unit and rows of about 1, since HiGHS's tolerances are absolute."""
        sizes = np.abs(self.rows).max(axis=1, initial=0.0)
        sizes = np.where(sizes > 0, sizes, np.abs(self.owed) + (self.owed == 0))
        rows, owed = self.rows / sizes[:, None], self.owed / sizes
        return self._replace(costs=self.costs / self.unit, rows=rows, owed=owed)


class Effort(NamedTuple):
    """When to stop: at a cost that is ``enough``, within ``gap`` of the least, or on a limit.

    ``work`` counts steps by their size, so that unlike ``seconds`` it gives every run the same
    result.
    """

    enough: float
    gap: float
    work: float
    seconds: float


class Found(NamedTuple):
    """The best point if any, a floor under the cost of every point, and the work spent."""

    point: Floats | None
    floor: float
    work: float


def work_of(programme: Programme) -> float:
    """That of one step of branch and cut."""
    return _OVERHEAD + programme.rows.size


def minimise(programme: Programme, start: Floats | None, effort: Effort) -> Found:
    """Branch and cut, from a point that is known to be feasible if there is one."""
    (costs, rows, owed, most, is_whole), unit = programme.normalised(), programme.unit
    if not len(costs):
        return Found(None, math.inf, 0.0) if np.any(owed > 0) else Found(most, 0.0, 0.0)
    are_few = start is None or bool(np.count_nonzero(start) <= _FEW)
    options = {
        "mip_feasibility_tolerance": _FEASIBILITY,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": effort.gap / unit,
        "objective_target": effort.enough / unit,
        "mip_heuristic_run_feasibility_jump": False,  # it is slower than all the rest on a few rows
    } | {f"mip_heuristic_run_{name}": are_few for name in ("rins", "rens", "root_reduced_cost")}
    limits = np.zeros(len(most)), most
    sides = owed, np.full(len(owed), np.inf)
    highs = loaded(costs, rows, sides, effort.seconds, limits, options)
    places = np.arange(len(costs), dtype=np.int32)
    highs.changeColsIntegrality(len(costs), places, is_whole.astype(np.uint8))
    if start is not None:
        highs.setSolution(len(costs), places, start)
    each = work_of(programme)
    status, steps = _run_for(highs, effort.work / each)
    info, work = highs.getInfo(), (steps + _TO_START) * each
    if status == "kInfeasible":
        return Found(None, math.inf, work)
    floor = info.mip_dual_bound * unit if is_whole.any() else -math.inf
    if not (solution := highs.getSolution()).value_valid or status.startswith("kUnbounded"):
        return Found(None, -math.inf, work)
    point = np.clip(solution.col_value, 0.0, most)
    point = np.where(is_whole, np.round(point), point)
    cost = float(programme.costs @ point)
    return Found(point, min(floor, cost) if is_whole.any() else cost, work)


def _run_for(highs: Any, most: float) -> tuple[str, int]:
    """The status and the steps taken. A step ends when HiGHS asks whether to go on."""
    steps, is_cancelled = 0, False

    def watch(event: Any) -> None:
        nonlocal steps
        steps += 1
        if steps > most or is_cancelled:
            event.interrupt()

    highs.cbMipInterrupt.subscribe(watch)
    # HiGHS swallows what a callback raises, so Ctrl-C must arrive on another thread than its own.
    with ThreadPoolExecutor(1, "qmart-lots") as pool:
        try:
            return pool.submit(run, highs).result(), steps
        finally:
            is_cancelled = True
