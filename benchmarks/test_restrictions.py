"""Both bounds of the paper's call within a slope, against SciPy on a grid 100 times coarser."""

import time
from functools import partial

import numpy as np
from scipy import optimize, sparse

import qmart
from benchmarks.baselines import linprog_options, presolve_off_and_on
from benchmarks.harness import Baseline, Target

# The two grids' bounds differ by under 1e-6, but linprog's own tolerance costs it 2e-5.
_RTOL = 1e-4


def call(scenarios):
    """Plain arrays, and a slope around Girsanov's that says the same on every grid."""
    market = qmart.models.black_scholes(spot=10, sigma=1, mu=1, scenarios=scenarios)
    within = qmart.Slope(10 / (scenarios - 1), trend=np.exp(-12 / (scenarios - 1)))
    claim = np.maximum(market.payoffs[1] - 10, 0)
    return market.payoffs, market.ask, market.probabilities, claim, within


def solve(payoffs, prices, probabilities, claim, within):
    market = qmart.Market(payoffs, prices, probabilities=probabilities)
    return [bound.price for bound in qmart.price_bounds(market, claim, within=within)]


def linprog(payoffs, prices, probabilities, claim, within, *, presolve, seconds):
    deadline = time.perf_counter() + seconds
    ratios = within.trend * probabilities[1:] / probabilities[:-1]
    shape = len(ratios), len(claim)
    before, after = sparse.diags_array(ratios, shape=shape), sparse.eye_array(*shape, k=1)
    slopes = sparse.vstack([(1 - within.eta) * before - after, after - (1 + within.eta) * before])

    def least(cost):
        options = linprog_options(presolve, deadline)
        zeros = np.zeros(slopes.shape[0])
        result = optimize.linprog(cost, slopes, zeros, payoffs, prices, options=options)
        if not result.success:
            raise TimeoutError(result.message)
        return result.fun

    return least(claim), -least(-claim)


def test_slope(race, small):
    fine, coarse = (call(301), call(301)) if small else (call(10**6 + 1), call(10**4 + 1))
    variants = presolve_off_and_on(partial(linprog, *coarse))
    race(
        "Slope, K = 1e6 + 1",
        partial(solve, *fine),
        Baseline("linprog at K = 1e4 + 1", variants, Target(at_least=20)),
        rtol=_RTOL,
    )
