"""Turning what users pass into float64 arrays, with errors that name the place."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


def as_floats(values: Any, what: str) -> Floats:
    """``values`` as float64, without a copy where they already are."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    if hasattr(values, "__dask_graph__"):  # NumPy would drop the mask of its chunks
        values = values.compute()
    if _is_masked(values):
        raise ValueError(f"{what} has masked entries; fill or remove them")
    if hasattr(values, "toarray"):  # a SciPy sparse matrix
        values = values.toarray()
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        return np.asarray(array, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{what} must be a rectangular array of real numbers: {error}") from None


def _is_masked(values: Any) -> bool:
    """In a list of numbers a masked one becomes NaN, so only a list of rows is searched."""
    if isinstance(values, Sequence) and len(values) and hasattr(values[0], "__len__"):
        return any(map(np.ma.is_masked, values))
    return bool(np.ma.is_masked(values))


def as_vector(values: Any, what: str, size: int, per: str) -> Floats:
    """``values`` as a contiguous vector with one entry ``per`` asset or scenario."""
    vector = as_floats(values, what)
    if vector.shape != (size,):
        raise ValueError(
            f"{what} has shape {vector.shape}, but needs one value per {per}: shape ({size},)"
        )
    return np.require(vector, requirements=["C", "A"])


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
