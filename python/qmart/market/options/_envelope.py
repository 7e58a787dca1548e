"""A claim as straight segments that lie on or over it, for those who must integrate it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats
from qmart.expression._outline import Outline
from qmart.market.options._curves import ProvenCurve, SampledCurve
from qmart.market.options._roofs import Cells, roof_beyond, roofs, slack


class Envelope(NamedTuple):
    """From each of ``knots`` to the next, or without end, a line with this height and slope.

    Attributes:
        slack: The most by which each is over the claim. The last is per unit of the price.
    """

    knots: Floats
    heights: Floats
    slopes: Floats
    slack: Floats

    def __call__(self, prices: Floats) -> Floats:
        """Its limit from above at each price."""
        at = self.segments(prices)
        values: Floats = self.heights[at] + self.slopes[at] * (prices - self.knots[at])
        return values

    def segments(self, prices: Floats) -> np.ndarray:
        """The one that each price is in."""
        return np.searchsorted(self.knots[1:], prices, "right")


def envelope(
    outline: Outline, curve: SampledCurve | None, sign: float, cells: Cells | None
) -> Envelope:
    """That of ``sign`` times a claim on ``S >= 0``. A proven curve's is its roofs on ``cells``."""
    if isinstance(curve, ProvenCurve) and outline.program is not None and cells is not None:
        return _of_roofs(outline, cells, sign)
    knots = np.unique([0.0, *outline.knots, *(() if curve is None else curve.mesh())])
    heights = sign * outline.payoff(knots)
    ends = heights.copy()
    for knot, beside, value, _ in outline.limits:
        (heights if beside > knot else ends)[np.searchsorted(knots, knot)] = sign * value
    slopes = np.append((ends[1:] - heights[:-1]) / np.diff(knots), sign * outline.ends[1].slope)
    return Envelope(knots, heights, slopes, np.zeros(len(knots)))


def _of_roofs(outline: Outline, cells: Cells, sign: float) -> Envelope:
    assert outline.program is not None
    over, under = (roofs(outline.program, cells, way * sign) for way in (1, -1))
    is_level = over.cap < over.heights.mean(axis=0)
    heights = np.where(is_level, over.cap, over.heights)
    starts, widths = over.prices[:2].T.ravel(), np.diff(over.prices, axis=0).T.ravel()
    slopes = np.diff(heights, axis=0).T.ravel() / widths
    loose = np.repeat(np.where(is_level, over.cap + under.cap, slack(over, under)), 2)
    last, kept = float(cells.end[-1]), widths > 0
    height, slope = roof_beyond(outline.program, last, sign)
    lead = abs(slope - sign * outline.ends[1].slope)
    parts = (starts, heights[:2].T.ravel(), slopes, loose)
    tail = (last, height, slope, 0.0 if outline.ends[1].is_steep else lead)
    return Envelope(*(np.append(part[kept], x) for part, x in zip(parts, tail, strict=True)))
