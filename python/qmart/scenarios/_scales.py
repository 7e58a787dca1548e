"""The unit in which each asset's quotes are of size 1, which gives tolerances their meaning."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qmart.base._arrays import Floats, Indices

_SAMPLE = 32
# A nearly worthless option is measured against this share of what it typically pays.
_LEAST_SHARE = 1e-3


def quote_scales(
    columns: Callable[[Indices], Floats],
    scenarios: int,
    ranges: tuple[Floats, Floats],
    bid: Floats,
    ask: Floats,
) -> Floats:
    """For each asset a power of two that brings its quotes to about 1; 0 if it has none.

    Quotes set the unit rather than payoffs, since a measure must meet them accurately however
    much an asset pays in some remote scenario.
    """
    low, high = ranges
    largest = np.maximum(high, -low)
    least = np.maximum(np.maximum(bid, -ask), 0.0)
    most = np.maximum(*(np.where(np.isfinite(side), np.abs(side), 0.0) for side in (bid, ask)))
    pays = largest > 0
    with np.errstate(over="ignore"):
        least_mass = (least[pays] / largest[pays]).max(initial=1.0)
        most_mass = min(1.0, (most[pays] / largest[pays]).max(initial=0.0)) or 1.0
        # An ask far above anything that the asset can be worth stands for no ask at all.
        size = np.maximum(least, np.minimum(most, largest * least_mass))
    # Gains and losses cancel in a signed asset's price, so it is only as accurate as they are.
    share = np.where((low < 0) & (high > 0), 1.0, _LEAST_SHARE)
    size = np.maximum(size, share * most_mass * _typical_payoffs(columns, scenarios, largest))
    scales = np.ldexp(1.0, np.clip(-np.frexp(size)[1], -500, 500))
    return np.where(np.isfinite(bid) | np.isfinite(ask), scales, 0.0)


def _typical_payoffs(
    columns: Callable[[Indices], Floats], scenarios: int, largest: Floats
) -> Floats:
    """The median size of each asset's payoffs other than 0, from a sample."""
    count = min(_SAMPLE, scenarios)
    sizes = np.abs(columns(np.arange(count) * scenarios // count).T, order="C")
    sizes.sort()
    paying = np.count_nonzero(sizes, axis=1)
    medians = sizes[np.arange(len(sizes)), count - 1 - paying // 2]
    return np.where(paying > 0, medians, largest)
