import pickle
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import qmart
from qmart._native import simplex
from qmart.lp._working_set import WorkingSet
from qmart.market.options import OptionMarket
from tests.reference.checks import check_bounds
from tests.reference.markets import SMALL_FAMILIES, draw, generic, overpriced


def without(case, rows):
    bid, ask = case.bid.copy(), case.ask.copy()
    bid[rows], ask[rows] = -np.inf, np.inf
    return replace(case, bid=bid, ask=ask)


def check_steps(case, order):
    steps = qmart.complete_market(case.market(), case.claim, order)
    assert len(steps) == len(order) + 1
    for n, bounds in enumerate(steps):
        check_bounds(without(case, order[n:]), bounds)
        assert not any(b.hedge is not None and b.hedge[order[n:]].any() for b in bounds)
    return steps


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("family", SMALL_FAMILIES)
def test_every_step_is_proven_and_matches_scipy(family, seed):
    case = draw(family, seed)
    check_steps(case, np.random.default_rng(seed).permutation(len(case.ask))[:6])


def test_it_can_start_with_nothing_listed():
    case = draw(generic, 0)
    first, *_ = check_steps(case, np.arange(len(case.ask)))
    assert (first.lower.price, first.upper.price) == (0, np.inf)


def test_it_goes_on_after_highs_takes_over(monkeypatch):
    aimed_at, stalls = WorkingSet.aimed_at, iter([True, True])

    def stalling(self, target):
        working = aimed_at(self, target)
        if next(stalls, False):
            working.fall_back()
        return working

    monkeypatch.setattr(WorkingSet, "aimed_at", stalling)
    steps = check_steps(draw(generic, 0), np.arange(2))
    assert [step.upper.cost.fallback for step in steps] == ["highs", None, None]


@pytest.fixture(scope="module")
def basket():
    market = qmart.models.basket(stocks=4, strikes=4, scenarios=20_000)
    claim = np.maximum(market.payoffs[1:5].mean(axis=0) - 100, 0)
    return market, claim, qmart.complete_market(market, claim, market.names[5:])


def test_intervals_nest(basket):
    for wide, narrow in pairwise(basket[2]):
        assert wide.lower.price <= narrow.lower.price <= narrow.upper.price <= wide.upper.price


def test_a_warm_start_saves_pivots_and_passes(basket):
    market, claim, warm = basket
    cold = [
        qmart.price_bounds(qmart.Market(market.payoffs[:n], market.ask[:n]), claim)
        for n in range(5, market.shape[0] + 1)
    ]
    prices = [[b.price for step in steps for b in step] for steps in (warm, cold)]
    assert prices[0] == pytest.approx(prices[1], rel=1e-9)
    pivots = [sum(b.cost.iterations for step in steps for b in step) for steps in (warm, cold)]
    passes = [sum(step.upper.cost.passes for step in steps) for steps in (warm, cold)]
    assert pivots[0] < pivots[1] / 2
    assert passes[0] < passes[1]


def test_a_quote_that_the_measures_already_meet_is_free():
    stock = np.linspace(50, 150, 41)
    payoffs = [np.ones(41), stock, np.maximum(stock - 120, 0)]
    market = qmart.Market(payoffs, bid=[1, 100, 0], ask=[1, 100, 20])
    before, after = qmart.complete_market(market, np.maximum(stock - 100, 0), [2])
    assert [b.price for b in after] == [b.price for b in before] == pytest.approx([0, 25])
    assert [(b.cost.iterations, b.cost.passes) for b in after] == [(0, 0), (0, 0)]


def test_a_chain_keeps_the_claims_kinks():
    strikes, calls = np.array([0, 90, 100, 110]), np.ones(4, bool)
    bid, ask = np.array([100, 12, 5, 1.5]), np.array([100, 12.5, 5.5, 2])
    claim = "max(S - 97, 0)"
    steps = qmart.complete_market(OptionMarket(strikes, calls, bid, ask, top=400), claim, [1, 2, 3])
    for n, step in enumerate(pickle.loads(pickle.dumps(steps)), start=1):
        listed = OptionMarket(strikes[:n], calls[:n], bid[:n], ask[:n], top=400)
        for found, alone in zip(step, qmart.price_bounds(listed, claim), strict=True):
            assert found.price == pytest.approx(alone.price)
            assert found.warnings == alone.warnings
            assert 97 in found.refined_market.underlyings["S"]


def test_a_claim_that_outgrows_every_hedge_is_bounded_once_a_call_is_listed():
    market = OptionMarket([100, 100], [False, True], [5, 5], [6, 6], rate=0, years=1)
    before, after = qmart.complete_market(market, "sqrt(S)", ["call 100"])
    assert before.upper.status == "unbounded"
    assert "a call with an ask" in before.upper.warnings[0]
    assert after.upper.price == pytest.approx(qmart.price_bound(market, "sqrt(S)").price)


def test_an_arbitrage_is_named():
    case = overpriced(np.random.default_rng(0), draw(generic, 0))
    with pytest.raises(qmart.ArbitrageError) as raised:
        qmart.complete_market(case.market(), case.claim, [len(case.ask) - 1])
    assert raised.value.portfolio[-1] < 0


@pytest.mark.parametrize(
    ("claim", "assets", "message"),
    [
        ("S", "stock", "must be a list"),
        ("S", ["swap"], r"assets\[0\] is 'swap', which the market lacks"),
        ("S", [0, 2], r"assets\[1\] is 2; .* from 0 to 1"),
        ("S", [True], "must be a name"),
        ("S", ["stock", 1], r"assets\[1\] lists 'stock' again"),
        (["S", "S"], [1], "one claim"),
    ],
)
def test_bad_input(claim, assets, message):
    with pytest.raises(ValueError, match=message):
        qmart.complete_market(qmart.models.black_scholes(), claim, assets)


@pytest.mark.parametrize("asset", [-1, 0, 1, 2], ids=["negative", "quoted", "unscaled", "past"])
def test_the_master_refuses_a_quote_that_it_cannot_take(asset):
    master = simplex.Simplex(np.array([1, -np.inf]), np.array([1, np.inf]), np.array([1.0, 0.0]))
    with pytest.raises(ValueError, match="no quote"):
        master.quote(asset, 1.0, 1.0)
