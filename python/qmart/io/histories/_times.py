"""The order in time of a history's rows. Read backwards, it would turn every gain into a loss."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise

from qmart.io.tables._dates import ORDERS, clock, month_in, month_number, readings, seconds
from qmart.io.tables._headings import heading_words, meaning
from qmart.io.tables._rows import shown
from qmart.io.tables._vocabulary import words

Stamp = tuple[str, ...]  # a row's cells that say when, the largest unit first

UNITS = ("year", "quarter", "month", "week", "day", "date", "time")
_TIME_WORDS = words(
    "dates datetime timestamp period ym t datum fecha jahr monat 日期 日付 дата"
) | {*UNITS}
_TIME_PARTS = words("date dt timestamp ending fiscal")
_QUARTER = re.compile(r"(?=.*?(\d{4}))(?:\d{4}[- ]?)?q([1-4])(?:[- ]?\d{4})?", re.IGNORECASE)
# Whole numbers that say when by themselves: years, months, Excel's days, days and Unix times.
_SPANS = (
    (1900, 2200, 1),
    (190001, 220012, 1000),
    (20_000, 80_000, 370),
    (19000101, 22001231, 10**5),
    *((3 * 10**8 * 1000**n, 3 * 10**9 * 1000**n, 4 * 10**7 * 1000**n) for n in range(4)),
)
_LAST_YEAR = 2050  # a year of two digits that would be later is of the century before
_EPOCH = date(1970, 1, 1)


def names_time(heading: str) -> bool:
    """In capitals, DAY and the like could be tickers."""
    if heading.isupper() and heading.lower() in (*UNITS, "t", "ym") and heading != "DATE":
        return False
    found, parts = meaning(heading), heading_words(heading)
    if (found and found.role == "quote_date") or (1 < len(parts) < 3 and _TIME_PARTS & {*parts}):
        return True
    return len(parts) == 1 and parts[0] in _TIME_WORDS


def are_dates(cells: Sequence[str]) -> bool:
    """Whether they are meant as dates. Numbers are only if every one reads as one: 20180411."""
    if cells and all(map(str.isdecimal, cells)):
        return all(len(cell) == 8 and readings(cell) for cell in cells)
    dated = (c for c in cells if _number(c) is None and not c.isalpha() and _moments(c))
    return 2 * sum(1 for _ in dated) > len(cells)


def count_time(cells: Sequence[str]) -> bool:
    """Whether they are whole numbers that step through time, as no stock's prices would."""
    numbers = [number for cell in cells if (number := _number(cell)) is not None and not number % 1]
    steps = [b - a for a, b in pairwise(numbers)]
    if len(numbers) < max(len(cells), 3) or min(steps) * max(steps) <= 0:
        return False
    low, high, widest = min(numbers), max(numbers), max(map(abs, steps))
    regular = widest <= 8 * min(map(abs, steps)) or low > _SPANS[2][1]
    return regular and any(a <= low and high <= b and widest <= step for a, b, step in _SPANS)


def ranks(stamps: Iterable[Stamp], order: str | None, notes: list[str]) -> dict[Stamp, int]:
    """Each stamp's place in time. The order of day and month is asked for only if it matters."""
    distinct = list(dict.fromkeys(stamps))
    parts = [_readings(cells) for cells in zip(*distinct, strict=True)]
    rankings = {}
    for each in [order] if order else ORDERS:
        with suppress(KeyError):
            keys = [
                tuple(p[cell][each] for p, cell in zip(parts, s, strict=True)) for s in distinct
            ]
            places = {key: n for n, key in enumerate(sorted(set(keys)))}
            rankings[each] = tuple(map(places.__getitem__, keys))
    if not rankings:
        rival = f"the order {order}" if order else "one order of day and month"
        raise ValueError(f"the dates do not all fit {rival}; write them as YYYY-MM-DD")
    if len(found := set(rankings.values())) > 1:
        steady = {each: r for each, r in rankings.items() if _is_steady(r)}
        if len(found := set(steady.values())) != 1:
            raise ValueError(
                f"the order of the rows depends on how {shown(' '.join(distinct[0]))} is read; "
                f"give date_order= as {' or '.join(map(repr, rankings))}"
            )
    ranking = found.pop()
    if not _is_steady(ranking):
        if not all(any(map(_is_whole, stamp)) for stamp in distinct):
            raise ValueError(
                f"the rows are out of order by {shown(' '.join(distinct[0]))} and the like, which "
                "may be because those do not say the year or the day; give whole dates, or none "
                "and the oldest row first"
            )
        notes.append("the rows were in no order of time, and were sorted by their dates")
    return dict(zip(distinct, ranking, strict=True))


def _is_whole(cell: str) -> bool:
    """Whether it says when by itself, unlike a week's number or Jan 29."""
    if (number := _number(cell)) is not None and number % 1 == 0:
        return any(low <= number <= high for low, high, _ in _SPANS)
    return bool(readings(cell) or re.search(r"\d{4}", cell))


def _is_steady(ranking: Sequence[int]) -> bool:
    return len({a < b for a, b in pairwise(ranking) if a != b}) <= 1


def _readings(cells: Sequence[str]) -> dict[str, dict[str, float]]:
    """For each cell, its time under each order of day and month that fits it."""
    distinct = list(dict.fromkeys(cells))
    numbers = {cell: number for cell in distinct if (number := _number(cell)) is not None}
    digits = all(cell.isdecimal() and len(cell) in (6, 8) and readings(cell) for cell in distinct)
    months = all("." in cell and month_in(cell) for cell in distinct)
    if len(numbers) == len(distinct) and not (digits or months):
        return {cell: dict.fromkeys(ORDERS, number) for cell, number in numbers.items()}
    found = {cell: _moments(cell) for cell in distinct}
    if not any(found.values()):  # a column of times of day, or of months' names
        parts = {c: seconds(t) if (t := clock(c)) else month_number(c) for c in distinct}
        found = {
            c: {} if part is None else dict.fromkeys(ORDERS, part) for c, part in parts.items()
        }
    for cell in distinct:
        if not found[cell]:
            raise ValueError(f"{shown(cell)} is not a date such as 2018-04-11")
    return found


def _moments(cell: str) -> dict[str, float]:
    with suppress(ValueError):
        moment = datetime.fromisoformat(cell if not cell.isdecimal() else "")
        return dict.fromkeys(ORDERS, moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
    end = re.sub(r"^\d{4}-\d\d-\d\d/", "", cell)  # of a period, as pandas writes a week
    days, moment_of_day = readings(end), clock(cell)
    if not days and (first := _first_day(cell)):
        days = dict.fromkeys(ORDERS, first)
    offset = seconds(moment_of_day) if moment_of_day else 0
    century = timedelta(36525) * (not re.search(r"\d{4}", cell))
    days = {order: day - century * (day.year > _LAST_YEAR) for order, day in days.items()}
    return {order: (day - _EPOCH).total_seconds() + offset for order, day in days.items()}


def _first_day(cell: str) -> date | None:
    """That of a quarter, or of a month such as 2018-04 or Apr-18."""
    if match := _QUARTER.fullmatch(cell):
        return date(max(int(match[1]), 1), 3 * int(match[2]) - 2, 1)
    month = month_in(cell) or ""
    if re.fullmatch(r"[A-Z]{3}\d\d", month):
        return readings(f"1{month}").get("dmy")
    return readings(f"{month}-01").get("ymd") if "-" in month else None


def _number(cell: str) -> float | None:
    return float(cell) if re.fullmatch(r"-?\d{1,20}(?:\.\d*)?", cell, re.ASCII) else None
