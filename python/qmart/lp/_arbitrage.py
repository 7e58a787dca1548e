"""Finding a martingale measure, or the arbitrage that shows there is none."""

from __future__ import annotations

import numpy as np

from qmart.base._arrays import Floats
from qmart.base._tolerances import FREE_TRADE, QUOTE_SLACKS
from qmart.core._errors import SolverError
from qmart.core._proof import (
    as_trade,
    falls_short,
    may_be_rounding,
    reprices,
    require_uncrossed,
    strong_arbitrage,
)
from qmart.core._protocols import NO_CLAIM, NO_KEYS, Keys, Oracle, Probe, Problem, Shortfall
from qmart.core._results import Arbitrage, End
from qmart.core._settings import Settings
from qmart.lp._generate import Goal, generate
from qmart.lp._working_set import WorkingSet


def feasible_set(
    oracle: Oracle, settings: Settings, every: Keys | None = None, start: WorkingSet | None = None
) -> tuple[WorkingSet, int]:
    """Columns that carry a martingale measure (unless time runs out), and the passes taken.

    If none do, this raises the oracle's refusal. ``every`` is as for `exact_bounds`. A set to
    ``start`` from is carried on, whatever its target.
    """
    require_uncrossed(oracle)
    if every is not None:
        start = WorkingSet(oracle, every, sparse=True)
    working, passes = start or WorkingSet(oracle, oracle.start()), 0
    for slack in (0.0, *QUOTE_SLACKS):
        if slack:
            working.loosen(slack)
        goal = _Feasibility(working)
        passes += generate([goal], settings)
        if goal.trade is None and goal.end != "precision":
            return working, passes
        if goal.trade is not None and not may_be_rounding(oracle.quotes, goal.trade):
            break
    if goal.trade is not None:
        raise oracle.refusal(goal.trade)
    if every is not None:  # HiGHS's trades can lose by its tolerance, and the native master's not
        feasible_set(oracle, settings)
    raise SolverError(
        "could prove neither a martingale measure nor an arbitrage: the quotes are within "
        "rounding of an arbitrage, or the assets nearly redundant; widen the quotes"
    )


class _Feasibility(Goal):
    """An infeasible master's duals are an arbitrage on its columns. Do they lose anywhere else?"""

    trade: Arbitrage | None = None

    def probe(self) -> Probe | None:
        master, limits = self.working.master, self.working.oracle.quotes.limits
        if master.status != "infeasible":
            return None
        trade = master.portfolio()  # any multiple will do, and a top-up needs room
        return trade if limits is None else limits.fitted(trade, 0.5), NO_CLAIM

    def learn(self, probe: Probe, shortfall: Shortfall) -> Keys:
        oracle = self.working.oracle
        self.trade = strong_arbitrage(oracle, probe[0], shortfall) or self.trade
        return shortfall.keys if falls_short(oracle.quotes, probe[0], shortfall) else NO_KEYS

    def is_met(self) -> bool:
        working = self.working
        is_feasible = working.master.status in ("optimal", "unbounded")
        return is_feasible and reprices(working.oracle, *working.measure())

    def recover(self) -> End | None:
        return super().recover() if self.trade is None else "met"


def weak_arbitrage(problem: Problem, settings: Settings) -> tuple[Arbitrage | None, int]:
    """A free trade that may win and never loses, and the passes taken. A strong one is raised."""
    working, passes = feasible_set(problem, settings)
    trade, more = weak_arbitrage_from(working, problem.interior(), settings)
    return trade, passes + more


def weak_arbitrage_from(
    working: WorkingSet, interior: Floats, settings: Settings
) -> tuple[Arbitrage | None, int]:
    """The same, given a set with a measure.

    There is none just when some measure gives every outcome weight. So this maximises the weight
    of one more column, a mean of them all. If that weight is 0, its hedge is the trade.
    """
    working.add_artificial(interior[None, :], np.ones(1))
    goal = _WeakArbitrage(working)
    passes = generate([goal], settings)
    if goal.end != "met":
        raise SolverError(
            "there is no strong arbitrage, but a weak one could be neither proven nor ruled "
            "out: the assets are nearly redundant"
        )
    return goal.trade, passes


class _WeakArbitrage(Goal):
    trade: Arbitrage | None = None
    _is_ruled_out = False

    def probe(self) -> Probe | None:
        master = self.working.master
        if master.status == "optimal" and self._is_free(portfolio := master.portfolio()):
            return portfolio, NO_CLAIM
        self._is_ruled_out = master.status in ("optimal", "unbounded")
        return None

    def learn(self, probe: Probe, shortfall: Shortfall) -> Keys:
        oracle = self.working.oracle
        if (covered := oracle.cover(probe[0], shortfall)) and self._is_free(covered[0]):
            self.trade = as_trade("weak", oracle.quotes, covered[0])
        return shortfall.keys

    def is_met(self) -> bool:
        return self._is_ruled_out or self.trade is not None

    def _is_free(self, portfolio: Floats) -> bool:
        quotes = self.working.oracle.quotes
        return bool(quotes.cost(portfolio) <= FREE_TRADE * quotes.notionals(portfolio).sum())
