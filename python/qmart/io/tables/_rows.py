"""What every kind of table becomes, the limits on its size, and how a message quotes it."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import TypeVar

import numpy as np

MAX_BYTES = 256 * 2**20
MAX_ROWS = 5_000_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 5_000  # of a chain; a payoff matrix may have a column for each scenario
HEADER_WITHIN_ROWS = 100

_LONGEST_SHOWN = 40
_MOST_LISTED = 80
_MOST_ROWS_NAMED = 5
_LINES_A_SHEET = 10**9

Row = Sequence[str]
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Table:
    """The rows that are not blank. They may differ in length.

    Attributes:
        rows: The cells as text, without the space around them. A number that the source holds as
            one has a decimal point, and a date is in ISO form.
        lines: The line, counted from 1, on which each row starts.
        separator: What parts the cells of a text file; ``None`` for other sources.
        sheet: Its name among the tables of its source: a sheet's, a file's in an archive, or the
            keys that lead to it in JSON.
        guessed_encoding: That of a text file, if nothing in the file confirms it.
        unsaved: Whether some cell is `Unsaved`.
        encloses: Whether other tables are nested in its rows, and have its cells too.
    """

    rows: list[Row]
    lines: list[int]
    separator: str | None = None
    sheet: str | None = None
    guessed_encoding: str | None = None
    unsaved: bool = False
    encloses: bool = False

    @classmethod
    def of(cls, rows: Sequence[Row]) -> Table:
        """From rows that may be blank, the first of which is line 1."""
        lines = [line for line, row in enumerate(rows, 1) if any(row)]
        return cls([rows[line - 1] for line in lines], lines)

    @property
    def encoding_hint(self) -> str:
        """To add to a message that shows headings, which a wrong guess would have garbled."""
        if self.guessed_encoding is None:
            return ""
        return f". The text was read as {self.guessed_encoding}; if it is not, give --encoding"


class Unsaved(str):
    """A workbook's formula that has no saved value. The text is its cell's name, as ``=C5``."""

    __slots__ = ()


class RowError(ValueError):
    """A fault in one row. The reader adds the file's name."""

    def __init__(self, row: int, cause: object) -> None:
        super().__init__(f"row {row}: {cause}")
        self.row, self.cause = row, cause


class Places:
    """Numbers the rows of several tables as one, and names each for a message."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self._sheets = [table.sheet or "" for table in tables]
        self.tables = [
            replace(table, lines=[n * _LINES_A_SHEET + line for line in table.lines])
            if n
            else table
            for n, table in enumerate(tables)
        ]

    def without_rows(self) -> Places:
        """One that names the same lines, and does not keep the file in memory."""
        return Places([replace(table, rows=[], lines=[]) for table in self.tables])

    def sheet(self, line: int) -> str:
        return self._sheets[line // _LINES_A_SHEET]

    def name(self, *lines: int) -> str:
        """Such as ``rows 3, 9 of sheet 'Puts'``, for lines of one table."""
        numbers = listed((line % _LINES_A_SHEET for line in lines), _MOST_ROWS_NAMED)
        where = f" of sheet {shown(self.sheet(lines[0]))}" if len(self._sheets) > 1 else ""
        return f"row{'s' * (len(lines) > 1)} {numbers}{where}"

    def note(self, lines: Sequence[int], fate: str, first: Row) -> str:
        """What became of some rows, with the first one's text."""
        verb, more = ("were", " and so on") if len(lines) > 1 else ("was", "")
        return f"{self.name(*lines)} {verb} {fate}: {shown(' '.join(filter(None, first)))}{more}"


def spaced(rows: Sequence[_Item], count: int) -> Sequence[_Item]:
    """About ``count`` of them, at an odd step, since calls and puts often take turns."""
    return rows[:: len(rows) // count | 1]


def extent(row: Row) -> int:
    """The number of cells up to the last that is filled."""
    return next((n for n in range(len(row), 0, -1) if row[n - 1]), 0)


def refuse_unsaved(cells: Iterable[str], lines: Iterable[int]) -> None:
    for cell, line in zip(cells, lines, strict=False):
        if isinstance(cell, Unsaved):
            raise RowError(
                line,
                f"cell {cell[1:]} has a formula but no saved value; open the workbook in a "
                "spreadsheet program and save it",
            )


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB")


def check_shape(rows: int, cells: int) -> None:
    if rows > MAX_ROWS:
        raise ValueError(f"the table is longer than the limit of {MAX_ROWS:,} rows")
    if cells > MAX_CELLS:
        raise ValueError(f"the table is larger than the limit of {MAX_CELLS:,} cells")


@contextmanager
def intact(kind: str) -> Iterator[None]:
    """The libraries raise a dozen kinds of error on a damaged file, and document none."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"the file is not a readable {kind}; save it again, or as CSV") from error


def cell_text(value: object) -> str:
    """A typed cell as text that has only one reading."""
    if isinstance(value, str):
        return value.strip()
    if value is None:
        return ""
    if isinstance(value, float | Decimal) or (
        isinstance(value, Real) and not isinstance(value, Integral)
    ):
        text = str(value).removesuffix(".0")
        # 1.234 could be taken for a thousand and more, and 1.2340 cannot.
        return "" if text.lower() == "nan" else text + "0" if text[-4:-3] == "." else text
    if isinstance(value, datetime) and value == value and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, timedelta | np.timedelta64):
        day = timedelta(1) if isinstance(value, timedelta) else np.timedelta64(1, "D")
        return (days := cell_text(value / day)) and f"{days} days"
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    if isinstance(value, list | tuple | dict | np.ndarray):
        return json.dumps(value, default=_plain, skipkeys=True)
    text = str(value)
    return "" if text in ("NaT", "<NA>") else text


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def shown(text: str) -> str:
    """A cell for a message: quoted, short, and with control characters escaped."""
    return repr(text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "...")


def listed(choices: Iterable[object], most: int = _MOST_LISTED) -> str:
    texts = list(map(str, choices))
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
