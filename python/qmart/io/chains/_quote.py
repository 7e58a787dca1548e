"""Quotes as columns, which is how the stages of the reader pass them on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats

DAYS_A_YEAR = 365

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Tenor(NamedTuple):
    """An expiry that the file gives as a length of time, in ``"days"`` or ``"years"``."""

    amount: float
    unit: str

    @property
    def years(self) -> float:
        return self.amount / DAYS_A_YEAR if self.unit == "days" else self.amount

    def __str__(self) -> str:
        return f"{self.amount:.15g} {self.unit}"


class Month(NamedTuple):
    """An expiry that the file gives without its day, such as ``2027-03``."""

    amount: str

    @property
    def years(self) -> None:
        return None

    def __str__(self) -> str:
        return self.amount


Term = date | Tenor | Month | None
Variant = tuple[tuple[str, str], ...]


class ContractKey(NamedTuple):
    """What the options of one market have in common.

    Attributes:
        variant: Headings with their cells, such as the contract's size.
    """

    term: Term
    root: str | None
    variant: Variant


@dataclass(frozen=True, eq=False)
class QuoteColumns:
    """One element for each option.

    Attributes:
        line: Its row in the file.
        contract: Its place in the file's list of contracts.
        bid: NaN where the cell is empty, as for ``ask``.
        time: When it was quoted, in seconds from the start of the quotes' day; NaN if unknown.
        left: The days to expiry, where the file states them beside the date; else NaN.
        side: 1 for a row that holds only a bid, -1 for one that holds only an ask, else 0.
        bid_row: Where the file's `Details` have the row of its bid.
        ask_row: The same for its ask, which differs only where each side has its own row.
    """

    line: Integers
    contract: Integers
    is_call: Flags
    strike: Floats
    bid: Floats
    ask: Floats
    time: Floats
    left: Floats
    side: Integers
    bid_row: Integers
    ask_row: Integers

    def __len__(self) -> int:
        return len(self.line)

    def __getitem__(self, which: Flags | Integers) -> QuoteColumns:
        if which.dtype == bool and which.all():
            return self
        return QuoteColumns(*(column[which] for column in vars(self).values()))

    @staticmethod
    def joined(parts: Sequence[QuoteColumns]) -> QuoteColumns:
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return QuoteColumns(*map(np.concatenate, columns))

    def by_contract(self) -> Iterator[QuoteColumns]:
        """The quotes of each contract, in their order here."""
        order = np.argsort(self.contract, kind="stable")
        for part in np.split(order, np.flatnonzero(np.diff(self.contract[order])) + 1):
            yield self[part]

    def differs_from(self, other: QuoteColumns) -> Flags:
        """Where the prices differ. An empty cell is the same as zero."""
        bids = np.fmax(self.bid, 0) != np.fmax(other.bid, 0)
        return np.asarray(bids | (np.fmax(self.ask, 0) != np.fmax(other.ask, 0)))

    def firsts(self) -> Integers:
        """For each quote, the index of the first quote of the same option and side."""
        _, strike = np.unique(self.strike, return_inverse=True)
        option = ((self.contract * len(self) + strike) * 2 + self.is_call) * 3 + self.side
        _, first, same = np.unique(option, return_index=True, return_inverse=True)
        return first[same]
