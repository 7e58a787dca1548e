"""From a file's bytes to numbered rows of text."""

from __future__ import annotations

import codecs
import csv
import io
from collections.abc import Iterator
from pathlib import Path

Row = tuple[int, list[str]]
"""The line on which a row starts, counted from 1, and its cells."""

SEPARATORS = ",;\t|"
MAX_BYTES = 256 * 2**20

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTAINERS = (
    (b"PK\x03\x04", "an Excel workbook or a zip archive"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"PAR1", "a Parquet file"),
)


class RowError(ValueError):
    """A fault in one row. The reader adds the file's name."""

    def __init__(self, row: int, cause: object) -> None:
        super().__init__(f"row {row}: {cause}")


def read_text(path: Path) -> str:
    """The file's text, decoded by its byte-order mark or else as UTF-8, with Unix line ends."""
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)  # a pipe has no size to ask for
    if len(data) > MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB")
    for signature, kind in _CONTAINERS:
        if data.startswith(signature):
            raise ValueError(f"the file is {kind}; save it as CSV")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    # Every cell that matters is ASCII, so a legacy code page can only spoil cells that are
    # ignored, or ones that are then refused.
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise ValueError(
            "the file is binary, or UTF-16 with no byte-order mark; save it as CSV in UTF-8"
        )
    if not text.strip():
        raise ValueError("the file is empty")
    # Joining two files leaves a mark in the middle.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def split_rows(text: str, separator: str) -> Iterator[Row]:
    """The rows that are not blank, with the space around each cell removed."""
    # Without strict, an unclosed quotation mark would swallow the rest of the file in silence.
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    line = 1
    try:
        for row in reader:
            cells = list(map(str.strip, row))
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise RowError(line, f"not valid CSV ({error}); check its quotation marks") from None
