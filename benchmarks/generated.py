"""A generated market of 9 assets as a user would write it, and the same scan in chunked NumPy."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

import numpy as np

import qmart
from qmart.base._arrays import Floats
from qmart.core._protocols import Target

STRIKES = (90.0, 100.0, 110.0)
PRICES = (1.0, 100.0, 100.0, 14.0, 8.5, 4.5, 16.0, 11.0, 7.0)
CLAIM = "max((A + B) / 2 - 100, 0)"
CHUNKS = (2**12, 2**14, 2**16)

_NAMES = ("bond", "A", "B", *(f"{stock} call {strike:g}" for stock in "AB" for strike in STRIKES))
_HEDGES = np.random.default_rng(0).normal(size=(2, len(PRICES)))
_FACTORS = (-1.0, 1.0)
_TOP = 250.0


@cache  # a market is compiled once
def market(side: int) -> qmart.Market:
    """Two stocks on a grid of ``side`` prices each, a bond, and three calls on each stock."""
    step = _TOP / side

    def payoffs(k: int) -> tuple[float, ...]:
        a, b = step * (k // side), step * (k % side)
        on_a = max(a - 90, 0), max(a - 100, 0), max(a - 110, 0)
        on_b = max(b - 90, 0), max(b - 100, 0), max(b - 110, 0)
        return (1, a, b) + on_a + on_b  # noqa: RUF005 (as Numba likes it)

    return qmart.Market(payoffs, PRICES, names=_NAMES, scenarios=side * side)


def solve(market: qmart.Market) -> tuple[float, float]:
    """Both bounds, each proven."""
    lower, upper = qmart.price_bounds(market, CLAIM)
    assert lower.status == upper.status == "optimal"
    return lower.price, upper.price


def solving(side: int) -> Callable[[], object]:
    """The whole job, compilation included."""
    return lambda: solve(market(side))


def scanning(market: qmart.Market) -> Callable[[], list[float]]:
    """One pass of qmart's for two hedges, which returns the worst shortfall of each."""
    claims = market.formulate(CLAIM)
    hedges = [(hedge, Target(0, factor)) for hedge, factor in zip(_HEDGES, _FACTORS, strict=True)]
    scan = partial(claims.scan, hedges, 1000)
    return lambda: [found.absolute for found in scan()]


def numpy_scan(side: int, chunk: int) -> Floats:
    """The same pass, a chunk at a time into one buffer. It skips the scenarios' sizes."""
    rows = np.ones((len(PRICES) + 1, chunk))
    weights = np.column_stack([-_HEDGES, _FACTORS])
    strikes, worst = np.array(STRIKES)[:, None], np.full(2, -np.inf)
    for start in range(0, side * side, chunk):
        k = np.arange(start, min(start + chunk, side * side))
        block, quotient = rows[:, : len(k)], k // side
        np.multiply(quotient, _TOP / side, out=block[1])
        np.multiply(k - quotient * side, _TOP / side, out=block[2])
        np.subtract(block[1], strikes, out=block[3:6])
        np.subtract(block[2], strikes, out=block[6:9])
        np.subtract((block[1] + block[2]) / 2, 100, out=block[9])
        np.maximum(block[3:], 0.0, out=block[3:])
        shortfalls = weights @ block
        worst = np.maximum(worst, shortfalls[[0, 1], shortfalls.argmax(axis=1)])
    return worst
