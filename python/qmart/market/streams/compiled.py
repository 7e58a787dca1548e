"""Users' functions of one scenario, compiled by Numba into loops that fill a tile of the scan.

Nothing is cached on disk, so a read-only install works. Nor is a function compiled only once:
Numba freezes the variables that it reads, and a strike in a loop may have changed since.
"""

from __future__ import annotations

import builtins
import inspect
import sys
import types
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import intrinsic, is_jitted

from qmart._native import scan
from qmart.market.streams.compiler_lock import compiling
from qmart.market.streams.rows import INDEX, PAYOFFS, Call

_POINTER = numba.types.CPointer(numba.float64)
_FILL = numba.void(numba.int64, numba.int64, _POINTER, _POINTER)  # `Function` in stream.h
_COLUMN = numba.float64[:]
_KNOWN_TO_NUMBA = sys.stdlib_module_names - {"__main__"} | {"numba", "numpy"}
_TILE_ENTRIES = 2**12  # a first-level cache
_LINES_IN_MESSAGE = 12
# Every index fits these bits. Knowing it, the compiler drops the sign checks from k // n and k % n.
_INDEX_BITS = 2**53 - 1

_jit: Any = numba.njit(nogil=True, error_model="numpy", boundscheck=True)


@dataclass(frozen=True)
class Compiled:
    """A function that the native scan can call. It pickles, and is compiled again on arrival.

    Attributes:
        function: Its Numba dispatcher.
        what: Its name in a message.
        reads: The rows that are its arguments; ``None`` for the function that gives the payoffs.
        assets: The number of the market's assets.
    """

    function: Any
    what: str
    reads: tuple[int, ...] | None
    assets: int

    @classmethod
    def payoffs(cls, function: Callable[..., Any], assets: int) -> Compiled:
        """``function(k)`` returns the payoffs, or ``function(k, out)`` writes them."""
        compiled = cls(_jitted(function, "payoffs", {}), "payoffs", None, assets)
        if _fills(compiled.function):
            compiled._result(numba.int64, _COLUMN)
            return compiled
        result = compiled._result(numba.int64)
        sequence = isinstance(result, numba.types.Array | numba.types.List)
        listed = isinstance(result, numba.types.BaseTuple)
        entries = list(result) if listed else [result.dtype] if sequence else [None]
        if not all(map(_is_real, entries)) or getattr(result, "ndim", 1) != 1:
            raise ValueError(f"payoffs must return a real number for each asset, not {result}")
        if listed and len(entries) != assets:
            raise ValueError(f"payoffs returns {len(entries)} values, but {assets} are quoted")
        return compiled

    @classmethod
    def row(cls, call: Call, assets: int) -> Compiled:
        """A function that returns one number for a scenario."""
        function = _jitted(call.function, call.what, {})
        named = dict(call.named)
        order = list(inspect.signature(function.py_func).parameters)[: len(named)]
        if order != list(named):
            raise ValueError(f"{call.what} must list its parameters with defaults last")
        compiled = cls(function, call.what, (*call.positional, *named.values()), assets)
        result = compiled._result(*map(_type_of, compiled.reads or ()))
        if not _is_real(result.dtype if getattr(result, "ndim", None) == 0 else result):
            raise ValueError(
                f"{call.what} must return one real number for a scenario, not {result}; name its "
                "parameter k for the scenario's index, or payoffs for what the assets pay"
            )
        return compiled

    @property
    def width(self) -> int:
        """The scenarios in a tile. With many assets it aims for the second-level cache instead."""
        least = 256 if self.assets <= 256 else 64
        return min(1024, max(least, _TILE_ENTRIES // self.assets // 64 * 64))

    @property
    def loop(self) -> Any:
        """The C function; its ``address`` is good for as long as it is referred to."""
        if (known := vars(self).get("_loop")) is None:
            with compiling:
                known = vars(self)["_loop"] = _loop(self)
        return known

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_loop"}

    def failure(self, k: int, column: Any) -> str | None:
        """What went wrong in scenario ``k``, if that is why the loop wrote NaN."""
        known = {INDEX: k, PAYOFFS: column[: self.assets]}
        try:
            if self.reads is not None:
                self.function(*(known[row] if row < 0 else column[row] for row in self.reads))
            elif _fills(self.function):
                self.function(k, np.zeros(self.assets))
            elif (count := len(self.function(k))) != self.assets:
                return f"returns {count} values, but {self.assets} are quoted"
        except Exception as error:  # noqa: BLE001 (the user's function may raise anything)
            return f"raises {type(error).__name__}: {error}"
        return None

    def _result(self, *arguments: Any) -> Any:
        try:
            return self.function.get_call_template(arguments, {})[0].cases[-1].return_type
        except (NumbaError, TypeError, NotImplementedError) as error:
            first = str(error).partition("\nDuring:")[0].splitlines()  # the rest says it again
            lines = [line for line in first if line.strip() and "mode pipeline" not in line]
            cause = "\n".join(lines[:_LINES_IN_MESSAGE])
            raise ValueError(
                f"Numba cannot compile {self.what}, which must use only numbers, tuples, math "
                f"and NumPy: {cause}"
            ) from None


def _jitted(function: Any, what: str, seen: dict[Any, Any]) -> Any:
    """``function`` for Numba, and so too each plain function that it calls."""
    if is_jitted(function):
        return function
    if not isinstance(function, types.FunctionType):
        raise ValueError(
            f"Numba cannot compile {what}: it must be a plain function, not "
            f"{type(function).__name__}"
        )
    if function in seen:
        return seen[function]

    def usable(value: Any) -> Any:
        plain = isinstance(value, types.FunctionType)
        if plain and str(value.__module__).partition(".")[0] not in _KNOWN_TO_NUMBA:
            return _jitted(value, what, seen)
        return value

    variables = {"__builtins__": builtins, "__name__": function.__module__}
    cells = tuple(types.CellType() for _ in function.__closure__ or ())
    twin = types.FunctionType(function.__code__, variables, None, function.__defaults__, cells)
    seen[function] = _jit(twin)
    for name in _names(function.__code__) & function.__globals__.keys():
        variables[name] = usable(function.__globals__[name])
    for cell, original in zip(cells, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # a variable that has no value yet
            cell.cell_contents = usable(original.cell_contents)
    return seen[function]


def _names(code: types.CodeType) -> set[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, types.CodeType))
    return set(code.co_names).union(*map(_names, inner))


def _fills(function: Any) -> bool:
    parameters = inspect.signature(function.py_func).parameters.values()
    return sum(parameter.default is parameter.empty for parameter in parameters) == 2


def _is_real(kind: Any) -> bool:
    return isinstance(kind, numba.types.Integer | numba.types.Float | numba.types.Boolean)


def _type_of(row: int) -> Any:
    return {INDEX: numba.int64, PAYOFFS: _COLUMN}.get(row, numba.float64)


@lru_cache(maxsize=32)  # a worker gets the same function with every task
def _loop(compiled: Compiled) -> Any:
    stride = scan.tile_stride(compiled.width)
    fill = (_payoffs_loop if compiled.reads is None else _row_loop)(compiled, stride)

    def guarded(first: int, count: int, tile: Any, out: Any) -> None:
        try:
            fill(first, count, tile, out)
        except Exception:  # noqa: BLE001 (`Compiled.failure` finds out what it was)
            for j in range(count):
                out[j] = np.nan

    return numba.cfunc(_FILL)(guarded)


def _inner(function: Callable[..., None]) -> Any:
    return numba.njit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def _payoffs_loop(compiled: Compiled, stride: int) -> Any:
    function, assets = compiled.function, compiled.assets

    def written(first: int, count: int, _tile: Any, out: Any) -> None:
        rows = numba.carray(out, (assets, stride))
        for j in range(count):
            for i in range(assets):
                rows[i, j] = 0.0
            function((first + j) & _INDEX_BITS, rows[:, j])

    def returned(first: int, count: int, _tile: Any, out: Any) -> None:
        for j in range(count):
            values = _as_floats(function((first + j) & _INDEX_BITS))
            if len(values) != assets:
                raise ValueError
            for i in range(assets):
                out[i * stride + j] = values[i]

    return _inner(written if _fills(function) else returned)


def _row_loop(compiled: Compiled, stride: int) -> Any:
    function, assets, reads = compiled.function, compiled.assets, compiled.reads or ()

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

    def fill(first: int, count: int, tile: Any, out: Any) -> None:
        rows = numba.carray(tile, (assets, stride))
        for j in range(count):
            out[j] = function(*arguments((first + j) & _INDEX_BITS, rows[:, j], tile, j)).item()

    return _inner(fill)


@intrinsic  # type: ignore[untyped-decorator]
def _as_floats(_typing: Any, values: Any) -> Any:
    """A tuple's entries all as floats, so that it can be indexed; anything else as it is."""
    listed = isinstance(values, numba.types.BaseTuple)
    result = numba.types.UniTuple(numba.float64, len(values)) if listed else values

    def build(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        context.nrt.incref(builder, values, given[0])
        return context.cast(builder, given[0], values, result)

    return result(values), build
