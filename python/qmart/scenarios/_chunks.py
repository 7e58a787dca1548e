"""What can be wrong with a Dask array that shows only once its chunks are computed."""

from __future__ import annotations

from typing import Any

import numpy as np

from qmart.base._arrays import Floats, require_unmasked

_COLUMNS = 256
_SUMMATION_ERROR = 1e3  # in units of rounding; a chunk may itself be a sum in no fixed order

# By the name of the array and the first scenario of the chunk.
Fingerprints = dict[tuple[str, int], Floats]


def unmasked(array: Any, what: str) -> Any:
    """The same Dask array, but for an error where a chunk has masked entries.

    The array's own type does not tell: netCDF gives masked chunks under a plain one.
    """
    return array.map_blocks(_unmasked, what, meta=np.empty((0,) * array.ndim, array.dtype))


def _unmasked(chunk: Any, what: str) -> Any:
    require_unmasked(chunk, what)
    return np.asarray(chunk)


def fingerprint(chunk: Any, thorough: bool) -> Floats:
    """For each row, pairs of a sum and the rounding to allow in it.

    The first is of some columns, and depends on their order. If ``thorough``, the second is of all.
    """
    rows = np.atleast_2d(chunk)
    some = rows[:, :: -(-rows.shape[1] // _COLUMNS)].astype(np.float64)
    rounding = _SUMMATION_ERROR * float(np.finfo(np.float64).eps)
    if rows.dtype.kind == "f":
        rounding = max(rounding, float(np.finfo(rows.dtype).eps))
    with np.errstate(all="ignore"):
        allowed = rounding * np.abs(some).sum(axis=1)
        pairs = [((some * np.cos(np.arange(some.shape[1]))).sum(axis=1), allowed)]
        if thorough:
            total = np.einsum("ij->i", rows, dtype=np.float64, casting="unsafe")
            pairs.append((total, allowed * rows.shape[1] / some.shape[1] + rounding * abs(total)))
    return np.array(pairs)


def needs_thorough(known: Fingerprints, name: str, start: int) -> bool:
    """Only a chunk's first two readings are summed whole, since that costs as much as a scan."""
    return (name, start) not in known or len(known[name, start]) > 1


def require_unchanged(known: Fingerprints, found: Fingerprints, payoffs: str | None) -> None:
    """Compare with the first reading of each chunk. ``payoffs`` is the name of that array."""
    for (name, start), new in found.items():
        if (old := known.setdefault((name, start), new)) is new:
            continue
        pairs = zip(old, new, strict=False)
        with np.errstate(invalid="ignore"):  # what is not finite is reported with its scenario
            changed = any(np.any(abs(now - was) > allowed) for (was, allowed), (now, _) in pairs)
        if changed:
            what = "payoffs" if name == payoffs else "a claim, an underlying or the probabilities"
            raise ValueError(
                f"the Dask array of {what} changes from one reading to the next, in the chunk "
                f"from scenario {start}; if it is random, seed each chunk, or call persist() on "
                "the draws and build every array from what that returns"
            )
        known[name, start] = old[:1]
