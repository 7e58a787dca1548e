"""A generated model against its array form. Each model is compiled, so there are few."""

import pickle
import subprocess
import sys
from functools import cache, partial

import numba
import numpy as np
import pytest

import qmart
from qmart import models
from qmart.base import _machine as machine
from qmart.models import _model, _monte_carlo, _polynomials
from qmart.scenarios import _part as part

SCENARIOS = 5003
LOADINGS = [[0.2, 0.1], [0.2, -0.1], [0.15, 0.0]]
MODELS = {
    "black_scholes": partial(models.black_scholes, 100, 0.3, 0.05, SCENARIOS),
    "merton": partial(models.merton, scenarios=SCENARIOS),
    "student_t": partial(models.student_t, scenarios=SCENARIOS),
    "basket": partial(models.basket, 2, 3, SCENARIOS, seed=2**64 - 1),
    "factor_basket": partial(models.factor_basket, LOADINGS, 0.1, 0, SCENARIOS, premia=[0.3, -0.1]),
}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(part, "_PIECE_ENTRIES", 9001)
    monkeypatch.setattr(_model, "_SCENARIOS_AT_ONCE", 999)
    monkeypatch.setattr(_monte_carlo, "_COMPILED_ENTRIES", 1)
    monkeypatch.setattr(_monte_carlo, "_BLOCKS_IN_TASK", 2)


@cache
def forms(name):
    return MODELS[name](generated=True), MODELS[name]()


def prices(market, claim):
    return [bound.price for bound in qmart.price_bounds(market, claim)]


@pytest.mark.parametrize("name", MODELS)
def test_both_forms_are_the_same_market(name):
    generated, array = forms(name)
    assert isinstance(array.payoffs, np.ndarray)
    assert not isinstance(generated.payoffs, np.ndarray)
    assert (generated.names, list(generated.underlyings)) == (array.names, list(array.underlyings))
    np.testing.assert_allclose(generated.ask, array.ask, rtol=1e-13)
    for some in (slice(None), [4000, 7, 7, 5002], [2501]):
        np.testing.assert_allclose(generated.payoffs[:, some], array.payoffs[:, some], 1e-14, 1e-12)
        np.testing.assert_allclose(generated.probabilities[some], array.probabilities[some], 1e-12)

    claim = "abs(S1 - S2)" if "basket" in name else "abs(S - 100)"
    assert prices(generated, claim) == pytest.approx(prices(array, claim), rel=1e-7)
    expected = qmart.entropy_measure(array).price(claim)
    assert qmart.entropy_measure(generated).price(claim) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "claim"),
    [
        ("basket", lambda S2, S1: (S1 - 2 * S2).clip(0)),  # noqa: N803
        ("basket", lambda S1, S2: (S1 > 100) + (S2 > 100)),  # noqa: N803 (in NumPy, "or")
        ("basket", lambda *stocks: np.max(stocks, axis=0)),
        ("basket", np.sin(np.arange(SCENARIOS))),
        ("merton", lambda k: np.interp(k, [80, 100, 120], [0, 20, 0])),
    ],
)
def test_a_claim_means_the_same_in_both_forms(name, claim):
    generated, array = forms(name)
    assert prices(generated, claim) == pytest.approx(prices(array, claim), rel=1e-7, abs=1e-9)


def test_a_claim_that_reads_other_scenarios_needs_the_market_loaded():
    generated, array = forms("black_scholes")

    def claim(stock):
        return np.abs(stock - stock.mean())

    with pytest.raises(ValueError, match="its own scenario alone"):
        qmart.price_bounds(generated, claim)
    assert prices(generated.load(), claim) == pytest.approx(prices(array, claim))


def test_a_generated_model_pickles_and_runs_on_dask():
    for name, claim in (("basket", "max(S1, S2)"), ("student_t", "max(S, 100)")):
        generated, array = forms(name)
        shared = pickle.loads(pickle.dumps(generated)).on_dask()
        assert prices(shared, claim) == pytest.approx(prices(array, claim), rel=1e-7)


def test_a_large_model_is_generated_and_keeps_its_methods():
    market = models.black_scholes(scenarios=10**15)
    assert market.call_price(10) == models.black_scholes().call_price(10)
    assert market.payoffs[1, -1] == pytest.approx(10 * np.exp(6.5), rel=1e-14)
    with pytest.raises(ValueError, match="girsanov_density needs 24 PB"):
        _ = market.girsanov_density
    generated, array = forms("black_scholes")
    np.testing.assert_array_equal(generated.girsanov_density, array.girsanov_density)


@pytest.mark.parametrize("name", MODELS)
def test_memory_decides_unless_the_user_does(name, monkeypatch):
    size = forms(name)[1].payoffs.nbytes
    monkeypatch.setattr(machine, "memory_limit", lambda: 4 * size)
    assert not isinstance(MODELS[name]().payoffs, np.ndarray)
    assert isinstance(MODELS[name](generated=False).payoffs, np.ndarray)
    with pytest.raises(ValueError, match="generated must be"):
        MODELS[name](generated="no")


@pytest.mark.parametrize("model", [models.student_t, partial(models.basket, 2, 3)])
def test_a_matrix_past_memory_is_refused_at_once(model):
    with pytest.raises(ValueError, match="with generated=False, this model needs"):
        model(scenarios=10**15, generated=False)


def test_the_array_form_does_not_import_numba():
    code = "import qmart, sys; qmart.models.basket(2, 3, 10); sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_polynomials_match_numpy():
    @numba.njit
    def apply(powers, fractions, out):
        for j in range(len(powers)):
            out[0, j] = _polynomials.exp(powers[j])
            out[1, j] = _polynomials.log(fractions[j])
            out[2, j] = _polynomials.cos_of_turns(fractions[j])

    small = np.geomspace(2.0**-53, 1, 10_000)[:-1]
    fractions = np.concatenate([small, 1 - small, np.linspace(0, 1, 10_001)[1:]])
    powers, out = np.linspace(-760, 709.7, len(fractions)), np.empty((3, len(fractions)))
    apply(powers, fractions, out)
    np.testing.assert_allclose(out[0], np.exp(powers), rtol=1e-15, atol=1e-323)
    np.testing.assert_allclose(out[1], np.log(fractions), rtol=1e-15)
    np.testing.assert_allclose(out[2], np.cos(2 * np.pi * fractions), rtol=0, atol=1e-15)
