"""`entropy_measure` against SciPy's L-BFGS-B on the same dual."""

from functools import partial

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

import qmart
from benchmarks.harness import Baseline, Target
from benchmarks.problems import basket

RTOL = 1e-9
BLOCK = 2048  # scenarios that stay in cache between the two products of an evaluation


def standardised(payoffs):
    """Coordinates in which each risky asset has mean 0 and variance 1. Row 0 is the bond."""
    means = payoffs.mean(axis=1)
    squares = np.einsum("ik,ik->i", payoffs, payoffs) / payoffs.shape[1]
    deviations = np.append(1.0, np.sqrt(squares - means**2)[1:])
    basis = np.diag(1 / deviations)
    basis[0, 1:] = -(means / deviations)[1:]
    return basis


def whitened(payoffs):
    """Coordinates in which the Hessian at the start is the identity."""
    factor = np.linalg.cholesky(payoffs @ payoffs.T / payoffs.shape[1])
    return solve_triangular(factor, np.eye(len(factor)), lower=True).T


def lbfgs(problem, coordinates, block):
    """The claim's price, once every asset is repriced to RTOL or SciPy can do no better."""
    payoffs, prices = problem.payoffs, problem.ask
    scenarios = payoffs.shape[1]
    basis = coordinates(payoffs)
    weights = np.empty(scenarios)
    error = np.inf

    def dual(point):
        nonlocal error
        portfolio, values = basis @ point, np.zeros(len(prices))
        with np.errstate(over="ignore", invalid="ignore"):
            for start in range(0, scenarios, block):
                some = payoffs[:, start : start + block]
                values += some @ np.exp(-portfolio @ some, out=weights[start : start + block])
            values /= scenarios
            error = np.abs(values / prices - 1).max()
            return values[0] + portfolio @ prices, (prices - values) @ basis

    def stop(_):
        if error <= RTOL:
            raise StopIteration

    options = {"ftol": 0, "gtol": 0, "maxcor": 100}
    start = np.zeros(len(prices))
    minimize(dual, start, jac=True, method="L-BFGS-B", callback=stop, options=options)
    return problem.claim @ weights / scenarios


def test_entropy_measure(race, small):
    scenarios = 5_000 if small else 10**6
    problem = basket(8, 3, scenarios)

    def solve():
        return qmart.entropy_measure(qmart.Market(problem.payoffs, problem.ask), rtol=RTOL)

    np.testing.assert_allclose(problem.payoffs @ np.asarray(solve()), problem.ask, rtol=RTOL)
    race(
        "entropy measure, basket(8, 3), K = 1e6",
        lambda: solve().price(problem.claim),
        *(
            Baseline(
                f"L-BFGS-B, {coordinates.__name__}",
                [partial(lbfgs, problem, coordinates, block) for block in (BLOCK, scenarios)],
                Target(at_least=5),
            )
            for coordinates in (standardised, whitened)
        ),
        rtol=1e-6,
    )
