"""Functions without a branch or a call, so that Numba's loops over them vectorise.

Each but `sqrt` reduces its argument and sums a Taylor series, to within a few units of rounding.
"""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

_inlined: Any = numba.njit(
    error_model="numpy",
    fastmath={"contract"},
    forceinline=True,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
)

_LOG_2 = math.log(2)
# log 2 in two parts, of which the first has exact multiples.
_LOG_2_HEAD, _LOG_2_TAIL = float.fromhex("0x1.62e42feep-1"), float.fromhex("0x1.a39ef35793c76p-33")
# Adding this rounds to a whole number, which is then in the low bits.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = np.float64(_ROUNDER).view(np.int64)
_ROOT_HALF_BITS = np.float64(math.sqrt(0.5)).view(np.int64)
_FRACTION, _BIAS = 52, 1023  # of a float64


def _polynomial(coefficients: list[float]) -> Any:
    """Horner's rule as straight code. As a loop, it would keep its caller's from vectorising."""

    def build(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        (x,), flags = given, ("contract",)
        total = x.type(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            product = builder.fmul(total, x, flags=flags)
            total = builder.fadd(product, x.type(coefficient), flags=flags)
        return total

    def polynomial(_typing: Any, _x: Any) -> Any:
        return numba.float64(numba.float64), build

    return intrinsic(polynomial)


_exp_series = _polynomial([1 / math.factorial(n) for n in range(14)])
_atanh_series = _polynomial([1 / (2 * n + 1) for n in range(10)])
_sine_series = _polynomial([(-1) ** n / math.factorial(2 * n + 1) for n in range(11)])


@_inlined  # type: ignore[untyped-decorator]
def exp(x: float) -> Any:
    """For x from -1400 to 1400."""
    rounded = x * (1 / _LOG_2) + _ROUNDER
    doublings = rounded - _ROUNDER
    rest = x - doublings * _LOG_2_HEAD - doublings * _LOG_2_TAIL
    # In two factors, since the power of two may itself overflow or underflow.
    biased = np.float64(rounded).view(np.int64) - _ROUNDER_BITS + 2 * _BIAS
    half = biased >> 1
    first, second = np.int64(half << _FRACTION), np.int64((biased - half) << _FRACTION)
    return _exp_series(rest) * first.view(np.float64) * second.view(np.float64)


@_inlined  # type: ignore[untyped-decorator]
def log(x: float) -> Any:
    """For x positive, finite and not subnormal."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> _FRACTION
    near_one = np.int64(bits - (exponent << _FRACTION)).view(np.float64)
    doublings = np.int64(exponent + _ROUNDER_BITS).view(np.float64) - _ROUNDER
    ratio = (near_one - 1) / (near_one + 1)
    return doublings * _LOG_2 + 2 * ratio * _atanh_series(ratio * ratio)


@_inlined  # type: ignore[untyped-decorator]
def cos_of_turns(turns: float) -> Any:
    """``cos(2 pi turns)``, for turns from 0 to 1."""
    angle = 2 * math.pi * (abs(turns - 0.5) - 0.25)
    return angle * _sine_series(angle * angle)


@intrinsic  # type: ignore[untyped-decorator]
def sqrt(_typing: Any, _x: Any) -> Any:
    """The processor's instruction; ``math.sqrt`` calls the C library."""

    def build(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        return builder.call(builder.module.declare_intrinsic("llvm.sqrt", [given[0].type]), given)

    return numba.float64(numba.float64), build
