"""The rows of a book that hold claims, among its titles, totals and footers."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

from qmart.io.books._columns import Columns, find_columns, header_score, runs_down
from qmart.io.tables._numbers import looks_numeric
from qmart.io.tables._rows import HEADER_WITHIN_ROWS, Row, RowError, Table, extent, shown

_TOTAL = re.compile(r"(?:(?:grand )?totals?|summe|gesamt|合计|итого):?", re.IGNORECASE)
_FOOTER = re.compile(
    r"[#*]+ |(?:source|notes?|generated|exported|downloaded|printed|created|end of|as of)\b[: ].",
    re.IGNORECASE,
)


class Claims(NamedTuple):
    """``rows`` are as long as the header."""

    header: Row
    columns: Columns
    rows: list[Row]
    lines: list[int]


def by_name(table: Table) -> Table:
    """With a row for each claim, which JSON that is keyed by name need not have."""
    if header_score(table.rows[0]):
        return _unnested(table)
    firsts = [row[0] for row in table.rows]
    is_whole = all(table.rows[0][1:]) and len(set(map(len, table.rows))) == 1
    is_nested = table.sheet is not None and re.fullmatch(r"|key \d+", firsts[0]) and is_whole
    if is_nested and len(firsts) > 1 < len(table.rows[0]) and header_score(firsts):
        rows: list[Row] = [("key 0", *firsts[1:]), *list(zip(*table.rows, strict=True))[1:]]
        return replace(table, rows=rows, lines=[1, *range(1, len(rows))])
    return table


def _unnested(table: Table) -> Table:
    """From one record with fields such as ``call.payoff``."""
    paths = [heading.rpartition(".") for heading in table.rows[0]]
    if table.separator or len(table.rows) != 2 or not all(name for name, _, _ in paths):
        return table
    records: dict[str, dict[str, str]] = {}
    for (name, _, field), cell in zip(paths, table.rows[1], strict=True):
        records.setdefault(name, {})[field] = cell
    fields = list(dict.fromkeys(field for _, _, field in paths))
    rows = [[name, *(own.get(field, "") for field in fields)] for name, own in records.items()]
    return replace(table, rows=[["key 0", *fields], *rows], lines=[1, *range(1, len(rows) + 1)])


def header_row(table: Table) -> int | None:
    scores = list(map(header_score, table.rows[:HEADER_WITHIN_ROWS]))
    return scores.index(max(scores)) if any(scores) else None


def claims_of(table: Table, at: int) -> Claims:
    """The rows below the header in row ``at``."""
    header, width = table.rows[at], extent(table.rows[at])
    if runs_down(header, [row[0] for row in table.rows[:HEADER_WITHIN_ROWS]]):
        raise ValueError("its headings run down the first column; give each claim a row")
    below = list(zip(table.lines[at + 1 :], table.rows[at + 1 :], strict=True))
    below = [(line, row) for line, row in below if tuple(row[: extent(row)]) != (*header[:width],)]
    while below and (_is_footer(below[-1][1], width) or _is_total(below[-1][1], header)):
        below.pop()
    are_numbered = all(re.fullmatch(r"#\d+", row[0]) for _, row in below)
    for line, row in below:
        if (mark := re.match("#|//", next(filter(None, row)))) and not are_numbered:
            raise RowError(
                line, f"it may be commented out; remove the row if so, or else its {mark[0]!r}"
            )
        if any(row[width:]) and (table.separator == "," or extent(row) > len(header)):
            raise RowError(line, _too_long(row, width, table.separator))
    if not below:
        raise ValueError("the book is empty: there are no claims below the header")
    padded: list[Row] = [(*row, *[""] * len(header))[: len(header)] for _, row in below]
    try:
        columns = find_columns(header, padded)
    except ValueError as error:
        raise RowError(table.lines[at], error) from None
    for line, row in zip(table.lines[:at], table.rows[:at], strict=True):
        if _is_claim(row, columns, width):
            raise RowError(line, "it looks like a claim, but stands above the header")
    if table.separator == "," and columns.quantity is not None:
        _refuse_split_quantities(below, len(header), columns)
    return Claims(header, columns, padded, [line for line, _ in below])


def quoting_advice(separator: str | None) -> str:
    held = {",": "commas", " ": "spaces"}.get(separator or "")
    return f'; quote a payoff that holds {held}, as in "max(S - 100, 0)"' if held else ""


def _too_long(row: Row, width: int, separator: str | None) -> str:
    number = ', or a number such as "1,000"' * (separator == ",")
    return (
        f"it has {extent(row)} cells, but the header has {width}{quoting_advice(separator)}{number}"
    )


def _is_footer(row: Row, width: int) -> bool:
    filled = list(filter(None, row))
    return len(filled) == 1 and bool(_FOOTER.match(filled[0])) and (width > 1 or ":" in filled[0])


def _is_total(row: Row, header: Row) -> bool:
    """A claim may be named "total", but then it has a payoff."""
    label, *others = filter(None, row)
    sums = (i for i, cell in enumerate(row[: len(header)]) if looks_numeric(cell))
    is_bare = all(map(looks_numeric, others)) and not any(header_score([header[i]]) for i in sums)
    return is_bare and bool(_TOTAL.fullmatch(label))


def _is_claim(row: Row, columns: Columns, width: int) -> bool:
    if extent(row) < width or columns.quantity is None or not all(row[:width]):
        return False
    return looks_numeric(row[columns.quantity]) and bool(
        re.search(r"\bS\b|\(", row[columns.payoff])
    )


def _refuse_split_quantities(rows: list[tuple[int, Row]], width: int, columns: Columns) -> None:
    """Where a row may leave out its last cell, the 1 and the 000 of 1,000 would fill it unseen."""
    assert columns.quantity is not None
    after = columns.quantity + 1
    is_ragged = any(len(row) < width for _, row in rows)
    for line, row in rows:
        if after >= len(row) or not re.fullmatch(r"[-+]?\d{1,3}", row[after - 1]):
            continue
        is_group = re.fullmatch(r"\d{3}(?:\.\d*)?", row[after])
        is_zeros = row[after].partition(".")[0] == "000" and after != columns.name
        if (len(row) > width and row[after].isdecimal()) or (is_group and is_ragged) or is_zeros:
            whole = f"{row[after - 1]},{row[after]}"
            raise RowError(
                line,
                f"{shown(whole)} may be one quantity or two cells; quote it if it is one, and give "
                "every row as many cells as the header",
            )
