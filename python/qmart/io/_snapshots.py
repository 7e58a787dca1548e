"""Keeping the quotes of one moment. Prices of two days in one market would be a false arbitrage."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, time

import numpy as np

from qmart.io._dates import Calendar, clock, readings
from qmart.io._layout import COLUMNS_OPTION, Side
from qmart.io._numbers import is_missing
from qmart.io._quote import NO_TIME, Integers, Quotes
from qmart.io._rows import RowError, listed, shown
from qmart.io._sections import Section

_OPTION = "--quote-date (quote_date= in Python)"
_MOST_LISTED = 12
_TOGETHER_MINUTES = 30


def read_days(
    section: Section, side: Side, calendar: Calendar, notes: list[str]
) -> Sequence[date | None]:
    """The day on which each row was quoted."""
    column = side.columns.get("quote_date")
    cells = [] if column is None else section.cells(column)
    distinct = {cell for cell in set(cells) if not is_missing(cell)}
    if column is not None and distinct:
        try:
            return section.parsed(cells, lambda text: calendar.read(text, "quote date"))
        except RowError as error:
            if len(distinct) > 1 and any(map(readings, distinct)):
                advice = COLUMNS_OPTION.format("quote_date=")
                raise RowError(
                    error.row, f"{error.cause}; or ignore the column with {advice}"
                ) from None
            if len(distinct) > 1 and not all(map(clock, distinct)):
                raise
            # One day, whichever it is, so the quotes still belong together.
            notes.append(f"the quote date {shown(min(distinct))} is unclear, and was not used")
    return [None] * len(section.rows)


def choose_day(days: set[date], wanted: date | None, dated: bool) -> date | None:
    """``dated`` says whether the options have expiries; if not, the days might be those."""
    choices = listed(sorted(days), _MOST_LISTED)
    if wanted is None and len(days) > 1:
        other = "they are those of the last trade" if dated else "they are expiries"
        raise ValueError(
            f"the quotes are of several days; choose one with {_OPTION}: {choices}. If {other}, "
            f"give {COLUMNS_OPTION.format('quote_date=' if dated else 'expiry=NAME')}"
        )
    if wanted is not None and days and wanted not in days:
        raise ValueError(f"no quote is of {wanted}; the quote dates are {choices}")
    return wanted or min(days, default=None)


def read_times(section: Section, side: Side) -> Integers:
    for role in ("quote_date", "quote_time"):
        if role in side.columns:
            cells = section.cells(side.columns[role])
            times = np.array(section.parsed(cells, lambda text: _seconds(clock(text))))
            if times.max() > 0:
                return times
    return np.full(len(section.rows), NO_TIME)


def at_one_time(quotes: Quotes, day: date | None, wanted: time | None, notes: list[str]) -> Quotes:
    """All the quotes if each has its own time of day; else those of the snapshot wanted."""
    seconds = np.unique(quotes.time[quotes.time != NO_TIME]).tolist()
    if not seconds or (len(seconds) == 1 and wanted is None):
        return quotes
    times = [time(each // 3600, each // 60 % 60, each % 60) for each in seconds]
    choices = listed((f"'{day or 'YYYY-MM-DD'} {each}'" for each in times), _MOST_LISTED)
    if wanted is not None:
        if wanted not in times:
            raise ValueError(f"no quote is of {wanted}; the times are {choices}")
        return quotes[quotes.time == _seconds(wanted)]
    if np.any(quotes.time != quotes.time[quotes.firsts()]):
        raise ValueError(
            f"options are quoted at several times; choose one with {_OPTION}: {choices}"
        )
    if seconds[-1] - seconds[0] > 60 * _TOGETHER_MINUTES:
        notes.append(f"the rows' times run from {times[0]} to {times[-1]}, so some may be stale")
    return quotes


def _seconds(moment: time | None) -> int:
    return NO_TIME if moment is None else 3600 * moment.hour + 60 * moment.minute + moment.second
