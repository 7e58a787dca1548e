"""Running an expression on piecewise-linear functions of S instead of on numbers.

Only the open intervals between knots are tracked. What happens at a knot itself is left to plain
evaluation, so the two can never disagree about ``>`` and ``>=``.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qmart.expression._domain import Domain
from qmart.expression._expression import Expression
from qmart.expression._operations import COMPARISONS, OPERATIONS

# Two numbers this close, relative to their size, differ by rounding alone.
SAME_NUMBER = 1e-14
_MAX_STAIRS = 2_000
_SPARE_STAIRS = 2  # past the listed prices, so that a whole step lies beyond every strike
_MAX_PIECES = 200_000  # over a whole expression: a second or two of work
_STAIRCASES = ("floor", "ceil")


class Line(NamedTuple):
    """``slope * S + intercept``."""

    slope: float
    intercept: float

    def at(self, price: float) -> float:
        """Its value, which is exactly 0 at its root."""
        return plus(self.slope * price, self.intercept)

    @property
    def root(self) -> float:
        """Where it is 0, if it has a slope."""
        return _tidy(-self.intercept / self.slope) + 0.0


class Piece(NamedTuple):
    """A function from the last piece's end up to ``end``; ``line`` is None where it is no line."""

    end: float
    line: Line | None


_ZERO, _ONE = Line(0.0, 0.0), Line(0.0, 1.0)


def pieces_of(expression: Expression, domain: Domain) -> list[list[Piece]]:
    """The pieces of each step of an expression in one variable. The last step's are its own.

    A piece with a line is proven linear. A staircase with no last step is followed just past the
    listed prices, and is no line from there on. Each step's knots include its operands'.
    """
    values: list[list[Piece]] = []
    work = 0
    for operation, operands, literal in expression.steps:
        if not operands:
            line = Line(1.0, 0.0) if isinstance(literal, str) else Line(0.0, literal)
            values.append([Piece(domain.top, line)])
            continue
        result: list[Piece] = []
        for start, end, lines in _overlay([values[i] for i in operands], domain):
            for low, high in pairwise([start, *_cuts(operation, lines, start, end, domain), end]):
                result.append(Piece(high, _finite(_apply(operation, lines, low, high))))
            if work + len(result) > _MAX_PIECES:
                whole = [Piece(domain.top, None)]
                values = [each if len(each) == 1 else whole for each in values]
                result = whole
                break
        work += len(result) * (len(result) > 1)
        values.append(result)
    return values


def roundest(low: float, high: float) -> float:
    """The number in [low, high] with the fewest digits: the one that a person would have meant."""
    middle = low / 2 + high / 2
    for digits in range(16):
        if low <= (candidate := float(f"{middle:.{digits}e}")) <= high:
            return candidate
    return middle


def _overlay(
    functions: list[list[Piece]], domain: Domain
) -> Iterator[tuple[float, float, list[Line | None]]]:
    """Each interval on which none of the functions has a knot, with their lines on it."""
    positions = [0] * len(functions)
    start = domain.bottom
    while start < domain.top:
        current = [function[i] for function, i in zip(functions, positions, strict=True)]
        end = min(piece.end for piece in current)
        yield start, end, [piece.line for piece in current]
        positions = [i + (piece.end == end) for i, piece in zip(positions, current, strict=True)]
        start = end


def _cuts(
    operation: str, lines: list[Line | None], start: float, end: float, domain: Domain
) -> list[float]:
    """Where the operation changes branch or may have a pole, strictly inside the interval."""
    first = lines[0]
    if operation in COMPARISONS or operation in ("max", "min"):
        second = lines[1]
        switches = [_difference(first, second)] if first and second else []
    elif operation in ("abs", "sign", "not", "where", "log", "sqrt", "**"):
        switches = [first] if first else []
    elif operation == "/":
        switches = [line for line in lines[1:] if line]
    elif operation in ("and", "or"):
        switches = [line for line in lines if line]
    elif operation in _STAIRCASES and first and first.slope:
        near = start if start > -math.inf else min(end, domain.first)
        far = end if end < math.inf else max(start, domain.last)
        low, high = sorted(first.slope * x + first.intercept for x in (near, far))
        if not high - low <= _MAX_STAIRS:
            return []
        levels = range(math.floor(low) - _SPARE_STAIRS, math.ceil(high) + _SPARE_STAIRS + 1)
        switches = [_difference(first, Line(0.0, level)) for level in levels]
    else:
        return []
    roots = {line.root for line in switches if line.slope}
    return sorted(x for x in roots if min(x - start, end - x) > SAME_NUMBER * abs(x))


