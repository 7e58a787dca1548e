"""A table of figures under a header, found among its titles, totals and footers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from qmart.io.tables._dates import month_in, readings
from qmart.io.tables._headings import meaning
from qmart.io.tables._numbers import decimal_mark, is_missing, looks_numeric
from qmart.io.tables._rows import HEADER_WITHIN_ROWS, Places, Row, RowError, Table, extent, spaced
from qmart.io.tables._vocabulary import ASSET_NAMES, BAR_PRICES, TOTALS, heading_key

_SAMPLE = 24


@dataclass(frozen=True)
class Grid:
    """Rows of one width, without the columns that are blank from top to bottom.

    Attributes:
        levels: The rows of the header, of which there may be none.
        columns: The place of each column in the file, counted from 0.
        notes: On the rows that were left out.
    """

    levels: list[Row]
    header_lines: list[int]
    rows: list[Row]
    lines: list[int]
    columns: list[int]
    notes: list[str]


def figures_mark(lines: Sequence[Row], separator: str | None) -> str:
    """The decimal mark that these rows or columns of figures need."""
    if separator != ";" and not any("," in "".join(cells) for cells in lines):
        return "."
    return decimal_mark({cell for cells in lines for cell in cells}, (), separator)


def find_grid(table: Table, is_header: Callable[[Row], bool] = lambda _: False) -> Grid:
    """``is_header`` knows a header by its words. Else it is what stands right above the figures."""
    rows, places = table.rows, Places([table])
    start, end = _header_rows(rows, is_header)
    levels = [aligned(row, rows[end : end + _SAMPLE]) for row in rows[start:end]]
    if len(levels) > 1:
        levels = _spread(levels)
    width = max(map(extent, levels or rows[end : end + _SAMPLE]), default=0)
    kept, skipped = [], [at for at in range(start) if sum(map(looks_numeric, rows[at])) > 1]
    headers = {tuple(row[: extent(row)]) for row in rows[start:end]}
    for at in range(end, len(rows)):
        row = rows[at]
        plain = len(row) == width and row[0] and row[-1] and ": " not in row[0]
        if plain and tuple(row) not in headers:
            kept.append(at)
        elif _is_text(row, width):
            skipped.append(at)
        elif tuple(row[: extent(row)]) not in headers:
            kept.append(at)
    # Notes may stand to the right of the header, but a stray separator would shift the figures.
    length = Counter(len(rows[at]) for at in kept).most_common(1)[0][0] if kept else width
    widest = max(width, length if all(len(level) >= length for level in levels) else 0)
    for at in kept:
        if len(rows[at]) < width or any(rows[at][widest:]):
            cause = f"it has {len(rows[at])} cells, but the header has {width}"
            raise RowError(table.lines[at], cause)
    notes = []
    if beside := [at for at in kept if any(rows[at][width:])]:
        if len(beside) == len(kept):  # a column whose heading is blank
            width = max(extent(rows[at]) for at in kept)
        else:
            lines, first = [table.lines[at] for at in beside], rows[beside[0]][width:]
            notes.append(places.note(lines, "read without what stands past the header", first))
    if skipped:
        notes.append(
            places.note([table.lines[at] for at in skipped], "skipped as text", rows[skipped[0]])
        )
    every = [_padded(row, width) for row in (*levels, *(rows[at] for at in kept))]
    blank = [j for j in range(width) if not every[0][j] and not any(row[j] for row in every)]
    columns = np.delete(np.arange(width), blank).tolist()
    if blank:
        every = [[row[j] for j in columns] for row in every]
    lines = [table.lines[at] for at in kept]
    header_lines = table.lines[start:end]
    return Grid(every[: len(levels)], header_lines, every[len(levels) :], lines, columns, notes)


def heads_row_numbers(heading: str) -> bool:
    """Whether it is what programs call a column that only labels the rows."""
    return bool(
        re.fullmatch(
            r"|index|row|id|(?:sr?|sl|row)?n[or]|key\d*|unnamed0|level0", heading_key(heading)
        )
    )


def is_total(label: str) -> bool:
    return heading_key(label) in TOTALS


def aligned(headings: Row, below: Sequence[Row]) -> Row:
    """With a blank heading in front, if the header has no cell for the first column.

    R writes the rows' names so. The rows are then one cell longer, and reach past the last heading.
    """
    longer = [row for row in below if len(row) == len(headings) + 1]
    if 2 * len(longer) <= len(below) or max(map(extent, longer)) <= extent(headings):
        return headings
    firsts = [row[0] for row in longer]
    found = meaning(headings[0])
    if not any(firsts):
        shifted = True
    elif all(map(str.isdecimal, firsts)):
        rising = len(firsts) > 1 and all(
            int(a) < int(b) for a, b in pairwise(f[:18] for f in firsts)
        )
        shifted = rising and not (
            found and found.role in ("strike", "days", "expiry", "quote_date")
        )
    else:
        names = len(set(firsts)) == len(firsts) > 1 and not any(map(looks_numeric, firsts))
        figures = all(looks_numeric(row[1]) or is_missing(row[1]) for row in longer)
        labelled = _names_labels(headings[0]) or (
            found and found.role not in ("price", "bid", "ask")
        )
        shifted = names and figures and not labelled
    return ("", *headings) if shifted else headings


def _names_labels(heading: str) -> bool:
    key = heading_key(heading)
    return not key or key in ASSET_NAMES or bool(re.match("scenario|state|dat|time|day", key))


def _header_rows(rows: list[Row], is_header: Callable[[Row], bool]) -> tuple[int, int]:
    """Where the header starts and ends."""
    top = range(min(len(rows), HEADER_WITHIN_ROWS))
    sample = [row for row in spaced(rows, _SAMPLE) if any(map(_kind, row[:_SAMPLE]))]
    extents = Counter(map(extent, sample))
    width = max(extents, key=lambda n: (extents[n], n), default=0)
    if named := [at for at in top if is_header(rows[at])]:
        at = next((at for at in named if extent(rows[at]) >= width - 1), named[0])
        below = rows[at + 1] if at + 1 < len(rows) else ()
        # A heading merged over the scenarios has their names in a second row.
        second = extent(below) > extent(rows[at]) and not any(map(_kind, below[:_SAMPLE]))
        return at, at + 1 + second
    if not sample:
        return 0, 1
    kinds = [
        Counter(_kind(row[j]) for row in sample[::-1] if j < len(row) and not is_missing(row[j]))
        for j in range(min(width, _SAMPLE))
    ]
    usual = {
        j: kind for j, each in enumerate(kinds) if each and (kind := each.most_common(1)[0][0])
    }
    first = next((at for at in top if _fits(rows[at], usual, width)), min(1, len(rows) - 1))
    # The header is the rows above that span the table, and a name for the rows' labels below them.
    spanning = [at for at in range(first) if _spans(rows[at], width)]
    if not spanning:
        return first, first + bool(rows[first][:1] and not _kind(rows[first][0]) and 0 not in usual)
    start = spanning[-1]
    while start and _is_level(rows[start - 1], rows[start], width):
        start -= 1
    end = spanning[-1] + 1
    if end < first and end - start > 1 and not any(rows[end][1:]):
        end += 1
    return start, end


def _kind(cell: str) -> str:
    if looks_numeric(cell) and not (len(cell) in (8, 10) and readings(cell)):
        return "number"
    return "date" if readings(cell) or (month_in(cell) and not cell.isalpha()) else ""


def _fits(row: Row, usual: dict[int, str], width: int) -> bool:
    """Whether it is a row of data: it has the others' dates, or without dates their numbers."""
    dates = [j for j, kind in usual.items() if kind == "date"]
    if dates:
        return len(row) >= width and all(_kind(row[j]) for j in dates[:1])
    filled = [bool(_kind(row[j])) for j in usual if j < len(row) and not is_missing(row[j])]
    # A title such as "Rate, 0.05" has a figure too, but few of them.
    return _spans(row, width) and 2 * sum(filled) > len(filled)


