"""The paper's matrix F(alpha), read from the payoffs, and what a play of it shows."""

from __future__ import annotations

import numpy as np

from qmart._native.game import Features, Matrix, Play
from qmart.base._arrays import Floats
from qmart.core._measure import Measure
from qmart.game.paper._standard_form import StandardForm

_FIRST_QUOTE = 3  # the row of F at which A begins


class PaperGame:
    """The game whose value is 0 if the programme's value reaches ``alpha``, and positive if not.

    Its columns are the scenarios, a spare one, and one that stands for the constant 1::

         1'    1   -1
        -1'   -1    1
        -D'    0   alpha
         A     0   -c
    """

    def __init__(self, form: StandardForm, alpha: float, threads: int) -> None:
        payoffs, quotes = form.claims.market.payoffs, len(form.assets)
        self._form, self._threads = form, threads
        # Each row of F is a constant, or a multiple of one feature: an asset's payoff, or D'.
        self._features = Features(payoffs, form.objective, None, threads)
        self._used = np.append(len(payoffs), form.assets)
        self._factors = np.append(-1.0, form.signs / form.largest)
        self._offsets = np.append([1.0, -1.0], np.zeros(quotes + 1))
        self._extra = np.column_stack([self._offsets, np.append([-1.0, 1.0, alpha], -form.limits)])
        starts = np.append([0, 0], np.arange(quotes + 2))
        self.matrix = Matrix(
            self._features, starts, self._used, self._factors, self._offsets, None, self._extra
        )

    def play(self, step_size: float, seed: int) -> Play:
        return Play(self.matrix, step_size, step_size, seed)

    def payoffs_against(self, row: Floats) -> Floats:
        """``row @ F``, in one pass."""
        weights = np.bincount(self._used, row[_FIRST_QUOTE - 1 :] * self._factors).astype(float)
        scenarios = self._features.combine(weights, self._threads) + row @ self._offsets
        return np.append(scenarios, row @ self._extra)

    def value(self, play: Play) -> float:
        """``x @ F @ y`` for the mean strategies, which is within their gap of the game's value."""
        row, column = play.row_counts() / play.steps, play.column_counts() / play.steps
        return float((self.payoffs_against(row) * column).sum())

    def measure(self, play: Play) -> Measure:
        """The column player's weight on each scenario, per unit of weight on the constant."""
        counts = play.column_counts()
        scenarios = np.flatnonzero(counts[:-2])
        weights = counts[scenarios].astype(float) * (self._form.discount / max(int(counts[-1]), 1))
        return self._form.claims.measure(scenarios, weights)
