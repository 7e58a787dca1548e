"""The search for a cheap hedge in whole lots, among ever more of the trades near a continuous one.

On each set of trades it dives, and then branches. Both only propose: a `Rounding` decides.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats, Indices
from qmart.base._tolerances import CLOSED_GAP, EXACT_SUM, LOT_GAP
from qmart.core._protocols import NO_KEYS, Keys
from qmart.core._results import End
from qmart.core._settings import Settings
from qmart.lp._dive import dive
from qmart.lp._integer import Effort, Programme, minimise
from qmart.lp._lots import Rounding

_WORK = 1e7  # as in `Effort`; some seconds
_ROWS, _NEW_ROWS = 400, 60  # that a programme starts with, and that a scan adds, at most
_ROUNDS = 30  # of branching and scanning, for one set of trades
_MOST_TRADES = 10_000
_SLACK = 1e-8  # of a row's largest entry, which is more than HiGHS may miss it by

# From the assets that are held, how far each one is; NaN if it has no place.
Distances = Callable[[NDArray[np.bool_]], Floats]


class LotSearch:
    """It improves a `Rounding`. ``keys`` are columns that may matter."""

    def __init__(self, best: Rounding, keys: Keys, settings: Settings) -> None:
        self.best, self._keys, self._settings, self._needed = best, keys, settings, best.atoms
        share = LOT_GAP if settings.rtol is None else settings.rtol
        blur = CLOSED_GAP.of_terms * best.terms + CLOSED_GAP.of_bound * abs(best.floor)
        self._gap = (
            max(settings.atol, share * abs(best.floor), blur) if best.floor > -math.inf else 0.0
        )
        self._deadline, self._spent = math.inf, 0.0

    def run(self, distances: Distances, seconds: float) -> End:
        """Search for so long; or, if that is for ever, for a fixed amount of work."""
        best, self._deadline = self.best, self._settings.seconds + seconds
        allowed = _WORK if seconds == math.inf else math.inf
        away, radius, tried = self._away(distances), 0, -1
        best.report(self._settings)
        while not self._is_within(best.floor):
            if self._seconds_left <= 0 or self._spent >= allowed:
                return self._limit_met
            useful = self._useful()
            trades = np.flatnonzero(useful & (away <= radius))
            is_all, radius = len(trades) == np.count_nonzero(useful), 2 * radius or 1
            if len(trades) > _MOST_TRADES:
                return "steps"
            if len(trades) != tried or is_all:
                tried, keys = len(trades), self._tightest(trades)
                self._dive(trades, keys, min(allowed - self._spent, _WORK))
                left = allowed - self._spent
                floor = self._branch(trades, keys, left if is_all else min(left, _WORK) / 2)
                if is_all:
                    return "met" if self._is_within(max(floor, best.floor)) else self._limit_met
        return "met"

    @property
    def _limit_met(self) -> End:
        return "time" if self._seconds_left <= 0 else "steps"

    @property
    def _seconds_left(self) -> float:
        return self._deadline - self._settings.seconds

    def _is_within(self, floor: float) -> bool:
        return self.best.cost <= floor + self._gap

    def _away(self, distances: Distances) -> Floats:
        """Each trade's distance. Those with no place are taken in the order of their costs."""
        best, is_held = self.best, self.best.is_held
        bought, sold = (is_held & best.is_whole).reshape(2, -1)
        away = np.tile(distances(bought | sold), 2)
        ranks = best.reduced_costs.argsort(kind="stable").argsort()
        away = np.where(np.isnan(away), 1 + ranks // (4 + is_held.sum()), away)
        return np.where(is_held | ~best.is_whole, 0.0, away)

    def _useful(self) -> NDArray[np.bool_]:
        """A lot whose reduced cost is more than the gap is in no better hedge."""
        best = self.best
        may_gain = ~best.is_whole | (best.reduced_costs < best.cost - best.floor)
        is_held = False if best.hedge is None else best.steps_of(best.hedge) > 0
        return (best.most > 0) & (may_gain | is_held)

    def _effort(self, work: float) -> Effort:
        return Effort(self.best.floor + self._gap, self._gap / 2, work, self._seconds_left)

    def _dive(self, trades: Indices, keys: Keys, work: float) -> None:
        keys = np.union1d(keys, self._needed)

        def cuts(steps: Floats) -> tuple[Floats, Floats]:
            nonlocal keys
            new = np.setdiff1d(self._offer(trades, steps), keys)
            rows, owed = self.best.rows(new, trades)
            is_cut = owed - rows @ steps > _SLACK * np.abs(rows).max(axis=1, initial=0.0)
            keys = np.union1d(keys, new[is_cut])
            return rows[is_cut], owed[is_cut]

        if len(trades):
            self._spent += dive(self._programme(keys, trades), cuts, self._effort(work)).work

    def _branch(self, trades: Indices, keys: Keys, work: float) -> float:
        """Returns a floor under the costs of all hedges of these trades."""
        best, keys, raised = self.best, np.union1d(keys, self._needed), NO_KEYS
        floor, allowed = -math.inf, self._spent + work
        for _ in range(_ROUNDS):
            if self._spent >= allowed or self._seconds_left <= 0 or self._is_within(best.floor):
                break
            programme = self._programme(keys, trades, raised)
            start = None if best.hedge is None else best.steps_of(best.hedge)[trades]
            steps, least, spent = minimise(programme, start, self._effort(allowed - self._spent))
            floor, self._spent = floor if len(raised) else max(floor, least), self._spent + spent
            if steps is None:
                break
            short = self._offer(trades, steps)
            if best.cost <= programme.costs @ steps + self._gap / 8:
                break
            if np.isin(short, keys).all():  # HiGHS has missed these by its tolerance
                if np.isin(short, raised).all():
                    break
                raised = np.union1d(raised, short)
            keys = np.union1d(keys, short)
        return floor

    def _offer(self, trades: Indices, steps: Floats) -> Keys:
        """As `Rounding.offer`, with only the worst columns."""
        short = self.best.offer(trades, steps)
        self.best.report(self._settings)
        rows, owed = self.best.rows(short, trades)
        slack = rows @ steps - owed
        short = short[slack.argsort(kind="stable")[: min(_NEW_ROWS, np.count_nonzero(slack < 0))]]
        self._needed = np.append(self._needed, short)[-_ROWS:]
        return short

    def _programme(self, keys: Keys, trades: Indices, raised: Keys = NO_KEYS) -> Programme:
        best, (rows, owed) = self.best, self.best.rows(keys, trades)
        owed = owed + _SLACK * np.abs(rows).max(axis=1, initial=0.0) * np.isin(keys, raised)
        return Programme(best.costs[trades], rows, owed, best.most[trades], best.is_whole[trades])

    def _tightest(self, trades: Indices) -> Keys:
        """Of the columns that their neighbours do not imply."""
        rows, owed = self.best.rows(self._keys, trades)
        slack = np.where(
            _is_implied(rows, owed), np.inf, rows @ self.best.continuous[trades] - owed
        )
        count = min(_ROWS, np.count_nonzero(slack < np.inf))
        return self._keys[slack.argsort(kind="stable")[:count]]


def _is_implied(rows: Floats, owed: Floats) -> NDArray[np.bool_]:
    """Which rows are a mean of the two beside them, and ask no more than that mean does."""
    span, part = rows[2:] - rows[:-2], rows[1:-1] - rows[:-2]
    lengths = (span * span).sum(axis=1)
    shares = np.divide((span * part).sum(axis=1), lengths, out=0.5 + 0 * lengths, where=lengths > 0)
    blur = EXACT_SUM * np.abs(rows[1:-1]).max(axis=1, initial=0.0)
    is_between = np.abs(part - shares[:, None] * span).max(axis=1, initial=0.0) <= blur
    mean = owed[:-2] + shares * (owed[2:] - owed[:-2])
    is_implied = np.zeros(len(rows), np.bool_)
    is_implied[1:-1] = (
        is_between & (shares > 0) & (shares < 1) & (owed[1:-1] <= mean + EXACT_SUM * np.abs(mean))
    )
    return is_implied
