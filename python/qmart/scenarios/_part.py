"""Some consecutive scenarios, with all that it takes to read them on any machine."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from qmart._native import scan
from qmart.base._arrays import Floats, Indices, as_vector
from qmart.scenarios._rows import (
    INDEX,
    PAYOFFS,
    Call,
    Formula,
    Function,
    Kernel,
    can_compile,
    is_dask,
    is_stored,
)

Result = TypeVar("Result")

# A piece is read in one native call: long enough to keep threads busy, short enough for Ctrl-C,
# and 64 MB if it has to be copied.
_PIECE_ENTRIES = 2**23


@dataclass(frozen=True)
class Part:
    """``count`` scenarios from the market's ``first``.

    Attributes:
        payoffs: An array of just these scenarios, or a `Compiled` function.
        rows: What comes after the assets. Each is such an array or function, a `Formula`, or a
            `Call` on arrays.
    """

    first: int
    count: int
    assets: int
    payoffs: Any
    rows: tuple[Any, ...] = ()

    @property
    def is_remote(self) -> bool:
        """Whether the payoffs are Dask's to compute."""
        return is_dask(self.payoffs)

    def extended(self, *rows: Any) -> Part:
        """With more rows."""
        return replace(self, rows=(*self.rows, *rows))

    def between(self, start: int, stop: int) -> Part:
        """The scenarios from ``start`` to before ``stop``, counted from this part's first."""
        return self._indexed(slice(start, stop), self.first + start, min(stop, self.count) - start)

    def pieces(self) -> Iterator[Part]:
        """Consecutive parts, each small enough to hold in memory."""
        size = max(1, _PIECE_ENTRIES // (self.assets + len(self.rows)))
        return (self.between(start, start + size) for start in range(0, self.count, size))

    def fold(
        self, job: Callable[[Part], Result], merge: Callable[[Result, Result], Result]
    ) -> Result:
        """What ``job`` makes of the pieces, merged in order."""
        return reduce(merge, map(job, self.pieces()))

    def run(self, action: Callable[[scan.Stream], Result]) -> Result:
        """What ``action`` makes of the native view, once Python has settled any doubts in it."""
        return self._unless_doubted(action, lambda: action(self._settled(None).stream()))

    def copy(self, threads: int = 1) -> Floats:
        """Every row, as ``(rows, scenarios)``."""
        return self.run(lambda stream: stream.copy(0, threads))

    def take(self, scenarios: Indices) -> Floats:
        """Every row in these of the market's scenarios, as ``(scenarios, rows)``."""
        if not len(scenarios):
            return np.empty((0, self.assets + len(self.rows)))
        places = scenarios - self.first
        if is_stored(self.payoffs):
            return self._indexed(places, 0, len(scenarios)).copy().T
        if any(isinstance(row, Call) for row in self.rows):
            gathered = self._indexed(places, 0, len(scenarios))
            payoffs = replace(self, rows=()).take(scenarios).T
            return replace(gathered, payoffs=payoffs).stream(scenarios).copy(0, 1).T
        return self._unless_doubted(
            lambda stream: stream.take(places), lambda: self._settled(scenarios).copy().T
        )

    def read(self, threads: int) -> tuple[Floats, Floats]:
        """The payoffs, in place if they can be, and the other rows."""
        if is_stored(self.payoffs):
            ready = replace(self, payoffs=_readable(self.payoffs))
            return ready.payoffs, ready.stream().copy(self.assets, threads)
        rows = self.copy(threads)
        return rows[: self.assets], rows[self.assets :]

    def stream(self, indices: Indices | None = None) -> scan.Stream:
        """The native view of this part, which must outlive it. A gathered one has ``indices``.

        Where a compiled function is in doubt it has NaN, so read it through `run`.
        """
        arrays: dict[int, Floats] = {}
        if is_stored(self.payoffs):
            arrays[PAYOFFS] = payoffs = _readable(self.payoffs)
            stream = scan.Stream.stored(payoffs, self.first)
        else:
            address, width = self.payoffs.loop.address, self.payoffs.width
            stream = scan.Stream.generated(address, self.assets, width, self.first, self.count)

        def argument(row: int) -> Any:
            if row == INDEX:
                return self.first + np.arange(self.count) if indices is None else indices
            if PAYOFFS not in arrays:
                arrays[PAYOFFS] = replace(self, rows=()).stream().copy(0, 1)
            return arrays[row] if row in arrays else arrays[PAYOFFS][row]

        for number, row in enumerate(self.rows, self.assets):
            if isinstance(row, Formula):
                stream.add_formula(row.steps)
            elif isinstance(row, Call):
                what = f"the result of {row.what}, on {self.count:,} scenarios at a time,"
                stream.add_stored(as_vector(row(argument), what, self.count, "scenario"))
            elif is_stored(row):
                arrays[number] = np.require(row, np.float64, ["C", "A", "E"])
                stream.add_stored(arrays[number])
            else:
                stream.add_function(row.loop.address)
        return stream

    def _unless_doubted(
        self, action: Callable[[scan.Stream], Result], otherwise: Callable[[], Result]
    ) -> Result:
        if is_stored(self.payoffs):
            return action(self.stream())
        if not can_compile():
            return otherwise()
        loops = [each.loop for each in (self.payoffs, *self.rows) if isinstance(each, Function)]
        before = [loop.doubts for loop in loops]  # another thread's would only cost a rereading
        result = action(self.stream())
        return result if [loop.doubts for loop in loops] == before else otherwise()

    def _settled(self, chosen: Indices | None) -> Part:
        """This part, or the ``chosen`` scenarios of it, with an array for each function."""
        scenarios = self.first + np.arange(self.count) if chosen is None else chosen
        part = self if chosen is None else self._indexed(chosen - self.first, 0, len(chosen))
        if isinstance(self.payoffs, Kernel):
            spans = (
                [(self.first, self.count)] if chosen is None else [(k, 1) for k in chosen.tolist()]
            )
            payoffs: Any = self.payoffs
            return replace(part, payoffs=np.hstack([payoffs(*span) for span in spans]))
        if not can_compile():
            values = np.full((self.assets + len(self.rows), part.count), np.nan)
        elif chosen is None:
            values = self.stream().copy(0, 1)
        else:
            values = self.stream().take(chosen - self.first).T.copy()
        # Once a row is in doubt, so are the later ones, which may have read it.
        makers, doubted = [part.payoffs, *part.rows], np.zeros(part.count, bool)
        for i, maker in enumerate(makers):
            if isinstance(maker, Function):
                makers[i] = own = values[self.assets + i - 1] if i else values[: self.assets]
                doubted |= np.isnan(own[0] if own.ndim == 2 else own)
                places = np.flatnonzero(doubted)
                found = maker.settled(scenarios[places], values.T[places])
                for place, value in zip(places.tolist(), found, strict=True):
                    own[..., place] = value
        return replace(part, payoffs=makers[0], rows=tuple(makers[1:]))

    def _indexed(self, chosen: slice | Indices, first: int, count: int) -> Part:
        payoffs, *rows = (
            each[..., chosen] if is_stored(each) else each for each in (self.payoffs, *self.rows)
        )
        return Part(first, count, self.assets, payoffs, tuple(rows))


def _readable(payoffs: Any) -> Floats:
    """As float64 with contiguous rows, which a range of a C-ordered matrix's columns already is."""
    matrix: Floats = np.asarray(payoffs)
    if matrix.dtype == np.float64 and matrix.flags.aligned and matrix.strides[1] == matrix.itemsize:
        return matrix
    return np.array(matrix, np.float64, order="C")
