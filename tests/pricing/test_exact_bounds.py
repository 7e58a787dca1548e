"""The exact methods against SciPy, with every hedge and measure checked here."""

from dataclasses import replace

import numpy as np
import pytest

import qmart
from tests.reference import markets
from tests.reference.checks import check_bound, check_bounds
from tests.reference.highs import reference_price
from tests.reference.markets import Case, draw


def price(case, method, **options):
    return qmart.price_bounds(case.market(), case.claim, method=method, **options)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("family", markets.SMALL_FAMILIES)
def test_bounds_match_linprog(family, seed, exact_method):
    case = draw(family, seed)
    check_bounds(case, price(case, exact_method))


def test_tens_of_thousands_of_scenarios(exact_method):
    case = draw(markets.wide, 0)
    check_bounds(case, price(case, exact_method))


@pytest.mark.parametrize("family", markets.SMALL_FAMILIES)
def test_simplex_answers_without_a_fallback(family):
    # Otherwise the tests above could be comparing HiGHS with itself.
    for seed in range(5):
        assert [end.cost.fallback for end in price(draw(family, seed), "simplex")] == [None, None]


def test_the_answer_does_not_depend_on_the_thread_count():
    case = draw(markets.wide, 1)
    for one, three in zip(*(price(case, "simplex", threads=n) for n in (1, 3)), strict=True):
        assert one.price == three.price
        np.testing.assert_array_equal(one.hedge, three.hedge)


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_one_side_alone(side, exact_method):
    case = draw(markets.bid_ask, 0)
    bound = qmart.price_bound(case.market(), case.claim, side=side, method=exact_method)
    assert bound.side == side
    check_bound(case.market(), case.claim, bound, reference_price(case, side))


@pytest.mark.parametrize("notional", [1e-9, 1e9])
def test_bounds_scale_with_the_claim(notional, exact_method):
    case = draw(markets.bid_ask, 1)
    market, claim = case.market(), notional * case.claim
    for bound in qmart.price_bounds(market, claim, method=exact_method):
        check_bound(market, claim, bound, notional * reference_price(case, bound.side))


@pytest.mark.parametrize("family", [markets.generic, markets.rank_deficient, markets.degenerate])
def test_a_portfolio_is_worth_its_cost(family, exact_method):
    case = draw(family, 0)
    holding = np.random.default_rng(0).normal(size=len(case.ask))
    market, claim = case.market(), holding @ case.payoffs
    for bound in qmart.price_bounds(market, claim, method=exact_method):
        check_bound(market, claim, bound, holding @ case.ask)


def test_a_claim_that_pays_nothing_is_worth_nothing(exact_method):
    case = draw(markets.bid_ask, 0)
    lower, upper = price(replace(case, claim=0 * case.claim), exact_method)
    assert (lower.price, upper.price) == (0, 0)


@pytest.mark.parametrize("family", [markets.generic, markets.option_chain, markets.scaled])
def test_many_claims_in_one_call(family, exact_method):
    case = draw(family, 0)
    others = np.random.default_rng(0).normal(size=(5, len(case.claim)))
    claims = [case.claim, *others, case.payoffs[0], case.claim]
    results = qmart.price_bounds(case.market(), claims, method=exact_method)
    for claim, bounds in zip(claims, results, strict=True):
        check_bounds(replace(case, claim=claim), bounds)


@pytest.mark.parametrize("payment", [-1.0, 1e-3, 1.0])
def test_a_scenario_where_no_asset_pays_leaves_one_side_open(payment, exact_method):
    case = draw(markets.zero_rows_and_columns, 0)
    case.claim[np.flatnonzero(~case.payoffs.any(axis=0))[-1]] = payment
    lower, upper = bounds = price(case, exact_method)
    assert (lower.price == -np.inf, upper.price == np.inf) == (payment < 0, payment > 0)
    check_bounds(case, bounds)


@pytest.mark.parametrize("seed", range(3))
def test_forwards_alone_hedge_nothing(seed, exact_method):
    rng = np.random.default_rng(seed)
    case = markets.priced(rng, rng.normal(size=(4, 500)), claim=rng.normal(size=500))
    lower, upper = bounds = price(case, exact_method)
    assert (lower.price, upper.price) == (-np.inf, np.inf)
    check_bounds(case, bounds)


@pytest.mark.parametrize("has_bids", [True, False])
def test_nothing_to_buy_leaves_no_super_hedge(has_bids, exact_method):
    case = draw(markets.generic, 0)
    missing = np.full_like(case.ask, np.inf)
    case = replace(case, bid=case.bid if has_bids else -missing, ask=missing)
    bounds = price(case, exact_method)
    assert bounds.upper.price == np.inf
    check_bounds(case, bounds)


def test_an_unbounded_claim_does_not_disturb_its_neighbours(exact_method):
    payoffs, prices = np.array([[0.0, 1, 2, 3], [0, 0, 1, 2]]), np.array([1.5, 0.7])
    claims = [np.array([0.0, 0, 0, 1]), np.ones(4), -np.ones(4), np.array([0.0, 1, 1, 1])]
    results = qmart.price_bounds(qmart.Market(payoffs, prices), claims, method=exact_method)
    assert [np.isinf(upper.price) for _, upper in results] == [False, True, False, False]
    for claim, bounds in zip(claims, results, strict=True):
        check_bounds(Case(payoffs, prices, prices, claim), bounds)


@pytest.mark.parametrize("method", ["simplex", "highs"])
def test_a_scenario_where_nothing_pays_is_seen_beside_one_where_little_does(method):
    stock = np.array([0, 0.0825, 0.12, 0.1425, 0.14250000000000002, 0.4275])
    puts = np.maximum(np.array([[0.0825], [0.12], [0.1425]]) + 2e-17 - stock, 0)
    market = qmart.Market(puts, puts @ [0.01, 0.4, 0.4, 0, 0, 0.16])
    upper = qmart.price_bound(market, stock.clip(0.0825, 0.1425), side="upper", method=method)
    assert (upper.status, upper.price) == ("unbounded", np.inf)


@pytest.mark.parametrize("claims", [[], (), np.empty((0, 3))])
def test_no_claims_give_no_results(claims):
    market = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100])
    assert qmart.price_bounds(market, claims) == qmart.price_bound(market, claims) == []


def test_a_master_large_enough_to_share_among_threads_takes_the_same_pivots():
    market = qmart.models.basket(16, 7, 10**5)
    claim = np.maximum(market.payoffs[1:17].mean(axis=0) - 100, 0)
    alone, shared = (qmart.price_bound(market, claim, threads=count) for count in (1, 3))
    check_bound(market, claim, shared)
    assert (shared.cost.iterations, shared.cost.fallback) == (alone.cost.iterations, None)
    assert np.array_equal(shared.hedge, alone.hedge)
