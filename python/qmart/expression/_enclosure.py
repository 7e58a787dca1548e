"""Interval arithmetic on many cells of prices at once, with an enclosure of the derivative.

On a cell a function is split as ``smooth + rough``. The first part is continuous, with known values
at the cell's ends and a slope between known limits; the second, from any jump inside the cell, lies
between known limits. Nothing is rounded outward: the operations are monotone, so their limits hold
for the claim as a computer evaluates it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qmart.base._arrays import Floats
from qmart.expression._operations import COMPARISONS

# The least and the greatest value in each cell, or one number for all. Neither is ever NaN.
Range = tuple[Any, Any]
_NONE: Range = (0.0, 0.0)


class Enclosure(NamedTuple):
    """What is known of a function on each cell.

    Attributes:
        left: The smooth part at the cell's start.
        right: And at its end.
        value: Holds the function, and its smooth part too.
        slope: Holds the smooth part's derivative.
        rough: Holds the rest.
    """

    left: Any
    right: Any
    value: Range
    slope: Range = _NONE
    rough: Range = _NONE


def line(slope: Any, left: Any, right: Any) -> Enclosure:
    """A line with these values at the cells' ends."""
    return Enclosure(
        left, right, (np.minimum(left, right), np.maximum(left, right)), (slope, slope)
    )


def choose(first: Any, a: Enclosure, b: Enclosure) -> Enclosure:
    """``a`` in the cells where ``first`` holds, and ``b`` in the others."""
    if _all(first):
        return a
    if not np.any(first):
        return b
    ends = (np.where(first, x, y) for x, y in zip(a[:2], b[:2], strict=True))
    ranges = (
        x if x is y else (np.where(first, x[0], y[0]), np.where(first, x[1], y[1]))
        for x, y in zip(a[2:], b[2:], strict=True)
    )
    return Enclosure(*ends, *ranges)


def apply(operation: str, *operands: Enclosure) -> Enclosure:
    """The enclosure of an operation's result. Where that is undefined, nothing is promised."""
    if operation in COMPARISONS:
        return _between(*compared(operation, operands[0].value, operands[1].value))
    return _OPERATIONS[operation](*operands)


def compared(relation: str, a: Range, b: Range) -> Range:
    """Whether it surely holds between values in these ranges, and whether it may."""
    if relation in (">", ">="):
        relation, a, b = relation.replace(">", "<"), b, a
    if relation in ("<", "<="):
        holds = np.less if relation == "<" else np.less_equal
        return holds(a[1], b[0]), holds(a[0], b[1])
    surely = np.logical_and(a[1] <= b[0], b[1] <= a[0])
    maybe = np.logical_and(a[0] <= b[1], b[0] <= a[1])
    return (surely, maybe) if relation == "==" else (~maybe, ~surely)


def _range(low: Any, high: Any) -> Range:
    return np.fmax(low, -np.inf), np.fmin(high, np.inf)


def _plus(a: Range, b: Range) -> Range:
    if a is _NONE or b is _NONE:
        return b if a is _NONE else a
    return _range(a[0] + b[0], a[1] + b[1])


def _minus(a: Range) -> Range:
    return a if a is _NONE else (-a[1], -a[0])


def times(a: Range, b: Range) -> Range:
    """The range of a product. An infinite limit is never reached, so 0 times it is passed over."""
    if a is _NONE or b is _NONE:
        return _NONE
    if a[0] is a[1]:
        a, b = b, a
    p, q = a[0] * b[0], a[1] * b[0]
    low, high = np.fmin(p, q), np.fmax(p, q)
    if b[0] is not b[1]:
        p, q = a[0] * b[1], a[1] * b[1]
        low, high = np.fmin(low, np.fmin(p, q)), np.fmax(high, np.fmax(p, q))
    return _range(low, high)


def _hull(a: Range, b: Range) -> Range:
    return a if a is b else (np.minimum(a[0], b[0]), np.maximum(a[1], b[1]))


def power(base: Range, exponent: Any) -> Range:
    """The range of ``base ** exponent``, where that is defined."""
    low, high = np.asarray(base[0]), np.asarray(base[1])
    if (low > 0).all():
        p, q = low**exponent, high**exponent
        return np.minimum(p, q), np.maximum(p, q)
    whole = exponent % 1 == 0
    low = np.maximum(low, np.where(whole, -np.inf, 0.0)) + 0.0
    if not _all(exponent > 0):
        high = np.where(whole & (high == 0) & (low < 0), -0.0, high)  # 0 is reached from below
    p, q = np.asarray(low) ** exponent, high**exponent
    least, most = np.minimum(p, q), np.maximum(p, q)
    if (across := (low < 0) & (high > 0)).any():  # then 0 from either side is an extreme too
        r, s = np.power(0.0, exponent), np.power(-0.0, exponent)
        least = np.where(across, np.minimum(least, np.minimum(r, s)), least)
        most = np.where(across, np.maximum(most, np.maximum(r, s)), most)
    return _range(least, most)


