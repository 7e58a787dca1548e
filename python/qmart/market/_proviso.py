"""What a trade in options, or a bound on a list of their scenarios, takes for granted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qmart.base._tolerances import EXACT_SUM
from qmart.core._results import Arbitrage
from qmart.expression._domain import Domain
from qmart.market._terms import Payoffs

LISTED = (
    "an array claim in this call fixes the scenarios, so this bound holds on those alone; price "
    "the two in separate calls for one that holds at every price"
)


def qualified(trade: Arbitrage, payoffs: Payoffs, domains: Sequence[Domain]) -> Arbitrage:
    """The trade, with the ends of these domains past which it pays less than anywhere inside."""
    limits = []
    for i, (name, (bottom, top, *_)) in enumerate(zip(payoffs.underlyings, domains, strict=True)):
        paid = payoffs.terms.polyline(trade.portfolio, i)
        units = float(np.abs(trade.portfolio[payoffs.terms.owner == i]).sum())
        inside = paid(np.clip(np.append(paid.knots, domains[i][2:4]), bottom, top))
        least = inside.min() - EXACT_SUM * units * domains[i].size
        for way, end, relation in ((-1, bottom, ">="), (1, top, "<=")):
            dips = np.any(paid.values[way * paid.knots > way * end] < least)
            if np.isfinite(end) and (dips or paid.outward(way) < -EXACT_SUM * units):
                limits.append(f"{name} {relation} {end:.15g}")
    return replace(trade, assumes=" and ".join(limits) or None)
