"""A claim on an option chain: its outline, and the scenarios to list for it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from qmart.base._arrays import Floats, as_floats, spell
from qmart.expression._domain import Domain
from qmart.expression._expression import Expression
from qmart.expression._kinks import outline_of
from qmart.expression._outline import Outline
from qmart.expression._probing import features, probe
from qmart.market._book import PartlyWritten
from qmart.scenarios._source import LARGEST

UNDERLYING = "S"
LARGEST_PRICE = 1e100  # leaves room to multiply payoffs
_FAR_OUT = np.array([1e2, 1e4, 1e8, 1e16])  # times the strikes
_FINE_BETWEEN_STRIKES = 1_500
_FINE_OVER_SUPPORT = 500


def outline(claim: Any, domain: Domain) -> Outline:
    """The outline of an expression by algebra if that can tell it, and else by probing."""
    is_written = isinstance(claim, Expression)
    found = outline_of(claim, domain) if is_written else probe(partial(_called, claim), domain)
    if is_written and not _has_known_ends(claim, found, domain):
        found = probe(found.payoff, domain)
    if isinstance(claim, PartlyWritten):
        found = _with_features(found, outline(claim.written, domain))
    for knot in found.knots[:1] + found.knots[-1:]:
        if abs(knot) > LARGEST_PRICE / 3:
            raise ValueError(
                f"the claim has a kink at {UNDERLYING} = {knot:g}, too far out to price"
            )
    return found


def _with_features(whole: Outline, part: Outline) -> Outline:
    """With the kinks and jumps of one of its terms, which samples may have missed."""
    known = {(x.knot, x.beside > x.knot) for x in whole.limits}
    limits = tuple(
        x if x.pole else x._replace(value=float(whole.payoff(np.array([x.beside]))[0]))
        for x in part.limits
        if (x.knot, x.beside > x.knot) not in known
    )
    knots, is_linear = (
        tuple(sorted({*whole.knots, *part.knots})),
        whole.is_linear and part.is_linear,
    )
    return replace(whole, knots=knots, limits=whole.limits + limits, is_linear=is_linear)


def _has_known_ends(expression: Expression, found: Outline, domain: Domain) -> bool:
    """Whether algebra tells what it does far out, and it has values there or outgrows them."""
    if len(found.ends) < len(domain.open_ends):
        return False
    may_overflow = any(step.operation == "exp" for step in expression.steps)
    return not may_overflow or all(
        end.is_steep or np.isfinite(found.payoff(way * domain.size * _FAR_OUT)).all()
        for way, end in found.ends.items()
    )


def _called(claim: Any, prices: Floats) -> Floats:
    with np.errstate(all="ignore"):
        values = as_floats(claim(prices.copy()), "the claim's result")
    if values.shape not in ((), prices.shape):
        raise ValueError(
            f"the claim returned shape {values.shape} for {len(prices)} prices of the underlying; "
            "on an option chain it must return one payoff for each price that it is given"
        )
    return np.broadcast_to(values, prices.shape)


def require_values(
    what: str, prices: Floats, values: Floats, overflows: Iterable[int] = ()
) -> None:
    """Refuse a payoff that is no usable number, unless it has a sign in which it may overflow."""
    wrong = ~(np.abs(values) <= LARGEST)
    if wrong.any() and (wrong := wrong & ~np.isin(np.sign(values), list(overflows))).any():
        at = np.flatnonzero(wrong)[np.abs(prices[wrong]).argmin()]
        rule = f"at most {LARGEST:g} in size" if np.isfinite(values[at]) else "finite"
        raise ValueError(
            f"{what} is {spell(values[at])} at {UNDERLYING} = {prices[at]:.9g}; it must be {rule} "
            "on the support, which bottom= and top= (--bottom, --top) narrow"
        )


def listing(grid: Floats, strikes: Floats, claims: Iterable[Any], domain: Domain) -> Floats:
    """The grid with every claim's points, and with a fine mesh if some claim is curved.

    Where the support goes on, a kink past the last of the grid gets as much room as a strike has.
    """
    found = [_listed_points(claim, domain) for claim in claims]
    points = np.concatenate([grid, *(each for each, _ in found)])
    low, high = float(points.min()), float(points.max())
    room = [
        float(np.clip(3 * float(f"{x:.9g}"), domain.bottom, domain.top))
        for x, is_past in ((low, low < min(grid[0], 0)), (high, high > grid[-1]))
        if is_past
    ]
    points = np.unique(np.append(points, room))
    if all(is_linear for _, is_linear in found):
        return points
    return np.union1d(points, mesh(strikes, float(points[0]), float(points[-1])))


def mesh(strikes: Floats, low: float, high: float) -> Floats:
    """About 2,000 prices. Strikes crowd where the probability is, so most of them follow those."""
    knots = np.unique(np.clip(np.append(strikes, (low, high)), low, high))
    cells = len(knots) - 1
    split = math.ceil(_FINE_BETWEEN_STRIKES / cells)
    between = np.interp(np.arange(cells * split) / split, np.arange(cells + 1), knots)
    return np.append(between, np.linspace(low, high, _FINE_OVER_SUPPORT + 1))


def _listed_points(claim: Any, domain: Domain) -> tuple[Floats, bool]:
    if isinstance(claim, Expression):
        return _expression_points(claim, domain)
    found = outline(claim, domain)
    return found.points, found.is_linear


@lru_cache(maxsize=256)
def _expression_points(expression: Expression, domain: Domain) -> tuple[Floats, bool]:
    found = outline(expression, domain)
    if found.is_linear:
        return found.points, True
    # What is linear as far as the listed prices go, such as a staircase, needs no more than those.
    near = outline(expression, domain._replace(bottom=domain.first, top=domain.last))
    if near.is_linear:
        return near.points, True
    return np.append(found.points, features(found.payoff, domain).points), False
