"""The Radon-Nikodym form of a measure, and Girsanov's."""

import numpy as np
import pytest

import qmart


def test_girsanov_gives_the_analytic_price():
    market = qmart.models.black_scholes(spot=10, sigma=0.3, mu=0.1, scenarios=4001)
    measure = market.girsanov_density * market.probabilities
    assert market.payoffs @ measure == pytest.approx([1, 10], rel=1e-7)
    call = np.maximum(market.payoffs[1] - 11, 0)
    assert call @ measure == pytest.approx(market.call_price(11), rel=1e-5)


def test_a_narrow_slope_closes_on_girsanov():
    market = qmart.models.black_scholes()
    within = qmart.Slope(1e-5, trend=np.exp(-0.12))
    measure = qmart.price_bound(market, "max(S - 10, 0)", within=within).measure
    assert measure.density(market) == pytest.approx(market.girsanov_density, rel=1e-3)


def test_density_where_there_is_no_probability():
    market = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100], probabilities=[1, 0, 0])
    measure = qmart.price_bound(market, [0, 0, 20]).measure
    assert measure.density(market).tolist() == pytest.approx([0.5, 0, np.inf])


def test_density_needs_the_same_scenarios_and_their_probabilities():
    market = qmart.Market([[1, 1], [80, 120]], [1, 100])
    measure = qmart.price_bound(market, [0, 20]).measure
    with pytest.raises(ValueError, match="probabilities, but it has none"):
        measure.density(market)
    with pytest.raises(ValueError, match="on 2 scenarios, but the market has 101"):
        measure.density(qmart.models.black_scholes())
