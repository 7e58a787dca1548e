"""A market from a file that holds its payoff matrix, for assets that are no option chain."""

from __future__ import annotations

import io
import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from qmart.base._labels import Axis
from qmart.io.chains._header import header_at
from qmart.io.chains._liquidity import Sizes
from qmart.io.matrices._arrays import read_npy, read_npz
from qmart.io.matrices._table import looks_like_matrix, matrix_fields, quote_fields
from qmart.io.tables._numbers import checked_mark
from qmart.io.tables._rows import HEADER_WITHIN_ROWS, Table, listed, shown
from qmart.io.tables._sheets import innermost, several_sheets, unread_sheets
from qmart.io.tables._table import naming, read_tables, source_name
from qmart.market._market import Market

_QUOTES = ("prices", "bid", "ask")
_ARRAY_READERS = {".npy": read_npy, ".npz": read_npz}
_SNIFFED_BYTES = 2**18


def read_market(
    source: Any,
    *,
    quotes: Any = None,
    sheet: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    size: float | str | None = None,
    **given: Any,
) -> Market:
    """The `Market` whose payoff matrix is in a table, a ``.npy`` file or a ``.npz`` file.

    A table has a row for each asset: its name, then ``price`` or ``bid`` and ``ask``, then a column
    for each scenario. It may be transposed. A row named ``probability`` holds the real-world
    measure, and an empty quote means that there is none. What is left out, such as a column of
    volumes or a row of totals, is a warning on each bound. A ``.npz`` file holds arrays named
    as `Market`'s arguments; any other is an underlying. A ``.npy`` file holds the payoffs alone,
    and above 256 MiB is read as a memory map. Nothing is ever unpickled.

    Args:
        source: A path, or for a table anything that `read_chain` takes.
        quotes: A second table, with each asset's name and quotes. Where the payoffs have no names,
            it is in their order.
        sheet: The sheet of a workbook, or several with the same scenarios.
        encoding: A text file's encoding, if it cannot be guessed.
        decimal: A table's decimal mark, ``"point"`` or ``"comma"``.
        size: The most units that trade on each side of every asset; or ``"quoted"`` for a table's
            columns ``bid size`` and ``ask size``.
        **given: Arguments of `Market`, such as ``fee`` and ``names``, in place of the file's.

    Raises:
        ValueError: The file is no such matrix. The message names it, the place and the cause.

    Example:
        >>> import io, qmart
        >>> table = "asset,price,down,flat,up\\nbond,1,1,1,1\\nstock,100,80,100,120"
        >>> market = qmart.read_market(io.StringIO(table))
        >>> market.names, qmart.price_bound(market, "max(stock - 100, 0)").price
        (('bond', 'stock'), 10.0)
    """
    decimal = checked_mark(decimal)
    given = {key: value for key, value in given.items() if value is not None}
    sizes, quoted = Sizes.checked(size, None, given), {}
    if quotes is not None:
        if given.keys() & {*_QUOTES}:
            raise ValueError("give either a table of quotes or prices, but not both")
        with naming(source_name(quotes)):
            tables = innermost(read_tables(quotes, encoding=encoding))
            if len(tables) != 1:
                raise ValueError("it has several sheets; the quotes need a table of their own")
            quoted = quote_fields(tables[0], decimal, sizes.is_quoted)
    with naming(source_name(source)):
        notes: list[str] = []
        if reader := _ARRAY_READERS.get(_suffix(source)):
            fields = reader(Path(source))
        else:
            tables = read_tables(source, sheet=sheet, encoding=encoding)
            elsewhere = bool(quoted or given.keys() & {*_QUOTES})
            fields, notes = _of_tables(
                tables, bool(sheet), decimal, elsewhere, sizes.is_quoted and not quoted
            )
        quoted = _in_order(quoted, fields.get("names"))
        market = _market(fields, quoted | given | sizes.keywords(fields | quoted))
    if (
        sizes.is_quoted
        and (voided := np.isinf(market.frictions.firm) & np.isfinite(market.frictions.quoted)).any()
    ):
        notes.append(
            f"a size is empty or 0 beside {voided.sum():,} of the prices, so nothing trades there"
        )
    market.notes = tuple(notes)
    return market


