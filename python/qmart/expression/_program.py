"""An expression in one variable, piece by piece, run on intervals instead of on numbers.

On each piece the steps that are lines are known exactly, with their branches chosen. So a cell that
ends at a jump sees only its own side of it.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.expression import _enclosure as enclosure
from qmart.expression._asymptotics import LEVEL, LINEAR, Germ, Tail
from qmart.expression._domain import Domain
from qmart.expression._enclosure import Enclosure
from qmart.expression._expression import Expression
from qmart.expression._piecewise import Line, Piece


class _Lines(NamedTuple):
    """A step on each piece, as ``slope * (S - root) + level``; NaN where it is no line."""

    slope: Floats
    root: Floats
    level: Floats


class Program:
    """Given what `pieces_of` found. Piece ``i`` runs from ``edges[i]`` to ``edges[i + 1]``."""

    def __init__(self, expression: Expression, pieces: list[list[Piece]], domain: Domain) -> None:
        self._steps = expression.steps
        self.edges = np.array([domain.bottom, *(piece.end for piece in pieces[-1])])
        self.is_curved = np.array([piece.line is None for piece in pieces[-1]])
        self._lines: dict[int, _Lines] = {}
        self._alike: dict[int, Any] = {}  # the steps that are the same on every piece
        needed = {len(self._steps) - 1}
        for at in reversed(range(len(self._steps))):
            if at in needed:
                own = np.searchsorted([piece.end for piece in pieces[at]], self.edges[1:])
                rows = np.array([_row(piece.line) for piece in pieces[at]])
                self._lines[at] = _Lines(*rows[own].T)
                if all(piece.line == pieces[at][0].line for piece in pieces[at]):
                    self._alike[at] = tuple(rows[0])
                if np.isnan(rows).any():
                    needed.update(self._steps[at].operands)
        self._order = sorted(needed)

    def enclose(self, starts: Floats, ends: Floats, pieces: Indices) -> Enclosure:
        """The claim on these cells, each within its piece. Errors must be ignored by the caller."""
        if not len(starts):
            return enclosure.line(starts, starts, ends)
        values: dict[int, Enclosure] = {}
        for at in self._order:
            operation, operands, _ = self._steps[at]
            if at in self._alike:
                slope, root, level = self._alike[at]
                is_curved: Any = math.isnan(slope)
                is_line, is_mixed = not is_curved, False
            else:
                slope, root, level = (row[pieces] for row in self._lines[at])
                is_curved = np.isnan(slope)
                is_line = not is_curved.any()
                is_mixed = not (is_line or is_curved.all())
            if is_line or is_mixed:
                values[at] = _line(slope, root, level, starts, ends)
            if not is_line:
                curved = enclosure.apply(operation, *(values[i] for i in operands))
                values[at] = enclosure.choose(is_curved, curved, values[at]) if is_mixed else curved
        return values[self._order[-1]]

    def beyond(self, price: float) -> tuple[Tail, float, Germ]:
        """The claim at ``price * t``, in the outermost piece: a multiple of t, and the rest."""
        tail, piece = Tail(max(math.log(abs(price)), 1.0)), -int(price > 0)
        return tail, *self._germ(tail, piece, None, price)

    def towards(self, knot: float, step: float, piece: int) -> tuple[Tail, Germ]:
        """The claim at ``knot + step / t``, where the knot is an end of this piece."""
        tail = Tail(max(-math.log(abs(step)), 1.0))
        return tail, self._germ(tail, piece, knot, step)[1]

    def _germ(self, tail: Tail, piece: int, knot: float | None, step: float) -> tuple[float, Germ]:
        values: dict[int, Germ] = {}
        with np.errstate(all="ignore"):
            for at in self._order:
                slope, root, level = (float(row[piece]) for row in self._lines[at])
                there = slope * ((knot or 0.0) - root) + level
                if math.isnan(slope):
                    operation, operands, _ = self._steps[at]
                    values[at] = tail.apply(operation, *(values[i] for i in operands))
                else:
                    rise = LINEAR if knot is None else (-1.0, 0.0)
                    values[at] = Germ.exact((LEVEL, there), (rise, slope * step))
            result = values[self._order[-1]]
            return tail.split(result, LINEAR) if knot is None else (0.0, tail.whole(result))


def _line(slope: Any, root: Any, level: Any, starts: Floats, ends: Floats) -> Enclosure:
    if not slope.any():
        return Enclosure(level, level, (level, level))
    return enclosure.line(slope, slope * (starts - root) + level, slope * (ends - root) + level)


def _row(line: Line | None) -> tuple[float, float, float]:
    if line is None:
        return math.nan, 0.0, 0.0
    is_rooted = line.slope and math.isfinite(line.root)
    return (line.slope, line.root, 0.0) if is_rooted else (line.slope, 0.0, line.intercept)
