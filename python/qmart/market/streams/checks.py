"""The conditions, as LLVM code, under which Numba's arithmetic is not Python's.

Each is cheap, and LLVM drops those that it can prove never hold.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from numba.core import cgutils, types

from qmart.market.streams.low_bits import WORD, is_unsigned

_DIVISIONS = (operator.truediv, operator.floordiv, operator.mod, divmod)
_TO_INTEGER = (int, round, math.floor, math.ceil, math.trunc)
RING = {operator.add: "add", operator.sub: "sub", operator.mul: "mul"}
_LEAST = -(2 ** (WORD - 1))


class Number(NamedTuple):
    """A value in LLVM code, and its type in Numba."""

    value: Any
    kind: Any


def of_integers(
    context: Any, builder: Any, function: Any, given: list[Number], result: Number, exact: bool
) -> Iterator[tuple[Any, str]]:
    """Each condition with its reason. Unless ``exact``, a shift may lose its high bits.

    An unsigned result is NumPy's, and wraps around in Python too.
    """
    a, b = (context.cast(builder, *each, types.int64) for each in (given[0], given[-1]))
    compare, word = builder.icmp_signed, a.type
    if function in _DIVISIONS:
        yield compare("==", b, word(0)), "an integer is divided by zero"
    if function in (operator.lshift, operator.rshift):
        yield builder.icmp_unsigned(">=", b, word(WORD)), "a shift is not by 0 to 63 bits"
    if function is operator.pow and not is_unsigned(given[1].kind):
        yield compare("<", b, word(0)), "an integer is raised to a negative power"
    if not isinstance(result.kind, types.Integer) or not result.kind.signed:
        return
    if function in RING:
        both = getattr(builder, f"s{RING[function]}_with_overflow")(a, b)
        wrapped = builder.extract_value(both, 1)
    elif function in (operator.neg, abs, operator.floordiv):
        wrapped = compare("==", a, word(_LEAST))
    elif function is operator.lshift and exact:
        wrapped = compare("!=", builder.ashr(builder.shl(a, b), b), a)
    elif function is operator.pow:
        table = cgutils.create_constant_array(word, _largest_bases())
        table = cgutils.global_constant(builder, "largest_bases", table)
        exponent = builder.select(builder.icmp_unsigned("<", b, word(WORD)), b, word(WORD))
        most = builder.load(builder.gep(table, [word(0), exponent]))
        wrapped = builder.or_(compare(">", a, most), compare("<", a, builder.neg(most)))
    else:
        return
    yield wrapped, "an integer passes 64 bits"


def of_floats(
    context: Any, builder: Any, function: Any, given: list[Number], result: Number
) -> Iterator[Any]:
    """The conditions under which an operator on Python's floats raises, or gives a complex."""
    if function in _DIVISIONS:
        divisor = context.cast(builder, *given[1], types.float64)
        yield builder.fcmp_ordered("==", divisor, divisor.type(0))
    elif function is operator.pow:
        yield _beyond(context, builder, result, math.inf)


def of_calls(
    context: Any, builder: Any, function: Any, given: list[Number], result: Number
) -> Iterator[Any]:
    """The conditions under which ``math`` and the conversions raise, or give another number."""
    if isinstance(result.kind, types.Integer):
        if function in _TO_INTEGER or isinstance(function, types.Integer):
            yield does_not_fit(context, builder, given[0], result.kind)
    elif isinstance(result.kind, types.Float):
        if getattr(function, "__module__", None) == "math":
            yield _beyond(context, builder, result, math.inf)
        elif function is round and isinstance(given[0].kind, types.Float):
            yield _rounds_to_a_tie(context, builder, *given)
        elif function in (max, min):
            yield from held_as_floats(context, builder, given)


def held_as_floats(context: Any, builder: Any, given: list[Number]) -> Iterator[Any]:
    """Numba holds as a float what is an integer on one path only, and so may lose its low bits."""
    for number in given:
        if isinstance(number.kind, types.Integer):
            yield _beyond(context, builder, number, 2.0**53)


def does_not_fit(context: Any, builder: Any, number: Number, kind: Any) -> Any:
    """Whether converting it to this integer type loses more than a fraction.

    Converting an integer to an unsigned type is how a hash asks for its low bits.
    """
    if isinstance(number.kind, types.Float):
        return _beyond(context, builder, number, 2.0 ** (kind.bitwidth - kind.signed))
    if not kind.signed or kind.bitwidth == WORD:
        return cgutils.false_bit
    back = context.cast(builder, context.cast(builder, *number, kind), kind, types.int64)
    return builder.icmp_signed("!=", back, context.cast(builder, *number, types.int64))


def wrapping(context: Any, builder: Any, function: Any, given: list[Number], kind: Any) -> Any:
    """An operator of `RING` modulo 2**64. Numba's own lets LLVM assume that it never wraps."""
    words = (context.cast(builder, *each, types.int64) for each in given)
    return context.cast(builder, getattr(builder, RING[function])(*words), types.int64, kind)


def _beyond(context: Any, builder: Any, number: Number, limit: float) -> Any:
    """Whether it is NaN, or at least ``limit`` in size."""
    value = context.cast(builder, *number, types.float64)
    return builder.fcmp_unordered(">=", _call(builder, "fabs", value), value.type(limit))


def _rounds_to_a_tie(context: Any, builder: Any, number: Number, digits: Number) -> Any:
    """Numba rounds ``number * 10**digits``, a product that may itself have rounded to a half."""
    value, places = (context.cast(builder, *each, types.float64) for each in (number, digits))
    scale = _call(builder, "pow", value.type(10), places)
    scaled = builder.fmul(value, scale)
    fraction = builder.fsub(scaled, _call(builder, "floor", scaled))
    error = builder.fma(value, scale, builder.fneg(scaled))
    return builder.and_(
        builder.fcmp_ordered("==", fraction, value.type(0.5)),
        builder.fcmp_ordered("!=", error, value.type(0)),
    )


def _call(builder: Any, name: str, *values: Any) -> Any:
    return builder.call(builder.module.declare_intrinsic(f"llvm.{name}", [values[0].type]), values)


@cache
def _largest_bases() -> list[int]:
    """For each exponent from 0 to 64, the largest base whose power fits a signed word."""
    bases = [-_LEAST - 1] * 2
    for exponent in range(2, WORD + 1):
        base = int(2 ** ((WORD - 1) / exponent)) + 1
        while base**exponent >= -_LEAST:
            base -= 1
        bases.append(base)
    return bases
