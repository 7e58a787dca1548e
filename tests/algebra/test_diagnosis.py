"""Rank, redundancy and replication, against NumPy's dense routines and planted answers."""

import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import qmart
from tests.reference import markets
from tests.reference.markets import draw

BOND, STOCK = np.ones(5), np.array([80.0, 90, 100, 110, 120])
CALL, PUT = np.maximum(STOCK - 100, 0), np.maximum(100 - STOCK, 0)


def evenly_priced(*payoffs):
    return qmart.Market(payoffs, np.mean(payoffs, axis=1))


@pytest.mark.parametrize("family", [*markets.SMALL_FAMILIES, markets.wide])
def test_rank_and_redundancy_match_numpy(family):
    case = draw(family, 0)
    found = qmart.diagnose(case.market())
    rank = np.linalg.matrix_rank(case.payoffs)
    kept = np.delete(case.payoffs, found.redundant, axis=0)
    assert found.rank == len(kept) == np.linalg.matrix_rank(kept) == rank
    assert found.complete == (rank == len(case.claim))
    values = np.linalg.svd(case.market().payoffs, compute_uv=False)
    if values[rank - 1] > 1e-9 * values[0]:  # beyond that, NumPy's own value is in doubt
        assert found.condition_number == pytest.approx(values[0] / values[rank - 1])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "family", [markets.generic, markets.rank_deficient, markets.tall, markets.no_bond, markets.wide]
)
def test_least_squares_matches_the_pseudoinverse(family, seed):
    rng = np.random.default_rng(seed)
    payoffs = draw(family, seed).payoffs
    measure = rng.dirichlet(np.full(payoffs.shape[1], 10.0 ** (seed - 3))) + 1e-6
    case = markets.priced(rng, payoffs, measure=measure)
    shortest = np.linalg.pinv(payoffs, rtol=1e-12) @ case.ask
    for units in (case, markets.with_units(rng, case)):
        found = qmart.diagnose(units.market())
        assert found.least_squares == (shortest.min() > 0)
        assert found.negative_mass == pytest.approx(-shortest[shortest < 0].sum())


@pytest.mark.parametrize("exponent", [6, 100])
def test_units_change_only_the_plain_condition_number(exponent):
    case = draw(markets.rank_deficient, 1)
    units = np.logspace(-exponent, exponent, len(case.ask))
    plain, scaled = (qmart.diagnose(c.market()) for c in (case, replace(case, units=units)))
    assert (scaled.rank, scaled.redundant) == (plain.rank, plain.redundant)
    assert scaled.scaled_condition_number == pytest.approx(plain.scaled_condition_number)
    assert scaled.condition_number > 10 * plain.condition_number


def test_later_assets_are_the_redundant_ones():
    found = qmart.diagnose(evenly_priced(0 * BOND, BOND, STOCK, 2 * STOCK, CALL, PUT))
    assert (found.rank, found.redundant) == (3, (0, 3, 5))
    assert pickle.loads(pickle.dumps(found)) == found


def test_a_difference_that_the_gram_matrix_would_lose_is_seen():
    found = qmart.diagnose(evenly_priced([1, 1], [1 - 1e-9, 1 + 1e-9]))
    assert found.complete
    assert found.condition_number == pytest.approx(2e9, rel=1e-5)


def test_the_papers_market_is_not_least_squares_but_a_calm_one_is():
    found = qmart.diagnose(qmart.models.black_scholes(sigma=1, mu=1))
    assert not found.least_squares
    assert found.negative_mass == pytest.approx(0.029, abs=5e-4)
    calm = qmart.diagnose(qmart.models.black_scholes(sigma=0.2, mu=0.05))
    assert (calm.least_squares, calm.negative_mass) == (True, 0)


@pytest.mark.parametrize(
    ("payoffs", "prices"),
    [
        pytest.param([[1, 1], [0, 1]], [1, 0], id="weak arbitrage"),
        pytest.param([[1, 1], [2, 2]], [1, 2.1], id="two prices for one payoff"),
        pytest.param([[0, 0]], [0], id="nothing pays"),
    ],
)
def test_no_negative_mass_is_not_enough_for_least_squares(payoffs, prices):
    found = qmart.diagnose(qmart.Market(payoffs, prices))
    assert (found.least_squares, found.negative_mass) == (False, 0)


