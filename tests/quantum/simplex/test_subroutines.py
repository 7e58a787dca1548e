"""Each subroutine decides rightly at a fine precision, errs at a coarse one, and counts."""

import numpy as np
import pytest
from scipy.stats import chisquare, ks_2samp

from qmart._native.overlaps import fill
from qmart.quantum._estimation import sampled
from qmart.quantum.simplex._readings import THRESHOLD, Meter
from qmart.quantum.simplex._subroutines import (
    FAILURE,
    Edge,
    Marks,
    find_column,
    find_row,
    is_optimal,
    is_unbounded,
    pricing_meter,
)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def marks(size, reduced_costs, epsilon=1e-2):
    """The first few columns have these reduced costs, and the others a negative one."""
    meter = pricing_meter(epsilon, size)
    chances = meter.mark_chances(np.array(reduced_costs, dtype=float))
    return Marks(size, np.arange(len(chances)), chances, meter)


def edge(values, rates, high=np.inf):
    return Edge(np.array(values), np.zeros(len(rates)), np.full(len(rates), high), np.array(rates))


@pytest.mark.parametrize(("bits", "steps"), [(6, 2.5), (6, -0.7), (12, 2.4), (12, 3.0)])
def test_a_meter_reads_the_median_of_amplitude_estimations(rng, bits, steps):
    meter, size, count = Meter(bits, repeats=5), 1 << bits, 2000
    overlap = np.sin(steps * meter.step)
    outcomes = sampled((1 + overlap) / 2)(bits, 5 * count, rng).reshape(count, 5)
    medians = np.median(np.minimum(outcomes, size - outcomes), axis=1) - size // 4
    read = np.rint(np.arcsin(meter.read(np.full(count, overlap), rng)) / meter.step)
    assert ks_2samp(read, medians, method="asymp").pvalue > 0.01
    marked = meter.mark_chances(np.array([overlap]))[0]
    assert marked == pytest.approx(np.mean(medians >= THRESHOLD), abs=0.035)


@pytest.mark.parametrize("epsilon", [0.5, 0.013, 1e-9])
def test_columns_above_epsilon_are_marked_and_losing_ones_never(epsilon):
    meter = pricing_meter(epsilon, 2**20)
    assert meter.mark_chances(np.linspace(epsilon, 1, 500)).min() > 1 - 1e-6
    assert not meter.mark_chances(np.linspace(-1, 0, 50)).any()


def test_is_optimal_never_invents_a_column_and_seldom_misses_one(rng):
    assert all(is_optimal(marks(1000, [-0.5, 0.0]), rng).answer for _ in range(20))
    misses = sum(is_optimal(marks(1000, [0.5]), rng).answer for _ in range(500))
    assert misses <= 500 * FAILURE


def test_is_optimal_overlooks_a_gain_below_epsilon(rng):
    assert is_optimal(marks(1000, [1e-3], epsilon=0.1), rng).answer
    assert not is_optimal(marks(1000, [1e-3], epsilon=1e-3), rng).answer


def test_find_column_draws_evenly_among_the_gaining_columns(rng):
    oracle = marks(64, [0.3, -0.2, 0.9, 0.0, 0.02])
    counts = np.bincount([find_column(oracle, rng).answer for _ in range(600)])
    assert np.flatnonzero(counts).tolist() == [0, 2, 4]
    assert chisquare(counts[::2]).pvalue > 0.01
    assert find_column(marks(64, [-0.2]), rng).answer is None


@pytest.mark.parametrize("subroutine", [is_optimal, find_column])
def test_a_search_costs_the_root_of_the_columns(rng, subroutine):
    few, many = (
        np.mean([subroutine(marks(size, [0.5]), rng).oracle_calls for _ in range(100)])
        for size in (2**10, 2**20)
    )
    assert np.log(many / few) / np.log(2**10) == pytest.approx(0.5, abs=0.06)


def test_solves_grow_as_the_inverse_of_each_precision(rng):
    line = edge([1.0, 2.0], [-1.0, -1.0])
    for run in (
        lambda finer: find_column(marks(64, [0.5], 1e-2 / finer), rng),
        lambda finer: is_unbounded(line, 1e-2 / finer, rng),
        lambda finer: find_row(line, 1e-2 / finer, 4, rng),
        lambda finer: find_row(line, 1e-2, 4 * finer, rng),
    ):
        coarse, fine = (found.solves / found.oracle_calls for found in map(run, (1, 64)))
        assert fine / coarse == pytest.approx(64, rel=0.01)


def test_is_unbounded_sees_a_blocking_row_only_above_delta(rng):
    def verdicts(line, delta):
        return np.mean([is_unbounded(line, delta, rng).answer for _ in range(30)])

    assert verdicts(edge([1.0] * 3, [1.0, 0.0, 2.0]), 1e-2) == 1
    assert verdicts(edge([1.0] * 3, [1.0, 0.0, 2.0], high=5.0), 1e-2) == 0
    barely = edge([1.0] * 3, [1.0, -1e-3, 2.0])
    assert verdicts(barely, 1e-4) == 0
    assert verdicts(barely, 1e-1) == 1


def test_find_row_is_the_ratio_test(rng):
    for _ in range(20):
        values, rates = rng.random(12), rng.normal(size=12)
        ratios = np.where(rates < 0, values, 2 - values) / np.abs(rates)
        row, ratio = find_row(edge(values, rates, high=2.0), 1e-4, 100, rng).answer
        assert row == ratios.argmin()
        assert ratio == pytest.approx(ratios.min(), abs=1e-4)
    assert find_row(edge([1.0, 1.0], [1.0, 0.0]), 1e-2, 4, rng).answer[1] == np.inf


def test_find_row_confuses_close_ratios_unless_t_is_large(rng):
    close = edge([1.0, 1.001, 3.0], [-1.0, -1.0, -1.0])
    assert {find_row(close, 0.1, 1, rng).answer[0] for _ in range(30)} == {0, 1}
    assert {find_row(close, 0.1, 1e4, rng).answer[0] for _ in range(30)} == {0}


@pytest.mark.parametrize("scenarios", [1, 1025, 70_001])
@pytest.mark.parametrize(("kind", "atol"), [(np.float64, 1e-14), (np.float32, 1e-6)])
def test_the_native_pass_finds_the_overlaps_that_numpy_does(rng, scenarios, kind, atol):
    payoffs, hedge = rng.random((9, scenarios)), rng.random(9) - 0.5
    claim, weights = rng.random((2, scenarios))
    expected = weights * (-2 * claim - hedge @ payoffs)
    for threads in (1, 3):
        found = np.empty(scenarios)
        fill(payoffs.astype(kind), hedge, claim, -2.0, weights, found, threads)
        np.testing.assert_allclose(found, expected, rtol=0, atol=atol)
