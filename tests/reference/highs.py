"""The paper's primal programme, handed whole to SciPy."""

import numpy as np
from scipy.optimize import linprog

SIGN = {"lower": -1.0, "upper": 1.0}
_OPTIMAL, _UNBOUNDED = 0, 3


def reference_price(case, side):
    """The extreme of ``claim @ q`` over ``q >= 0`` with ``bid <= payoffs @ q <= ask``."""
    return reference_solution(case, side)[0]


def reference_solution(case, side):
    """That price, and the hedge in the case's plain units; ``None`` if the price is infinite."""
    exact = case.bid == case.ask
    capped, floored = np.isfinite(case.ask) & ~exact, np.isfinite(case.bid) & ~exact
    result = linprog(
        -SIGN[side] * case.claim,
        A_ub=np.vstack([case.payoffs[capped], -case.payoffs[floored]]),
        b_ub=np.concatenate([case.ask[capped], -case.bid[floored]]),
        A_eq=case.payoffs[exact],
        b_eq=case.ask[exact],
        options={
            "presolve": False,  # it cannot tell unbounded from infeasible
            "primal_feasibility_tolerance": 1e-10,
            "dual_feasibility_tolerance": 1e-10,
        },
    )
    assert result.status in (_OPTIMAL, _UNBOUNDED), result.message
    if result.status == _UNBOUNDED:
        return SIGN[side] * np.inf, None
    held = np.zeros(len(exact))
    bought, sold = np.split(-result.ineqlin.marginals, [capped.sum()])
    held[exact] = -result.eqlin.marginals
    held[capped] += bought
    held[floored] -= sold
    return SIGN[side] * -result.fun, SIGN[side] * held
