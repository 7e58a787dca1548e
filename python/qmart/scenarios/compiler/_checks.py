"""The conditions, as LLVM code, under which Numba's arithmetic is not Python's.

Each is cheap, and LLVM drops those that it can prove never hold.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba.core import cgutils, types

from qmart.scenarios.compiler._low_bits import WORD, is_unsigned

_DIVISIONS = (operator.truediv, operator.floordiv, operator.mod, divmod)
_TO_INTEGER = (int, round, math.floor, math.ceil, math.trunc)
RING = {operator.add: "add", operator.sub: "sub", operator.mul: "mul"}
_LEAST = -(2 ** (WORD - 1))
_MOST_PLACES = 22  # higher powers of ten are not exact as floats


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
    context: Any, builder: Any, function: Any, given: list[Number], result: Number, finite: bool
) -> Iterator[Any]:
    """The conditions under which the conversions raise or differ, and if ``finite``, ``math``."""
    if isinstance(result.kind, types.Integer):
        if function in _TO_INTEGER or isinstance(function, types.Integer):
            yield does_not_fit(context, builder, given[0], result.kind)
    elif isinstance(result.kind, types.Float):
        if finite and getattr(function, "__module__", None) == "math":
            yield _beyond(context, builder, result, math.inf)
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


def outside(context: Any, builder: Any, number: Number, dtype: np.dtype[Any]) -> Any:
    """Whether a whole number is beyond this narrow type of NumPy's."""
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    if isinstance(number.kind, types.Float):  # as it is if a float on another path
        value = number.value
        below = builder.fcmp_ordered("<", value, value.type(low))
        return builder.or_(below, builder.fcmp_ordered(">", value, value.type(high)))
    word = context.cast(builder, *number, types.int64)
    return builder.icmp_unsigned(">", builder.sub(word, word.type(low)), word.type(high - low))


def narrowed(context: Any, builder: Any, number: Number, dtype: np.dtype[Any]) -> Any:
    """A whole number, wrapped around as in this unsigned or boolean type of NumPy's."""
    word = context.cast(builder, *number, types.int64)
    mask = word.type(1 if dtype.kind == "b" else np.iinfo(dtype).max)
    return context.cast(builder, builder.and_(word, mask), types.int64, number.kind)


def rounded(context: Any, builder: Any, number: Number, digits: Number) -> tuple[Any, Any]:
    """Python's ``round(number, digits)``, and the condition under which this is not it.

    NumPy and Numba round ``number * 10**digits``, a product that may itself have rounded to a
    half. A fused multiply-add gives that product's error exactly, and its sign settles the tie.
    """
    x, places = (
        context.cast(builder, *number, types.float64),
        context.cast(builder, *digits, types.int64),
    )
    real, word = x.type, places.type
    down = builder.icmp_signed("<", places, word(0))
    size = builder.select(down, builder.neg(places), places)
    inexact = builder.icmp_unsigned(">", size, word(_MOST_PLACES))
    powers = cgutils.create_constant_array(real, [float(10**n) for n in range(_MOST_PLACES + 1)])
    powers = cgutils.global_constant(builder, "powers_of_ten", powers)
    scale = builder.load(builder.gep(powers, [word(0), builder.select(inexact, word(0), size)]))
    scaled = builder.select(down, builder.fdiv(x, scale), builder.fmul(x, scale))
    minus = builder.fneg(scaled)
    error = builder.select(down, builder.fma(minus, scale, x), builder.fma(x, scale, minus))
    whole = _call(builder, "rint", scaled)
    false_tie = builder.and_(
        builder.fcmp_ordered("==", _call(builder, "fabs", builder.fadd(whole, minus)), real(0.5)),
        builder.fcmp_ordered("!=", error, real(0)),
    )
    nearer = builder.fadd(scaled, _call(builder, "copysign", real(0.5), error))
    whole = _call(builder, "copysign", builder.select(false_tie, nearer, whole), x)
    value = builder.select(down, builder.fmul(whole, scale), builder.fdiv(whole, scale))
    too_large_to_change = _beyond(context, builder, Number(scaled, types.float64), 2.0**53)
    value = builder.select(too_large_to_change, x, value)
    return context.cast(builder, value, types.float64, number.kind), inexact


def _beyond(context: Any, builder: Any, number: Number, limit: float) -> Any:
    """Whether it is NaN, or at least ``limit`` in size."""
    value = context.cast(builder, *number, types.float64)
    return builder.fcmp_unordered(">=", _call(builder, "fabs", value), value.type(limit))


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = values[0].type
    signature = cgutils.ir.FunctionType(kind, [kind] * len(values))
    return builder.call(builder.module.declare_intrinsic(f"llvm.{name}", [kind], signature), values)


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
