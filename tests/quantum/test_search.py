import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

from qmart.quantum._amplification import amplified_probability, amplify
from qmart.quantum._search import find_maximum, grover_search, maximum_budget
from tests.quantum.theory import expected_queries


@pytest.mark.parametrize("probability", [1.0, 0.75, 0.1, 1e-3, 1e-6])
def test_amplification_spends_what_theory_expects(probability):
    rng = np.random.default_rng(0)
    chance = partial(amplified_probability, probability)
    spent = [amplify(chance, 1e-6, rng).queries for _ in range(2000)]
    assert abs(np.mean(spent) - expected_queries(probability, 1e-6)) <= 4 * stats.sem(spent)
    # Boyer, Brassard, Hoyer and Tapp's bound: 4.5 / sqrt(p) iterations, of two queries each.
    assert np.mean(spent) <= 9 / math.sqrt(probability)


def test_every_attempt_is_charged():
    lengths = []

    def never(iterations):
        lengths.append(iterations)
        return 0.0

    run = amplify(never, 1e-4, np.random.default_rng(0), failure=1e-3)
    assert run.iterations is None
    assert run.queries == sum(2 * length + 1 for length in lengths)
    assert 50 < max(lengths) < 100


def test_search_is_uniform_over_the_solutions():
    rng = np.random.default_rng(1)
    solutions = np.array([3, 40, 41, 500, 999])
    found = [grover_search(1000, solutions, rng, failure=1e-9).index for _ in range(1500)]
    values, counts = np.unique(found, return_counts=True)
    assert values.tolist() == solutions.tolist()
    assert stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize(("size", "count"), [(2, 1), (4, 3), (100, 1), (100, 99)])
def test_search_misses_no_more_often_than_allowed(size, count):
    rng = np.random.default_rng(2)
    runs = [grover_search(size, np.arange(count), rng, failure=0.1) for _ in range(500)]
    assert np.mean([run.index is None for run in runs]) <= 0.1


def test_search_for_nothing_stops_at_its_limit():
    rng, nothing = np.random.default_rng(3), np.arange(0)
    found = grover_search(1000, nothing, rng, budget=777)
    assert (found.index, found.queries) == (None, 777)
    with pytest.raises(ValueError, match="failure probability or a budget"):
        grover_search(1000, nothing, rng)


@pytest.mark.parametrize("size", [1, 2, 37, 5000])
def test_maximum_is_found_among_ties_and_the_budget_is_spent(size):
    rng = np.random.default_rng(size)
    for _ in range(50):
        values = rng.normal(size=size).round(1)
        found = find_maximum(values, rng)
        assert values[found.index] == values.max()
        assert found.queries == maximum_budget(size)


def test_maximum_finding_errs_on_a_short_budget():
    rng, values = np.random.default_rng(4), np.arange(4096.0)
    short, longer = (
        np.mean([find_maximum(values, rng, budget=budget).index == 4095 for _ in range(100)])
        for budget in (64, 640)
    )
    assert short < 0.2
    assert longer > 0.8


def test_each_further_budget_halves_the_failure_probability():
    assert maximum_budget(1000, failure=1 / 8) == 3 * maximum_budget(1000)
    with pytest.raises(ValueError, match="strictly between"):
        maximum_budget(1000, failure=0)
