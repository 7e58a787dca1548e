"""What every kind of table becomes, the limits on its size, and how a message quotes it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, time
from numbers import Integral, Real

MAX_BYTES = 256 * 2**20
MAX_ROWS = 5_000_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 5_000  # of a chain; a payoff matrix may have a column for each scenario

_LONGEST_SHOWN = 40
_MOST_LISTED = 80


@dataclass(frozen=True)
class Table:
    """The rows that are not blank. They may differ in length.

    Attributes:
        rows: The cells as text, without the space around them. A number that a workbook or a
            DataFrame holds has a decimal point, and a date is in ISO form.
        lines: The line, counted from 1, on which each row starts.
        separator: What parts the cells of a text file; ``None`` for other sources.
        sheet: The name of a workbook's sheet.
    """

    rows: list[list[str]]
    lines: list[int]
    separator: str | None = None
    sheet: str | None = None


class RowError(ValueError):
    """A fault in one row. The reader adds the file's name."""

    def __init__(self, row: int, cause: object) -> None:
        super().__init__(f"row {row}: {cause}")
        self.row, self.cause = row, cause


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB")


def check_shape(rows: int, cells: int) -> None:
    if rows > MAX_ROWS:
        raise ValueError(f"the table is longer than the limit of {MAX_ROWS:,} rows")
    if cells > MAX_CELLS:
        raise ValueError(f"the table is larger than the limit of {MAX_CELLS:,} cells")


def cell_text(value: object) -> str:
    """A typed cell as text that has only one reading."""
    if isinstance(value, str):
        return value.strip()
    if value is None:
        return ""
    if isinstance(value, float | Real) and not isinstance(value, Integral):
        text = str(value).removesuffix(".0")
        # 1.234 could be taken for a thousand and more, and 1.2340 cannot.
        return "" if text == "nan" else text + "0" if text[-4:-3] == "." else text
    if isinstance(value, datetime) and value == value and value.time() == time():
        return value.date().isoformat()
    text = str(value)
    return "" if text in ("NaT", "<NA>") else text


def shown(text: str) -> str:
    """A cell for a message: quoted, short, and with control characters escaped."""
    return repr(text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "...")


def listed(choices: Iterable[object], most: int = _MOST_LISTED) -> str:
    texts = list(map(str, choices))
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
