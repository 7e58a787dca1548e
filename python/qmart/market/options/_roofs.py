"""Lines that a curved claim is proven to stay under, on cells of prices and on whole tails."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.expression._asymptotics import LEVEL, LINEAR
from qmart.expression._program import Program

PARTS = 8  # that a cell is split into
_EVENLY = np.arange(PARTS + 1) / PARTS
_TOWARDS_ZERO = np.array([0, 1e-12, 1e-8, 1e-5, 1e-3, 1e-2, 0.1, 0.5, 1])
_WIDE = 4.0  # a cell whose ends differ by more than this factor is split by their ratio
_SMALLEST = 1e-280
_MOST_GERMS = 64


class Cells(NamedTuple):
    """Stretches of prices, each within one of a claim's pieces, and on one side of 0."""

    start: Floats
    end: Floats
    piece: Indices

    def only(self, chosen: np.ndarray) -> Cells:
        """These ones."""
        return Cells(self.start[chosen], self.end[chosen], self.piece[chosen])

    def joined(self, other: Cells) -> Cells:
        """These and then the others."""
        return Cells._make(map(np.append, self, other))

    def refined(self, chosen: np.ndarray) -> Cells:
        """With those split for which ``chosen`` holds, in order."""
        cells = self.only(~chosen).joined(self.only(chosen).split()[0])
        cells = cells.only(cells.end > cells.start)
        return cells.only(cells.start.argsort())

    def are_points(self) -> np.ndarray:
        """Whether each has no other price than its ends."""
        return (np.nextafter(self.start, np.inf) >= self.end) | (self.end - self.start < _SMALLEST)

    def split(self) -> tuple[Cells, Floats]:
        """Each in `PARTS`, and the prices that are new."""
        start, end = self.start[:, None], self.end[:, None]
        edges = start + (end - start) * _EVENLY
        near, far = np.minimum(np.abs(start), np.abs(end)), np.maximum(np.abs(start), np.abs(end))
        if len(wide := np.flatnonzero(far[:, 0] > _WIDE * near[:, 0])):
            near, far = near[wide], far[wide]
            sizes = np.where(near > 0, far * (near / far) ** _EVENLY[::-1], far * _TOWARDS_ZERO)
            edges[wide] = np.where(end[wide] > 0, sizes, -sizes[:, ::-1])
        edges[:, 0], edges[:, -1] = self.start, self.end
        parts = Cells(edges[:, :-1].ravel(), edges[:, 1:].ravel(), np.repeat(self.piece, PARTS))
        return parts, edges[:, 1:-1].ravel()


class Roofs(NamedTuple):
    """On each cell the claim is under ``cap``, and under the line through three corners.

    The corners, a row of ``prices`` and of ``heights`` each, are the cell's start, a ridge and its
    end. Their error shrinks with the square of the cell's width.
    """

    prices: Floats
    heights: Floats
    cap: Floats


def roofs(program: Program, cells: Cells, sign: float) -> Roofs:
    """Those of ``sign`` times the claim. Errors must be ignored by the caller."""
    start, end, piece = cells
    found, width = program.enclose(start, end, piece), end - start
    left, right = sign * found.left, sign * found.right
    most, least = (sign * x for x in found.slope[:: -1 if sign > 0 else 1])
    cap, rough = (sign * limits[int(sign > 0)] for limits in (found.value, found.rough))
    # It rises from the left no faster than `most`, and comes to the right no slower than `least`.
    from_left, from_right = left + most * width, right - least * width
    rise = np.minimum(np.fmax((from_right - left) / (most - least), 0.0), width)
    ridge = np.maximum(left + most * rise, right - least * (width - rise))
    prices, heights = np.array([start, start + rise, end]), np.empty((3, len(start)))
    heights[0], heights[1], heights[2] = left, ridge, right
    cap = cap + np.zeros(len(start))
    if not (is_sound := np.isfinite(from_left + from_right + rough + width)).all():
        (odd,) = np.nonzero(~is_sound)
        ends = [np.broadcast_to(x, len(start))[odd] for x in (left, from_left, from_right, right)]
        is_left = np.isfinite(ends[1])
        prices[1, odd] = start[odd]
        heights[:2, odd] = np.where(is_left, ends[0], ends[2])
        heights[2, odd] = np.where(is_left, ends[1], ends[3])
        for i in odd[:_MOST_GERMS].tolist():
            cap[i] = min(cap[i], _cap_at_knot(program, start[i], end[i], int(piece[i]), sign))
    heights += rough
    heights[:, ~np.isfinite(heights.sum(axis=0))] = np.inf
    return Roofs(prices, heights, cap)


def _cap_at_knot(program: Program, start: float, end: float, piece: int, sign: float) -> float:
    """For a cell that ends where plain intervals may be lost, as those of S * log(S) are at 0."""
    if start == end or not (start == program.edges[piece] or end == program.edges[piece + 1]):
        return np.inf
    knot, other = (start, end) if start == program.edges[piece] else (end, start)
    tail, germ = program.towards(float(knot), float(other - knot), piece)
    return float(tail.at_order(germ if sign > 0 else -germ, LEVEL)[1])


def roof_beyond(program: Program, price: float, sign: float) -> tuple[float, float]:
    """The height at ``price`` and the outward slope of a line over all the tail from there."""
    tail, rise, rest = program.beyond(price)
    rise, rest = (rise, rest) if sign > 0 else (-rise, -rest)
    if rest.order <= LEVEL or (rest.high <= 0 and rest.order < LINEAR):
        return rise + tail.at_order(rest, LEVEL)[1], rise / abs(price)
    height = rise + tail.at_order(rest, LINEAR)[1]
    return height, height / abs(price)


def slack(over: Roofs, under: Roofs) -> Floats:
    """The most by which the lines of a claim's roofs and of its opposite's are apart."""
    room = (over.heights[::2] + under.heights[::2]).max(axis=0)
    for (start, ridge, end), (left, top, right), _ in (over, under):
        room += top - left - (right - left) * (ridge - start) / (end - start)
    most: Floats = np.fmin(room, np.inf)
    return most
