"""IsOptimal, FindColumn, IsUnbounded and FindRow.

The simulator knows the true vectors, but each decision is made from measurements drawn from
them, so each can be wrong.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.quantum._amplification import amplify
from qmart.quantum._amplifiers import SampledAmplifier, Simulation, measure
from qmart.quantum._estimation import sampled
from qmart.quantum._search import find_maximum, grover_search, maximum_budget, patience
from qmart.quantum.simplex._readings import NEVER, THRESHOLD, Meter

# The chance that a search misses. It is this high because a miss costs only another iteration.
FAILURE = 0.01
# With at least this many outcomes times sqrt(size), one marked column reads 0 at most 1 time in 16.
_OUTCOMES = 4
_LISTED = 0.6  # the floor of the list in `Gains`, as a share of the level first asked for
_STEEPER_FEW = 2  # edges that may be left steeper than the one chosen

_T = TypeVar("_T")


@dataclass(frozen=True)
class Decision(Generic[_T]):
    """A subroutine's answer, its oracle calls, and the linear solves inside them."""

    answer: _T
    oracle_calls: int
    solves: int
    solve_error: float


class Marks(NamedTuple):
    """The pricing oracle: it flags each of ``columns`` with its chance, and no other column."""

    size: int
    columns: Indices
    chances: Floats
    meter: Meter


class Gains:
    """Each variable's normalised reduced cost, which the simulator knows, and how it is read."""

    def __init__(self, overlaps: Floats, meter: Meter) -> None:
        self.overlaps, self.meter, self._largest = overlaps, meter, overlaps.max()
        # The simulator's list of those above a floor, which spares it a scan for each level.
        self._floor, self._listed, self._values = math.inf, np.empty(0, np.int64), np.empty(0)

    def marks(self, level: int = THRESHOLD) -> Marks:
        """The oracle that flags readings of ``level`` steps and more."""
        least = math.sin(min((NEVER + level - THRESHOLD) * self.meter.step, math.pi / 2))
        if least < min(self._floor, self._largest):
            self._floor = least if level == THRESHOLD else _LISTED * least
            self._listed = np.flatnonzero(self.overlaps > self._floor)
            self._values = self.overlaps[self._listed]
        kept = np.flatnonzero(self._values > least)
        chances = self.meter.mark_chances(self._values[kept], level)
        return Marks(len(self.overlaps), self._listed[kept], chances, self.meter)

    def read(self, variable: int, rng: np.random.Generator) -> Decision[int]:
        """One reading, in steps."""
        (reading,) = self.meter.read(self.overlaps[[variable]], rng)
        return _decision(round(math.asin(reading) / self.meter.step), 1, self.meter)


class Edge(NamedTuple):
    """The basic variables, their limits, and their rates of change as a column enters."""

    values: Floats
    low: Floats
    high: Floats
    rates: Floats

    def room(self, values: Floats, rates: Floats) -> Floats:
        """How far each variable is from the limit that it moves towards."""
        return np.where(rates > 0, self.high - values, values - self.low)


def pricing_meter(epsilon: float, size: int) -> Meter:
    """It marks a normalised reduced cost above ``epsilon``, and none that is not positive."""
    return Meter.resolving(epsilon / (THRESHOLD + 2), size)


def is_optimal(marks: Marks, rng: np.random.Generator) -> Decision[bool]:
    """Whether no column is marked, by amplitude estimation of the share that are.

    A share of zero always reads 0. One marked column is missed with chance at most `FAILURE`.
    """
    bits = math.ceil(math.log2(_OUTCOMES * math.sqrt(marks.size)))
    readings = sampled(float(marks.chances.sum()) / marks.size)
    calls, optimal = 0, True
    for _ in range(math.ceil(math.log(1 / FAILURE, _OUTCOMES**2))):
        calls += (2 << bits) - 1
        if readings(bits, 1, rng)[0]:
            optimal = False
            break
    return _decision(optimal, calls, marks.meter)


