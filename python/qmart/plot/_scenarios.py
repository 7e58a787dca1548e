"""Laying scenarios along an axis, and choosing the few of them that a screen can tell apart."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.market._enumerable import Enumerable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOGARITHMIC_FROM = 100  # times the smallest value
_STRETCHES = 1000  # about one for each pixel across a figure
_CELLS = 200  # along each side of a cloud of points


def factor(market: Enumerable) -> tuple[str, Floats] | None:
    """The name and values of the market's one underlying or risky asset, if it has just one."""
    if market.underlyings:
        return next(iter(market.underlyings.items())) if len(market.underlyings) == 1 else None
    summary = market.source.summary
    risky = np.flatnonzero(summary.low < summary.high)
    return (market.names[risky[0]], market.payoffs[risky[0]]) if len(risky) == 1 else None


def lay_along(ax: Axes, name: str, x: Floats) -> None:
    """Name the horizontal axis, and make it logarithmic if the values span orders of magnitude."""
    ax.set_xlabel(name, parse_math=False)  # an asset's name may hold dollar signs
    if 0 < _LOGARITHMIC_FROM * x.min() < x.max():
        ax.set_xscale("log")


def curve(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The points in order of ``x``, cut down to the ends, peak and trough of each short stretch."""
    if np.any(x[1:] < x[:-1]):
        order = np.argsort(x, kind="stable")
        x, y = x[order], y[order]
    if len(x) <= 4 * _STRETCHES:
        return x, y
    # Short both in x and in rank, so that neither a linear nor a logarithmic axis looks coarse.
    by_value = np.searchsorted(x, np.linspace(x[0], x[-1], _STRETCHES, endpoint=False))
    starts = np.union1d(by_value, np.arange(_STRETCHES) * len(x) // _STRETCHES)
    lengths = np.diff(starts, append=len(x))
    points = [starts, starts + lengths - 1]
    for extreme in (np.minimum, np.maximum):
        reached = np.flatnonzero(y == np.repeat(extreme.reduceat(y, starts), lengths))
        points.append(reached[np.searchsorted(reached, starts)])
    kept = np.unique(np.concatenate(points))
    return x[kept], y[kept]


def cloud(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """One of the points in each occupied cell of a fine grid, so that no outlier is lost."""
    chosen = np.full((_CELLS + 1) ** 2, -1)
    chosen[_cell(x) * (_CELLS + 1) + _cell(y)] = np.arange(len(x))
    kept = chosen[chosen >= 0]
    return x[kept], y[kept]


def _cell(values: Floats) -> Indices:
    cells: Indices = ((values - values.min()) / (np.ptp(values) or 1.0) * _CELLS).astype(np.int64)
    return cells
