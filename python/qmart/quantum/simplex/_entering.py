"""The rules that choose the column to enter, from measurements alone."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.quantum._search import patience
from qmart.quantum.simplex._readings import THRESHOLD, Meter
from qmart.quantum.simplex._subroutines import (
    Decision,
    Gains,
    Marks,
    find_column,
    find_steepest,
    is_optimal,
)

# The subroutines that an iteration has run, by their names in its record.
Log = list[tuple[str, Decision[Any]]]
Slopes = Callable[[Indices], Floats]


class Entrant(NamedTuple):
    """The variable to enter, and the factor by which the next iteration's epsilon should change."""

    variable: int
    rescale: float


class Rule(Protocol):
    """One walk's rule."""

    def choose(
        self, gains: Gains, slopes: Slopes, log: Log, rng: np.random.Generator
    ) -> Entrant | None:
        """``None`` is the verdict "optimal"."""


class RandomColumn:
    """The paper's rule: any column that gains more than epsilon."""

    # A search so quick that about this many columns must be marked doubles epsilon. The next
    # column is then one of the better few, which saves iterations, and each test is cheaper.
    _PLENTY = 64

    def choose(
        self, gains: Gains, slopes: Slopes, log: Log, rng: np.random.Generator
    ) -> Entrant | None:
        return self.among(gains.marks(), log, rng)

    @classmethod
    def among(cls, marks: Marks, log: Log, rng: np.random.Generator) -> Entrant | None:
        log.append(("is_optimal", optimal := is_optimal(marks, rng)))
        if optimal.answer:
            return None
        log.append(("find_column", column := find_column(marks, rng)))
        if column.answer is None:
            return None
        plenty = cls._PLENTY * column.oracle_calls**2 < marks.size
        return Entrant(column.answer, 2.0 if plenty else 1.0)


class SteepestEdge:
    """Nannicini's steepest edge, among the columns that gain the most.

    Maximum finding climbs the readings of the reduced costs until a search is slow, which shows
    that few columns lie higher. A second maximum finding takes the steepest of those.
    """

    _FEW = 4096  # as `patience` counts them; some hundreds are usually left
    _HIGHER = 2.0  # a climb starts at this many times the last top
    _LOWER = 0.75  # the factor by which the level falls
    _STEPS = (16, 48)  # epsilon is kept where the top of the climb reads between these
    _SLOPE_STEP = 1 / 16  # as a share of the last steepest slope
    _LEAST_SLOPE = 1e-12

    def __init__(self) -> None:
        self._top, self._slope = 1.0, 1.0

    def choose(
        self, gains: Gains, slopes: Slopes, log: Log, rng: np.random.Generator
    ) -> Entrant | None:
        marks, level, first = self._climb(gains, log, rng)
        if first is not None:
            rescale = 0.5 if level < self._STEPS[0] else 2.0 if level > self._STEPS[1] else 1.0
            self._top = level * gains.meter.step
        elif (choice := RandomColumn.among(marks, log, rng)) is not None:
            first, rescale = choice
        else:
            return None
        meter = Meter.resolving(self._SLOPE_STEP * self._slope, marks.size)
        log.append(("find_column", steepest := find_steepest(marks, first, slopes, meter, rng)))
        variable, slope = steepest.answer
        self._slope = max(slope, meter.step, self._LEAST_SLOPE)
        return Entrant(variable, rescale)

    def _climb(
        self, gains: Gains, log: Log, rng: np.random.Generator
    ) -> tuple[Marks, int, int | None]:
        """The marks at the level where it ends, that level, and the last column found, if any.

        It starts above the last climb's top, and goes down until it finds a column.
        """
        size, meter = len(gains.overlaps), gains.meter
        if size <= 2 * self._FEW:
            return gains.marks(), THRESHOLD, None
        budget = patience(size, self._FEW)
        level = max(int(min(self._HIGHER * self._top, 1.0) / meter.step), THRESHOLD)
        marks, found = gains.marks(level), None
        while True:
            log.append(("find_column", column := find_column(marks, rng, budget=budget)))
            if column.answer is not None:
                found = column.answer
                log.append(("find_column", reading := gains.read(found, rng)))
                level = max(reading.answer, level) + 1
                marks = gains.marks(level)
            elif found is None and level > THRESHOLD:
                level = max(int(self._LOWER * level), THRESHOLD)
                marks = gains.marks(level)
            else:
                return marks, level, found


RULES: dict[str, Callable[[], Rule]] = {"steepest": SteepestEdge, "random": RandomColumn}
