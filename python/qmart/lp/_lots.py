"""A hedge in whole lots: integer programmes on ever more of the assets near a continuous hedge.

HiGHS only proposes. A portfolio is kept once the oracle's scan has proven that it covers the claim.
A *trade* is an asset and a side: of n assets, trade i buys asset i and trade n + i sells it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats, Indices
from qmart.base._tolerances import CLOSED_GAP, EXACT_SUM, LOT_GAP
from qmart.core._proof import Proof
from qmart.core._protocols import NO_KEYS, Keys, Oracle
from qmart.core._quotes import Limits
from qmart.core._results import Bound, End, Progress, Side
from qmart.core._settings import Settings
from qmart.lp._integer import Effort, Programme, minimise
from qmart.lp._sizes import outcomes

_WORK = 1e7  # as in `Effort`; a few seconds
_ROWS, _NEW_ROWS = 400, 60  # that a programme starts with, and that a scan adds, at most
_ROUNDS = 30  # of those scans, for one set of trades
_DUST = 1e-9  # of a lot
_MOST_ENTRIES = 2**22
_SLACK = 1e-8  # of a row's largest entry, which is more than HiGHS may miss it by

# From the assets that are held, how far each one is; NaN if it has no place.
Distances = Callable[[NDArray[np.bool_]], Floats]


class Rounding:
    """The cheapest hedge in whole lots found so far, for the target of a finished proof."""

    def __init__(self, oracle: Oracle, proof: Proof, keys: Keys, lots: Floats) -> None:
        """``oracle`` must top up no asset that has a lot. ``keys`` are columns that may matter."""
        assert proof.hedge is not None
        self._oracle, self._target, self._lots = oracle, proof.target, lots
        self._continuous, self._floor = proof.hedge, min(proof.primal, proof.dual)
        self._quotes = quotes = proof.quotes
        self._blur = CLOSED_GAP.of_terms * proof.terms + CLOSED_GAP.of_bound * abs(proof.dual)
        self._steps = np.tile(np.where(lots > 0, lots, 1.0), 2) * np.repeat([1, -1], len(lots))
        self._is_whole = np.tile(lots > 0, 2)
        prices = np.append(quotes.ask, quotes.bid)
        self._costs = prices * self._steps
        self._limits = quotes.limits or Limits(*np.outer([-1, 1], np.full(len(lots), np.inf)))
        most = np.where(np.isfinite(prices), np.append(*self._limits[::-1]) / self._steps, 0.0)
        self._most = np.where(self._is_whole, np.floor(most * (1 + EXACT_SUM)), most)
        self._reduced_costs, self._forced = np.zeros(len(prices)), NO_KEYS
        if proof.atoms is not None:
            atoms, weights = proof.atoms
            self._forced = atoms[outcomes(atoms)]
            values, _ = oracle.asset_values(self._forced, weights[outcomes(atoms)])
            self._reduced_costs = self._costs - np.tile(values, 2) * self._steps
        self._keys = np.unique(keys[outcomes(keys)])
        self.hedge: Floats | None = None
        self.cost, self.passes = math.inf, 0
        self._end: End = "time"
        counts = self._counts(self._continuous)
        nearest = np.where(self._is_whole, np.round(counts), counts)
        # To hold more of what never pays less than 0 still covers the claim.
        more = np.where(self._steps > 0, np.ceil(counts), np.floor(counts))
        is_off = self._is_whole & (np.abs(counts - nearest) > _DUST)
        for each in (nearest, np.where(is_off, more, nearest)):
            self._offer(np.minimum(each, self._most))

    def improve(self, distances: Distances, settings: Settings, seconds: float) -> None:
        """Search for so long at most."""
        self._end = self._search(distances, settings, settings.seconds + seconds)

    def _search(self, distances: Distances, settings: Settings, deadline: float) -> End:
        share = LOT_GAP if settings.rtol is None else settings.rtol
        gap = max(settings.atol, share * abs(self._floor), self._blur)
        gap = gap if math.isfinite(self._floor) else 0.0
        # Whoever names both an accuracy and a time limit gets one or the other.
        is_patient = deadline < math.inf and bool(settings.rtol is not None or settings.atol)
        left, radius, tried = math.inf if is_patient else _WORK, 0, -1
        away = self._away(distances)
        while not self.cost <= self._floor + gap:
            # A lot whose reduced cost is more than the gap is in no better hedge.
            may_gain = ~self._is_whole | (self._reduced_costs < self.cost - self._floor)
            useful = (self._most > 0) & (may_gain | (self._counts(self._best) > 0))
            trades = np.flatnonzero(useful & (away <= radius))
            is_all, radius = len(trades) == np.count_nonzero(useful), 2 * radius or 1
            if len(trades) != tried or is_all:
                tried = len(trades)
                work = left if is_all else min(left, _WORK) / 2
                effort = Effort(self._floor + gap, gap / 2, work, deadline)
                floor, spent = self._on(trades, effort, settings)
                if is_all and self.cost <= floor + gap:
                    break
                left -= spent
            if not self.cost <= self._floor + gap:
                if settings.seconds >= deadline:
                    return "time"
                if is_all or left <= 0:
                    return "steps"
        return "met"

    def _away(self, distances: Distances) -> Floats:
        """Each trade's distance. Those with no place are taken in the order of their costs."""
        is_held = self._counts(self._continuous) > _DUST
        away = np.tile(distances(is_held.reshape(2, -1).any(axis=0) & (self._lots > 0)), 2)
        ranks = self._reduced_costs.argsort(kind="stable").argsort()
        away = np.where(np.isnan(away), 1 + ranks // (4 + is_held.sum()), away)
        return np.where(is_held | ~self._is_whole, 0.0, away)

    def _on(self, trades: Indices, effort: Effort, settings: Settings) -> tuple[float, float]:
        """Search among these trades. Returns a floor under their hedges' costs, and the work."""
        if len(trades) * _ROWS > _MOST_ENTRIES:
            return -math.inf, math.inf
        keys, raised = np.union1d(self._first_keys(trades), self._forced), NO_KEYS
        floor, spent = -math.inf, 0.0
        for _ in range(_ROUNDS):
            if spent >= effort.work or (seconds := effort.seconds - settings.seconds) <= 0:
                break
            rows, owed = self._rows(keys, trades)
            owed = owed + _SLACK * np.abs(rows).max(axis=1, initial=0.0) * np.isin(keys, raised)
            own = self._costs[trades], rows, owed, self._most[trades], self._is_whole[trades]
            start = None if self.hedge is None else self._counts(self.hedge)[trades]
            left = effort._replace(work=effort.work - spent, seconds=seconds)
            point, least, work = minimise(Programme(*own), start, left)
            floor, spent = floor if len(raised) else max(floor, least), spent + work
            if point is None:
                break
            counts = np.zeros(len(self._costs))
            counts[trades] = point
            short = self._offer(counts)
            self._report(settings)
            if self.cost <= max(effort.enough, self._costs[trades] @ point + effort.gap / 4):
                break
            rows, owed = self._rows(short, trades)
            short = short[np.argsort(rows @ point - owed, kind="stable")[:_NEW_ROWS]]
            if not len(new := np.setdiff1d(short, keys)):
                if np.isin(short, raised).all():
                    break
                raised = np.union1d(raised, short)
            keys, self._forced = np.union1d(keys, new), np.union1d(self._forced, new)
        return floor, spent

    def _first_keys(self, trades: Indices) -> Keys:
        """The columns that their neighbours do not imply, and of those the tightest."""
        keys = self._keys[~_is_implied(*self._rows(self._keys, trades))]
        rows, owed = self._rows(keys, trades)
        slack = rows @ self._counts(self._continuous)[trades] - owed
        return keys[slack.argsort(kind="stable")[:_ROWS]]

    def _rows(self, keys: Keys, trades: Indices) -> tuple[Floats, Floats]:
        """What a step of each trade pays in these columns, and what is owed there."""
        payoffs = self._oracle.columns(keys)[:, trades % len(self._lots)]
        return payoffs * self._steps[trades], self._oracle.costs(self._target, keys)

    @property
    def _best(self) -> Floats:
        return self._continuous if self.hedge is None else self.hedge

    def _counts(self, portfolio: Floats) -> Floats:
        """The steps of each trade that make it up."""
        counts: Floats = np.maximum(np.tile(portfolio, 2) / self._steps, 0.0)
        return counts

    def _offer(self, counts: Floats) -> Keys:
        """Keep these trades if they are the cheapest hedge yet, and say where they fall short."""
        bought, sold = counts.reshape(2, -1)
        portfolio = self._limits.clipped((bought - sold) * self._steps[: len(bought)])
        (shortfall,), self.passes = self._oracle.scan([(portfolio, self._target)]), self.passes + 1
        covered = self._oracle.cover(portfolio, shortfall)
        if covered is not None and covered[1] < self.cost:
            is_same = np.array_equal(covered[0][self._lots > 0], portfolio[self._lots > 0])
            if is_same and self._limits.allow(covered[0]):
                self.hedge, self.cost = covered
        return shortfall.keys

    @property
    def _bracket(self) -> tuple[float, float]:
        ends = min(self._floor, self.cost), self.cost
        low, high = sorted(self._target.factor * end + 0.0 for end in ends)
        return low, high

    def _report(self, settings: Settings) -> None:
        if settings.report is not None:
            side: Side = "upper" if self._target.factor > 0 else "lower"
            settings.report(Progress(side, self._bracket, self.passes, settings.seconds))

    def bound(self, continuous: Bound) -> Bound:
        """The result, given that in any amounts."""
        sign, (low, high) = self._target.factor, self._bracket
        stopped = continuous.stopped or (None if self._end == "met" else self._end)
        if self.hedge is None:
            price, is_none = sign * math.inf, stopped is None
            cause = "exists" if is_none else "was found"
            result = replace(
                continuous,
                status="unbounded" if is_none else "limit",
                warnings=(
                    *continuous.warnings,
                    f"no {continuous.side} hedge in whole lots {cause}",
                ),
            )
        else:
            price = sign * self._quotes.cost(self.hedge) + 0.0
            result = replace(continuous, status="limit" if stopped else "optimal")
        return replace(
            result,
            price=price,
            bracket=(min(low, price), max(high, price)),
            hedge=None if self.hedge is None else sign * self.hedge + 0.0,
            stopped=stopped,
            rounding_cost=max(sign * (price - continuous.price), 0.0),
        )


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
