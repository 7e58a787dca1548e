"""Finding a file's layout from its content, and reading its quotes."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from qmart.io._cboe import cboe_table
from qmart.io._cells import column_key
from qmart.io._chain import Chain, collect_series
from qmart.io._layout import Layout, Quote, RowParser
from qmart.io._plain import COLUMNS, missing_columns, plain_table
from qmart.io._sheet import SEPARATORS, Row, RowError, read_text, split_rows

_LAYOUTS: tuple[Layout, ...] = (cboe_table, plain_table)
_HEADER_WITHIN_ROWS = 30
_HEADER_WITHIN_CHARACTERS = 2**16


def read_chain(path: str | os.PathLike[str], **options: object) -> Chain:
    """Read the option quotes in a file.

    The file is a CBOE quote table, or a plain table with the columns expiry, type, strike, bid and
    ask in any order. An empty cell, or an ask of zero, means that the side is not quoted.
    ``Chain.counts`` accounts for every quote.

    Raises:
        ValueError: The file is not a chain. The message names the file, the row and the cause.
        OSError: The file cannot be opened.

    Example:
        >>> import pathlib, tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> path = pathlib.Path(folder.name, "chain.csv")
        >>> _ = path.write_text('''expiry,type,strike,bid,ask
        ... 2027-03-19,call,100,4.1,4.3
        ... 2027-03-19,put,100,3.1,3.3
        ... 2027-03-19,put,50,0,0
        ... ''')
        >>> chain = read_chain(path)
        >>> chain.expiries
        (datetime.date(2027, 3, 19),)
        >>> print(chain.counts)
        3 read, 2 used, 1 skipped (1 not quoted)
        >>> chain.market("2027-03-19").ask
        array([4.3, 3.3])
        >>> folder.cleanup()
    """
    source = os.fspath(path)
    try:
        return Chain(source, collect_series(_quotes(read_text(Path(path)))))
    except RowError as error:
        raise ValueError(f"{source}, {error}") from None
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


def _quotes(text: str) -> Iterator[tuple[int, Quote]]:
    """Each quote with the number of its row."""
    separator, (start, header), parse = _find_header(text)
    width = max(i for i, name in enumerate(header, 1) if name)
    # Only what follows the header has to be valid CSV, so the titles are made blank.
    body = "\n" * start + "".join(text.split("\n", start)[start:])
    for number, cells in split_rows(body, separator):
        if cells == header:  # two downloads, joined
            continue
        # A lost or a stray separator would move prices into the wrong columns.
        if len(cells) < width or any(cells[len(header) :]):
            raise RowError(number, f"the header has {width} columns but this row {len(cells)}")
        try:
            quotes = parse(cells)
        except ValueError as error:
            raise RowError(number, error) from None
        for quote in quotes:
            yield number, quote


def _find_header(text: str) -> tuple[str, Row, RowParser]:
    """The separator, and the first row that some layout knows as its header."""
    nearest, lacking = 0, list(COLUMNS)
    lines = text[:_HEADER_WITHIN_CHARACTERS].split("\n")
    filled = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    for number, line in islice(filled, _HEADER_WITHIN_ROWS):
        for separator in SEPARATORS:
            cells: list[str] = []
            with suppress(RowError, StopIteration):
                _, cells = next(split_rows(line, separator))
            keys = [column_key(cell) for cell in cells]
            try:
                parse = next(filter(None, (layout(keys) for layout in _LAYOUTS)), None)
            except ValueError as error:
                raise RowError(number, error) from None
            if parse:
                return separator, (number, cells), parse
            if len(missing := missing_columns(keys)) < len(lacking):
                nearest, lacking = number, missing
    expected = f"a chain is a CBOE quote table, or has the columns {', '.join(COLUMNS)}"
    if nearest:
        raise RowError(nearest, f"no column is named {' or '.join(lacking)}; {expected}")
    raise ValueError(f"no header was found in the first {_HEADER_WITHIN_ROWS} rows; {expected}")
