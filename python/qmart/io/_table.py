"""Any table, from a file or a DataFrame, as numbered rows of text within the size limits."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qmart.io import _rows
from qmart.io._archives import is_workbook, unpacked, workbook_tables
from qmart.io._delimited import decode, split
from qmart.io._frames import frame_table
from qmart.io._rows import Table, listed, shown


def read_table(source: Any, *, sheet: str | None = None, encoding: str | None = None) -> Table:
    """The rows of a CSV, TSV or xlsx file, given as a path or an open file, or of a DataFrame.

    Raises:
        ValueError: It is no table, is past a limit, or has several sheets and none was chosen.
            The message has the cause alone; ``source_name`` gives the name to put before it.
        OSError: The file cannot be opened.

    Example:
        >>> import io
        >>> table = read_table(io.StringIO("asset;price\\n\\nbond; 0,95\\n"))
        >>> table.rows, table.lines, table.separator
        ([['asset', 'price'], ['bond', '0,95']], [1, 3], ';')
    """
    tables = read_tables(source, sheet=sheet, encoding=encoding)
    if len(tables) > 1:
        raise several_sheets(tables)
    return tables[0]


def read_tables(
    source: Any, *, sheet: str | None = None, encoding: str | None = None
) -> list[Table]:
    """As ``read_table``, with one table for each sheet of a workbook that is not empty."""
    if hasattr(source, "columns"):
        tables = [frame_table(source)]
    elif isinstance(content := _content(source), str):
        tables = [split(content)]
    elif is_workbook(content):
        tables = workbook_tables(content, sheet)
    else:
        tables = [split(decode(unpacked(content), encoding))]
    if sheet is not None and tables and tables[0].sheet is None:
        raise ValueError(f"it is not a workbook, so has no sheet {shown(str(sheet))}")
    if not any(table.rows for table in tables):
        raise ValueError("the file is empty" if sheet is None else "the sheet is empty")
    return [table for table in tables if table.rows]


def source_name(source: Any) -> str:
    """What to call the source in a message."""
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)
    if hasattr(source, "columns"):
        return "the DataFrame"
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "the input"


def several_sheets(tables: list[Table]) -> ValueError:
    return ValueError(
        "the workbook has several sheets; choose one with --sheet (sheet= in Python): "
        + listed(shown(table.sheet or "") for table in tables)
    )


def _content(source: Any) -> bytes | str:
    if isinstance(source, str | os.PathLike):
        with Path(source).open("rb") as file:
            _rows.check_size(os.fstat(file.fileno()).st_size)
            return _content(file)
    if not hasattr(source, "read"):
        raise ValueError(
            f"it must be a path, an open file or a DataFrame, not {type(source).__name__}"
        )
    # A pipe has no size to ask for, and a raw one gives its content a part at a time.
    parts, size = [], 0
    try:
        while part := source.read(2**22):
            parts.append(part)
            _rows.check_size(size := size + len(part))
    except UnicodeError:
        raise ValueError("it is not in the encoding it was opened with; open it as 'rb'") from None
    return "".join(parts) if parts and isinstance(parts[0], str) else b"".join(parts)
