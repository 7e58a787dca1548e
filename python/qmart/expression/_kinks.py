"""The scenarios that a claim on one underlying needs, read off its expression."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qmart.expression._expression import Expression
from qmart.expression._piecewise import SAME_NUMBER, Line, pieces_of

# The scenario beside a jump stands for the one-sided limit there, so it lies as close as rounding
# allows. To a solver the two columns are then equal. A gap near its tolerances would be worse on
# both counts: an error in the price, and a basis that is nearly singular.
_JUMP_GAPS = 1e-14 * 10.0 ** np.arange(9)
_SMALLEST_JUMP = 100 * SAME_NUMBER


@dataclass(frozen=True)
class Outline:
    """Where a claim bends and breaks, on S >= 0.

    Attributes:
        points: Its kinks, its jumps, and a point just beside each jump, in increasing order.
        jumps: The pairs of neighbouring points between which it jumps.
        linear_until: Up to here it is linear between the points; infinite if it always is.
        final_slope: Its slope after the last point, if ``linear_until`` is infinite.
    """

    points: tuple[float, ...]
    jumps: tuple[tuple[float, float], ...]
    linear_until: float
    final_slope: float


def outline_of(expression: Expression, top: float) -> Outline:
    """The outline of an expression in at most one variable, by algebra rather than by search.

    Kinks beyond ``top`` are found too, except the endless steps of ``floor`` and ``ceil``. Kinks
    inside a curved stretch are not.

    Example:
        >>> from qmart.expression._expression import parse
        >>> outline_of(parse("max(abs(S - 100) - 10, 0)"), 300.0).points
        (90.0, 110.0)
    """
    pieces = pieces_of(expression, top)
    points: set[float] = set()
    jumps: list[tuple[float, float]] = []
    knots = [0.0, *(piece.end for piece in pieces[:-1])]
    lines = [piece.line for piece in pieces]
    for i, (knot, value) in enumerate(zip(knots, _values(expression, knots), strict=True)):
        left, right = lines[max(i - 1, 0)], lines[i]
        # Where a staircase was given up is no feature of the claim, and must not move the top.
        given_up = knot >= top and right is None and _has_stairs(expression)
        if given_up and knot > top:
            continue
        if left != right:
            points.add(knot)
        sizes = [abs(line.slope * knot) + abs(line.intercept) for line in (left, right) if line]
        for direction, line in ((-1, left), (1, right)) if i else ((1, right),):
            if line and abs(value - _limit(line, knot)) <= _SMALLEST_JUMP * max(sizes):
                continue
            if line is None and (left == right or given_up):
                continue
            beside = _beside(expression, knot, direction * (knot or top), value, line)
            points.update((knot, beside))
            jumps.append((min(knot, beside), max(knot, beside)))
    curved = (knot for knot, line in zip(knots, lines, strict=True) if line is None)
    final_slope = lines[-1].slope if lines[-1] else math.nan
    return Outline(tuple(sorted(points)), tuple(jumps), next(curved, math.inf), final_slope)


def _values(expression: Expression, at: list[float]) -> list[float]:
    values = expression.evaluate(dict.fromkeys(expression.names, np.array(at)))
    return [values] * len(at) if isinstance(values, float) else list(values.tolist())


def _limit(line: Line, knot: float) -> float:
    return line.slope * knot + line.intercept


def _has_stairs(expression: Expression) -> bool:
    return any(step.operation in ("floor", "ceil") for step in expression.steps)


def _beside(
    expression: Expression, knot: float, scale: float, value: float, line: Line | None
) -> float:
    """The nearest point on one side of a jump where, rounding and all, the claim has jumped."""
    candidates: list[float] = (knot + scale * _JUMP_GAPS).tolist()
    if line:
        limit = _limit(line, knot)
        for candidate, there in zip(candidates, _values(expression, candidates), strict=True):
            if abs(there - limit) < abs(there - value):
                return candidate
    return candidates[0]
