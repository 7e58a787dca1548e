"""When a bound from an option chain owes something to the choice of scenarios."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from qmart.base._arrays import Floats
from qmart.base._tolerances import SAME_SLOPE
from qmart.core._results import FACTORS, Bound
from qmart.expression._kinks import Outline
from qmart.expression._piecewise import SAME_NUMBER
from qmart.market._edge import WIDER, edge_warning
from qmart.market.options._grid import OptionGrid
from qmart.market.options._prices import UNDERLYING, payoff_at, top_for


def about(market: OptionGrid, given: object, bound: Bound) -> tuple[str, ...]:
    """The warnings for one bound."""
    claim, outline, top = market._on_underlying(given), market._outline(given), market.support[1]

    def compared(assumption: str, other: float) -> str | None:
        sizes = np.append(market.strikes, [asset.strike or asset.ask for asset in market.carry])
        blur = 0.0 if bound.hedge is None else SAME_NUMBER * float(np.abs(bound.hedge) @ sizes)
        moved = partial(market._up_to, other)
        warning = edge_warning(market, moved, f"{other:g}", given, bound, blur)
        return warning and f"{assumption} {top:g}, and {warning}"

    found = []
    if (hedge := bound.hedge) is not None:  # more scenarios cannot make an infinite bound finite
        found.append(_between_scenarios(market, claim, outline, bound, hedge))
        found.append(_inside_jump(claim, outline, bound, hedge))
    if (own_top := top_for(outline, market._unrefined_top)) != top:
        widened = f"another claim in this call widened the support to {UNDERLYING} <="
        found.append(compared(widened, own_top))
    if hedge is not None and not _holds_beyond_edge(market, outline, bound, hedge):
        found.append(compared(f"the support ends at {UNDERLYING} =", WIDER * top))
    return tuple(filter(None, found))


def _between_scenarios(
    market: OptionGrid, claim: object, outline: Outline, bound: Bound, hedge: Floats
) -> str | None:
    if outline.linear_until >= market.support[1]:
        return None
    grid, paid = market.underlyings[UNDERLYING], hedge @ market.payoffs
    gap = payoff_at(claim, (grid[1:] + grid[:-1]) / 2) - (paid[1:] + paid[:-1]) / 2
    miss = abs(float(np.fmax.reduce(FACTORS[bound.side] * gap, initial=0.0)))
    return (
        f"the claim is not known to be piecewise linear, so the grid of {len(grid)} scenarios is "
        f"not exact and the interval may be too narrow; midway between scenarios the "
        f"{bound.side} hedge misses the claim by up to {miss:.2g}"
    )


def _inside_jump(claim: object, outline: Outline, bound: Bound, hedge: Floats) -> str | None:
    """A hedge so steep that it climbs a jump between the two scenarios that stand for it."""
    for low, high in outline.jumps:
        climb = float(np.abs(hedge).sum()) * (high - low)
        before, after = payoff_at(claim, np.array([low, high]))
        if climb > abs(after - before) / 2 > 0:
            return (
                f"no hedge of a sensible size covers the jump at {UNDERLYING} = {high:.9g}; "
                f"the {bound.side} bound is an artefact of the grid, and may be infinite"
            )
    return None


def _holds_beyond_edge(market: OptionGrid, outline: Outline, bound: Bound, hedge: Floats) -> bool:
    """Where hedge and claim end as lines, a hedge that keeps its lead holds on any support."""
    if outline.linear_until < math.inf or max(outline.points, default=0.0) > market.support[1]:
        return False
    slopes = hedge * market._final_slopes
    lead = FACTORS[bound.side] * (slopes.sum() - outline.final_slope)
    return bool(lead >= -SAME_SLOPE * np.abs(slopes).sum())
