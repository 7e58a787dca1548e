"""The sizes of quotes, as more columns.

The limit ``h[i] <= most[i]`` on a hedge is the column in which asset i pays -1, no other pays, and
``-most[i]`` is owed. With weight there, a measure may value the asset above its ask, at a cost of
the size for each unit that it does. A bid's size is the mirror image.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats, distances
from qmart.core._measure import Measure
from qmart.core._protocols import NO_KEYS, Keys, Oracle, PartialPricing, Probe, Shortfall, Target
from qmart.core._quotes import Quotes
from qmart.core._results import Arbitrage

_FIRST = 2**62  # the key of the first limit, which is past any scenario's
_AT_ONCE = 2**20  # entries in the columns of limits that are offered before they are broken


def within_sizes(oracle: Oracle) -> Oracle:
    """The oracle, with a column for each size that its quotes have."""
    return oracle if oracle.quotes.limits is None else Sized(oracle)


def outcomes(keys: Keys) -> NDArray[np.bool_]:
    """Which of these are no limits."""
    return keys < _FIRST


class Sized(Oracle):
    """Another oracle's columns under their own keys, and after them the limits'.

    Only a portfolio that breaks a limit brings it in, so an arbitrage is still found, and refused.
    """

    def __init__(self, oracle: Oracle) -> None:
        self._oracle, self._quotes = oracle, oracle.quotes
        assert self._quotes.limits is not None
        self._limits, scales = self._quotes.limits, np.tile(self._quotes.scales, 2)
        self._sizes = np.where(
            scales > 0, np.append(-self._limits.least, self._limits.most), np.inf
        )
        # A weight is then a share of the quote, as any other weight is about a probability.
        self._steps = np.repeat([1.0, -1.0], len(scales) // 2) / np.where(scales > 0, scales, 1.0)

    @property
    def quotes(self) -> Quotes:
        return self._quotes

    @property
    def ranges(self) -> Sequence[tuple[float, float]]:
        return self._oracle.ranges

    @property
    def limit_keys(self) -> Keys:
        """The columns of all the limits."""
        return _FIRST + np.flatnonzero(self._sizes < np.inf)

    def start(self) -> Keys:
        return self._oracle.start()

    def columns(self, keys: Keys) -> Floats:
        if (is_outcome := outcomes(keys)).all():
            return self._oracle.columns(keys)
        limits, assets = keys[~is_outcome] - _FIRST, len(self._quotes.bid)
        columns = np.zeros((len(keys), assets))
        columns[~is_outcome, limits % assets] = self._steps[limits]
        if is_outcome.any():
            columns[is_outcome] = self._oracle.columns(keys[is_outcome])
        return columns

    def asset_values(self, keys: Keys, weights: Floats) -> tuple[Floats, Floats]:
        is_outcome = outcomes(keys)
        values, terms = self._oracle.asset_values(keys[is_outcome], weights[is_outcome])
        limits, misses = keys[~is_outcome] - _FIRST, np.zeros(len(self._steps))
        misses[limits] = weights[~is_outcome] * self._steps[limits]
        below, above = misses.reshape(2, -1)
        return values + below + above, terms + below - above

    def costs(self, target: Target, keys: Keys) -> Floats:
        is_outcome, costs = outcomes(keys), np.empty(len(keys))
        limits = keys[~is_outcome] - _FIRST
        costs[is_outcome] = self._oracle.costs(target, keys[is_outcome])
        costs[~is_outcome] = -self._sizes[limits] * np.abs(self._steps[limits])
        return costs

    def serve_any_target(self, keys: Keys) -> bool:
        return self._oracle.serve_any_target(keys[outcomes(keys)])

    def scan(self, probes: Sequence[Probe]) -> list[Shortfall]:
        """Each shortfall is that of the nearest portfolio within the limits."""
        nearest = [(self._limits.clipped(portfolio), target) for portfolio, target in probes]
        return [
            found._replace(keys=np.append(found.keys, self._broken(portfolio, portfolio != near)))
            for (portfolio, _), (near, _), found in zip(
                probes, nearest, self._oracle.scan(nearest), strict=True
            )
        ]

    def _broken(self, portfolio: Floats, is_broken: NDArray[np.bool_]) -> Keys:
        """Those limits; and others as small, which the same trade would go on to break in turn."""
        if not is_broken.any():
            return NO_KEYS
        assets = np.flatnonzero(is_broken)
        broken = assets + len(portfolio) * (portfolio[assets] > 0)
        small = np.flatnonzero(self._sizes <= np.abs(portfolio[assets]).max())
        if len(small) * len(portfolio) > _AT_ONCE:
            small = small[distances(small % len(portfolio), assets).argsort(kind="stable")]
        return _FIRST + np.union1d(broken, small[: _AT_ONCE // len(portfolio)])

    def partial_pricing(self) -> PartialPricing | None:
        return self._oracle.partial_pricing()

    def cover(self, portfolio: Floats, shortfall: Shortfall) -> tuple[Floats, float] | None:
        covered = self._oracle.cover(self._limits.clipped(portfolio), shortfall)
        return covered if covered is not None and self._limits.allow(covered[0]) else None

    def measure(self, keys: Keys, weights: Floats) -> Measure:
        return self._oracle.measure(keys[outcomes(keys)], weights[outcomes(keys)])

    def roughness(self, target: Target, bound: float) -> float:
        return self._oracle.roughness(target, bound)

    def greatest_gap(self, target: Target, bound: float) -> float:
        return self._oracle.greatest_gap(target, bound)

    def refusal(self, trade: Arbitrage) -> Exception:
        return self._oracle.refusal(trade)
