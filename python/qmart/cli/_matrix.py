"""A file that holds a payoff matrix: its options, its description, and ``qmart check`` on it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import typer

from qmart.cli._arguments import flags_used, option_group
from qmart.cli._board import ANY_SCENARIO, Board
from qmart.cli._inputs import Inputs, _parsed, show_repairs
from qmart.cli._json import arbitrage_json, print_json
from qmart.cli._reading import Reading
from qmart.cli._status import ExitStatus
from qmart.cli._trades import show_arbitrage
from qmart.io.matrices._matrix import is_matrix_file, read_market
from qmart.pricing._bounds import find_arbitrage

_SHARED_FLAGS = (
    "--sheet",
    "--encoding",
    "--decimal",
    "--repair",
    "--repair-how",
    "--fee",
    "--size",
)


@dataclass(frozen=True)
class MatrixOptions:
    """Each field is an option of the command line."""

    matrix: Annotated[
        bool, typer.Option("--matrix", help="FILE is a payoff matrix, if it does not show that.")
    ] = False
    prices: Annotated[
        str | None,
        typer.Option(metavar="X[:Y],...", help="For a matrix: each asset's price, or BID:ASK."),
    ] = None
    names: Annotated[
        str | None, typer.Option(metavar="NAME,...", help="For a matrix: the assets' names.")
    ] = None
    quotes: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="For a matrix: a table of asset and price, or bid, ask."),
    ] = None

    def board(
        self, file: str, expiry: str | None, root: str | None, inputs: Inputs, reading: Reading
    ) -> Board | None:
        """The matrix in the file, or ``None`` if that is an option chain."""
        shows = reading.columns is None and is_matrix_file(file, reading.encoding, reading.sheet)
        if not (flags_used(self) or shows):
            return None
        chosen = [flag for flag, value in (("--expiry", expiry), ("--root", root)) if value]
        for flag in (*chosen, *flags_used(inputs), *flags_used(reading)):
            if flag not in _SHARED_FLAGS:
                raise ValueError(f"{flag} is for an option chain, but {file} is a payoff matrix")
        bid, ask = self._bid_and_ask()
        market = read_market(
            file,
            quotes=self.quotes,
            sheet=reading.sheet,
            encoding=reading.encoding,
            decimal=reading.decimal,
            bid=bid,
            ask=ask,
            names=None if self.names is None else [x.strip() for x in self.names.split(",")],
            **inputs.numbers,
        )
        market = inputs.repaired(market)
        assets, scenarios = market.shape
        return Board(
            market,
            file,
            {"file": file, "matrix": {"assets": market.names, "scenarios": scenarios}},
            (("Market", f"{assets:,} assets in the {scenarios:,} scenarios of {file}"),),
            ANY_SCENARIO,
            market.notes,
            market.repairs,
        )

    def _bid_and_ask(self) -> tuple[list[float] | None, list[float] | None]:
        if self.prices is None:
            return None, None
        quotes = [np.ravel(_parsed("prices", each) or 0.0) for each in self.prices.split(",")]
        return [ends[0] for ends in quotes], [ends[-1] for ends in quotes]


with_matrix = option_group("matrix_options", MatrixOptions)


def check_matrix(board: Board, inputs: Inputs, as_json: bool) -> ExitStatus:
    """``qmart check``, on the quotes as they were given."""
    trade = find_arbitrage(board.market)
    strong = trade is not None and trade.kind == "strong"
    repairs = inputs.repaired(board.market).repairs if strong else ()
    if as_json:
        found = None if trade is None else arbitrage_json(trade)
        fields = replace(board, repairs=repairs).json
        print_json("check", fields | {"warnings": board.warnings, "arbitrage": found})
    else:
        terminal = board.heading()
        if trade is not None:
            show_arbitrage(terminal, board.name, board.scope, trade)
        if repairs:
            show_repairs(terminal, repairs)
        terminal.line()
        verdict = "no arbitrage" if trade is None else f"a {trade.kind} arbitrage"
        terminal.line(f"Checked {board.market.shape[0]:,} assets: {verdict}.", "bold")
    return ExitStatus.ARBITRAGE if strong and not inputs.how else ExitStatus.DONE
