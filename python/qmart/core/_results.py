"""What the pricing methods return: plain frozen values that pickle."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from qmart.base._arrays import Floats
from qmart.base._display import Displayed, Listing, Report, number
from qmart.base._tolerances import HIDDEN_BRACKET
from qmart.core._measure import Measure
from qmart.core._trades import Leg, PriceList, dust_beside, trades_frame, worth_showing

Side = Literal["lower", "upper"]
Status = Literal["optimal", "limit", "unbounded"]
Level = Literal["circuit", "state vector", "sampled"]
# The last stands in for an encoding that was not simulated at all.
Simulated = Level | Literal["classical decomposition"]

# Why a run stopped short, and that in words.
Stop = Literal["time", "steps", "precision"]
STOPS: dict[Stop, str] = {
    "time": "time ran out",
    "steps": "the method reached its cap on steps",
    "precision": "the method reached the limit of its precision",
}
End = Literal["met"] | Stop
# Where a hedge is proven to cover its claim, and that in words.
Proven = Literal["scenarios", "support", "sampled", "average"]
PROOFS: dict[Proven, str] = {
    "scenarios": "in each listed scenario",
    "support": "at every price in the support",
    "sampled": "only at the prices that were sampled",
    "average": "on average under each admitted measure",
}
_ATOMS_SHOWN = 6
# Each end is the upper bound of this multiple of the claim.
FACTORS: dict[Side, float] = {"lower": -1.0, "upper": 1.0}


@dataclass(frozen=True)
class Cost:
    """The work behind a result. Bounds found in one call share their passes and seconds.

    A method with more to report returns a subclass.

    Attributes:
        passes: Times that the payoffs were read from end to end, to the nearest whole. Making the
            market is one more, which no result counts.
        iterations: Pivots of a simplex method, or steps or rounds of a game.
        seconds: Wall-clock time on this computer.
        queries: Scenario reads for the quantum game, linear solves for the quantum simplex, and
            uses of the block-encoding for least squares. It is 0 for a classical method, for which
            the commands show scenario reads.
        fallback: The solver that took over because the chosen one stalled, if any.
        level: How a quantum method was simulated; ``None`` for a classical one.
        counting: Whether ``queries`` were counted as spent, or estimated from a formula.
        simulator_passes: Those of ``passes`` that stand in for a quantum computer.
        check_passes: Those that only check the quotes, or prove and describe the answer. The
            default method's last pass is also its proof, and is not among them.
    """

    passes: int = 0
    iterations: int = 0
    seconds: float = 0.0
    queries: int = 0
    fallback: str | None = None
    level: Simulated | None = None
    counting: Literal["counted", "estimated"] = "counted"
    simulator_passes: int = field(default=0, kw_only=True)
    check_passes: int = field(default=0, kw_only=True)

    @property
    def algorithm_passes(self) -> int:
        """The rest of ``passes``, those that the method itself needs, on any computer."""
        return self.passes - self.simulator_passes - self.check_passes


@dataclass(frozen=True, eq=False)
class Bound(Displayed):
    """One end of a claim's interval of arbitrage-free prices, with its proof.

    Attributes:
        side: ``"lower"`` or ``"upper"``.
        price: The bound: what the hedge costs for the upper side, or can be sold for; a
            `DensityBand` adds a charge. It is infinite when no portfolio hedges the claim.
        bracket: ``(low, high)``, proven to hold the true bound.
        hedge: Units of each asset. It pays at least the claim in every scenario for the upper
            side, and at most the claim for the lower; under a restriction, it does so on average
            under each admitted measure. ``None`` when there is no hedge.
        measure: A `Measure` that reprices the quotes and values the claim at the bracket's inner
            end. ``None`` when the run stopped before one was found.
        status: ``"optimal"``; ``"limit"`` when the run stopped short; ``"unbounded"`` when the
            bound is infinite.
        cost: The work done, as a `Cost`.
        names: The assets' names, in the order of ``hedge``.
        refined_market: An option chain adds scenarios for the claim. This is then the market that
            ``measure.indices`` refers to; otherwise it is ``None``.
        warnings: What the price owes to sampling, to the file or to rounding, and why it is
            infinite.
        sources: For a game, where the low and the high end of ``bracket`` came from.
        stopped: The limit that was met: ``"time"``, ``"steps"`` or ``"precision"``; else ``None``.
        proof: Where the hedge is proven to cover the claim: in the listed ``"scenarios"``; at every
            price in the ``"support"``; only where the claim was ``"sampled"``; or, under a
            restriction, on ``"average"``.
        rounding_cost: With ``lot=``, how much worse ``price`` is than the bound in any amounts,
            which is the other end of ``bracket``. ``None`` without, or if time ran out before that.
    """

    side: Side
    price: float
    bracket: tuple[float, float]
    hedge: Floats | None = field(repr=False)
    measure: Measure | None = field(repr=False)
    status: Status
    cost: Cost = field(repr=False)
    names: tuple[str, ...] = field(default=(), repr=False)
    refined_market: Any = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()
    sources: tuple[str, str] | None = field(default=None, repr=False)
    stopped: Stop | None = field(default=None, repr=False)
    proof: Proven = field(default="scenarios", repr=False)
    rounding_cost: float | None = field(default=None, repr=False, kw_only=True)
    _pays: Callable[..., Floats] | None = field(default=None, repr=False)
    _prices: PriceList | None = field(default=None, repr=False)

    def trades(self) -> Any:
        """The orders that lock in the bound, as a pandas DataFrame with a row for each position.

        The upper bound buys its hedge and the lower sells it, so ``cash`` adds up to minus the
        upper bound, or to the lower. The columns are:

        - ``type`` and ``strike``: a call, put, cash, stock, forward or asset. With several
          underlyings there is also ``underlying``.
        - ``side`` and ``units``: buy or sell, and how many.
        - ``quoted``: the bid or ask as it was given.
        - ``price``: that after the fee, any allowance for early exercise, and any repair.
        - ``cash``: what the trade brings in today.
        - ``note``: says so if ``price`` was repaired, and so is not on offer.

        Raises:
            ValueError: There is no hedge.

        Example:
            >>> import qmart
            >>> market = qmart.read_chain("examples/chain.csv").market("2027-03-19")
            >>> trades = qmart.price_bound(market, "200 * max(S - 102.5, 0)").trades()
            >>> trades[["side", "units", "price"]].round(6)
                     side  units  price
            asset
            call 100  buy  100.0   4.99
            call 105  buy  100.0   2.69
        """
        self._require_hedge()
        return trades_frame(legs_of(self))

    def _require_hedge(self) -> Floats:
        if self.hedge is None:
            raise ValueError(f"the {self.side} bound has no hedge: its status is {self.status!r}")
        return self.hedge

    def payoff(self, **prices: ArrayLike) -> Floats:
        """What the hedge pays at these final prices, given with a keyword for each underlying.

        Raises:
            ValueError: There is no hedge, the keywords are not the underlyings, or the market is
                not one of options, and so knows its payoffs only in its scenarios.

        Example:
            >>> import qmart
            >>> market = qmart.read_chain("examples/chain.csv").market("2027-03-19")
            >>> qmart.price_bound(market, "max(S - 102.5, 0)").payoff(S=[90, 102.5, 1e6])
            array([0.000000e+00, 1.250000e+00, 9.998975e+05])
        """
        hedge = self._require_hedge()
        if self._pays is None:
            raise ValueError(
                "only a market of options knows its payoffs at any price; in this one's scenarios "
                "the hedge pays bound.hedge @ market.payoffs"
            )
        return self._pays(hedge, prices)

    def _listing(self) -> Listing:
        if self.hedge is None:
            return Listing(("asset", "units"), [])
        return _by_asset(self.names, units=self.hedge)

    def _report(self) -> Report:
        hedge = [] if self.hedge is None else [_held(self.names, units=self.hedge)]
        return [
            f"{self.side.capitalize()} bound {number(self.price)}",
            *self._notes(),
            *hedge,
            *self._proven(),
            *heaviest_points(self),
        ]

    def _proven(self) -> list[str]:
        is_plain = self.hedge is None or self.proof == "scenarios"
        return [] if is_plain else [f"A hedge covers the claim {PROOFS[self.proof]}."]

    def _notes(self) -> list[str]:
        notes = [f"Warning: {warning}" for warning in self.warnings]
        if self.status == "unbounded":
            return [f"No portfolio hedges the claim on the {self.side} side.", *notes]
        notes += [f"The {self.side} hedge trades {x.asset} at a {x.note}." for x in _noted(self)]
        if self.rounding_cost is not None and self.hedge is not None:
            return [in_lots(self), *notes]
        if self.stopped or is_worth_showing(self.bracket):
            cause = f"The run stopped early: {STOPS[self.stopped]}. " if self.stopped else ""
            ends = ", from {} to {}".format(*self.sources) if self.sources else ""
            where = f"The true {self.side} bound is in {interval(*self.bracket)}{ends}."
            return [cause + where, *notes]
        return notes


@dataclass(frozen=True, eq=False)
class Bounds(Displayed):
    """Both ends of the interval. Unpacks as ``lower, upper``.

    Attributes:
        lower: The `Bound` from the dearest sub-hedge.
        upper: The `Bound` from the cheapest super-hedge.
    """

    lower: Bound
    upper: Bound

    def __iter__(self) -> Iterator[Bound]:
        return iter((self.lower, self.upper))

    def _listing(self) -> Listing:
        return Listing(
            ("side", "price", "bracket_low", "bracket_high", "status", "warnings"),
            [(b.side, b.price, *b.bracket, b.status, "; ".join(b.warnings)) for b in self],
        )

    def _report(self) -> Report:
        title = f"Arbitrage-free prices {interval(self.lower.price, self.upper.price)}"
        hedges = {f"{b.side} hedge": b.hedge for b in self if b.hedge is not None}
        held = [_held(self.upper.names, **hedges)] if hedges else []
        proven = dict.fromkeys(self.lower._proven() + self.upper._proven())
        return [
            title,
            *notes_on(self),
            *held,
            *proven,
            *heaviest_points(self.lower),
            *heaviest_points(self.upper),
        ]


@dataclass(frozen=True, eq=False)
class Arbitrage(Displayed):
    """A trade at the quotes that never loses.

    Attributes:
        kind: ``"strong"`` pays today. ``"weak"`` is free today and pays in some scenario.
        buy: Units of each asset to buy at its ask.
        sell: Units of each asset to sell at its bid. An asset is on both sides only when its bid
            is above its ask.
        profit: Cash received today.
        names: The assets' names.
        assumes: If it would lose outside the market's support, the limit that it rests on, such as
            ``"S >= 0"``.
        capped: Whether the quotes' sizes limit the profit. This trade then makes the most that any
            can. Otherwise any multiple of a strong one can be traded.
    """

    kind: Literal["strong", "weak"]
    buy: Floats = field(repr=False)
    sell: Floats = field(repr=False)
    profit: float
    names: tuple[str, ...] = field(default=(), repr=False)
    assumes: str | None = field(default=None, repr=False)
    capped: bool = field(default=False, repr=False)
    _prices: PriceList | None = field(default=None, repr=False)

    @property
    def portfolio(self) -> Floats:
        """Net units of each asset; its payoff is nowhere negative."""
        return self.buy - self.sell

    def trades(self) -> Any:
        """Its orders, as for `Bound.trades`."""
        return trades_frame(legs_of(self))

    def _listing(self) -> Listing:
        return _by_asset(self.names, buy=self.buy, sell=self.sell)

    def _report(self) -> Report:
        gain = f"pays {number(self.profit)} today" if self.kind == "strong" else "is free, may gain"
        gain += cap(self)
        title = f"{self.kind.capitalize()} arbitrage: it {gain} and never loses{proviso(self)}"
        return [title, _held(self.names, buy=self.buy, sell=self.sell)]


@dataclass(frozen=True)
class QuoteChange:
    """One quote that `repair` moved, a bid down or an ask up, or dropped.

    Attributes:
        asset: The asset's row.
        name: Its name.
        side: ``"bid"`` or ``"ask"``.
        old: The quote as it was given.
        new: The quote in the repaired market, which is infinite if it was dropped.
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
        fate = "dropped" if math.isinf(self.new) else f"-> {self.new:.9g}"
        return f"{self.name}: {self.side} {self.old:.9g} {fate}"


