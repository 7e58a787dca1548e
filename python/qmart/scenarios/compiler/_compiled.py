"""Users' functions of one scenario: compiled by Numba, and run by Python where that is in doubt.

Nothing is cached on disk, so a read-only install works. Nor is a function compiled only once:
what it reads is frozen, and a strike in a loop may have changed since.
"""

from __future__ import annotations

import inspect
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba import cloudpickle
from numba.core import errors

from qmart._native import scan
from qmart.base._arrays import Floats, Indices
from qmart.base._caching import cached_property
from qmart.scenarios._rows import INDEX, PAYOFFS, Call, Function, can_compile
from qmart.scenarios.compiler import _loops as loops
from qmart.scenarios.compiler._checked import BooleanError, IntegerError, compile_checked
from qmart.scenarios.compiler._lock import compiling
from qmart.scenarios.compiler._plain import interpreted, numpy_faults
from qmart.scenarios.compiler._snapshot import Snapshot, by_position, is_function

_COLUMN = numba.float64[:]
_TILE_ENTRIES = 2**12  # a first-level cache
_LINES_IN_MESSAGE = 12
# Of the million or so in a piece. Python takes about a hundred times as long over each.
_MOST_IN_PYTHON = 100_000
# Once Python has this many scenarios of one function in all, or has taken this long, it says so.
_QUIET_SCENARIOS, _QUIET_SECONDS = 200_000, 2.0
_USE_FLOATS = "use floats, as in float(k) ** 3 and 2.0 ** n, or np.uint64 throughout for a hash"
# Only some releases of Numba have the last, which is no NumbaError.
_REFUSALS = (
    errors.NumbaError,
    TypeError,
    NotImplementedError,
    AssertionError,  # as for a keyword in round(x, ndigits=2)
    getattr(errors, "UnsupportedBytecodeError", TypeError),
)


@dataclass
class _Tally:
    """What Python has had to compute of one function, and whether the user has been told."""

    scenarios: int = 0
    seconds: float = 0.0
    told: bool = False


