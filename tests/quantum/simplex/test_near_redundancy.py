"""Quotes that a measure could miss by a little, against HiGHS on a well-conditioned twin."""

import numpy as np
import pytest
from scipy.optimize import linprog

import qmart

STOCK = np.linspace(50, 150, 11)
CALL = np.maximum(STOCK - 100, 0)
PLAIN = np.array([np.ones(11), STOCK, CALL])


def check(payoffs, rounding, seed):
    """``payoffs`` must span what `PLAIN` does."""
    rng = np.random.default_rng(seed)
    measure, claim = rng.dirichlet(np.full(11, 5)), rng.random(11)
    prices = payoffs @ measure * (1 + rounding * rng.normal(size=len(payoffs)))
    found = qmart.price_bounds(qmart.Market(payoffs, prices), claim, method="quantum-simplex")
    for bound, sign in (found.lower, 1), (found.upper, -1):
        value = sign * linprog(sign * claim, A_eq=PLAIN, b_eq=PLAIN @ measure).fun
        assert bound.status == "optimal"
        assert bound.bracket[0] - 1e-5 <= value <= bound.bracket[1] + 1e-5


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("share", [1e-6, 1e-7, 1e-8])
def test_a_sliver_of_a_call_inside_a_stock_still_binds(share, seed):
    check(np.array([np.ones(11), STOCK, STOCK + share * CALL]), 0.0, seed)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rounding", [1e-12, 1e-11, 1e-10])
def test_rounded_prices_of_redundant_assets_are_no_arbitrage(rounding, seed):
    check(np.vstack([PLAIN, CALL - STOCK + 100]), rounding, seed)
