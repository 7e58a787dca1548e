"""The scenarios of a market that is never held in memory whole."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qmart._native.scan import gather
from qmart.base._arrays import Floats, Indices, read_only
from qmart.base._caching import cached_property
from qmart.base._machine import usable_processors
from qmart.core._protocols import WHOLE, Stripe
from qmart.scenarios import _passes as passes
from qmart.scenarios._chunks import Fingerprints
from qmart.scenarios._part import Part, Result
from qmart.scenarios._rows import Call, is_stored
from qmart.scenarios._source import Block, Summary, require_probabilities
from qmart.scenarios._view import Computed


class StreamedSource:
    """Payoffs and underlyings, on which each question is a map and reduce over parts.

    Nothing is read until something is asked, so that one pass can check both market and claims.

    Attributes:
        whole: All the scenarios. Its rows are the underlyings that are not assets.
        labels: The name in a message of each asset, and then of each of those.
        probabilities: One more row, or ``None``. A function gives them up to a factor.
        on_dask: Whether passes go to Dask's scheduler.
    """

    def __init__(self, whole: Part, labels: Sequence[str], probabilities: Any) -> None:
        self.whole, self.labels, self.probabilities = whole, labels, probabilities
        self.on_dask = whole.is_remote
        self._summary: Summary | None = None
        self._total_probability = 1.0

    @property
    def is_remote(self) -> bool:
        """Whether only Dask's workers can read the payoffs."""
        return self.whole.is_remote

    @property
    def summary(self) -> Summary:
        """Each asset's extremes and mean."""
        return self._summary or self.checked(usable_processors())

    def shown_payoffs(self) -> Any:
        """What users see as the market's payoffs."""
        if is_stored(self.whole.payoffs):
            return _protected(self.whole.payoffs)
        return Computed(replace(self.whole, rows=()), slice(None))

    def shown_row(self, row: int) -> Any:
        """What they see as one asset's payoffs, or one underlying."""
        whole = self.whole
        if not is_stored(whole.payoffs):
            return Computed(whole, row)
        return _protected(
            whole.payoffs[row] if row < whole.assets else whole.rows[row - whole.assets]
        )

    def shown_probabilities(self) -> Any:
        """What they see as its probabilities."""
        if self.probabilities is None or is_stored(self.probabilities):
            return _protected(self.probabilities)
        self.checked(usable_processors())
        return Computed(self.whole.extended(self.probabilities), -1, self._total_probability)

    def checked(self, threads: int) -> Summary:
        """The summary, from a pass that checks every entry unless one already has."""
        if self._summary is None:
            self.survey((), (), threads)
        assert self._summary is not None
        return self._summary

    def survey(self, rows: Sequence[Any], labels: Sequence[str], threads: int) -> Summary:
        """The summary of these further rows. The first such pass also takes the market's own."""
        known = self._summary is not None
        own = () if known or self.probabilities is None else (self.probabilities,)
        start = len(self.labels) if known else 0
        names = [*self.labels, *labels, *["the probability"] * len(own)]
        job = partial(passes.survey, start=start, labels=names, threads=self._share(threads))
        found = self._fold(self.whole.extended(*rows, *own), job, passes.merge_surveys, threads)
        if own:
            self._total_probability = require_probabilities(
                found.rows(slice(-1, None)), self.whole.count, any_sum=not is_stored(own[0])
            )
        if not known:
            self._summary = found.rows(slice(self.whole.assets))
        first = len(self.labels) - start
        return found.rows(slice(first, first + len(rows)))

    def can_skip(self, rows: Sequence[Any]) -> bool:
        """Whether a scan with these rows spends no time on the scenarios outside its stripe."""
        each = self.whole.payoffs, *self.whole.rows, *rows
        are_native = (_is_native(x) if is_stored(x) else not isinstance(x, Call) for x in each)
        return not self.on_dask and all(are_native)

    def sample_size(self, wanted: int) -> int:
        """The scenarios worth starting a solver on, when it asks for this many."""
        return wanted

    def take(self, rows: Sequence[Any], scenarios: Indices, threads: int) -> Floats:
        """The assets, the underlyings and these further rows, as ``(scenarios, rows)``."""
        part = self.whole.extended(*rows)
        if not (part.is_remote and len(scenarios)):
            return part.take(scenarios)
        from qmart.scenarios import _cluster as cluster

        distinct, position = np.unique(scenarios, return_inverse=True)
        job = partial(passes.take, scenarios=distinct)
        return cluster.fold(part, job, _stacked, threads, self._fingerprints, distinct)[position]

    def columns(self, scenarios: Indices, threads: int = 1) -> Floats:
        """The payoffs in these scenarios, with a row for each scenario."""
        payoffs = self.whole.payoffs
        if _is_native(payoffs) and len(scenarios):
            return gather(payoffs, scenarios, threads)
        return np.ascontiguousarray(self.take((), scenarios, threads)[:, : self.whole.assets])

    def row_at(self, row: Any, scenarios: Indices, threads: int) -> Floats:
        """One further row in these scenarios."""
        if _is_native(row):
            values: Floats = np.asarray(row)[scenarios]
            return values
        return self.take((row,), scenarios, threads)[:, -1]

    def scan(
        self,
        rows: Sequence[Any],
        probes: Sequence[tuple[Floats, int, float]],
        scales: Floats,
        stretches: int,
        threads: int,
        stripe: Stripe = WHOLE,
    ) -> list[passes.Peaks]:
        """One pass for ``factor * row - hedge @ payoffs`` of each ``(hedge, row, factor)``.

        Rows are numbered as in `take`. Columns that only workers can read come back as well.
        """
        width = -(-self.whole.count // (stretches * stripe.every))
        job = partial(
            passes.scan,
            probes=probes,
            scales=scales,
            width=width,
            stripe=stripe,
            threads=self._share(threads),
            with_columns=self.whole.is_remote,
        )
        merge = partial(passes.merge_scans, width=width)
        return self._fold(self.whole.extended(*rows), job, merge, threads)

    def fold(
        self,
        job: Callable[[Block], Result],
        merge: Callable[[Result, Result], Result],
        claims: Sequence[Any],
        *,
        weighted: bool,
        threads: int,
    ) -> Result:
        """What ``job`` makes of each block of scenarios, merged in order."""
        self.checked(threads)
        own = (self.probabilities,) if weighted and self.probabilities is not None else ()
        total = self._total_probability if own else None
        on_part = partial(_on_block, job, len(claims), total, self._share(threads))
        return self._fold(self.whole.extended(*claims, *own), on_part, merge, threads)

    @cached_property
    def _fingerprints(self) -> Fingerprints:
        """Those of the chunks that Dask has computed so far."""
        return {}

    def _share(self, threads: int) -> int:
        """The threads for one part. Dask runs as many parts at once as it has threads."""
        return 1 if self.on_dask else threads

    def _fold(
        self,
        part: Part,
        job: Callable[[Part], Result],
        merge: Callable[[Result, Result], Result],
        threads: int,
    ) -> Result:
        if not self.on_dask:
            return part.fold(job, merge)
        from qmart.scenarios import _cluster as cluster

        return cluster.fold(part, job, merge, threads, self._fingerprints)


def _is_native(values: Any) -> bool:
    """Whether the native code can read these in place."""
    return (
        isinstance(values, np.ndarray)
        and values.dtype == np.float64
        and values.flags.c_contiguous
        and values.flags.aligned
    )


def _protected(values: Any) -> Any:
    return read_only(values) if isinstance(values, np.ndarray) else values


def _stacked(first: Floats, second: Floats) -> Floats:
    return np.concatenate([first, second])


def _on_block(
    job: Callable[[Block], Result], claims: int, total: float | None, threads: int, part: Part
) -> Result:
    payoffs, rows = part.read(threads)
    probabilities = None
    if total is not None:
        rows, probabilities = rows[:-1], rows[-1] / total
    scenarios = slice(part.first, part.first + part.count)
    return job(Block(scenarios, payoffs, probabilities, list(rows[len(rows) - claims :]), threads))
