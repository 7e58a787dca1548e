"""Turning what users call a claim into its payoff in each of a market's scenarios."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from qmart.base._arrays import Floats, Indices, as_floats, as_vector
from qmart.base._labels import Axis
from qmart.base._machine import usable_processors
from qmart.core._errors import SolverError
from qmart.core._measure import Measure, sparse_measure
from qmart.expression._expression import Expression, parse
from qmart.market._market import Market, require_market
from qmart.scenarios._calls import NAMES_IN_MESSAGE, array_call, variables
from qmart.scenarios._opening import compiled_row, stored_row
from qmart.scenarios._rows import PAYOFFS, Formula, is_dask, is_mapped, is_stored
from qmart.scenarios._source import ArraySource, Block, Shortfall, summarise
from qmart.scenarios._streamed import StreamedSource
from qmart.scenarios._view import Computed

Claim = str | Callable[..., ArrayLike] | ArrayLike

_Result = TypeVar("_Result")


class Target(NamedTuple):
    """``factor`` times a claim: 1 for its upper bound, -1 for its lower, 0 for no claim."""

    claim: int
    factor: float


@dataclass(frozen=True)
class Claims:
    """Claims on the scenarios of a market: all that a solver sees of either.

    Attributes:
        market: The user's market, or its refinement for these claims.
        given: The claims as given, with expressions parsed.
        values: Each one's payoff in every scenario.
        ranges: Each one's least and greatest payoff.
        many: Whether the user passed a list, and so expects one back.
    """

    market: Market
    given: Sequence[object]
    values: Sequence[Floats]
    ranges: Sequence[tuple[float, float]]
    many: bool

    def sample(self, count: int) -> Indices:
        """About ``count`` evenly spaced scenarios, and those in which each asset is extreme."""
        scenarios = self.market.shape[1]
        if scenarios <= 2 * count:
            return np.arange(scenarios)
        spaced = np.linspace(0, scenarios - 1, count).astype(np.int64)
        chosen = np.sort(np.append(spaced, self.market._source.summary.extremes))
        return chosen[np.diff(chosen, prepend=-1) > 0]

    def columns(self, scenarios: Indices, threads: int = 1) -> Floats:
        """The assets' payoffs in these scenarios, with a row for each scenario."""
        return self.market._source.columns(scenarios, threads)

    def costs(self, target: Target, scenarios: Indices) -> Floats:
        """The target's payoff in these scenarios."""
        return target.factor * self.values[target.claim][scenarios]

    def largest(self, target: Target) -> float:
        """The target's greatest payoff."""
        return max(target.factor * end for end in self.ranges[target.claim])

    def scan(
        self, hedges: Sequence[tuple[Floats, Target]], stretches: int, threads: int
    ) -> list[Shortfall]:
        """Where each hedge falls short of its target, in one pass over the payoffs."""
        probes = [(hedge, self.values[claim], factor) for hedge, (claim, factor) in hedges]
        source = cast("ArraySource", self.market._source)
        found = source.scan(probes, self.market._scales, stretches, threads)
        if any(np.isnan(shortfall.absolute) for shortfall in found):
            summarise(source.payoffs, "payoffs, changed since the market was made: payoffs")
            raise SolverError("a hedge's payoff overflows; rescale the claim or the assets")
        return found

    def fold(
        self,
        job: Callable[[Block], _Result],
        merge: Callable[[_Result, _Result], _Result],
        threads: int,
        *,
        weighted: bool = False,
    ) -> _Result:
        """A map and reduce over blocks of scenarios. Both functions may run on other machines."""
        values = self.values if self.given else ()
        return self.market._source.fold(job, merge, values, weighted=weighted, threads=threads)

    def measure(self, scenarios: Indices, weights: Floats) -> Measure:
        """The measure with these atoms."""
        return sparse_measure(scenarios, weights, self.market.shape[1])


@dataclass(frozen=True)
class StreamedClaims(Claims):
    """Claims on a market that is read a part at a time. ``values`` only says how to get them."""

    source: StreamedSource = field(kw_only=True)
    threads: int = field(kw_only=True)
    # Every column that has come back from a worker, since asking again would cost a pass.
    _arrived: dict[int, Floats] = field(default_factory=dict)

    def sample(self, count: int) -> Indices:
        return super().sample(self.source.sample_size(count))

    def columns(self, scenarios: Indices, threads: int = 1) -> Floats:
        if not self.source.is_remote:
            return self.source.columns(scenarios, self.threads)
        return np.ascontiguousarray(self._take(scenarios)[:, : self.market.shape[0]])

    def costs(self, target: Target, scenarios: Indices) -> Floats:
        if not target.factor:
            return np.zeros(len(scenarios))
        if not self.source.is_remote:
            row = self.values[target.claim]
            return target.factor * self.source.row_at(row, scenarios, self.threads)
        return target.factor * self._take(scenarios)[:, len(self.source.labels) + target.claim]

    def scan(
        self, hedges: Sequence[tuple[Floats, Target]], stretches: int, threads: int
    ) -> list[Shortfall]:
        wanted = sorted({claim for _, (claim, _) in hedges})
        if self.source.is_remote:  # a column comes back with every claim's payoff
            wanted = list(range(len(self.values)))
        row = {claim: number for number, claim in enumerate(wanted, len(self.source.labels))}
        probes = [(hedge, row[claim], factor) for hedge, (claim, factor) in hedges]
        rows = [self.values[claim] for claim in wanted]
        found = self.source.scan(rows, probes, self.market._scales, stretches, threads)
        for peaks in found:
            if np.isnan(peaks.shortfall.absolute):
                raise SolverError(
                    "a hedge's payoff is not finite: it overflows, or the payoffs have changed "
                    "since the market first read them"
                )
            if self.source.is_remote:
                self._keep(peaks.shortfall.scenarios, peaks.columns)
        return [peaks.shortfall for peaks in found]

    def _take(self, scenarios: Indices) -> Floats:
        if not len(scenarios):
            return self.source.take(self.values, scenarios, self.threads)
        missing = np.array([k for k in scenarios.tolist() if k not in self._arrived], np.int64)
        if len(missing):
            self._keep(missing, self.source.take(self.values, missing, self.threads))
        return np.array([self._arrived[k] for k in scenarios.tolist()])

    def _keep(self, scenarios: Indices, columns: Floats) -> None:
        self._arrived.update(zip(scenarios.tolist(), columns, strict=True))