@dataclass(frozen=True)
class Progress:
    """What a ``progress=`` callback is told while a bound is being found.

    Attributes:
        side: Which bound.
        bracket: ``(low, high)`` so far. Under a restriction it is proven only in the last report.
        iterations: Those spent so far.
        seconds: Since the call began.
    """

    side: Side
    bracket: tuple[float, float]
    iterations: int
    seconds: float

    @property
    def topic(self) -> str:
        return self.side

    def line(self) -> str:
        low, high = self.bracket
        gap = 0.0 if low == high else high - low
        return (
            f"{self.side} bound in [{low:.8g}, {high:.8g}]  gap {gap:.3g}  "
            f"{self.iterations:,} iterations  {self.seconds:.1f} s"
        )


def legs_of(result: Bound | Arbitrage) -> list[Leg]:
    """An arbitrage; a super-hedge at what it costs; or a sub-hedge at what it can be sold for."""
    assert result._prices is not None
    if isinstance(result, Arbitrage):
        return result._prices.legs(-result.sell, result.buy)
    if result.hedge is None:
        return []
    short, long = np.minimum(result.hedge, 0), np.maximum(result.hedge, 0)
    return result._prices.legs(*((short, long) if result.side == "upper" else (long, short)))


def notes_on(bounds: Bounds) -> list[str]:
    """What to know of either end, in sentences."""
    return list(dict.fromkeys(bounds.lower._notes() + bounds.upper._notes()))


