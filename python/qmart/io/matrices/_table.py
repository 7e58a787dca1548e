"""The arguments of `Market` from a table of payoffs, with the assets along either side."""

from __future__ import annotations

import json
import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from qmart.base._arrays import Floats
from qmart.io.chains._counts import size
from qmart.io.chains._symbols import parse_symbol
from qmart.io.matrices._arrays import ARGUMENTS
from qmart.io.matrices._columns import QUOTES, quote_role, sort_columns
from qmart.io.tables._grid import figures_mark, find_grid, heads_row_numbers, is_total
from qmart.io.tables._headings import meaning
from qmart.io.tables._numbers import is_missing, looks_numeric, mark_hint, numbers, value_of
from qmart.io.tables._rows import (
    Row,
    RowError,
    Table,
    Unsaved,
    cell_text,
    check_shape,
    listed,
    refuse_unsaved,
    shown,
)
from qmart.io.tables._vocabulary import ASSET_NAMES, heading_key, words

_PROBABILITY = words("probability probabilities prob probs wahrscheinlichkeit probabilite 概率")
_CORNERS = ASSET_NAMES - words("ticker symbol contract") | {"scenario", "scenarios", "state", ""}
_OF_A_CHAIN = re.compile(r"strike|symbol|expir|^type$", re.IGNORECASE)
_CONTRACT = re.compile(r"\d{6}[CP]\d|-\d+-[CP]$")
_FIRST_CELLS = 50


def looks_like_matrix(table: Table, is_chain: bool) -> bool:
    """Whether the table is a payoff matrix. ``is_chain`` says that it has a chain's header too."""
    if table.encloses:
        return False
    if _arguments(table):
        return True
    top = [row[:_FIRST_CELLS] for row in table.rows[:_FIRST_CELLS]]
    if not any(looks_numeric(cell) for row in top for cell in row):
        return False
    if any(_CONTRACT.search(cell) or parse_symbol(cell) for row in top[:6] for cell in row[:3]):
        return False
    header = next((row for row in table.rows[:_FIRST_CELLS] if _has_quotes(row)), None)
    if header is None:
        quotes = (row for row in table.rows if any(cell.lower() in QUOTES for cell in row[:2]))
        return not is_chain and any(any(map(looks_numeric, row)) for row in quotes)
    if (
        not any(map(_OF_A_CHAIN.search, header[:_FIRST_CELLS]))
        and heading_key(header[0]) in _CORNERS
    ):
        return True
    with suppress(ValueError):
        names = _Matrix(table, None, quoted=False).names()
        named = all(any(map(str.isalpha, name)) for name in names)
        return (
            not is_chain
            and named
            and not any(m and m.role == "type" for m in map(meaning, header[:_FIRST_CELLS]))
        )
    return False


def matrix_fields(
    table: Table, decimal: str | None, quoted: bool, sized: bool
) -> tuple[dict[str, Any], list[str]]:
    """The arguments with the scenarios' ``labels``, and notes on what was left out.

    ``quoted`` says that the quotes come from elsewhere, and ``sized`` that their sizes are wanted.
    """
    if arguments := _arguments(table):
        unknown = [shown(key) for key in arguments if key not in ARGUMENTS]
        notes = [f"{listed(unknown)} was not read"] if unknown else []
        return {key: arguments[key] for key in ARGUMENTS if key in arguments}, notes
    matrix = _Matrix(table, decimal, quoted, sized)
    if not matrix.columns.scenarios:
        raise ValueError("it has no scenarios: each asset needs its payoffs beside its quotes")
    fields = matrix.quotes() | {"payoffs": matrix.figures(matrix.assets)}
    fields["labels"] = matrix.labels()
    if matrix.chances:
        chances = matrix.figures(matrix.chances)[0]
        fields["probabilities"] = chances / 100 if math.isclose(chances.sum(), 100) else chances
    return fields, matrix.notes + matrix.columns.notes


def _arguments(table: Table) -> dict[str, Any]:
    """Those of `Market`, if the table is one JSON object that has the whole matrix."""
    if len(table.rows) == 2 and "payoffs" in table.rows[0]:
        cells = dict(zip(*table.rows, strict=False))
        if cells.get("payoffs", "").startswith("[["):
            with suppress(ValueError, RecursionError):
                return {k: json.loads(c) if c.startswith("[") else c for k, c in cells.items()}
    return {}


