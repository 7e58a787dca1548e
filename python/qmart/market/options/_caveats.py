"""When a bound from an option chain owes something to the choice of scenarios."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from qmart.base._arrays import Floats
from qmart.base._tolerances import MATERIAL_CHANGE
from qmart.core._errors import SolverError
from qmart.core._results import FACTORS, Bound
from qmart.expression._kinks import Outline
from qmart.expression._piecewise import SAME_NUMBER
from qmart.market.options._errors import LowTopError
from qmart.market.options._grid import OptionGrid
from qmart.market.options._prices import UNDERLYING, payoff_at, top_for

PriceUpTo = Callable[[float], float]

_WIDER = 10.0
_NEGLIGIBLE = 1e-10  # relative to the terms of a sum, this much is the solver's rounding


def about(market: OptionGrid, given: object, bound: Bound) -> tuple[str, ...]:
    """The warnings for one bound."""
    claim, outline, unrefined_top = (
        market._on_underlying(given),
        market._outline(given),
        market._unrefined_top,
    )

    def price_up_to(top: float) -> float:
        return market._up_to(top)._exact_bound(given, bound.side)

    hedge = bound.hedge
    if hedge is None:  # more scenarios cannot make an infinite bound finite, but fewer can
        found = [_widened(market, top_for(outline, unrefined_top), bound, price_up_to)]
    else:
        found = [
            _between_scenarios(market, claim, outline, bound, hedge),
            _inside_jump(market, claim, outline, bound, hedge),
            _widened(market, top_for(outline, unrefined_top), bound, price_up_to),
            _beyond_edge(market, outline, bound, hedge, price_up_to),
        ]
    return tuple(warning for warning in found if warning)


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


def _inside_jump(
    market: OptionGrid, claim: object, outline: Outline, bound: Bound, hedge: Floats
) -> str | None:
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


def _widened(
    market: OptionGrid, own_top: float, bound: Bound, price_up_to: PriceUpTo
) -> str | None:
    """Claims priced together share the widest support that any of them needs."""
    top = market.support[1]
    if top == own_top:
        return None
    return _compare(
        f"another claim in this call widened the support to {UNDERLYING} <= {top:g}",
        market,
        own_top,
        bound,
        price_up_to,
    )


def _beyond_edge(
    market: OptionGrid, outline: Outline, bound: Bound, hedge: Floats, price_up_to: PriceUpTo
) -> str | None:
    if outline.linear_until == math.inf and max(outline.points, default=0.0) <= market.support[1]:
        # Past the edge both are lines. If the hedge's keeps its lead, it holds on any support.
        slopes = hedge * market._final_slopes
        lead = FACTORS[bound.side] * (slopes.sum() - outline.final_slope)
        if lead >= -_NEGLIGIBLE * np.abs(slopes).sum():
            return None
    top = market.support[1]
    return _compare(
        f"the support ends at {UNDERLYING} = {top:g}", market, _WIDER * top, bound, price_up_to
    )


def _compare(
    assumption: str, market: OptionGrid, other_top: float, bound: Bound, price_up_to: PriceUpTo
) -> str | None:
    """A warning if the bound is another on the support up to ``other_top``."""
    if bound.status == "limit":
        return f"{assumption}, and the {bound.side} bound may depend on that edge"
    low, high = bound.bracket
    try:
        # An approximate method's own error must not pass for the effect of the edge.
        is_exact = low == high or high - low <= MATERIAL_CHANGE / 2 * abs(bound.price)
        here = bound.price if is_exact else price_up_to(market.support[1])
        there = price_up_to(other_top)
    except LowTopError:
        outcome = "no measure meets the quotes"
    except (ValueError, SolverError):
        return (
            f"{assumption}, and the {bound.side} bound may depend on that edge: "
            f"the claim could not be priced up to {other_top:g}"
        )
    else:
        size = 0.0 if bound.hedge is None else np.abs(bound.hedge) @ _sizes(market)
        if math.isclose(here, there, rel_tol=MATERIAL_CHANGE, abs_tol=SAME_NUMBER * size):
            return None
        outcome = f"it is {there:.8g} instead of {here:.8g}"
    return (
        f"{assumption}, and the {bound.side} bound depends on that edge: "
        f"with the edge at {other_top:g} {outcome}"
    )


def _sizes(market: OptionGrid) -> Floats:
    """The size of the numbers in each asset's payoff."""
    return np.append(market.strikes, [asset.strike or asset.ask for asset in market.carry])
