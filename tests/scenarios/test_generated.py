"""What users may write as a function of a scenario, and what they hear when it is wrong."""

import fractions
import math

import numpy as np
import pytest

import qmart
from tests.scenarios.grid import MATRIX, payoffs

SPREAD = np.maximum(MATRIX[1] - MATRIX[2], 0)


def spread(k):
    values = payoffs(k)
    return max(values[1] - values[2], 0)


@pytest.mark.parametrize("claim", [spread, lambda payoffs: np.maximum(payoffs[1] - payoffs[2], 0)])
def test_a_claim_is_a_function_of_the_index_or_the_payoffs(compiled, array, claim):
    assert qmart.price_bound(compiled, claim).price == pytest.approx(
        qmart.price_bound(array, SPREAD).price
    )


def test_a_loaded_market_still_takes_that_function(compiled, array):
    assert qmart.price_bound(compiled.load(), spread, method="highs").price == pytest.approx(
        qmart.price_bound(array, SPREAD).price
    )


def test_payoffs_written_in_place_and_named_underlyings():
    def fill(k, out):
        out[0] = 1.0
        if k:
            out[1] += 2 * k

    half = {"half": lambda k: k * 1.0}
    market = qmart.Market(fill, [1, 100], scenarios=101, underlyings=half)
    np.testing.assert_array_equal(market.underlyings["half"][[0, 7]], [0, 7])
    for strike in (50, 80):  # each call sees the strike of its own time
        bound = qmart.price_bound(market, lambda half: max(half - strike, 0))  # noqa: B023
        assert bound.price == pytest.approx((100 - strike) / 2)
    with pytest.raises(ValueError, match=r"takes 'k', which could mean half"):
        qmart.price_bound(market, lambda k: k)


def test_indices_past_32_bits():
    market = qmart.Market(lambda k: np.array([1, k]), [1, 5], scenarios=2**53)
    np.testing.assert_array_equal(market.payoffs[1, [2**40 + 1, -1]], [2**40 + 1, 2**53 - 1])
    with pytest.raises(ValueError, match=r"needs 144 PB of memory"):
        market.load()


TABLE = np.arange(3000.0)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda k: (1, fractions.Fraction(k)), r"Numba cannot compile payoffs.*Fraction"),
        (math.exp, r"must be a plain function"),
        (lambda k: (1, k, k), r"returns 3 values, but 2 are quoted"),
        (lambda k: 1.0, r"must return a real number for each asset"),
        (lambda k: (1, TABLE[k]), r"in scenario 3000, payoffs raises IndexError"),
        (lambda k: (1, 1 / (k - 2500)), r"in scenario 2500, payoffs raises ZeroDivisionError"),
        (lambda k: (1, 1 / np.float64(k - 2500)), r"payoff of asset 1 is inf in scenario 2500"),
        (lambda k: (1, np.random.rand()), r"changes from one reading to the next"),  # noqa: NPY002
    ],
)
def test_a_bad_function_is_named(function, message, capfd):
    with pytest.raises(ValueError, match=f"(?s){message}"):
        qmart.find_arbitrage(qmart.Market(function, [1, 5], scenarios=4000))
    assert capfd.readouterr() == ("", "")


def test_bad_arguments(compiled):
    with pytest.raises(ValueError, match="give the number of scenarios"):
        qmart.Market(payoffs, [1, 5])
    with pytest.raises(ValueError, match="scenarios= is for a function"):
        qmart.Market([[1, 1]], [1], scenarios=2)
    with pytest.raises(ValueError, match=r"one real number for a scenario.*name its parameter k"):
        qmart.price_bound(compiled, lambda n: n)
    with pytest.raises(ValueError, match="is for generated markets"):
        qmart.Market([[1, 1]], [1]).on_dask()