def _noted(bound: Bound) -> list[Leg]:
    """The trades that need a word of caution."""
    if bound._prices is None or np.array_equal(bound._prices.prices, bound._prices.firm):
        return []
    return [leg for leg in worth_showing(legs_of(bound)) if leg.note]


def in_lots(bound: Bound) -> str:
    """A sentence on what rounding its hedge has cost."""
    assert bound.rounding_cost is not None
    inner = bound.bracket[bound.side == "lower"]
    more = " A longer time_limit (--time-limit) may find a better hedge." * bool(bound.stopped)
    return (
        f"Whole lots cost {number(bound.rounding_cost, 6)}: in any amounts the {bound.side} bound "
        f"is {number(inner)}.{more}"
    )


def cap(trade: Arbitrage) -> str:
    """What follows its profit in a sentence."""
    return ", the most that the sizes allow," * trade.capped


def paid_at_points(bound: Bound) -> Floats | None:
    """What the hedge pays at the measure's points, on a market of options."""
    if bound.measure is None or bound.hedge is None or bound._pays is None:
        return None
    return bound.payoff(**bound.measure.points)


def heaviest_points(bound: Bound) -> tuple[str, Listing] | tuple[()]:
    """A title and a table of those that have most weight, if there are any."""
    if (paid := paid_at_points(bound)) is None or bound.measure is None or not len(paid):
        return ()
    points, weights, count = bound.measure.points, bound.measure.weights, len(paid)
    shown = np.sort(np.argsort(-weights, kind="stable")[:_ATOMS_SHOWN])
    rows = np.column_stack([*points.values(), weights, paid])[shown].tolist()
    part = f", of which these {len(shown)} have most" * (count > len(shown))
    title = f"The {bound.side} measure has weight at {count:,} point{'s' * (count != 1)}{part}"
    return title, Listing((*points, "weight", "hedge pays"), rows)


