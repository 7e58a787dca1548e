"""A market gives the same answers whether it is an array, a memory map, a function or Dask's."""

import pickle

import numpy as np
import pytest

import qmart
from qmart.core._protocols import Target
from qmart.market._binding import bind
from tests.reference.checks import check_arbitrage, check_bound
from tests.scenarios.grid import ASK, BID, CHANCES, MATRIX, SCENARIOS

A, B = MATRIX[1:3]
CLAIMS = {
    "max(A - B, 0)": np.maximum(A - B, 0),
    "(A > 100) * B_put": (A > 100) * MATRIX[5],
    "sqrt(A * B)": np.sqrt(A * B),
}


def test_bounds_are_highs_and_proven(market, array):
    given = [*CLAIMS, np.sin(A) * B]
    values = [*CLAIMS.values(), given[-1]]
    expected = qmart.price_bounds(array, values, method="highs")
    for claim, bounds, reference in zip(
        values, qmart.price_bounds(market, given), expected, strict=True
    ):
        for bound, other in zip(bounds, reference, strict=True):
            check_bound(array, claim, bound, other.price)


@pytest.mark.parametrize("stretches", [1, 5, 1000])
def test_a_scan_finds_the_same_scenarios(market, array, stretches):
    hedge = np.random.default_rng(0).normal(size=len(MATRIX))
    found, expected = (
        bind(each, "sqrt(A * B)", needs_memory=None).scan([(hedge, Target(0, -1.0))], stretches)
        for each in (market, array)
    )
    assert found[0][:2] == pytest.approx(expected[0][:2], rel=1e-13)
    np.testing.assert_array_equal(found[0].keys, expected[0].keys)
    low, high, mean, extremes = market.source.summary
    np.testing.assert_array_equal([low, high], [MATRIX.min(axis=1), MATRIX.max(axis=1)])
    np.testing.assert_array_equal(extremes, [*MATRIX.argmin(axis=1), *MATRIX.argmax(axis=1)])
    np.testing.assert_allclose(mean, MATRIX.mean(axis=1))


def test_arbitrage(make):
    assert qmart.find_arbitrage(make()) is None
    for kind, stock in [("strong", 101.0), ("weak", 90.0)]:
        bid, ask = BID.copy(), ASK.copy()
        bid[[1, 3]] = ask[[1, 3]] = stock, 0.0  # a free call caps the stock at its strike
        trade = qmart.find_arbitrage(make(bid, ask))
        check_arbitrage(qmart.Market(MATRIX, bid=bid, ask=ask), trade, kind)


@pytest.mark.parametrize("weighted", [False, True])
def test_least_squares_price(market, weighted):
    roots = np.sqrt(CHANCES) if weighted else 1.0
    measure = roots * (np.linalg.pinv(MATRIX[:5] * roots) @ (BID + ASK)[:5] / 2)
    found = qmart.least_squares_price(
        market, "max(A - B, 0)", "numpy", weighted=weighted, allow_signed=True
    )
    assert found.price == pytest.approx(CLAIMS["max(A - B, 0)"] @ measure, rel=1e-9)
    assert found.measure.mass == pytest.approx(0.99)
    np.testing.assert_allclose(np.asarray(found.measure), measure, atol=1e-12)


def test_entropy_measure(market, array):
    found, expected = qmart.entropy_measure(market), qmart.entropy_measure(array)
    weights = np.asarray(found)
    np.testing.assert_allclose(weights, np.asarray(expected), rtol=1e-7)
    assert found.price("max(A - B, 0)") == pytest.approx(CLAIMS["max(A - B, 0)"] @ weights)


def test_diagnosis(market, array):
    found, expected = qmart.diagnose(market), qmart.diagnose(array)
    assert (found.rank, found.redundant) == (5, (5,))
    assert found.least_squares == expected.least_squares
    assert found.condition_number == pytest.approx(expected.condition_number)


@pytest.mark.parametrize(
    ("work", "name"),
    [
        (lambda m: qmart.price_bound(m, "A", method="game"), "method 'game'"),
        (lambda m: qmart.price_bound(m, "A", method="highs"), "method 'highs'"),
        (lambda m: qmart.price_bound(m, "A", within=qmart.Slope(0.1)), "within="),
        (lambda m: qmart.least_squares_price(m, "A"), "backend 'native'"),
        (lambda m: qmart.replicate(m, "A"), "replicate"),
    ],
)
def test_work_that_needs_memory_says_so_before_reading(market, work, name, monkeypatch):
    monkeypatch.setattr(market.source, "_fold", None)
    with pytest.raises(ValueError, match=rf"{name}.* 3,721 scenarios in memory, 179 kB.*load\(\)"):
        work(market)


def test_loading_and_indexing(market):
    loaded = market.load()
    assert type(loaded.payoffs) is np.ndarray
    np.testing.assert_array_equal(loaded.payoffs, MATRIX)
    np.testing.assert_allclose(loaded.probabilities, CHANCES)
    assert market.payoffs.shape == (6, SCENARIOS)
    for key in [np.s_[:, [7, -1, 7]], np.s_[1:3, 100:2000], np.s_[2], np.s_[4, 5], np.s_[:, ::-90]]:
        np.testing.assert_array_equal(np.asarray(market.payoffs[key]), MATRIX[key])


def test_pickles(market):
    copy = pickle.loads(pickle.dumps(market))
    assert qmart.price_bound(copy, "A").price == pytest.approx(ASK[1])
