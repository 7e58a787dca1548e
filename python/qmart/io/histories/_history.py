"""A table of past prices, from an array, a frame or a file, with its oldest row first."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qmart.base._arrays import Floats, as_floats
from qmart.io.histories._sheets import Cells, Run, frame_runs, table_runs
from qmart.io.histories._stocks import choose_stocks, names_a_field
from qmart.io.histories._times import are_dates, ranks
from qmart.io.tables._dates import checked_order
from qmart.io.tables._frames import Column, frame_columns, is_frame
from qmart.io.tables._grid import figures_mark
from qmart.io.tables._nested import frame_tables
from qmart.io.tables._numbers import checked_mark, is_missing, mark_hint, numbers
from qmart.io.tables._rows import Table, refuse_unsaved, shown, spaced
from qmart.io.tables._sheets import innermost, several_sheets, unread_sheets
from qmart.io.tables._table import naming, read_tables, source_name

_SAMPLE_ROWS = 24


class History(NamedTuple):
    """Positive prices, or NaN where there is none, with a column for each name."""

    names: list[str]
    prices: Floats
    notes: list[str]


def read_history(
    source: Any,
    stocks: Sequence[str] | str | None,
    *,
    sheet: str | Sequence[str] | None,
    encoding: str | None,
    decimal: str | None,
    date_order: str | None,
) -> History:
    """The columns ``stocks`` of ``source``, or all its stocks. Other columns may hold anything."""
    wanted = (
        None if stocks is None else [stocks] if isinstance(stocks, str) else [*map(str, stocks)]
    )
    mark, order, notes = checked_mark(decimal), checked_order(date_order), list[str]()
    is_file = isinstance(source, str | os.PathLike) or hasattr(source, "read")
    with naming(source_name(source)) if is_file else nullcontext():
        separator = None
        if is_frame(source):
            columns = frame_columns(source)
            runs = (
                frame_runs(columns, notes)
                if _has_header(columns)
                else _of_tables(frame_tables(columns), notes)
            )
        elif is_file or _holds_records(source):
            tables = read_tables(source, sheet=sheet, encoding=encoding, names=wanted or ())
            runs, separator = _of_tables(tables, notes), tables[0].separator
        else:
            runs = _of_array(source)
        chosen = choose_stocks(runs, wanted, notes)
        if not chosen or not len(chosen[0][1].rows):
            raise ValueError(
                "there are no prices: the table needs at least one stock, and some rows"
            )
        name, uses = Counter(name for name, _ in chosen).most_common(1)[0]
        if uses > 1:
            raise ValueError(f"{uses} columns are named {name!r}")
        columns_used = dict.fromkeys(run.column for _, run in chosen)
        texts = [c.values for c in columns_used if not isinstance(c.values, np.ndarray)]
        mark = mark or figures_mark(texts, separator)
        values = {column: _figures(column, mark) for column in columns_used}
        prices = [_prices(name, run, values[run.column], mark) for name, run in chosen]
        table = _by_date([run for _, run in chosen], prices, order, notes)
    return History([name for name, _ in chosen], table, list(dict.fromkeys(notes)))


def _has_header(columns: list[Column]) -> bool:
    """A frame read from a file with a title has that for a header, and so no named numbers."""
    own = [each for each in columns if not each.is_index]
    if len(own) > 2 and are_dates([each.heading for each in own[:_SAMPLE_ROWS]]):
        return False  # it has a row for each stock
    named = [bool(each.heading or not each.levels) for each in own]
    kinds = [getattr(getattr(each.values, "dtype", None), "kind", "O") for each in own]
    return all(named) or any(
        name and kind in "iuf" for name, kind in zip(named, kinds, strict=True)
    )


def _holds_records(source: Any) -> bool:
    first = source[0] if isinstance(source, list | tuple) and source else source
    return isinstance(first, Mapping)


def _of_array(values: Any) -> list[Run]:
    table = as_floats(values, "prices")
    if table.ndim not in (1, 2) or not table.size:
        raise ValueError(f"prices has shape {table.shape}, but must be (dates, stocks)")
    columns, rows = list(table.reshape(len(table), -1).T), np.arange(len(table))
    names = ["S"] if table.ndim == 1 else [f"S{i + 1}" for i in range(len(columns))]
    return [
        Run(Cells((n,), c), "", rows, None, range(len(rows)))
        for n, c in zip(names, columns, strict=True)
    ]


def _of_tables(tables: list[Table], notes: list[str]) -> list[Run]:
    """Sheets are joined by their dates. Where their headings repeat, each is a stock's."""
    inner = innermost(tables)
    if len(inner) == 1:
        return table_runs(inner[0], notes)
    found = {}
    for table in filter(_has_dates, inner):
        with naming(f"sheet {shown(table.sheet or '')}"):
            runs = table_runs(table, own := list[str]())
        if any(run.stamps and not run.column.is_text for run in runs):
            found[table.sheet or ""] = runs
            notes += own
    if not found:
        raise several_sheets(
            (table.sheet for table in inner), ", and none with dates to join them by"
        )
    notes += unread_sheets(tables, [t for t in inner if t.sheet in found], "no dated prices")
    uses = Counter(
        name for runs in found.values() for name in {(r.owner, r.column.heading) for r in runs}
    )
    if max(uses.values()) == 1:
        return [run for runs in found.values() for run in runs]
    if all(map(names_a_field, found)):
        return [
            replace(run, column=replace(run.column, levels=(sheet, *run.column.levels)))
            for sheet, runs in found.items()
            for run in runs
        ]
    if any(len(choose_stocks(runs, None, [])) > 1 for runs in found.values()):
        raise several_sheets(found, " with the same stocks")
    return [replace(run, owner=sheet) for sheet, runs in found.items() for run in runs]


