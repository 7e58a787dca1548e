"""``read_book``: named claims and their quantities, from a table."""

from __future__ import annotations

import math
import re
from datetime import date
from typing import Any, NamedTuple

from qmart.expression._expression import parse
from qmart.io.books._columns import HEADINGS, change, column_name, header_score, sign_of
from qmart.io.books._rows import Claims, by_name, claims_of, header_row, quoting_advice
from qmart.io.tables._dates import readings
from qmart.io.tables._numbers import (
    checked_mark,
    decimal_mark,
    is_missing,
    looks_numeric,
    mark_hint,
    value_of,
)
from qmart.io.tables._rows import RowError, Table, listed, refuse_unsaved, shown
from qmart.io.tables._sheets import several_sheets
from qmart.io.tables._table import naming, read_tables, source_name

_INNERMOST = re.compile(r"(?<!\w)(\w*) *\(([^()]*)\)")
_SPLIT_NUMBER = re.compile(r"(?<![\w.])\d[\d.]*,\d+")
_VARIABLE = re.compile(r"(?<![\w.])[^\W\d]")


class Book(NamedTuple):
    """Claims and how many of each are held, both by name and in the order of the file.

    Attributes:
        claims: Each one's payoff, as text.
        quantities: Negative for a claim that is sold.
    """

    claims: dict[str, str]
    quantities: dict[str, float]


class Terms(NamedTuple):
    """What a book says of its market. Each is ``None`` unless it states one that can be read."""

    expiry: date | None
    underlying: str | None


