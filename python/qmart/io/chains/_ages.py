"""How long before the file's quotes each option was last traded, or else last quoted."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats
from qmart.io.chains._details import Details, Part, missing, rows_of
from qmart.io.chains._layout import COLUMNS_OPTION
from qmart.io.chains._options import Options
from qmart.io.chains._quote import QuoteColumns, Term
from qmart.io.chains._snapshots import DAY
from qmart.io.tables._dates import Calendar, clock, readings, seconds, utc_offset
from qmart.io.tables._numbers import is_missing
from qmart.io.tables._rows import RowError, shown

_EPOCH = date(1970, 1, 1)
_STRAY_DAYS = 7  # longer than markets close
_NEVER = re.compile(r"(?:0|-1)(?:\.0*)?|nat|never|(?:0000-00-00|0001-01-01).*", re.IGNORECASE)
_IN_UTC = re.compile(r"^\d{10,19}(?:\.\d*)?$|(?:utc|gmt|:\d\d(?:\.\d+)?\+00)$", re.IGNORECASE)
_EXCEL_TIME = re.compile(r"\d{5}(\.\d+)")
_TIME_ALONE = re.compile(r"[\d:.,]+ ?(?:[ap]m)? ?(?:[a-z]{1,4}|[-+][\d:]+)?", re.IGNORECASE)


class _Moments(NamedTuple):
    """A time for each quote.

    Attributes:
        written: The seconds from 1970 to the time as it is written; NaN for an empty cell.
        offset: The seconds by which its zone is ahead of UTC; NaN if it names none.
        is_day: 1 where the cell has a day without a time.
    """

    written: Floats
    offset: Floats
    is_day: Floats

    def in_zone(self, zone: float) -> Floats:
        """A time that names no zone is taken to be in this one."""
        return np.asarray(self.written + np.nan_to_num(zone - self.offset))


class _Now(NamedTuple):
    """The time from which ages count, in seconds from 1970 in its zone, and how it was found."""

    moment: float
    zone: float
    description: str


@dataclass(frozen=True, eq=False)
class Ages:
    """The ages of one file's quotes.

    Attributes:
        quotes: All those of the snapshot, in every series.
        terms: The expiry of each of the file's contracts.
        day: That of the quotes, if it is known.
        stamps: The titles and footers that give a time on that day.
        dates: The file's other dates, which may settle the order of day and month.
        guesses: Notes on the dates that had to be guessed so far.
    """

    details: Details
    quotes: QuoteColumns
    terms: list[Term]
    day: date | None
    stamps: list[str]
    dates: Collection[str]
    options: Options
    guesses: list[str] = field(default_factory=list)

    def of(self, quotes: QuoteColumns, asker: str) -> tuple[Floats, str, str]:
        """Each one's age in seconds, what happened that long ago, and the time it counts from.

        The age is infinite where the cell is empty, and in whole days where it has only a day.
        """
        role, now = self._role, self._now
        for part in self.details.parts(role, quotes.bid_row, quotes.is_call):
            if part.column is None:
                raise missing(part.block, asker, "last_trade")
        today = _start(self.day) if self.day else now.moment // DAY * DAY
        sides = [
            np.where(each.is_day, today - each.written, now.moment - each.in_zone(now.zone))
            for each in self._moments(role, quotes)
        ]
        # A quote is as old as its older side, but either side's row may have the later trade.
        ages = (np.fmin if role == "last_trade" else np.fmax).reduce(sides)
        event = "traded" if role == "last_trade" else "quoted"
        return np.where(np.isnan(ages), np.inf, ages), event, now.description

    def _parts(self, role: str) -> list[Part]:
        parts = self.details.parts(role, self.quotes.bid_row, self.quotes.is_call)
        return [part for part in parts if part.column is not None]

    @cached_property
    def _role(self) -> str:
        roles = ("last_trade", "updated", "quoted")
        return next((role for role in roles if self._parts(role)), roles[0])

    @cached_property
    def _texts(self) -> set[str]:
        roles = {self._role, "quoted", "updated"}
        return {cell for role in roles for part in self._parts(role) for cell in part.cells()}

    @cached_property
    def _calendar(self) -> Calendar:
        return Calendar({*self.dates, *self._texts}, self.options.date_order, self.guesses)

    @cached_property
    def _is_dated(self) -> bool:
        return any(map(readings, self._texts))

    @cached_property
    def _now(self) -> _Now:
        (own,) = self._moments(self._role, self.quotes)
        if self._role == "last_trade":
            self._refuse_trades_after_expiry(own.written)
        for role in (self._role, "updated") if self.day is None else ():
            self._refuse_strays(self._moments(role, self.quotes)[0].written)
        stated, origin = self._stated(), "the time of the quotes"
        offsets = np.concatenate([each.offset for each in (stated, own) if each])
        zone = float(next(iter(offsets[~np.isnan(offsets)]), 0))
        newest = float(np.fmax.reduce(own.in_zone(zone)))
        if stated is None:
            # The quotes are no earlier than their day, nor than any trade.
            moment = float(np.fmax(newest, _start(self.day) if self.day else np.nan))
            origin = "the newest time in the file" if moment == newest else "the day of the quotes"
        else:
            moment = float(np.nanmax(stated.in_zone(zone)))
            timed = (own.is_day == 0) & ~np.isnan(own.written)
            if timed.any() and np.isnan(stated.offset).all() != np.isnan(own.offset[timed]).all():
                moment = max(moment, newest)
                origin += "; only some times name a zone, so ages may be off by hours"
        if math.isnan(moment):
            return _Now(moment, zone, "the quotes")
        when = str(datetime.fromordinal(_EPOCH.toordinal()) + timedelta(seconds=moment // 1))
        when = when.removesuffix(" 00:00:00") if self.day or self._is_dated else when[-8:]
        return _Now(moment, zone, f"{when}, {origin}")

    def _refuse_trades_after_expiry(self, times: Floats) -> None:
        expiries = [_start(term) if isinstance(term, date) else np.inf for term in self.terms]
        # A time zone may account for one day.
        is_late = times >= np.array(expiries)[self.quotes.contract] + 2 * DAY
        if is_late.any():
            i = is_late.argmax()
            raise RowError(
                int(self.quotes.line[i]),
                f"its last trade, on {_day(times[i])}, is after its expiry, "
                f"{self.terms[self.quotes.contract[i]]}; correct it, or leave it empty",
            )

    def _refuse_strays(self, times: Floats) -> None:
        """Without a quote date the newest time is the present, so it must not stand apart.

        A few mistyped dates would, and so would one placeholder in up to half of the rows.
        """
        known = np.sort(times[~np.isnan(times)])
        gaps = np.flatnonzero(np.diff(known) > _STRAY_DAYS * DAY)
        if not len(gaps):
            return
        before, later = known[gaps[-1]], known[gaps[-1] + 1 :]
        if len(later) <= len(known) / (2 if later[0] == later[-1] else 10):
            raise RowError(
                int(self.quotes.line[np.nanargmax(times)]),
                f"ages would count from its {_day(later[-1])}, but the other times end on "
                f"{_day(before)}; correct it, or give --quote-date (quote_date= in Python)",
            )

    def _stated(self) -> _Moments | None:
        """The times of day that the file or the user gives for the quotes."""
        for role in ("quoted", "updated"):
            (found,) = self._moments(role, self.quotes)
            is_timed = (found.is_day == 0) & ~np.isnan(found.written)
            if self.day and role == "updated":  # on a holiday, every update is old
                is_timed &= found.written >= _start(self.day)
            if is_timed.any():
                return _Moments(*(each[is_timed] for each in found))
        given = self.options.quote_time
        times = {given} if given else {each for each in map(clock, self.stamps) if each}
        if self.day is None or len(times) != 1:
            return None
        offset = math.nan if given else _offset(self.stamps[0])
        return _Moments(*np.array([[_start(self.day) + seconds(times.pop())], [offset], [0]]))

    def _moments(self, role: str, quotes: QuoteColumns) -> list[_Moments]:
        """Those of each quote's row, or of its bid's and of its ask's."""
        found = []
        for rows in rows_of(quotes):
            values = np.tile([np.nan, np.nan, 0], (len(quotes), 1))
            for part in self.details.parts(role, rows, quotes.is_call):
                if part.column is not None:
                    values[part.at] = part.parsed(partial(self._moment, role=role))
            found.append(_Moments(*values.T))
        return found

    def _moment(self, text: str, role: str) -> tuple[float, float, bool]:
        if is_missing(text) or _NEVER.fullmatch(text):
            return math.nan, math.nan, False
        what, time = "last trade" if role == "last_trade" else "quote time", clock(text)
        if time is None or readings(text) or not _TIME_ALONE.fullmatch(text):
            day = self._calendar.read(text, what)
        elif self.day is None and self._is_dated:
            raise ValueError(
                f"{what} {shown(text)} has no day; give --quote-date (quote_date= in Python)"
            )
        else:
            day = self.day or _EPOCH
        if self.day and (day - self.day).days > 1:  # a time zone may account for one
            option = "last_trade=NAME" if role == "last_trade" else "quote_time=NAME"
            raise ValueError(
                f"{what} {shown(text)} is after the day of the quotes, {self.day}; correct it, or "
                f"name another column with {COLUMNS_OPTION.format(option)}"
            )
        if excel := _EXCEL_TIME.fullmatch(text):
            elapsed = float(round(DAY * float(excel[1])))
        elif time is None and re.search(r"\d:\d", text):
            raise ValueError(f"{what} {shown(text)} has no valid time of day")
        else:
            elapsed = seconds(time) if time else 0
        # Programs write a day as its midnight.
        return _start(day) + elapsed, _offset(text) if elapsed else math.nan, not elapsed


def _start(day: date) -> float:
    return float(DAY * (day - _EPOCH).days)


def _day(moment: float) -> date:
    return _EPOCH + timedelta(moment // DAY)


def _offset(text: str) -> float:
    offset = 0 if _IN_UTC.search(text) else utc_offset(text)
    return math.nan if offset is None else offset
