"""Checking answers in the user's units, with no help from the method that found them.

A hedge that covers the claim proves a *dual* bound: the upper bound is at most its cost. A measure
that reprices the quotes proves a *primal* bound: it is at least the claim's value.
"""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from qmart.base._arrays import Floats
from qmart.base._tolerances import CLOSED_GAP, EXACT_SUM, REPRICING, ROUNDED_QUOTES, Gap
from qmart.core._protocols import Keys, Oracle, Shortfall, Target
from qmart.core._quotes import Quotes
from qmart.core._results import Arbitrage, Bound, Cost, End, Progress, Side
from qmart.core._settings import Settings

# A relative shortfall of this many times the absolute one is in a column where nothing pays.
_UNPAYABLE = 1e30


def falls_short(
    quotes: Quotes, portfolio: Floats, shortfall: Shortfall, share: float = EXACT_SUM
) -> bool:
    """Whether it does so by more than this share of its largest position."""
    return not shortfall.relative <= share * quotes.notionals(portfolio).max(initial=0.0)


def cover(
    quotes: Quotes, low: Floats, high: Floats, portfolio: Floats, shortfall: Shortfall
) -> tuple[Floats, float] | None:
    """`Oracle.cover` for assets that pay between ``low`` and ``high``.

    A portfolio that is short by rounding alone comes back as it is, with the rounding in its cost.
    """
    if shortfall.absolute <= 0:
        return portfolio, quotes.cost(portfolio)
    if shortfall.cushion is not None:
        return (hedge := portfolio + shortfall.cushion), quotes.cost(hedge)
    if not falls_short(quotes, portfolio, shortfall):
        # Under a measure that meets the quotes, each asset adds about 1 to a column's size.
        cost, extra = quotes.cost(portfolio), shortfall.relative * len(portfolio)
        matters = extra > CLOSED_GAP.of_terms * abs(cost)
        if matters and (cushion := _cushion(quotes, low, high, portfolio, shortfall)) is not None:
            extra = min(max(quotes.cost(cushion), 0.0), extra)
        return portfolio, cost + extra
    if (cushion := _cushion(quotes, low, high, portfolio, shortfall)) is None:
        return None
    hedge = portfolio + cushion
    return hedge, quotes.cost(hedge)


def _cushion(
    quotes: Quotes, low: Floats, high: Floats, portfolio: Floats, shortfall: Shortfall
) -> Floats | None:
    """The cheaper of two portfolios that make up a shortfall in every column."""
    way = np.where(low >= 0, 1.0, -1.0)  # long what never pays less than 0, else short
    price = np.where(
        quotes.room(portfolio, way), np.where(low >= 0, quotes.ask, -quotes.bid), np.inf
    )
    floor = np.maximum(low, -high)
    options = []
    with np.errstate(over="ignore", invalid="ignore"):
        riskless = np.flatnonzero((floor > 0) & np.isfinite(price))
        if len(riskless):  # an asset that always pays, such as a bond
            best = riskless[np.argmin(price[riskless] / floor[riskless])]
            options.append(np.zeros(len(low)))
            options[-1][best] = way[best] * shortfall.absolute / floor[best]
        counted = quotes.scales > 0
        payable = shortfall.relative < _UNPAYABLE * shortfall.absolute
        if payable and np.all((floor[counted] >= 0) & np.isfinite(price[counted])):
            options.append(way * quotes.scales * shortfall.relative)  # pays each column's size
    usable = [option for option in options if np.isfinite(option).all()]
    return usable[0] if len(usable) == 1 else min(usable, key=quotes.cost, default=None)


def reprices(oracle: Oracle, keys: Keys, weights: Floats, tolerance: float = REPRICING) -> bool:
    """Whether these atoms make a measure that values every asset within its quotes."""
    values, terms = oracle.asset_values(keys, weights)
    return bool(weights.min(initial=0.0) >= 0) and oracle.quotes.are_met(values, terms, tolerance)


def as_trade(kind: Literal["strong", "weak"], quotes: Quotes, portfolio: Floats) -> Arbitrage:
    """A riskless portfolio as users get it, with a largest position of one unit."""
    units = portfolio / np.abs(portfolio).max()
    buy, sell = np.maximum(units, 0.0), np.maximum(-units, 0.0)
    return Arbitrage(kind, buy, sell, max(0.0, -quotes.cost(units)), quotes.names)


def strong_arbitrage(oracle: Oracle, portfolio: Floats, shortfall: Shortfall) -> Arbitrage | None:
    """The trade that ``portfolio`` gives, if it never loses and pays more than rounding today."""
    covered, quotes = oracle.cover(portfolio, shortfall), oracle.quotes
    if covered is None or not covered[1] < -EXACT_SUM * quotes.notionals(covered[0]).sum():
        return None
    return as_trade("strong", quotes, covered[0])


def may_be_rounding(quotes: Quotes, trade: Arbitrage) -> bool:
    """Whether rounded quotes could give this profit. If not, no measure comes that near them."""
    return bool(trade.profit <= ROUNDED_QUOTES * quotes.notionals(trade.portfolio).sum())


