import pickle

import numpy as np
import pytest
from scipy import integrate

import qmart
from qmart.models import black_scholes, merton

JUMPS = [
    {},
    {"intensity": 0.1, "jump_mean": -0.9, "jump_sigma": 0.45},
    {"intensity": 100, "jump_mean": 0.002, "jump_sigma": 0.01},
    {"intensity": 2, "jump_mean": 0.2, "jump_sigma": 0},
]


def fourier_call(model, strike):
    """Lewis's integral over the characteristic function, which knows nothing of the series."""

    def exponent(u):
        jump = np.exp(1j * u * model.jump_mean - (u * model.jump_sigma) ** 2 / 2)
        return -((u * model.sigma) ** 2) / 2 + model.intensity * (jump - 1)

    def integrand(u):
        z = u - 0.5j
        phase = 1j * u * np.log(model.spot / strike) + exponent(z) - 1j * z * exponent(-1j)
        return np.exp(phase).real / (u**2 + 0.25)

    integral = integrate.quad(integrand, 0, 100, epsabs=1e-12, limit=200)[0]
    return model.spot - np.sqrt(model.spot * strike) / np.pi * integral


@pytest.mark.parametrize("jumps", JUMPS)
def test_series_fourier_integral_and_grid_agree(jumps):
    model = merton(mu=0, scenarios=4001, **jumps)
    for strike in (60, 100, 150):
        call = fourier_call(model, strike)
        assert model.call_price(strike) == pytest.approx(call, abs=1e-8)
        assert model.put_price(strike) == pytest.approx(call + strike - 100, abs=1e-8)
        on_grid = np.maximum(model.payoffs[1] - strike, 0) @ model.probabilities
        assert on_grid == pytest.approx(call, abs=1e-3)


def test_without_jumps_it_is_black_scholes():
    model, plain = merton(10, 1, 1, 1001, intensity=0), black_scholes(10, 1, 1, 1001)
    np.testing.assert_allclose(model.payoffs, plain.payoffs)
    np.testing.assert_allclose(model.probabilities, plain.probabilities, rtol=1e-3)
    assert model.call_price(10) == pytest.approx(plain.call_price(10))


@pytest.mark.parametrize("sigma", [0.2, 1e-5])
def test_the_stock_grows_by_mu_even_if_the_diffusion_is_narrower_than_a_cell(sigma):
    model = merton(sigma=sigma, mu=0.07)
    assert model.payoffs[1] @ model.probabilities == pytest.approx(100 * np.exp(0.07), rel=2e-3)


def test_the_closed_form_lies_inside_the_bounds():
    model = pickle.loads(pickle.dumps(merton()))
    lower, upper = qmart.price_bounds(model, "max(S - 100, 0)")
    assert lower.price < model.call_price(100) < upper.price
    assert (model.call_price(-5), model.put_price(0)) == (105, 0)


def test_a_remote_call_is_accurate_beside_its_own_size():
    model, plain = merton(intensity=0), black_scholes(100, 0.2, 0.05)
    assert model.call_price(1000) == pytest.approx(plain.call_price(1000), rel=1e-9, abs=0)
    assert merton().call_price(1e20) < 1e-30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spot": 0}, "spot must be"),
        ({"sigma": np.nan}, "sigma must be"),
        ({"scenarios": 1}, "scenarios must be"),
        ({"intensity": -1}, "intensity must be"),
        ({"intensity": 1e9}, "intensity must be"),
        ({"jump_mean": -10}, "jump_mean must be"),
        ({"jump_sigma": -0.1}, "jump_sigma must be"),
        ({"mu": 5}, "does not enclose"),
        ({"sigma": 50}, "too wide"),
    ],
)
def test_bad_parameters_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        merton(**options)
