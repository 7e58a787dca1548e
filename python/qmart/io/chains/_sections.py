"""Sorting a table's rows into headers, quotes, and text around them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import compress, groupby, repeat
from operator import itemgetter
from typing import TypeVar

from qmart.io.chains._captions import Caption, sheet_caption, sides_named
from qmart.io.chains._header import Header, header_at, is_key, numbered_header
from qmart.io.chains._options import Choice
from qmart.io.chains._symbols import parse_symbol
from qmart.io.tables._dates import readings
from qmart.io.tables._headings import NESTED, PRICES, type_of
from qmart.io.tables._numbers import is_missing, looks_numeric
from qmart.io.tables._rows import (
    HEADER_WITHIN_ROWS,
    Places,
    Row,
    RowError,
    Table,
    check_shape,
    refuse_unsaved,
    shown,
)
from qmart.io.tables._vocabulary import IS_CALL, NO_OPTIONS, TOTALS, heading_key

_Value = TypeVar("_Value")
_Test = Callable[[str], bool]
_TOTAL = re.compile(rf"(?:grand |sub)?(?:{'|'.join(sorted(TOTALS))}|tot)\b", re.IGNORECASE)
_TOTALS = {
    case(word) for word in ("total", "totals", "summe") for case in (str, str.title, str.upper)
}
# A stock, an index or a future: SPY, ^SPX, ESH7, BTC-PERPETUAL, BTC-19MAR27.
_NO_OPTION = re.compile(
    r"\W?[A-Z][A-Z_./ -]{0,20}(?:\d{0,2}|-\d\d?[A-Z]{3}\d\d|-\d{6})", re.IGNORECASE
)
_MOST_TEXT_ROWS = 20_000
_BATCH_ROWS = 128


@dataclass
class Section:
    """The rows of quotes under one header, however often it is repeated.

    Attributes:
        line: Where the header stands.
        banner: The sides that the row above it names, from left to right: True for calls.
        captions: For each row, what the text above it says.
        all_captions: The different captions of the table's quotes, in every section.
        unsaved: Whether some cell of its table is a formula without a value.
        by_caption: Whether the text above a row tells its contract from others.
    """

    header: Header
    line: int
    banner: list[bool]
    unsaved: bool
    by_caption: bool = False
    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    captions: list[Caption] = field(default_factory=list)
    all_captions: set[Caption] = field(default_factory=set)
    _cells: dict[int, list[str]] = field(default_factory=dict)

    def cells(self, column: int) -> list[str]:
        """A column that is used, and so must have all its values."""
        if self.unsaved:
            refuse_unsaved(self.unused_cells(column), self.lines)
        return self.unused_cells(column)

    def unused_cells(self, column: int) -> list[str]:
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
        return replace(self, rows=rows, lines=lines, captions=captions, _cells={})


@dataclass
class Page:
    """A table's sections, the text around them, and notes on rows that were odd."""

    sections: list[Section] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    header_lines: list[int] = field(default_factory=list)


def read_page(table: Table, choices: Sequence[Choice], places: Places) -> Page | None:
    """``None`` if the table has no header."""
    for at in range(min(len(table.rows), HEADER_WITHIN_ROWS)):
        if header := header_at(table.rows, at, choices):
            return _Sorter(table, choices, places).sort(header, at, at + 1)
    if found := numbered_header(table.rows, choices):
        return _Sorter(table, choices, places).sort(found[1], found[0], found[0])
    return None


def share_captions(sections: list[Section]) -> None:
    captions = {key for each in sections for key, _ in groupby(each.captions)}
    for each in sections:
        each.all_captions = captions