def _has_dates(table: Table) -> bool:
    rows = spaced(table.rows, _SAMPLE_ROWS)
    return sum(any(are_dates([cell]) for cell in row[:_SAMPLE_ROWS]) for row in rows) > 1


def _figures(column: Cells, mark: str) -> Floats:
    """NaN for a blank, and -1 for what is no number."""
    if isinstance(column.values, np.ndarray):
        return column.values.astype(np.float64)
    values = numbers(column.values, mark)
    values[[n for n in np.flatnonzero(np.isnan(values)) if not is_missing(column.values[n])]] = -1
    return values


def _prices(name: str, run: Run, values: Floats, mark: str) -> Floats:
    prices = values[run.rows]
    for at in np.flatnonzero((prices <= 0) | np.isinf(prices)):
        cell, label = run.column.values[run.rows[at]], run.labels[run.rows[at]]
        refuse_unsaved([cell], [run.rows[at] + 1])
        hint = mark_hint(str(cell), mark)
        raise ValueError(
            f"{name} is {shown(str(cell))} in row {label}; a price must be blank, or a positive "
            f"number{hint}"
        )
    return prices


def _by_date(runs: list[Run], prices: list[Floats], order: str | None, notes: list[str]) -> Floats:
    shared = {id(run.stamps): run.stamps for run in runs if run.stamps is not None}
    if not shared:
        return np.column_stack(prices)
    rank = ranks((stamp for stamps in shared.values() for stamp in stamps), order, notes)
    rows = {}
    for key, stamps in shared.items():
        rows[key] = np.array(list(map(rank.__getitem__, stamps)), np.int64)
        repeated = np.bincount(rows[key])[rows[key]] > 1
        if repeated.any():
            raise ValueError(f"two rows are dated {' '.join(stamps[repeated.argmax()])}")
    table = np.full((max(rank.values()) + 1, len(runs)), np.nan)
    for j, (run, column) in enumerate(zip(runs, prices, strict=True)):
        table[rows[id(run.stamps)], j] = column
    return table