def _spans(row: Row, width: int) -> bool:
    filled = sum(map(bool, row))
    return extent(row) >= width - (len(row) == width - 1 > 1) and (filled > 1 or width <= 2)


def _is_level(row: Row, header: Row, width: int) -> bool:
    """Whether a row above the header is part of it, like the fields above a row of tickers."""
    if any(map(_kind, row[:_SAMPLE])):
        return False
    headings = list(filter(None, header))
    if len(set(headings)) < len(headings) and sum(map(bool, row)) > 1:
        return True
    wide = width > 2 or heading_key(row[-1]) in BAR_PRICES
    return wide and len(row) >= width and all(row[1:width])


def _spread(levels: list[Row]) -> list[Row]:
    """A heading holds for the blanks to its right, as a merged cell does, above other headings."""
    width = max(map(len, levels))
    *upper, last = (list(_padded(level, width)) for level in levels)
    for n, level in enumerate(upper):
        for j in range(1, width):
            if not level[j] and any(each[j] for each in (*upper[n + 1 :], last)):
                level[j] = level[j - 1]
    return [*upper, last]


def _is_text(row: Row, width: int) -> bool:
    """Whether it is a remark: one cell of words, or labels and values under a wider header."""
    filled = list(filter(None, row))
    if len(filled) == 1:
        return width > 1 and not _kind(filled[0]) and len(re.findall(r"[,;\t|]\d", filled[0])) < 2
    if ":" in filled[0] and not _kind(filled[0]):  # Source: desk, 2026
        return len(filled) == 2 < width or not any(map(looks_numeric, filled))
    if len(filled) != 2 or extent(row) != 2 or width == 2 or looks_numeric(filled[1]):
        return False
    return not _kind(filled[0]) or " " in filled[1]  # 2024-01-31, 0.24 Dividend


def _padded(row: Row, width: int) -> Row:
    return row[:width] if len(row) >= width else [*row, *[""] * (width - len(row))]
