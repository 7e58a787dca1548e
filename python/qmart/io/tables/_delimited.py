"""From text to rows: finding its separator, and minding its quotation marks."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import islice

from qmart.io.tables._numbers import looks_numeric
from qmart.io.tables._rows import HEADER_WITHIN_ROWS, Row, RowError, Table, check_shape

# In order of preference: a comma also stands inside numbers, and a bar inside symbols.
_SEPARATORS = "\t;,|"
_SPACES = " "
_SAMPLE_BYTES = 2**16
_SAMPLE_LINES = 200
_MOST_BROKEN_LINES = 100
_DECLARED = re.compile(r'"?sep=([^\w"])"?[,;\t]*', re.IGNORECASE)  # Excel's own first line

# How much a row looks like the header that a reader expects; 0 if it is none.
HeaderScore = Callable[[Row], int]


def split(text: str, header_score: HeaderScore | None = None) -> Table:
    # Joining two files leaves a mark in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if "\0" in text:
        raise ValueError("the file is binary, not a table; save it as CSV or xlsx")
    check_shape(text.count("\n"), 0)
    lines = text.split("\n")
    if declared := _DECLARED.fullmatch(lines[0].strip(" ")):
        separator, lines[0] = declared[1], ""
    else:
        separator = (header_score and _of_header(lines, header_score)) or _separator(lines)
    check_shape(0, len(lines) + text.count(separator))
    if separator == _SPACES:
        lines = list(map(str.strip, lines))
    table = Table([], [], separator)
    plain = _plain_from(text, separator)
    _add_quoted_rows(table, lines[:plain], separator)
    for number, line in enumerate(lines[plain:], plain + 1):
        if line.strip(separator):
            # The garbage collector soon stops tracking a tuple of text, but never a list.
            table.rows.append(tuple(line.split(separator)))
            table.lines.append(number)
    return table


def _plain_from(text: str, separator: str) -> int:
    """The index of the line from which nothing is quoted or padded, so that splitting is enough."""
    traps = {'"', " \n", "\n ", f" {separator}", f"{separator} ", *"\t\v\f\u00a0\u2009\u202f\u3000"}
    traps.discard(separator)
    if separator == _SPACES or text.endswith(" "):
        return text.count("\n") + 1
    last = max(text.rfind(trap) for trap in traps if len(trap) == 1)
    # A search for one character is far quicker than one for two.
    spaced = text[: text.rfind(" ") + 2]
    last = max(last, *(spaced.rfind(trap) for trap in traps if len(trap) == 2))
    return text.count("\n", 0, last + 1) + 1


def _add_quoted_rows(table: Table, lines: list[str], separator: str) -> None:
    start = 0
    for _ in range(_MOST_BROKEN_LINES):
        if (start := _add_rows(table, lines, start, separator)) >= len(lines):
            return
        # Quotation marks in a title need not pair. As one cell, a row of data is refused later.
        table.rows.append((lines[start].strip(),))
        table.lines.append(start := start + 1)
    raise RowError(start, "not valid CSV; check its quotation marks")


def _add_rows(table: Table, lines: list[str], start: int, separator: str) -> int:
    """Add rows until a line's quotation marks do not pair, and return that line's index."""
    rest = (line + "\n" for line in islice(lines, start, None))
    # Without strict, an unclosed quotation mark would swallow the rest of the file in silence.
    reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
    at = start
    while True:
        try:
            row = next(reader)
        except StopIteration:
            return len(lines)
        except csv.Error:
            alone = start + reader.line_num == at + 1 and lines[at].count('"') % 2 == 0
            if not alone or not (row := _lenient(lines[at], separator)):
                return at
        end = start + reader.line_num
        swallowed = (
            sum(cell.count(separator) for cell in row if "\n" in cell) if end > at + 1 else 0
        )
        if swallowed >= max(len(row) - 1, 2):
            return at  # two stray marks have paired, around whole rows
        if any(cells := tuple(map(str.strip, row))):
            table.rows.append(cells)
            table.lines.append(at + 1)
        at = end


def _lenient(line: str, separator: str) -> list[str]:
    with suppress(csv.Error):
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return []


def _of_header(lines: list[str], score: HeaderScore) -> str | None:
    """The separator that makes the best header of some line. For one column, that is a tab."""
    top = [line[:_SAMPLE_BYTES] for line in islice(filter(str.strip, lines), HEADER_WITHIN_ROWS)]
    for separators in (_SEPARATORS, _SPACES):  # a title has spaces too
        rows = (
            (each, [*map(str.strip, _lenient(line, each))]) for each in separators for line in top
        )
        best, header = max(rows, key=lambda found: score(found[1]), default=(None, []))
        if score(header):
            return best
    return None


def _separator(lines: list[str]) -> str:
    """The one that gives most lines the same number of cells; of two, that with more numbers."""
    sample = list(islice(filter(str.strip, lines), _SAMPLE_LINES))

    def agreement(separator: str) -> int:
        widths = Counter(len(_lenient(line[:_SAMPLE_BYTES], separator)) for line in sample)
        # A line too long to sample has lost its true width.
        long = sum(len(line) > _SAMPLE_BYTES and separator in line for line in sample)
        # Tables of different widths may be stacked, and these two are rare inside a cell.
        several = sum(count for width, count in widths.items() if width > 2) * (separator in "\t;")
        return max([long, several, *(count for width, count in widths.items() if width > 1)])

    def numeric_cells(separator: str) -> int:
        rows = (_lenient(line[:_SAMPLE_BYTES], separator)[:_SAMPLE_LINES] for line in sample)
        return sum(looks_numeric(cell.strip()) for row in rows for cell in row)

    scores = {separator: agreement(separator) for separator in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    if (
        len(
            rivals := [each for each in scores if scores[each] and 2 * scores[each] >= scores[best]]
        )
        > 1
    ):
        best = max(rivals, key=lambda each: (numeric_cells(each), scores[each]))
    figures = filter(re.compile(r"\d").search, sample)  # prose has spaces too
    widths = Counter(len(line.split(maxsplit=_SAMPLE_LINES)) for line in figures)
    spaced = max((count for width, count in widths.items() if width > 1), default=0)
    return _SPACES if spaced > 2 * scores[best] and 2 * spaced >= len(sample) else best