class _Sorter:
    def __init__(self, table: Table, choices: Sequence[Choice], places: Places) -> None:
        self._table, self._choices, self._places = table, choices, places
        self._page = Page()
        self._caption = sheet_caption(table.sheet or "")
        self._sections: dict[tuple[object, ...], Section] = {}
        self._skipped: list[int] = []
        self._no_options: list[int] = []
        self._short: list[int] = []

    def sort(self, header: Header, header_row: int, start: int) -> Page:
        rows, lines = self._table.rows, self._table.lines
        self._read_titles(header, header_row)
        section = self._section(header, header_row)
        holds_key = cache(is_key)
        for first in range(start, len(rows), _BATCH_ROWS):
            batch = rows[first : first + _BATCH_ROWS]
            if _are_quotes(batch, section.header, holds_key):
                section.rows += batch
                section.lines += lines[first : first + _BATCH_ROWS]
                section.captions += [self._caption] * len(batch)
            else:
                section = self._sort_each(range(first, first + len(batch)), section, holds_key)
        self._page.sections = [each for each in self._sections.values() if each.rows]
        self._note(self._skipped, "skipped as text, not quotes")
        self._note(self._no_options, "skipped as a stock, an index or a future")
        self._note(self._short, "read although shorter than the header")
        return self._page

    def _sort_each(self, some: range, section: Section, holds_key: _Test) -> Section:
        """Returns the section that the last of these rows leaves open."""
        rows, lines = self._table.rows, self._table.lines
        key, width, sure = _shape(section.header)
        for at in some:
            row = rows[at]
            regular = len(row) == width and holds_key(row[key]) and all(sure(row))
            if (regular and row[0] not in _TOTALS) or self._is_quote(at, section.header):
                section.rows.append((*row, *[""] * (width - len(row))) if len(row) < width else row)
                section.lines.append(lines[at])
                section.captions.append(self._caption)
            elif tuple(row) in (section.header.headings, section.header.headings[1:]):
                self._page.header_lines.append(lines[at])  # two downloads, joined
            elif found := header_at(rows, at, self._choices):
                section = self._section(found, at)
                key, width, sure = _shape(found)
            elif _is_no_option(row, section.header):
                self._no_options.append(at)
            else:
                self._refuse_damaged(at, section.header)
                self._refuse_other_header(at, section)
                self._read_text(at)
                self._skipped.append(at)
        return section

    def _read_titles(self, header: Header, header_row: int) -> None:
        """What stands above the header is text, but is reported if it could be quotes."""
        rows = self._table.rows[:header_row]
        tabular = [sum(map(looks_numeric, row)) > 2 for row in rows]
        for at, row in enumerate(rows):
            self._read_text(at)
            fits = len(row) == len(header.headings) and is_key(row[header.keys[0]])
            names_option = any(cell.lower() in IS_CALL or parse_symbol(cell) for cell in row)
            if fits and names_option and _has_quote(row, header):
                raise RowError(
                    self._table.lines[at],
                    "it looks like a quote, but stands above the header in "
                    f"{self._places.name(self._table.lines[header_row])}; put a header first",
                )
            in_a_table = tabular[at] and sum(tabular[max(at - 1, 0) : at + 2]) > 1
            if fits or in_a_table or (names_option and any(map(looks_numeric, row))):
                self._skipped.append(at)

    def _section(self, header: Header, at: int) -> Section:
        self._page.header_lines.append(self._table.lines[at])
        above = self._table.rows[at - 1] if at else ()
        prices = {header.headings[i] for i in _prices(header)}
        days = [cell for cell in above if cell and not sides_named(cell)]
        if len(prices) < len(_prices(header)) and len({*days}) > 1 and all(map(readings, days)):
            raise RowError(
                self._table.lines[at - 1],
                "it names several expiries side by side; put their quotes below one another, with "
                "a column of expiries",
            )
        banner = sides_named(" ".join(above))
        banner = banner if len(banner) == 2 else []
        new = Section(header, self._table.lines[at], banner, self._table.unsaved)
        return self._sections.setdefault((header.headings, *banner), new)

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
        if _TOTAL.match(filled[0]):
            return
        if self._table.unsaved and len(filled) > 2:
            refuse_unsaved((row[i] for i in (*header.keys, *_prices(header))), repeat(line))
        if len(filled) == 1 and sum(map(looks_numeric, re.split('[,;\t|"]', filled[0]))) > 2:
            raise RowError(line, "not valid CSV; check its quotation marks and separators")
        if len(filled) > 2 and _has_quote(row, header):
            key = header.keys[0]
            cell = row[key] if key < len(row) else ""
            if key not in header.having("strike"):
                raise RowError(line, f"{shown(cell)} is not an option symbol")
            cause = f"strike {shown(cell)} is not a number" if cell else "the strike is missing"
            raise RowError(line, cause)

    def _refuse_other_header(self, at: int, section: Section) -> None:
        """Under other headings, the same columns may hold other things."""
        rows, header = self._table.rows, section.header
        used = [*header.keys, *_prices(header)]
        worded = all(i < len(rows[at]) and not is_missing(rows[at][i]) for i in used)
        if (
            not (worded and section.rows and at + 1 < len(rows))
            or self._text(at) in self._page.texts
        ):
            return
        if len(set(rows[at])) > 2 and self._is_quote(at + 1, header):
            raise RowError(
                self._table.lines[at],
                f"{shown(self._text(at))} looks like a header, but not one of quotes; give the "
                "rows below it the same headings as those above, or remove them",
            )

    def _read_text(self, at: int) -> None:
        if len(self._page.texts) >= _MOST_TEXT_ROWS:
            raise RowError(self._table.lines[at], f"over {_MOST_TEXT_ROWS:,} rows hold no quote")
        self._page.texts.append(text := self._text(at))
        self._caption = self._caption.after(text)

    def _text(self, at: int) -> str:
        return " ".join(filter(None, self._table.rows[at]))

    def _note(self, rows: list[int], fate: str) -> None:
        if rows:
            lines = [self._table.lines[at] for at in rows]
            self._page.notes.append(self._places.note(lines, fate, self._table.rows[rows[0]]))


