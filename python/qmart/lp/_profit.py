"""The most that an arbitrage can make, when only so much trades at each quote."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qmart.base._arrays import Floats
from qmart.base._tolerances import EXACT_SUM
from qmart.core._errors import SolverError
from qmart.core._measure import Measure
from qmart.core._protocols import Keys, Oracle, Probe, Shortfall, Target
from qmart.core._quotes import Limits, Quotes
from qmart.core._results import Arbitrage
from qmart.core._settings import Settings
from qmart.lp._arbitrage import feasible_set
from qmart.lp._bounds import BoundGoal
from qmart.lp._generate import generate
from qmart.lp._sizes import Sized
from qmart.lp._working_set import WorkingSet

_NOTHING = Target(0, 1.0)


def most_profitable(oracle: Oracle, settings: Settings) -> Arbitrage:
    """The cheapest hedge of the oracle's one claim, which pays nothing, and so the best trade.

    The quotes that have no size must allow no arbitrage by themselves.
    """
    quotes = oracle.quotes
    assert quotes.limits is not None
    sized = Sized(rest := _Rest(oracle, quotes.limits))
    working = WorkingSet(sized, np.append(sized.start(), sized.limit_keys))
    feasible_set(sized, settings, start=working)[0].aim(_NOTHING)
    generate([goal := BoundGoal(working, settings)], settings)
    if goal.end != "met" or goal.proof.hedge is None:
        raise SolverError("the most that the arbitrage can make could not be proven")
    net = quotes.limits.clipped(rest.whole(goal.proof.hedge))
    buy, sell = np.maximum(net, 0.0), np.maximum(-net, 0.0)
    both = np.minimum(quotes.limits.most - buy, -quotes.limits.least - sell)
    both[quotes.bid <= quotes.ask] = 0.0
    buy, sell = buy + both, sell + both
    profit = -quotes.cost(buy) - quotes.cost(-sell)
    return Arbitrage("strong", buy, sell, profit, quotes.names, capped=True)


class _Rest(Oracle):
    """What is left to trade once each crossed quote has been taken in full, on both sides.

    To hold more of such an asset is then to sell less at its bid, so its quotes change places.
    """

    def __init__(self, oracle: Oracle, limits: Limits) -> None:
        self._oracle, (names, bid, ask, scales, _) = oracle, oracle.quotes
        is_crossed, (least, most) = bid > ask, limits
        # Where one side has no size, the other is taken in full whatever else is done.
        taken = np.where(np.isinf(limits), 0.0, limits).sum(axis=0)
        self._held: Floats = np.where(is_crossed, taken, 0.0)
        low = np.where(is_crossed & (least > -np.inf), ask, bid)
        high = np.where(is_crossed & (most < np.inf), bid, ask)
        self._quotes = Quotes(
            names, low, high, scales, Limits(least - self._held, most - self._held)
        )

    @property
    def quotes(self) -> Quotes:
        return self._quotes

    @property
    def ranges(self) -> Sequence[tuple[float, float]]:
        return [(-np.inf, np.inf)]

    def whole(self, portfolio: Floats) -> Floats:
        """With the positions that those first trades leave."""
        whole = portfolio + self._held
        return np.where(np.abs(whole) <= EXACT_SUM * np.abs(self._held), 0.0, whole)

    def start(self) -> Keys:
        return self._oracle.start()

    def columns(self, keys: Keys) -> Floats:
        return self._oracle.columns(keys)

    def costs(self, target: Target, keys: Keys) -> Floats:
        return -target.factor * (self.columns(keys) @ self._held)

    def scan(self, probes: Sequence[Probe]) -> list[Shortfall]:
        return self._oracle.scan([(self.whole(x) if aim.factor else x, aim) for x, aim in probes])

    def cover(self, portfolio: Floats, shortfall: Shortfall) -> tuple[Floats, float] | None:
        whole = self.whole(portfolio)
        if (covered := self._oracle.cover(whole, shortfall)) is None:
            return None
        hedge, cost = covered
        portfolio = portfolio + (hedge - whole)
        return portfolio, self._quotes.cost(portfolio) + (cost - self._oracle.quotes.cost(hedge))

    def measure(self, keys: Keys, weights: Floats) -> Measure:
        return self._oracle.measure(keys, weights)
