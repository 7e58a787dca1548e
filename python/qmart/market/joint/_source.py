"""A joint grid as a generated market, with shortcuts for the passes that pricing makes.

A hedge pays a sum of one function per underlying. Tabulated at the knots, it costs a few additions
in each scenario however many options it holds, and so does the scenario's size. The native scan is
then given those sums in place of the assets. All else reads the payoffs from a Numba function.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._caching import cached_property
from qmart.core._protocols import WHOLE, Stripe
from qmart.market._terms import Terms
from qmart.market.joint._blocks import blocks
from qmart.market.joint._lattice import Lattice
from qmart.scenarios import _passes as passes
from qmart.scenarios._opening import open_source
from qmart.scenarios._part import Part
from qmart.scenarios._rows import Formula
from qmart.scenarios._source import Summary
from qmart.scenarios._streamed import StreamedSource

_SMALL_SAMPLE = 1024


class JointSource(StreamedSource):
    """The assets of ``terms`` in the scenarios of ``lattice``."""

    def __init__(
        self, lattice: Lattice, terms: Terms, names: Sequence[str], underlyings: Sequence[str]
    ) -> None:
        self._lattice, self._terms = lattice, terms
        self._names, self._underlyings = names, underlyings
        self.labels = [*(f"the payoff of {name}" for name in names), *underlyings]
        self.probabilities, self.on_dask, self._total_probability = None, False, 1.0
        self._owned = [np.flatnonzero(terms.owner == i) for i in range(len(underlyings))]
        self._tables = [
            terms.only(assets).paid(knots)
            for assets, knots in zip(self._owned, lattice.knots, strict=True)
        ]
        self._summary = self._summarised()

    @cached_property
    def whole(self) -> Part:  # type: ignore[override]
        """Compiled on first use, which takes seconds that pricing an expression does without."""
        payoffs, prices = _generators(self._lattice, self._terms)
        shape = len(self._names), len(self._lattice)
        underlyings = dict(zip(self._underlyings, prices, strict=True))
        return open_source(payoffs, shape, self._names, None, underlyings).whole

    @property
    def is_remote(self) -> bool:
        return False

    def survey(self, rows: Sequence[Any], labels: Sequence[str], threads: int) -> Summary:
        if not (rows and self._has_shortcut(rows)):
            return super().survey(rows, labels, threads)

        def job(part: Part) -> passes.Survey:
            start = part.assets + len(part.rows) - len(rows)
            return passes.survey(part, start, [*["a price"] * start, *labels], threads)

        parts = self._parts(rows, np.empty((0, len(self._names))), np.empty((0, len(self._names))))
        return reduce(passes.merge_surveys, map(job, parts)).rows(slice(None))

    def sample_size(self, wanted: int) -> int:
        # With hundreds of quotes, one more pass costs far less than a master several times as wide.
        return min(wanted, max(2 * len(self._names), _SMALL_SAMPLE))

    def columns(self, scenarios: Indices, threads: int = 1) -> Floats:
        return self._terms.columns(self._lattice.points(scenarios))

    def row_at(self, row: Any, scenarios: Indices, threads: int) -> Floats:
        if not (len(scenarios) and self._has_shortcut([row])):
            return super().row_at(row, scenarios, threads)
        part = self._part([row], 0, self._lattice.points(scenarios), scenarios)
        values: Floats = part.read(1)[1][-1]
        return values

    def can_skip(self, rows: Sequence[Any]) -> bool:
        return not self._has_shortcut(rows) and super().can_skip(rows)

    def scan(
        self,
        rows: Sequence[Any],
        probes: Sequence[tuple[Floats, int, float]],
        scales: Floats,
        stretches: int,
        threads: int,
        stripe: Stripe = WHOLE,
    ) -> list[passes.Peaks]:
        if self.on_dask or not self._has_shortcut(rows):
            return super().scan(rows, probes, scales, stretches, threads, stripe)
        width, first = -(-len(self._lattice) // stretches), len(self._underlyings)
        units = np.eye(first + len(probes) + 1)

        def job(part: Part) -> list[passes.Peaks]:
            shift = part.assets + len(part.rows) - len(rows) - len(self.labels)
            asked = [(units[i], row + shift, f) for i, (_, row, f) in enumerate(probes, first)]
            return passes.scan(part, asked, units[-1], width, threads, with_columns=False)

        parts = self._parts(rows, np.array([hedge for hedge, _, _ in probes]), scales[None, :])
        return reduce(partial(passes.merge_scans, width=width), map(job, parts))

    @staticmethod
    def _has_shortcut(rows: Sequence[Any]) -> bool:
        """A compiled claim may read any payoff, so it needs them all."""
        return all(isinstance(row, Formula | np.ndarray) for row in rows)

    def _parts(self, rows: Sequence[Any], hedges: Floats, scales: Floats) -> Iterator[Part]:
        """Parts whose assets are the underlyings, the hedges' payoffs and the scenarios' sizes."""
        functions = [
            np.vstack([hedges[:, assets] @ table, scales[:, assets] @ np.abs(table)])
            for assets, table in zip(self._owned, self._tables, strict=True)
        ]
        for first, block in blocks(self._lattice, functions):
            yield self._part(rows, first, block, slice(first, first + block.shape[1]))

    def _part(self, rows: Sequence[Any], first: int, block: Floats, own: slice | Indices) -> Part:
        """``rows`` on a block that starts with the underlyings, after any assets that they read."""
        assets = len(self._names)
        steps = [step for row in rows if isinstance(row, Formula) for step in row.steps]
        read = sorted({at[0] for name, at, _ in steps if name == "variable" and at[0] < assets})
        place = {assets + i: i for i in range(len(self._underlyings))}
        place |= {asset: i for i, asset in enumerate(read, len(block))}
        moved = [row.moved(place) if isinstance(row, Formula) else row[own] for row in rows]
        paid = self._terms.only(np.array(read, np.int64)).payoffs(block)
        return Part(first, block.shape[1], len(block), block, (*paid, *moved))

    def _summarised(self) -> Summary:
        """Each asset is extreme at a knot, and its mean is over how often each knot counts."""
        lattice, assets = self._lattice, len(self._names)
        low, high, mean = np.empty((3, assets))
        extremes = np.empty((2, assets), np.int64)
        for i, (owned, table) in enumerate(zip(self._owned, self._tables, strict=True)):
            knots, prices = lattice.knots[i], lattice.crossings[i]
            low[owned], high[owned] = table.min(axis=1), table.max(axis=1)
            stride = int(np.prod(lattice.sizes[i + 1 :]))
            extremes[:, owned] = stride * np.array([table.argmin(axis=1), table.argmax(axis=1)])
            place = np.interp(prices, knots, np.arange(len(knots)))
            left = np.minimum(place.astype(np.int64), len(knots) - 2)
            counts = np.full(len(knots), lattice.regular / len(knots))
            counts += np.bincount(left, left + 1 - place, len(knots))
            counts += np.bincount(left + 1, place - left, len(knots))
            mean[owned] = table @ counts / len(lattice)
        return Summary(low, high, mean, extremes.ravel())


def _generators(
    lattice: Lattice, terms: Terms
) -> tuple[Callable[[int, Floats], None], list[Callable[[int], float]]]:
    """For Numba: the payoffs in scenario ``k``, and each underlying's price."""
    sizes, regular, crossings = np.array(lattice.sizes), lattice.regular, lattice.crossings
    knots, starts = np.concatenate(lattice.knots), np.cumsum(sizes) - sizes
    strides = regular // np.cumprod(sizes)
    owner, slope, level, floor = terms

    def price(k: int, i: int) -> Any:
        if k >= regular:
            return crossings[i, k - regular]
        return knots[starts[i] + k // strides[i] % sizes[i]]

    def payoffs(k: int, out: Floats) -> None:
        known, value = -1, 0.0
        for asset in range(len(owner)):
            if owner[asset] != known:
                known, value = owner[asset], price(k, owner[asset])
            out[asset] = max(slope[asset] * value + level[asset], floor[asset])

    def underlying(i: int) -> Callable[[int], float]:
        return lambda k: price(k, i)

    return payoffs, [underlying(i) for i in range(len(sizes))]
