"""Sorting a table's rows into headers, quotes, and text around them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import compress, groupby
from operator import itemgetter
from typing import TypeVar

from qmart.io._captions import Caption, sides_named
from qmart.io._dates import readings
from qmart.io._header import HEADER_WITHIN_ROWS, Header, header_at, is_key, numbered_header
from qmart.io._headings import IS_CALL, NO_OPTIONS, PRICES
from qmart.io._numbers import looks_numeric
from qmart.io._options import Choice
from qmart.io._rows import RowError, Table, check_shape, listed, shown

_Value = TypeVar("_Value")
_TOTAL = re.compile(r"(?:grand |sub)?(?:totals?|tot|sum|summe|gesamt|average)\b", re.IGNORECASE)
_TOTALS = {
    case(word) for word in ("total", "totals", "summe") for case in (str, str.title, str.upper)
}
_MOST_TEXT_ROWS = 20_000
_MOST_NAMED = 5


@dataclass
class Section:
    """The rows of quotes under one header, however often it is repeated.

    Attributes:
        line: Where the header stands.
        banner: The sides that the row above it names, from left to right: True for calls.
        captions: For each row, what the text above it says.
        all_captions: The different captions of the table's quotes, in every section.
    """

    header: Header
    line: int
    banner: list[bool]
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    captions: list[Caption] = field(default_factory=list)
    all_captions: set[Caption] = field(default_factory=set)
    _cells: dict[int, list[str]] = field(default_factory=dict)

    def cells(self, column: int) -> list[str]:
        if column not in self._cells:
            self._cells[column] = list(map(itemgetter(column), self.rows))
        return self._cells[column]

    def parsed(self, texts: Sequence[str], parse: Callable[[str], _Value]) -> list[_Value]:
        """The value of one text for each row. Texts repeat, so each is parsed once."""
        values = {}
        for text in dict.fromkeys(texts):
            try:
                values[text] = parse(text)
            except ValueError as error:
                raise RowError(self.lines[texts.index(text)], error) from None
        return list(map(values.__getitem__, texts))

    def only(self, kept: Sequence[bool]) -> Section:
        rows, lines = list(compress(self.rows, kept)), list(compress(self.lines, kept))
        captions = list(compress(self.captions, kept))
        return Section(
            self.header, self.line, self.banner, rows, lines, captions, self.all_captions
        )


@dataclass
class Page:
    """A table's sections, the text around them, and notes on rows that were odd."""

    sections: list[Section] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_page(table: Table, choices: Sequence[Choice]) -> Page | None:
    """``None`` if the table has no header."""
    for at in range(min(len(table.rows), HEADER_WITHIN_ROWS)):
        if header := header_at(table.rows, at, choices):
            return _Sorter(table, choices).sort(header, at, at + 1)
    if found := numbered_header(table.rows, choices):
        return _Sorter(table, choices).sort(found[1], found[0], found[0])
    return None


