"""The streaming loops, each against BLAS reading the same bytes."""

from functools import partial

import numpy as np

from benchmarks import baselines, problems
from benchmarks.harness import Baseline
from qmart.benchmarks._kernels import scan
from qmart.benchmarks._markets import calm_call
from qmart.benchmarks._simulators import Simulators


def test_scan(race, small):
    problem = problems.basket(8, 3, 2000 if small else 10**6)
    case = scan(problem)
    one_pass = Baseline("one pass", [partial(baselines.one_pass, problem)], yardstick=True)
    case.check(race("scan for two hedges, basket(8, 3), K = 1e6", case.run, one_pass))


def test_state_vector(race, small):
    """Two queries read the payoffs, and read and write the state, once."""
    simulators = Simulators(calm_call(2 ** (6 if small else 22)))
    case, transformation = simulators.state_vector(), simulators.transformation
    payoffs = transformation.payoffs
    state = np.ones((2, payoffs.shape[1]))  # a complex number for each scenario

    def read():
        for _ in range((transformation.degree + 1) // 2):
            np.ones(len(payoffs)) @ payoffs
            np.ones(len(state)) @ state

    reading = Baseline("reading it", [read], yardstick=True)
    case.check(race("state vector, K = 2^22", case.run, reading, rounds=4))
