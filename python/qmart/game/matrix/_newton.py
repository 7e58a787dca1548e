"""A matrix game as a claim to cover, for the game in rounds.

Shift and scale the entries to G, whose value v lies between 1 and 2. The cheapest ``h >= 0`` with
``h @ G >= 1``, at a price of 1 for each row, costs ``1 / v`` and is the row player's strategy over
v. The weights that prove it cheapest are the column player's.

The shift and scale come from the bracket so far. If that was so wide that rounding stalls the game,
it starts again from the narrower one.
"""

from __future__ import annotations

import math

import numpy as np

from qmart._native import game
from qmart.base._arrays import Floats, Indices
from qmart.core._settings import Settings
from qmart.game._rounds import Rounds
from qmart.game._sampler import ClassicalSampler
from qmart.game.matrix._record import Record

_NARROWER = 10  # times, for a new start to be worth it


class _MatrixArena:
    size = 1.0

    def __init__(self, record: Record, threads: int) -> None:
        self._matrix, self._threads = record.matrix, threads
        self._features = game.Features(record.matrix, None, None, threads)
        rows, self.scenarios = record.matrix.shape
        self.bid, self.ask = np.full(rows, -np.inf), np.ones(rows)
        low, high = record.ends
        self.unit, self._zero = high - low, low - (high - low)

    def read(self, scenarios: Indices) -> tuple[Floats, Floats]:
        return (self._matrix.T[scenarios] - self._zero) / self.unit, np.ones(len(scenarios))

    def shortfalls(self, hedge: Floats) -> Floats:
        shortfalls = self._features.combine(-hedge, self._threads)
        shortfalls += self._zero * hedge.sum() + self.unit
        shortfalls /= self.unit
        return shortfalls

    def cost(self, hedge: Floats, worst: float) -> float:
        return float(hedge.sum()) / (1 - worst) if worst < 1 else math.inf


class Newton:
    """An `Iteration` whose steps are rounds."""

    def __init__(self, record: Record, settings: Settings) -> None:
        self._record, self._settings = record, settings
        self.steps = self.passes = 0
        self._start()

    def _start(self) -> None:
        self._arena = _MatrixArena(self._record, self._settings.threads)
        sampler = ClassicalSampler(self._settings)
        # A square game plays half its columns. Finding them by rounds would only repeat its solve.
        self._rounds = Rounds(self._arena, sampler, self._settings, first_draws=math.inf)
        self.passes += 1

    def advance(self) -> None:
        rounds = self._rounds
        rounds.play()
        self.steps, self.passes = self.steps + 1, self.passes + 1
        column = np.zeros(self._record.matrix.shape[1])
        column[rounds.played[: len(rounds.weights)]] = rounds.weights
        if rounds.hedge.any() and column.any():
            self._record.offer(rounds.hedge, column)
        low, high = self._record.ends
        if rounds.stalled and 0 < _NARROWER * (high - low) < self._arena.unit:
            self._start()

    def obstacle(self) -> str | None:
        return "is beyond the precision of Newton steps" if self._rounds.stalled else None