class _Sorter:
    def __init__(self, table: Table, choices: Sequence[Choice]) -> None:
        self._table, self._choices = table, choices
        self._page = Page()
        self._caption = Caption(is_call=IS_CALL.get((table.sheet or "").lower()))
        self._sections: dict[tuple[object, ...], Section] = {}
        self._skipped: list[int] = []
        self._short: list[int] = []

    def sort(self, header: Header, header_row: int, start: int) -> Page:
        rows, lines = self._table.rows, self._table.lines
        for at in range(header_row):
            self._read_text(at)
            row = rows[at]
            if len(row) == len(header.headings) and is_key(row[header.keys[0]]):
                self._skipped.append(at)
        section = self._section(header, header_row)
        holds_key = cache(is_key)
        key, width, sure = _shape(header)
        for at in range(start, len(rows)):
            row = rows[at]
            regular = len(row) == width and holds_key(row[key]) and all(sure(row))
            if (regular and row[0] not in _TOTALS) or self._is_quote(at, section.header):
                section.rows.append(row if len(row) >= width else row + [""] * (width - len(row)))
                section.lines.append(lines[at])
                section.captions.append(self._caption)
            elif tuple(row) == section.header.headings:  # two downloads, joined
                continue
            elif found := header_at(rows, at, self._choices):
                section = self._section(found, at)
                key, width, sure = _shape(found)
            else:
                self._refuse_damaged(at, section.header)
                self._read_text(at)
                self._skipped.append(at)
        self._page.sections = [each for each in self._sections.values() if each.rows]
        captions = {key for each in self._page.sections for key, _ in groupby(each.captions)}
        for each in self._page.sections:
            each.all_captions = captions
        self._note(self._skipped, "skipped as text, not quotes")
        self._note(self._short, "read although shorter than the header")
        return self._page

    def _section(self, header: Header, at: int) -> Section:
        banner = sides_named(" ".join(self._table.rows[at - 1])) if at else []
        new = Section(header, self._table.lines[at], banner if len(banner) == 2 else [])
        return self._sections.setdefault((header.headings, *new.banner), new)

    def _is_quote(self, at: int, header: Header) -> bool:
        row, size = self._table.rows[at], len(header.headings)
        if not any(i < len(row) and is_key(row[i]) for i in header.keys):
            return False
        first, *others = filter(None, row)
        if len(others) < 2 and not (is_key(first) or first.lower() in IS_CALL or readings(first)):
            return False  # a label and its figure, such as "Rows, 25"
        if first in _TOTALS and not any(cell.lower() in IS_CALL for cell in others):
            return False
        width = max((i for i, name in enumerate(header.headings, 1) if name), default=size)
        # A lost or a stray separator would move prices into the wrong columns.
        needed = max([*header.keys, *header.meanings]) + 1
        if len(row) < needed or (len(row) > size and any(row[width:])):
            cause = f"the header has {width} columns but this row {len(row)}"
            raise RowError(self._table.lines[at], cause)
        check_shape(0, at * size)  # a short row is filled up to the header's width
        if len(row) < width:
            self._short.append(at)
        return True

    def _refuse_damaged(self, at: int, header: Header) -> None:
        """A row with prices is a quote, and must not pass for a footer."""
        row, line = self._table.rows[at], self._table.lines[at]
        filled = list(filter(None, row))
        types = (row[i].lower() for i in header.having("type") if i < len(row))
        if _TOTAL.match(filled[0]) or not NO_OPTIONS.isdisjoint(types):
            return
        if len(filled) == 1 and sum(map(looks_numeric, re.split('[,;\t|"]', filled[0]))) > 2:
            raise RowError(line, "not valid CSV; check its quotation marks and separators")
        if len(filled) > 2 and _has_quote(row, header):
            key = header.keys[0]
            cell = row[key] if key < len(row) else ""
            if key not in header.having("strike"):
                raise RowError(line, f"{shown(cell)} is not an option symbol")
            cause = f"strike {shown(cell)} is not a number" if cell else "the strike is missing"
            raise RowError(line, cause)

    def _read_text(self, at: int) -> None:
        if len(self._page.texts) >= _MOST_TEXT_ROWS:
            raise RowError(self._table.lines[at], f"over {_MOST_TEXT_ROWS:,} rows hold no quote")
        self._page.texts.append(text := self._text(at))
        self._caption = self._caption.after(text)

    def _text(self, at: int) -> str:
        return " ".join(filter(None, self._table.rows[at]))

    def _note(self, rows: list[int], fate: str) -> None:
        if rows:
            lines = listed((self._table.lines[at] for at in rows), _MOST_NAMED)
            which = f"rows {lines} were" if len(rows) > 1 else f"row {lines} was"
            more = " and so on" * (len(rows) > 1)
            self._page.notes.append(f"{which} {fate}: {shown(self._text(rows[0]))}{more}")


def _shape(header: Header) -> tuple[int, int, Callable[[list[str]], Sequence[str]]]:
    """The key column, the width, and the cells that, if filled, show a quote at a glance."""
    prices = header.having("bid", "ask") or header.having(*PRICES, "side")
    return header.keys[0], len(header.headings), itemgetter(prices[0], prices[-1])


def _has_quote(row: list[str], header: Header) -> bool:
    prices = header.having("bid", "ask") or header.having(*PRICES, "side")
    return any(i < len(row) and looks_numeric(row[i]) for i in prices)
