"""The outline of a claim on one underlying, found from its values alone.

The claim is sampled densely, and each sample that stands out from its neighbours' chord is zoomed
in on until only rounding is left. A feature narrower than the sampling can be missed.
"""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats
from qmart.expression._domain import Domain
from qmart.expression._outline import End, Limit, Outline, Payoff, far_slope, nearby
from qmart.expression._piecewise import roundest

_SAMPLES = 20_000  # at least, among the listed prices
_REACH = 1e3  # how far to look beyond them, as a multiple of the last
_SAMPLES_BEYOND = 2_000
_ZOOM = 16
_MAX_ZOOMS = 2_000  # about 200 kinks
_NOISE = 16 * np.finfo(np.float64).eps
_STANDS_OUT = 4.0  # a kink bends this much more than the curve around it
_NEIGHBOURS = 6
_JUMP_WIDTH = 1e-13  # relative; a bend that is still there at this width may be a jump
_KINK_WIDTH = 1e-7  # relative; a bend that fades at a greater width was a curve
_STRAIGHT = 1e-11  # relative distance from a chord that still counts as on it
_FAR = np.array([1e4, 1e8, 1e12])  # a price over these shows a trend towards a pole
# Multiples of a price that show one outward. Further still, terms that cancel would leave noise.
_OUTWARD = 2.0 ** (np.arange(61) / 3)
_TREND, _NO_TREND = 4, 1e-6
_UNSLOWED = 0.999  # a trend has no limit if each of its steps is this share of the one before
_OUT_OF_TABLE = (ValueError, ArithmeticError, LookupError)


class Features(NamedTuple):
    """Kinks and jumps, the pairs of prices on each side of a jump, and whether that is all."""

    points: list[float]
    jumps: list[tuple[float, float]]
    is_linear: bool


def probe(payoff: Payoff, domain: Domain) -> Outline:
    """The outline of a vectorised payoff, as far as its samples show.

    Example:
        >>> probe(lambda S: np.maximum(S - 102.5, 0), Domain.around(np.array([100]))).knots
        (102.5,)
    """
    with np.errstate(all="ignore"):
        for way in domain.open_ends:
            payoff = _continued(
                payoff, way * max(domain.size, way * domain.first, way * domain.last)
            )
        points, jumps, is_linear = features(payoff, domain)
        limits = [
            limit
            for low, high in jumps
            for limit in _limits_at_jump(payoff, roundest(low, high), low, high, domain)
        ]
        for edge, way in ((domain.bottom, 1), (domain.top, -1)):
            if math.isfinite(edge) and not np.isfinite(payoff(np.array([edge]))[0]):
                limits.append(_limit_near(payoff, edge, way * (abs(edge) or domain.size)))
        reach = max(domain.size, *map(abs, (*points, domain.first, domain.last)))
        ends = {way: end_of(payoff, way * reach) for way in domain.open_ends}
    knots = {*points, *(x.knot for x in limits)} - {x.beside for x in limits}
    return Outline(payoff, tuple(sorted(knots)), tuple(limits), ends, is_linear, is_sampled=True)


def features(payoff: Payoff, domain: Domain) -> Features:
    """What the samples show on each side of 0."""
    found = Features([], [], True)
    for way, last in ((1, domain.last), (-1, -domain.first)):
        if last <= 0:
            continue
        with np.errstate(all="ignore"):
            side = _one_side(partial(_mirrored, payoff, domain, way), last)
        found.points.extend(way * x + 0.0 for x in side.points)
        found.jumps.extend((a, b) if way > 0 else (-b + 0.0, -a + 0.0) for a, b in side.jumps)
        found = found._replace(is_linear=found.is_linear and side.is_linear)
    points = [x for x in (*found.points, 0.0) if domain.bottom < x < domain.top]
    return found._replace(points=points)


def end_of(payoff: Payoff, start: float) -> End:
    """What the claim seems to do from ``start`` outward, as far as it has values."""
    prices, values = _reached(payoff, start)
    if len(prices) < _TREND:
        return End(0.0)
    some = len(prices) - 1 - (len(prices) - 1) // (_TREND - 1) * np.arange(_TREND)[::-1]
    prices, values = prices[some], values[some]
    slopes = np.diff(values) / np.abs(np.diff(prices))
    if steep := _trend(slopes):
        return End(far_slope(payoff, start), steep, is_steep=True)
    growth, (before, after) = _trend(values[1:]), np.diff(slopes)
    # Slopes that settle as a geometric series does, as those of sqrt(S), tell their limit (Aitken).
    ahead = after * after / (before - after) if abs(after) < abs(before) / 2 else 0.0
    slope = float(slopes[-1] + ahead)
    return End(slope if growth and abs(slope) > abs(slopes[-1]) / 2 else 0.0, growth)


