"""The planes along which a claim on several underlyings bends or jumps, read off its expression.

The expression is run on sets of linear functions instead of on numbers: a step's value is one of
its set at every point. That may name a plane where the claim is smooth, but never misses one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qmart.base._arrays import Floats
from qmart.expression._expression import Expression
from qmart.expression._operations import COMPARISONS, OPERATIONS
from qmart.expression._piecewise import SAME_NUMBER

_MOST_PIECES = 4096
_BENDS = ("max", "min", "abs")
_TRUTHS = ("not", "and", "or")

# A linear function is its slope in each underlying, and then its value at 0.
Plane = tuple[float, ...]


@dataclass(frozen=True)
class Creases:
    """Where a claim is not smooth. Each plane is where a linear function is 0.

    Attributes:
        kinks: Planes across which its slope may change.
        jumps: Planes across which its value may.
        complete: Whether it is proven linear everywhere else.
    """

    kinks: frozenset[Plane] = frozenset()
    jumps: frozenset[Plane] = frozenset()
    complete: bool = False


def creases_of(claim: object, underlyings: Sequence[str]) -> Creases:
    """The creases of an expression. Nothing is known of a callable's.

    Example:
        >>> from qmart.expression._expression import parse
        >>> creases_of(parse("max(A - B - 5, 0)"), ["A", "B"])
        Creases(kinks=frozenset({(1.0, -1.0, -5.0)}), jumps=frozenset(), complete=True)
    """
    return _traced(claim, tuple(underlyings)) if isinstance(claim, Expression) else Creases()


@lru_cache(maxsize=256)
def _traced(expression: Expression, underlyings: tuple[str, ...]) -> Creases:
    units = np.eye(len(underlyings) + 1)
    kinks, jumps, complete = set[Plane](), set[Plane](), True
    values: list[Floats | None] = []  # None is curved, or has too many pieces to list
    for operation, operands, literal in expression.steps:
        if isinstance(literal, str):
            values.append(units[[underlyings.index(literal)]])
            continue
        if not operands:
            values.append(literal * units[-1:])
            continue
        given = [values[i] for i in operands]
        with np.errstate(all="ignore"):
            switches, pieces = _switches(operation, given), _pieces(operation, given, units[-1])
        for switch in switches:
            if switch is None:
                complete = False
            else:
                (kinks if operation in _BENDS else jumps).update(_planes(switch))
        complete &= pieces is not None or _keeps_linear(operation, given)
        usable = pieces is not None and bool(np.isfinite(pieces).all())
        complete &= usable or pieces is None
        values.append(np.unique(pieces, axis=0) if pieces is not None and usable else None)
    return Creases(frozenset(kinks - jumps), frozenset(jumps), complete)


def _switches(operation: str, given: list[Floats | None]) -> list[Floats | None]:
    """The functions at whose zeros the operation changes branch."""
    if operation in COMPARISONS or operation in ("max", "min"):
        a, b = given
        return [None if a is None or b is None else _sums(a, -b)]
    if operation in ("abs", "sign", "where"):
        return given[:1]
    return given if operation in _TRUTHS else []


def _pieces(operation: str, given: list[Floats | None], one: Floats) -> Floats | None:
    """The linear functions that the operation's result is made of."""
    if operation in COMPARISONS or operation in _TRUTHS:
        return np.outer([0.0, 1.0], one)
    if operation == "sign":
        return np.outer([-1.0, 0.0, 1.0], one)
    known = [pieces for pieces in given[operation == "where" :] if pieces is not None]
    if len(known) < len(given) - (operation == "where"):
        return None
    a, b = known[0], known[-1]
    if operation in ("max", "min", "where", "abs"):
        both = np.vstack([a, -a if operation == "abs" else b])
        return both if len(both) <= _MOST_PIECES else None
    if operation == "negative":
        return -a
    if operation in ("+", "-"):
        return _sums(a, b if operation == "+" else -b)
    if len(known) == 2 and len(a) * len(b) > _MOST_PIECES:
        return None
    if _is_flat(a) and _is_flat(b):
        levels = np.meshgrid(*(pieces[:, -1] for pieces in known))
        return np.outer(OPERATIONS[operation](*levels), one)
    if operation == "*" and _is_flat(a):
        a, b = b, a
    if operation in ("*", "/") and _is_flat(b):
        scaled: Floats = OPERATIONS[operation](a[:, None], b[:, -1:])
        return scaled.reshape(-1, len(one))
    return None


def _keeps_linear(operation: str, given: list[Floats | None]) -> bool:
    """Whether the operation adds no curve, so that its pieces need not be listed."""
    flat = [pieces is not None and _is_flat(pieces) for pieces in given]
    if operation in ("*", "/"):
        return flat[1] or (operation == "*" and flat[0])
    return operation in ("+", "-", "negative", "where", *_BENDS)


def _is_flat(pieces: Floats) -> bool:
    return not pieces[:, :-1].any()


def _sums(a: Floats, b: Floats) -> Floats | None:
    """Each of ``a`` plus each of ``b``. A slope left over from rounding would tilt a plane."""
    if len(a) * len(b) > _MOST_PIECES:
        return None
    sums = a[:, None] + b
    sums[np.abs(sums) < SAME_NUMBER * np.abs(b)] = 0.0
    return sums.reshape(-1, a.shape[1])


def _planes(functions: Floats) -> set[Plane]:
    """Scaled so that the first slope is 1, which makes equal planes equal tuples."""
    sloped = functions[functions[:, :-1].any(axis=1)]
    first = sloped[np.arange(len(sloped)), (sloped != 0).argmax(axis=1)]
    with np.errstate(over="ignore"):
        planes = sloped / first[:, None] + 0.0
    return set(map(tuple, planes[np.isfinite(planes).all(axis=1)].tolist()))
