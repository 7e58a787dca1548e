"""The sheets of an xlsx workbook, as they look when it is open."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any
from xml.etree import ElementTree as ET

from qmart.base._extras import needs
from qmart.io.tables._numbers import looks_numeric
from qmart.io.tables._rows import Table, Unsaved, cell_text, check_shape, extent, intact
from qmart.io.tables._sheets import chosen_sheets

_KIND = "xlsx workbook"
_MERGED_OR_FORMULA = re.compile(rb"<(?:\w+:)?(?:mergeCell\s|f[\s>/])")

_Rows = dict[int, list[str]]


def workbook_tables(data: bytes, sheets: Sequence[str]) -> list[Table]:
    """The sheets of these names, or else every visible one. A formula gives its saved value."""
    with needs("excel", "reading a workbook", ValueError):
        import openpyxl
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        with intact(_KIND):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        with closing(book):
            visible = [each for each in book.worksheets if each.sheet_state == "visible"]
            titled = {each.title: each for each in book.worksheets}
            return _tables(chosen_sheets(titled, sheets) if sheets else visible, _is_stale(book))


def _is_stale(book: Any) -> bool:
    """Programs that cannot compute a formula save 0 for it, and ask that all be computed anew."""
    with intact(_KIND):
        names = [name for name in book._archive.namelist() if name.endswith("workbook.xml")]
        settings = b"".join(map(book._archive.read, names))
    return bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', settings))


def _tables(sheets: list[Any], stale: bool) -> list[Table]:
    tables, count, cells = [], 0, 0
    for sheet in sheets:
        rows: _Rows = {}
        for line, values in enumerate(_values(sheet), 1):
            check_shape(count := count + 1, cells := cells + len(values))
            if any(row := list(map(cell_text, values))):
                rows[line] = row
        unsaved, merged = _formulas_and_ranges(sheet, stale)
        for name, (column, line) in unsaved.items():
            row = rows.setdefault(line, [])
            check_shape(0, cells := cells + max(column - len(row), 0))
            row.extend([""] * (column - len(row)))
            row[column - 1] = Unsaved(f"={name}")
        width = max(map(extent, rows.values()), default=0)
        check_shape(0, width * len(rows))
        # A workbook does not store the empty cells at the end of a row.
        rows = {line: (rows[line] + [""] * width)[:width] for line in sorted(rows)}
        for left, top, right, bottom in merged:
            lines = range(top, min(bottom, max(rows, default=0)) + 1)
            check_shape(0, cells := cells + len(lines))
            _fill(rows, lines, left - 1, min(right, width))
        tables.append(Table([*rows.values()], [*rows], sheet=sheet.title, unsaved=bool(unsaved)))
    return tables


def _values(sheet: Any) -> Iterator[tuple[object, ...]]:
    with intact(_KIND):
        sheet.reset_dimensions()  # some programs state them wrongly, which would cut rows off
        yield from sheet.iter_rows(values_only=True)


def _formulas_and_ranges(
    sheet: Any, stale: bool
) -> tuple[dict[str, tuple[int, int]], list[tuple[int, int, int, int]]]:
    """The column and row of each formula without a value, and the corners of each merged range.

    openpyxl tells neither while it streams values, and is several times slower otherwise.
    """
    from openpyxl.utils.cell import get_column_letter, range_boundaries

    unsaved, merged, line = {}, [], 0
    with intact(_KIND):
        with sheet._get_source() as source:
            xml = source.read()
        if not _MERGED_OR_FORMULA.search(xml):
            return {}, []
        for _, element in ET.iterparse(io.BytesIO(xml)):
            tag = element.tag.rpartition("}")[2]
            if tag == "mergeCell":
                merged.append(tuple(map(int, range_boundaries(element.get("ref")))))
            elif tag == "row":
                line, column = int(element.get("r", line + 1)), 0
                for cell in element:
                    column = range_boundaries(cell.get("r"))[0] if cell.get("r") else column + 1
                    if _lacks_value(cell, stale):
                        unsaved[f"{get_column_letter(column)}{line}"] = (column, line)
                element.clear()
    return unsaved, merged  # type: ignore[return-value]


def _lacks_value(cell: ET.Element, stale: bool) -> bool:
    parts = {part.tag.rpartition("}")[2]: part.text for part in cell}
    if "f" not in parts or "is" in parts:
        return False
    if not parts.get("v"):
        return not ("v" in parts and cell.get("t") == "str")  # which is a saved ""
    return stale and parts["v"] == "0"


def _fill(rows: _Rows, lines: range, left: int, right: int) -> None:
    """A number holds for its whole range. Text that spans columns is a title, so only goes down."""
    if lines.start not in rows or left >= right:
        return
    cell = rows[lines.start][left]
    right = right if looks_numeric(cell) else left + 1
    for line in lines:
        if line in rows:
            rows[line][left:right] = [cell] * (right - left)
