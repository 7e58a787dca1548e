"""Stripes and Newton's method save work, and can never change a price."""

import numpy as np
import pytest

import qmart
from qmart.lp import _warm_start as warm_start
from qmart.lp import _working_set as working_set
from qmart.market._claims import Claims
from tests.reference.checks import check_arbitrage, check_bound, check_bounds, hedge_value
from tests.reference.markets import SMALL_FAMILIES, draw


def basket(stocks, strikes, scenarios, spread=0.0):
    model = qmart.models.basket(stocks, strikes, scenarios)
    market = qmart.Market(model.payoffs, bid=model.bid * (1 - spread), ask=model.ask * (1 + spread))
    return market, np.maximum(market.payoffs[1 : 1 + stocks].mean(axis=0) - 100, 0)


@pytest.fixture(scope="module")
def large():
    market, claim = basket(32, 7, 8000)
    return market, claim, qmart.price_bounds(market, claim, threads=1)


def without_warm_start(monkeypatch, market, claim):
    with monkeypatch.context() as patch:
        patch.setattr(Claims, "partial_pricing", lambda _: None)
        return qmart.price_bounds(market, claim)


@pytest.mark.parametrize("spread", [0.0, 1e-4])
def test_newton_saves_most_pivots_of_a_large_master(monkeypatch, spread):
    market, claim = basket(32, 7, 8000, spread)
    cold = without_warm_start(monkeypatch, market, claim)
    for bound, plain in zip(qmart.price_bounds(market, claim), cold, strict=True):
        check_bound(market, claim, bound, plain.price)
        assert bound.cost.fallback is None
        assert bound.cost.iterations < plain.cost.iterations / 2


def test_threads_and_pauses_change_no_step(large, monkeypatch):
    market, claim, alone = large
    monkeypatch.setattr(warm_start, "SLICE", 0.0)
    monkeypatch.setattr(working_set, "SLICE", 0.0)
    for ours, theirs in zip(qmart.price_bounds(market, claim, threads=3), alone, strict=True):
        np.testing.assert_array_equal(ours.hedge, theirs.hedge)


def test_a_large_market_is_refused_for_its_arbitrage(large):
    market, claim, _ = large
    prices = market.ask.copy()
    prices[-1] = prices[-2] + 1  # a call above that at the strike below
    wrong = qmart.Market(market.payoffs, prices)
    with pytest.raises(qmart.ArbitrageError) as refusal:
        qmart.price_bounds(wrong, claim)
    check_arbitrage(wrong, refusal.value.arbitrage, "strong")


@pytest.mark.parametrize("stages", [0, 1, 5, 12])
def test_time_may_run_out_at_any_stage(large, monkeypatch, stages):
    market, claim, exact = large
    left = [stages]

    class Counted(warm_start.newton.Newton):
        def stiffen(self, *stage):
            left[0] -= 0.5
            super().stiffen(*stage)

    monkeypatch.setattr(warm_start.newton, "Newton", Counted)
    monkeypatch.setattr(warm_start.Settings, "seconds_left", property(lambda _: max(left[0], 0)))
    for bound, truth in zip(qmart.price_bounds(market, claim, time_limit=9), exact, strict=True):
        assert bound.status == "limit"
        assert bound.bracket[0] <= truth.price <= bound.bracket[1]
        assert (bound.measure is not None) == (stages > 0)
        assert hedge_value(market, claim, bound.side, bound.hedge) == pytest.approx(bound.price)


@pytest.mark.parametrize("family", SMALL_FAMILIES)
@pytest.mark.parametrize("seed", range(4))
def test_newton_on_markets_that_it_was_not_made_for(monkeypatch, family, seed):
    monkeypatch.setattr(warm_start, "_MANY_ASSETS", 1)
    monkeypatch.setattr(warm_start, "_LEAST_COLUMNS", 1e-9)
    monkeypatch.setattr(warm_start.WarmStart, "_do_many_quotes_bind", lambda *_: True)
    case = draw(family, seed)
    check_bounds(case, qmart.price_bounds(case.market(), case.claim))


def count_full_scans(monkeypatch):
    scans, scan = [], Claims.scan

    def counted(self, probes, *stripe):
        scans.append(not stripe)
        return scan(self, probes, *stripe)

    monkeypatch.setattr(Claims, "scan", counted)
    return scans


def test_stripes_save_full_scans(monkeypatch):
    market, claim = basket(8, 3, 100_000)
    scans = count_full_scans(monkeypatch)
    cold = without_warm_start(monkeypatch, market, claim)
    before = sum(scans)
    scans.clear()
    bounds = qmart.price_bounds(market, claim)
    assert sum(scans) < before
    for bound, plain in zip(bounds, cold, strict=True):
        check_bound(market, claim, bound, plain.price)


def test_stripes_are_counted(monkeypatch):
    market, claim = basket(32, 7, 16_000)  # so few that each stripe is half of them
    scans = count_full_scans(monkeypatch)
    passes = qmart.price_bounds(market, claim).upper.cost.passes
    assert passes == pytest.approx(scans.count(True) + scans.count(False) / 2, abs=0.5)
    assert scans.count(False) > 2


def test_one_scenario_outside_every_stripe_decides_the_bound():
    payoffs = np.array([np.ones(400_000), np.random.default_rng(0).uniform(50, 150, 400_000)])
    claim, rare = np.zeros(400_000), 3 * 1024 + 7
    payoffs[1, rare], claim[rare] = 100, 5
    upper = qmart.price_bound(qmart.Market(payoffs, [1, 100]), claim)
    assert upper.price == pytest.approx(5)


def test_claims_that_share_masters_keep_their_order_and_their_own_counts():
    market, _ = basket(2, 3, 300)
    strikes = np.random.default_rng(0).uniform(70, 130, 70)
    claims = [np.maximum(market.payoffs[1:3].mean(axis=0) - strike, 0) for strike in strikes]
    for claim, bounds in zip(claims, qmart.price_bounds(market, claims), strict=True):
        for bound, alone in zip(bounds, qmart.price_bounds(market, claim), strict=True):
            check_bound(market, claim, bound, alone.price)
            assert bound.side == alone.side
            assert bound.cost.iterations <= 3 * alone.cost.iterations
