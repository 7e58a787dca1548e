"""Hat functions between the strikes, where every payoff is piecewise linear in one underlying.

The scenarios' columns then lie on one path of straight pieces. A butterfly pays 1 at one of its
corners and 0 at the others. The path is found from the numbers alone, in any order of scenarios,
and the underlying need not be traded.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.linalg import qr

from qmart.base._arrays import Floats, Indices
from qmart.quantum.pseudoinverse._sampled_basis import SCENARIOS_PER_ASSET, well_conditioned
from qmart.quantum.pseudoinverse._system import Assets, System

_SUM_ROUNDING = 16 * float(np.finfo(np.float64).eps)  # in a sum, as a share of its terms' sizes
_MOST_CORNERS_PER_ASSET = 8
_MOST_GUESSES = 3  # at the underlying
_LINES_MEET = 1e-6  # if they miss by this share of the step between two scenarios


def butterfly_basis(assets: Assets, rng: np.random.Generator) -> tuple[System | None, int]:
    """The system in butterflies if the payoffs have that form, and the scenarios read to tell."""
    payoffs, peaks, rank = assets.payoffs, assets.peaks, assets.spectrum.rank
    scenarios, span = payoffs.shape[1], assets.span
    # A strike between two scenarios makes a corner of each. Past this the shape is a curve.
    most = max(2 * rank + 2, min(_MOST_CORNERS_PER_ASSET * rank, scenarios // 4))
    drawn = rng.integers(scenarios, size=SCENARIOS_PER_ASSET * rank)
    drawn = np.union1d(drawn, [0, scenarios - 1])
    sample, reads = payoffs[:, drawn] / peaks[:, None], len(drawn)
    mixture = rng.uniform(1, 2, len(peaks))  # it bends wherever any asset does
    for underlying in _underlyings(sample):
        axes = np.array([underlying, mixture])
        if (found := _corners(axes @ sample, axes, most)) is None:
            continue
        # If the sample has two scenarios on each piece, their lines give the strikes exactly.
        corners = _joined(span @ payoffs[:, drawn[found[0]]], found[1])
        system = _in_hats(assets, corners) if corners.shape[1] == rank else None
        if system is None or not well_conditioned(system):
            reads += scenarios
            if (found := _corners(axes / peaks @ payoffs, axes, most)) is None:
                continue
            system = _in_hats(assets, _joined(span @ payoffs[:, found[0]], found[1]))
        if system is not None:
            return system, reads
    return None, reads


def _underlyings(sample: Floats) -> Iterator[Floats]:
    """Portfolios that may rise all along the path.

    Each starts from an asset that takes the most values, and adds those that rise or fall with it.
    """
    values = np.count_nonzero(np.diff(np.sort(sample)), axis=1)
    for guess in np.flatnonzero(values == values.max())[:_MOST_GUESSES]:
        ordered = sample[:, np.argsort(sample[guess])]
        starts = np.flatnonzero(np.diff(ordered[guess], prepend=-np.inf))
        low, high = (f.reduceat(ordered, starts, axis=1) for f in (np.minimum, np.maximum))
        rises = np.all(high[:, :-1] <= low[:, 1:] + _SUM_ROUNDING, axis=1)
        falls = np.all(low[:, :-1] >= high[:, 1:] - _SUM_ROUNDING, axis=1)
        yield rises.astype(float) - falls


def _corners(points: Floats, axes: Floats, most: int) -> tuple[Indices, Indices] | None:
    """The scenarios where the graph of y against x ends or bends, and their places along it.

    ``points`` is (x, y), the payoffs of the portfolios ``axes``. ``None`` if y is no function of
    x, or has more than ``most`` corners.
    """
    blur_x, blur_y = _SUM_ROUNDING * np.abs(axes).sum(axis=1)
    order = np.argsort(points[0], kind="stable")
    run, rise = np.diff(points.take(order, axis=1))
    if not (apart := run > blur_x).all():
        if np.abs(rise[~apart]).max() > blur_y:
            return None
        order, run, rise = order[np.append(True, apart)], run[apart], rise[apart]
    slope = (rise[:-1] + rise[1:]) / (run[:-1] + run[1:])
    bent = np.abs(rise[:-1] - slope * run[:-1]) > blur_y + blur_x * np.abs(slope)
    if np.count_nonzero(bent) + 2 > most:
        return None
    places = np.union1d(np.flatnonzero(bent) + 1, [0, len(order) - 1])
    return order[places], places


def _joined(corners: Floats, places: Indices) -> Floats:
    """The corners' columns, with one at the strike in place of the two scenarios around it."""
    columns, spare = list(corners.T), len(places) - len(corners)
    neighbours = list(np.diff(places) == 1)
    at = 1
    while spare > 0 and at + 2 < len(columns):
        if neighbours[at]:
            before, left, right, after = columns[at - 1 : at + 3]
            lines, step = np.column_stack([left - before, after - right]), right - left
            shares = np.linalg.lstsq(lines, step, rcond=None)[0]
            missed = np.linalg.norm(lines @ shares - step)
            if shares.min() >= 0 and missed <= _LINES_MEET * np.linalg.norm(step):
                columns[at : at + 2] = [left + shares[0] * lines[:, 0]]
                del neighbours[at]
                spare -= 1
        at += 1
    return np.column_stack(columns)


def _in_hats(assets: Assets, corners: Floats) -> System | None:
    """In the portfolios that each pay 1 at one of these corners and 0 at the others, if any do.

    If the assets cannot single out every corner, the most independent corners stand for all.
    """
    rank = len(corners)
    if corners.shape[1] < rank:
        return None
    pivots = qr(np.linalg.qr(corners.T).Q.T, mode="r", pivoting=True)[1]
    try:
        hats = np.linalg.solve(corners[:, np.sort(pivots[:rank])], assets.span)
        system = assets.system(np.asarray(hats, float))
    except np.linalg.LinAlgError:
        return None
    return system if system.kappa < np.inf else None
