"""A market from a file that holds its payoff matrix, for assets that are no option chain."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qmart.io._matrix_arrays import read_npy, read_npz
from qmart.io._matrix_table import looks_like_matrix, matrix_fields, quote_fields
from qmart.io._table import read_table, source_name
from qmart.market.market import Market

_QUOTES = ("prices", "bid", "ask")
_ARRAY_READERS = {".npy": read_npy, ".npz": read_npz}
_SNIFFED_BYTES = 2**16


def read_market(
    source: Any,
    *,
    quotes: Any = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    **given: Any,
) -> Market:
    """The `Market` whose payoff matrix is in a table, a ``.npy`` file or a ``.npz`` file.

    A table has a row for each asset: its name, then ``price`` or ``bid`` and ``ask``, then a column
    for each scenario. It may be transposed. A row named ``probability`` holds the real-world
    measure, and an empty quote means that there is none. A ``.npz`` file holds arrays named as
    `Market`'s arguments; any other is an underlying. A ``.npy`` file holds the payoffs alone, and
    above 256 MiB is read as a memory map. Nothing is ever unpickled.

    Args:
        source: A path, or for a table also an open file or a DataFrame.
        quotes: A second table, with each asset's name and quotes in the order of the payoffs.
        sheet: The sheet of a workbook.
        encoding: A text file's encoding, if it cannot be guessed.
        decimal: A table's decimal mark, ``"point"`` or ``"comma"``.
        **given: Arguments of `Market`, such as ``prices`` and ``names``, in place of the file's.

    Raises:
        ValueError: The file is no such matrix. The message names it, the place and the cause.

    Example:
        >>> import io, qmart
        >>> table = "asset,price,down,flat,up\\nbond,1,1,1,1\\nstock,100,80,100,120"
        >>> market = qmart.read_market(io.StringIO(table))
        >>> market.names, qmart.price_bound(market, "max(stock - 100, 0)").price
        (('bond', 'stock'), 10.0)
    """
    if decimal not in (None, "point", "comma"):
        raise ValueError(f"decimal must be 'point' or 'comma', not {decimal!r}")
    given = {key: value for key, value in given.items() if value is not None}
    if quotes is not None:
        if given.keys() & {*_QUOTES}:
            raise ValueError("give either a table of quotes or prices, but not both")
        try:
            given = quote_fields(read_table(quotes, encoding=encoding), decimal) | given
        except ValueError as error:
            raise ValueError(f"{source_name(quotes)}: {error}") from None
    try:
        if reader := _ARRAY_READERS.get(_suffix(source)):
            fields = reader(Path(source))
        else:
            fields = matrix_fields(read_table(source, sheet=sheet, encoding=encoding), decimal)
        return _market(fields, given, named=quotes is not None)
    except ValueError as error:
        raise ValueError(f"{source_name(source)}: {error}") from None


def is_matrix_file(file: str, encoding: str | None = None) -> bool:
    """Whether the file's name or first rows show a payoff matrix. A pipe is left unread."""
    if _suffix(file) in _ARRAY_READERS:
        return True
    if not os.path.isfile(file):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        return False
    with Path(file).open("rb") as opened:
        return looks_like_matrix(opened.read(_SNIFFED_BYTES), encoding)


def _suffix(source: Any) -> str:
    return Path(source).suffix.lower() if isinstance(source, str | os.PathLike) else ""


def _market(fields: dict[str, Any], given: dict[str, Any], *, named: bool) -> Market:
    if named and "names" in fields and list(fields["names"]) != list(given["names"]):
        raise ValueError("the table of quotes must name the same assets, in the same order")
    if given.keys() & {*_QUOTES}:
        fields = {key: value for key, value in fields.items() if key not in _QUOTES}
    fields |= given
    if not fields.keys() & {*_QUOTES}:
        raise ValueError(
            "it holds payoffs but no quotes; give them with --prices or --quotes (prices= or "
            "quotes= in Python)"
        )
    return Market(**fields)
