"""The arguments of `Market` from a table of payoffs, with the assets along either side."""

from __future__ import annotations

import io
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qmart.io._rows import RowError, Table, shown
from qmart.io._table import read_table
from qmart.market.arrays import Floats

_QUOTES = {"price": "price", "prices": "price", "bid": "bid", "ask": "ask", "offer": "ask"}
_PROBABILITY = ("probability", "probabilities")
_NO_QUOTE = ("", "-", "n/a", "na", "nan")
_CORNERS = ("asset", "assets", "instrument", "name", "scenario", "scenarios", "state", "")
_OF_A_CHAIN = re.compile(r"strike|symbol|expir|^type$", re.IGNORECASE)
_CONTRACT = re.compile(r"\d{6}[CP]\d|-\d+-[CP]$")


def looks_like_matrix(start: bytes, encoding: str | None) -> bool:
    """Whether a file that starts with these bytes is a payoff matrix, and no option chain."""
    try:
        header, *rows = read_table(io.BytesIO(start), encoding=encoding).rows
    except ValueError:
        return False
    labels = [row[0] for row in rows]
    return (
        header[0].lower() in _CORNERS
        and any(cell.lower() in _QUOTES for cell in (*header[1:2], *labels))
        and not any(map(_OF_A_CHAIN.search, header))
        and not any(_CONTRACT.search(cell) for row in rows[:3] for cell in row[:3])
    )


def matrix_fields(table: Table, decimal: str | None) -> dict[str, Any]:
    grid = _Grid.of(table, decimal)
    scenarios = [j for j, label in enumerate(grid.labels) if j and label not in _QUOTES]
    if not scenarios:
        raise ValueError("it has no scenarios: each asset needs its payoffs beside its quotes")
    chances = [i for i, row in enumerate(grid.rows) if i and row[0].lower() in _PROBABILITY]
    if len(chances) > 1:
        raise grid.error(chances[1], 0, "the probabilities are given twice")
    assets = [i for i in range(1, len(grid.rows)) if i not in chances]
    fields = grid.quotes(assets) | {"payoffs": grid.numbers(assets, scenarios)}
    return fields | ({"probabilities": grid.numbers(chances, scenarios)[0]} if chances else {})


def quote_fields(table: Table, decimal: str | None) -> dict[str, Any]:
    grid = _Grid.of(table, decimal)
    fields = grid.quotes(range(1, len(grid.rows)))
    if "bid" not in fields:
        raise ValueError("it needs the assets' names, and then columns price, or bid and ask")
    return fields


@dataclass(frozen=True)
class _Grid:
    """The cells with a row for each asset, whichever way the file has them."""

    rows: Sequence[Sequence[str]]
    lines: list[int]
    transposed: bool
    decimal_comma: bool

    @classmethod
    def of(cls, table: Table, decimal: str | None) -> _Grid:
        header, *body = table.rows
        if not body:
            raise ValueError("there are no rows below the header")
        width = max(j for j, cell in enumerate(header, 1) if cell)
        for row, line in zip(body, table.lines[1:], strict=True):
            if len(row) < width or any(row[width:]):
                raise RowError(line, f"it has {len(row)} cells, but the header has {width}")
        rows: Sequence[Sequence[str]] = [row[:width] for row in table.rows]
        across = any(cell.lower() in _QUOTES for cell in header[1:])
        down = any(row[0].lower() in _QUOTES for row in body)
        if across and down:
            raise ValueError("both a row and a column are named as quotes; rename one of them")
        transposed = down or (not across and header[0].lower().startswith(("scenario", "state")))
        if _is_number(header[0]):
            raise RowError(
                table.lines[0], "a header must come first, as in: asset,price,down,flat,up"
            )
        if decimal is None and table.separator == ";":  # as in the lands of the decimal comma
            decimal = "point" if any("." in cell for row in body for cell in row[1:]) else "comma"
        rows = list(zip(*rows, strict=True)) if transposed else rows
        return cls(rows, table.lines, transposed, decimal == "comma")

    @property
    def labels(self) -> list[str]:
        return [cell.lower() for cell in self.rows[0]]

    def error(self, i: int, j: int, cause: str) -> RowError:
        row, column = (j, i) if self.transposed else (i, j)
        return RowError(self.lines[row], f"column {column + 1}: {cause}")

    def quotes(self, assets: Sequence[int]) -> dict[str, Any]:
        """The assets' names, and their quotes if there are any."""
        names = [self.rows[i][0] for i in assets]
        uses = Counter(names)
        for i, name in zip(assets, names, strict=True):
            if not name or uses[name] > 1:
                raise self.error(i, 0, f"each asset needs a name of its own, not {shown(name)}")
        found = sorted((_QUOTES[x], j) for j, x in enumerate(self.labels) if j and x in _QUOTES)
        if not found:
            return {"names": names}
        if (kinds := [kind for kind, _ in found]) not in (["price"], ["ask", "bid"]):
            raise ValueError(f"the quotes must be price, or bid and ask, not {', '.join(kinds)}")
        ask = [self._quote(i, found[0][1], math.inf) for i in assets]
        bid = [self._quote(i, found[-1][1], -math.inf) for i in assets]
        return {"names": names, "bid": bid, "ask": ask}

    def numbers(self, rows: Sequence[int], columns: Sequence[int]) -> Floats:
        values = np.empty((len(rows), len(columns)))
        for out, i in zip(values, rows, strict=True):
            cells = self.rows[i]
            out[:] = [self._value(cells[j]) for j in columns]
            for at in np.flatnonzero(~np.isfinite(out)).tolist():
                raise self._no_number(i, columns[at])
        return values

    def _quote(self, i: int, j: int, absent: float) -> float:
        text = self.rows[i][j]
        value = absent if text.lower() in _NO_QUOTE else self._value(text)
        if not (math.isfinite(value) or value == absent):
            raise self._no_number(i, j)
        return value

    def _value(self, text: str) -> float:
        if self.decimal_comma:  # a point would then be a thousands separator, or a mistake
            text = "" if "." in text else text.replace(",", ".")
        try:
            return float(text)
        except ValueError:
            return math.nan

    def _no_number(self, i: int, j: int) -> RowError:
        text = self.rows[i][j]
        other = "." if self.decimal_comma else ","
        hint = "; --decimal (decimal= in Python) sets the decimal mark" if other in text else ""
        return self.error(i, j, f"{shown(text)} is not a finite number{hint}")


def _is_number(text: str) -> bool:
    return re.fullmatch(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?", text) is not None