def is_matrix_file(
    file: str, encoding: str | None = None, sheet: Sequence[str] | None = None
) -> bool:
    """Whether the file's name or first rows show a payoff matrix. A pipe is left unread."""
    if _suffix(file) in _ARRAY_READERS:
        return True
    if not os.path.isfile(file):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        return False
    with Path(file).open("rb") as opened:
        start = opened.read(_SNIFFED_BYTES)
    if len(start) == _SNIFFED_BYTES:
        start = start[: _SNIFFED_BYTES // 4]
    try:
        tables = read_tables(io.BytesIO(start), sheet=sheet, encoding=encoding)
    except ValueError:
        return False
    chains = map(_is_chain, tables)
    kinds = [
        (looks_like_matrix(t, is_chain), is_chain)
        for t, is_chain in zip(tables, chains, strict=True)
    ]
    return any(matrix for matrix, _ in kinds) and (False, True) not in kinds


def _is_chain(table: Table) -> bool:
    top = range(min(len(table.rows), HEADER_WITHIN_ROWS))
    return any(header_at(table.rows, at, ()) for at in top)


def _of_tables(
    tables: list[Table], chosen: bool, decimal: str | None, quoted: bool, sized: bool
) -> tuple[dict[str, Any], list[str]]:
    """The one sheet that holds a matrix, or those chosen, with the assets of each after another."""
    wanted = tables if chosen else innermost(tables)
    if len(wanted) > 1 and not chosen:
        if len(matrices := [t for t in wanted if looks_like_matrix(t, _is_chain(t))]) != 1:
            raise several_sheets(table.sheet for table in matrices or wanted)
        wanted = matrices
    parts, notes = [], unread_sheets(tables, wanted, "no quotes")
    for table in wanted:
        with naming(f"sheet {shown(table.sheet or '')}") if len(tables) > 1 else nullcontext():
            fields, own = matrix_fields(table, decimal, quoted, sized)
        parts.append(fields)
        notes += own
    return _stacked(parts), notes


def _stacked(parts: list[dict[str, Any]]) -> dict[str, Any]:
    labels = [part.get("labels") for part in parts]
    if len(parts) == 1:
        return parts[0]
    if any(each != labels[0] for each in labels) or len({"bid" in part for part in parts}) > 1:
        raise ValueError("sheets that are read together need the same scenarios, in the same order")
    keys = parts[0].keys() - {"probabilities", "labels"}
    fields: dict[str, Any] = {key: np.concatenate([part[key] for part in parts]) for key in keys}
    fields["labels"] = labels[0]
    if len(set(fields["names"])) < len(fields["names"]):
        raise ValueError("two sheets have an asset of the same name; read one of them")
    chances = [part["probabilities"] for part in parts if "probabilities" in part]
    if any(not np.array_equal(each, chances[0]) for each in chances):
        raise ValueError("two sheets have different probabilities")
    return fields | ({"probabilities": chances[0]} if chances else {})


def _in_order(quoted: dict[str, Any], names: Sequence[str] | None) -> dict[str, Any]:
    """A table of quotes in the order of the payoffs' names, if they have any."""
    if not quoted or names is None:
        return quoted
    places = {name: n for n, name in enumerate(quoted["names"])}
    if odd := sorted(places.keys() ^ set(names)):
        raise ValueError(
            "the table of quotes must name the same assets, but only one of the two has "
            + listed(map(shown, odd), 8)
        )
    return {key: [values[places[name]] for name in names] for key, values in quoted.items()}


def _suffix(source: Any) -> str:
    return Path(source).suffix.lower() if isinstance(source, str | os.PathLike) else ""


def _market(fields: dict[str, Any], given: dict[str, Any]) -> Market:
    if given.keys() & {*_QUOTES}:
        fields = {key: value for key, value in fields.items() if key not in _QUOTES}
    fields |= given
    if not fields.keys() & {*_QUOTES}:
        raise ValueError(
            "it holds payoffs but no quotes; give them with --prices or --quotes (prices= or "
            "quotes= in Python)"
        )
    if (labels := fields.pop("labels", None)) is None:
        return Market(**fields)
    by_scenario = Axis("scenario", "the table", tuple(labels))
    fields["probabilities"] = by_scenario.aligned(fields.get("probabilities"), "probabilities")
    if isinstance(underlyings := fields.get("underlyings"), Mapping):
        rows = underlyings.items()
        fields["underlyings"] = {k: by_scenario.aligned(v, f"underlyings[{k!r}]") for k, v in rows}
    market = Market(**fields)
    market.scenario_axis = by_scenario
    return market