def _prices(header: Header) -> list[int]:
    columns = header.having("bid", "ask") or header.having(*PRICES, "side")
    return [i for i in columns if header.meanings[i].rank < NESTED] or columns


def _shape(header: Header) -> tuple[int, int, Callable[[Row], Sequence[str]]]:
    """The key column, the width, and the cells that, if filled, show a quote at a glance."""
    prices = _prices(header)
    return header.keys[0], len(header.headings), itemgetter(prices[0], prices[-1])


def _are_quotes(rows: list[Row], header: Header, holds_key: _Test) -> bool:
    """Whether every row is plainly one, found without a loop in Python."""
    key, width, sure = _shape(header)
    return (
        set(map(len, rows)) == {width}
        and all(map(all, map(sure, rows)))
        and _TOTALS.isdisjoint(map(itemgetter(0), rows))
        and all(map(holds_key, map(itemgetter(key), rows)))
    )


def _has_quote(row: Row, header: Header) -> bool:
    return any(i < len(row) and looks_numeric(row[i]) for i in _prices(header))


def _is_no_option(row: Row, header: Header) -> bool:
    """Whether a row without a strike quotes something else, such as the underlying."""
    types = [row[i] for i in header.having("type") if i < len(row)]
    if not NO_OPTIONS.isdisjoint(map(heading_key, types)):
        return True
    key = header.keys[0]
    if key >= len(row) or not _has_quote(row, header) or _TOTAL.match(next(filter(None, row))):
        return False
    if any(type_of(cell) is not None for cell in types) or any(map(parse_symbol, row)):
        return False
    if key not in header.having("strike"):
        return bool(_NO_OPTION.fullmatch(row[key]))
    terms = types or [row[i] for i in header.having("expiry") if i < len(row)]
    return is_missing(row[key]) and any(map(is_missing, terms))
