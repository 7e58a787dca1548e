"""`Slope`: a cone of measures, whose best edge is found by a backward recursion."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from qmart._native import restrict
from qmart.base._arrays import Floats
from qmart.core._proof import cover, trading_cost
from qmart.market._market import Market
from qmart.restricted._region import SLACK, Column, Cover, Position, Region
from qmart.restricted._restrictions import Slope
from qmart.scenarios._source import LARGEST, Shortfall

_PRECISION = 1.25  # the oracle finds the worst loss to within this factor
_NEWTON_STEPS = 2
_MOST_PROBES = 64
_BLOCK = 8192
_UNDERFLOW = 1e-200  # weights this far below the largest may have been stored as 0
_ULPS = 4 * np.finfo(np.float64).eps


class SlopeRegion(Region):
    """The measures with ``down[k] q[k] <= q[k + 1] <= up[k] q[k]``.

    Any multiple of one is another, so losses are counted per *unit*: a payoff that the quotes
    value at about 1. That is a bond if there is one, and otherwise the size of all the payoffs.
    """

    def __init__(self, within: Slope, market: Market, threads: int) -> None:
        super().__init__(market, threads)
        self._down = self._ratios(max(1 - within.eta, 0.0) * within.trend)
        self._up = self._ratios((1 + within.eta) * within.trend)
        summary = market._source.summary
        price = np.where(summary.low > 0, market.ask, market.bid)
        bonds = np.flatnonzero(
            (summary.low == summary.high) & (summary.low != 0) & np.isfinite(price)
        )
        self._has_bond = len(bonds) > 0
        self._unit = np.zeros(len(self.support))
        for asset in bonds[:1] if self._has_bond else range(market.shape[0]):
            self._unit += market._scales[asset] * np.abs(self.payoffs[asset])
        self._largest_unit = float(self._unit.max())

    def _ratios(self, step: float) -> Floats:
        """Neighbouring weights' ratios, if the density is multiplied by ``step`` per scenario."""
        if step == 0:
            return np.zeros(len(self.support) - 1)
        with np.errstate(over="ignore"):
            ratios = self.probabilities[1:] / self.probabilities[:-1]
            np.minimum(ratios, LARGEST**2, out=ratios)
            skips = len(self.support) < self.market.shape[1]
            ratios *= step ** np.diff(self.support) if skips else step
        return np.minimum(ratios, LARGEST, out=ratios)

    def rows(self) -> tuple[Floats, Floats, Floats]:
        return self.market._bid, self.market._ask, self.market._scales

    def reply(self, position: Position, negligible: float) -> tuple[list[Column], Cover | None]:
        """Dinkelbach's iteration for the greatest gain per unit, guarded by bisection.

        The recursion fixes the first weight, so it favours a heavy measure over one that gains
        more per unit. Where that makes the iteration creep, longer strides take over.
        """
        self._find_gains(position)
        columns: list[Column] = []
        found, level, proven = 0.0, negligible, math.inf
        for probe in range(_MOST_PROBES):
            if self._gains_more_than(level):
                column, gain = self._column(position, level)
                columns.append(column)
                found = max(level, gain, _UNDERFLOW)
            else:
                proven = level
            if not columns or proven <= _PRECISION * found or found == math.inf:
                break
            if proven < math.inf:
                level = math.sqrt(found) * math.sqrt(proven)
            else:
                level = found * _PRECISION ** (3.0 ** min(max(probe - _NEWTON_STEPS, 0), 4))
        return columns, self._topped_up(position, proven)

    def _gains_more_than(self, level: float) -> bool:
        restrict.look_ahead(self._down, self._up, self._gains, self._unit, level, self._weights)
        return not self._weights[0] <= 0

    def _column(self, position: Position, level: float) -> tuple[Column, float]:
        """The measure that the last look ahead found, and its gain per unit."""
        restrict.follow(self._down, self._up, self._weights)
        values = self._values(position.claim, self._unit)
        units = float(values[-1])
        scale = 1 / units if units > 1 / LARGEST else 1.0
        entries, value = values[:-2] * scale, float(values[-2]) * scale
        gain = position.factor * value - float(position.portfolio @ entries)
        return Column(entries, value, position, level, scale), gain if units > 0 else math.inf

    def _rebuild(self, level: float) -> None:
        self._gains_more_than(level)
        restrict.follow(self._down, self._up, self._weights)

    def _topped_up(self, position: Position, level: float) -> Cover | None:
        """What makes up a shortfall in every scenario also makes it up under every measure."""
        if not level < math.inf:
            return None
        relative = math.inf if self._has_bond else level
        shortfall = Shortfall(level * self._largest_unit, relative, self.support[:0])
        covered = cover(self.market, position.portfolio, shortfall)
        if covered is None:
            return None
        return Cover(
            covered[0], max(covered[1], trading_cost(self.market, covered[0])), position, level
        )

    def confirm(self, cover: Cover, negligible: float) -> Cover | None:
        """Check a certificate ``V`` with ``V[0] <= 0`` and ``V[k] >= g[k] + r V[k + 1]``.

        If that holds for both ratios ``r``, then ``g @ q <= V[0] q[0] <= 0`` by induction.
        """
        self._gains = self._plain_gains(cover.position)
        for level in (cover.level, cover.level * _PRECISION + negligible):
            if not self._gains_more_than(level) and self._is_certificate(self._weights, level):
                return self._topped_up(cover.position, level)
        return None

    def _is_certificate(self, worth: Floats, level: float) -> bool:
        for here in _blocks(len(worth)):
            net = self._gains[here] - level * self._unit[here]
            later = worth[1:][here]
            with np.errstate(over="ignore", invalid="ignore"):
                net[: len(later)] += np.where(later > 0, self._up[here], self._down[here]) * later
            if not np.all(net <= worth[here]):
                # Hardware that fuses a product with a sum differs in the last digit.
                size = np.abs(self._gains[here]) + level * self._unit[here] + np.abs(worth[here])
                if not np.all(net <= worth[here] + _ULPS * size):
                    return False
        return True

    def admits(self, weights: Floats) -> bool:
        floor = _UNDERFLOW * weights.max()
        for here in _blocks(len(weights) - 1):
            before, after = weights[:-1][here], weights[1:][here]
            least, most = self._down[here] * before, self._up[here] * (before + floor)
            if not np.all(
                (least <= after * (1 + SLACK) + floor) & (after <= most * (1 + SLACK) + floor)
            ):
                return False
        return bool(weights.min() >= 0)

    def mend(self, weights: Floats) -> Floats:
        """The least admitted measure that is nowhere below ``weights``."""
        mended, down, up = np.maximum(weights, 0.0).tolist(), self._down.tolist(), self._up.tolist()
        for k, ratio in enumerate(down):
            mended[k + 1] = max(mended[k + 1], ratio * mended[k])
        for k in reversed(range(len(up))):
            if up[k] > 0:
                mended[k] = max(mended[k], mended[k + 1] / up[k])
        return np.array(mended)

    def constraints(self) -> tuple[Any, Floats]:
        from scipy.sparse import diags_array, eye_array, vstack

        shape = len(self._up), len(self.support)
        after = eye_array(*shape, k=1)
        down, up = (diags_array(ratios, shape=shape) for ratios in (self._down, self._up))
        return vstack([down - after, after - up]), np.tile([0.0, np.inf], (shape[1], 1))


def _blocks(count: int) -> Iterator[slice]:
    """Stretches short enough for NumPy's temporaries to stay in the cache."""
    return (slice(first, first + _BLOCK) for first in range(0, count, _BLOCK))
