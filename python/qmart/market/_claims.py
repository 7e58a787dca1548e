"""Claims on listed scenarios: the oracle whose every answer is one pass over the payoffs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar, cast

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._caching import cached_property
from qmart.base._machine import usable_processors
from qmart.core._errors import ArbitrageError, SolverError
from qmart.core._measure import Measure, sparse_measure
from qmart.core._proof import cover
from qmart.core._protocols import (
    WHOLE,
    Keys,
    Oracle,
    PartialPricing,
    Probe,
    Problem,
    Shortfall,
    Stripe,
    Target,
)
from qmart.core._quotes import Quotes
from qmart.core._results import Arbitrage, Bound
from qmart.core._settings import Settings
from qmart.market._enumerable import Enumerable
from qmart.market._profit import as_offered
from qmart.scenarios._source import ArraySource, Block, summarise
from qmart.scenarios._streamed import StreamedSource

_INTAKE, _CACHED_INTAKE, _CACHED_ENTRIES = 18, 3.3, 2**19
_LIKELY = 1_000


_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Claims:
    """The `Problem` of an `Enumerable` market. A key is a scenario's number.

    Attributes:
        market: The user's market, or its refinement for these claims.
        asked: The user's market, which words its refusals and warnings.
        given: The claims as given, with expressions parsed.
        values: Each one's payoff in every scenario.
    """

    market: Enumerable
    asked: Enumerable
    given: Sequence[object] = ()
    values: Sequence[Floats] = ()
    ranges: Sequence[tuple[float, float]] = ()
    many: bool = True
    threads: int = field(default_factory=usable_processors)

    @cached_property
    def quotes(self) -> Quotes:
        return self.market.quotes

    def every(self) -> Keys:
        return np.arange(self.market.shape[1])

    def likely(self) -> Keys:
        return self.sample(_LIKELY)

    def start(self) -> Keys:
        """Enough to carry a measure; relatively fewer where each column is long."""
        assets = self.market.shape[0]
        return self.sample(max(self._intake, min(16 * assets, 2400 + 4 * assets)))

    def sample(self, count: int) -> Indices:
        """About ``count`` evenly spaced scenarios, and those in which each asset is extreme."""
        scenarios = self.market.shape[1]
        if scenarios <= 2 * count:
            return np.arange(scenarios)
        spaced = np.linspace(0, scenarios - 1, count).astype(np.int64)
        chosen = np.sort(np.append(spaced, self.market.source.summary.extremes))
        return chosen[np.diff(chosen, prepend=-1) > 0]

    def columns(self, keys: Keys) -> Floats:
        return self.market._columns(keys, self.threads)

    def asset_values(self, keys: Keys, weights: Floats) -> tuple[Floats, Floats]:
        return Oracle.asset_values(self, keys, weights)

    def costs(self, target: Target, keys: Keys) -> Floats:
        claim, factor = target
        return factor * self._payoffs(claim, keys) if factor else np.zeros(len(keys))

    def serve_any_target(self, keys: Keys) -> bool:
        return True

    def _payoffs(self, claim: int, keys: Keys) -> Floats:
        return self.values[claim][keys]

    def scan(
        self, probes: Sequence[Probe], stretches: int | None = None, stripe: Stripe = WHOLE
    ) -> list[Shortfall]:
        """The keys are the worst scenario in each of so many equal ``stretches``."""
        rows = [
            (hedge, self.values[i] if factor else None, factor) for hedge, (i, factor) in probes
        ]
        source = cast("ArraySource", self.market.source)
        found = source.scan(
            rows, self.quotes.scales, stretches or self._intake, self.threads, stripe
        )
        if any(np.isnan(shortfall.absolute) for shortfall in found):
            summarise(source.payoffs, "payoffs, changed since the market was made: payoffs")
            raise SolverError("a hedge's payoff overflows; rescale the claim or the assets")
        return found

    def partial_pricing(self) -> PartialPricing | None:
        return self

    @property
    def size(self) -> int:
        return self.market.shape[1]

    def scan_stripe(self, probes: Sequence[Probe], stripe: Stripe) -> list[Shortfall]:
        return self.scan(probes, 128 + 3 * self.market.shape[0], stripe)

    @cached_property
    def _intake(self) -> int:
        """Scenarios to add per pass. More save passes, but slow a master with many assets most.

        While they fit a shared cache, they slow it no more than the assets slow a pass.
        """
        assets, scenarios = self.market.shape
        cached = min(_CACHED_INTAKE * math.sqrt(scenarios), _CACHED_ENTRIES / assets)
        wanted = max(_INTAKE * math.sqrt(scenarios / assets), cached, 4 * assets)
        return 128 + int(min(wanted, 150 * assets))

    def cover(self, portfolio: Floats, shortfall: Shortfall) -> tuple[Floats, float] | None:
        return cover(self.quotes, *self.market._ranges, portfolio, shortfall)

    def fold(
        self,
        job: Callable[[Block], _Result],
        merge: Callable[[_Result, _Result], _Result],
        weighted: bool = False,
    ) -> _Result:
        """A map and reduce over blocks of scenarios. Both functions may run on other machines."""
        values = self.values if self.given else ()
        return self.market.source.fold(job, merge, values, weighted=weighted, threads=self.threads)

    def measure(self, keys: Keys, weights: Floats) -> Measure:
        return self.located(sparse_measure(keys, weights, self.market.shape[1]))

    def located(self, measure: Measure) -> Measure:
        """A measure on these scenarios, with its points."""
        return replace(measure, points=self.market.points_in(measure.indices))

    def roughness(self, target: Target, bound: float) -> float:
        return 0.0

    def greatest_gap(self, target: Target, bound: float) -> float:
        return np.inf

    def require_bounds(self, targets: Sequence[Target], settings: Settings) -> None:
        """A claim on listed scenarios is finite in each."""

    def interior(self) -> Floats:
        return self.market.source.summary.mean

    def refusal(self, trade: Arbitrage) -> Exception:
        error = self.asked._refusal(trade)
        if not isinstance(error, ArbitrageError):
            return error
        return error.about(as_offered(self.asked, error.arbitrage)).noting(self.asked.notes)

    def qualified(self, trade: Arbitrage) -> Arbitrage:
        return as_offered(self.asked, self.asked._qualified(trade))

    def for_arbitrage(self) -> Problem | None:
        if self.market._is_plainly_sound():
            return None
        whole = cast("Claims", self.market._unabridged()._frictionless().formulate([]))
        return replace(whole, asked=self.market)

    def expect(self, settings: Settings) -> None:
        pass

    def listed(self) -> Self:
        return self

    def annotated(
        self, bounds: Sequence[Bound], targets: Sequence[Target], settings: Settings
    ) -> list[Bound]:
        asked, prices = self.asked, self.asked.price_list
        return [
            replace(
                bound,
                refined_market=self.refined_market,
                warnings=bound.warnings
                + asked.notes
                + asked._warnings(self.given[target.claim], is_listed=True),
                _pays=asked.payoffs_by_price,
                _prices=prices,
            )
            for bound, target in zip(bounds, targets, strict=True)
        ]

    @property
    def refined_market(self) -> Any:
        """As for `Bound`."""
        return None if self.market._has_scenarios_of(self.asked) else self.market

    def requoted(self, quotes: Quotes) -> Self:
        other = replace(self, market=self.market._requoted(quotes.bid, quotes.ask, quotes.scales))
        vars(other)["quotes"] = quotes
        return other


@dataclass(frozen=True)
class StreamedClaims(Claims):
    """Claims on a market that is read a part at a time. ``values`` only says how to get them."""

    source: StreamedSource = field(kw_only=True)
    # Every column that has come back from a worker, since asking again would cost a pass.
    _arrived: dict[int, Floats] = field(default_factory=dict)

    def partial_pricing(self) -> PartialPricing | None:
        return self if self.source.can_skip(self.values) else None

    def sample(self, count: int) -> Indices:
        return super().sample(self.source.sample_size(count))

    def columns(self, keys: Keys) -> Floats:
        if not self.source.is_remote:
            return super().columns(keys)
        return np.ascontiguousarray(self._take(keys)[:, : self.market.shape[0]])

    def located(self, measure: Measure) -> Measure:
        if not self.source.is_remote:
            return super().located(measure)
        taken, rows = self._take(measure.indices), self.market._underlying_rows
        return replace(measure, points={name: taken[:, row].copy() for name, row in rows.items()})

    def _payoffs(self, claim: int, keys: Keys) -> Floats:
        if not self.source.is_remote:
            return self.source.row_at(self.values[claim], keys, self.threads)
        return self._take(keys)[:, len(self.source.labels) + claim]

    def scan(
        self, probes: Sequence[Probe], stretches: int | None = None, stripe: Stripe = WHOLE
    ) -> list[Shortfall]:
        wanted = sorted({claim for _, (claim, _) in probes})
        if self.source.is_remote:  # a column comes back with every claim's payoff
            wanted = list(range(len(self.values)))
        row = {claim: number for number, claim in enumerate(wanted, len(self.source.labels))}
        asked = [(hedge, row[claim], factor) for hedge, (claim, factor) in probes]
        rows = [self.values[claim] for claim in wanted]
        found = self.source.scan(
            rows, asked, self.quotes.scales, stretches or self._intake, self.threads, stripe
        )
        for peaks in found:
            if np.isnan(peaks.shortfall.absolute):
                raise SolverError(
                    "a hedge's payoff is not finite: it overflows, or the payoffs have changed "
                    "since the market first read them"
                )
            if self.source.is_remote:
                self._keep(peaks.shortfall.keys, peaks.columns)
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
