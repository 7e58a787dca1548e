"""What ``qmart price`` is asked to price: one claim, or a book of them, with the book's report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qmart.base._display import number
from qmart.cli._answer import bounds_json, warnings_of
from qmart.cli._json import Json
from qmart.cli._reading import Reading
from qmart.cli._terminal import Terminal
from qmart.core._lists import BoundsByName
from qmart.core._results import Bounds, interval
from qmart.expression._expression import parse
from qmart.io.books._book import Book, read_book
from qmart.market._book import net

NET = "(net)"


@dataclass(frozen=True)
class Order:
    """Payoffs and their quantities, by name.

    Attributes:
        is_book: Whether each is to be shown, and then their net. If not, there is one.
    """

    payoffs: dict[str, str]
    quantities: dict[str, float]
    is_book: bool

    @classmethod
    def given(cls, payoffs: Sequence[str], file: str | None, reading: Reading) -> Order:
        """From each ``--payoff``, as ``EXPR`` or ``NAME: EXPR``, and any ``--book``."""
        if not payoffs and file is None:
            raise ValueError("Missing option '--payoff' or '--book': give a claim, or a book")
        named, quantities = ({}, {}) if file is None else _read(file, reading)
        for text in payoffs:
            name, colon, payoff = map(str.strip, text.rpartition(":"))
            if colon and not name:
                raise ValueError(f"--payoff {text!r} has no name before its colon")
            name, payoff = (name, payoff) if colon else (text, text)
            if name in named:
                raise ValueError(f"the name {name!r} is given to two claims")
            named[name], quantities[name] = payoff, 1.0
        if NET in named:
            raise ValueError(f"the name {NET!r} is kept for the whole book; choose another")
        return cls(named, quantities, file is not None or len(named) > 1)

    @cached_property
    def claim(self) -> Any:
        """The one claim, or the net."""
        return net(self.payoffs, self.quantities) if self.is_book else parse(self.payoff or "")

    @property
    def payoff(self) -> str | None:
        """The one claim's, as it was given."""
        return None if self.is_book else next(iter(self.payoffs.values()))

    @property
    def title(self) -> str:
        """What to call the claim."""
        (name, payoff), count = next(iter(self.payoffs.items())), len(self.payoffs)
        if self.is_book:
            return f"the net of a book of {count:,} claim{'s' * (count > 1)}"
        return name if name == payoff else f"{name}: {payoff}"

    def json(self, parts: BoundsByName | None) -> Json:
        """The keys that describe it, with the bounds of a book's claims if they have any."""
        name = None if self.is_book else next(iter(self.payoffs))
        asked: Json = {"payoff": self.payoff, "name": None if name == self.payoff else name}
        if not parts:
            return asked | {"claims": None, "sum": None}
        claims = {
            name: {"payoff": self.payoffs[name], "quantity": self.quantities[name]}
            | bounds_json(bounds)
            for name, bounds in parts.items()
        }
        return asked | {"claims": claims, "sum": self._sum(parts)}

    def csv(self, parts: BoundsByName | None, whole: Bounds) -> str:
        """A row for each claim, and one for a book's net."""
        rows = {**parts, NET: whole} if parts else dict.fromkeys(self.payoffs, whole)
        return BoundsByName(rows).to_csv()

    def show(self, terminal: Terminal, parts: BoundsByName) -> None:
        """Each claim's interval, and what they would add up to if each were hedged alone."""
        terminal.line()
        terminal.table(
            {"claim": "left", "quantity": "right", "lower": "right", "upper": "right"},
            (
                (name, number(self.quantities[name], 12), *(number(x.price) for x in bounds))
                for name, bounds in parts.items()
            ),
        )
        for name, bounds in parts.items():
            for warning in warnings_of(bounds):
                if not terminal.has_warned(warning):
                    terminal.warn(f"{name}: {warning}")
        terminal.line()
        terminal.field("Sum", f"{interval(*self._sum(parts))}, with each claim hedged by itself")

    def _sum(self, parts: BoundsByName) -> tuple[float, float]:
        ends = [
            [quantity * bound.price for bound in parts[name]][:: 1 if quantity > 0 else -1]
            for name, quantity in self.quantities.items()
            if quantity
        ]
        return math.fsum(low for low, _ in ends), math.fsum(high for _, high in ends)


def _read(file: str, reading: Reading) -> Book:
    """The flags on how to read are meant for the quotes, unless the book needs them too."""
    try:
        return read_book(file)
    except ValueError:
        return read_book(file, encoding=reading.encoding, decimal=reading.decimal)
