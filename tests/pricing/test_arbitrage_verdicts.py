"""Markets with a planted arbitrage, and without one."""

from dataclasses import replace

import numpy as np
import pytest

import qmart
from tests.reference import markets
from tests.reference.checks import check_arbitrage, check_bounds
from tests.reference.markets import draw

# These are priced by a strictly positive measure, so they have no arbitrage of either kind.
FAIR = (
    markets.generic,
    markets.rank_deficient,
    markets.square,
    markets.tall,
    markets.tall_bid_ask,
    markets.one_sided,
    markets.negative_payoffs,
    markets.no_bond,
    markets.zero_rows_and_columns,
    markets.rare_scenario,
    markets.scaled,
    markets.scaled_one_sided,
)


def planted(arbitrage, family, seed=0):
    return arbitrage(np.random.default_rng(seed), draw(family, seed))


def check_refusal(market, claim, method):
    with pytest.raises(qmart.ArbitrageError) as caught:
        qmart.price_bounds(market, claim, method=method)
    check_arbitrage(market, caught.value.arbitrage, "strong")
    np.testing.assert_array_equal(caught.value.portfolio, caught.value.arbitrage.portfolio)


@pytest.mark.parametrize("family", [*FAIR, markets.wide])
def test_fair_prices_have_no_arbitrage(family):
    for seed in range(2):
        assert qmart.find_arbitrage(draw(family, seed).market()) is None


@pytest.mark.parametrize("family", [*markets.SMALL_FAMILIES, markets.wide])
def test_a_strong_arbitrage_is_found(family):
    market = planted(markets.overpriced, family, seed=1).market()
    check_arbitrage(market, qmart.find_arbitrage(market), "strong")


@pytest.mark.parametrize("family", markets.SMALL_FAMILIES)
def test_a_strong_arbitrage_gets_no_price(family, exact_method):
    case = planted(markets.overpriced, family)
    check_refusal(case.market(), case.claim, exact_method)


def test_an_arbitrage_is_reported_even_where_nothing_hedges_the_claim(exact_method):
    market = qmart.Market([[1, 0, 0], [2, 0, 0]], [1, 1])
    check_refusal(market, np.array([0.0, 1, -1]), exact_method)


@pytest.mark.parametrize("price", [-0.5, 0.5])
def test_a_price_for_an_asset_that_pays_nothing_is_an_arbitrage(price, exact_method):
    check_refusal(qmart.Market([[1, 1], [0, 0]], [1, price]), np.array([1.0, 2]), exact_method)


@pytest.mark.parametrize("family", [markets.bid_ask, markets.scaled_one_sided])
def test_a_crossed_quote_is_an_arbitrage(family, exact_method):
    case = draw(family, 0)
    bid = case.bid.copy()
    bid[-1] = case.ask[-1] + 0.01
    market = replace(case, bid=bid).market()
    check_refusal(market, case.claim, exact_method)
    check_arbitrage(market, qmart.find_arbitrage(market), "strong")


@pytest.mark.parametrize(
    "family",
    [
        markets.generic,
        markets.rank_deficient,
        markets.tall,
        markets.negative_payoffs,
        markets.no_bond,
        markets.rare_scenario,
        markets.scaled,
    ],
)
class TestWeakArbitrage:
    def test_is_found(self, family):
        market = planted(markets.with_free_lottery, family).market()
        check_arbitrage(market, qmart.find_arbitrage(market), "weak")

    def test_leaves_the_bounds_finite(self, family, exact_method):
        case = planted(markets.with_free_lottery, family)
        check_bounds(case, qmart.price_bounds(case.market(), case.claim, method=exact_method))


def test_a_free_option_is_a_weak_arbitrage_only_if_it_can_be_bought():
    payoffs = [[1, 1, 1], [0, 0, 5]]
    offered = qmart.Market(payoffs, bid=[0.99, -np.inf], ask=[1.01, 0])
    check_arbitrage(offered, qmart.find_arbitrage(offered), "weak")
    assert qmart.find_arbitrage(qmart.Market(payoffs, bid=[0.99, 0], ask=[1.01, 0.05])) is None
