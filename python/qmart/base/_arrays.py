"""Turning what users pass into float64 arrays, with errors that name the place."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qmart.base._machine import require_memory

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


def as_floats(values: Any, what: str) -> Floats:
    """``values`` as float64, without a copy where they already are."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    # In a list of numbers a masked one becomes NaN, so only a list of rows is searched.
    if isinstance(values, Sequence) and len(values) and _is_row(values[0]):
        _require_room(sum(map(_size, values)), what)
        values = [_unmasked(row, what) for row in values]
    else:
        if hasattr(values, "__dask_graph__"):
            _require_room(_size(values), what)
        values = _unmasked(values, what)
    if hasattr(values, "toarray"):  # a SciPy sparse matrix
        _require_room(math.prod(values.shape), what)
        values = values.toarray()
    with _conversion(what):
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
    return array if array.dtype == np.float64 else contiguous(array, what)


def contiguous(array: NDArray[Any], what: str) -> Floats:
    """``array`` as the native code reads it. If that takes a copy, the copy has to fit."""
    if array.dtype == np.float64 and array.flags.c_contiguous and array.flags.aligned:
        return array
    _require_room(array.size, what)
    with _conversion(what):
        return np.array(array, np.float64, order="C")


@contextmanager
def _conversion(what: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{what} must be a rectangular array of real numbers: {error}") from None
    except MemoryError as error:  # of something whose size could not be told beforehand
        raise ValueError(f"{what} needs more memory than this process can spare: {error}") from None


def _require_room(entries: int, what: str) -> None:
    require_memory(8 * entries, f"a float64 copy of {what}")


def _is_row(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes)


def _size(values: Any) -> int:
    """Its entries, or 0 if it would take a computation to count them."""
    size = len(values) if isinstance(values, Sequence) else getattr(values, "size", 0)
    return size if isinstance(size, int) else 0


def _unmasked(values: Any, what: str) -> Any:
    if hasattr(values, "__dask_graph__"):  # NumPy would drop the mask of its chunks
        values = values.compute()
    require_unmasked(values, what)
    return values


def require_unmasked(values: Any, what: str) -> None:
    """NumPy would price the values under a mask."""
    if np.ma.is_masked(values):
        raise ValueError(f"{what} has masked entries; fill or remove them")


def as_vector(values: Any, what: str, size: int, per: str) -> Floats:
    """``values`` as a contiguous vector with one entry ``per`` asset or scenario."""
    vector = as_floats(values, what)
    if vector.shape != (size,):
        raise ValueError(
            f"{what} has shape {vector.shape}, but needs one value per {per}: shape ({size},)"
        )
    return contiguous(vector, what)


def require_finite(values: Floats, what: str) -> None:
    """Raise a ``ValueError`` that names the first entry that is NaN or infinite."""
    finite = np.isfinite(values)
    if not finite.all():
        place = np.unravel_index(np.argmin(finite), values.shape)
        raise ValueError(
            f"{what}[{', '.join(map(str, place))}] is {spell(values[place])}; it must be finite"
        )


def spell(value: float) -> str:
    """A number for an error message."""
    return "NaN" if np.isnan(value) else f"{value:g}"


def read_only(values: Floats) -> Floats:
    """A view that cannot be written through; the caller's array keeps its own flags."""
    view = values.view()
    view.flags.writeable = False
    return view


def distances(places: Indices, marks: Indices) -> Indices:
    """From each place to the nearest of the marks, which are in order."""
    after = np.searchsorted(marks[:-1], places)
    nearest: Indices = np.minimum(abs(marks[after] - places), abs(marks[after - 1] - places))
    return nearest
