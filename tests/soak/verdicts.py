"""Judging bounds on markets so ill-conditioned that HiGHS, too, is sometimes wrong."""

import numpy as np

from tests.reference.checks import ROUNDING, RTOL, check_bound, trading_cost
from tests.reference.highs import SIGN, reference_solution

AGREED = "agreed with HiGHS"
ARBITRAGE = "arbitrage proven"
COVERED = "proven at every price tried"
UNANSWERED = "proven; HiGHS gave no answer"
OVERRULED = "proven; HiGHS's other answer has no proof"

# No sum of a hedge's payoffs is more accurate than this share of its terms.
_SUMMING = 16 * np.finfo(float).eps


def judge(case, market, claim, bounds):
    """The verdict on the ``bounds`` of ``claim`` in ``market``, which is ``case`` for qmart."""
    verdicts = {_judge(case, market, claim, bound) for bound in bounds}
    return next(verdict for verdict in (OVERRULED, UNANSWERED, AGREED) if verdict in verdicts)


def _judge(case, market, claim, bound):
    slack = 0.0
    if bound.hedge is None:
        assert (bound.status, bound.price) == ("unbounded", SIGN[bound.side] * np.inf), bound
    else:
        slack = _rounding(market, bound.hedge)
        if any("known only to within" in warning for warning in bound.warnings):
            slack += bound.bracket[1] - bound.bracket[0]
        check_bound(market, claim, bound, slack=slack)
    try:
        price, hedge = reference_solution(case, bound.side)
    except AssertionError:
        assert bound.hedge is not None, "nothing confirms that the bound is infinite"
        return UNANSWERED
    allowed = ROUNDING * np.abs(claim).max() + slack
    if np.isclose(bound.price, price, rtol=RTOL, atol=allowed):
        return AGREED
    # Our hedge, checked above, refutes a wider bound. A narrower one needs a hedge of its own.
    sign = SIGN[bound.side]
    if sign * price < sign * bound.price:
        proven = _proven_cost(case, sign * case.claim, sign * hedge, bound)
        ours = sign * bound.price
        assert np.isfinite(ours), f"{bound}, but HiGHS finds {price}"
        assert proven >= ours - RTOL * abs(ours) - allowed, f"{bound}, but HiGHS proves {price}"
    return OVERRULED


def _rounding(market, hedge):
    return _SUMMING * (np.abs(hedge) @ np.abs(market.payoffs)).max()


def _proven_cost(case, claim, hedge, bound):
    """What ``hedge`` costs once cash makes up its shortfall, at the discount that we found."""
    shortfall = max((claim - hedge @ case.payoffs).max(), 0.0) + _rounding(case, hedge)
    cost = trading_cost(case, np.maximum(hedge, 0), np.maximum(-hedge, 0))
    return cost + shortfall * bound.measure.mass
