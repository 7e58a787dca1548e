"""What each pass does with one part, and how the results of two parts merge.

These run wherever the part is, so each result is small: a few numbers for each row, or the few
best columns.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats, Indices, spell
from qmart.core._protocols import WHOLE, Shortfall, Stripe
from qmart.scenarios._part import Part
from qmart.scenarios._source import LARGEST, Summary

_TRIAL = (0, 1, 100, 256)  # a function is tried on these ranges, together and apart


class Survey(NamedTuple):
    """A `Summary` of some rows in some scenarios, with the extremes as (lowest, highest)."""

    summary: Summary
    scenarios: int

    def rows(self, chosen: slice) -> Summary:
        low, high, mean, extremes = self.summary
        return Summary(low[chosen], high[chosen], mean[chosen], extremes[:, chosen].ravel())


def survey(part: Part, start: int, labels: Sequence[str], threads: int) -> Survey:
    """Summarise the rows from ``start`` on, and name the first entry that is no usable number."""
    (low, high, mean), extremes = part.run(lambda stream: stream.summarise(start, threads))
    if not np.all(np.isfinite(mean) & (low >= -LARGEST) & (high <= LARGEST)):
        raise ValueError(_first_fault(part, labels))
    if part.first == 0:
        _require_repeatable(part, labels)
    return Survey(Summary(low, high, mean, extremes), part.count)


def merge_surveys(first: Survey, second: Survey) -> Survey:
    a, b, count = first.summary, second.summary, first.scenarios + second.scenarios
    extremes = np.where([b.low < a.low, b.high > a.high], b.extremes, a.extremes)
    mean = a.mean + (b.mean - a.mean) * (second.scenarios / count)
    return Survey(
        Summary(np.minimum(a.low, b.low), np.maximum(a.high, b.high), mean, extremes), count
    )


class Peaks(NamedTuple):
    """A `Shortfall`, with each of its scenarios' relative shortfall and, if asked for, column."""

    shortfall: Shortfall
    shares: Floats
    columns: Floats


def scan(
    part: Part,
    probes: Sequence[tuple[Floats, int, float]],
    scales: Floats,
    width: int,
    threads: int,
    *,
    with_columns: bool,
    stripe: Stripe = WHOLE,
) -> list[Peaks]:
    """The worst scenario for each ``(hedge, claim's row, factor)`` in each stretch of ``width``."""
    found = part.run(lambda stream: stream.scan(probes, scales, width, threads, stripe))
    return [
        Peaks(
            Shortfall(absolute, relative, scenarios),
            shares,
            part.take(scenarios) if with_columns else np.empty((len(scenarios), 0)),
        )
        for absolute, relative, scenarios, shares in found
    ]


def merge_scans(first: list[Peaks], second: list[Peaks], width: int) -> list[Peaks]:
    return [_merge_peaks(a, b, width) for a, b in zip(first, second, strict=True)]


def _merge_peaks(a: Peaks, b: Peaks, width: int) -> Peaks:
    left, right = a.shortfall.keys, b.shortfall.keys
    stop, start = len(left), 0
    if len(left) and len(right) and left[-1] // width == right[0] // width:  # a stretch in both
        stop, start = (stop - 1, 0) if b.shares[0] > a.shares[-1] else (stop, 1)
    return Peaks(
        Shortfall(
            float(np.maximum(a.shortfall.absolute, b.shortfall.absolute)),  # keeps a NaN
            max(a.shortfall.relative, b.shortfall.relative),
            np.concatenate([left[:stop], right[start:]]),
        ),
        np.concatenate([a.shares[:stop], b.shares[start:]]),
        np.concatenate([a.columns[:stop], b.columns[start:]]),
    )


def take(part: Part, scenarios: Indices) -> Floats:
    """The columns of those of the increasing ``scenarios`` that are in this part."""
    start, stop = np.searchsorted(scenarios, [part.first, part.first + part.count])
    return part.take(scenarios[start:stop])


def _require_repeatable(part: Part, labels: Sequence[str]) -> None:
    """Refuse a function whose value in a scenario depends on the others, or on chance."""
    cuts = np.minimum(_TRIAL, part.count)
    together, apart = (
        np.hstack([part.between(a, b).copy() for a, b in ranges if a < b])
        for ranges in ([(0, cuts[-1])], pairwise(cuts))
    )
    size = np.abs(together).max(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        differs = ~(np.abs(together - apart) <= 1e-12 * size).all(axis=1)
    if differs.any():
        raise ValueError(
            f"{labels[differs.argmax()]} changes from one reading to the next; this market is read "
            "a part at a time, so a value must depend on its own scenario alone, and not on chance"
        )


def _first_fault(part: Part, labels: Sequence[str]) -> str:
    values = part.copy()
    bad = ~(np.abs(values) <= LARGEST)
    if not bad.any():
        return f"a value from scenario {part.first} on is not finite, but is when it is read again"
    place = int(bad.any(axis=0).argmax())
    row = int(bad[:, place].argmax())
    value, k = values[row, place], part.first + place
    rule = f"at most {LARGEST:g} in size" if np.isfinite(value) else "finite"
    return f"{labels[row]} is {spell(value)} in scenario {k}; it must be {rule}"
