"""Choosing the scenarios of an option chain, so that they suit the claims to be priced."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache, partial

import numpy as np

from qmart.base._arrays import Floats, as_floats
from qmart.expression._expression import Expression
from qmart.expression._kinks import Outline, outline_of
from qmart.expression._probing import probe

UNDERLYING = "S"
TOP_MULTIPLE = 3.0
LARGEST_TOP = 1e100  # leaves room to widen the support and to multiply payoffs
_FINE_BETWEEN_STRIKES = 1_500
_FINE_OVER_SUPPORT = 500


def payoff_at(claim: object, prices: Floats) -> Floats:
    """What an expression or a callable pays at these prices of the underlying."""
    if isinstance(claim, Expression):
        values = np.asarray(claim.evaluate({UNDERLYING: prices}))
    else:
        assert callable(claim)
        with np.errstate(all="ignore"):
            values = as_floats(claim(prices.copy()), "the claim's result")
    if values.shape not in ((), prices.shape):
        raise ValueError(
            f"the claim returned shape {values.shape} for {len(prices)} prices of the underlying; "
            "on an option chain it must return one payoff for each price that it is given"
        )
    return np.broadcast_to(values, prices.shape)


def outline(claim: object, top: float) -> Outline:
    """The outline of an expression or a callable: by algebra where possible, else by probing."""
    if isinstance(claim, Expression):
        return _expression_outline(claim, top)
    return probe(partial(payoff_at, claim), top)


@lru_cache(maxsize=256)
def _expression_outline(expression: Expression, top: float) -> Outline:
    known = outline_of(expression, top)
    if known.linear_until >= top:
        return known
    found = probe(partial(payoff_at, expression), top)
    points = tuple(sorted({*known.points, *found.points}))
    return Outline(points, known.jumps + found.jumps, known.linear_until, math.nan)


def top_for(claim: Outline, top: float) -> float:
    """The top of a support that holds all of the claim's kinks."""
    last = max(claim.points, default=0.0)
    if last > LARGEST_TOP / TOP_MULTIPLE:
        raise ValueError(f"the claim has a kink at {UNDERLYING} = {last:g}, too far out to price")
    return top if last <= top else TOP_MULTIPLE * float(f"{last:.9g}")


def refine(grid: Floats, strikes: Floats, claims: Iterable[Outline]) -> Floats:
    """The grid with every claim's points, and with a fine mesh if some claim is curved."""
    outlines = list(claims)
    top = max(top_for(claim, float(grid[-1])) for claim in outlines)
    parts = [grid, np.array([top]), *(np.array(claim.points) for claim in outlines)]
    if any(claim.linear_until < top for claim in outlines):
        # Strikes crowd where the probability is, so the mesh follows them.
        knots = np.unique(np.concatenate([[0.0, top], strikes]))
        cells = len(knots) - 1
        split = math.ceil(_FINE_BETWEEN_STRIKES / cells)
        parts.append(np.interp(np.arange(cells * split) / split, np.arange(cells + 1), knots))
        parts.append(np.linspace(0.0, top, _FINE_OVER_SUPPORT + 1))
    return np.unique(np.concatenate(parts))
