"""The elementary operations that an expression is made of, and their values on arrays.

Truth is 1 or 0. NaN means undefined, and it spreads to every result that depends on it, through
comparisons too, so that ``log(S - 100) > 0`` is never quietly false.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Operation = Callable[..., Any]


class Step(NamedTuple):
    """One line of a straight-line program, whose last step is its result.

    Attributes:
        operation: A key of ``OPERATIONS``, ``"number"`` or ``"variable"``.
        operands: The positions of the earlier steps that it reads.
        literal: The number itself, or the variable's name.
    """

    operation: str
    operands: tuple[int, ...] = ()
    literal: float | str = 0.0


def _comparison(holds: Operation) -> Operation:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, holds(a, b))


def _truth(a: Any) -> Any:
    return np.abs(np.sign(a))


def _and(a: Any, b: Any) -> Any:
    return np.where((a == 0) | (b == 0), 0.0, _truth(a) * _truth(b))


def _or(a: Any, b: Any) -> Any:
    return 1.0 - _and(1.0 - _truth(a), 1.0 - _truth(b))


def _where(condition: Any, a: Any, b: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, a, b))


COMPARISONS: dict[str, Operation] = {
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
}

OPERATIONS: dict[str, Operation] = {
    **COMPARISONS,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "negative": np.negative,
    "and": _and,
    "or": _or,
    "not": lambda a: 1.0 - _truth(a),
    "where": _where,
    "max": np.maximum,
    "min": np.minimum,
    "abs": np.abs,
    "sign": np.sign,
    "floor": np.floor,
    "ceil": np.ceil,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
}
