"""The loops that fill a tile of the scan by calling a compiled function for each scenario.

A scenario in which the function raises gets NaN and is counted. A loop has no early exit, which
would keep it from vectorising, and stores each entry in one place, since masked stores are slow.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

from qmart.scenarios._rows import INDEX, PAYOFFS

_POINTER = numba.types.CPointer(numba.float64)
_FILL = numba.void(numba.int64, numba.int64, _POINTER, _POINTER)  # `Function` in stream.h


class Loop:
    """A C function at ``address``, which is good for as long as this is referred to."""

    def __init__(self, fill: Callable[..., int]) -> None:
        self._counter = np.zeros(1, np.int64)
        inner = numba.njit(fill, no_cpython_wrapper=True, no_cfunc_wrapper=True)
        counter = self._counter.ctypes.data

        def counted(first: int, count: int, tile: Any, out: Any) -> None:
            if inner(first, count, tile, out):
                _increment(counter)

        self._compiled = numba.cfunc(_FILL)(counted)
        self.address = self._compiled.address

    @property
    def doubts(self) -> int:
        """The number of tiles so far, on any thread, in which the function has raised."""
        return int(self._counter[0])


def writing_loop(function: Any, assets: int, stride: int, mask: int) -> Loop:
    """For ``function(k, out)``. Every index fits the bits of ``mask``.

    Knowing so, the compiler drops the sign checks from ``k // n`` and most checks of overflow.
    """

    def fill(first: int, count: int, _tile: Any, out: Any) -> int:
        rows, doubts = numba.carray(out, (assets, stride)), 0
        for j in range(count):
            for i in range(assets):
                rows[i, j] = 0.0
            if not _attempt(function, ((first + j) & mask, rows[:, j]))[0]:
                rows[0, j], doubts = np.nan, 1
        return doubts

    return Loop(fill)


def returning_loop(function: Any, assets: int, stride: int, mask: int) -> Loop:
    """For ``function(k)``."""

    def fill(first: int, count: int, _tile: Any, out: Any) -> int:
        doubts = 0
        for j in range(count):
            returned, values = _attempt(function, ((first + j) & mask,))
            whole = returned and len(values) == assets
            for i in range(assets):
                out[i * stride + j] = np.float64(values[i]) if whole else np.nan
            doubts += not whole
        return doubts

    return Loop(fill)


def row_loop(function: Any, reads: tuple[int, ...], assets: int, stride: int, mask: int) -> Loop:
    """For a function of these rows that returns one number."""

    @intrinsic  # type: ignore[untyped-decorator]
    def arguments(_typing: Any, k: Any, payoffs: Any, tile: Any, j: Any) -> Any:
        known = {INDEX: k, PAYOFFS: payoffs}
        result = numba.types.Tuple([known.get(row, numba.float64) for row in reads])

        def build(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
            k, payoffs, tile, j = given
            items = [
                {INDEX: k, PAYOFFS: payoffs}[row]
                if row < 0
                else builder.load(builder.gep(tile, [builder.add(j, j.type(row * stride))]))
                for row in reads
            ]
            return context.make_tuple(builder, result, items)  # a view of the tile owns nothing

        return result(k, payoffs, tile, j), build

    def fill(first: int, count: int, tile: Any, out: Any) -> int:
        rows, doubts = numba.carray(tile, (assets, stride)), 0
        for j in range(count):
            returned, value = _attempt(function, arguments((first + j) & mask, rows[:, j], tile, j))
            out[j] = np.float64(value.item()) if returned else np.nan
            doubts += not returned
        return doubts

    return Loop(fill)


@intrinsic  # type: ignore[untyped-decorator]
def _attempt(typing: Any, function: Any, arguments: Any) -> Any:
    """Whether ``function(*arguments)`` returned, and what: a tuple's entries all as floats."""
    call = typing.resolve_function_type(function, tuple(arguments), {})
    kind = call.return_type
    if isinstance(kind, numba.types.BaseTuple):
        kind = numba.types.UniTuple(numba.float64, len(kind))
    result = numba.types.Tuple([numba.boolean, kind])

    def build(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        compiled = function.dispatcher.overloads[call.args]
        context.add_linking_libs([compiled.library])
        values = cgutils.unpack_tuple(builder, given[1])
        values = [
            context.cast(builder, *each) for each in zip(values, arguments, call.args, strict=False)
        ]
        values += [context.get_dummy_value()] * (len(call.args) - len(values))  # the defaults
        status, value = context.call_internal_no_propagate(builder, compiled.fndesc, call, values)
        value = builder.select(status.is_ok, value, value.type(None))
        value = context.cast(builder, value, call.return_type, kind)
        return context.make_tuple(builder, result, [status.is_ok, value])

    return result(function, arguments), build


@intrinsic  # type: ignore[untyped-decorator]
def _increment(_typing: Any, _address: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        word = given[0].type
        return builder.atomic_rmw(
            "add", builder.inttoptr(given[0], word.as_pointer()), word(1), "seq_cst"
        )

    return numba.int64(numba.int64), build
