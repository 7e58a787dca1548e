"""Any table, from a file or a frame, as numbered rows of text within the size limits."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from qmart.io.tables import _rows
from qmart.io.tables._archives import decompressed, is_zip, member_names, members
from qmart.io.tables._delimited import HeaderScore, split
from qmart.io.tables._encodings import decode
from qmart.io.tables._frames import arrow_frame, frame_columns, is_arrow_file, is_frame
from qmart.io.tables._nested import frame_tables, nested_tables, parse_json
from qmart.io.tables._rows import Table, shown
from qmart.io.tables._sheets import chosen_sheets, sheet_names
from qmart.io.tables._workbooks import workbook_tables

_WORKBOOK = "[Content_Types].xml"
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old or a password-protected Excel workbook",
    rb"(?s)PK\x03\x04.{26}mimetype": "an OpenDocument file",
    rb"PK\x03\x04|\x1f\x8b": "an archive inside an archive",
    rb"%PDF": "a PDF document",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"(?s).{257}ustar": "a tar archive",
    rb"SQLite format": "a database",
    rb"(?i)(?:\xef\xbb\xbf)?\s{0,99}<(?:\?xml|!doctype|html|table)": "a web page or XML",
}


def read_tables(
    source: Any,
    *,
    sheet: str | Sequence[str] | None = None,
    encoding: str | None = None,
    names: Collection[str] = (),
    header_score: HeaderScore | None = None,
) -> list[Table]:
    """The tables of a file or a frame that are not empty: one, or one for each sheet.

    Args:
        source: A path, an open file, a frame, or lists and dictionaries as JSON would hold.
        sheet: The sheet or sheets to read; by default all that are visible.
        encoding: That of a text file; by default it is found from the content.
        names: Headings that the user expects, which help to find the encoding.
        header_score: Lets the header choose the separator, where the cells are full of others.

    Raises:
        ValueError: It is no table, or is past a limit. The message has the cause alone.
        OSError: The file cannot be opened.

    Example:
        >>> import io
        >>> (table,) = read_tables(io.StringIO("asset;price\\n\\nbond; 0,95\\n"))
        >>> table.rows, table.lines, table.separator
        ([('asset', 'price'), ('bond', '0,95')], [1, 3], ';')
    """
    sheets = sheet_names(sheet)
    if is_frame(source):
        tables = frame_tables(frame_columns(source))
    elif isinstance(source, Mapping | list | tuple):
        tables = nested_tables(source)
    elif isinstance(content := _content(source), str):
        tables = _of_text(content, header_score)
    else:
        tables = _of_file(decompressed(content), sheets, encoding, names, header_score)
    if sheets and tables and tables[0].sheet is None:
        raise ValueError(f"it is not a workbook, so has no sheet {shown(sheets[0])}")
    if sheets:
        tables = chosen_sheets({table.sheet or "": table for table in tables}, sheets)
    if not any(table.rows for table in tables):
        raise ValueError("the sheet is empty" if sheets else "the file is empty")
    return [table for table in tables if table.rows]


def source_name(source: Any) -> str:
    """What to call the source in a message."""
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)
    if is_frame(source):
        return "the DataFrame"
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "the input"


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Puts this name before the cause of any error in the block."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _of_text(text: str, score: HeaderScore | None) -> list[Table]:
    document = parse_json(text)
    return [split(text, score)] if document is None else nested_tables(document)


def _of_file(
    data: bytes,
    sheets: list[str],
    encoding: str | None,
    names: Collection[str],
    score: HeaderScore | None,
) -> list[Table]:
    files = member_names(data) if is_zip(data) else []
    if _WORKBOOK in files:
        return workbook_tables(data, sheets)
    if not files or "mimetype" in files:
        return _of_unpacked(data, encoding, names, score)
    contents = members(data, files)
    if len(files) == 1:
        if is_zip(inner := contents[files[0]]) and _WORKBOOK in member_names(inner):
            return workbook_tables(inner, sheets)
        return _of_unpacked(inner, encoding, names, score)
    tables, stems = [], [re.sub(r"\.\w+$", "", file) for file in files]
    for file, name in zip(files, stems if len(set(stems)) == len(files) else files, strict=True):
        with naming(shown(file)):
            found = _of_unpacked(contents[file], encoding, names, score)
        tables += [replace(t, sheet=".".join(filter(None, (name, t.sheet)))) for t in found]
    return tables


def _of_unpacked(
    data: bytes, encoding: str | None, names: Collection[str], score: HeaderScore | None
) -> list[Table]:
    for signature, kind in _UNREAD.items():
        if re.match(signature, data):
            raise ValueError(f"the file is {kind}; save it as CSV or xlsx")
    if is_arrow_file(data):
        return frame_tables(frame_columns(arrow_frame(data)))
    text, guess = decode(data, encoding, names)
    return [replace(table, guessed_encoding=guess) for table in _of_text(text, score)]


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
