"""A table of past prices as runs of figures, each with its heading and its rows' dates."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qmart.base._arrays import Indices
from qmart.io.histories._times import UNITS, Stamp, are_dates, count_time, names_time
from qmart.io.tables._dates import clock
from qmart.io.tables._frames import Column
from qmart.io.tables._grid import find_grid, heads_row_numbers, is_total
from qmart.io.tables._headings import heading_words, meaning
from qmart.io.tables._numbers import is_missing, looks_numeric
from qmart.io.tables._rows import Table, cell_text, refuse_unsaved, shown, spaced
from qmart.io.tables._vocabulary import heading_key, words

_SAMPLE = 24
_WHOLE = re.compile(r"\d+(?:\.0*)?")
_IDENTIFIERS = words("id permno permco secid gvkey code symbol ticker")
_STATISTICS = words("min max minimum maximum mean median std stdev count")


@dataclass(frozen=True, eq=False)
class Cells:
    """One column: text, or a frame's own numbers, which need not be spelled and read back."""

    levels: tuple[str, ...]
    values: Any
    is_index: bool = False

    @property
    def heading(self) -> str:
        return " ".join(filter(None, self.levels))

    @cached_property
    def texts(self) -> Sequence[str]:
        numeric = isinstance(self.values, np.ndarray)
        return list(map(cell_text, self.values.tolist())) if numeric else self.values

    @cached_property
    def sample(self) -> list[str]:
        cells = map(cell_text, spaced(self.values, _SAMPLE))
        return [cell for cell in cells if not is_missing(cell)]

    @cached_property
    def is_text(self) -> bool:
        return bool(self.sample) and not any(map(looks_numeric, self.sample))

    @property
    def is_identifier(self) -> bool:
        return heading_key(self.heading) in _IDENTIFIERS and all(map(str.isdecimal, self.sample))

    @property
    def names_time(self) -> bool:
        """Beside other words, as in "Target Date", a word for time may name a fund."""
        priced = any(looks_numeric(cell) and not _WHOLE.fullmatch(cell) for cell in self.sample)
        levels = [each for each in self.levels if not priced or len(heading_words(each)) == 1]
        return any(map(names_time, levels))


@dataclass(frozen=True, eq=False)
class Run:
    """The figures of one column, or of its rows for one symbol.

    Attributes:
        owner: The symbol or the sheet that they belong to, if the table has several.
        rows: Their places in the column.
        stamps: Their dates; ``None`` if the table has none.
        labels: What to call each row of the column in a message.
    """

    column: Cells
    owner: str
    rows: Indices
    stamps: list[Stamp] | None
    labels: Sequence[object]


def frame_runs(columns: list[Column], notes: list[str]) -> list[Run]:
    found, levels = [], sum(each.is_index for each in columns)
    for j, column in enumerate(columns, -levels):
        kind = getattr(column.values, "dtype", None)
        plain = isinstance(kind, np.dtype) and kind.kind in "iuf"
        values = np.asarray(column.values) if plain else list(map(cell_text, column.cells()))
        # pandas numbers the columns that have no names.
        found.append(Cells(column.levels or (str(j),), values, column.is_index))
    return _runs(found, range(len(found[0].values) if found else 0), notes)


def table_runs(table: Table, notes: list[str]) -> list[Run]:
    grid = find_grid(table)
    if not grid.rows:
        raise ValueError("the file needs a line of names, and then lines of prices")
    if not grid.levels:
        raise ValueError("the first line must name the columns, but holds data")
    notes += grid.notes
    levels, rows, lines = grid.levels, grid.rows, grid.lines
    if len(grid.columns) == 1:  # with one column, a missing price is an empty line
        given = dict(zip(lines, rows, strict=True))
        lines = list(range(grid.header_lines[-1] + 1, lines[-1] + 1))
        rows = [given.get(line, ("",)) for line in lines]
    elif len(levels[-1]) > 2 and are_dates(levels[-1][1:]):  # a row for each stock
        turned = zip(levels[-1], *rows, strict=True)
        header, rows = next(turned), list(turned)
        levels, lines = [("date", *header[1:])], list(range(1, len(rows) + 1))
    while len(rows) > 1 and (is_total(label := rows[-1][0]) or heading_key(label) in _STATISTICS):
        notes.append(f"the row {shown(label)} below the prices was skipped")
        rows = rows[:-1]
    names, cells = zip(*levels, strict=True), zip(*rows, strict=True)
    return _runs(list(map(Cells, names, cells)), lines, notes)


def _runs(columns: list[Cells], lines: Sequence[int], notes: list[str]) -> list[Run]:
    if not columns or not lines:
        return []
    dated = [c for c in columns if _is_dated(c)]
    timed = [c for c in columns if c in dated or (c.names_time and c.sample) or _is_clock(c)]
    if not dated:
        timed += (guessed := _numbered_times(columns, timed))
        notes += [f"{shown(c.heading)} was taken as the dates" for c in guessed if c.heading]
    rest = [c for n, c in enumerate(columns) if c not in timed and not _labels_rows(c, n)]
    for column in timed:
        refuse_unsaved(column.texts, lines)
    if _are_side_by_side(dated, columns):
        starts = [columns.index(c) for c in dated]
        blocks = [columns[a:b] for a, b in zip(starts, [*starts[1:], None], strict=True)]
        return [r for b in blocks for r in _block(b[:1], [c for c in b if c in rest], lines)]
    if not timed:
        _refuse_unknown_dates(columns)
    return _block(_when(dated, timed), rest, lines)


