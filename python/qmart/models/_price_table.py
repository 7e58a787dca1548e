"""A table of past prices, from an array, a DataFrame or a file, with its oldest row first."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from qmart.market.arrays import Floats, as_floats

_TIME_HEADINGS = {"date", "datetime", "time", "timestamp", "day", "week", "month", "year"}
_INDEX_HEADINGS = {"", "index", "unnamed: 0"}  # what pandas makes of row numbers
_BLANKS = {"", "na", "n/a", "#n/a", "<na>", "null", "none"}


class PriceTable(NamedTuple):
    """Positive prices, or NaN where there is none, with a column for each name."""

    names: list[str]
    prices: Floats


class _Cells(NamedTuple):
    """A table as it was given. ``labels`` are the rows' dates or numbers, under ``heading``."""

    names: list[str]
    columns: list[Any]
    heading: str
    labels: list[str]


def read_prices(source: Any, stocks: Sequence[str] | str | None) -> PriceTable:
    """The columns ``stocks`` of ``source``, or all of them. Other columns may hold anything."""
    if isinstance(source, str | os.PathLike):
        try:
            return _chosen(_without_labels(_from_file(source)), stocks)
        except ValueError as error:
            raise ValueError(f"{os.fspath(source)}: {error}") from None
    if hasattr(source, "to_frame"):  # a Series
        source = source.to_frame("S" if source.name is None else source.name)
    if hasattr(source, "columns"):
        return _chosen(_without_labels(_from_frame(source)), stocks)
    return _chosen(_from_array(source), stocks)


def _from_file(path: str | os.PathLike[str]) -> _Cells:
    from qmart.io._table import read_table

    table = read_table(path)
    lines = list(zip(table.lines, table.rows, strict=True))
    if len(table.rows[0]) == 1:  # with one column, a missing price is an empty line
        given = dict(lines)
        lines = [(line, given.get(line, [""])) for line in range(lines[0][0], lines[-1][0] + 1)]
    if len(lines) < 2:
        raise ValueError("the file needs a line of names, and then lines of prices")
    names = lines[0][1]
    if _date(names[0]) is not None or all(_number(name) is not None for name in names):
        raise ValueError("the first line must name the columns, but holds data")
    for line, cells in lines:
        if len(cells) != len(names):
            raise ValueError(
                f"line {line} has {len(cells)} cells, but there are {len(names)} names"
            )
    rows = _with_decimal_points([cells for _, cells in lines[1:]], table.separator)
    columns = list(zip(*rows, strict=True))
    return _Cells(names, columns, "", [str(line) for line, _ in lines[1:]])


def _with_decimal_points(rows: list[list[str]], separator: str | None) -> list[list[str]]:
    """Numbers as Python writes them, in a file where they may have decimal commas."""
    from qmart.io._numbers import decimal_mark, looks_numeric, value_of

    if separator == ",":
        return rows
    texts = {cell for row in rows for cell in row if not cell.isdigit() and looks_numeric(cell)}
    if separator != ";" and not any("," in text for text in texts):
        return rows
    try:
        mark = decimal_mark(texts, (), separator)
    except ValueError as error:  # its advice is an option that only chains have
        cause = str(error).partition("; ")[0]
        raise ValueError(f"{cause}; read the file into a DataFrame, and pass that") from None
    if wrong := sorted(t for t in texts if _number(t) is not None and value_of(t, mark) is None):
        raise ValueError(f"{wrong[0]!r} has a decimal point, but other prices have a comma")
    plain = {text: repr(value) for text in texts if (value := value_of(text, mark)) is not None}
    return [[plain.get(cell, cell) for cell in row] for row in rows]


def _from_frame(frame: Any) -> _Cells:
    columns = [frame[name].to_numpy() for name in frame.columns]
    # Every library's frame has columns, but not every one has an index.
    index = getattr(frame, "index", range(len(frame)))
    heading = str(getattr(index, "name", None) or "")
    return _Cells(list(map(str, frame.columns)), columns, heading, list(map(str, index)))


