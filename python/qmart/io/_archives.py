"""Workbooks and compressed files. The size limit holds for what they unpack to."""

from __future__ import annotations

import gzip
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from qmart.io import _rows
from qmart.io._rows import Table, cell_text, check_shape, check_size, listed, shown

_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
_UNREAD = (
    (b"\xd0\xcf\x11\xe0", "an old or a password-protected Excel workbook"),
    (b"PAR1", "a Parquet file"),
    (b"%PDF", "a PDF document"),
    (b"7z\xbc\xaf", "a 7z archive"),
)


def is_workbook(data: bytes) -> bool:
    if not data.startswith(_ZIP):
        return False
    with _damage("workbook or zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
    check_size(sum(member.file_size for member in members))  # zipfile gives no more than is stated
    return any(member.filename == "[Content_Types].xml" for member in members)


def unpacked(data: bytes) -> bytes:
    """The one file inside a gzip or zip archive; any other data as they are."""
    if data.startswith(_GZIP):
        with _damage("gzip archive"), gzip.open(io.BytesIO(data)) as file:
            data = file.read(_rows.MAX_BYTES + 1)
    elif data.startswith(_ZIP):
        with _damage("zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = [name for name in archive.namelist() if not name.startswith("__MACOSX/")]
            names = [name for name in names if not name.endswith("/")]
            with archive.open(names[0]) as member:
                data = member.read(_rows.MAX_BYTES + 1)
        if len(names) > 1:
            raise ValueError("the file is an archive of several files; give one, as CSV or xlsx")
    check_size(len(data))
    for signature, kind in _UNREAD:
        if data.startswith(signature):
            raise ValueError(f"the file is {kind}; save it as CSV or xlsx")
    return data


def workbook_tables(data: bytes, sheet: str | None) -> list[Table]:
    """The sheet of this name, or else every visible one. A formula gives its saved value."""
    try:
        import openpyxl
    except ImportError:
        raise ValueError("reading a workbook needs openpyxl: pip install 'qmart[excel]'") from None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        with _damage("xlsx workbook"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        with closing(book):
            if sheet is None:
                return _tables([each for each in book.worksheets if each.sheet_state == "visible"])
            named = [each for each in book.worksheets if each.title.lower() == str(sheet).lower()]
            if not named:
                names = listed(shown(each.title) for each in book.worksheets)
                raise ValueError(f"there is no sheet {shown(str(sheet))}; the sheets are {names}")
            return _tables(named)


def _tables(sheets: list[Any]) -> list[Table]:
    tables, rows, cells = [], 0, 0
    for sheet in sheets:
        table = Table([], [], sheet=sheet.title)
        for line, values in enumerate(_values(sheet), 1):
            check_shape(rows := rows + 1, cells := cells + len(values))
            row = list(map(cell_text, values))
            while row and not row[-1]:
                row.pop()
            if row:
                table.rows.append(row)
                table.lines.append(line)
        width = max(map(len, table.rows), default=0)
        check_shape(0, width * len(table.rows))
        for row in table.rows:  # a workbook does not store the empty cells at the end of a row
            row.extend([""] * (width - len(row)))
        tables.append(table)
    return tables


def _values(sheet: Any) -> Iterator[tuple[object, ...]]:
    with _damage("xlsx workbook"):
        sheet.reset_dimensions()  # some programs state them wrongly, which would cut rows off
        yield from sheet.iter_rows(values_only=True)


@contextmanager
def _damage(kind: str) -> Iterator[None]:
    """The libraries raise a dozen kinds of error on a damaged file, and document none."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"the file is not a readable {kind}; save it again, or as CSV") from error
