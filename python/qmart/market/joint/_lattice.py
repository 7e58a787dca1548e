"""The scenarios of several underlyings: every combination of their knots, and a claim's corners.

A hedge is linear in each box between neighbouring knots, and a claim's creases cut the boxes into
cells on which it is linear too. A hedge that covers it at every cell's corners covers it
everywhere. A corner lies on ``r`` of the creases, with all but ``r`` underlyings at a knot.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._caching import cached_property
from qmart.market.joint._creases import Creases

MAX_SCENARIOS = 200_000_000
MAX_CROSSINGS = 10_000_000  # these are stored
MAX_INTERSECTIONS = 100_000  # small linear systems, solved to find them

# As a share of a plane's terms: as near to a jump as a scenario can be and surely be on one side.
_JUMP_GAP = 1e-13
_PARALLEL = 1e-12
_MESH_SCENARIOS = 2**17  # a curved claim's boxes are split until there are about this many
_MOST_SPLITS = 32


@dataclass(frozen=True, eq=False)
class Lattice:
    """The combinations of ``knots``, the last underlying varying fastest, and then ``crossings``.

    Attributes:
        knots: Each underlying's prices, increasing from 0 to its top.
        crossings: More scenarios, with a row for each underlying.
    """

    knots: tuple[Floats, ...]
    crossings: Floats

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        """The number of each underlying's knots."""
        return tuple(map(len, self.knots))

    @property
    def regular(self) -> int:
        """The number of combinations."""
        return math.prod(self.sizes)

    def __len__(self) -> int:
        return self.regular + int(self.crossings.shape[1])

    def points(self, scenarios: Indices) -> Floats:
        """The underlyings in these scenarios, with a row for each underlying."""
        points = np.empty((len(self.knots), len(scenarios)))
        regular = scenarios < self.regular
        places = np.unravel_index(scenarios[regular], self.sizes)
        points[:, regular] = [knots[at] for knots, at in zip(self.knots, places, strict=True)]
        points[:, ~regular] = self.crossings[:, scenarios[~regular] - self.regular]
        return points


def lattice_for(knots: Sequence[Floats], claims: Sequence[Creases] = ()) -> Lattice:
    """The scenarios that these claims need, given each underlying's strikes, 0 and top.

    Raises:
        ValueError: They would be too many. Nothing large has been built by then.
    """
    tops = np.array([each[-1] for each in knots])
    planes = _cutting(claims, tops)
    upright = np.count_nonzero(planes[:, :-1], axis=1) == 1
    knots = [
        np.union1d(each, -planes[upright & (planes[:, i] != 0), -1]) for i, each in enumerate(knots)
    ]
    _require_size(knots, 0)
    if not all(claim.complete for claim in claims):
        knots = _meshed(knots)
    sheets = list(_sheets(planes[~upright], len(knots)))
    crossings = sum(math.prod(len(knots[i]) for i in sheet.free) for sheet in sheets)
    _require_size(knots, crossings)
    found = [np.empty((len(knots), 0)), *(sheet.points(knots) for sheet in sheets)]
    return Lattice(tuple(knots), np.hstack(found))


def _cutting(claims: Sequence[Creases], tops: Floats) -> Floats:
    """The creases that meet the support, and a plane just beside each jump on either side."""
    planes = {plane for claim in claims for plane in claim.kinks | claim.jumps}
    for *slopes, level in {plane for claim in claims for plane in claim.jumps}:
        upright = np.count_nonzero(slopes) == 1
        gap = _JUMP_GAP * (abs(level) if upright and level else float(np.abs(slopes) @ tops))
        planes |= {(*slopes, level - gap), (*slopes, level + gap)}
    listed = np.array(sorted(planes)).reshape(-1, len(tops) + 1)
    return listed[meets_support(listed, tops)]


def meets_support(planes: Floats, tops: Floats) -> Indices:
    """Which of these planes pass through the inside of the box from 0 to ``tops``."""
    slopes, levels = planes[:, :-1], planes[:, -1]
    low, high = np.minimum(slopes, 0) @ tops + levels, np.maximum(slopes, 0) @ tops + levels
    return np.flatnonzero((low < 0) & (high > 0))


def _meshed(knots: Sequence[Floats]) -> list[Floats]:
    """Each gap split evenly, so that the mesh is finest where the strikes crowd."""
    room = _MESH_SCENARIOS / math.prod(map(len, knots))
    split = min(max(int(room ** (1 / len(knots))), 1), _MOST_SPLITS)
    return [
        np.unique(np.interp(np.arange((len(k) - 1) * split + 1) / split, np.arange(len(k)), k))
        for k in knots
    ]


@dataclass(frozen=True)
class _Sheet:
    """Where some planes meet: the ``tied`` underlyings are ``rule @ (the free ones, 1)``."""

    tied: tuple[int, ...]
    free: tuple[int, ...]
    rule: Floats

    def points(self, knots: Sequence[Floats]) -> Floats:
        """Its corners. One with a tied underlying at a knot is another sheet's, or regular."""
        free = [each.ravel() for each in np.meshgrid(*(knots[i] for i in self.free), indexing="ij")]
        points = np.empty((len(knots), len(free[0]) if free else 1))
        for i, values in zip(self.free, free, strict=True):
            points[i] = values
        points[list(self.tied)] = self.rule[:, :-1] @ points[list(self.free)] + self.rule[:, -1:]
        for i in self.tied:
            points = points[:, (points[i] > 0) & (points[i] < knots[i][-1])]
            points = points[:, knots[i][np.searchsorted(knots[i], points[i])] != points[i]]
        return points


def _sheets(planes: Floats, underlyings: int) -> Iterator[_Sheet]:
    ranks = range(1, min(len(planes), underlyings) + 1)
    systems = sum(math.comb(len(planes), r) * math.comb(underlyings, r) for r in ranks)
    if systems > MAX_INTERSECTIONS:
        raise ValueError(
            f"the claims' {len(planes):,} kinks and jumps can meet in {systems:,} ways, but the "
            f"limit is {MAX_INTERSECTIONS:,}; price fewer claims at once, or a simpler one"
        )
    for rank in ranks:
        chosen = planes[np.array(list(combinations(range(len(planes)), rank)))]
        for tied in combinations(range(underlyings), rank):
            free = tuple(i for i in range(underlyings) if i not in tied)
            square, rest = chosen[:, :, tied], chosen[:, :, (*free, underlyings)]
            # Neither bound on a determinant alone is fair to underlyings in very different units.
            most = np.minimum(*(np.linalg.norm(square, axis=k).prod(axis=1) for k in (1, 2)))
            meet = np.abs(np.linalg.det(square)) > _PARALLEL * most
            rules = np.linalg.solve(square[meet], -rest[meet]) + 0.0
            yield from (_Sheet(tied, free, rule) for rule in np.unique(rules, axis=0))


def _require_size(knots: Sequence[Floats], crossings: int) -> None:
    sizes = [len(each) for each in knots]
    advice = "use fewer underlyings, or fewer strikes of each"
    if (count := math.prod(sizes) + crossings) > MAX_SCENARIOS:
        raise ValueError(
            f"the joint grid of {' x '.join(map(str, sizes))} prices would have {count:,} "
            f"scenarios, but the limit is {MAX_SCENARIOS:,}; {advice}"
        )
    if crossings > MAX_CROSSINGS:
        raise ValueError(
            f"the claim's kinks would cross the joint grid in up to {crossings:,} points, but the "
            f"limit is {MAX_CROSSINGS:,}; {advice}"
        )
