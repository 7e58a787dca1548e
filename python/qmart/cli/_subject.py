"""The market and claim of a command that takes a chain, a payoff matrix or a model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any, Literal

import typer

from qmart.cli._arguments import Expiry, Root, Seed, Threads, flags_used, option_group
from qmart.cli._board import ANY_SCENARIO, Board
from qmart.cli._chain import chain_board
from qmart.cli._inputs import Inputs
from qmart.cli._json import Json, print_json
from qmart.cli._matrix import MatrixOptions
from qmart.cli._reading import Reading
from qmart.cli._status import ExitStatus
from qmart.core._errors import ArbitrageError
from qmart.core._results import Side
from qmart.core._settings import Settings
from qmart.market._market import Market
from qmart.models import basket, black_scholes

_SCENARIOS = 4096
_STOCKS, _STRIKES = 8, 3

ModelName = Literal["call", "basket"]
Payoff = Annotated[
    str | None,
    typer.Option(
        "--payoff", metavar="EXPR", help="What the claim pays. A model has its call by default."
    ),
]
Stocks = Annotated[int | None, typer.Option(help=f"The basket's stocks; by default {_STOCKS}.")]
Strikes = Annotated[
    int | None, typer.Option(help=f"The basket's calls on each stock; by default {_STRIKES}.")
]


@dataclass(frozen=True)
class Aim:
    """Which bound to find, and how. Each field is an option of the command line."""

    side: Annotated[Side, typer.Option(help="The bound to find.")] = "upper"
    rtol: Annotated[float, typer.Option(help="Relative accuracy of the bound.")] = 0.01
    seed: Seed = None
    threads: Threads = None

    def settings(self, time_limit: float) -> Settings:
        return Settings.checked(self.rtol, None, self.seed, self.threads, time_limit)


@dataclass(frozen=True)
class Subject:
    """A market, and a claim on it."""

    board: Board
    payoff: str

    @property
    def json(self) -> Json:
        return {"file": None, "chain": None, "model": None, "payoff": self.payoff} | self.board.json

    def report(
        self, command: str, find: Callable[[], Any], show: Callable[..., None], as_json: bool
    ) -> ExitStatus:
        """Print the dataclass that ``find`` returns, or the arbitrage that it raises."""
        try:
            found = find()
        except ArbitrageError as error:
            return self.board.refuse(command, self.payoff, error, self.json if as_json else None)
        if as_json:
            print_json(command, self.json | asdict(found) | {"arbitrage": None})
        else:
            show(self.board.heading(self.payoff), found)
        return ExitStatus.DONE


@dataclass(frozen=True)
class Source:
    """Where a subject comes from. Each field is an argument of the command line."""

    file: Annotated[
        str | None,
        typer.Argument(
            metavar="[FILE]", help="An option chain or a payoff matrix. Or give --model."
        ),
    ] = None
    payoff: Payoff = None
    expiry: Expiry = None
    root: Root = None
    model: Annotated[ModelName | None, typer.Option(help="Use a built-in market.")] = None
    scenarios: Annotated[
        int | None,
        typer.Option(metavar="K", help=f"The model's scenarios; by default {_SCENARIOS}."),
    ] = None
    stocks: Stocks = None
    strikes: Strikes = None

    def subject(self, reading: Reading, matrix: MatrixOptions) -> Subject:
        """The one that the arguments name. An argument that would be ignored is refused."""
        if self.model != "basket":
            _refuse("needs --model basket", stocks=self.stocks, strikes=self.strikes)
        if self.file is not None and self.model is None:
            _refuse("needs --model; a chain's scenarios are its strikes", scenarios=self.scenarios)
            given = self.file, self.expiry, self.root, Inputs(), reading
            if board := matrix.board(*given):
                if self.payoff is None:
                    raise ValueError(
                        "a payoff matrix needs --payoff, in terms of its assets' names"
                    )
                return Subject(replace(board, market=board.market.load()), self.payoff)
            if self.payoff is None:
                raise ValueError('a chain needs --payoff, such as --payoff "max(S - 100, 0)"')
            return Subject(chain_board(*given), self.payoff)
        if self.model is None or self.file is not None:
            raise ValueError("give either a chain FILE or --model, but not both")

        _refuse("needs a chain FILE", expiry=self.expiry, root=self.root)
        for flag in flags_used(reading):
            raise ValueError(f"{flag} needs a chain FILE")
        for flag in flags_used(matrix):
            raise ValueError(f"{flag} needs a FILE with a payoff matrix")
        market, call = self._model()
        name = f"the {self.model} model"
        board = Board(market, name, {"model": self.model}, (("Market", name),), ANY_SCENARIO)
        return Subject(board, call if self.payoff is None else self.payoff)

    def _model(self) -> tuple[Market, str]:
        scenarios = _SCENARIOS if self.scenarios is None else self.scenarios
        if self.model == "call":
            return black_scholes(scenarios=scenarios), "max(S - 10, 0)"
        stocks = _STOCKS if self.stocks is None else self.stocks
        market = basket(stocks, _STRIKES if self.strikes is None else self.strikes, scenarios)
        mean = "S1" if stocks == 1 else f"mean({', '.join(market.underlyings)})"
        return market, f"max({mean} - 100, 0)"


with_source, with_aim = option_group("source", Source), option_group("aim", Aim)


def _refuse(why: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"--{name} {why}")
