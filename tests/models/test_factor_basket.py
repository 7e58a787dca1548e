import numpy as np
import pytest

import qmart
from qmart.models import basket, black_scholes, factor_basket

LOADINGS = np.array([[0.2, 0.1], [0.1, -0.25], [-0.15, 0.0]])
SPECIFIC = np.array([0.1, 0.0, 0.2])
PREMIA = np.array([0.3, -0.1])
COVARIANCE = LOADINGS @ LOADINGS.T + np.diag(SPECIFIC**2)


@pytest.fixture(scope="module")
def market():
    return factor_basket(LOADINGS, SPECIFIC, 2, 200_000, premia=PREMIA)


def test_stocks_have_the_factors_covariance_and_drift(market):
    stocks = market.payoffs[1:4]
    np.testing.assert_allclose(np.cov(np.log(stocks)), COVARIANCE, atol=6e-4)
    np.testing.assert_allclose(stocks.mean(axis=1), 100 * np.exp(LOADINGS @ PREMIA), atol=0.2)


def test_prices_approach_black_scholes(market):
    models = [black_scholes(100, sigma, mu=0) for sigma in np.sqrt(COVARIANCE.diagonal())]
    calls = [model.call_price(strike) for model in models for strike in (70, 140)]
    np.testing.assert_allclose(market.ask, [1, 100, 100, 100, *calls], atol=0.2)


def test_one_factor_gives_the_basket():
    sigma = np.array([0.15, 0.45])
    found = factor_basket(0.6 * sigma[:, None], 0.8 * sigma, 0, 100, seed=5)
    expected = basket(2, 0, 100, seed=5, correlation=0.36)
    np.testing.assert_allclose(found.payoffs[1:] * np.exp(0.05), expected.payoffs[1:])


@pytest.mark.parametrize("scenarios", [1, 7, 3000])
def test_no_size_has_an_arbitrage(scenarios):
    assert qmart.find_arbitrage(factor_basket(LOADINGS, 0, 2, scenarios, premia=0.4)) is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loadings": [0.1, 0.2]}, r"must be \(stocks, factors\)"),
        ({"loadings": [[0.1, np.nan]]}, r"loadings\[0, 1\] is NaN"),
        ({"loadings": 100 * LOADINGS}, "volatility of S2 is 26.9"),
        ({"specific": [0.1, 0.2]}, "one value per stock"),
        ({"specific": -0.1}, "cannot be negative"),
        ({"premia": [1, 2, 3]}, "one value per factor"),
        ({"premia": -5}, "length of premia"),
        ({"strikes": -1}, "strikes must be"),
    ],
)
def test_bad_parameters_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        factor_basket(**{"loadings": LOADINGS, "specific": 0.1, "strikes": 1, **options})
