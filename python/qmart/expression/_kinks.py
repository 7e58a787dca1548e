"""The outline of a claim on one underlying, read off its expression."""

from __future__ import annotations

import math
from functools import lru_cache, partial

import numpy as np

from qmart.base._arrays import Floats
from qmart.expression._asymptotics import LEVEL, LINEAR, Germ
from qmart.expression._domain import Domain
from qmart.expression._expression import Expression
from qmart.expression._outline import End, Limit, Outline, Payoff, far_slope, nearby
from qmart.expression._piecewise import SAME_NUMBER, Line, pieces_of
from qmart.expression._program import Program

# The price beside a jump is the first of these, as shares of the knot, where the claim has jumped.
_JUMP_GAPS = 1e-14 * 10.0 ** np.arange(14)
_NARROWEST, _WIDEST = _JUMP_GAPS[[0, -1]].tolist()
_SMALLEST_JUMP = 100 * SAME_NUMBER
# Tails to read a limit from. The first in which nothing overflows is the sharpest.
_DEPTHS = (1e100, 1e40, 1e16)


@lru_cache(maxsize=256)
def outline_of(expression: Expression, domain: Domain) -> Outline:
    """The outline of an expression in at most one variable, by algebra rather than by search.

    A kink or a jump inside a curved stretch is left to the outline's ``program``.

    Example:
        >>> from qmart.expression._expression import parse
        >>> outline_of(parse("max(abs(S - 100) - 10, 0)"), Domain.around(np.ones(1))).knots
        (90.0, 110.0)
    """
    steps = pieces_of(expression, domain)
    lines = [piece.line for piece in steps[-1]]
    edges = [domain.bottom, *(piece.end for piece in steps[-1])]
    program = None if all(lines) else Program(expression, steps, domain)
    payoff = partial(payoff_of, expression)
    knots, limits = [], []
    for i, (knot, value) in enumerate(zip(edges, payoff(np.array(edges)).tolist(), strict=True)):
        if math.isinf(knot):
            continue
        sides = {way: at for way, at in ((-1, i - 1), (1, i)) if 0 <= at < len(lines)}
        near = [lines[at] for at in sides.values()]
        size = max((abs(x.slope * knot) + abs(x.intercept) for x in near if x), default=0.0)
        found = []
        for way, at in sides.items():
            room = min(abs(knot) or domain.size, abs(edges[i + way] - knot) / _WIDEST / 2)
            least = abs(knot) * _NARROWEST
            limit, pole = _limit(lines[at], program, at, knot, way * max(room * _WIDEST, least))
            if not abs(value - limit) <= _SMALLEST_JUMP * max(size, abs(limit)):
                gaps = way * np.maximum(room * _JUMP_GAPS, least)
                found.append(_beside(payoff, knot, gaps, value, limit, pole))
        if len(found) == 2 and found[0].value == found[1].value:
            found = _without_false_side(payoff, found)
        limits += found
        if found or (len(near) == 2 and (near[0] != near[1] or near[0] is None)):
            knots.append(knot)
    ends = {
        way: _end(lines[-(way > 0)], program, payoff, outermost(edges, domain, way))
        for way in domain.open_ends
    }
    known = {way: end for way, end in ends.items() if end is not None}
    return Outline(payoff, tuple(knots), tuple(limits), known, program is None, program)


def payoff_of(expression: Expression, prices: Floats) -> Floats:
    """What an expression in at most one variable pays at these prices."""
    values = expression.evaluate(dict.fromkeys(expression.names, prices))
    return np.full(len(prices), values) if isinstance(values, float) else values


def outermost(edges: list[float], domain: Domain, way: int) -> float:
    """A price in this direction that is past 0, every strike and every one of these knots."""
    reach = (way * x for x in (*edges, domain.first, domain.last) if math.isfinite(x))
    return way * max(domain.size, *reach)


def _limit(
    line: Line | None, program: Program | None, piece: int, knot: float, step: float
) -> tuple[float, int]:
    """From within this piece. It is NaN if it is infinite or unknown; and the sign of a pole."""
    if line is not None:
        return line.at(knot), 0
    assert program is not None
    with np.errstate(all="ignore"):
        low, high = program.enclose(np.array([knot]), np.array([knot]), np.array([piece])).value
    if _is_one_number(low, high):
        return float(np.ravel(low)[0]), 0
    for depth in _DEPTHS:
        tail, germ = program.towards(knot, step / depth, piece)
        if germ.order > LEVEL and germ.sign:
            return math.nan, germ.sign
        if germ.order < LEVEL and math.isfinite(germ.high - germ.low):
            return 0.0, 0
        if _is_one_number(*tail.at_order(germ, LEVEL)):
            return germ.low, 0
    return math.nan, 0


def _is_one_number(low: float, high: float) -> bool:
    return bool(np.all(np.isfinite(low) and high - low <= _SMALLEST_JUMP * np.abs(low)))


def _beside(
    payoff: Payoff, knot: float, gaps: Floats, value: float, limit: float, pole: int
) -> Limit:
    if math.isnan(limit):
        return nearby(payoff, knot, gaps, pole)
    there = payoff(knot + gaps)
    has_jumped = np.abs(there - limit) < np.fmin(np.abs(there - value), np.inf)
    return Limit(knot, knot + float(gaps[has_jumped.argmax()]), limit)


def _without_false_side(payoff: Payoff, alike: list[Limit]) -> list[Limit]:
    """At a last stair, rounding can give one side's limit to both. Only that side pays it."""
    paid = payoff(np.array([limit.beside for limit in alike])).tolist()
    true = [limit for limit, value in zip(alike, paid, strict=True) if value == limit.value]
    return true if len(true) == 1 and not any(limit.pole for limit in alike) else alike


def _end(line: Line | None, program: Program | None, payoff: Payoff, start: float) -> End | None:
    """``None`` if the terms that lead cancel, or overflow."""
    if line is not None:
        return End.of_line(math.copysign(1.0, start) * line.slope + 0.0)
    assert program is not None
    for depth in _DEPTHS:
        (tail, rise, rest), span = program.beyond(start * depth), abs(start * depth)
        with np.errstate(all="ignore"):
            whole = tail.whole(rest._replace(terms=Germ.exact((LINEAR, rise)).terms))
        growth = whole.sign if whole.order > LEVEL else 0
        if growth and whole.order > LINEAR:
            return End(far_slope(payoff, start), growth, is_steep=True)
        if rest.order < LINEAR and math.isfinite(rest.high - rest.low):
            return End(rise / span, growth)
        if whole.order == LINEAR and _is_one_number(whole.low, whole.high):
            return End((whole.low + whole.high) / 2 / span, growth)
    return None
