"""The least widening of the quotes that leaves a measure, and the arbitrage that proves it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats
from qmart.base._tolerances import ACCEPTED_GAP, EXACT_SUM
from qmart.core._proof import falls_short
from qmart.core._protocols import NO_CLAIM, NO_KEYS, Keys, Oracle, Probe, Shortfall
from qmart.core._results import End
from qmart.core._settings import Settings
from qmart.lp._generate import Goal, generate
from qmart.lp._working_set import WorkingSet


class Widening(NamedTuple):
    """How far the quotes move in each direction; and a riskless trade that earns the sum of that.

    ``values`` are the assets' under the measure that meets the widened quotes.
    """

    amounts: Floats
    values: Floats
    trade: Floats
    shortfall: Shortfall


def least_widening(oracle: Oracle, directions: Floats, settings: Settings) -> Widening | None:
    """Let each row of ``directions`` be added to the assets' values, at a cost of 1 a unit.

    The master's duals are then the best arbitrage on its columns, and a scan finds those in which
    it loses. Returns ``None`` if no widening could be proven least.
    """
    working = WorkingSet(oracle, oracle.start())
    working.add_artificial(directions, np.full(len(directions), -1.0))
    goal = _LeastWidening(working)
    generate([goal], settings)
    if goal.end != "met" or goal.scanned is None:
        return None
    keys, weights = working.measure()
    amounts, real = np.zeros(len(directions)), keys >= 0
    amounts[-1 - keys[~real]] = weights[~real]
    (trade, _), shortfall = goal.scanned
    return Widening(amounts, weights[real] @ oracle.columns(keys[real]), trade, shortfall)


class _LeastWidening(Goal):
    def probe(self) -> Probe | None:
        master = self.working.master
        solved = master.status in ("optimal", "infeasible")
        return (master.portfolio(), NO_CLAIM) if solved else None

    def learn(self, probe: Probe, shortfall: Shortfall) -> Keys:
        loses = falls_short(self.working.oracle.quotes, probe[0], shortfall)
        return shortfall.keys if loses else NO_KEYS

    def is_met(self, loss: float = EXACT_SUM) -> bool:
        if self.working.master.status != "optimal" or self.scanned is None:
            return False
        ((trade, _), shortfall), quotes = self.scanned, self.working.oracle.quotes
        keys, weights = self.working.measure()
        amount, terms = weights[keys < 0].sum(), quotes.notionals(trade).sum()
        is_riskless = not falls_short(quotes, trade, shortfall, loss)
        return is_riskless and ACCEPTED_GAP.allows(amount + quotes.cost(trade), amount, terms)

    def recover(self) -> End | None:
        return "met" if self.is_met(ACCEPTED_GAP.of_terms) else super().recover()
