"""The two iterations behind `solve_game`, on a wide matrix with entries in [-1, 1]."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from qmart._native import game, optimistic
from qmart.game._pacing import slices
from qmart.market.arrays import Floats
from qmart.market.settings import Settings

# The gap is measured each time the steps have grown by this share, so few are wasted.
_GROWTH = 1 / 8
# What a step costs besides its reading, in the time of reading one entry.
_STEP_OVERHEAD = 1000
_GIBBS_WORK = 16  # and what each pure strategy's weight costs


class Iteration(Protocol):
    """What `solve_game` asks of a method.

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


class _Optimistic:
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


class _Stochastic:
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
        self._loop = game.Play(self._matrix, step_size, step_size, seed, None)


ITERATIONS: dict[str, Callable[[Floats, Settings], Iteration]] = {
    "optimistic": _Optimistic,
    "stochastic": _Stochastic,
}
