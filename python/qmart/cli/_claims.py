"""What ``qmart price`` is asked to price: one claim, or a book of them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import typer

from qmart.cli._arguments import flags_used, option_group
from qmart.cli._board import Board
from qmart.cli._json import Json
from qmart.expression._expression import parse
from qmart.io.books._book import Book, Terms, read_book_with_terms
from qmart.market._book import net

NET = "(net)"


def _for_the_book(flag: str, metavar: str) -> Any:
    return typer.Option(metavar=metavar, help=f"As {flag}, for the book.")


@dataclass(frozen=True)
class ClaimOptions:
    """Each field is an option of the command line."""

    payoff: Annotated[
        list[str] | None,
        typer.Option(
            metavar="EXPR",
            help='What the claim pays, in terms of the final price S: "max(S - 100, 0)". '
            "With several chains or a matrix, use their names. May be repeated, and named: "
            '"floor: max(90 - S, 0)".',
        ),
    ] = None
    book: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A table of claims, with name, payoff and quantity."),
    ] = None
    book_decimal: Annotated[str | None, _for_the_book("--decimal", "point|comma")] = None
    book_encoding: Annotated[str | None, _for_the_book("--encoding", "NAME")] = None
    book_sheet: Annotated[str | None, _for_the_book("--sheet", "NAME")] = None

    def order(self) -> Order:
        """The book's claims, and then each ``--payoff``, which is ``EXPR`` or ``NAME: EXPR``."""
        if not self.payoff and self.book is None:
            raise ValueError("Missing option '--payoff' or '--book': give a claim, or a book")
        (named, quantities), terms = self._read()
        for text in self.payoff or ():
            name, colon, payoff = map(str.strip, text.rpartition(":"))
            if colon and not name:
                raise ValueError(f"--payoff {text!r} has no name before its colon")
            name, payoff = (name, payoff) if colon else (text, text)
            if name in named:
                raise ValueError(f"the name {name!r} is given to two claims")
            named[name], quantities[name] = payoff, 1.0
        if NET in named:
            raise ValueError(f"the name {NET!r} is kept for the whole book; choose another")
        return Order(named, quantities, self.book is not None or len(named) > 1, terms)

    def _read(self) -> tuple[Book, Terms]:
        if self.book is None:
            for flag in set(flags_used(self)) - {"--payoff"}:
                raise ValueError(f"{flag} needs --book")
            return Book({}, {}), Terms(None, None)
        try:
            return read_book_with_terms(
                self.book,
                sheet=self.book_sheet,
                encoding=self.book_encoding,
                decimal=self.book_decimal,
            )
        except ValueError as error:  # its advice names the flags that are for the quotes
            advised = re.sub(r"--(decimal|encoding|sheet)\b", r"--book-\1", str(error))
            raise ValueError(advised) from None


with_claims = option_group("claims", ClaimOptions)


@dataclass(frozen=True)
class Order:
    """Payoffs and their quantities, by name.

    Attributes:
        is_book: Whether each is to be shown, and then their net. If not, there is one.
        terms: What the book's file says that they are written on.
    """

    payoffs: dict[str, str]
    quantities: dict[str, float]
    is_book: bool
    terms: Terms

    @cached_property
    def claim(self) -> Any:
        """The one claim, or the net."""
        return net(self.payoffs, self.quantities) if self.is_book else parse(self._first[1])

    @property
    def _first(self) -> tuple[str, str]:
        return next(iter(self.payoffs.items()))

    @property
    def title(self) -> str:
        """What to call the claim."""
        (name, payoff), count = self._first, len(self.payoffs)
        if self.is_book:
            return f"the net of a book of {count:,} claim{'s' * (count > 1)}"
        return name if name == payoff else f"{name}: {payoff}"

    @property
    def json(self) -> Json:
        """The keys that say what was asked, and those that only a book's answer fills in."""
        name, payoff = (None, None) if self.is_book else self._first
        return {
            "payoff": payoff,
            "name": None if name == payoff else name,
            "claims": None,
            "sum": None,
        }

    def doubts(self, board: Board) -> tuple[str, ...]:
        """Refuse a book of another expiry. Another underlying may be the same by another name."""
        (expiry, underlying), series = self.terms, board.series
        for each in series:
            if expiry and each.expiry and each.expiry != expiry:
                raise ValueError(
                    f"the book expires on {expiry}, but the quotes of {each} do not; choose its "
                    "own with --expiry"
                )
        roots = [each.root.upper() for each in series if each.root]
        if not (underlying and roots) or any(root.startswith(underlying.upper()) for root in roots):
            return ()
        return (f"the book is on {underlying}, but the quotes are on {' and '.join(roots)}",)
