"""The options that add to a chain's quotes or mend them, and the lines that report on those."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Annotated, Any, TypeVar

import typer

from qmart.base._display import number
from qmart.base._parameters import one_of
from qmart.cli._arguments import flag_of, option_group
from qmart.cli._json import Json
from qmart.cli._terminal import Terminal
from qmart.core._errors import ArbitrageError, SolverError
from qmart.core._results import QuoteChange
from qmart.io import Series
from qmart.io.chains._chain import INPUTS
from qmart.market._market import Market
from qmart.market._repair import REPAIRS, repair
from qmart.market.options._carry import ImpliedCarry
from qmart.market.options._implied import implied_carry
from qmart.market.options._market import OptionMarket

_PLAIN = ("years", "exercise")
_NUMBERS = tuple(name for name in INPUTS if name not in _PLAIN)
_RANGES = ("spot", "forward", "rate", "dividend", "dividend_yield", "prices")
_Market = TypeVar("_Market", bound=Market)


def _range(meaning: str) -> Any:
    return typer.Option(metavar="X[:Y]", help=meaning)


@dataclass(frozen=True)
class Inputs:
    """Each field is an option of the command line. All but the last two are `Series.market`'s."""

    spot: Annotated[
        str | None, _range("The underlying's price, or BID:ASK. Needs a dividend option.")
    ] = None
    forward: Annotated[str | None, _range("The forward price for the expiry, or BID:ASK.")] = None
    rate: Annotated[
        str | None, _range("The continuously compounded rate, as 0.05 or 5%, or LOW:HIGH.")
    ] = None
    dividend: Annotated[
        str | None, _range("The value today of a share's dividends until expiry; may be 0.")
    ] = None
    dividend_yield: Annotated[str | None, _range("Or their continuous yield.")] = None
    years: Annotated[
        float | None,
        typer.Option(metavar="T", help="The time to expiry; by default the file's days / 365."),
    ] = None
    top: Annotated[
        str | None,
        typer.Option(metavar="S", help="The highest final price; by default there is none."),
    ] = None
    bottom: Annotated[
        str | None,
        typer.Option(
            metavar="S", help="The lowest, or -inf; by default 0 unless a strike is lower."
        ),
    ] = None
    exercise: Annotated[
        str | None,
        typer.Option(metavar="STYLE", help="european, or american with --rate and the dividends."),
    ] = None
    fee: Annotated[
        str | None,
        typer.Option(
            metavar="CASH", help="The cost of trading a unit of an option, or of a matrix's asset."
        ),
    ] = None
    size: Annotated[
        str | None,
        typer.Option(
            metavar="UNITS|quoted", help="The most that trades at each quote, or the file's sizes."
        ),
    ] = None
    multiplier: Annotated[
        str | None, typer.Option(metavar="UNITS", help="The units in a contract, for quoted sizes.")
    ] = None
    max_age: Annotated[
        str | None, typer.Option(metavar="DAYS", help="Drop options whose last trade is older.")
    ] = None
    min_volume: Annotated[
        str | None, typer.Option(metavar="N", help="Drop options with a lower volume.")
    ] = None
    min_open_interest: Annotated[
        str | None, typer.Option(metavar="N", help="Drop options with a lower open interest.")
    ] = None
    repair: Annotated[
        bool,
        typer.Option(
            "--repair",
            help="Widen quotes as little as removes any strong arbitrage. The file is not changed.",
        ),
    ] = False
    repair_how: Annotated[
        str | None,
        typer.Option(
            metavar="HOW",
            help="Repair in this way: widen; spread, to move wide quotes first; or drop.",
        ),
    ] = None

    @property
    def how(self) -> str | None:
        """The way to repair, if that was asked for."""
        if self.repair_how is not None:
            one_of(self.repair_how, "--repair-how", REPAIRS, str)
        return self.repair_how or ("widen" if self.repair else None)

    def repaired(self, market: _Market) -> _Market:
        """The market, repaired if that was asked for."""
        return repair(market, how=self.how) if self.how else market

    def quoted(self, series: Series) -> OptionMarket:
        """The series' market with these inputs, before any repair."""
        return series.market(**self.numbers, **self.plain)

    @property
    def numbers(self) -> dict[str, Any]:
        """Those given that are a number or a range, for one underlying."""
        given = {name: _parsed(name, getattr(self, name)) for name in _NUMBERS}
        return {name: value for name, value in given.items() if value is not None}

    @property
    def plain(self) -> dict[str, Any]:
        """Those given that are the same for every underlying."""
        given = {name: getattr(self, name) for name in _PLAIN}
        return {name: value for name, value in given.items() if value is not None}

    def market(self, series: Series) -> OptionMarket:
        """The market to price on."""
        return self.repaired(self.quoted(series))


with_inputs = option_group("inputs", Inputs)


def implied_by_options(market: OptionMarket) -> ImpliedCarry | None:
    """What the options imply by themselves; ``None`` if that could not be proven."""
    try:
        return implied_carry(market.options_alone())
    except (ArbitrageError, SolverError):
        return None


def support_text(name: str, support: tuple[float, float]) -> str:
    low, high = support
    if high == math.inf:
        return f"{name} at any price" if low == -math.inf else f"{name} from {number(low)} up"
    start = "" if low == -math.inf else f"from {number(low)}"
    return f"{name} {start or 'up'} to {number(high)}"


def inputs_json(market: OptionMarket | None, implied: ImpliedCarry | None) -> Json:
    return {
        "years": None if market is None else market.years,
        "carry": [] if market is None else [asdict(asset) for asset in market.carry],
        "implied": None if implied is None else asdict(implied),
        "repairs": [] if market is None else [asdict(change) for change in market.repairs],
    }


def show_repairs(terminal: Terminal, changes: tuple[QuoteChange, ...]) -> None:
    total = number(sum(change.size for change in changes), 6)
    count = "1 quote" if len(changes) == 1 else f"{len(changes):,} quotes"
    if any(change.size == math.inf for change in changes):
        terminal.field("Repaired", f"{count} dropped", "yellow")
        rows = ((each.name, each.side, number(each.old)) for each in changes)
        terminal.table({"asset": "left", "quote": "left", "at": "right"}, rows)
        return
    terminal.field("Repaired", f"{count} widened, by {total} in all", "yellow")
    terminal.table(
        {"asset": "left", "quote": "left", "from": "right", "to": "right", "by": "right"},
        (
            (each.name, each.side, number(each.old), number(each.new), number(each.size, 6))
            for each in changes
        ),
    )


def _parsed(name: str, text: str | None) -> Any:
    if text is None or (name, text) == ("size", "quoted"):
        return text
    is_rate = name in ("rate", "dividend_yield")
    try:
        ends = [
            float(end[:-1]) / 100 if is_rate and end.endswith("%") else float(end)
            for end in map(str.strip, text.split(":", name in _RANGES))
        ]
    except ValueError:
        raise ValueError(
            f"{flag_of(name)} is {text!r}; give a number"
            + ", or two as LOW:HIGH" * (name in _RANGES)
            + ", or quoted" * (name == "size")
        ) from None
    return ends[0] if len(ends) == 1 else (ends[0], ends[1])
