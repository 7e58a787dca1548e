import math
import pickle

import numpy as np
import pytest
from scipy import stats

import qmart
from qmart.models import black_scholes


def test_the_grid_has_the_lognormal_moments():
    market = black_scholes(spot=20, sigma=0.3, mu=0.07)
    bond, stock = market.payoffs
    returns = np.log(stock / 20)
    assert np.all(bond == 1)
    assert market.ask.tolist() == market.bid.tolist() == [1, 20]
    assert market.probabilities @ stock == pytest.approx(20 * math.exp(0.07))
    assert np.cov(returns, aweights=market.probabilities, ddof=0) == pytest.approx(0.3**2)


@pytest.mark.parametrize(("spot", "sigma", "strike"), [(10, 1, 10), (100, 0.2, 130), (100, 2, 150)])
def test_analytic_prices_match_quadrature(spot, sigma, strike):
    market = black_scholes(spot, sigma, mu=0.3)
    law = stats.lognorm(sigma, scale=spot * math.exp(-(sigma**2) / 2))
    put = law.expect(lambda stock: strike - stock, ub=strike)
    assert market.put_price(strike) == pytest.approx(put)
    assert market.call_price(strike) == pytest.approx(put + spot - strike)


def test_the_papers_put_example_is_about_the_call():
    market = black_scholes(spot=100, sigma=2)
    assert market.call_price(150) == pytest.approx(61.554, abs=5e-4)
    assert market.put_price(150) == pytest.approx(111.554, abs=5e-4)


@pytest.mark.parametrize("strike", [0, -3])
def test_a_strike_that_is_always_reached(strike):
    market = black_scholes(spot=10)
    assert (market.call_price(strike), market.put_price(strike)) == (10 - strike, 0)


def test_the_upper_bound_is_the_chord_between_the_ends_of_the_grid():
    market = black_scholes(scenarios=1e4)
    low, high = 10 * math.exp(-5.5), 10 * math.exp(6.5)
    upper = qmart.price_bound(market, "max(S - 10, 0)", side="upper")
    assert upper.price == pytest.approx((high - 10) * (10 - low) / (high - low), rel=1e-9)


def test_it_pickles():
    market = black_scholes(sigma=0.5)
    copy = pickle.loads(pickle.dumps(market))
    assert copy.call_price(12) == market.call_price(12)
    np.testing.assert_array_equal(copy.payoffs, market.payoffs)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"spot": 0}, "spot must be positive"),
        ({"sigma": -1}, "sigma must be positive"),
        ({"sigma": "1"}, "sigma must be a finite number"),
        ({"mu": math.nan}, "mu must be a finite number"),
        ({"scenarios": 1}, "scenarios must be a whole number of at least 2"),
        ({"scenarios": 10.5}, "scenarios must be a whole number"),
        ({"sigma": 0.1, "mu": 1}, "does not enclose its spot"),
        ({"mu": 1e4}, "does not enclose its spot"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(ValueError, match=message):
        black_scholes(**parameters)