def find_column(
    marks: Marks,
    rng: np.random.Generator,
    simulation: Simulation = SampledAmplifier,
    budget: int | None = None,
) -> Decision[int | None]:
    """A random marked column, by Grover search for an unknown number; ``None`` if it gives up."""
    state = simulation(marks.size, marks.columns, marks.chances)
    run = amplify(state.success_probability, 1 / marks.size, rng, failure=FAILURE, budget=budget)
    if run.iterations is None:
        return _decision(None, run.queries, marks.meter)
    column = int(marks.columns[measure(state.distribution(run.iterations), rng)])
    return _decision(column, run.queries, marks.meter)


def find_steepest(
    marks: Marks,
    first: int,
    slopes: Callable[[Indices], Floats],
    meter: Meter,
    rng: np.random.Generator,
) -> Decision[tuple[int, float]]:
    """One of the marked columns whose edges read steepest, and its reading.

    Maximum finding climbs from ``first`` until a search is slow, which shows that few are steeper.
    ``slopes`` gives the cosines between the objective and these columns' edges. A test of one is
    the pricing test, and then a Hadamard test on a linear solve for that column.
    """
    marked = (rng.random(len(marks.chances)) < marks.chances) & (marks.columns != first)
    columns = np.append(first, marks.columns[marked])
    readings = meter.read(slopes(columns), rng)
    best, calls, budget = 0, 1, patience(marks.size, _STEEPER_FEW)
    while True:
        steeper = np.flatnonzero(readings > readings[best])
        found = grover_search(marks.size, steeper, rng, budget=budget)
        calls += found.queries
        if found.index is None:
            break
        best = found.index
    answer = int(columns[best]), float(readings[best])
    solves = calls * (marks.meter.solves + meter.solves)
    return Decision(answer, calls, solves, min(marks.meter.step, meter.step) / 2)


def is_unbounded(edge: Edge, delta: float, rng: np.random.Generator) -> Decision[bool]:
    """Whether a Grover search finds no variable that nears a limit at a rate above ``delta``.

    Rates are measured against their Euclidean norm.
    """
    size = len(edge.rates)
    meter = Meter.resolving(delta / 4, size)
    rates = meter.read(meter.solved(edge.rates, rng), rng)
    blocking = (np.abs(rates) > delta) & np.isfinite(edge.room(edge.values, rates))
    found = grover_search(size, np.flatnonzero(blocking), rng, failure=FAILURE)
    return _decision(found.index is None, found.queries, meter)


def find_row(
    edge: Edge, delta: float, t: float, rng: np.random.Generator
) -> Decision[tuple[int, float]]:
    """The ratio test by minimum finding: the row that blocks first, and its estimated ratio.

    Values and rates are read to ``delta / t`` of their norms, and rates below ``delta`` are
    ignored. The ratio is infinite if no row was seen to block.
    """
    size = len(edge.rates)
    meter = Meter.resolving(delta / (2 * t), size)
    length, speed = np.linalg.norm(edge.values), np.linalg.norm(edge.rates)
    values = length * meter.read(meter.solved(edge.values, rng), rng)
    rates = meter.read(meter.solved(edge.rates, rng), rng)
    # The added step settles a tie in favour of the larger pivot.
    room = np.maximum(edge.room(values, rates), 0.0) + length * meter.step
    ratios = np.full(size, np.inf)
    np.divide(
        room, speed * np.abs(rates), out=ratios, where=(np.abs(rates) > delta / 2) & (speed > 0)
    )
    best = find_maximum(-ratios, rng, budget=maximum_budget(size))
    return _decision((best.index, float(ratios[best.index])), best.queries, meter, estimates=2)


def _decision(answer: _T, calls: int, meter: Meter, estimates: int = 1) -> Decision[_T]:
    return Decision(answer, calls, calls * estimates * meter.solves, meter.step / 2)
