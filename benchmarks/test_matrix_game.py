"""`solve_game` against HiGHS's interior point method, and `gibbs_sample` against NumPy."""

import time
from functools import partial

import numpy as np
import pytest
from scipy.optimize import linprog

import qmart
from benchmarks import baselines
from benchmarks.harness import Baseline, Target
from qmart.benchmarks import _markets as markets


def interior_point(matrix, *, presolve, seconds):
    """The value, from the form with no free variable or equation, which HiGHS solves sooner."""
    options = baselines.linprog_options(presolve, time.perf_counter() + seconds)
    rows, columns = matrix.shape
    result = linprog(
        -np.ones(columns), matrix + 1, np.ones(rows), method="highs-ipm", options=options
    )
    if result.status == 1:
        raise TimeoutError
    return -1 / result.fun - 1


@pytest.mark.parametrize(("shape", "least"), [((100, 100_000), 20), ((1000, 1000), 3)])
def test_solve_game(race, small, shape, least):
    matrix = np.random.default_rng(0).random((10, 30) if small else shape)
    variants = baselines.presolve_off_and_on(partial(interior_point, matrix))
    race(
        f"solve_game to 1e-6, {shape[0]:,} x {shape[1]:,}",
        lambda: qmart.solve_game(matrix, atol=1e-6).value,
        Baseline("HiGHS's interior point", variants, Target(at_least=least)),
        rtol=2e-6,
        rounds=3,
    )


def test_one_gibbs_draw(race, small):
    logits = markets.logits(2**10 if small else 2**22)
    read = Baseline(
        "read", [lambda: [logits @ logits for _ in range(20)]], Target(at_most=4), yardstick=True
    )
    draws = race(
        "gibbs_sample, one draw from 2^22, 20 times",
        lambda: [qmart.gibbs_sample(logits, 1, seed)[0] for seed in range(20)],
        read,
    )
    assert len(set(draws)) > 10


def test_many_gibbs_draws(race, small):
    logits = markets.logits(2**10 if small else 2**20)
    count = 10**5 if small else 10**6

    def numpy():
        cumulative = np.cumsum(np.exp(logits - logits.max()))
        return np.searchsorted(cumulative, np.random.default_rng(0).random(count) * cumulative[-1])

    race(
        "gibbs_sample, 1e6 draws from 2^20",
        lambda: qmart.gibbs_sample(logits, count).mean(),
        Baseline("NumPy", [lambda: numpy().mean()], Target(at_least=8)),
        rtol=0.02,
    )
