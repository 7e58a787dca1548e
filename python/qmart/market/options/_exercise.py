"""American quotes, as limits on the prices of European options.

An option that is bought can be held to expiry, so its ask stands. One that is sold may be exercised
early, so its bid is lowered by the most that this can cost the seller.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats
from qmart.market.options._carry import Interval, flag

EXERCISES = ("european", "american")
AMERICAN = (
    "for American exercise each bid is lowered by the most that early exercise can cost its "
    "seller; prices are shown net of that, and the claim is European"
)


def european_bids(
    strikes: Floats,
    is_call: NDArray[np.bool_],
    bid: Floats,
    discounts: Interval | None,
    dividends: Interval | None,
) -> Floats:
    """What is left of each bid, given the discount factor and the dividends' value today.

    A put's seller who must pay the strike early loses its interest, and a call's seller who must
    deliver the share early loses its dividends. Where one of those is negative, the other kind
    of option loses it. A bid that does not cover the loss is no bid.
    """
    if discounts is None:
        raise ValueError(
            f"American exercise needs {flag('rate')}, which may be 0 or a range: a put that is "
            "exercised early costs its seller the interest on the strike"
        )
    if dividends is None and np.any(is_call & (bid > 0)):
        raise ValueError(
            f"American exercise needs {flag('dividend')}, which may be 0 or a range, or "
            f"{flag('dividend_yield')} with {flag('spot')}: a call that is exercised early costs "
            "its seller the dividends"
        )
    ways = np.where(is_call, -1.0, 1.0)
    interest = np.max([ways * strikes * (1 - discount) for discount in discounts], axis=0)
    payouts = np.max([-ways * dividend for dividend in dividends or (0.0,)], axis=0)
    cost = np.maximum(interest, 0.0) + np.maximum(payouts, 0.0)
    return np.where((cost > 0) & (bid < cost), -np.inf, bid - cost)
