"""The scenarios that a claim on one underlying needs, found from its values alone.

The claim is sampled densely, and each sample that stands out from its neighbours' chord is zoomed
in on until only rounding is left. A feature narrower than the sampling can be missed.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from qmart.base._arrays import Floats
from qmart.expression._kinks import Outline
from qmart.expression._piecewise import roundest

Payoff = Callable[[Floats], Floats]

_SAMPLES = 20_000  # at least, inside the support
_REACH = 1e3  # how far to look beyond the support, as a multiple of its top
_SAMPLES_BEYOND = 2_000
_ZOOM = 16
_MAX_ZOOMS = 2_000  # about 200 kinks
_NOISE = 16 * np.finfo(np.float64).eps
_STANDS_OUT = 4.0  # a kink bends this much more than the curve around it
_NEIGHBOURS = 6
_JUMP_WIDTH = 1e-13  # relative; a bend that is still there at this width may be a jump
_KINK_WIDTH = 1e-7  # relative; a bend that fades at a greater width was a curve
_STRAIGHT = 1e-11  # relative distance from a chord that still counts as on it


def probe(payoff: Payoff, top: float) -> Outline:
    """The outline of a vectorised payoff, as far as its samples show.

    Example:
        >>> probe(lambda S: np.maximum(S - 102.5, 0), 300.0).points
        (102.5,)
    """
    with np.errstate(all="ignore"):
        x, y = _sample(payoff, top)
        slope = _steepest(x, y, top)
        points, jumps, complete = _zoom_in(payoff, x, y, slope, top)
        if not complete:
            points = [point for point in points if point <= top]
            jumps = [jump for jump in jumps if jump[1] <= top]
        # The chord to the far end would spread a distant bend over the support, hence the top.
        corners = np.unique([0.0, *points, top, x[-1]])
        heights = payoff(corners)
        error = np.abs(y - np.interp(x, corners, heights))
        straight = error <= _STRAIGHT * (np.abs(y) + slope * np.maximum(x, top))
        straight &= np.isfinite(y)
        final_slope = float((heights[-1] - heights[-2]) / (corners[-1] - corners[-2]))
    if straight.all() and x[-1] > top:
        linear_until = math.inf
    else:
        linear_until = top if straight[x <= top].all() else 0.0
    return Outline(tuple(sorted(set(points))), tuple(jumps), linear_until, final_slope)


def _sample(payoff: Payoff, top: float) -> tuple[Floats, Floats]:
    # Round samples, because that is where people put the narrow features of their claims.
    decade = 10.0 ** math.floor(math.log10(top / _SAMPLES))
    step = next(m * decade for m in (5, 2.5, 1, 0.5) if m * decade <= top / _SAMPLES)
    inside = np.append(np.arange(round(top / step)) / (1 / step), top)
    values = payoff(inside)
    beyond = np.geomspace(top, _REACH * top, _SAMPLES_BEYOND)[1:]
    try:
        further = payoff(beyond)
    except (ValueError, ArithmeticError, LookupError):  # a table that ends with the support
        return inside, values
    return np.append(inside, beyond), np.append(values, further)


def _steepest(x: Floats, y: Floats, top: float) -> Floats:
    """The greatest slope up to the top, or up to x beyond it: the scale of rounding errors."""
    cells = np.abs(np.diff(y) / np.diff(x))
    # A jump or a spike is steep for two cells at most.
    sustained = np.minimum(np.minimum(cells[:-2], cells[1:-1]), cells[2:])
    so_far = np.pad(np.maximum.accumulate(np.nan_to_num(sustained, posinf=0.0)), (0, 3), "edge")
    steepest: Floats = np.maximum(so_far, so_far[np.searchsorted(x, top)])
    return steepest


def _zoom_in(
    payoff: Payoff, x: Floats, y: Floats, slope: Floats, top: float
) -> tuple[list[float], list[tuple[float, float]], bool]:
    """The points, the jumps, and whether every bend was followed to its end."""
    points: list[float] = []
    jumps: list[tuple[float, float]] = []
    pending = [
        (x[bend], float(slope[min(bend.stop + _NEIGHBOURS, len(x) - 1)]))
        for bend in reversed(_bends(x, y, slope * np.maximum(x, top)))
    ]
    for _ in range(_MAX_ZOOMS):
        if not pending:
            break
        window, steepness = pending.pop()
        low, high = float(window[0]), float(window[-1])
        middle = roundest(low, high) if high - low <= _KINK_WIDTH * max(high, top) else None
        if middle is not None and high - low <= _JUMP_WIDTH * (high if low else top):
            points.append(middle)
            if not np.ptp(payoff(window)) <= _STANDS_OUT * steepness * (high - low):
                points += [low, high]
                jumps.append((low, high))
            continue
        cells = len(window) - 1
        # Subdividing keeps the samples there are, one of which may be a lone spike.
        finer = np.unique(
            np.interp(np.arange(cells * _ZOOM + 1) / _ZOOM, np.arange(cells + 1), window)
        )
        bends = _bends(finer, payoff(finer), steepness * max(high, top))
        pending += [(finer[bend], steepness) for bend in reversed(bends)]
        if middle is not None and not bends:
            points.append(middle)
    return points, jumps, not pending


def _bends(x: Floats, y: Floats, size: Floats | float) -> list[slice]:
    """The short runs of samples around each kink or jump."""
    if len(x) < 3:
        return []
    share = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    off_chord = np.abs(y[1:-1] - y[:-2] - share * (y[2:] - y[:-2]))
    visible = off_chord > _NOISE * (np.abs(y) + size)[1:-1]
    if not visible.any():
        return []
    edge = np.full(_NEIGHBOURS, np.inf)
    padded = np.concatenate([edge, off_chord, edge])
    curve = off_chord.copy()
    for shift in range(2 * _NEIGHBOURS + 1):
        np.minimum(curve, padded[shift : shift + len(curve)], out=curve)
    marked = np.concatenate([[False], visible & (off_chord > _STANDS_OUT * curve), [False]])
    changes = np.flatnonzero(marked[1:] != marked[:-1]).tolist()
    return [slice(first, last + 2) for first, last in zip(changes[::2], changes[1::2], strict=True)]
