"""Laying scenarios along an axis, and choosing the few of them that a screen can tell apart."""

from __future__ import annotations

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._display import number
from qmart.market._enumerable import Enumerable, Trace
from qmart.plot._frame import MOST_KINKS, Span

_STRETCHES = 1000  # about one for each pixel across a figure
_CELLS = 200  # along each side of a cloud of points
_STRAIGHT = 1e-9  # of the claim's payoffs: the distance from a chord that is only rounding


def factor(market: Enumerable) -> tuple[str, Floats] | None:
    """The name and values of the market's one underlying or risky asset, if it has just one."""
    if market.underlyings:
        return next(iter(market.underlyings.items())) if len(market.underlyings) == 1 else None
    summary = market.source.summary
    risky = np.flatnonzero(summary.low < summary.high)
    return (market.names[risky[0]], market.payoffs[risky[0]]) if len(risky) == 1 else None


def strikes_of(market: Enumerable) -> Floats:
    """The strikes of its options, in order."""
    return np.unique([c.strike or 0.0 for c in market.contracts if c.kind in ("call", "put")])


def require_in_range(market: Enumerable, span: Span | None, what: str) -> None:
    """Refuse a range that misses every value of the market's one underlying."""
    if span is None:
        return
    ends = market.price_range
    if ends is None and not market.is_streamed and (along := factor(market)):
        ends = along[1].min(), along[1].max()
    if ends is not None and not (span[0] < ends[1] and ends[0] < span[1]):
        raise ValueError(
            f"{what} is from {number(span[0])} to {number(span[1])}, but the market's prices are "
            f"from {number(ends[0])} to {number(ends[1])}"
        )


def curve(x: Floats, y: Floats, span: Span | None = None) -> tuple[Floats, Floats]:
    """The points in order of ``x`` and thinned, those over ``span`` apart from the rest."""
    if np.any(x[1:] < x[:-1]):
        order = np.argsort(x, kind="stable")
        x, y = x[order], y[order]
    cuts = np.searchsorted(x, span or ())
    xs, ys = zip(*map(_thinned, np.split(x, cuts), np.split(y, cuts)), strict=True)
    return np.concatenate(xs), np.concatenate(ys)


def _thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The ends, peak and trough of each short stretch."""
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


def trace_of(x: Floats, y: Floats) -> Trace:
    """A claim that is known only in the scenarios, with a kink wherever it leaves a chord."""
    x, y = curve(x, y)
    x, first = np.unique(x, return_index=True)
    y = y[first]
    chord = y[:-2] + (y[2:] - y[:-2]) * ((x[1:-1] - x[:-2]) / (x[2:] - x[:-2]))
    bends = np.abs(y[1:-1] - chord) > _STRAIGHT * (np.abs(y[:-2]) + np.abs(y[2:]))
    is_linear = bool(bends.sum() <= MOST_KINKS)
    if not is_linear:  # only where a curve leaves a flat stretch
        bends &= (y[:-2] == y[1:-1]) | (y[1:-1] == y[2:])
    return Trace(x, y, x[1:-1][bends], np.empty(0), is_linear)


def cloud(x: Floats, y: Floats, across: Span, up: Span) -> tuple[Floats, Floats]:
    """A point in each occupied cell of a grid over them all, and of another over the frame."""
    is_framed = (across[0] <= x) & (x <= across[1]) & (up[0] <= y) & (y <= up[1])
    chosen = np.full((2, (_CELLS + 1) ** 2), -1)
    for cells, points in zip(chosen, (np.arange(len(x)), np.flatnonzero(is_framed)), strict=True):
        if len(points):
            cells[_cell(x[points]) * (_CELLS + 1) + _cell(y[points])] = points
    kept = np.unique(chosen[chosen >= 0])
    return x[kept], y[kept]


def _cell(values: Floats) -> Indices:
    cells: Indices = ((values - values.min()) / (np.ptp(values) or 1.0) * _CELLS).astype(np.int64)
    return cells
