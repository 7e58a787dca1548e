"""Checking answers in the user's units, with no help from the method that found them.

A lower bound is minus the upper bound of the opposite claim, so all is said of upper bounds. A
hedge that covers the claim proves that the bound is at most its cost, and a measure that reprices
the quotes proves that it is at least the claim's value.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.core._results import Arbitrage, Bound, Cost, Side, Status
from qmart.market._claims import Claims, Target
from qmart.market._market import Market
from qmart.scenarios._source import Shortfall

# A sum is taken to be exact when it is out by at most this share of the size of its terms.
ROUNDING = 1e-12
# A measure may miss a quote by this share of the quote's size.
REPRICING = 1e-8
# Quotes that some measure meets to this share of their size are rounded prices, and no arbitrage.
ROUNDED_QUOTES = 1e-9
# A relative shortfall of this many times the absolute one is in a scenario where nothing pays.
_UNPAYABLE = 1e30


def trading_cost(market: Market, portfolio: Floats) -> float:
    """Cash paid to buy the long positions at their asks and sell the short ones at their bids."""
    held = np.flatnonzero(portfolio)
    units = portfolio[held]
    return math.fsum(units * np.where(units > 0, market._ask[held], market._bid[held]))


def position_sizes(market: Market, portfolio: Floats) -> Floats:
    """About what each position is worth, long or short."""
    held = np.flatnonzero(portfolio)
    with np.errstate(divide="ignore"):
        return np.abs(portfolio[held]) / market._scales[held]


def cover(market: Market, portfolio: Floats, shortfall: Shortfall) -> tuple[Floats, float] | None:
    """A hedge that never falls short, and a cost that it stays under; ``None`` if none is known.

    A portfolio that is short by rounding alone comes back as it is, with the rounding in its cost.
    """
    cost = trading_cost(market, portfolio)
    if shortfall.absolute <= 0:
        return portfolio, cost
    cushion = _cushion(market, shortfall)
    extra = math.inf if cushion is None else trading_cost(market, cushion)
    if shortfall.relative <= ROUNDING * position_sizes(market, portfolio).max(initial=0.0):
        # Under a measure that meets the quotes, each asset adds about 1 to a scenario's size.
        return portfolio, cost + min(max(extra, 0.0), shortfall.relative * len(portfolio))
    if cushion is None:
        return None
    hedge = portfolio + cushion
    return hedge, trading_cost(market, hedge)


def _cushion(market: Market, shortfall: Shortfall) -> Floats | None:
    """The cheaper of two portfolios that make up a shortfall in every scenario."""
    low, high = market._source.summary.low, market._source.summary.high
    way = np.where(low >= 0, 1.0, -1.0)  # long what never pays less than 0, else short
    price = np.where(low >= 0, market._ask, -market._bid)
    floor = np.maximum(low, -high)
    options = []
    with np.errstate(over="ignore"):
        riskless = np.flatnonzero((floor > 0) & np.isfinite(price))
        if len(riskless):  # an asset that always pays, such as a bond
            best = riskless[np.argmin(price[riskless] / floor[riskless])]
            options.append(np.zeros(len(low)))
            options[-1][best] = way[best] * shortfall.absolute / floor[best]
        counted = market._scales > 0
        payable = shortfall.relative < _UNPAYABLE * shortfall.absolute
        if payable and np.all((floor[counted] >= 0) & np.isfinite(price[counted])):
            options.append(way * market._scales * shortfall.relative)  # pays each scenario's size
    usable = [option for option in options if np.isfinite(option).all()]
    return min(usable, key=lambda option: trading_cost(market, option), default=None)


def _values_and_sizes(claims: Claims, scenarios: Indices, weights: Floats) -> tuple[Floats, Floats]:
    columns = claims.columns(scenarios)
    return weights @ columns, weights @ np.abs(columns)


def reprices(
    claims: Claims, scenarios: Indices, weights: Floats, tolerance: float = REPRICING
) -> bool:
    """Whether these atoms make a measure that values every asset within its quotes."""
    market = claims.market
    values, sizes = _values_and_sizes(claims, scenarios, weights)
    miss = np.maximum(market._bid - values, values - market._ask) - tolerance * sizes
    return bool(np.all(weights >= 0) and np.all(np.maximum(miss, 0) * market._scales <= tolerance))


def is_free_gain(claims: Claims, target: Target, scenarios: Indices, weights: Floats) -> bool:
    """Whether any multiple of these atoms can join a measure, and raises the target's value."""
    market = claims.market
    values, sizes = _values_and_sizes(claims, scenarios, weights)
    slack = REPRICING * sizes
    blocked = (values > slack) & np.isfinite(market._ask)
    blocked |= (values < -slack) & np.isfinite(market._bid)
    costs = claims.costs(target, scenarios)
    gains = weights @ costs > ROUNDING * (weights @ np.abs(costs))
    return bool(gains and np.all(weights >= 0) and not blocked.any())


