"""When a bound from several chains owes something to the choice of scenarios."""

from __future__ import annotations

from contextlib import suppress
from functools import cache

import numpy as np

from qmart.base._tolerances import EXACT_SUM
from qmart.core._errors import SolverError
from qmart.core._proof import falls_short
from qmart.core._protocols import Target
from qmart.core._results import FACTORS, Bound
from qmart.market._edge import WIDER, edge_warning
from qmart.market.joint._creases import Creases
from qmart.market.joint._grid import JointGrid
from qmart.market.joint._lattice import meets_support
from qmart.market.options._prices import LARGEST_TOP, TOP_MULTIPLE

_STEEP = 1e9  # times a claim's size: a hedge that gains this much over the support is an artefact


def about(market: JointGrid, claim: object, bound: Bound) -> tuple[str, ...]:
    """The warnings for one bound."""
    creases = market._creases(claim)
    found = [_no_discount(market)]
    if bound.hedge is not None:  # more scenarios cannot make an infinite bound finite
        found += [
            _inexact(market, claim, creases),
            _inside_jump(market, creases, bound),
            _beyond_edge(market, claim, creases, bound),
        ]
    return tuple(warning for warning in found if warning)


def _no_discount(market: JointGrid) -> str | None:
    """Calls alone pay nothing when every underlying ends at 0, so they cannot make cash."""
    paid = market._terms.paid(np.zeros(1))[:, 0]
    if np.any((paid != 0) & np.isfinite(np.where(paid > 0, market.ask, market.bid))):
        return None
    return (
        "nothing on offer pays when the underlyings end at 0, so the quotes leave the discount "
        "factor open and the interval may be far wider than it need be; add cash with --rate "
        "(rate= in Python), which may be 0"
    )


def _inexact(market: JointGrid, claim: object, creases: Creases) -> str | None:
    if creases.complete:
        return None
    hint = "; write it as an expression for its kinks to be found" if callable(claim) else ""
    return (
        f"the claim is not known to be piecewise linear, so the joint grid of {market.shape[1]:,} "
        f"scenarios is not exact and the interval may be too narrow{hint}"
    )


def _inside_jump(market: JointGrid, creases: Creases, bound: Bound) -> str | None:
    """A hedge so steep that it climbs a jump between the scenarios on its two sides."""
    assert bound.hedge is not None
    reach = np.abs(bound.hedge) @ np.array(market._tops)[market._terms.owner]
    if not creases.jumps or reach <= _STEEP * max(market._tops):
        return None
    return (
        f"no hedge of a sensible size covers the claim's jump; the {bound.side} bound is an "
        "artefact of the grid, and may be infinite"
    )


def _beyond_edge(market: JointGrid, claim: object, creases: Creases, bound: Bound) -> str | None:
    assert bound.hedge is not None
    tops, sign = _wider_tops(market, creases), FACTORS[bound.side]

    @cache
    def wider() -> JointGrid:
        return market._on(market._lattice_up_to(tops))

    with suppress(ValueError, SolverError):  # solving there will fail too, and say so
        (shortfall,) = wider().formulate(claim).scan([(sign * bound.hedge, Target(0, sign))], 1)
        if not falls_short(market.quotes, bound.hedge, shortfall):
            return None  # the same hedge holds there, which saves solving again
    blur = EXACT_SUM * market.quotes.sizes(bound.hedge).sum()
    warning = edge_warning(market, wider, _spelled(market, tops), claim, bound, blur)
    return warning and f"the support ends at {_spelled(market, market._tops)}, and {warning}"


def _wider_tops(market: JointGrid, creases: Creases) -> list[float]:
    """Well past the edge, and past where each crease that lies outside it meets an axis."""
    tops = WIDER * np.array(market._tops)
    planes = np.array(sorted(creases.kinks | creases.jumps)).reshape(-1, len(tops) + 1)
    outside = np.delete(planes, meets_support(planes, tops), axis=0)
    slopes = outside[:, :-1]
    meets = np.divide(-outside[:, -1:], slopes, out=np.zeros_like(slopes), where=slopes != 0)
    furthest = np.minimum(TOP_MULTIPLE * meets.max(axis=0, initial=0.0), LARGEST_TOP)
    return list(np.maximum(tops, furthest).tolist())


def _spelled(market: JointGrid, tops: list[float]) -> str:
    return ", ".join(f"{name} = {top:g}" for name, top in zip(market.chains, tops, strict=True))
