"""What the exact solver promises beyond the right value."""

import pickle

import numpy as np
import pytest

import qmart
from qmart.core._proof import Proof
from qmart.core._protocols import Target
from qmart.lp import _working_set as working_set
from qmart.market._binding import bind
from tests.reference.checks import check_bound, check_bounds, hedge_value
from tests.reference.markets import SMALL_FAMILIES, draw, generic


@pytest.fixture(scope="module")
def basket():
    market = qmart.models.basket(4, 3, 60_000)
    claim = np.maximum(market.payoffs[1:5].mean(axis=0) - 100, 0)
    return market, claim, qmart.price_bounds(market, claim, threads=1)


@pytest.mark.parametrize("family", SMALL_FAMILIES)
def test_each_width_solves_without_help(instruction_set, family):
    case = draw(family, 100)
    bounds = qmart.price_bounds(case.market(), case.claim)
    check_bounds(case, bounds)
    assert [bound.cost.fallback for bound in bounds] == [None, None]


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_and_pauses_change_nothing(basket, threads, monkeypatch):
    market, claim, alone = basket
    monkeypatch.setattr(working_set, "SLICE", 0.0)
    for ours, theirs in zip(qmart.price_bounds(market, claim, threads=threads), alone, strict=True):
        check_bound(market, claim, ours)
        assert ours.bracket == theirs.bracket
        np.testing.assert_array_equal(ours.hedge, theirs.hedge)


def test_a_stalled_master_hands_over_to_highs(monkeypatch):
    class Stalling(working_set.simplex.Simplex):
        status = "stalled"

    monkeypatch.setattr(working_set.simplex, "Simplex", Stalling)
    case = draw(generic, 0)
    bounds = qmart.price_bounds(case.market(), case.claim)
    check_bounds(case, bounds)
    assert bounds.upper.cost.fallback == "highs"


def test_out_of_time_the_bracket_and_hedge_still_hold(basket):
    market, claim, exact = basket
    for bound, truth in zip(qmart.price_bounds(market, claim, time_limit=0), exact, strict=True):
        assert bound.status == "limit"
        assert bound.bracket[0] <= truth.price <= bound.bracket[1]
        assert hedge_value(market, claim, bound.side, bound.hedge) == pytest.approx(bound.price)


def test_a_tolerance_saves_passes(basket):
    market, claim, exact = basket
    bound = qmart.price_bound(market, claim, "lower", atol=8.0)
    low, high = bound.bracket
    assert low <= exact.lower.price <= high <= low + 8
    assert bound.cost.passes < exact.lower.cost.passes
    assert hedge_value(market, claim, "lower", bound.hedge) == pytest.approx(bound.price)


def test_progress_reports_nested_brackets(basket, capsys):
    market, claim, exact = basket
    seen = []
    qmart.price_bound(market, claim, "lower", progress=seen.append)
    lows, highs = np.array([state.bracket for state in seen]).T
    assert len(seen) > 1
    assert np.all(np.diff(lows) >= -1e-9)
    assert np.all(np.diff(highs) <= 1e-9)
    assert highs[-1] == pytest.approx(exact.lower.price)
    assert capsys.readouterr() == ("", "")
    qmart.price_bound(market, claim, "lower", progress=True)
    assert "lower bound in" in capsys.readouterr().err


def test_the_check_refuses_a_wrong_answer():
    market = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100])
    claims, target = bind(market, [0, 0, 20]), Target(0, 1.0)
    proof = Proof(claims, target)
    proof.offer_measure(np.array([0, 2]), np.array([0.4, 0.6]))  # misprices the stock
    assert proof.atoms is None
    short = np.array([-41.0, 0.5])  # costs 9, and falls short by 1
    proof.offer_hedge(short, *claims.scan([(short, target)], 1))
    assert proof.dual == pytest.approx(10)
    assert np.all(proof.hedge @ market.payoffs >= [0, 0, 20])


@pytest.mark.parametrize("unit", [1e-12, 1e-6, 1e9])
def test_the_unit_of_todays_money_is_free(unit):
    case = draw(generic, 3)
    scaled = qmart.price_bounds(qmart.Market(case.payoffs, case.ask * unit), case.claim)
    for bound, plain in zip(scaled, qmart.price_bounds(case.market(), case.claim), strict=True):
        assert bound.price == pytest.approx(plain.price * unit, rel=1e-9, abs=0)


def test_a_grid_over_twenty_orders_of_magnitude():
    spots = np.geomspace(1e-6, 1e14, 20_001)
    market = qmart.Market([np.ones_like(spots), spots], [1, 100])
    lower, upper = qmart.price_bounds(market, "max(S - 50, 0)")
    assert lower.price == pytest.approx(50, rel=1e-9)
    assert upper.price == pytest.approx(100 - 1e-6, rel=1e-9)


@pytest.mark.parametrize(("moments", "warned"), [(4, False), (16, True)])
def test_a_bracket_widened_by_rounding_says_so(moments, warned):
    spots = np.linspace(0, 4, 20_001)
    weights = np.exp(-3 * (spots - 1.5) ** 2)
    powers = np.vander(spots, moments + 1, increasing=True).T
    market = qmart.Market(powers, powers @ weights / weights.sum())
    bound = qmart.price_bound(market, np.maximum(spots - 1.5, 0))
    assert (np.ptp(bound.bracket) > 1e-7) == warned
    assert any("nearly redundant" in warning for warning in bound.warnings) == warned


def test_results_and_errors_pickle(basket):
    market, claim, bounds = pickle.loads(pickle.dumps(basket))
    check_bound(market, claim, bounds.upper)
    with pytest.raises(qmart.ArbitrageError) as caught:
        qmart.price_bounds(qmart.Market([[1, 1]], [-1]), [0, 1])
    assert pickle.loads(pickle.dumps(caught.value)).portfolio == [1]
