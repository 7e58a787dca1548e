"""A claim on an option chain as a line to draw, exact at its kinks and jumps."""

from __future__ import annotations

import numpy as np

from qmart.base._arrays import Floats
from qmart.expression._domain import Domain
from qmart.expression._probing import features
from qmart.market._enumerable import Trace
from qmart.market.options._prices import outline

_MESH = 1_000  # about one price for each pixel across a figure


def trace(claim: object, strikes: Floats, domain: Domain, span: tuple[float, float]) -> Trace:
    """The claim over ``span``, which is within the domain, and at any kinks that lie past it."""
    found, (low, high) = outline(claim, domain), span
    poles = np.unique([limit.knot for limit in found.limits if limit.pole])
    kinks, mesh, is_linear = found.points, np.array(span), found.is_linear
    if found.is_sampled or not is_linear:  # the outline may lack some of the kinks here
        seen = features(found.payoff, domain._replace(bottom=low, top=high, first=low, last=high))
        kinks, is_linear = np.union1d(kinks, seen.points), seen.is_linear
        mesh = np.linspace(low, high, _MESH + 1)
    prices = np.unique(np.concatenate([kinks, mesh, strikes[(low < strikes) & (strikes < high)]]))
    with np.errstate(all="ignore"):
        payoffs = found.payoff(prices)
    is_gap = ~np.isfinite(payoffs) | np.isin(prices, poles)
    ends = (domain.bottom, domain.top)
    at_ends = [x for limit in found.limits if limit.knot in ends for x in limit[:2]]
    inner = np.setdiff1d(kinks, [*ends, *at_ends])
    return Trace(prices, np.where(is_gap, np.nan, payoffs), inner, poles, is_linear)
