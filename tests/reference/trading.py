"""The hedger's own programme, with fees, sizes and lots, handed whole to SciPy."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

import qmart
from qmart.market.options import OptionMarket
from tests.reference.every_price import asset_payoffs

_TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
_INFEASIBLE, _UNBOUNDED = 2, 3


@dataclass(frozen=True)
class Desk:
    """Quotes as they are given, and what trading on them costs."""

    bid: np.ndarray
    ask: np.ndarray
    fee: np.ndarray
    bid_size: np.ndarray
    ask_size: np.ndarray

    @classmethod
    def drawn(cls, rng, bid, ask, unit):
        """Sizes of about ``unit``, some of them 0 or unlimited, and sometimes fees."""
        prices = np.where(np.isfinite(ask), np.abs(ask), 0.0)
        fee = rng.choice([0, 0, 0.01]) * rng.random(len(ask)) * prices
        sizes = unit * np.ceil(rng.lognormal(0, rng.choice([0, 1]), (2, len(ask))) * 4) / 4
        sizes[rng.random(sizes.shape) < rng.choice([0, 0.2, 0.7])] = np.inf
        sizes[rng.random(sizes.shape) < rng.choice([0, 0, 0.1])] = 0
        return cls(bid, ask, fee, *sizes)

    def market(self, payoffs):
        return qmart.Market(payoffs, **vars(self))

    def chain(self, strikes, is_call, **inputs):
        return OptionMarket(strikes, is_call, **vars(self), **inputs)

    def with_carry(self, market):
        """Those assets have no fee and no size."""
        count = len(self.bid)
        added = market.bid[count:], market.ask[count:], *np.outer([0, 1, 1], market.ask[count:] * 0)
        added = (*added[:3], added[3] + np.inf, added[4] + np.inf)
        return Desk(*map(np.append, vars(self).values(), added))

    def unlimited(self):
        return replace(self, bid_size=self.bid_size + np.inf, ask_size=self.ask_size + np.inf)

    def cost(self, buy, sell):
        """Of these trades, once they are seen to fit."""
        assert np.all((buy >= 0) & (buy <= self.ask_size) & (sell >= 0) & (sell <= self.bid_size))
        b, s = buy > 0, sell > 0
        return buy[b] @ self.ask[b] - sell[s] @ self.bid[s] + self.fee @ (buy + sell)

    def cost_of(self, portfolio):
        return self.cost(np.maximum(portfolio, 0), np.maximum(-portfolio, 0))

    def primal(self, values, claim_value):
        """The bound that a measure proves, given what it makes of the assets and of the claim."""
        misses = np.append(self.bid - self.fee - values, values - self.ask - self.fee)
        sizes = np.append(self.bid_size, self.ask_size)
        missed = (misses > 0) & (sizes < np.inf)
        return claim_value - misses[missed] @ sizes[missed], misses[sizes == np.inf].max(initial=0)

    def cheapest(self, payoffs, owed, lots=None):
        """The least cost of a portfolio that pays ``owed`` or more in each column."""
        prices = np.append(self.ask + self.fee, self.fee - self.bid)
        most = np.where(np.isfinite(prices), np.append(self.ask_size, self.bid_size), 0.0)
        prices, rows = np.where(most > 0, prices, 0.0), np.vstack([payoffs, -payoffs]).T
        sizes = np.abs(rows).max(axis=1)
        sizes[sizes == 0] = 1.0
        rows, owed = rows / sizes[:, None], owed / sizes
        if lots is None:
            limits = np.column_stack([np.zeros(len(most)), most])
            found = linprog(
                prices, -rows, -owed, bounds=limits, options=_TIGHT | {"presolve": False}
            )
        else:
            steps = np.tile(np.where(lots > 0, lots, 1.0), 2)
            is_whole = np.tile(lots > 0, 2)
            found = milp(
                prices * steps,
                constraints=LinearConstraint(rows * steps, owed),
                integrality=is_whole,
                bounds=Bounds(0, np.where(is_whole, np.floor(most / steps + 1e-9), most)),
                options={"mip_rel_gap": 1e-6, "time_limit": 20},
            )
        if found.status in (_INFEASIBLE, _UNBOUNDED):
            return np.inf if found.status == _INFEASIBLE else -np.inf
        assert found.success, found.message
        return found.fun


def at_every_price(market, payoff=None, marks=()):
    """The assets' payoffs and a piecewise-linear claim's: at and beside each kink, and far out."""
    marks = np.asarray(marks, float)
    beside = np.nextafter(marks, [[0], [np.inf]]).ravel()
    prices = np.unique([0, *market.strikes, *marks, *beside])
    far = prices[-1] * np.array([2.0, 4.0])
    payoff = payoff or np.zeros_like
    payoffs = np.hstack(
        [list(asset_payoffs(market, prices)), list(asset_payoffs(market, np.ones(1), 0.0))]
    )
    return payoffs, np.append(payoff(prices), np.round(np.diff(payoff(far)) / np.diff(far), 9))
