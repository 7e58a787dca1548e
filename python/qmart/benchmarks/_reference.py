"""What the right answers are, by NumPy alone."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from qmart.base._arrays import Floats
from qmart.benchmarks._markets import Problem
from qmart.core._results import FACTORS, Side

# Of the largest number compared. It is far above rounding, and far below any real mistake.
AGREEMENT = 1e-7


def require_close(what: str, found: ArrayLike, expected: ArrayLike, atol: float) -> None:
    np.testing.assert_allclose(
        np.asarray(found), np.asarray(expected), 0, atol, equal_nan=False, err_msg=f"wrong {what}"
    )


def proven_price(problem: Problem, side: Side, hedge: Floats, measure: Floats) -> float:
    """The bound, if a hedge that covers the claim costs what a martingale measure says it is worth.

    By weak duality both are then optimal, whoever found them. The prices must be exact.
    """
    payoffs, prices, claim = problem.payoffs, problem.ask, problem.claim
    atol = AGREEMENT * prices.max()
    shortfall = (FACTORS[side] * (claim - hedge @ payoffs)).max()
    require_close("hedge: it falls short of the claim", max(shortfall, 0), 0, atol)
    require_close("measure: it is negative", min(measure.min(), 0), 0, AGREEMENT)
    require_close("measure: it misses the prices", payoffs @ measure, prices, atol)
    require_close("bound: hedge and measure disagree", hedge @ prices, claim @ measure, atol)
    return float(claim @ measure)


def shortest_measure(problem: Problem) -> Floats:
    """``pinv(payoffs) @ prices``."""
    return np.asarray(np.linalg.lstsq(problem.payoffs, problem.ask)[0], np.float64)
