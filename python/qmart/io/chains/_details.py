"""What a file says of its quotes besides their prices, parsed when it is asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats
from qmart.io.chains._counts import count, size
from qmart.io.chains._detail_columns import Block, Column
from qmart.io.chains._header import CHOSEN
from qmart.io.chains._quote import Flags, Integers, QuoteColumns
from qmart.io.tables._numbers import decimal_mark
from qmart.io.tables._rows import Places, RowError, listed, refuse_unsaved, shown


class Part(NamedTuple):
    """Some of the rows asked for, which have a detail in one column, or in none.

    ``at`` is their places among those asked for, and ``rows`` their places in the block.
    """

    block: Block
    column: Column | None
    at: Integers
    rows: Integers

    def cells(self) -> list[str]:
        assert self.column is not None
        return list(map(self.column.cells.__getitem__, self.rows.tolist()))

    def parsed(self, parse: Callable[[str], object]) -> Floats:
        """The value of each cell. Texts repeat, so each is parsed once."""
        assert self.column is not None
        cells, values = self.cells(), {}
        for text in dict.fromkeys(cells):
            try:
                values[text] = parse(text)
            except ValueError as error:
                line = int(self.block.lines[self.rows[cells.index(text)]])
                refuse_unsaved([text], [line])
                raise RowError(line, f"in {self.column.name}, {error}") from None
        return np.array(list(map(values.__getitem__, cells)), float)


class Details:
    """The details of one file. ``mark`` is its decimal mark, if its prices show one."""

    def __init__(self, source: str, places: Places, blocks: list[Block], mark: str | None) -> None:
        self.source, self._places, self._blocks, self._mark = source, places, blocks, mark
        self._starts = np.array([block.start for block in blocks])
        self._columns: dict[tuple[int, str, bool], Column | None] = {}

    @contextmanager
    def naming(self) -> Iterator[None]:
        """Puts the file's name and the row's before the cause of an error in a row."""
        try:
            yield
        except RowError as error:
            place = self._places.name(error.row)
            raise ValueError(f"{self.source}, {place}: {error.cause}") from None

    def parts(self, role: str, rows: Integers, is_call: Flags) -> Iterator[Part]:
        groups = 2 * (np.searchsorted(self._starts, rows, "right") - 1) + is_call
        order = np.argsort(groups, kind="stable")
        for at in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1) if len(rows) else ():
            n, kind = divmod(int(groups[at[0]]), 2)
            block = self._blocks[n]
            if (key := (n, role, bool(kind))) not in self._columns:
                self._columns[key] = block.column(role, bool(kind))
            yield Part(block, self._columns[key], at, rows[at] - block.start)

    def counts(self, role: str, quotes: QuoteColumns, asker: str) -> Floats:
        """Each option's ``"volume"`` or ``"open_interest"``; NaN where the cell is empty."""
        found = np.full(len(quotes), np.nan)
        for rows in rows_of(quotes):
            for part in self.parts(role, rows, quotes.is_call):
                if part.column is None:
                    raise missing(part.block, asker, role)
                read = partial(count, mark=self._mark_of(part), what=role.replace("_", " "))
                found[part.at] = np.fmax(found[part.at], part.parsed(read))
        return found

    def sizes(self, side: str, quotes: QuoteColumns, asker: str) -> Floats:
        """The size of each ``"bid"`` or ``"ask"``; NaN where the cell is empty."""
        found = np.empty(len(quotes))
        rows = quotes.bid_row if side == "bid" else quotes.ask_row
        for part in self.parts(f"{side}_size", rows, quotes.is_call):
            if part.column is None:
                raise missing(part.block, asker, f"{side}_size", "bid_size", "ask_size")
            role, rank, _ = part.column.found
            shared, lenient, mark = role == "size", rank == CHOSEN, self._mark_of(part)
            read = partial(size, mark=mark, side=side, shared=shared, lenient=lenient)
            found[part.at] = part.parsed(read)
        return found

    def _mark_of(self, part: Part) -> str:
        assert part.column is not None
        try:
            return self._mark or decimal_mark(_figures(part.column), (), None)
        except ValueError as error:
            raise RowError(part.block.header_line, f"in {part.column.name}, {error}") from None


def rows_of(quotes: QuoteColumns) -> list[Integers]:
    """Each quote's row, or its two rows where bids and asks have their own."""
    same = np.array_equal(quotes.bid_row, quotes.ask_row)
    return [quotes.bid_row] if same else [quotes.bid_row, quotes.ask_row]


def missing(block: Block, asker: str, role: str, *advised: str) -> RowError:
    what = "time of the last trade" if role == "last_trade" else role.replace("_", " ")
    headings = listed(map(shown, dict.fromkeys(filter(None, block.header.headings))), 30)
    return RowError(
        block.header_line,
        f"{asker} needs the {what}, but no column is known to hold it; name it with "
        f"{block.advice(*advised or (role,))}" + (headings and f"; the columns are {headings}"),
    )


def _figures(column: Column) -> set[str]:
    texts = (cell.lower().replace("x", " x ").split(" x ") for cell in set(column.cells))
    return {text.strip(" km") for each in texts for text in each}
