"""The market and claim of a command that takes a chain, a payoff matrix or a model."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

import typer

from qmart.cli._book import Book
from qmart.cli._inputs import Inputs
from qmart.cli._json import Json, arbitrage_json, print_json, series_json
from qmart.cli._matrix import Matrix
from qmart.cli._reading import Reading
from qmart.cli._status import ExitStatus
from qmart.cli._terminal import Terminal, complain
from qmart.cli._trades import show_arbitrage
from qmart.core._errors import ArbitrageError
from qmart.io import Series
from qmart.market._market import Market
from qmart.market.options._market import OptionMarket
from qmart.models import basket, black_scholes

_SCENARIOS = 4096
_STOCKS, _STRIKES = 8, 3


class ModelName(StrEnum):
    CALL = "call"
    BASKET = "basket"


class SideName(StrEnum):
    LOWER = "lower"
    UPPER = "upper"


OptionalFile = Annotated[
    str | None,
    typer.Argument(metavar="[FILE]", help="An option chain or a payoff matrix. Or give --model."),
]
Payoff = Annotated[
    str | None,
    typer.Option(
        "--payoff", metavar="EXPR", help="What the claim pays. A model has its call by default."
    ),
]
Model = Annotated[ModelName | None, typer.Option("--model", help="Use a built-in market.")]
Scenarios = Annotated[
    int | None, typer.Option(metavar="K", help=f"The model's scenarios; by default {_SCENARIOS}.")
]
Stocks = Annotated[int | None, typer.Option(help=f"The basket's stocks; by default {_STOCKS}.")]
Strikes = Annotated[
    int | None, typer.Option(help=f"The basket's calls on each stock; by default {_STRIKES}.")
]
WhichSide = Annotated[SideName, typer.Option("--side", help="The bound to find.")]
Rtol = Annotated[float, typer.Option("--rtol", help="Relative accuracy of the bound.")]
Seed = Annotated[int | None, typer.Option("--seed", help="Seed for the methods that sample.")]
Threads = Annotated[int | None, typer.Option("--threads", help="The most threads to use.")]


@dataclass(frozen=True)
class Subject:
    """A market, a claim on it, and where they came from."""

    market: Market
    payoff: str
    file: str | None = None
    series: Series | None = None
    model: str | None = None
    book: Book | None = None

    @property
    def json(self) -> Json:
        chain = None
        if self.series is not None and isinstance(self.market, OptionMarket):
            chain = series_json(self.series, self.market)
        fields = {"file": self.file, "chain": chain, "model": self.model, "payoff": self.payoff}
        return fields | (self.book.json if self.book else {})

    def heading(self) -> Terminal:
        if self.book:
            return self.book.heading(self.payoff)
        terminal = Terminal()
        terminal.field("Claim", self.payoff)
        where = f"{self.series} in {self.file}" if self.series else f"the {self.model} model"
        terminal.field("Market", where)
        return terminal

    def report_arbitrage(self, command: str, error: ArbitrageError, as_json: bool) -> ExitStatus:
        """Show the trade, as ``qmart price`` does."""
        if self.book:
            fields = self.json if as_json else None
            return self.book.refuse(command, self.payoff, error.arbitrage, fields)
        if self.series is None or not isinstance(self.market, OptionMarket):
            complain(str(error))
            return ExitStatus.ARBITRAGE
        if as_json:
            trade = arbitrage_json(self.market, error.arbitrage)
            print_json(command, self.json | {"arbitrage": trade})
        else:
            show_arbitrage(self.heading(), self.series, self.market, error.arbitrage)
        complain(
            f"{self.file}: the quotes of {self.series} allow an arbitrage, so no claim has a price"
        )
        return ExitStatus.ARBITRAGE


def choose_subject(
    file: str | None,
    payoff: str | None,
    expiry: str | None,
    root: str | None,
    model: ModelName | None,
    scenarios: int | None,
    stocks: int | None,
    strikes: int | None,
    reading: Reading,
    matrix: Matrix,
) -> Subject:
    """The subject that these arguments name. One that would be ignored is refused."""
    if model is not ModelName.BASKET:
        _refuse("needs --model basket", stocks=stocks, strikes=strikes)
    if file is not None and model is None:
        _refuse("needs --model; a chain's scenarios are its strikes", scenarios=scenarios)
        if book := matrix.book(file, expiry, root, Inputs(), reading):
            if payoff is None:
                raise ValueError("a payoff matrix needs --payoff, in terms of its assets' names")
            return Subject(book.market.load(), payoff, file, book=book)
        if payoff is None:
            raise ValueError('a chain needs --payoff, such as --payoff "max(S - 100, 0)"')
        series = reading.read(file).series(expiry, root)
        return Subject(series.market(), payoff, file, series)
    if model is None or file is not None:
        raise ValueError("give either a chain FILE or --model, but not both")

    _refuse("needs a chain FILE", expiry=expiry, root=root)
    if reading.given:
        raise ValueError(f"{reading.given[0]} needs a chain FILE")
    if matrix.given:
        raise ValueError(f"{matrix.given[0]} needs a FILE with a payoff matrix")
    scenarios = _SCENARIOS if scenarios is None else scenarios
    market: Market
    if model is ModelName.CALL:
        market, call = black_scholes(scenarios=scenarios), "max(S - 10, 0)"
    else:
        stocks = _STOCKS if stocks is None else stocks
        market = basket(stocks, _STRIKES if strikes is None else strikes, scenarios)
        mean = "S1" if stocks == 1 else f"mean({', '.join(market.underlyings)})"
        call = f"max({mean} - 100, 0)"
    return Subject(market, call if payoff is None else payoff, model=model.value)


def _refuse(why: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"--{name} {why}")
