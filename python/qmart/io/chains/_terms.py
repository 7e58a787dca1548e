"""When each row's option expires: from its column, its symbol, or the caption above it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date
from functools import partial
from itertools import accumulate

import numpy as np

from qmart.base._arrays import Floats
from qmart.io.chains._layout import COLUMNS_OPTION, Side
from qmart.io.chains._quote import DAYS_A_YEAR, Month, Tenor, Term
from qmart.io.chains._sections import Section
from qmart.io.chains._symbols import Symbol
from qmart.io.tables._dates import EXCEL_SERIALS, Calendar, folded, month_in, readings
from qmart.io.tables._numbers import value_of
from qmart.io.tables._rows import RowError, shown

_LENGTH = re.compile(r"([\d.,]+) ?(d|days?|dte|tage?|y|yrs?|years?)?", re.IGNORECASE)
_LONGEST_YEARS = 30
_SYMBOL_SLACK_DAYS = 2
_SATURDAY = 5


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
        return _agreed(section, cells, stated, notes) if cells else stated
    if cells and _length(cells[0], mark) is None:
        return _dates(section, side.columns["expiry"], calendar, notes)
    for role in ("expiry", "days", "years", "tenor"):
        if role in side.columns:
            return _tenors(section, side.columns[role], role, mark, notes)
    return _captioned(section, calendar, notes)


def read_days_left(section: Section, side: Side, mark: str) -> Floats:
    """The days to expiry that a column or a caption states; NaN where none does."""
    for role, unit in (("days", 1), ("years", DAYS_A_YEAR)):
        if role in side.columns:
            cells = section.unused_cells(side.columns[role])
            lengths = {cell: _length(cell, mark) for cell in set(cells)}
            days = {cell: found[0] * unit if found else np.nan for cell, found in lengths.items()}
            return np.array(list(map(days.__getitem__, cells)))
    if any(caption.days_left is not None for caption in section.all_captions):
        return np.array([caption.days_left for caption in section.captions], float)
    return np.full(len(section.rows), np.nan)


def _agreed(
    section: Section, cells: list[str], by_symbol: list[date], notes: list[str]
) -> list[date]:
    """The symbol settles the order of day and month, and the column must not contradict it."""
    pairs = partial(zip, cells, by_symbol, strict=True)
    agreed, slipped = {}, False
    for pair in dict.fromkeys(pairs()):
        cell, stated = pair
        days = readings(cell).values()
        agreed[pair] = min(days, key=lambda day: abs(day - stated), default=stated)
        if abs(agreed[pair] - stated).days > _SYMBOL_SLACK_DAYS:
            raise RowError(
                section.lines[list(pairs()).index(pair)],
                f"expiry {shown(cell)} is not the symbol's, {stated}; ignore one of them with "
                + COLUMNS_OPTION.format("expiry= or symbol="),
            )
        # Until 2015 a symbol named the Saturday after the last day of trading.
        if agreed[pair] != stated and not (stated.weekday() == _SATURDAY and agreed[pair] < stated):
            if not slipped:
                notes.append(
                    f"expiry {shown(cell)} is not the symbol's, {stated}, which was used; a time "
                    "zone may have moved it"
                )
            agreed[pair], slipped = stated, True
    if all(day == stated for (_, stated), day in agreed.items()):
        return by_symbol
    return list(map(agreed.__getitem__, pairs()))


def _dates(section: Section, column: int, calendar: Calendar, notes: list[str]) -> list[Term]:
    cells = section.cells(column)
    if cells[0] and 2 * cells.count("") >= len(cells):  # merged cells, saved as text
        notes.append("an empty expiry was taken to be that of the row above")
        cells = [*accumulate(cells[1:], lambda above, own: own or above, initial=cells[0])]
    if not readings(cells[0]):  # Nasdaq's rows say "Mar 19" under a caption with the year
        days = (caption.expiry or caption.day for caption in section.captions)
        cells = [
            day if day and _abridges(cell, day) else cell
            for cell, day in zip(cells, days, strict=True)
        ]
    if not any(readings(cell) or month_in(cell) for cell in set(cells)):
        raise RowError(
            section.lines[0], f"expiry {shown(cells[0])} is not a date; {_as_labels(column)}"
        )
    return section.parsed(cells, lambda text: _day_or_month(text, calendar))


def _day_or_month(text: str, calendar: Calendar) -> Term:
    month = None if readings(text) else month_in(text)
    return Month(month) if month else calendar.read(text, "expiry")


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


def _captioned(section: Section, calendar: Calendar, notes: list[str]) -> Sequence[Term]:
    """A lone date in a title may be the day of the quotes; one above each block is its expiry."""
    blocks = len({caption.day for caption in section.all_captions} - {None}) > 1
    days = [(blocks and each.day) or each.expiry or "" for each in section.captions]
    if any(days):
        notes.append(
            "expiries were taken from the titles or the sheets' names, such as " + shown(max(days))
        )
    return section.parsed(days, lambda text: _day_or_month(text, calendar) if text else None)