@pytest.mark.parametrize(("call_ask", "expected"), [(6.5, True), (np.inf, True), (5.5, False)])
def test_midpoints_are_fitted_and_every_quote_is_checked(call_ask, expected):
    # The midpoints give the uniform measure, under which the call is worth 6.
    market = qmart.Market([BOND, STOCK, CALL], bid=[0.9, 99, -np.inf], ask=[1.1, 101, call_ask])
    assert qmart.diagnose(market).least_squares == expected


def test_a_market_with_no_midpoint_still_has_a_rank():
    found = qmart.diagnose(qmart.Market([BOND, STOCK], bid=[-np.inf] * 2, ask=[1, 100]))
    assert (found.rank, found.least_squares) == (2, False)


def test_many_scenarios_need_no_copy_and_lose_no_accuracy():
    stock = np.random.default_rng(0).lognormal(size=1_000_000)
    call, put = np.maximum(stock - 1, 0), np.maximum(1 - stock, 0)
    market = evenly_priced(np.ones_like(stock), stock, call, put)
    qmart.diagnose(evenly_priced(BOND))  # imports SciPy
    tracemalloc.start()
    try:
        found, portfolio = qmart.diagnose(market), qmart.replicate(market, put)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert (found.redundant, found.least_squares) == ((3,), True)
    np.testing.assert_allclose(portfolio, [1, -1, 1, 0], atol=1e-12)
    assert peak < market.payoffs.nbytes / 5


@pytest.mark.parametrize("family", [*markets.SMALL_FAMILIES, markets.wide])
def test_a_portfolio_is_replicated_and_a_claim_outside_the_span_is_not(family):
    case = draw(family, 1)
    market = case.market()
    claim = np.random.default_rng(0).normal(size=len(case.ask)) @ case.payoffs
    portfolio = qmart.replicate(market, claim)
    np.testing.assert_allclose(portfolio @ market.payoffs, claim, atol=1e-10 * np.abs(claim).max())
    found = qmart.diagnose(market)
    assert not portfolio[list(found.redundant)].any()
    claim += 1e-7 * np.abs(claim).max() * np.random.default_rng(1).normal(size=len(claim))
    assert (qmart.replicate(market, claim) is not None) == found.complete


def test_an_expression_is_replicated():
    market = qmart.models.black_scholes()
    np.testing.assert_allclose(qmart.replicate(market, "2 * S - 7"), [-7, 2])
    np.testing.assert_array_equal(qmart.replicate(market, "0 * S"), [0, 0])


@pytest.mark.parametrize("sigma", [0.1, 1, 5])
def test_a_call_is_not_replicated_however_far_the_stock_ranges(sigma):
    market = qmart.models.black_scholes(sigma=sigma, mu=0)
    assert qmart.replicate(market, "max(S - 10, 0)") is None


def test_assets_that_pay_nothing_replicate_nothing():
    assert qmart.replicate(evenly_priced(0 * BOND), BOND) is None


def test_replicate_takes_one_claim():
    with pytest.raises(ValueError, match="one claim, not a list of 2"):
        qmart.replicate(evenly_priced(BOND, STOCK), [CALL, PUT])


@pytest.mark.parametrize(("put", "has_arbitrage"), [(6.0, False), (7.0, True)])
def test_gamma_is_one_unless_there_is_an_arbitrage(put, has_arbitrage):
    payoffs, prices = np.array([BOND, STOCK, CALL, PUT]), np.array([1, 100, 6, put])
    in_range = payoffs @ np.linalg.pinv(payoffs) @ prices
    gamma = (in_range @ in_range) / (prices @ prices)
    market = qmart.Market(payoffs, prices)
    assert not qmart.diagnose(market).complete
    assert (qmart.find_arbitrage(market) is not None) == has_arbitrage == (gamma < 1 - 1e-12)