def _reached(payoff: Payoff, start: float) -> tuple[Floats, Floats]:
    """Ever further prices from ``start`` and the claim's values, up to the first that has none."""
    prices = start * _OUTWARD
    try:
        values = payoff(prices)
    except _OUT_OF_TABLE:
        values = np.full(len(prices), np.nan)
        with suppress(*_OUT_OF_TABLE):
            for i in range(len(prices)):
                values[i] = payoff(prices[i : i + 1])[0]
    count = int(np.argmin(np.append(np.isfinite(values), False)))
    return prices[:count], values[:count]


def _trend(values: Floats) -> int:
    """1 or -1 if three values seem to be on their way to infinity, and else 0."""
    if np.isinf(values[-1]):
        return int(np.sign(values[-1]))
    before, after = np.diff(values)
    goes_on = before * after > 0 and abs(after) >= _UNSLOWED * abs(before)
    return int(np.sign(after)) if goes_on and abs(after) > _NO_TREND * abs(values[-1]) else 0


def _limit_near(payoff: Payoff, knot: float, step: float) -> Limit:
    steps = step / _FAR
    return nearby(payoff, knot, np.append(steps[::-1], step / 100), _trend(payoff(knot + steps)))


def _limits_at_jump(
    payoff: Payoff, knot: float, low: float, high: float, domain: Domain
) -> list[Limit]:
    knot, limits = 0.0 if low <= 0 <= high else knot, []
    for beside, value in zip((low, high), payoff(np.array([low, high])).tolist(), strict=True):
        if beside != knot and domain.bottom <= min(beside, knot) <= max(beside, knot) <= domain.top:
            step = math.copysign(abs(knot) or domain.size, beside - knot)
            further = payoff(np.clip(knot + step / _FAR, domain.bottom, domain.top))
            # What the claim gains from the knot to the price beside it is no part of the limit.
            is_nothing = abs(value) <= abs(further[-1]) <= _KINK_WIDTH * abs(further[0])
            limits.append(Limit(knot, beside, 0.0 if is_nothing else value, _trend(further)))
    return limits


def _mirrored(payoff: Payoff, domain: Domain, way: int, prices: Floats) -> Floats:
    return payoff(np.clip(way * prices, domain.bottom, domain.top))


def _continued(payoff: Payoff, start: float) -> Payoff:
    """The payoff, with a line from where it ends as a table or overflows though it is not steep."""
    prices, _ = _reached(payoff, start)
    if len(prices) == len(_OUTWARD) or end_of(payoff, start).is_steep:
        return payoff
    edge = float(prices[-1]) if len(prices) else start
    inner, outer = payoff(np.array([edge - edge / _SAMPLES, edge]))

    def continued(prices: Floats) -> Floats:
        past = np.maximum(prices / edge - 1, 0.0)
        return payoff(np.where(past > 0, edge, prices)) + past * float(outer - inner) * _SAMPLES

    return continued


def _one_side(payoff: Payoff, top: float) -> Features:
    x, y = _sample(payoff, top)
    # Where a claim is flat, the rounding in it is still that of its size.
    largest = np.abs(y[(x <= top) & np.isfinite(y)]).max(initial=0.0)
    slope = _steepest(x, y, top) + _ZOOM * largest / top
    points, jumps, complete = _zoom_in(payoff, x, y, slope, top)
    if not complete:
        points = [point for point in points if point <= top]
        jumps = [jump for jump in jumps if jump[1] <= top]
    # The chord to the far end would spread a distant bend over the rest, hence the top.
    corners = np.unique([0.0, *points, top, x[-1]])
    error = np.abs(y - np.interp(x, corners, payoff(corners)))
    straight = error <= _STRAIGHT * (np.abs(y) + slope * np.maximum(x, top))
    return Features(points, jumps, bool(np.all(straight & np.isfinite(y))))


def _sample(payoff: Payoff, top: float) -> tuple[Floats, Floats]:
    # Round samples, because that is where people put the narrow features of their claims.
    decade = 10.0 ** math.floor(math.log10(top / _SAMPLES))
    step = next(m * decade for m in (5, 2.5, 1, 0.5) if m * decade <= top / _SAMPLES)
    inside = np.append(np.arange(round(top / step)) / (1 / step), top)
    prices = np.append(inside, np.geomspace(top, _REACH * top, _SAMPLES_BEYOND)[1:])
    return prices, payoff(prices)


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