def quote_fields(table: Table, decimal: str | None, sized: bool) -> dict[str, Any]:
    fields = _Matrix(table, decimal, quoted=False, sized=sized).quotes()
    if "bid" not in fields:
        raise ValueError("it needs the assets' names, and then columns price, or bid and ask")
    return fields


def _has_quotes(row: Row) -> bool:
    """Whether it is a header with quotes, and not the row of prices in a transposed table."""
    ends = row if len(row) <= 2 * _FIRST_CELLS else [*row[:_FIRST_CELLS], *row[-_FIRST_CELLS:]]
    cells = list(filter(None, ends))
    worded = [cell for cell in cells if not (looks_numeric(cell) or is_missing(cell))]
    return len(worded) > 1 and any(map(quote_role, worded))


class _Matrix:
    """The cells with a row for each asset, whichever way the file has them."""

    def __init__(
        self, table: Table, decimal: str | None, quoted: bool, sized: bool = False
    ) -> None:
        grid = find_grid(table, _has_quotes)
        if not grid.levels or (
            looks_numeric(grid.levels[-1][0]) and not _has_quotes(grid.levels[-1])
        ):
            raise RowError(
                table.lines[0], "a header must come first, as in: asset,price,down,flat,up"
            )
        if not grid.rows:
            raise ValueError("there are no rows below the header")
        header = [next(filter(None, each[::-1]), "") for each in zip(*grid.levels, strict=True)]
        self._lines = [grid.header_lines[-1], *grid.lines]
        self._places, self.notes = grid.columns, list(grid.notes)
        rows: list[Row] = [header, *grid.rows]
        numbered = heads_row_numbers(header[0]) and all(row[0].isdecimal() for row in grid.rows)
        if numbered and len(header) > 2 and not all(looks_numeric(row[1]) for row in grid.rows):
            rows, self._places = [row[1:] for row in rows], self._places[1:]
        header = list(rows[0])
        across = _has_quotes(header)
        down = any(
            row[0].lower() in QUOTES or (not across and quote_role(row[0])) for row in rows[1:]
        )
        if across and down:
            raise ValueError("both a row and a column are named as quotes; rename one of them")
        self._transposed = down or (
            not across and header[0].lower().startswith(("scenario", "state"))
        )
        self._rows = list(zip(*rows, strict=True)) if self._transposed else self._unpacked(rows)
        self._mark = decimal or figures_mark([row[1:] for row in self._rows[1:]], table.separator)

        labelled = list(enumerate(self._rows))[1:]
        self.chances = [i for i, row in labelled if _are_chances(row)]
        if len(self.chances) > 1:
            raise self._error(self.chances[1], 0, "the probabilities are given twice")
        self.assets = [i for i, _ in labelled if i not in self.chances]
        while len(self.assets) > 1 and any(map(is_total, _labels(self._rows[self.assets[-1]]))):
            what = "column" if self._transposed else "row"
            name = shown(next(filter(is_total, self._rows[self.assets.pop()])))
            self.notes.append(f"the last {what}, {name}, was skipped; rename it if it is an asset")
        noun = "row" if self._transposed else "column"
        self.columns = sort_columns(
            self._rows[0], [self._rows[i] for i in self.assets], self._mark, noun, quoted, sized
        )
        for i in self.assets:
            if is_total(name := self._rows[i][self.columns.name]):
                self.notes.append(f"{shown(name)} was taken as an asset; remove it if it is a sum")

    def _unpacked(self, rows: list[Row]) -> list[Row]:
        """With a column for each entry, where one cell lists an asset's payoffs as JSON does."""
        at = next(
            (j for j, cell in enumerate(rows[1][:_FIRST_CELLS]) if cell.startswith("[")), None
        )
        if at is None:
            return rows
        try:
            lists = [list(map(cell_text, json.loads(row[at]))) for row in rows[1:]]
        except (ValueError, TypeError, RecursionError):
            return rows
        for entries, line in zip(lists, self._lines[1:], strict=True):
            if len(entries) != len(lists[0]):
                raise RowError(
                    line, f"it lists {len(entries)} payoffs, but the first has {len(lists[0])}"
                )
        check_shape(0, len(lists) * len(lists[0]))
        labels = list(map(str, range(len(lists[0]))))
        self._places = [
            *self._places[:at],
            *[self._places[at]] * len(labels),
            *self._places[at + 1 :],
        ]
        return [
            [*row[:at], *own, *row[at + 1 :]]
            for row, own in zip(rows, [labels, *lists], strict=True)
        ]

    def _error(self, i: int, j: int, cause: str) -> RowError:
        row, column = (j, i) if self._transposed else (i, j)
        refuse_unsaved([self._rows[i][j]], [self._lines[row]])
        return RowError(self._lines[row], f"column {self._places[column] + 1}: {cause}")

    def labels(self) -> list[str]:
        return list(map(self._rows[0].__getitem__, self.columns.scenarios))

    def names(self) -> list[str]:
        j = self.columns.name
        names = [self._rows[i][j] for i in self.assets]
        uses = Counter(names)
        for i, name in zip(self.assets, names, strict=True):
            if not name or uses[name] > 1 or isinstance(name, Unsaved):
                raise self._error(i, j, f"each asset needs a name of its own, not {shown(name)}")
        return names

    def quotes(self) -> dict[str, Any]:
        """The assets' names, and their quotes if there are any."""
        fields: dict[str, Any] = {"names": self.names()}
        columns = self.columns.quotes
        for side, absent in (("bid", -math.inf), ("ask", math.inf)) if columns else ():
            j = columns.get(side, columns.get("price"))
            fields[side] = [absent if j is None else self._quote(i, j, absent) for i in self.assets]
        for side, j in self.columns.sizes.items():
            fields[f"{side}_size"] = [self._size(i, j, side) for i in self.assets]
        return fields

    def _size(self, i: int, j: int, side: str) -> float:
        """NaN for an empty one. What a feed writes for "not known" may here mean "no limit"."""
        text = self._rows[i][j]
        try:
            value = size(text, self._mark, side, shared=False, lenient=True)
        except ValueError as error:
            raise self._error(i, j, str(error)) from None
        if math.isnan(value) and not is_missing(text):
            cause = f"the size {shown(text)} is negative or a placeholder; write 0 or inf"
            raise self._error(i, j, cause)
        return value

    def figures(self, rows: Sequence[int]) -> Floats:
        columns = self.columns.scenarios
        values = np.empty((len(rows), len(columns)))
        for out, i in zip(values, rows, strict=True):
            cells = list(map(self._rows[i].__getitem__, columns))
            out[:] = numbers(cells, self._mark)
            for at in np.flatnonzero(~np.isfinite(out)).tolist():
                if i not in self.chances or (share := self._share(cells[at])) is None:
                    raise self._no_number(i, columns[at])
                out[at] = share
        return values

    def _share(self, text: str) -> float | None:
        """A probability written as 25% or 1/4."""
        part, _, whole = (text[:-1] + "/100" if text.endswith("%") else text).partition("/")
        above, below = value_of(part.strip(), self._mark), value_of(whole.strip(), self._mark)
        return above / below if above is not None and below else None

    def _quote(self, i: int, j: int, absent: float) -> float:
        text = self._rows[i][j]
        if is_missing(text) or re.fullmatch(
            r"-inf\w*" if absent < 0 else r"\+?inf\w*", text.lower()
        ):
            return absent
        if (value := value_of(text, self._mark)) is None or not math.isfinite(value):
            raise self._no_number(i, j)
        return value

    def _no_number(self, i: int, j: int) -> RowError:
        text = self._rows[i][j]
        return self._error(
            i, j, f"{shown(text)} is not a finite number{mark_hint(text, self._mark)}"
        )


def _are_chances(row: Row) -> bool:
    return not _PROBABILITY.isdisjoint(_labels(row)) and "PROB" not in row[:8]  # a ticker


def _labels(row: Row) -> list[str]:
    """The words at either end of a row, among which is its name."""
    return [heading_key(cell) for cell in (*row[:8], *row[8:][-4:]) if cell[:1].isalpha()]
