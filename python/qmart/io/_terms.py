"""When each row's option expires: from its column, its symbol, or the caption above it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date

from qmart.io._dates import EXCEL_SERIALS, Calendar, dates_in, folded, readings
from qmart.io._layout import COLUMNS_OPTION, Side
from qmart.io._numbers import value_of
from qmart.io._quote import Tenor, Term
from qmart.io._rows import RowError, shown
from qmart.io._sections import Section
from qmart.io._symbols import Symbol

_LENGTH = re.compile(r"([\d.,]+) ?(d|days?|dte|tage?|y|yrs?|years?)?", re.IGNORECASE)
_LONGEST_YEARS = 30
# Until 2015 a symbol named the Saturday after the last day of trading.
_SYMBOL_SLACK_DAYS = 2


def read_terms(
    section: Section,
    side: Side,
    symbols: list[Symbol] | None,
    calendar: Calendar,
    mark: str,
    notes: list[str],
) -> Sequence[Term]:
    cells = section.cells(side.columns["expiry"]) if "expiry" in side.columns else None
    if symbols is not None:
        stated = [symbol.expiry for symbol in symbols]
        return _agreed(section, cells, stated) if cells else stated
    if cells and _length(cells[0], mark) is None:
        return _dates(section, side.columns["expiry"], calendar)
    for role in ("expiry", "days", "years", "tenor"):
        if role in side.columns:
            return _tenors(section, side.columns[role], role, mark, notes)
    return _captioned(section, calendar, notes)


def _agreed(section: Section, cells: list[str], by_symbol: list[date]) -> list[date]:
    """The symbol settles the order of day and month, and the column must not contradict it."""
    pairs = list(zip(cells, by_symbol, strict=True))
    agreed = {}
    for pair in dict.fromkeys(pairs):
        cell, stated = pair
        days = readings(cell).values()
        agreed[pair] = min(days, key=lambda day: abs(day - stated), default=stated)
        if abs(agreed[pair] - stated).days > _SYMBOL_SLACK_DAYS:
            raise RowError(
                section.lines[pairs.index(pair)],
                f"expiry {shown(cell)} is not the symbol's, {stated}; ignore one of them with "
                + COLUMNS_OPTION.format("expiry= or symbol="),
            )
    return list(map(agreed.__getitem__, pairs))


def _dates(section: Section, column: int, calendar: Calendar) -> list[date]:
    cells = section.cells(column)
    if not readings(cells[0]):  # Nasdaq's rows say "Mar 19" under a caption with the year
        days = (caption.expiry or caption.day for caption in section.captions)
        cells = [
            day if day and _abridges(cell, day) else cell
            for cell, day in zip(cells, days, strict=True)
        ]
    if not any(map(readings, set(cells))):
        raise RowError(
            section.lines[0], f"expiry {shown(cells[0])} is not a date; {_as_labels(column)}"
        )
    return section.parsed(cells, lambda text: calendar.read(text, "expiry"))


def _as_labels(column: int) -> str:
    choice = COLUMNS_OPTION.format(f"expiry=,root={column + 1}")
    return f"to keep the series apart by such labels, give {choice}"


def _abridges(cell: str, day: str) -> bool:
    words = re.findall(r"[a-z]{3}|[1-9]\d*", folded(cell))
    return len(words) == 2 and set(words) <= set(re.findall(r"[a-z]{3}|[1-9]\d*", day))


def _length(text: str, mark: str) -> tuple[float, str | None] | None:
    match = _LENGTH.fullmatch(text)
    value = value_of(match[1], mark) if match else None
    if match is None or value is None or value >= EXCEL_SERIALS.start:
        return None
    return value, match[2] and ("years" if match[2][0] in "yY" else "days")


def _tenors(section: Section, column: int, role: str, mark: str, notes: list[str]) -> list[Tenor]:
    def length(text: str) -> tuple[float, str | None]:
        if (found := _length(text, mark)) is None:
            raise ValueError(f"expiry {shown(text)} is no number of days; {_as_labels(column)}")
        return found

    lengths = section.parsed(section.cells(column), length)
    unit, bare = role, {value for value, unit in lengths if unit is None}
    if role not in ("days", "years") and bare:
        fractional = max(bare) <= _LONGEST_YEARS and any(value % 1 for value in bare)
        unit, other = ("years", "days") if fractional else ("days", "years")
        notes.append(
            f"{section.header.name(column)} was read as {unit} to expiry; if not, give "
            + COLUMNS_OPTION.format(f"{other}={column + 1}")
        )
    return [Tenor(value, own or unit) for value, own in lengths]


def _unread_dates(section: Section) -> list[str]:
    """Notes on columns that could be expiries under a heading that is not known."""
    header = section.header
    return [
        f"{header.name(i)} holds several dates, and was ignored; if they are expiries, give "
        + COLUMNS_OPTION.format(f"expiry={i + 1}")
        for i, cell in enumerate(section.rows[0][: len(header.headings)])
        if i not in header.meanings
        and dates_in(cell)
        and not re.search("trade|last", folded(header.headings[i]))
        and len({tuple(dates_in(each)) for each in set(section.cells(i))}) > 1
    ]


def _captioned(section: Section, calendar: Calendar, notes: list[str]) -> Sequence[Term]:
    """A lone date in a title may be the day of the quotes; one above each block is its expiry."""
    blocks = len({caption.day for caption in section.all_captions} - {None}) > 1
    days = [(blocks and each.day) or each.expiry or "" for each in section.captions]
    if any(days):
        notes.append(
            f"expiries were taken from the lines above the quotes, such as {shown(max(days))}"
        )
    else:
        notes += _unread_dates(section)
    return section.parsed(days, lambda text: calendar.read(text, "expiry") if text else None)
