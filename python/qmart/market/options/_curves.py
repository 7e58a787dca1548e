"""Where a hedge falls shortest of a curved claim. Between two strikes the hedge is a line."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats, Indices
from qmart.base._caching import cached_property
from qmart.expression._domain import Domain
from qmart.expression._kinks import outermost
from qmart.expression._outline import Outline
from qmart.market.options._margin import Margin, dust_of
from qmart.market.options._prices import LARGEST_PRICE, UNDERLYING, mesh, require_values
from qmart.market.options._roofs import PARTS, Cells, Roofs, roof_beyond, roofs, slack

_NEAR_ENOUGH = 3.0  # a cell is left once it can be no worse than this many times a price found
_MINOR = 0.01  # or than this share of the worst price anywhere
_FURTHER = 2.0**PARTS  # by which a tail's start moves out
_MOST_LEVELS, _MOST_CELLS = 80, 1_000_000  # in a search
_MOST_SPLIT = 2_048  # in a level, once the hedge is known to fall short
_FIRST_CELLS = 64  # at least
_OFFERED = 6  # prices between two strikes, besides the worst
_BESIDE = 1e-2  # of the strikes
_NEAR = 3.0  # times the strikes
_MESH = 2_000
_SAMPLES = 20_000
_FINELY_OUTWARD = np.geomspace(1.0, 1e6, 5_000)
_OUTWARD = np.ldexp(np.ones(40), np.arange(1, 41))


class Worst(NamedTuple):
    """The multiple of the cushion that covers the claim, and prices where some of it is needed."""

    multiple: float
    prices: Floats


class SampledCurve:
    """A claim of which only values are known.

    Attributes:
        dust: A price that is as good as 0 for it.
        unproven: By sign, a price near which a search has had to give up on a proof.
    """

    def __init__(self, outline: Outline, domain: Domain, strikes: Floats, what: str) -> None:
        self.outline, self._domain, self._strikes, self._what = outline, domain, strikes, what
        self._knots = domain.grid(np.concatenate([strikes, outline.knots, [0.0]]))
        signs = [end.growth for end in outline.ends.values() if end.is_steep]
        self._overflows = {*signs, *(limit.pole for limit in outline.limits)} - {0}
        self._prices = np.setdiff1d(self._first_prices(), self._knots)
        self._values = self.payoff(self._prices)
        self.dust = dust_of(self._values)
        self.unproven: dict[float, float] = {}

    @cached_property
    def usual_size(self) -> float:
        """The claim's largest payoff within a factor of the strikes, where laws have weight."""
        prices, strikes = np.abs(np.append(self._prices, self._knots)), np.abs(self._strikes)
        with np.errstate(all="ignore"):
            sizes = np.abs(np.append(self._values, self.outline.payoff(self._knots)))
        is_near = (prices >= strikes.min() / _NEAR) & (prices <= strikes.max() * _NEAR)
        return float(sizes[is_near & np.isfinite(sizes)].max(initial=0.0))

    def payoff(self, prices: Floats) -> Floats:
        """The claim's, which may be infinite only on the way to where the claim is."""
        values = self.outline.payoff(prices)
        require_values(self._what, prices, values, self._overflows)
        return values

    def search(self, margin: Margin) -> Worst:
        """Where the hedge falls short by more than is tolerated."""
        lacking = margin.lacking(self._prices, margin.sign * self._values)
        return Worst(float(lacking.max()), self._offer(self._prices, lacking, margin.tolerance))

    def mesh(self) -> Floats:
        """Prices for a method that needs a list."""
        inside = mesh(self._strikes, self._knots[0], self._knots[-1])
        return np.setdiff1d(np.append(inside, self._outside(_OUTWARD[:20])), self._knots)

    def _first_prices(self) -> Floats:
        low, high = self._knots[0], self._knots[-1]
        beside = [x.knot + (x.beside - x.knot) * _OUTWARD for x in self.outline.limits if x.pole]
        prices = [
            self.mesh(),
            np.linspace(low, high, _SAMPLES),
            self._outside(_FINELY_OUTWARD),
            *beside,
        ]
        return self._domain.grid(np.concatenate(prices))

    def _outside(self, multiples: Floats) -> Floats:
        starts = [outermost(self._knots.tolist(), self._domain, w) for w in self._domain.open_ends]
        return np.outer(starts, multiples).ravel()

    def _offer(self, prices: Floats, lacking: Floats, tolerance: float) -> Floats:
        """Between each two knots the worst price, and some more that spread over the others."""
        (short,) = np.nonzero(lacking > tolerance)
        short = short[prices[short].argsort()]
        prices, lacking = prices[short], lacking[short]
        if not len(prices):
            return prices
        groups = np.searchsorted(self._knots, prices)
        (starts,) = np.nonzero(np.diff(groups, prepend=-1))
        sizes = np.diff(starts, append=len(prices))
        worst = np.lexsort((-lacking, groups))[starts]
        spread = starts[:, None] + sizes[:, None] * np.arange(1, 2 * _OFFERED, 2) // (2 * _OFFERED)
        return np.unique(prices[np.append(worst, spread)])


