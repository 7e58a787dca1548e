"""What a generated market shows in place of an array."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from qmart.base._arrays import Floats
from qmart.base._machine import require_memory, usable_processors
from qmart.scenarios._part import Part


class Computed:
    """Values that are computed when they are indexed, as in ``payoffs[:, measure.indices]``.

    ``np.asarray`` computes them all, if they fit in memory.
    """

    dtype = np.dtype(np.float64)

    def __init__(self, part: Part, rows: int | slice, divisor: float = 1.0) -> None:
        self._part, self._divisor = part, divisor
        self._rows = np.arange(part.assets + len(part.rows))[rows]
        self.shape = (*np.shape(self._rows), part.count)
        self.ndim = len(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"<computed array of shape {self.shape}>"

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Any:
        return np.asarray(self[:], dtype)

    def __getitem__(self, key: Any) -> Any:
        keys = key if isinstance(key, tuple) else (key,)
        if len(keys) > self.ndim or any(each is None or each is ... for each in keys):
            raise IndexError(f"{self!r} takes a number, slice or list for each of its axes")
        *outer, chosen = keys + (slice(None),) * (self.ndim - len(keys))
        rows, count = np.asarray(self._rows[tuple(outer)]), self._part.count
        if isinstance(chosen, slice):
            span = range(count)[chosen]
            require_memory(8 * rows.size * len(span), "this part of a generated market")
            if span.step == 1:
                return self._read(rows, span)
            chosen = np.arange(span.start, span.stop, span.step)
        elif outer and not isinstance(outer[0], slice) and rows.ndim and np.ndim(chosen):
            raise IndexError(f"{self!r} takes a list for one axis at a time")
        scenarios = np.asarray(chosen)
        if scenarios.size and scenarios.dtype.kind not in "iu":
            raise IndexError(f"scenarios are chosen by whole numbers, not by {scenarios.dtype}")
        scenarios = scenarios.astype(np.int64)
        if np.any((scenarios < -count) | (scenarios >= count)):
            raise IndexError(f"a scenario is out of range: there are {count:,}")
        values = self._part.take(scenarios.ravel() % count).T[rows] / self._divisor
        return values.reshape(rows.shape + scenarios.shape)[()]

    def _read(self, rows: Any, span: range) -> Floats:
        values = np.empty((*rows.shape, len(span)))
        for piece in self._part.between(span.start, span.stop).pieces():
            start = piece.first - span.start
            found = piece.copy(usable_processors())[rows]
            np.divide(found, self._divisor, out=values[..., start : start + piece.count])
        return values
