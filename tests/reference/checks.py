"""Checks of hedges, measures and arbitrages, from their definitions."""

import numpy as np
import pytest

from tests.reference.highs import SIGN, reference_price

RTOL = 1e-7
# Rounding allowed in a proof, as a share of the largest payoff of the claim or asset concerned.
ROUNDING = 1e-9


def trading_cost(market, buy, sell):
    """Cash paid to buy at the asks and sell at the bids; infinite on a side with no quote."""
    bought, sold = buy > 0, sell > 0
    return buy[bought] @ market.ask[bought] - sell[sold] @ market.bid[sold]


def hedge_value(market, claim, side, hedge, slack=0.0):
    """The bound that ``hedge`` proves, once it is seen to cover the claim in every scenario."""
    assert hedge.shape == market.ask.shape
    held = SIGN[side] * hedge
    shortfall = SIGN[side] * claim - held @ market.payoffs
    assert shortfall.max() <= ROUNDING * np.abs(claim).max() + slack
    return SIGN[side] * trading_cost(market, np.maximum(held, 0), np.maximum(-held, 0))


def measure_value(market, claim, measure):
    """The claim's value under ``measure``, once it is seen to reprice every quote."""
    weights = np.asarray(measure)
    assert weights.shape == claim.shape
    assert weights.min() >= 0
    values = market.payoffs @ weights
    allowed = ROUNDING * np.abs(market.payoffs).max(axis=1)
    assert np.all(values >= market.bid - allowed)
    assert np.all(values <= market.ask + allowed)
    return claim @ weights


def check_bound(market, claim, bound, expected=None, slack=0.0):
    """``bound`` is exact: its hedge and measure both attain it, as does ``expected`` if given.

    ``slack`` is further rounding to allow, in cash.
    """
    if expected is not None and np.isinf(expected):
        assert (bound.status, bound.price) == ("unbounded", expected)
        assert bound.hedge is None
        return
    assert bound.status == "optimal"
    target = bound.price if expected is None else expected
    exact = pytest.approx(target, rel=RTOL, abs=ROUNDING * np.abs(claim).max() + slack)
    assert bound.price == exact
    assert hedge_value(market, claim, bound.side, bound.hedge, slack) == exact
    assert measure_value(market, claim, bound.measure) == exact
    low, high = bound.bracket
    assert low <= bound.price <= high
    assert low == exact
    assert high == exact


def check_bracket(market, claim, bound, expected):
    """The hedge and the measure prove the two ends, and ``expected`` lies between them."""
    low, high = bound.bracket
    slack = RTOL * np.abs(claim).max()
    assert low - slack <= expected <= high + slack
    inner, outer = (low, high) if bound.side == "upper" else (high, low)
    hedged = hedge_value(market, claim, bound.side, bound.hedge)
    assert (hedged, bound.price) == pytest.approx((outer, outer), abs=slack)
    assert measure_value(market, claim, bound.measure) == pytest.approx(inner, abs=slack)


def check_bounds(case, bounds):
    """Both ends are proven, and agree with SciPy on the unscaled market."""
    market = case.market()
    for side, bound in zip(("lower", "upper"), bounds, strict=True):
        assert bound.side == side
        check_bound(market, case.claim, bound, reference_price(case, side))


def check_arbitrage(market, arbitrage, kind):
    """The trade never loses, and pays today (strong) or is free and may pay later (weak)."""
    assert arbitrage.kind == kind
    buy, sell = arbitrage.buy, arbitrage.sell
    assert min(buy.min(), sell.min()) >= 0
    np.testing.assert_array_equal(arbitrage.portfolio, buy - sell)
    rounding = ROUNDING * (buy + sell) @ np.abs(market.payoffs).max(axis=1)
    payoff = arbitrage.portfolio @ market.payoffs
    profit = -trading_cost(market, buy, sell)
    assert payoff.min() >= -rounding
    assert profit >= -rounding
    assert arbitrage.profit == pytest.approx(profit, rel=RTOL, abs=rounding)
    assert (profit if kind == "strong" else payoff.max()) > 100 * rounding