def read_book(
    source: Any,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Book:
    """Read a book of claims from a table with the columns name, payoff and quantity.

    Without a column of names, each payoff is its own name; without one of quantities, each is 1. A
    column ``side`` of buy and sell, or long and short, gives the quantities their signs. Other
    columns are ignored, unless they may change the book, as unknown numbers may: that is an error.

    Args:
        source: Anything that `read_chain` takes: a file of text, xlsx or JSON, or a DataFrame.
        sheet: The sheet of a workbook, if several hold claims.
        encoding: That of a text file, if it is guessed wrongly.
        decimal: The quantities' decimal mark, ``"point"`` or ``"comma"``. Payoffs have points.

    Returns:
        A `Book`, which unpacks as the arguments of `net`.

    Raises:
        ValueError: The file is no such book. The message names the file, the row and the cause.
        OSError: The file cannot be opened.

    Notes:
        - Headings match in any order and case. ``payoff`` may be ``formula``; ``name``, ``label``
          or ``id``; ``quantity``, ``qty``, ``position`` or ``units``; and ``side``, ``direction``.
        - In a comma-separated file, put quotation marks around a payoff that holds commas.
        - Titles, footers and a last row of totals are skipped. A repeated name is an error, and so
          is a row that starts with ``#`` or ``//``, unless all are numbered ``#1``, ``#2`` and so
          on.
        - Without a quantity, only names, ``expiry``, a frame's index and a column of ones may hold
          numbers. Beside one, so may a column known to describe the claim, such as a strike.
        - Other text is ignored, unless it seems to give a direction, such as pay and receive, or
          mixes currencies, expiries or underlyings.

    Example:
        >>> import io, qmart
        >>> book = qmart.read_book(io.StringIO('''name,payoff,quantity
        ... call,"max(S - 100, 0)","1,000"
        ... digital,S >= 110,(500)
        ... '''))
        >>> book.claims
        {'call': 'max(S - 100, 0)', 'digital': 'S >= 110'}
        >>> book.quantities
        {'call': 1000.0, 'digital': -500.0}
    """
    return read_book_with_terms(source, sheet=sheet, encoding=encoding, decimal=decimal)[0]


def read_book_with_terms(
    source: Any,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> tuple[Book, Terms]:
    """As `read_book`, with the terms that the book's market must have."""
    mark = checked_mark(decimal)
    with naming(name := source_name(source)):
        tables = read_tables(
            source, sheet=sheet, encoding=encoding, names=HEADINGS, header_score=header_score
        )
        table, at = _chosen(list(map(by_name, tables)))
    try:
        found = claims_of(table, at)
        return _book(found, table, mark), _terms(found)
    except RowError as error:
        where = f" of sheet {shown(table.sheet or '')}" if len(tables) > 1 or sheet else ""
        raise ValueError(f"{name}, row {error.row}{where}: {error.cause}") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _chosen(tables: list[Table]) -> tuple[Table, int]:
    """The one table that has claims, and the row of its header."""
    headed = [(table, at) for table in tables if (at := header_row(table)) is not None]
    headed = [(table, at) for table, at in headed if at + 1 < len(table.rows)] or headed[:1]
    if len(headed) > 1:
        raise several_sheets((table.sheet for table, _ in headed), " with claims")
    if not headed:
        table = max(tables, key=lambda each: len(each.rows))
        first = max(table.rows[:3], key=lambda row: sum(map(bool, row)))
        raise ValueError(
            "no column is named payoff; a book needs a header such as name,payoff,quantity, but "
            f"has {listed(map(shown, first), 30)}{table.encoding_hint}"
        )
    table, at = headed[0]
    for outer in (each for each in tables if each.encloses and each is not table):
        for heading, *cells in zip(*outer.rows, strict=True):
            is_inherited = heading in table.rows[at] and len(set(cells)) > 1
            if not is_inherited and change(heading, cells):
                raise ValueError(
                    f"{shown(heading)}, around the list of claims, may change their quantities; "
                    "put it into each claim's quantity, and remove it"
                )
    return table, at


def _book(found: Claims, table: Table, mark: str | None) -> Book:
    columns = found.columns
    claims: dict[str, str] = {}
    for line, row in zip(found.lines, found.rows, strict=True):
        used = (i for i in columns[:4] if isinstance(i, int))
        refuse_unsaved((row[i] for i in used), [line] * len(row))
        payoff = _payoff(row[columns.payoff], line, table.separator)
        name = payoff if columns.name is None else row[columns.name]
        if not name:
            raise RowError(line, "the name is empty")
        if name in claims:
            first = found.lines[list(claims).index(name)]
            what = "payoff" if columns.name is None else "name"
            raise RowError(
                line,
                f"the {what} {shown(name)} is repeated from row {first}; each claim needs a name "
                "of its own",
            )
        claims[name] = payoff
    _require_common_terms(found)
    quantities = _signed(_quantities(found, table.separator, mark), found)
    return Book(claims, dict(zip(claims, quantities, strict=True)))


def _payoff(text: str, line: int, separator: str | None) -> str:
    if is_missing(text):  # N/A would pass for a quotient
        raise RowError(line, "the payoff is empty" + f" ({shown(text)})" * bool(text))
    try:
        parse(text)
    except ValueError as error:
        is_cut = text.count("(") > text.count(")")
        raise RowError(
            line, f"in the payoff, {error}{quoting_advice(separator) * is_cut}"
        ) from None
    if split := _split_number(text):
        raise RowError(
            line,
            f"in the payoff, {shown(split)} may be one number or two; write one with a decimal "
            "point and no comma, or put a space after the comma between two",
        )
    return text


def _split_number(payoff: str) -> str | None:
    """Digits around a comma that would pass for one more argument, as in ``max(S - 97,5, 0)``.

    The signs are a second constant, which nobody needs, or a space after the call's other commas.
    """
    while "," in payoff and (call := _INNERMOST.search(payoff)):
        arguments = call[2].split(",")
        constants = sum(not _VARIABLE.search(each) for each in arguments)
        takes_more = len(arguments) > 2 and call[1] not in ("clip", "where")
        split = _SPLIT_NUMBER.search(call[2])
        if split and takes_more and (constants > 1 or ", " in call[2]):
            return split[0]
        stand_in = "?" if constants == len(arguments) else "?x"
        payoff = payoff[: call.start()] + stand_in + payoff[call.end() :]
    return None


def _terms(found: Claims) -> Terms:
    stated: dict[str, list[str]] = {"expiry": [], "underlying": [], "currency": []}
    for i, term in found.columns.terms.items():
        stated[term] += (row[i] for row in found.rows if not is_missing(row[i]))
    days = {day for cell in stated["expiry"] for day in readings(cell).values() or [None]}
    # A number under "underlying" is likely its price.
    names = {cell.lower(): cell for cell in stated["underlying"] if not looks_numeric(cell)}
    return Terms(
        days.pop() if len(days) == 1 else None, names.popitem()[1] if len(names) == 1 else None
    )


def _require_common_terms(found: Claims) -> None:
    """A book is netted as claims on one market, where a variable is one price on one day."""
    for i, term in found.columns.terms.items():
        seen: dict[str, tuple[str, int]] = {}
        for line, row in zip(found.lines, found.rows, strict=True):
            names = [""] if term == "currency" else parse(row[found.columns.payoff]).names
            for name in () if is_missing(row[i]) else sorted(names):
                cell, first = seen.setdefault(name, (row[i], line))
                if cell.lower() != row[i].lower():
                    raise RowError(
                        line,
                        f"its {term} is {shown(row[i])}, but that of row {first} is {shown(cell)}; "
                        "keep such claims in separate books, or remove "
                        + column_name(found.header, i),
                    )


def _quantities(found: Claims, separator: str | None, mark: str | None) -> list[float]:
    if (column := found.columns.quantity) is None:
        return [1.0] * len(found.rows)
    cells = [row[column] for row in found.rows]
    mark = mark or _mark(found, cells, separator)
    quantities = []
    for line, cell in zip(found.lines, cells, strict=True):
        value = value_of(cell, mark)
        if cell.lower().lstrip("+-") in ("inf", "infinity") or (value and math.isinf(value)):
            raise RowError(line, f"quantity {shown(cell)} is not finite")
        if not cell:
            raise RowError(line, "the quantity is empty")
        if value is None:
            raise RowError(line, f"quantity {shown(cell)} is not a number{mark_hint(cell, mark)}")
        quantities.append(value + 0.0)
    return quantities


def _mark(found: Claims, cells: list[str], separator: str | None) -> str:
    """Where commas part the cells, or nothing does, 1,000 is a thousand unless 2,5 stands near."""
    if separator in (",", None):
        needs_comma = (value_of(c, ".") is None and value_of(c, ",") is not None for c in cells)
        return decimal_mark(set(cells), (), None) if any(needs_comma) else "."
    worded = found.columns.name, found.columns.payoff
    others = (cell for row in found.rows for i, cell in enumerate(row) if i not in worded)
    return decimal_mark(set(cells), others, separator)


def _signed(quantities: list[float], found: Claims) -> list[float]:
    if (column := found.columns.side) is None:
        return quantities
    # Some books give every sale a minus as well.
    are_signed = min(quantities) < 0
    signed = []
    for line, row, quantity in zip(found.lines, found.rows, quantities, strict=True):
        if (sign := sign_of(row[column])) is None:
            raise RowError(
                line,
                f"in {column_name(found.header, column)}, {shown(row[column])} is none of buy, "
                "sell, long and short",
            )
        if are_signed and sign * quantity < 0:
            raise RowError(
                line,
                f"the side is {shown(row[column])} and the quantity {quantity:.12g}; beside a "
                "side, make no quantity negative, or exactly those that are sold",
            )
        signed.append(sign * abs(quantity) + 0.0)
    return signed