def require_uncrossed(oracle: Oracle) -> None:
    """Refuse a bid above its ask, with the trade in the asset where it is furthest above."""
    names, bid, ask, *_ = oracle.quotes
    margins = bid - ask
    if margins[worst := int(margins.argmax())] > 0:
        units = np.zeros(len(margins))
        units[worst] = 1.0
        raise oracle.refusal(Arbitrage("strong", units, units.copy(), float(margins[worst]), names))


class Proof:
    """The best hedge and measure so far for one target, and the bracket that they prove."""

    def __init__(self, oracle: Oracle, target: Target) -> None:
        self.oracle, self.target, self.quotes = oracle, target, oracle.quotes
        self.primal, self.dual, self._terms = -math.inf, math.inf, 0.0
        self.hedge: Floats | None = None
        self.atoms: tuple[Keys, Floats] | None = None
        self.ray: tuple[Keys, Floats] | None = None
        claim, factor = target
        if not factor or all(factor * end <= 0 for end in oracle.ranges[claim]):
            self.hedge, self.dual = np.zeros(len(self.quotes.bid)), 0.0  # holding nothing will do

    def offer_hedge(self, portfolio: Floats, shortfall: Shortfall) -> None:
        """Keep ``portfolio``, topped up by its ``shortfall``, if that is the cheapest hedge yet."""
        covered = self.oracle.cover(portfolio, shortfall)
        if covered is not None and covered[1] < self.dual:
            self.hedge, self.dual = covered

    def offer_measure(self, keys: Keys, weights: Floats) -> None:
        """Keep these atoms if they reprice the quotes, and value the target highest yet."""
        value, terms = self._target_value(keys, weights)
        is_better = value > self.primal and self._is_admitted(weights)
        if is_better and self.quotes.are_met(*self._asset_values(keys, weights)):
            self.primal, self._terms, self.atoms = value, terms, (keys, weights)

    def offer_ray(self, keys: Keys, weights: Floats) -> None:
        """Take the bound to be infinite, if these atoms raise a known measure's value for free."""
        value, terms = self._target_value(keys, weights)
        raises = self.atoms is not None and value > EXACT_SUM * terms and self._is_admitted(weights)
        if raises and self.quotes.allow_any_multiple(*self._asset_values(keys, weights)):
            self.primal = self.dual = math.inf
            self.hedge, self.ray = None, (keys, weights)

    def offer_free_column(self, keys: Keys) -> bool:
        """Whether the bound is infinite, as it is if the target pays where nothing bought can.

        A master can miss such a column beside one in which an asset pays next to nothing.
        """
        is_paid = self.quotes.can_be_bought(self.oracle.columns(keys))
        free = keys[~is_paid & (self.oracle.costs(self.target, keys) > 0)]
        if len(free):
            self.offer_ray(free[:1], np.ones(1))
        return self.ray is not None

    def meets(self, gap: Gap) -> bool:
        """Whether the primal and the dual bound are that near."""
        if self.hedge is None or self.atoms is None:
            return self.ray is not None
        return gap.allows(self.dual - self.primal, self.primal, self.terms)

    @property
    def terms(self) -> float:
        """The size of all that is added up in the two bounds."""
        held = 0.0 if self.hedge is None else float(self.quotes.notionals(self.hedge).sum())
        return self._terms + held

    def settles(self, gap: Gap, settings: Settings, default_rtol: float = 0.0) -> bool:
        """Whether they are that near, or as near as the user asked."""
        return self.meets(gap) or (
            self.primal <= self.dual and settings.satisfied_by(*self.bracket, default_rtol)
        )

    @property
    def side(self) -> Side:
        """The end of the claim's interval that the target stands for."""
        return "upper" if self.target.factor > 0 else "lower"

    @property
    def bracket(self) -> tuple[float, float]:
        """The proven interval for the bound, in the claim's own sign."""
        low, high = sorted(self.target.factor * end + 0.0 for end in (self.primal, self.dual))
        return low, high

    def report(self, iterations: int, settings: Settings) -> None:
        """Tell whoever is watching."""
        if settings.report is not None:
            settings.report(Progress(self.side, self.bracket, iterations, settings.seconds))

    def bound(self, end: End, cost: Cost) -> Bound:
        """The result. Its price is the hedge's, since that is the one that can be traded."""
        sign, stopped = self.target.factor, None if self.ray or end == "met" else end
        price = sign * (math.inf if self.hedge is None else self.quotes.cost(self.hedge)) + 0.0
        low, high = self.bracket
        return Bound(
            side=self.side,
            price=price,
            bracket=(min(low, price), max(high, price)),
            hedge=None if self.hedge is None else sign * self.hedge + 0.0,
            measure=None if self.atoms is None else self.oracle.measure(*self.atoms),
            status="unbounded" if self.ray else "limit" if stopped else "optimal",
            cost=cost,
            names=self.quotes.names,
            stopped=stopped,
        )

    def _target_value(self, keys: Keys, weights: Floats) -> tuple[float, float]:
        terms = (weights * self.oracle.costs(self.target, keys)).tolist()
        return math.fsum(terms), sum(map(abs, terms))

    def _asset_values(self, keys: Keys, weights: Floats) -> tuple[Floats, Floats]:
        return self.oracle.asset_values(keys, weights)

    def _is_admitted(self, weights: Floats) -> bool:
        return bool(weights.min(initial=0.0) >= 0)