def bind(
    market: Market, claim: Any, threads: int | None = None, *, needs_memory: str | None = "this"
) -> Claims:
    """Evaluate one claim, or a list of them, on ``market``.

    ``needs_memory`` names the work in the refusal of a market that is not in memory. It is ``None``
    for work that sees the scenarios only through the methods of `Claims`.
    """
    require_market(market)
    if needs_memory is not None:
        market._require_in_memory(needs_memory)
    market._require_readable()
    axis = copy.copy(market._scenario_axis)
    listed, many = _listed(axis.aligned_rows(claim, "claims"))
    labels = [f"claims[{i}]" if many else "claim" for i in range(len(listed))]
    given = [
        parse(one) if isinstance(one, str) else axis.aligned(one, what)
        for one, what in zip(listed, labels, strict=True)
    ]
    for one, what in zip(given, labels, strict=True):
        if one is None:
            raise ValueError(f"{what} is None; give an array, a callable or an expression")
    market = market._refined_for(given)
    if needs_memory is not None:  # the claims' scenarios may have taken it past memory
        market._require_in_memory(needs_memory)
    if isinstance(source := market._source, StreamedSource):
        threads = threads or usable_processors()
        rows = [_row(market, source, one, what) for one, what in zip(given, labels, strict=True)]
        summary = source.survey(rows, labels, threads)
        ranges = list(zip(summary.low.tolist(), summary.high.tolist(), strict=True))
        return StreamedClaims(market, given, rows, ranges, many, source=source, threads=threads)
    found = [_evaluate(market, axis, *pair, threads) for pair in zip(given, labels, strict=True)]
    return Claims(market, given, [pair[0] for pair in found], [pair[1] for pair in found], many)


def no_claims(market: Market, threads: int | None = None) -> Claims:
    """A market alone, for questions about its quotes. Only ``Target(0, 0.0)`` applies to it."""
    require_market(market)
    market._require_readable()
    if isinstance(source := market._source, StreamedSource):
        threads = threads or usable_processors()
        source.checked(threads)
        rows: list[Any] = [Formula.of_row(0)]
        return StreamedClaims(market, (), rows, [(0.0, 0.0)], False, source=source, threads=threads)
    return Claims(market, (), [market.payoffs[0]], [(0.0, 0.0)], many=False)


def _listed(claim: Any) -> tuple[list[Any], bool]:
    if isinstance(claim, list | tuple):
        first = claim[0] if claim else None
        many = not claim or isinstance(first, str) or _is_function(first) or np.iterable(first)
        return (list(claim), True) if many else ([claim], False)
    if len(getattr(claim, "shape", ())) == 2 and not callable(claim):
        lazy = is_mapped(claim) or is_dask(claim)
        return list(claim if lazy else as_floats(claim, "claims")), True
    return [claim], False


def _is_function(claim: object) -> bool:
    return isinstance(claim, Expression) or callable(claim)


def _row(market: Market, source: StreamedSource, claim: Any, what: str) -> Any:
    """The way to get the claim's payoffs a part at a time."""
    if isinstance(claim, Expression):
        return Formula.of(claim, variables(market, claim))
    if not callable(claim):
        return stored_row(source.whole, claim, what)
    if is_stored(source.whole.payoffs):
        return array_call(claim, what, market._underlying_rows)
    return compiled_row(source.whole, claim, what, market._underlying_rows)


def _evaluate(
    market: Market, axis: Axis, claim: Any, what: str, threads: int | None
) -> tuple[Floats, tuple[float, float]]:
    scenarios = market.shape[1]
    label = f"the result of {what}" if callable(claim) else what
    if isinstance(claim, Expression):
        rows = variables(market, claim)
        values: Any = claim.evaluate({name: market._row(rows[name]) for name in claim.names})
        values = np.broadcast_to(values, scenarios)
    elif callable(claim):
        values = axis.aligned(_call(market, claim, what), label, of_arrays=True)
    else:
        values = claim
    vector = as_vector(values, label, scenarios, "scenario")
    try:
        summary = summarise(vector, what, threads)
    except ValueError as error:
        raise ValueError(f"{error}{_where(market, vector)}") from None
    return vector, (float(summary.low[0]), float(summary.high[0]))


def _where(market: Market, values: Floats) -> str:
    """The underlyings in the first scenario where ``values`` is not finite."""
    finite = np.isfinite(values)
    if finite.all() or not 0 < len(market.underlyings) <= NAMES_IN_MESSAGE:
        return ""
    k = finite.argmin()
    return f" (there {', '.join(f'{n} = {row[k]:g}' for n, row in market.underlyings.items())})"


def _call(market: Market, claim: Callable[..., Any], what: str) -> Any:
    origin = market._origin
    if origin is not None and isinstance(source := origin._source, StreamedSource):
        row = None
        with suppress(ValueError):  # it may be a function of arrays after all
            row = _row(origin, source, claim, what)
        if row is not None:
            return Computed(source.whole.extended(row), -1)[:]
    call = array_call(claim, what, market._underlying_rows)
    return call(lambda row: market.payoffs if row == PAYOFFS else market._row(row))