def _inside(low: float, high: float) -> float:
    if high == math.inf:
        return 1.0 if low == -math.inf else low + abs(low) + 1
    return high - abs(high) - 1 if low == -math.inf else low / 2 + high / 2


def _apply(operation: str, lines: list[Line | None], low: float, high: float) -> Line | None:
    """The operation's result on an interval where it keeps to one branch."""
    inside = _inside(low, high)
    a, b = lines[0], lines[-1]
    if operation == "where":
        return a and lines[2 if a == _ZERO else 1]
    if operation in ("*", "and") and _ZERO in lines:
        return _ZERO
    if operation == "or" and any(line and line != _ZERO for line in lines):
        return _ONE
    if a is None or b is None:
        return None
    if operation in COMPARISONS or operation in ("max", "min"):
        gap = _difference(a, b)
        lead = gap.slope * inside + gap.intercept
        if operation in COMPARISONS:
            return _constant(operation, lead, 0.0)
        return a if (lead > 0) == (operation == "max") else b
    values = [line.slope * inside + line.intercept for line in lines if line]
    if operation == "abs":
        return a if values[0] > 0 else _difference(_ZERO, a)
    if operation in ("sign", "not", "and", "or") or not (a.slope or b.slope):
        return _constant(operation, *values)
    if operation in _STAIRCASES:
        # Cut into steps, a piece rises by 1 at most; one with too many steps was left whole.
        level = math.floor(values[0]) if math.isfinite(values[0]) else math.nan
        is_step = abs(a.slope * (high - low)) < 1.5 and all(
            abs(a.slope * x + a.intercept - level - 0.5) <= 0.5 + SAME_NUMBER * _size(a, x)
            for x in (low, high)
        )
        return _constant(operation, values[0]) if is_step else None
    return _arithmetic(operation, a, b)


def _arithmetic(operation: str, a: Line, b: Line) -> Line | None:
    match operation:
        case "+":
            return Line(plus(a.slope, b.slope), plus(a.intercept, b.intercept))
        case "-":
            return _difference(a, b)
        case "negative":
            return _difference(_ZERO, a)
        case "*" if not (a.slope and b.slope):
            return Line(a.slope * b.intercept + b.slope * a.intercept, a.intercept * b.intercept)
        case "/" if b.intercept and not b.slope:
            return Line(a.slope / b.intercept, a.intercept / b.intercept)
        case "/" if a == _ZERO:
            return _ZERO
        case "**" if b in (_ZERO, _ONE):
            return a if b == _ONE else _ONE
    return None


def _constant(operation: str, *values: float) -> Line:
    with np.errstate(all="ignore"):
        return Line(0.0, float(OPERATIONS[operation](*values)))


def plus(a: float, b: float) -> float:
    """Sums that cancel give exactly 0: a leftover slope of 1e-17 would mean a kink at 1e19."""
    total = a + b
    return 0.0 if abs(total) < SAME_NUMBER * abs(a) else total


def _difference(a: Line, b: Line) -> Line:
    return Line(plus(a.slope, -b.slope), plus(a.intercept, -b.intercept))


def _size(line: Line, x: float) -> float:
    return 4 * (abs(line.slope * x) + abs(line.intercept))


def _finite(line: Line | None) -> Line | None:
    return line if line and math.isfinite(line.slope) and math.isfinite(line.intercept) else None


def _tidy(root: float) -> float:
    """1302.9999999999998 as 1303, so that one knot reached by two routes stays one knot."""
    short = float(f"{root:.12g}")
    return short if abs(short - root) <= SAME_NUMBER * abs(root) else root
