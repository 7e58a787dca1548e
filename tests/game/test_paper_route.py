import math

import numpy as np
import pytest
from scipy.optimize import linprog

import qmart
from qmart.game import PaperSearch, paper_plan, paper_price
from qmart.quantum._search import maximum_budget

PAYOFFS = np.array([[1, 1, 1, 1], [-1, -0.5, 0, 1]])
MARKET = qmart.Market(PAYOFFS, [1, 0.35])
CLAIM = np.array([0.1, 0, 0.3, 1])
CALL = "max(S - 10, 0)"


def highs_price(market, claim, side):
    sign = 1 if side == "upper" else -1
    limits = np.append(market.ask, -market.bid)
    rows = np.vstack([market.payoffs, -market.payoffs])[np.isfinite(limits)]
    return -sign * linprog(-sign * claim, A_ub=rows, b_ub=limits[np.isfinite(limits)]).fun


@pytest.fixture(scope="module")
def papers_market():
    return qmart.models.black_scholes(spot=10, sigma=1, mu=1, scenarios=101)


def test_it_meets_epsilon_without_the_exact_solver(monkeypatch):
    monkeypatch.setattr("qmart.game.paper._route.exact_bounds", None)
    estimate = paper_price(MARKET, CLAIM, atol=0.125, hedge_norm=1)
    truth = highs_price(MARKET, CLAIM, "upper")
    assert abs(estimate.price - truth) <= 0.125
    assert estimate.interval[0] <= truth <= estimate.interval[1]
    assert estimate.cost.iterations == estimate.plan.steps
    assert PAYOFFS @ np.asarray(estimate.measure) == pytest.approx([1, 0.35], abs=0.125)


def test_quantum_sampling_meets_epsilon_and_counts_its_queries(monkeypatch):
    monkeypatch.setattr("qmart.game.paper._route.exact_bounds", None)
    estimate = paper_price(MARKET, CLAIM, atol=0.125, hedge_norm=1, sampler="quantum")
    assert abs(estimate.price - highs_price(MARKET, CLAIM, "upper")) <= 0.125
    cost, steps = estimate.cost, estimate.plan.steps
    assert (cost.level, cost.counting) == ("sampled", "counted")
    assert cost.iterations == cost.simulator_passes == steps
    assert estimate.plan.failure_probability == 0.005
    budgets = sum(maximum_budget(size, 0.005 / (2 * steps)) for size in (7, 6))
    assert 2 * steps < cost.queries - budgets * steps < 20 * steps


def test_spoiled_maximum_finding_spoils_the_estimate(monkeypatch):
    monkeypatch.setattr("qmart.game.paper._route.maximum_budget", lambda size, failure: 1)
    estimate = paper_price(MARKET, CLAIM, atol=0.125, hedge_norm=1, sampler="quantum")
    assert abs(estimate.price - highs_price(MARKET, CLAIM, "upper")) > 0.125


def test_interest_spreads_and_negative_payoffs():
    payoffs = [[-3, 0, 3], [3, 3, 3], [0, 1, 0]]
    market = qmart.Market(payoffs, bid=[-0.2, 1.5, -np.inf], ask=[0.3, 1.5, 50])
    claim = np.array([-6, -1, -2])
    estimate = paper_price(market, claim, "lower", atol=0.4)
    assert abs(estimate.price - highs_price(market, claim, "lower")) <= 0.4


def test_the_wrapper_meets_a_relative_error_within_its_plan():
    market = qmart.Market([[1, 1, 1], [-1, 0, 1]], [1, 0.7])
    estimate = paper_price(market, [0, 0, 1], rtol=0.4)
    assert estimate.price == pytest.approx(0.85, rel=0.4)
    *coarse, fine = estimate.plan.searches
    assert [search.epsilon for search in coarse] == [1 / 2, 1 / 4, 1 / 8]
    assert coarse[0].steps + coarse[1].steps < estimate.cost.iterations <= estimate.plan.steps
    assert fine.epsilon == pytest.approx(0.4 * 0.85 / 2)
    assert estimate.plan.failure_probability <= 0.01


def test_one_seed_gives_one_answer_and_progress_states_the_plan_first(capsys):
    one = paper_price(MARKET, CLAIM, atol=0.5, seed=1, threads=1)
    assert capsys.readouterr() == ("", "")
    two = paper_price(MARKET, CLAIM, atol=0.5, seed=1, threads=2, progress=True)
    assert f"takes {two.plan.steps:,} steps" in capsys.readouterr().err.splitlines()[0]
    other = paper_price(MARKET, CLAIM, atol=0.5, seed=2)
    assert np.array_equal(one.measure, two.measure)
    assert not np.array_equal(one.measure, other.measure)


def test_a_time_limit_returns_the_interval_so_far():
    estimate = paper_price(MARKET, CLAIM, atol=1e-9, max_steps=10**40, time_limit=0.05)
    assert (estimate.status, estimate.interval, estimate.price) == ("limit", (0, 1), 0.5)


def test_the_papers_own_call_needs_about_2e14_steps_a_round(papers_market):
    largest = papers_market.payoffs[1].max() - 10
    (search,) = paper_plan(papers_market, CALL, atol=0.01 * 9.9442).searches
    assert largest / 9.9442 == pytest.approx(668, abs=0.5)
    assert (search.rows, search.columns, search.rounds) == (7, 103, 17)
    assert search.hedge_norm == pytest.approx(1.04, abs=0.01)  # a share, and a loan of 0.04
    by_hand = 16 * (6 * 2.04 * 668 / 0.01) ** 2 * math.log(7 * 103 * 17 / 0.01)
    assert search.steps_per_round == pytest.approx(by_hand, rel=0.01)
    assert 1e14 < search.steps_per_round < 2e14


@pytest.mark.parametrize("tolerance", [{"atol": 0.1}, {"rtol": 0.01}])
def test_a_hopeless_run_is_refused_with_its_steps(papers_market, tolerance):
    steps = paper_plan(papers_market, CALL, **tolerance).steps
    with pytest.raises(ValueError, match="max_steps") as refusal:
        paper_price(papers_market, CALL, **tolerance)
    assert f"{steps:.2e} steps" in str(refusal.value)


@pytest.mark.parametrize("hedge_norm", [None, 1])
def test_an_arbitrage_has_no_price(hedge_norm):
    with pytest.raises(qmart.ArbitrageError):
        paper_price(qmart.Market(PAYOFFS, [1, 1.001]), CLAIM, atol=0.5, hedge_norm=hedge_norm)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"atol": None}, "either atol or rtol"),
        ({"rtol": 0.1}, "either atol or rtol"),
        ({"atol": 0}, "atol must be positive"),
        ({"atol": 1e-200}, "more than 1e308 steps"),
        ({"side": "both"}, "side must be"),
        ({"failure_probability": 1}, "between 0 and 1"),
        ({"hedge_norm": -1}, "cannot be negative"),
        ({"claim": [CLAIM, CLAIM]}, "one claim at a time"),
        ({"claim": [0, 0, 0, 0], "atol": None, "rtol": 0.1}, "bound is 0"),
        ({"market": qmart.Market(PAYOFFS[1:], [0.5])}, "riskless asset"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        paper_price(**{"market": MARKET, "claim": CLAIM, "atol": 0.5} | options)


def test_a_search_checks_its_arguments():
    with pytest.raises(ValueError, match="epsilon must be at most"):
        PaperSearch(7, 103, 1.0, 1.0, 0.01)
