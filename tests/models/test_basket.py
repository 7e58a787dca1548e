import numpy as np
import pytest
from scipy import stats

import qmart
from qmart.models import basket, black_scholes
from tests.reference.checks import check_bounds
from tests.reference.markets import Case

SIGMA = np.array([0.15, 0.3, 0.45])


@pytest.fixture(scope="module")
def market():
    return basket(3, 3, scenarios=200_000)


def test_rows_pay_what_their_names_say(market):
    rows = dict(zip(market.names, market.payoffs, strict=True))
    assert len(rows) == 13
    assert np.all(rows["bond"] == 1)
    for stock in ("S1", "S2", "S3"):
        for strike in (70, 105, 140):
            expected = np.maximum(rows[stock] - strike, 0)
            np.testing.assert_array_equal(rows[f"{stock} call {strike}"], expected)


def test_stocks_are_correlated_lognormals(market):
    shocks = (np.log(market.payoffs[1:4].T / 100) - 0.05 + SIGMA**2 / 2) / SIGMA
    np.testing.assert_allclose(np.cov(shocks.T), 0.4 + 0.6 * np.eye(3), atol=0.01)
    assert min(stats.kstest(column, "norm").pvalue for column in shocks.T) > 1e-3
    assert abs(np.corrcoef(shocks[1:, 0], shocks[:-1, 2])[0, 1]) < 0.01


def test_prices_approach_black_scholes(market):
    models = [black_scholes(100, sigma, mu=0) for sigma in SIGMA]
    calls = [model.call_price(strike) for model in models for strike in (70, 105, 140)]
    assert market.ask[0] == 1
    np.testing.assert_allclose(market.ask[1:], [100, 100, 100, *calls], atol=0.3)


@pytest.mark.parametrize("scenarios", [1, 7, 3000])
def test_no_size_has_an_arbitrage(scenarios):
    assert qmart.find_arbitrage(basket(3, 2, scenarios)) is None


def test_a_larger_market_extends_a_smaller_one(market):
    np.testing.assert_allclose(basket(3, 3, 2500).payoffs, market.payoffs[:, :2500], atol=1e-11)


def test_seeds_give_unrelated_draws():
    stocks = [basket(1, 0, 20_000, seed).payoffs[1] for seed in (0, 1, 2**64 - 1)]
    np.testing.assert_allclose(np.corrcoef(stocks), np.eye(3), atol=0.03)


def test_the_basket_call_matches_linprog(exact_method):
    market = basket(4, 3, 2000)
    claim = np.maximum(market.payoffs[1:5].mean(axis=0) - 100, 0)
    bounds = qmart.price_bounds(
        market, "max((S1 + S2 + S3 + S4) / 4 - 100, 0)", method=exact_method
    )
    check_bounds(Case(market.payoffs, market.bid, market.ask, claim), bounds)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("stocks", 0),
        ("stocks", True),
        ("strikes", -1),
        ("scenarios", 0),
        ("seed", -1),
        ("seed", 2**64),
        ("correlation", 1),
        ("correlation", -0.1),
    ],
)
def test_bad_parameters_are_named(name, value):
    with pytest.raises(ValueError, match=f"{name} must be"):
        basket(**{"stocks": 2, "strikes": 2, name: value})
