"""What the pricing methods return: plain frozen values that pickle."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from qmart.market.arrays import Floats
from qmart.market.measure import Measure

if TYPE_CHECKING:
    from qmart.market.market import Market

Side = Literal["lower", "upper"]
Status = Literal["optimal", "limit", "unbounded"]
Level = Literal["circuit", "state vector", "sampled"]


@dataclass(frozen=True)
class Cost:
    """The work behind a result. Bounds found in one call share their passes and seconds.

    A method with more to report returns a subclass.

    Attributes:
        passes: Times that the payoffs were read from end to end.
        iterations: Pivots of a simplex method, or steps of a game.
        seconds: Wall-clock time on this computer.
        queries: Oracle queries of a quantum method, 0 for a classical one.
        fallback: The solver that took over because the chosen one stalled, if any.
        level: How a quantum method was simulated; ``None`` for a classical one.
        counting: Whether ``queries`` were counted as spent, or estimated from a formula.
    """

    passes: int = 0
    iterations: int = 0
    seconds: float = 0.0
    queries: int = 0
    fallback: str | None = None
    level: Level | None = None
    counting: Literal["counted", "estimated"] = "counted"


@dataclass(frozen=True, eq=False)
class Bound:
    """One end of a claim's interval of arbitrage-free prices, with its proof.

    Attributes:
        side: ``"lower"`` or ``"upper"``.
        price: The bound; infinite when no portfolio hedges the claim.
        bracket: ``(low, high)``, proven to hold the true bound.
        hedge: Units of each asset. It pays at least the claim in every scenario for the upper
            side, and at most the claim for the lower. ``None`` when there is no hedge.
        measure: Arrow prices that reprice the quotes and value the claim at the bracket's inner
            end. ``None`` when time ran out before one was found.
        status: ``"optimal"``; ``"limit"`` when time ran out; ``"unbounded"`` when the bound is
            infinite.
        cost: The work done.
        names: The assets' names, in the order of ``hedge``.
        refined_market: An option chain adds the claim's kinks to its scenarios. This is then the
            market that ``measure`` lives on; otherwise it is ``None``.
        warnings: What a reader should know before trusting the price.
    """

    side: Side
    price: float
    bracket: tuple[float, float]
    hedge: Floats | None = field(repr=False)
    measure: Measure | None = field(repr=False)
    status: Status
    cost: Cost = field(repr=False)
    names: tuple[str, ...] = field(default=(), repr=False)
    refined_market: Market | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Bounds:
    """Both ends of the interval. Unpacks as ``lower, upper``."""

    lower: Bound
    upper: Bound

    def __iter__(self) -> Iterator[Bound]:
        return iter((self.lower, self.upper))


@dataclass(frozen=True, eq=False)
class Arbitrage:
    """A trade at the quotes that never loses.

    Attributes:
        kind: ``"strong"`` pays today. ``"weak"`` is free today and pays in some scenario.
        buy: Units of each asset to buy at its ask.
        sell: Units of each asset to sell at its bid. An asset is on both sides only when its bid
            is above its ask.
        profit: Cash received today.
        names: The assets' names.
    """

    kind: Literal["strong", "weak"]
    buy: Floats = field(repr=False)
    sell: Floats = field(repr=False)
    profit: float
    names: tuple[str, ...] = field(default=(), repr=False)

    @property
    def portfolio(self) -> Floats:
        """Net units of each asset; its payoff is nowhere negative."""
        return self.buy - self.sell


@dataclass(frozen=True)
class QuoteChange:
    """One quote that `repair` moved: a bid down, or an ask up.

    Attributes:
        asset: The asset's row.
        name: Its name.
        side: ``"bid"`` or ``"ask"``.
        old: The quote as it was given.
        new: The quote in the repaired market.
    """

    asset: int
    name: str
    side: Literal["bid", "ask"]
    old: float
    new: float

    @property
    def size(self) -> float:
        """How far the quote moved."""
        return abs(self.new - self.old)

    def __str__(self) -> str:
        return f"{self.name}: {self.side} {self.old:.9g} -> {self.new:.9g}"


@dataclass(frozen=True)
class Progress:
    """What a ``progress=`` callback is told while a bound is being found."""

    side: Side
    bracket: tuple[float, float]
    iterations: int
    seconds: float