class ProvenCurve(SampledCurve):
    """An expression. Branch and bound splits each cell in which the claim may be over the hedge."""

    def __init__(self, outline: Outline, domain: Domain, strikes: Floats, what: str) -> None:
        assert outline.program is not None
        self._program = outline.program
        self._tails: dict[tuple[float, float], tuple[float, float]] = {}
        super().__init__(outline, domain, strikes, what)
        self._roofs = {sign: roofs(self._program, self._cells, sign) for sign in (1.0, -1.0)}
        self.dust = dust_of(np.append(self._roofs[1].cap, self._roofs[-1].cap))

    def _first_prices(self) -> Floats:
        edges, domain = self._program.edges, self._domain
        self._frontiers = [outermost(edges.tolist(), domain, way) for way in domain.open_ends]
        knots = np.concatenate([self._knots, edges[np.isfinite(edges)], self._frontiers])
        self._knots = knots = np.unique(knots)
        cells = Cells(knots[:-1], knots[1:], np.searchsorted(edges, knots[:-1], "right") - 1)
        is_curved = self._program.is_curved[cells.piece]
        straight, cells = cells.only(~is_curved), cells.only(is_curved)
        self._frontiers = [x for x in self._frontiers if self._program.is_curved[-int(x > 0)]]
        while 0 < len(cells.start) < _FIRST_CELLS:
            cells, _ = cells.split()
        self._cells, self._all_cells = cells, cells.joined(straight)
        return np.append(cells.start / 2 + cells.end / 2, cells.start)

    def search(self, margin: Margin) -> Worst:
        sign, cells, frontiers = margin.sign, self._cells, list(self._frontiers)
        prices, values, above = self._prices, self._values, self._roofs[sign]
        found, budget = np.zeros(len(self._knots) + 1), _MOST_CELLS  # by stretch between knots
        tried, proven = [], (0.0, 0.0)  # the greatest multiple of any cell left, and its price
        for level in range(_MOST_LEVELS + 1):
            lacking = margin.lacking(prices, sign * values)
            tried.append((prices[lacking > 0], lacking[lacking > 0]))
            np.maximum.at(found, np.searchsorted(self._knots, tried[-1][0]), tried[-1][1])
            least = max(margin.tolerance, _MINOR * found[found < np.inf].max(initial=0.0))
            is_spent = level == _MOST_LEVELS or budget <= 0
            enough = np.maximum(_NEAR_ENOUGH * found, np.inf if is_spent else least)
            excess, stretch = (
                margin.under(above),
                np.searchsorted(self._knots, cells.start, "right"),
            )
            most = _MOST_SPLIT if found.max() > margin.tolerance else budget // PARTS // 2 + 1
            open_ = self._worth_splitting(cells, above, excess, excess > enough[stretch], most)
            if len(excess):
                proven = max(proven, (float(excess.max()), float(cells.start[excess.argmax()])))
            cells, tails, frontiers = cells.only(open_), frontiers, []
            for price in tails:
                if (lag := self._settled_beyond(margin, price, enough[-int(price > 0)])) is None:
                    frontiers.append(price * _FURTHER)
                    cells = cells.joined(self._cell_to(price, frontiers[-1]))
                else:
                    proven = max(proven, (lag, price))
            if not len(cells.start):
                break
            cells, prices = cells.split()
            prices = np.append(prices, frontiers)
            values, above = self.payoff(prices), roofs(self._program, cells, sign)
            budget -= len(cells.start)
        multiple, worst = max(proven[0], float(found.max())), float(found.max())
        if worst <= margin.tolerance and multiple > margin.hopeless and not self._lags(margin):
            self._require_limits(proven[1])
            multiple, self.unproven[sign] = worst, proven[1]
        prices, lacking = map(np.concatenate, zip(*tried, strict=True))
        return Worst(multiple, self._offer(prices, lacking, margin.tolerance))

    def _lags(self, margin: Margin) -> bool:
        ends = self.outline.ends.items()
        return any(margin.lagging(way, margin.sign * x.slope) > margin.tolerance for way, x in ends)

    def _require_limits(self, price: float) -> None:
        """Beside a price at which the claim has no value, its samples may be mere rounding."""
        knots = np.array([limit.knot for limit in self.outline.limits])
        near = knots[np.abs(knots - price) < _BESIDE * self._domain.size]
        for knot in near[~np.isfinite(self.outline.payoff(near))]:
            raise self._no_limit(knot)

    def _no_limit(self, price: float) -> ValueError:
        return ValueError(
            f"{self._what} has a pole at {UNDERLYING} = {price:.9g}, or no limit there that could "
            "be found; leave that price out with bottom= or top= (--bottom, --top)"
        )

    def cells(self, count: int) -> Cells:
        """About so many more than it starts with, in order, out to far past every knot.

        They are finest where the roofs are loosest.
        """
        cells, size = self._all_cells, self._domain.last - self._domain.first
        for price in self._frontiers:
            cells = cells.joined(self._cell_to(price, price * _FURTHER**3).split()[0])
        count += len(cells.start)
        while len(cells.start) < count:
            over, under = (roofs(self._program, cells, sign) for sign in (1, -1))
            loose = np.minimum(slack(over, under), over.cap + under.cap)
            loose /= np.maximum(np.maximum(cells.end, -cells.start), size)
            loose[cells.are_points() | ~np.isfinite(loose)] = 0.0
            if not (is_loose := loose > np.sort(loose)[-_FIRST_CELLS // 2 :][0] / 2).any():
                break
            cells = cells.refined(is_loose)
        return cells.only(cells.start.argsort())

    def mesh(self) -> Floats:
        cells = self.cells(_MESH)
        return np.setdiff1d(np.append(cells.start, cells.end), self._knots)

    def _worth_splitting(
        self, cells: Cells, above: Roofs, excess: Floats, is_open: NDArray[np.bool_], most: int
    ) -> Indices:
        """Those of the open cells to go on with. Their ``excess`` is cleared."""
        open_: Indices = np.flatnonzero(is_open)
        is_point = cells.only(open_).are_points()
        for price in cells.start[open_[is_point & (above.cap[open_] == np.inf)]]:
            raise self._no_limit(price)
        excess[open_[is_point]] = 0.0  # its ends have been tried
        open_ = open_[~is_point]
        if len(open_) > most:
            open_ = open_[np.argpartition(-excess[open_], most)[:most]]
        excess[open_] = 0.0
        return np.asarray(open_, np.int64)

    def _cell_to(self, near: float, far: float) -> Cells:
        piece = (len(self._program.edges) - 2) * (near > 0)
        return Cells(np.array([min(near, far)]), np.array([max(near, far)]), np.array([piece]))

    def _settled_beyond(self, margin: Margin, price: float, enough: float) -> float | None:
        """The multiple that covers the tail from here; ``None`` if a further one may need less."""
        if (key := (price, margin.sign)) not in self._tails:
            self._tails[key] = roof_beyond(self._program, *key)
        (height, slope), way = self._tails[key], 1 if price > 0 else -1
        there = float(margin.lacking(np.array([price]), np.array([height]))[0])
        lag = math.inf if math.isnan(height) else max(there, margin.lagging(way, slope))
        on_ray = margin.lagging(way, margin.sign * self.outline.ends[way].slope)
        is_settled = lag <= max(enough, _NEAR_ENOUGH * on_ray) or abs(price) > LARGEST_PRICE
        return lag if is_settled else None
