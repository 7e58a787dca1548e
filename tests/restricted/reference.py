"""The restricted programme written out for SciPy, and checks of an answer against it."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import qmart

_OPTIMAL, _INFEASIBLE, _UNBOUNDED = 0, 2, 3
_OPTIONS = {
    "presolve": False,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}


def greatest(values, probabilities, within, payoffs, bid, ask):
    """The greatest ``values @ q``, solved for the density; ``None`` if there is no measure."""
    scenarios = len(values)
    rows = np.vstack([payoffs[np.isfinite(ask)], -payoffs[np.isfinite(bid)]]) * probabilities
    limits = np.append(ask[np.isfinite(ask)], -bid[np.isfinite(bid)])
    if isinstance(within, qmart.Slope):
        before, after = (sparse.eye_array(scenarios - 1, scenarios, k=k) for k in (0, 1))
        after = after / within.trend
        slopes = [(1 - within.eta) * before - after, after - (1 + within.eta) * before]
        rows = sparse.vstack([sparse.csr_array(rows), *slopes])
        limits, band = np.append(limits, np.zeros(2 * scenarios - 2)), (0, None)
    else:
        band = (within.low, within.high)
    result = linprog(-values * probabilities, A_ub=rows, b_ub=limits, bounds=band, options=_OPTIONS)
    assert result.status in (_OPTIMAL, _INFEASIBLE, _UNBOUNDED), result.message
    return -result.fun if result.success else {_UNBOUNDED: np.inf}.get(result.status)


def reference_bounds(market, claim, within):
    """The lower and the upper bound; ``None`` if there is no measure."""
    quoted = market.probabilities, within, market.payoffs, market.bid, market.ask
    upper = greatest(claim, *quoted)
    return None if upper is None else (-greatest(-claim, *quoted), upper)


def check_measure(market, claim, within, bound):
    """It meets the quotes, obeys the restriction, and attains the bound."""
    measure, density = np.asarray(bound.measure), bound.measure.density(market)
    values, slack = market.payoffs @ measure, 1e-7 * np.abs(market.payoffs) @ measure + 1e-12
    assert np.all((market.bid - slack <= values) & (values <= market.ask + slack))
    possible = market.probabilities > 0
    assert not measure[~possible].any()
    if isinstance(within, qmart.Slope):
        pairs = possible[:-1] & possible[1:]
        before, after = density[:-1][pairs], density[1:][pairs] / within.trend
        assert np.all(np.abs(after - before) <= (within.eta + 1e-9) * before + 1e-150)
    else:
        assert within.low * (1 - 1e-8) <= density[possible].min()
        assert density.max() <= within.high * (1 + 1e-8)
    np.testing.assert_allclose(claim @ measure, bound.price, rtol=1e-6, atol=1e-8)


def check_hedge(market, claim, within, bound):
    """Its cost, with its worst mean loss over the restriction alone, is the bound."""
    sign = 1 if bound.side == "upper" else -1
    hedge = sign * bound.hedge
    held = hedge != 0
    cost = hedge[held] @ np.where(hedge > 0, market.ask, market.bid)[held]
    mass = np.ones((1, len(claim))), np.array([-np.inf]), np.array([1e6])
    if isinstance(within, qmart.Slope):
        mass[2][0] = 1.0
    loss = greatest(sign * claim - hedge @ market.payoffs, market.probabilities, within, *mass)
    if isinstance(within, qmart.Slope):
        assert loss <= 1e-7
    np.testing.assert_allclose(cost + loss, sign * bound.price, rtol=1e-6, atol=1e-6)
