"""Keeping the quotes of one moment. Prices of two days in one market would be a false arbitrage."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import partial

import numpy as np

from qmart.base._arrays import Floats
from qmart.io.chains._layout import COLUMNS_OPTION, Side
from qmart.io.chains._quote import ContractKey, Flags, QuoteColumns
from qmart.io.chains._sections import Section
from qmart.io.tables._dates import Calendar, clock, readings, seconds, utc_offset
from qmart.io.tables._numbers import is_missing
from qmart.io.tables._rows import RowError, listed, shown

DAY = 24 * 3600
TOGETHER = 30 * 60  # the seconds that one download may take
_OPTION = "--quote-date (quote_date= in Python)"
_MOST_LISTED = 12
_ANY_DAY = date(1000, 1, 2)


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
    elif stamps(section):
        cells = [caption.stamp or "" for caption in section.captions]
        return section.parsed(cells, lambda text: calendar.read(text, "quote date"))
    return [None] * len(section.rows)


def stamps(section: Section) -> set[str]:
    """The days that the lines above the file's blocks give, if each has one and they differ."""
    days = {caption.stamp for caption in section.all_captions}
    return set(filter(None, days)) if len(days) > 1 and None not in days else set()


def choose_day(days: set[date], wanted: date | None, otherwise: str) -> date | None:
    """``otherwise`` is the advice for days that are not those of the quotes."""
    choices = listed(sorted(days), _MOST_LISTED)
    if wanted is None and len(days) > 1:
        raise ValueError(
            f"the quotes are of several days; choose one with {_OPTION}: {choices}{otherwise}"
        )
    if wanted is not None and days and wanted not in days:
        raise ValueError(f"no quote is of {wanted}; the quote dates are {choices}")
    return wanted or min(days, default=None)


def by_days_left(
    quotes: QuoteColumns, contracts: list[ContractKey], wanted: date | None
) -> QuoteColumns:
    """For a file without quote dates: the days left before each expiry imply them."""
    if np.isnan(quotes.left).all():
        return quotes
    expiries = [each.term.toordinal() if isinstance(each.term, date) else 0 for each in contracts]
    expiry = np.array(expiries)[quotes.contract]
    days = np.where(expiry > 0, expiry - quotes.left, np.nan)
    if np.isnan(days).all() or np.nanmax(days) - np.nanmin(days) < 0.9:
        return quotes
    known = quotes[~np.isnan(days)]
    if all(np.ptp(part.left) < 0.9 for part in known.by_contract()):
        # They are trading days, or each expiry has its own day.
        rounded = np.nanmax(days) - np.nanmin(days) < 2
        return quotes if rounded else replace(quotes, left=np.full(len(quotes), np.nan))
    ordinals = np.clip(np.nan_to_num(np.round(days), nan=np.nanmax(days)), 1, None).astype(int)
    otherwise = f". If the days to expiry are wrong, give {COLUMNS_OPTION.format('ignore=NAME')}"
    day = choose_day(set(map(date.fromordinal, np.unique(ordinals).tolist())), wanted, otherwise)
    return quotes[ordinals == (day or date.min).toordinal()]


def read_times(section: Section, side: Side) -> Floats:
    for role in ("quote_date", "quote_time"):
        if role in side.columns:
            cells = section.unused_cells(side.columns[role])
            zone = utc_offset(cells[0])  # the times are given in the first row's
            times = np.array(section.parsed(cells, partial(_seconds, zone=zone)))
            if (times > 0).any():
                return times
    return np.full(len(section.rows), np.nan)


def _seconds(text: str, zone: int | None) -> float:
    if (moment := clock(text)) is None:
        return math.nan
    own = None if zone is None else utc_offset(text)
    return seconds(moment) + (0 if own is None or zone is None else zone - own)


def at_one_time(
    quotes: QuoteColumns, day: date | None, wanted: time | None, notes: list[str]
) -> QuoteColumns:
    """Each option's last quote up to the time wanted; without one, the file's only snapshot."""
    if np.isnan(quotes.time).all():
        return quotes
    earliest, latest = np.nanmin(quotes.time), np.nanmax(quotes.time)
    if wanted is None and earliest == latest:
        return quotes
    # A quote without a time stands with the last, so that a second price for it is a conflict.
    quotes = replace(quotes, time=np.nan_to_num(quotes.time, nan=latest))
    if wanted is not None:
        if not (early := quotes.time < seconds(wanted) + (1e-7 if wanted.microsecond else 1)).any():
            passes = _passes(quotes, day)
            raise ValueError(f"no quote is of {wanted} or before; the times are {passes}")
        quotes = QuoteColumns.joined([_snapshot(part) for part in quotes[early].by_contract()])
    elif not (is_last := _is_last(quotes)).all():
        first = quotes.firsts()
        changed = np.unique(first[quotes.differs_from(quotes[first])]).size
        if changed and (latest - earliest > TOGETHER or 4 * changed > is_last.sum()):
            raise ValueError(
                f"options are quoted at several times; choose one with {_OPTION}, which takes "
                f"each option's last quote up to then: {_passes(quotes, day)}"
            )
        if changed:
            notes.append(
                f"the last quote was used where an option has several, as {changed:,} have"
            )
        quotes = quotes[is_last] if changed else quotes
    if np.ptp(quotes.time) > TOGETHER:
        span = (_moment(None, end(quotes.time) // 1).time() for end in (np.min, np.max))
        notes.append("the rows' times run from {} to {}, so some may be stale".format(*span))
    return quotes


def _is_last(quotes: QuoteColumns) -> Flags:
    first, last = quotes.firsts(), np.full(len(quotes), -np.inf)
    np.maximum.at(last, first, quotes.time)
    return np.asarray(quotes.time == last[first])


def _snapshot(quotes: QuoteColumns) -> QuoteColumns:
    """One contract's last quotes. Where most share one stamp, a former snapshot's are left out."""
    is_last = _is_last(quotes)
    last = quotes[is_last]
    newest = last.time == last.time.max()
    if newest.all() or 2 * newest.sum() < len(last):
        return last
    before = last.time[~newest].max()
    former = before <= quotes.time[~is_last].max(initial=-np.inf)
    return last[newest] if former or last.time.max() - before > TOGETHER else last


def _passes(quotes: QuoteColumns, day: date | None) -> str:
    """When each pass over the options ends, which is before some option is quoted anew."""
    order = np.argsort(quotes.time, kind="stable")
    ends, seen = [], dict[int, float]()
    times = quotes.time[order].tolist()
    for n, (option, moment) in enumerate(zip(quotes.firsts()[order].tolist(), times, strict=True)):
        if seen.setdefault(option, moment) != moment:
            ends.append(times[bisect_left(times, moment, 0, n) - 1])
            seen = {option: moment}
    ends = list(dict.fromkeys([*ends, times[-1]]))
    # To the second, unless the next pass starts within it.
    after = [times[n] if (n := bisect_right(times, end)) < len(times) else np.inf for end in ends]
    ends = [
        end if later < end // 1 + 1 else end // 1 for end, later in zip(ends, after, strict=True)
    ]
    named = [f"'{_moment(day, end)}'".replace(str(_ANY_DAY), "YYYY-MM-DD") for end in ends]
    half = _MOST_LISTED // 2
    return ", ".join(named if len(named) <= 2 * half else [*named[:half], "...", *named[-half:]])


def _moment(day: date | None, offset: float) -> datetime:
    return datetime.combine(day or _ANY_DAY, time()) + timedelta(seconds=float(offset))
