"""The models' payoffs in Numba, a row of a tile at a time, so that every loop vectorises."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from qmart._native import scan
from qmart.base._arrays import Floats, read_only
from qmart.models._normals import mix, stream_key, uniform, uniforms
from qmart.models._polynomials import cos_of_turns, exp, log, sqrt
from qmart.scenarios._rows import can_compile
from qmart.scenarios.compiler import _lock as compiler_lock  # noqa: F401 (it makes a fork wait for Numba)

_POINTER = numba.types.CPointer(numba.float64)
_callback: Any = numba.cfunc(numba.void(numba.int64, numba.int64, _POINTER, _POINTER))
_jit: Any = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)

for _function in (mix, uniform, uniforms):
    register_jitable(forceinline=True)(_function)


@cache  # Numba never frees machine code, so forgetting an entry would save nothing
def grid_loop(payoffs: Any) -> Any:
    """A `Function` of stream.h for some `GridPayoffs`."""
    spot, scale, shift, (low, step, _) = payoffs.spot, payoffs.scale, payoffs.shift, payoffs.grid
    stride = scan.tile_stride(payoffs.width)

    def fill(first: int, count: int, _tile: Any, out: Any) -> None:
        for j in range(count):
            out[j] = 1.0
        for j in range(count):
            out[stride + j] = spot * exp(scale * (low + (first + j) * step) + shift)

    return _callback(fill)


@cache
def basket_loop(payoffs: Any) -> Any:
    """A `Function` of stream.h for some `BasketPayoffs`."""
    shape, numbers = (payoffs.assets, scan.tile_stride(payoffs.width)), _numbers(payoffs)

    def fill(first: int, count: int, _tile: Any, out: Any) -> None:
        _fill_basket(first, count, numba.carray(out, shape), numbers)
        for j in range(count):
            out[j] = 1.0

    return _callback(fill)


def basket_filler(payoffs: Any) -> Callable[[Floats, int], None]:
    """`BasketPayoffs.fill` for C-ordered rows, without the GIL."""
    if not can_compile():
        return payoffs.fill  # type: ignore[no-any-return]
    numbers = _numbers(payoffs)
    return lambda rows, first: _fill_basket(first, rows.shape[1], rows, numbers)


def _numbers(payoffs: Any) -> tuple[Any, ...]:
    # Numba takes a constant to be read-only, so that one compilation then serves both callers.
    return stream_key(payoffs.seed), payoffs.spot, *map(read_only, payoffs.arrays)


@_jit  # type: ignore[untyped-decorator]
def _fill_basket(first: int, count: int, rows: Any, numbers: Any) -> None:
    """Write the log weights in the bond's row, and the other assets' payoffs in theirs."""
    key, spot, loadings, specific, means, tilt, strikes = numbers
    stocks, factors = loadings.shape
    draws, normals = stocks + factors, np.empty(count)
    for row in range(1 + stocks):
        start, out = means[row - 1] if row else 0.0, rows[row]
        for j in range(count):
            out[j] = start
    for draw in range(draws):
        for j in range(count):
            size, turns = uniforms(key, np.uint64((first + j) * draws + draw))
            normals[j] = sqrt(-2.0 * log(size)) * cos_of_turns(turns)
        _add(rows[0], -tilt[draw], normals)
        if draw < factors:
            for stock in range(stocks):
                _add(rows[1 + stock], loadings[stock, draw], normals)
        else:
            _add(rows[1 + draw - factors], specific[draw - factors], normals)
    for stock in range(stocks):
        prices = rows[1 + stock]
        for j in range(count):
            prices[j] = spot * exp(prices[j])
        for call in range(len(strikes)):
            strike, out = strikes[call], rows[1 + stocks + stock * len(strikes) + call]
            for j in range(count):
                out[j] = max(prices[j] - strike, 0.0)


@register_jitable(forceinline=True)  # type: ignore[untyped-decorator]
def _add(row: Any, factor: float, values: Any) -> None:
    for j in range(len(values)):
        row[j] += factor * values[j]