@dataclass(frozen=True, eq=False)
class Compiled(Function):
    """A function that the native scan can call. It pickles, and is compiled again on arrival.

    Attributes:
        snapshot: The function, as it was when it was given.
        what: Its name in a message.
        reads: The rows that are its arguments; ``None`` for the function that gives the payoffs.
        shape: The numbers of the market's assets and scenarios.
        fills: Whether it writes the payoffs to its second argument.
    """

    snapshot: Snapshot
    what: str
    reads: tuple[int, ...] | None
    shape: tuple[int, int]
    fills: bool = False

    @classmethod
    def payoffs(cls, function: Callable[..., Any], shape: tuple[int, int]) -> Compiled:
        """``function(k)`` returns the payoffs, or ``function(k, out)`` writes them."""
        _require_function(function, "payoffs")
        parameters = inspect.signature(function).parameters.values()
        needed = [
            p
            for p in parameters
            if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        ]
        named = [p.name for p in needed if p.kind is p.KEYWORD_ONLY]
        snapshot = Snapshot.of(by_position(function, len(needed) - len(named), named))
        compiled = cls(snapshot, "payoffs", None, shape, fills=len(needed) == 2)
        if not can_compile():
            return compiled
        if compiled.fills:
            compiled._result(numba.int64, _COLUMN)
            return compiled
        result = compiled._result(numba.int64)
        sequence = isinstance(result, numba.types.Array | numba.types.List)
        listed = isinstance(result, numba.types.BaseTuple)
        entries = list(result) if listed else [result.dtype] if sequence else [None]
        if not all(map(_is_real, entries)) or getattr(result, "ndim", 1) != 1:
            raise ValueError(f"payoffs must return a real number for each asset, not {result}")
        if listed and len(entries) != shape[0]:
            raise ValueError(f"payoffs returns {len(entries)} values, but {shape[0]} are quoted")
        return compiled

    @classmethod
    def row(cls, call: Call, shape: tuple[int, int]) -> Compiled:
        """A function that returns one number for a scenario."""
        _require_function(call.function, call.what)
        named = dict(call.named)
        snapshot = Snapshot.of(by_position(call.function, len(call.positional), list(named)))
        reads = (*call.positional, *named.values())
        compiled = cls(snapshot, call.what, reads, shape)
        if not can_compile():
            return compiled
        result = compiled._result(*map(_type_of, reads))
        if not _is_real(result.dtype if getattr(result, "ndim", None) == 0 else result):
            raise ValueError(
                f"{call.what} must return one real number for a scenario, not {result}; name its "
                "parameter k for the scenario's index, or payoffs for what the assets pay"
            )
        return compiled

    @property
    def width(self) -> int:
        """The scenarios in a tile. With many assets it aims for the second-level cache instead."""
        least = 256 if self.shape[0] <= 256 else 64
        return min(1024, max(least, _TILE_ENTRIES // self.shape[0] // 64 * 64))

    @property
    def loop(self) -> loops.Loop:
        if "_loop" not in vars(self):
            with compiling:
                if "_loop" not in vars(self):
                    vars(self)["_loop"] = self._new_loop()
        known: loops.Loop = vars(self)["_loop"]
        return known

    @cached_property
    def takes_arrays(self) -> bool:
        """Whether it works on arrays too, and so must mean what it means on a stored market."""
        if self.reads is None or set(self.reads) <= {INDEX}:
            return False
        trial = {INDEX: np.arange(2), PAYOFFS: np.ones((self.shape[0], 2))}
        with suppress(Exception), np.errstate(all="ignore"):
            result = self._plain(*(trial.get(row, np.ones(2)) for row in self.reads))
            return bool(np.shape(result) == (2,))
        return False

    def in_python(self, k: int, column: Floats) -> Floats:
        """Its values in scenario ``k``, given the earlier rows there."""
        arguments = self._arguments(k, column, np.float64 if self.takes_arrays else float)
        try:
            result = self._plain(*arguments)
            values = np.asarray(arguments[1] if self.fills else result)
            if values.dtype.kind not in "biuf":
                values = np.vectorize(float, otypes=[float])(values.astype(object))
        except Exception as error:
            raise self._fault(k, f"raises {type(error).__name__}: {error}") from error
        if self.reads is None and values.shape != self.shape[:1]:
            raise self._fault(k, f"returns {values.size} values, but {self.shape[0]} are quoted")
        if self.reads is not None and values.ndim:
            raise self._fault(k, f"returns {values.size} values, but must return one real number")
        return values.astype(np.float64)

    def settled(self, scenarios: Indices, columns: Floats) -> Iterator[Floats]:
        spent = self._left_to_python
        spent.scenarios += len(scenarios)
        with numpy_faults() as faults:
            for i, (k, column) in enumerate(zip(scenarios.tolist(), columns, strict=True)):
                faults.clear()
                doubt, start = self.refuse_ambiguous(k, column), time.monotonic()
                values = self.in_python(k, column)
                if isinstance(doubt, IntegerError):
                    # The user's own calls get the integer that overflows, so neither value is safe.
                    if faults or self.snapshot.jitted:
                        raise self._integer_fault(k, doubt, "")
                    if len(scenarios) > _MOST_IN_PYTHON and not i:
                        raise self._integer_fault(
                            k, doubt, ", and too many others to leave to Python"
                        )
                spent.seconds += time.monotonic() - start
                if spent.scenarios > _QUIET_SCENARIOS or spent.seconds > _QUIET_SECONDS:
                    self._warn_of_python(k, doubt)
                yield values

    def refuse_ambiguous(self, k: int, column: Floats) -> Exception | None:
        """Refuse a scenario that has two meanings. Returns any other doubt of the compiled code."""
        if not can_compile():
            return None
        try:
            self._dispatcher(*self._arguments(k, column, float))
        except BooleanError:
            raise self._fault(
                k,
                "adds two true booleans, which is 1 for NumPy, and so on a stored market, but 2 "
                "for Python; to count them write 1.0 * (a > b) + (c > d), or for either "
                "(a > b) | (c > d)",
            ) from None
        except Exception as doubt:  # noqa: BLE001 (Python settles it)
            return doubt.with_traceback(None)
        return None

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (cloudpickle.dumps([getattr(self, each.name) for each in fields(self)]),)

    @cached_property
    def _plain(self) -> Callable[..., Any]:
        return interpreted(self.snapshot)

    @cached_property
    def _left_to_python(self) -> _Tally:
        return _Tally()

    @cached_property
    def _dispatcher(self) -> Any:
        return compile_checked(self.snapshot, numpy_floats=self.takes_arrays)

    def _arguments(self, k: int, column: Floats, number: Callable[[Any], Any]) -> list[Any]:
        if self.reads is None:
            return [k, np.zeros(self.shape[0])] if self.fills else [k]
        known = {INDEX: k, PAYOFFS: column[: self.shape[0]].copy()}
        return [known[row] if row < 0 else number(column[row]) for row in self.reads]

    def _integer_fault(self, k: int, error: IntegerError, others: str) -> ValueError:
        return ValueError(
            f"in scenario {k}{others}, {self.what} cannot be computed with integers of a fixed "
            f"size, as Numba and NumPy have them: {error}; {_USE_FLOATS}"
        )

    def _warn_of_python(self, k: int, doubt: Exception | None) -> None:
        spent = self._left_to_python
        if spent.told or doubt is None:
            return
        spent.told = True
        cause = (
            f"{doubt}; {_USE_FLOATS}"
            if isinstance(doubt, IntegerError)
            else "it handles an exception, or rounds or divides what may be either NumPy's number "
            "or Python's; test for the case with if, or convert with float() or np.float64()"
        )
        warnings.warn(
            f"{self.what} is slow: {spent.scenarios:,} scenarios so far are left to Python, which "
            f"takes hundreds of times as long, again in each pass over the {self.shape[1]:,}. "
            f"In scenario {k}, for one, {cause}",
            RuntimeWarning,
            stacklevel=1,
        )

    def _fault(self, k: int, text: str) -> ValueError:
        return ValueError(f"in scenario {k}, {self.what} {text}")

    def _new_loop(self) -> loops.Loop:
        assets, scenarios = self.shape
        layout = assets, scan.tile_stride(self.width), 2 ** scenarios.bit_length() - 1
        with self._compiling():
            if self.reads is not None:
                return loops.row_loop(self._dispatcher, self.reads, *layout)
            make = loops.writing_loop if self.fills else loops.returning_loop
            return make(self._dispatcher, *layout)

    def _result(self, *arguments: Any) -> Any:
        with self._compiling():
            kind = numba.typeof(self._dispatcher)
            call = self._dispatcher.typingctx.resolve_function_type(kind, arguments, {})
            if call is None:
                raise TypeError(f"none of its signatures takes {arguments}")
            return call.return_type

    @contextmanager
    def _compiling(self) -> Iterator[None]:
        try:
            with compiling:
                yield
        except _REFUSALS as error:
            first = str(error).partition("\nDuring:")[0].splitlines()  # the rest says it again
            lines = [line for line in first if line.strip() and "mode pipeline" not in line]
            cause = "\n".join(lines[:_LINES_IN_MESSAGE])
            raise ValueError(
                f"Numba cannot compile {self.what}, which must use only numbers, tuples, math "
                f"and NumPy: {cause}"
            ) from None


@lru_cache(maxsize=32)  # a worker gets the same function with every pass
def _arrived(pickled: bytes) -> Compiled:
    return Compiled(*pickle.loads(pickled))


def _require_function(function: Any, what: str) -> None:
    if not is_function(function):
        raise ValueError(
            f"Numba cannot compile {what}: it must be a plain function, not "
            f"{type(function).__name__}"
        )


def _is_real(kind: Any) -> bool:
    return isinstance(kind, numba.types.Integer | numba.types.Float | numba.types.Boolean)


def _type_of(row: int) -> Any:
    return {INDEX: numba.int64, PAYOFFS: _COLUMN}.get(row, numba.float64)