def proviso(trade: Arbitrage) -> str:
    """The end of a sentence that says that it never loses."""
    if trade.assumes is None:
        return ""
    advice = "; if a price can be negative, give bottom=-inf (--bottom=-inf)"
    return f", assuming {trade.assumes}" + advice * (">= 0 " in f"{trade.assumes} ")


def is_worth_showing(bracket: tuple[float, float]) -> bool:
    """Whether a bracket says more than its price."""
    return not math.isclose(*bracket, rel_tol=HIDDEN_BRACKET, abs_tol=HIDDEN_BRACKET)


def _by_asset(names: tuple[str, ...], **units: Floats) -> Listing:
    rows = (np.column_stack(list(units.values())) + 0.0).tolist()
    named = names or [f"asset {i}" for i in range(len(rows))]
    return Listing(("asset", *units), [(name, *row) for name, row in zip(named, rows, strict=True)])


def _held(names: tuple[str, ...], **units: Floats) -> Listing | str:
    """The assets in which there is a position."""
    sizes = np.abs(list(units.values()))
    held = sizes > np.array([[dust_beside(row.max())] for row in sizes])
    cleared = {key: row * kept for (key, row), kept in zip(units.items(), held, strict=True)}
    columns, rows = _by_asset(names, **cleared)
    rows = [rows[i] for i in np.flatnonzero(held.any(axis=0)).tolist()]
    return Listing(columns, rows) if rows else "No trade is needed."


def interval(low: float, high: float) -> str:
    return f"[{number(low)}, {number(high)}]"
