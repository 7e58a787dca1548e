"""Whether a row is a chain's header, given the headings known and the columns the user chose."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qmart.io.chains._options import Choice
from qmart.io.chains._symbols import parse_symbol
from qmart.io.tables._grid import aligned
from qmart.io.tables._headings import NESTED, PRICES, Meaning, meaning
from qmart.io.tables._numbers import looks_numeric
from qmart.io.tables._rows import (
    HEADER_WITHIN_ROWS,
    MAX_COLUMNS,
    Row,
    RowError,
    Table,
    listed,
    shown,
)
from qmart.io.tables._vocabulary import heading_key

CHOSEN = -1  # the rank of a column that the user chose
_SAMPLE_ROWS = 12
_TERMS = ("expiry", "days", "years", "tenor")
# A role that the user gives takes these from every other column too.
_DISPLACES = {"price": PRICES, "expiry": _TERMS, "days": _TERMS, "years": _TERMS}


class Header(NamedTuple):
    """``keys`` are the columns in which a row of quotes has a strike or a symbol.

    A column that the user set aside has the role ``"ignore"``.
    """

    headings: tuple[str, ...]
    meanings: dict[int, Meaning]
    keys: tuple[int, ...]

    def having(self, *roles: str) -> list[int]:
        return [i for i, found in self.meanings.items() if found.role in roles]

    def name(self, column: int) -> str:
        heading = self.headings[column]
        return f"column {column + 1}" + (f" ({shown(heading)})" if heading else "")


def header_at(rows: list[Row], at: int, choices: Sequence[Choice]) -> Header | None:
    """The header that this row is, if it names a price, and a strike or has symbols below it."""
    headings = rows[at]
    if len(headings) > MAX_COLUMNS:
        return None
    known = list(map(meaning, headings))
    priced = any(found and found.role in PRICES for found in known)
    numeric = list(map(looks_numeric, headings))
    # Figures may stand beside a header, but "Bid, 3999.5, Ask, 4001.5" is a title.
    labelled = sum(
        bool(found and number) for found, number in zip(known, numeric[1:], strict=False)
    )
    if sum(numeric) > 1 and (labelled > 1 or not priced):
        return None
    above = rows[at - 1] if at else []
    if priced and len(above) == len(headings) and not any(map(looks_numeric, above)):
        # A heading merged over two rows stands in the upper one.
        headings = [
            upper if not own and (found := meaning(upper)) and found.role != "side" else own
            for upper, own in zip(above, headings, strict=True)
        ]
    if not any(map(meaning, headings)) and not any(isinstance(c.column, str) for c in choices):
        return None
    below = rows[at + 1 : at + 1 + _SAMPLE_ROWS]
    return _header(aligned(headings, below), below, choices)


def numbered_header(rows: list[Row], choices: Sequence[Choice]) -> tuple[int, Header] | None:
    """Where the quotes start, if the user's column numbers say enough without any heading."""
    for at, row in enumerate(rows[:HEADER_WITHIN_ROWS] if choices else []):
        header = _header([""] * len(row), [row], choices)
        counting = list(row) == [
            str(i) for i in range(len(row))
        ]  # pandas' names for nameless columns
        if header and not counting and any(is_key(row[i]) for i in header.keys):
            return at, header
    return None


def is_key(cell: str) -> bool:
    return looks_numeric(cell) or parse_symbol(cell) is not None


def _header(headings: Row, below: list[Row], choices: Sequence[Choice]) -> Header | None:
    replaced = (each.role for each in choices if each.role != "variant")
    displaced = {role for each in replaced for role in _DISPLACES.get(each, (each,))}
    meanings = {
        i: Meaning("ignore") if found.role in displaced else found
        for i, found in enumerate(map(meaning, headings))
        if found
    }
    taken = set()
    for role, is_call, column in choices:
        if column is None:
            continue
        if not (places := _places(column, headings)):
            return None
        # One heading for two columns means both, as it would if it were known.
        for i in places:
            if i in taken:
                raise ValueError(f"columns gives two roles to {shown(str(column))}")
            taken.add(i)
            meanings[i] = Meaning(role, CHOSEN, is_call)
    header = Header(tuple(headings), dict(sorted(meanings.items())), ())
    if not header.having(*PRICES, "side"):
        return None
    strikes = header.having("strike")
    keys = [i for i in strikes if meanings[i].rank == min(meanings[j].rank for j in strikes)]
    if not keys or meanings[keys[0]].rank >= NESTED:
        cells = ((i, cell) for row in below for i, cell in enumerate(row[: len(headings)]))
        free = ((i, cell) for i, cell in cells if i not in taken)
        keys = header.having("symbol") or [i for i, cell in free if parse_symbol(cell)] or keys
    return header._replace(keys=tuple(sorted(set(keys)))) if keys else None


def _places(column: str | int, headings: Row) -> list[int]:
    if isinstance(column, int):
        return [column - 1] if column <= len(headings) else []
    key = heading_key(column)
    exact = [i for i, heading in enumerate(headings) if heading == column]
    return exact or [i for i, heading in enumerate(headings) if key and heading_key(heading) == key]


def no_header(table: Table, choices: Sequence[Choice]) -> ValueError:
    """Why no row is a header, with the ``--columns`` that would help."""
    top = table.rows[:HEADER_WITHIN_ROWS]
    if (widest := max(map(len, top))) > MAX_COLUMNS:
        return ValueError(f"the table is wider than a chain's limit of {MAX_COLUMNS:,} columns")
    worded = [at for at, row in enumerate(top) if not any(map(looks_numeric, row))]
    worded = [at for at in worded if 2 * sum(map(bool, top[at])) > widest or widest == 1]
    at = max(worded, key=lambda at: sum(bool(meaning(c)) for c in top[at]), default=None)
    headings = [""] * widest if at is None else top[at]
    known = "" if at is None else f"; the columns are {listed(map(shown, headings), 30)}"
    known += table.encoding_hint
    for choice in choices:
        if choice.column is not None and not _places(choice.column, headings):
            return ValueError(f"there is no column {shown(str(choice.column))}{known}")
    if at is None:
        examples = {3: "strike,bid,ask", 5: "strike,call_bid,call_ask,put_bid,put_ask"}
        return ValueError(
            f"no header was found; say what the {widest} columns hold with --columns (columns= in "
            f"Python), as in --columns {examples.get(widest, 'type,strike,bid,ask')}"
        )
    roles = {found.role for found in map(meaning, headings) if found} | {c.role for c in choices}
    lacking = ["strike"] * ("strike" not in roles) + ["bid", "ask"] * roles.isdisjoint(PRICES)
    lacking = lacking or ["strike", "bid", "ask"]
    advice = ",".join(f"{role}=NAME" for role in lacking)
    single = ", with price=NAME in place of bid and ask for a single price" * ("bid" in lacking)
    matrix = "; if it is a payoff matrix, give --matrix" * ("strike" in lacking)
    return RowError(
        table.lines[at],
        f"no column is named {' or '.join(lacking)}; if this is an option chain, give --columns "
        f"{advice} (columns= in Python){single}{matrix}{known}",
    )
