"""The streaming loops, each against BLAS reading the same bytes."""

from functools import partial

import numpy as np

from benchmarks import baselines, problems
from benchmarks.harness import Baseline
from benchmarks.test_statevector import inversion_of_black_scholes
from qmart import Market
from qmart.base._machine import usable_processors
from qmart.core._protocols import Target
from qmart.market._binding import bind
from qmart.quantum.pseudoinverse import _native_backend as native_backend


def test_scan(race, small):
    problem = problems.basket(8, 3, 2000 if small else 10**6)
    claims = bind(Market(problem.payoffs, problem.ask), problem.claim)
    hedge = np.ones(len(problem.ask))
    probes = [(hedge, Target(0, factor)) for factor in (-1.0, 1.0)]
    _, upper = race(
        "scan for two hedges, basket(8, 3), K = 1e6",
        partial(claims.scan, probes, 3000),
        Baseline("one pass", [partial(baselines.one_pass, problem)], yardstick=True),
    )
    np.testing.assert_allclose(upper.absolute, (problem.claim - hedge @ problem.payoffs).max())


def test_state_vector(race, small):
    """Two queries read the payoffs, and read and write the state, once."""
    transformation = inversion_of_black_scholes(2 ** (6 if small else 22))
    payoffs = transformation.payoffs
    state = np.ones((2, payoffs.shape[1]))  # a complex number for each scenario

    def read():
        for _ in range((transformation.degree + 1) // 2):
            np.ones(len(payoffs)) @ payoffs
            np.ones(len(state)) @ state

    outcome = race(
        "state vector, K = 2^22",
        partial(native_backend.run, transformation, threads=usable_processors()),
        Baseline("reading it", [read], yardstick=True),
        rounds=4,
    )
    assert 0 < np.linalg.norm(outcome.amplitudes) < 1
