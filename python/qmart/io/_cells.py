"""From the text of one cell to its value. What could be read in two ways is refused."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache

from qmart.market.grid import LARGEST_TOP, TOP_MULTIPLE

_LONGEST_SHOWN = 40
_MISSING = frozenset({"", "-", "--", "n/a", "#n/a", "na", "nan", "none", "null"})
_IS_CALL = {"c": True, "call": True, "calls": True, "p": False, "put": False, "puts": False}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

# Narrower than float(), which also takes "1_000" and "infinity".
_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_ROOT = re.compile(r"[\w^$./:& -]{1,40}", re.ASCII)
_TIME = r"(?:[ T]\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?)?"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)" + _TIME)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})" + _TIME)
_NAMED_MONTH = (
    re.compile(r"(?P<day>\d\d?)[- ]?(?P<month>[A-Za-z]{3,9})[- ]?(?P<year>\d{4})"),
    re.compile(r"(?:[A-Za-z]+,? )?(?P<month>[A-Za-z]{3,9}) (?P<day>\d\d?),? (?P<year>\d{4})"),
)


def shown(text: str) -> str:
    """A cell for a message: quoted, short, and with control characters escaped."""
    return repr(text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "...")


def column_key(text: str) -> str:
    """A column's name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", text).lower()


@lru_cache(maxsize=2**14)  # prices lie on ticks, so they repeat
def parse_price(text: str, what: str) -> float | None:
    """An amount that is not negative, or ``None`` for an empty cell."""
    if not _NUMBER.fullmatch(text):
        if text.lower() in _MISSING:
            return None
        advice = "; write it with a decimal point and no grouping" if "," in text else ""
        raise ValueError(f"{what} {shown(text)} is not a number{advice}")
    value = float(text)
    if value < 0:
        raise ValueError(f"{what} {shown(text)} is negative")
    if value == math.inf:
        raise ValueError(f"{what} {shown(text)} is too large")
    return value


def parse_strike(text: str) -> float:
    strike = parse_price(text, "strike")
    if strike is None:
        raise ValueError("the strike is missing")
    if strike > LARGEST_TOP / TOP_MULTIPLE:
        raise ValueError(f"strike {shown(text)} is too large")
    return strike


def parse_is_call(text: str) -> bool:
    is_call = _IS_CALL.get(text.lower())
    if is_call is None:
        raise ValueError(f"type {shown(text)} is neither call nor put (C or P)")
    return is_call


def parse_root(text: str) -> str:
    if not _ROOT.fullmatch(text):
        raise ValueError(f"root {shown(text)} is not a ticker symbol such as SPX")
    return text.upper()


@lru_cache(maxsize=1024)  # a chain repeats a few dates thousands of times
def parse_expiry(text: str) -> date:
    """The date in any spelling that has only one reading; a time of day is dropped."""
    with suppress(ValueError):
        return datetime.fromisoformat(text).date()
    readings = set()
    for year, month, day in _date_fields(text):
        with suppress(ValueError):
            readings.add(date(year, month, day))
    if len(readings) == 1:
        return readings.pop()
    fault = f"could be {' or '.join(map(str, sorted(readings)))}" if readings else "is not a date"
    raise ValueError(f"expiry {shown(text)} {fault}; write it as YYYY-MM-DD")


def _date_fields(text: str) -> list[tuple[int, int, int]]:
    """Each (year, month, day) that the text might mean."""
    if match := _YEAR_FIRST.fullmatch(text):
        return [(int(match[1]), int(match[2]), int(match[3]))]
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = map(int, match.groups())
        return [(year, first, second), (year, second, first)]
    for pattern in _NAMED_MONTH:
        if (match := pattern.fullmatch(text)) and (name := match["month"][:3].lower()) in _MONTHS:
            return [(int(match["year"]), _MONTHS.index(name) + 1, int(match["day"]))]
    return []
