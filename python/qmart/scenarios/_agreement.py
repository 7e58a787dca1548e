"""A compiled function against the plain one, on a sample of the scenarios.

The checks in compiled code know the usual differences between Numba and Python. This catches
those that they do not know, if they are widespread or at an end.
"""

from __future__ import annotations

import random
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.scenarios._part import Part
from qmart.scenarios._rows import can_compile
from qmart.scenarios.compiler._compiled import Compiled

_SAMPLE = 256
_AT_EACH_END = 8
_SECONDS = 0.5  # after which a function that is slow in Python is tried on no more
_SINGLE_PRECISION = 1e-5  # NumPy keeps to float32 in places where Numba does not
_CANCELLATION = 1e-12  # of the scenario's largest value


def require_agreement(whole: Part) -> None:
    """Refuse the last of ``whole``'s functions if compiling has changed its values."""
    if not can_compile():
        return
    function: Compiled = whole.rows[-1] if whole.rows else whole.payoffs
    scenarios = _sample(whole.count)
    own = slice(-1, None) if whole.rows else slice(None)
    columns, again = (whole.stream().take(scenarios) for _ in range(2))
    usable = np.isfinite(columns).all(axis=1)  # the first pass deals with the others, in order
    for k, column in zip(scenarios[~usable].tolist(), columns[~usable], strict=True):
        if np.isfinite(column[: -1 if whole.rows else 0]).all():
            function.refuse_ambiguous(k, column)
    scenarios, columns, again = scenarios[usable], columns[usable], again[usable]
    if not np.array_equal(columns[:, own], again[:, own]):
        raise ValueError(
            f"{function.what} changes from one reading to the next; this market is read a part "
            "at a time, so a value must depend on its own scenario alone, and not on chance"
        )
    if function.snapshot.opaque or not len(scenarios):
        return
    sizes = np.abs(columns[:, own])
    typical = np.array([np.median(row[row > 0]) if row.any() else 0.0 for row in sizes.T])
    largest = np.abs(columns).max(axis=1, keepdims=True)
    tolerances = _SINGLE_PRECISION * (sizes + typical) + _CANCELLATION * largest
    deadline = time.monotonic() + _SECONDS
    with _chance_left_as_found(), np.errstate(all="ignore"):
        for i, k in enumerate(scenarios.tolist()):
            _compare(function, k, columns[i], columns[i, own], tolerances[i])
            if i and time.monotonic() > deadline:
                break


def _compare(function: Compiled, k: int, column: Floats, found: Floats, tolerance: Floats) -> None:
    expected = np.atleast_1d(function.in_python(k, column))
    for i in np.flatnonzero(~(abs(expected - found) <= tolerance)):
        place = f" for asset {i}" if function.reads is None else ""
        raise ValueError(
            f"in scenario {k}, {function.what} gives {expected[i]:.9g}{place} in Python but "
            f"{found[i]:.9g} when Numba compiles it; they differ on arrays of small integers, on "
            "booleans as numbers and on the random module, so compute with floats"
        )


def _sample(count: int) -> Indices:
    """The first scenario, the last, their neighbours, and others with no common stride."""
    steps = np.arange(_AT_EACH_END)
    ends = np.column_stack([steps, count - 1 - steps]).ravel() % count
    others = np.random.default_rng(0).choice(count, min(count, _SAMPLE), replace=False)
    return np.array(list(dict.fromkeys([*ends.tolist(), *others.tolist()])), np.int64)


@contextmanager
def _chance_left_as_found() -> Iterator[None]:
    """A function may seed the global generators from ``k``; compiled, it has Numba's own."""
    states = random.getstate(), np.random.get_state(legacy=False)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002
