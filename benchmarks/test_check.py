"""``qmart check`` on every series of a real file, against linprog on one after another."""

from functools import partial

import numpy as np
from scipy import optimize, sparse

import qmart
from benchmarks.harness import Baseline, Target
from qmart.cli._check import examine
from qmart.cli._inputs import Inputs

_INFEASIBLE = 2


def has_no_measure(market, presolve):
    """One feasibility programme. It gives no trade, no weak arbitrage and no implied forward."""
    assets, scenarios = market.shape
    matrix = sparse.hstack([sparse.csc_array(market.payoffs), -sparse.eye_array(assets)], "csc")
    limits = np.vstack([np.tile([0, np.inf], (scenarios, 1)), np.c_[market.bid, market.ask]])
    result = optimize.linprog(
        np.zeros(len(limits)),
        A_eq=matrix,
        b_eq=np.zeros(assets),
        bounds=limits,
        options={"presolve": presolve},
    )
    assert result.success or result.status == _INFEASIBLE, result.message
    return not result.success


def test_check(race, small, shared_data):
    chain = qmart.read_chain(shared_data / "cboe_mid_spx_2020-03-22.dat")
    series = chain.select()[-2:] if small else chain.select()

    def ours():
        return [float(examine(each, Inputs()).verdict == "strong") for each in series]

    def theirs(presolve):
        return [float(has_no_measure(each.market(), presolve)) for each in series]

    variants = [partial(theirs, presolve) for presolve in (False, True)]
    race("check of 19,000 quotes", ours, Baseline("linprog", variants, Target(at_least=10)))
