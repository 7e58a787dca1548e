"""A market whose scenarios can be listed, which the games, entropy and least squares need."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats, Indices, read_only
from qmart.base._labels import Axis
from qmart.base._machine import in_bytes
from qmart.core._errors import ArbitrageError
from qmart.core._protocols import Keys, Problem
from qmart.core._quotes import Contract, Quotes, require_market
from qmart.core._results import Arbitrage, QuoteChange
from qmart.core._trades import PriceList, Sides
from qmart.market._frictions import Frictions
from qmart.market._terms import Payoffs
from qmart.scenarios._scales import quote_scales
from qmart.scenarios._source import ArraySource
from qmart.scenarios._streamed import StreamedSource


class Listable(Problem, Protocol):
    """The `Problem` of an `Enumerable` market."""

    def every(self) -> Keys:
        """Columns for a master that is to start with all the scenarios."""

    def likely(self) -> Keys:
        """Columns for a programme that is dear to solve twice: all of them, if they are few."""

    def listed(self) -> Any:
        """`Claims` on a matrix of its columns, for a method that must have them all."""

    def requoted(self, quotes: Quotes) -> Self:
        """The same claims and payoffs, shared, at other quotes."""


class Trace(NamedTuple):
    """A claim against one underlying, as a line to draw.

    Attributes:
        prices: In increasing order. A jump has one on each side.
        payoffs: The claim's, or NaN where the line breaks.
        kinks: Where it bends or jumps, other than at an end of the support.
        poles: Where it tends to infinity.
        is_linear: Whether it is straight between its kinks.
    """

    prices: Floats
    payoffs: Floats
    kinks: Floats
    poles: Floats
    is_linear: bool


class Enumerable(ABC):
    """Quotes and numbered scenarios. A subclass that chooses its scenarios overrides the hooks.

    Names with an underscore are for ``qmart.market`` alone. Of the others, those that the manual
    does not give are for the rest of the package.

    Attributes:
        scenario_axis: The scenarios' labels. Match to a copy, or one call's would bind the next.
        has_own_grid: Whether the scenarios are the market's choice, and not the user's.
    """

    #: What the reader of its file guessed or left out. Results and refusals carry these.
    notes: tuple[str, ...] = ()
    scenario_axis = Axis("scenario", "payoffs")
    has_own_grid = False

    source: ArraySource | StreamedSource
    _shape: tuple[int, int]
    _names: tuple[str, ...]
    _bid: Floats
    _ask: Floats
    _scales: Floats | None = None
    _frictions: Frictions | None = None
    _underlying_rows: dict[str, int]
    _own_underlyings: list[Floats]
    _repairs: tuple[QuoteChange, ...] = ()
    # The generated market that this one was loaded from, which can still compile its claims.
    _origin: Enumerable | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """The number of assets and the number of scenarios."""
        return self._shape

    @property
    def payoffs(self) -> Floats:
        """What each asset pays in each scenario, read-only. Indexing never loads the rest."""
        return self.source.shown_payoffs()

    @property
    def bid(self) -> Floats:
        """What each asset can be sold for, after any fee; ``-inf`` where it cannot."""
        return read_only(self._bid)

    @property
    def ask(self) -> Floats:
        """What each asset can be bought for, with any fee; ``inf`` where it cannot."""
        return read_only(self._ask)

    @property
    def names(self) -> tuple[str, ...]:
        """The assets' names; by default their labels, or else ``"asset 0"`` and so on."""
        return self._names

    @property
    def probabilities(self) -> Floats | None:
        """The real-world probability of each scenario, if it was given."""
        return self.source.shown_probabilities()

    @property
    def underlyings(self) -> Mapping[str, Floats]:
        """The named values in each scenario that claims are written in terms of."""
        return MappingProxyType({name: self._row(i) for name, i in self._underlying_rows.items()})

    @property
    def repairs(self) -> tuple[QuoteChange, ...]:
        """The changes with which `repair` made this market; empty for any other."""
        return self._repairs

    @property
    def quotes(self) -> Quotes:
        """The quotes with their scales, which may take a pass to find."""
        if self._scales is None:
            self._scales = self._find_scales()
        limits = None if self._frictions is None else self._frictions.limits
        return Quotes(self._names, self._bid, self._ask, self._scales, limits)

    @property
    def frictions(self) -> Frictions:
        """What lies between the quotes as they were given, and `bid` and `ask`."""
        return self._frictions or Frictions.none(self._bid, self._ask)

    @property
    def price_list(self) -> PriceList:
        """What a result keeps of this market, to list its trades."""
        prices = Sides(self._bid, self._ask)
        firm, quoted = self._frictions[:2] if self._frictions else (prices, prices)
        return PriceList(self._names, self.contracts, prices, firm, quoted)

    def _find_scales(self) -> Floats:
        return quote_scales(self._columns, self._shape[1], self._ranges, self._bid, self._ask)

    @property
    def _ranges(self) -> tuple[Floats, Floats]:
        """Each asset's least and greatest payoff."""
        return self.source.summary.low, self.source.summary.high

    def _columns(self, scenarios: Indices, threads: int = 1) -> Floats:
        """The payoffs in these scenarios, with a row for each scenario."""
        return self.source.columns(scenarios, threads)

    @property
    def contracts(self) -> Sequence[Contract]:
        """What each asset is."""
        return [Contract()] * self._shape[0]

    @property
    def payoffs_by_price(self) -> Payoffs | None:
        """What portfolios pay at any prices of the underlyings, if that is known."""
        return None

    @abstractmethod
    def formulate(self, claims: Any, needs_memory: str | None = None) -> Listable:
        """What the solvers see of this market and some claims. Not for users.

        ``needs_memory`` names the work in the refusal of a market that is not in memory.
        """

    def points_in(self, scenarios: Indices) -> dict[str, Floats]:
        """Each underlying's value in these scenarios, which are in increasing order."""
        rows = self._underlying_rows
        if rows and self.is_streamed and isinstance(source := self.source, StreamedSource):
            taken = source.take((), scenarios, 1)
            return {name: taken[:, row].copy() for name, row in rows.items()}
        chosen = slice(None) if len(scenarios) == self._shape[1] else scenarios
        return {name: self._row(row)[chosen] for name, row in rows.items()}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._shape[0]} assets, {self._shape[1]} scenarios)"

    def _row(self, row: int) -> Floats:
        """An asset's payoffs or, past the last asset, an underlying."""
        if self.is_streamed and isinstance(self.source, StreamedSource):
            return self.source.shown_row(row)  # type: ignore[no-any-return]
        own = row - self._shape[0]
        return read_only(self._own_underlyings[own] if own >= 0 else self.payoffs[row])

    @property
    def is_streamed(self) -> bool:
        """Whether the scenarios are read a part at a time."""
        return isinstance(vars(self).get("source"), StreamedSource)

    def _require_in_memory(self, what: str) -> None:
        """Refuse work that needs O(K) memory on a market that is read a part at a time."""
        if self.is_streamed:
            size = in_bytes(8 * self._shape[0] * self._shape[1])
            raise ValueError(
                f"{what} needs all {self._shape[1]:,} scenarios in memory, {size} or more, but "
                "this market is read a part at a time; pass market.load() if that fits"
            )

    def _require_readable(self) -> None:  # noqa: B027
        """Refuse, before the first pass, a market that has too many scenarios for one."""

    def _requoted(self, bid: Floats, ask: Floats, scales: Floats | None = None) -> Self:
        """The same assets and scenarios at other quotes."""
        market = copy.copy(self)
        market._bid, market._ask, market._scales = bid, ask, scales
        return market

    def _frictionless(self) -> Self:
        """The same, where any size trades at `bid` and `ask`."""
        market = copy.copy(self)
        market._frictions = None
        return market

    # The hooks.

    def _refined_for(self, claims: Sequence[object]) -> Self:
        """The scenarios to list for these claims."""
        return self

    def _on_underlyings(self, claim: object) -> object:
        """The claim with each asset that it names written out, on a market with its own grid."""
        return claim

    def _has_scenarios_of(self, other: Any) -> bool:
        """Whether they are those of the market that this one was refined from."""
        return True

    @property
    def price_range(self) -> tuple[float, float] | None:
        """The support of its one underlying, if it knows payoffs at every price there."""
        return None

    def trace(self, claim: object, span: tuple[float, float] | None = None) -> Trace | None:
        """The claim over a part of `price_range`, by default the listed one, if it has a shape."""
        return None

    def is_exact_for(self, claim: object) -> bool:
        """Whether more scenarios are known to leave the bounds of this claim as they are."""
        return False

    def _warnings(self, claim: object, *, is_listed: bool) -> tuple[str, ...]:
        """What to know of this claim's bounds, which may be of the listed scenarios alone."""
        return ()

    def _unabridged(self) -> Enumerable:
        """The same quotes, on every outcome in which a riskless trade may not lose."""
        return self

    def _is_plainly_sound(self) -> bool:
        """Whether something quicker than a linear programme shows that there is no arbitrage."""
        return False

    def _movable(self) -> NDArray[np.bool_]:
        """The assets whose quotes a repair may widen."""
        return np.ones(self._shape[0], np.bool_)

    def _refusal(self, trade: Arbitrage) -> Exception:
        """As `Oracle.refusal`."""
        return ArbitrageError(self._qualified(trade))

    def _qualified(self, trade: Arbitrage) -> Arbitrage:
        """As `Problem.qualified`."""
        return trade


def require_enumerable(market: object) -> None:
    """Refuse what is no market, and a market whose outcomes cannot be listed."""
    require_market(market)
    if not isinstance(market, Enumerable):
        raise TypeError(
            f"this needs a list of scenarios, which a {type(market).__name__} does not have; "
            "price_bounds with its default method needs none"
        )
