"""A lattice a block at a time, where a sum of one function per underlying is cheap to evaluate."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from qmart.base._arrays import Floats
from qmart.market.joint._lattice import Lattice

_BLOCK = 2**16  # scenarios
_INNER = 2**12  # at most this many combinations of the last underlyings are summed once for all


def blocks(lattice: Lattice, functions: Sequence[Floats]) -> Iterator[tuple[int, Floats]]:
    """Each block's first scenario, and rows for the underlyings and then for some sums.

    ``functions[i][j]`` is what underlying ``i`` adds to sum ``j`` at each of its knots. It is
    linear between them. The cost of a scenario does not grow with the knots. A block is good
    only until the next is asked for.
    """
    yield from _regular(lattice, functions)
    for start in range(0, lattice.crossings.shape[1], _BLOCK):
        points = lattice.crossings[:, start : start + _BLOCK]
        sums = sum(map(_interpolated, lattice.knots, functions, points))
        yield lattice.regular + start, np.vstack([points, sums])


def _interpolated(knots: Floats, values: Floats, prices: Floats) -> Floats:
    """Rows of ``values`` between the knots, as accurate beside one knot as beside the other."""
    if not len(values):
        return np.empty((0, len(prices)))
    left = np.searchsorted(knots[1:-1], prices)
    rates = values[:, :-1] / np.diff(knots), values[:, 1:] / np.diff(knots)
    mixed: Floats = rates[0].take(left, axis=1) * (knots[1:].take(left) - prices)
    mixed += rates[1].take(left, axis=1) * (prices - knots.take(left))
    return mixed


def _regular(lattice: Lattice, functions: Sequence[Floats]) -> Iterator[tuple[int, Floats]]:
    sizes, count = lattice.sizes, len(lattice.sizes)
    # An underlying is itself such a sum, to which the others add 0.
    tables = [
        np.vstack([np.outer(np.arange(count) == i, knots), values])
        for i, (knots, values) in enumerate(zip(lattice.knots, functions, strict=True))
    ]
    split = next((i for i in range(1, count) if math.prod(sizes[i:]) <= _INNER), count - 1)
    inner = reduce(_outer_sum, tables[split:])
    leading, step = math.prod(sizes[:split]), max(1, _BLOCK // inner.shape[1])
    room = np.empty((len(inner), min(step, leading), inner.shape[1]))  # fresh pages cost more
    for start in range(0, leading, step):
        places = np.unravel_index(np.arange(start, min(start + step, leading)), sizes[:split])
        outer = reduce(np.add, (table[:, at] for table, at in zip(tables, places, strict=False)))
        yield start * inner.shape[1], _outer_sum(outer, inner, room[:, : outer.shape[1]])


def _outer_sum(slow: Floats, fast: Floats, out: Floats | None = None) -> Floats:
    sums: Floats = np.add(slow[:, :, None], fast[:, None, :], out=out, order="C")
    return sums.reshape(len(slow), -1)