def _all(holds: Any) -> bool:
    """As ``np.all``, in a fifth of the time."""
    return bool(holds.all() if isinstance(holds, np.ndarray) else holds)


def _between(low: Any, high: Any) -> Enclosure:
    """A function of which only the range is known."""
    low, high = np.asarray(low, np.float64), np.asarray(high, np.float64)
    rough = _NONE if _all(low == high) else (0.0, np.fmin(high - low, np.inf))
    return Enclosure(low, low, (low, high), rough=rough)


def _composed(
    a: Enclosure, function: Callable[[Any], Floats], value: Range, rate: Range, is_whole: Any = True
) -> Enclosure:
    """The chain rule, in the cells on which the function is defined throughout."""
    ends = function(a.left), function(a.right)
    smooth = Enclosure(*ends, value, times(rate, a.slope), times(rate, a.rough))
    return smooth if _all(is_whole) else choose(is_whole, smooth, _between(*value))


def _add(a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(a.left + b.left, a.right + b.right, *map(_plus, a[2:], b[2:]))


def _negative(a: Enclosure) -> Enclosure:
    return Enclosure(-a.left, -a.right, *map(_minus, a[2:]))


def _multiply(a: Enclosure, b: Enclosure) -> Enclosure:
    slope = _plus(times(a.slope, b.value), times(b.slope, a.value))
    rough = _plus(times(a.rough, b.value), times(b.rough, a.value))
    return Enclosure(a.left * b.left, a.right * b.right, times(a.value, b.value), slope, rough)


def _raised(a: Enclosure, exponent: Any) -> Enclosure:
    low, high = a.value
    rate = times(power(a.value, exponent - 1), (exponent, exponent))
    is_integer = exponent % 1 == 0
    is_whole = (low >= 0) | is_integer & ((exponent > 0) | (high <= 0))
    return _composed(
        a, lambda x: np.asarray(x) ** exponent, power(a.value, exponent), rate, is_whole
    )


def _exp(a: Enclosure) -> Enclosure:
    value = np.exp(a.value[0]), np.exp(a.value[1])
    return _composed(a, np.exp, value, value)


def _log(a: Enclosure) -> Enclosure:
    low, high = np.maximum(a.value[0], 0.0) + 0.0, a.value[1]
    value, rate = _range(np.log(low), np.log(high)), (np.divide(1, high), np.divide(1, low))
    return _composed(a, np.log, value, rate, a.value[0] >= 0)


def _power(a: Enclosure, b: Enclosure) -> Enclosure:
    if _all(is_fixed := b.value[0] == b.value[1]):
        return _raised(a, b.value[0])
    varying = choose(a.value[0] >= 0, _exp(_multiply(b, _log(a))), _between(-np.inf, np.inf))
    return choose(is_fixed, _raised(a, b.value[0]), varying)


def _max(a: Enclosure, b: Enclosure) -> Enclosure:
    ends = np.maximum(a.left, b.left), np.maximum(a.right, b.right)
    value = np.maximum(a.value[0], b.value[0]), np.maximum(a.value[1], b.value[1])
    either = Enclosure(*ends, value, _hull(a.slope, b.slope), _hull(a.rough, b.rough))
    return choose(a.value[0] >= b.value[1], a, choose(b.value[0] >= a.value[1], b, either))


def _abs(a: Enclosure) -> Enclosure:
    size = _max(a, _negative(a))
    return size._replace(value=(np.maximum(size.value[0], 0.0), size.value[1]))


def _floor(a: Enclosure) -> Enclosure:
    low, high = np.floor(a.value[0]), np.floor(a.value[1])
    stairs = a._replace(value=(low, a.value[1]), rough=_plus(a.rough, (-1.0, 0.0)))
    return choose(low == high, _between(low, low), stairs)


def _truth(a: Enclosure) -> Range:
    return compared("!=", a.value, _NONE)


def _where(condition: Enclosure, a: Enclosure, b: Enclosure) -> Enclosure:
    surely, maybe = _truth(condition)
    return choose(surely, a, choose(maybe, _between(*_hull(a.value, b.value)), b))


_OPERATIONS: dict[str, Callable[..., Enclosure]] = {
    "+": _add,
    "-": lambda a, b: _add(a, _negative(b)),
    "*": _multiply,
    "/": lambda a, b: _multiply(a, _raised(b, -1.0)),
    "**": _power,
    "negative": _negative,
    "and": lambda a, b: _between(*map(np.logical_and, _truth(a), _truth(b))),
    "or": lambda a, b: _between(*map(np.logical_or, _truth(a), _truth(b))),
    "not": lambda a: _between(*compared("==", a.value, _NONE)),
    "where": _where,
    "max": _max,
    "min": lambda a, b: _negative(_max(_negative(a), _negative(b))),
    "abs": _abs,
    "sign": lambda a: _between(*map(np.sign, a.value)),
    "floor": _floor,
    "ceil": lambda a: _negative(_floor(_negative(a))),
    "exp": _exp,
    "log": _log,
    "sqrt": lambda a: _raised(a, 0.5),
}