def _from_array(values: Any) -> _Cells:
    table = as_floats(values, "prices")
    if table.ndim not in (1, 2) or not table.size:
        raise ValueError(f"prices has shape {table.shape}, but must be (dates, stocks)")
    columns = list(table.reshape(len(table), -1).T)
    names = ["S"] if table.ndim == 1 else [f"S{i + 1}" for i in range(len(columns))]
    return _Cells(names, columns, "", list(map(str, range(len(table)))))


def _without_labels(cells: _Cells) -> _Cells:
    """Take leading columns of row numbers or dates as the rows' labels."""
    while cells.names and cells.labels and not _are_dates(cells.labels):
        heading, labels = cells.names[0], list(map(str, cells.columns[0]))
        if not (_are_dates(labels) or _names_time(heading) or heading.lower() in _INDEX_HEADINGS):
            break
        cells = _Cells(cells.names[1:], cells.columns[1:], heading, labels)
    return cells


def _names_time(heading: str) -> bool:
    """In capitals, all but DATE could be tickers."""
    return heading == "DATE" or (heading.lower() in _TIME_HEADINGS and not heading.isupper())


def _are_dates(labels: list[str]) -> bool:
    """Whether they are meant as dates. Numbers are only if every one reads as one: 20180411."""
    if _number(labels[0]) is None:
        return _date(labels[0]) is not None
    return all(label.isdigit() and _date(label) is not None for label in labels)


def _chosen(cells: _Cells, stocks: Sequence[str] | str | None) -> PriceTable:
    if stocks is None:
        stocks = cells.names
    names = [stocks] if isinstance(stocks, str) else list(map(str, stocks))
    if not names or not cells.labels:
        raise ValueError("there are no prices: the table needs at least one stock, and some rows")
    uses = Counter(cells.names)
    for name in names:
        if name not in uses:
            raise ValueError(f"no column is named {name!r}; there are {', '.join(cells.names)}")
        if uses[name] > 1:
            raise ValueError(f"{uses[name]} columns are named {name!r}")
    order = _oldest_first(cells.heading, cells.labels)
    columns = [_prices(cells.columns[cells.names.index(n)], n, cells.labels) for n in names]
    return PriceTable(names, np.column_stack(columns)[order])


def _prices(column: Any, name: str, labels: list[str]) -> Floats:
    numeric = isinstance(column, np.ndarray) and column.dtype.kind in "iuf"
    numbers = column if numeric else [-1.0 if n is None else n for n in map(_number, column)]
    prices = np.asarray(numbers, dtype=np.float64)
    wrong = (prices <= 0) | np.isinf(prices)
    if wrong.any():
        row = int(wrong.argmax())
        raise ValueError(
            f"{name} is '{column[row]}' in row {labels[row]}; a price must be a positive number, "
            "or blank"
        )
    return prices


def _oldest_first(heading: str, labels: list[str]) -> list[int]:
    """The order of the rows. Read backwards, a table would turn every gain into a loss."""
    times = [_number(label) for label in labels]
    if _are_dates(labels) or any(time is None or math.isnan(time) for time in times):
        times = [_date(label) for label in labels]
    elif not _names_time(heading):  # row numbers, which say nothing of time
        return list(range(len(labels)))
    rows: dict[float, int] = {}
    for row, (time, label) in enumerate(zip(times, labels, strict=True)):
        if time is None:
            raise ValueError(f"{label!r} is not a date such as 2018-04-11")
        if rows.setdefault(time, row) != row:
            raise ValueError(f"two rows are dated {label}")
    return [rows[time] for time in sorted(rows)]


def _number(cell: object) -> float | None:
    """NaN for a blank, and ``None`` for what is no number."""
    text = str(cell).strip()
    try:
        return math.nan if text.lower() in _BLANKS else float(text)
    except ValueError:
        return None


def _date(text: str) -> float | None:
    """The time of an ISO 8601 date or month; in other forms, day and month could be swapped."""
    try:
        moment = datetime.fromisoformat(f"{text}-01" if len(text) == len("2018-04") else text)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
