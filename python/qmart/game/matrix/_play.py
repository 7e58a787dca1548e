"""The first-order methods of `solve_game`: multiplicative weights for both players."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from qmart._native import game, optimistic
from qmart.base._arrays import Floats
from qmart.core._settings import Settings
from qmart.game._pacing import slices
from qmart.game.matrix._record import Record
from qmart.game.paper._plan import count

# The gap is measured each time the steps have grown by this share, so few are wasted.
_GROWTH = 1 / 8
# Work is in entries read, not seconds, so that no choice depends on the computer. A run gets a
# trial of a second or so, and is hopeless if the rest would take hours.
_TRIAL_WORK = 2e9
_HOPELESS_WORK = 2e13
_UNEVEN = 1e4  # or if it falls behind its rate while its entries span this many pure brackets
_STEP_OVERHEAD = 1000  # what a step costs besides its reading
_GIBBS_WORK = 16  # and what each pure strategy's weight costs

_WINDOW = 8  # entries are cut this many pure brackets from that bracket, at first
_SLIGHT = 0.05  # a weight below this share of the largest may be left over from early steps


class _Loop(Protocol):
    """A method on a wide matrix with entries in [-1, 1].

    Attributes:
        order: Steps grow as ``1 / gap`` to this power.
        work_per_step: About the time of a step, in entries read.
        steps: Taken so far.
        passes: Made over the matrix so far.
    """

    order: int
    work_per_step: int
    steps: int
    passes: int

    def advance(self) -> tuple[Floats, Floats] | None:
        """Play until the gap is worth measuring again: the players' weights, if a step was made."""


class FirstOrder:
    """An `Iteration` that runs one of the loops below.

    Their steps grow with the range of the entries, though an entry far from the value seldom
    matters. So such entries are cut to a window, which widens only if that game's solution fails
    in the true one.
    """

    def __init__(
        self, start: Callable[[Floats, Settings], _Loop], record: Record, settings: Settings
    ) -> None:
        self._start, self._record, self._settings = start, record, settings
        self.steps = self.passes = 0
        self._halved = record.gap, 0.0  # the gap when it last halved, and the work by then
        self._open(_WINDOW * (record.pure[1] - record.pure[0]))

    @property
    def work(self) -> float:
        """Done so far."""
        return self.steps * self._loop.work_per_step

    @property
    def tried(self) -> bool:
        """Whether that is enough to judge it by."""
        return self.work > _TRIAL_WORK

    @property
    def growth_needed(self) -> float:
        """How many times that work would close the gap, at the method's worst rate."""
        return float(min(self._record.gap / self._settings.atol, 1e100) ** self._loop.order)

    def advance(self) -> None:
        loop, record = self._loop, self._record
        self.steps, self.passes = self.steps - loop.steps, self.passes - loop.passes
        weights = loop.advance()
        self.steps, self.passes = self.steps + loop.steps, self.passes + loop.passes
        if weights is None:
            return
        record.offer(*weights)
        if self._risky is not None:
            record.offer(*map(_trimmed, weights, self._risky))
            self._widen_if_solved(*weights)
        if record.gap < self._halved[0] / 2:
            self._halved = record.gap, self.work

    def obstacle(self) -> str | None:
        if not self.tried:
            return None
        if self.work * self.growth_needed > _HOPELESS_WORK:
            return f"would take about {count(int(self.steps * self.growth_needed))} steps"
        uneven = self._unit > _UNEVEN * (self._record.pure[1] - self._record.pure[0])
        behind = self.work > 4**self._loop.order * self._halved[1]
        return "is out of reach with entries of such different sizes" if uneven and behind else None

    def _open(self, margin: float) -> None:
        record = self._record
        low = max(record.pure[0] - margin, record.least)
        high = min(record.pure[1] + margin, record.most)
        self._margin, self._unit = margin, (high - low) / 2
        self._risky = None
        if (low, high) != (record.least, record.most):
            self._risky = record.matrix.min(axis=1) < low, record.matrix.max(axis=0) > high
            self.passes += 2
        self._matrix = np.clip(record.matrix, low, high)
        self._matrix -= (low + high) / 2
        self._matrix /= self._unit
        self.passes += 1
        self._loop = self._start(self._matrix, self._settings)

    def _widen_if_solved(self, row: Floats, column: Floats) -> None:
        mixed = row / row.sum(), column / column.sum()
        losses, gains = optimistic.replies(self._matrix, *mixed, self._settings.threads)
        self.passes += 1
        gap = (gains.max() - losses.min()) * self._unit
        if self._record.gap > max(_WINDOW * gap, self._settings.atol):
            self._open(_WINDOW * self._margin)


def _trimmed(weights: Floats, risky: Floats) -> Floats:
    """Without the slight weights on strategies that can lose more than the window shows."""
    return np.where(risky & (weights < _SLIGHT * weights.max()), 0.0, weights)


class Optimistic:
    """Deterministic steps that each read the whole matrix; see cpp/game/optimistic.h."""

    order = 1
    _LEAST_STEPS = 8

    def __init__(self, matrix: Floats, settings: Settings) -> None:
        self._loop, self._settings = optimistic.Optimistic(matrix), settings
        self.work_per_step = matrix.size + _GIBBS_WORK * sum(matrix.shape) + _STEP_OVERHEAD
        self.steps = self.passes = 0

    def advance(self) -> tuple[Floats, Floats] | None:
        wanted = max(self._LEAST_STEPS, int(self.steps * _GROWTH))
        taken = sum(slices(self._loop, wanted, self._settings))
        self.steps = self.passes = self._loop.steps
        return (self._loop.row(), self._loop.column()) if taken else None


class Stochastic:
    """Grigoriadis and Khachiyan's iteration, in runs of ever smaller step size.

    After T steps of size eta the gap is about ``ln(rows * columns) / (eta T) + eta`` at worst. A
    run ends when the first term no longer leads. So the gap closes from the start, however small
    the tolerance, and an easy game is not held to the step size that a hard one would need.
    """

    order = 2
    _FIRST_STEP_SIZE = 0.5
    _LEAST_STEPS = 64

    def __init__(self, matrix: Floats, settings: Settings) -> None:
        self._settings = settings
        self._matrix = game.Matrix(game.Features(matrix, None, None, settings.threads))
        self._seeds = np.random.default_rng(settings.seed)
        self._entropy = math.log(matrix.size) + 1
        # Between two measurements, each a pass, the steps should cost at least as much.
        self._least_steps = max(self._LEAST_STEPS, len(matrix))
        self.work_per_step = _GIBBS_WORK * len(matrix) + _STEP_OVERHEAD
        self.steps = self.passes = 0
        self._start(self._FIRST_STEP_SIZE)

    def advance(self) -> tuple[Floats, Floats] | None:
        if self._loop.steps * self._step_size**2 >= self._entropy:
            self._start(self._step_size / 2)
        loop, passes = self._loop, self._loop.passes
        wanted = max(self._least_steps, int(loop.steps * _GROWTH))
        taken = sum(slices(loop, wanted, self._settings))
        self.steps += taken
        self.passes += loop.passes - passes
        if not taken:
            return None
        return loop.row_counts().astype(np.float64), loop.column_counts().astype(np.float64)

    def _start(self, step_size: float) -> None:
        seed = int(self._seeds.integers(2**63))
        self._step_size = step_size
        self._loop = game.Play(self._matrix, step_size, step_size, seed)
