"""`Slope`: a cone of measures, whose best edge is found by a backward recursion."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from qmart._native import restrict
from qmart.base._arrays import Floats
from qmart.base._tolerances import NEGLIGIBLE_REDUCED_COST, RESTRICTION_BREACH
from qmart.core._protocols import Probe, Shortfall
from qmart.market._claims import Claims
from qmart.restricted._region import Extreme, Region
from qmart.restricted._restrictions import Slope
from qmart.scenarios._source import LARGEST

_PRECISION = 1.25  # the oracle finds the worst loss to within this factor
_NEWTON_STEPS = 2
_MOST_STEPS = 64
_BLOCK = 8192
_UNDERFLOW = 1e-200  # weights this far below the largest may have been stored as 0
_ULPS = 4 * np.finfo(np.float64).eps


class SlopeRegion(Region):
    """The measures with ``down[k] q[k] <= q[k + 1] <= up[k] q[k]``.

    Any multiple of one is another, so losses are counted per *unit*: a payoff that the quotes
    value at about 1. That is a bond if there is one, and otherwise the size of all the payoffs.
    """

    def __init__(self, within: Slope, claims: Claims) -> None:
        super().__init__(claims)
        market = claims.market
        self._down = self._ratios(max(1 - within.eta, 0.0) * within.trend)
        self._up = self._ratios((1 + within.eta) * within.trend)
        summary = market.source.summary
        price = np.where(summary.low > 0, market.ask, market.bid)
        bonds = np.flatnonzero(
            (summary.low == summary.high) & (summary.low != 0) & np.isfinite(price)
        )
        self._has_bond = len(bonds) > 0
        self._unit = np.zeros(len(self.support))
        for asset in bonds[:1] if self._has_bond else range(market.shape[0]):
            self._unit += self.quotes.scales[asset] * np.abs(self.payoffs[asset])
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

    def _best_response(self, probe: Probe) -> Shortfall:
        """Dinkelbach's iteration for the greatest reduced cost per unit, guarded by bisection.

        The recursion fixes the first weight, so it favours a heavy measure over one that loses
        more per unit. Where that makes the iteration creep, longer strides take over.
        """
        found, level, proven = 0.0, self._negligible(probe), math.inf
        for step in range(_MOST_STEPS):
            if self._exceeds(level):
                found = max(level, self._add_extreme(probe, level), _UNDERFLOW)
            else:
                proven = level
            if not found or proven <= _PRECISION * found or found == math.inf:
                break
            if proven < math.inf:
                level = math.sqrt(found) * math.sqrt(proven)
            else:
                level = found * _PRECISION ** (3.0 ** min(max(step - _NEWTON_STEPS, 0), 4))
        return Shortfall(proven * self._largest_unit, proven)

    def _negligible(self, probe: Probe) -> float:
        return NEGLIGIBLE_REDUCED_COST * float(self.quotes.notionals(probe[0]).sum())

    def _exceeds(self, level: float) -> bool:
        restrict.look_ahead(
            self._down, self._up, self._reduced_costs, self._unit, level, self._weights
        )
        return not self._weights[0] <= 0

    def _add_extreme(self, probe: Probe, level: float) -> float:
        """Keep the measure that the last look ahead found. Returns its reduced cost per unit."""
        restrict.follow(self._down, self._up, self._weights)
        values = self._values(probe, self._unit)
        units = float(values[-1])
        scale = 1 / units if units > 1 / LARGEST else 1.0
        payoffs, value = values[:-2] * scale, float(values[-2]) * scale
        self.extremes.append(Extreme(payoffs, value, probe, level, scale))
        return probe[1].factor * value - float(probe[0] @ payoffs) if units > 0 else math.inf

    def _rebuild(self, level: float) -> None:
        self._exceeds(level)
        restrict.follow(self._down, self._up, self._weights)

    def cover(self, portfolio: Floats, shortfall: Shortfall) -> tuple[Floats, float] | None:
        """What makes up a shortfall in every scenario also makes it up under every measure."""
        if not shortfall.relative < math.inf:
            return None
        # It is relative to the unit, which is a scenario's size only if there is no bond.
        relative = math.inf if self._has_bond else shortfall.relative
        return self.claims.cover(portfolio, shortfall._replace(relative=relative))

    def confirm(self, probe: Probe, shortfall: Shortfall) -> Shortfall:
        """Check a certificate ``V`` with ``V[0] <= 0`` and ``V[k] >= g[k] + r V[k + 1]``.

        If that holds for both ratios ``r``, then ``g @ q <= V[0] q[0] <= 0`` by induction.
        """
        self._reduced_costs, claimed = self._plain_reduced_costs(probe), shortfall.relative
        for level in (claimed, claimed * _PRECISION + self._negligible(probe)):
            if not self._exceeds(level) and self._is_certificate(self._weights, level):
                return Shortfall(level * self._largest_unit, level)
        return Shortfall(math.inf, math.inf)

    def _is_certificate(self, worth: Floats, level: float) -> bool:
        for here in _blocks(len(worth)):
            net = self._reduced_costs[here] - level * self._unit[here]
            later = worth[1:][here]
            with np.errstate(over="ignore", invalid="ignore"):
                net[: len(later)] += np.where(later > 0, self._up[here], self._down[here]) * later
            if not np.all(net <= worth[here]):
                # Hardware that fuses a product with a sum differs in the last digit.
                size = (
                    np.abs(self._reduced_costs[here])
                    + level * self._unit[here]
                    + np.abs(worth[here])
                )
                if not np.all(net <= worth[here] + _ULPS * size):
                    return False
        return True

    def admits(self, weights: Floats) -> bool:
        floor = _UNDERFLOW * weights.max()
        for here in _blocks(len(weights) - 1):
            before, after = weights[:-1][here], weights[1:][here]
            least, most = self._down[here] * before, self._up[here] * (before + floor)
            if not np.all(
                (least <= after * (1 + RESTRICTION_BREACH) + floor)
                & (after <= most * (1 + RESTRICTION_BREACH) + floor)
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

    def constraints(self) -> tuple[Any, None]:
        from scipy.sparse import diags_array, eye_array, vstack

        shape = len(self._up), len(self.support)
        after = eye_array(*shape, k=1)
        down, up = (diags_array(ratios, shape=shape) for ratios in (self._down, self._up))
        return vstack([down - after, after - up]), None


def _blocks(count: int) -> Iterator[slice]:
    """Stretches short enough for NumPy's temporaries to stay in the cache."""
    return (slice(first, first + _BLOCK) for first in range(0, count, _BLOCK))
