"""One option's quote, as the stages of the reader pass it on."""

from __future__ import annotations

from datetime import date, time
from typing import NamedTuple

DAYS_A_YEAR = 365


class Tenor(NamedTuple):
    """An expiry that the file gives as a length of time, in ``"days"`` or ``"years"``."""

    amount: float
    unit: str

    @property
    def years(self) -> float:
        return self.amount / DAYS_A_YEAR if self.unit == "days" else self.amount

    def __str__(self) -> str:
        return f"{self.amount:.15g} {self.unit}"


Term = date | Tenor | None


class Quote(NamedTuple):
    """A side is ``None`` where its cell is empty.

    Attributes:
        variant: Headings with this row's cells, such as its contract size. Quotes that differ in
            one never share a market.
        exercise: ``"american"`` or ``"european"`` if the file says so; else ``"us"`` if the
            symbol is that of a contract listed in the United States.
    """

    line: int
    term: Term
    root: str | None
    variant: tuple[tuple[str, str], ...]
    is_call: bool
    strike: float
    bid: float | None
    ask: float | None
    exercise: str | None
    time: time | None
