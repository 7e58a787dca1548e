"""The scenarios of several underlyings: every combination of their knots, and a claim's corners.

A hedge is linear in each box between neighbouring knots, and a claim's creases cut the boxes into
cells on which it is linear too. A hedge that covers it at every cell's corners, and keeps up with
it along every edge that has no end, covers it everywhere. A corner lies on ``r`` of the
creases, with all but ``r`` underlyings at a knot.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._caching import cached_property
from qmart.expression._domain import Domain
from qmart.market.joint._creases import Creases

MAX_SCENARIOS = 200_000_000
MAX_CROSSINGS = 10_000_000  # these are stored
MAX_INTERSECTIONS = 100_000  # small linear systems, solved to find them

# As a share of a plane's terms: as near to a jump as a scenario can be and surely be on one side.
_JUMP_GAP = 1e-13
_REMOTE = 100.0  # times the strikes: a corner this far out needs a wider gap of its own
PARALLEL = 1e-12
_MESH_SCENARIOS = 2**17  # a curved claim's boxes are split until there are about this many
_MOST_EDGES = 8  # between each two of which a curved claim is tried
_MOST_SPLITS = 32


@dataclass(frozen=True, eq=False)
class Lattice:
    """The combinations of ``knots``, the last underlying varying fastest, and then ``crossings``.

    Attributes:
        knots: Each underlying's prices, in increasing order.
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


def lattice_for(
    strikes: Sequence[Floats], domains: Sequence[Domain], claims: Sequence[Creases] = ()
) -> Lattice:
    """The scenarios that these claims need, given each underlying's strikes and domain.

    Raises:
        ValueError: They would be too many. Nothing large has been built by then.
    """
    sizes = np.array([domain.size for domain in domains])
    lattice = _lattice(strikes, domains, claims, [sizes])
    if not any(claim.jumps for claim in claims):
        return lattice
    ends = np.abs([knots[[0, -1]] for knots in lattice.knots])
    reach = np.abs(np.hstack([ends, lattice.crossings])).max(axis=1)
    is_remote = np.any(reach > _REMOTE * sizes)
    return _lattice(strikes, domains, claims, [sizes, reach]) if is_remote else lattice


def _lattice(
    strikes: Sequence[Floats],
    domains: Sequence[Domain],
    claims: Sequence[Creases],
    sizes: Sequence[Floats],
) -> Lattice:
    planes = _cutting(claims, domains, sizes)
    upright = np.count_nonzero(planes[:, :-1], axis=1) == 1
    knots = [
        domain.grid(np.append(each, -planes[upright & (planes[:, i] != 0), -1] + 0.0))
        for i, (each, domain) in enumerate(zip(strikes, domains, strict=True))
    ]
    _require_size(knots, 0)
    if not all(claim.complete for claim in claims):
        knots = _meshed(knots)
    sheets = list(_sheets(planes[~upright], len(knots)))
    crossings = sum(math.prod(len(knots[i]) for i in sheet.free) for sheet in sheets)
    _require_size(knots, crossings)
    found = [np.empty((len(knots), 0)), *(sheet.points(knots, domains) for sheet in sheets)]
    return Lattice(tuple(knots), np.hstack(found))


def _cutting(
    claims: Sequence[Creases], domains: Sequence[Domain], sizes: Sequence[Floats]
) -> Floats:
    """The creases that meet the support, and planes just beside each jump on either side."""
    planes = {plane for claim in claims for plane in claim.kinks | claim.jumps}
    for *tilt, level in {plane for claim in claims for plane in claim.jumps}:
        upright = np.count_nonzero(tilt) == 1
        for size in sizes[:1] if upright else sizes:
            gap = _JUMP_GAP * (abs(level) if upright and level else float(3 * np.abs(tilt) @ size))
            planes |= {(*tilt, level - gap), (*tilt, level + gap)}
    listed: Floats = np.array(sorted(planes)).reshape(-1, len(domains) + 1)
    slopes, levels = listed[:, :-1, None], listed[:, -1]
    ends = np.where(slopes == 0, 0.0, [domain[:2] for domain in domains]) * slopes
    low, high = (levels + pick(ends, axis=2).sum(axis=1) for pick in (np.min, np.max))
    return listed.compress((low < 0) & (high > 0), axis=0)


def directions_for(domains: Sequence[Domain], claims: Sequence[Creases]) -> Floats:
    """A row for each direction in which an edge of some cell runs without end.

    Such an edge keeps to creases, and to knots of all but one of the other underlyings. A claim
    that may be curved is also tried between those and on the diagonals, where a product grows.
    """
    count = len(domains)
    level = {(*plane[:-1], 0.0) for claim in claims for plane in claim.kinks | claim.jumps}
    planes = np.array(sorted(level)).reshape(-1, count + 1)
    sizes = np.array([domain.size for domain in domains])
    found = list(np.eye(count))
    for sheet in _sheets(planes[np.count_nonzero(planes, axis=1) > 1], count):
        for place, free in enumerate(sheet.free):
            found.append(np.eye(count)[free])
            found[-1][list(sheet.tied)] = sheet.rule[:, place]
    if not all(claim.complete for claim in claims):
        edges = [way * x / np.abs(x / sizes).max() for x in found[:_MOST_EDGES] for way in (1, -1)]
        found += [
            a + b for a, b in combinations(edges, 2) if np.any(np.abs(a + b) > PARALLEL * sizes)
        ]
        found += [sizes * np.array(ways) for ways in product((0, 1, -1), repeat=count) if any(ways)]
    both = np.vstack([found, np.negative(found)])
    shares = np.abs(both) / sizes
    both[shares < PARALLEL * shares.max(axis=1, keepdims=True)] = 0.0
    rises, falls = ([way in domain.open_ends for domain in domains] for way in (1, -1))
    both = both[np.all((both == 0) | np.where(both > 0, rises, falls), axis=1)]
    both /= np.abs(both).max(axis=1, keepdims=True, initial=0.0)
    both = both[np.unique(both.round(13), axis=0, return_index=True)[1]]
    # Each is about as long as the strikes, by a power of two, which keeps it exact.
    lengths = (np.abs(both) / sizes).max(axis=1, keepdims=True, initial=0.0)
    steps: Floats = both * 2.0 ** np.round(-np.log2(lengths))
    return steps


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

    def points(self, knots: Sequence[Floats], domains: Sequence[Domain]) -> Floats:
        """Its corners. One with a tied underlying at a knot is another sheet's, or regular."""
        free = [each.ravel() for each in np.meshgrid(*(knots[i] for i in self.free), indexing="ij")]
        points = np.empty((len(knots), len(free[0]) if free else 1))
        for i, values in zip(self.free, free, strict=True):
            points[i] = values
        points[list(self.tied)] = self.rule[:, :-1] @ points[list(self.free)] + self.rule[:, -1:]
        for i in self.tied:
            points = points[:, (points[i] > domains[i].bottom) & (points[i] < domains[i].top)]
            points = points[:, knots[i][np.searchsorted(knots[i][:-1], points[i])] != points[i]]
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
            meet = np.abs(np.linalg.det(square)) > PARALLEL * most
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