def strong_arbitrage(market: Market, portfolio: Floats, shortfall: Shortfall) -> Arbitrage | None:
    """The trade that ``portfolio`` gives, if it never loses and pays more than rounding today."""
    covered = cover(market, portfolio, shortfall)
    if covered is None or not covered[1] < -ROUNDING * position_sizes(market, covered[0]).sum():
        return None
    hedge = covered[0] / np.abs(covered[0]).max()
    buy, sell = np.maximum(hedge, 0.0), np.maximum(-hedge, 0.0)
    return Arbitrage("strong", buy, sell, -trading_cost(market, hedge), market.names)


def may_be_rounding(market: Market, trade: Arbitrage) -> bool:
    """Whether rounded quotes could give this profit. If not, no measure comes that near them."""
    return bool(trade.profit <= ROUNDED_QUOTES * position_sizes(market, trade.portfolio).sum())


def crossed_quote(market: Market) -> Arbitrage | None:
    """Buying and selling the asset whose bid is furthest above its ask, if there is one."""
    margins = market._bid - market._ask
    worst = int(margins.argmax())
    if margins[worst] <= 0:
        return None
    units = np.zeros(len(margins))
    units[worst] = 1.0
    return Arbitrage("strong", units, units.copy(), float(margins[worst]), market.names)


@dataclass
class Proof:
    """The best hedge and measure so far for one target, and the bracket that they prove."""

    claims: Claims
    target: Target
    inner: float = -math.inf
    outer: float = math.inf
    hedge: Floats | None = None
    atoms: tuple[Indices, Floats] | None = None
    _gross_value: float = 0.0

    def offer_hedge(self, portfolio: Floats, shortfall: Shortfall) -> None:
        """Keep ``portfolio``, topped up by its ``shortfall``, if that is the cheapest hedge yet."""
        covered = cover(self.claims.market, portfolio, shortfall)
        if covered is not None and covered[1] < self.outer:
            self.hedge, self.outer = covered

    def offer_measure(self, scenarios: Indices, weights: Floats) -> None:
        """Keep these atoms if they reprice the quotes, and value the target highest yet."""
        terms = weights * self.claims.costs(self.target, scenarios)
        value = math.fsum(terms)
        if value > self.inner and reprices(self.claims, scenarios, weights):
            self.inner, self.atoms = value, (scenarios, weights)
            self._gross_value = float(np.abs(terms).sum())

    def offer_ray(self, scenarios: Indices, weights: Floats) -> None:
        """Take the bound to be infinite, if these atoms raise a known measure's value for free."""
        if self.atoms is not None and is_free_gain(self.claims, self.target, scenarios, weights):
            self.inner = self.outer = math.inf
            self.hedge = None

    def offer_free_scenario(self, scenarios: Indices) -> bool:
        """Whether the bound is infinite, as it is if the target pays where nothing bought can.

        A master can miss such a scenario beside one in which an asset pays next to nothing.
        """
        market, columns = self.claims.market, self.claims.columns(scenarios)
        paid = (columns > 0) & np.isfinite(market._ask) | (columns < 0) & np.isfinite(market._bid)
        free = scenarios[~paid.any(axis=1) & (self.claims.costs(self.target, scenarios) > 0)]
        if len(free):
            self.offer_ray(free[:1], np.ones(1))
        return self.inner == math.inf

    def meets(self, rtol: float, rounding: float) -> bool:
        """Whether the ends agree to ``rtol`` of the bound plus ``rounding`` of the sums' terms."""
        if self.hedge is None or self.atoms is None:
            return self.inner == math.inf
        gross = self._gross_value + position_sizes(self.claims.market, self.hedge).sum()
        return bool(abs(self.outer - self.inner) <= rtol * abs(self.inner) + rounding * gross)

    @property
    def side(self) -> Side:
        """The end of the claim's interval that the target stands for."""
        return "upper" if self.target.factor > 0 else "lower"

    @property
    def bracket(self) -> tuple[float, float]:
        """The proven interval for the bound, in the claim's own sign."""
        low, high = sorted(self.target.factor * end + 0.0 for end in (self.inner, self.outer))
        return low, high

    def bound(self, status: Status, cost: Cost) -> Bound:
        """The result. Its price is the hedge's, since that is the one that can be traded."""
        market, sign = self.claims.market, self.target.factor
        price = sign * (math.inf if self.hedge is None else trading_cost(market, self.hedge)) + 0.0
        low, high = self.bracket
        return Bound(
            side=self.side,
            price=price,
            bracket=(min(low, price), max(high, price)),
            hedge=None if self.hedge is None else sign * self.hedge + 0.0,
            measure=None if self.atoms is None else self.claims.measure(*self.atoms),
            status="unbounded" if self.inner == math.inf else status,
            cost=cost,
            names=market.names,
        )