def _numbered_times(columns: list[Cells], timed: list[Cells]) -> list[Cells]:
    """Numbers that say when under a heading that does not, or under one such as YEAR."""
    whole = [c for c in columns if c not in timed and all(map(_WHOLE.fullmatch, c.sample))]
    units = [c for c in whole if heading_key(c.heading) in UNITS and c.sample]
    if any(heading_key(c.heading) == "year" and 1900 <= float(c.sample[0]) <= 2200 for c in units):
        return units
    first = [c for c in whole if c in columns[:2] and len(columns) > 1 and not timed]
    return [c for c in first if _leads(c, columns) and count_time(c.texts)][:1]


def _leads(column: Cells, columns: list[Cells]) -> bool:
    return column is columns[0] or _labels_rows(columns[0], 0)


def _are_side_by_side(dated: list[Cells], columns: list[Cells]) -> bool:
    """Whether each stock stands beside its own dates, under Date or AAA Date."""
    headings = set()
    for column in dated:
        beside = columns[columns.index(column) + 1 :][:1]
        own = {word for each in beside for word in heading_words(each.heading)}
        headings.add(tuple(word for word in heading_words(column.heading) if word not in own))
    return len(dated) > 1 and len(headings) == 1


def _labels_rows(column: Cells, place: int) -> bool:
    """Whether it is a column of row numbers. One of text may name the stocks, so is kept."""
    if column.is_text:
        return False
    # "Index" may also head the level of a stock index, and an id may be the stock's.
    whole = all(map(str.isdecimal, column.sample))
    unnamed = (
        not column.is_identifier
        and heads_row_numbers(column.heading)
        and (whole or not (place or column.heading.isupper()))
    )
    return (unnamed and place < 2) or (column.is_index and not column.is_identifier)


def _is_dated(column: Cells) -> bool:
    if not are_dates(column.sample):
        return False
    whole = [cell for cell in column.texts if cell]
    numbers = column.sample[0].isdecimal()
    return not numbers or (all(map(str.isdecimal, whole)) and are_dates(whole))


def _is_clock(column: Cells) -> bool:
    return column.is_text and all(clock(cell) for cell in column.sample)


def _when(dated: list[Cells], timed: list[Cells]) -> list[Cells]:
    """The columns that together say when, the largest unit first."""
    if dated:
        # A day of download is the same in every row, and a day of dividends mostly blank.
        main = max(dated, key=lambda c: (len(set(c.texts) - {""}), c.names_time))
        clocks = (c for c in timed if c not in dated and (_is_clock(c) or _unit(c) == "time"))
        return [main, *clocks]
    return sorted(timed, key=lambda column: UNITS.index(_unit(column)))


def _unit(column: Cells) -> str:
    key = heading_key(column.heading)
    return key if key in UNITS else "time" if _is_clock(column) else "date"


def _refuse_unknown_dates(columns: list[Cells]) -> None:
    """Without its dates, a table is taken to run forward. It must then really have none."""
    for column in columns:
        numbered = column.is_text and all(any(map(str.isdigit, cell)) for cell in column.sample)
        if numbered and len(set(column.texts)) == len(column.texts) > 1:
            raise ValueError(f"{shown(column.sample[0])} is not a date such as 2018-04-11")


def _block(when: list[Cells], rest: list[Cells], lines: Sequence[int]) -> list[Run]:
    everything = list(range(len(rest[0].values))) if rest else []
    symbols = _named_symbols(rest)
    if not when:
        if symbols:
            raise ValueError(
                f"{shown(symbols.heading)} names several stocks, but no column has dates"
            )
        return [Run(column, "", np.array(everything, np.int64), None, lines) for column in rest]
    stamps = list(zip(*(column.texts for column in when), strict=True))
    filled = [n for n in everything if any(stamps[n]) or any(c.texts[n] for c in rest)]
    owners: dict[str, list[int]] = {"": filled}
    if not symbols and len(set(stamps) - {("",)}) < len(filled):
        symbols = _symbols(stamps, rest)
    if symbols:
        owners, rest = defaultdict(list), [c for c in rest if c is not symbols]
        for n in filled:
            owners[symbols.texts[n]].append(n)
    runs = []
    for owner, rows in owners.items():
        run = Run(
            when[0], owner, np.array(rows, np.int64), [stamps[n] for n in rows], when[0].texts
        )
        runs += [replace(run, column=column) for column in rest]
    return runs


def _named_symbols(columns: list[Cells]) -> Cells | None:
    """A column that is headed as the stock's, and names several."""
    for column in columns:
        if (found := meaning(column.heading)) and found.role == "name" and column.is_text:
            names = set(column.texts)
            if 1 < len(names) <= len(column.texts) / 2 and all(names):
                return column
    return None


def _symbols(stamps: list[Stamp], columns: list[Cells]) -> Cells | None:
    """Where dates repeat, the column that tells their rows apart."""
    named = [c for c in columns if c.is_identifier]
    for column in [*(c for c in columns if c.is_text), *named]:
        pairs, names = set(zip(stamps, column.texts, strict=True)), set(column.texts)
        if len(pairs) == len(stamps) >= 2 * len(names) and all(names):
            return column
    return None
