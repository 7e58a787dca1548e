"""Dates from text. One order of day and month holds for a whole file."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from qmart.io.tables._rows import shown

if TYPE_CHECKING:
    from dateutil.parser import parser

ORDERS = ("mdy", "dmy", "ymd")
_LONGEST = 64
_EXCEL_EPOCH = date(1899, 12, 30)
EXCEL_SERIALS = range(20_000, 80_000)  # 1954 to 2119

# English, German, French, Spanish, Portuguese, Italian, Dutch and Russian, without accents.
_MONTHS = (
    "jan january januar janvier janv enero ene janeiro gennaio gen januari января",
    "feb february februar fevrier fevr fev febrero fevereiro febbraio februari февраля",
    "mar march marz mrz mars marzo marco maart mrt марта",
    "apr april avril avr abril abr aprile апреля",
    "may mai mayo maio maggio mag mei мая",
    "jun june juni juin junio junho giugno giu июня",
    "jul july juli juillet juil julio julho luglio lug июля",
    "aug august aout agosto ago augustus августа",
    "sep sept september septembre septiembre setembro set settembre сентября",
    "oct october oktober okt octobre octubre outubro out ottobre ott октября",
    "nov november novembre noviembre novembro ноября",
    "dec december dezember dez decembre diciembre dic dezembro dicembre декабря",
)
_MONTH = "|".join(sorted(" ".join(_MONTHS).split(), key=len, reverse=True))
_DAY, _YEAR = r"(?<![\d:])\d\d?(?:st|nd|rd|th|er)?", r"'?(?:\d{4}|\d\d)(?![\d:])"
_NAMED = (
    rf"\d{{4}}[-/ ](?:{_MONTH})[-/ ]\d\d?(?![\d:])"
    rf"|{_DAY}[-/. ]{{0,2}}(?:de )?(?:{_MONTH})[-/., ]{{0,2}}(?:de )?{_YEAR}"
    rf"|(?<![^\W\d])(?:{_MONTH})[-/. ]{{0,2}}{_DAY}(?:[-/, ]{{1,2}}|(?=')){_YEAR}"
)
_NUMERIC = r"(?<![\d.])(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?![\d:])"
_EASTERN = r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]"
_CLOCK = re.compile(r"(?<![\d:])(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([ap]m)?", re.IGNORECASE)
_UNIX = re.compile(r"(\d{10})((?:\d{3}){0,3})(?:\.(\d*))?", re.ASCII)


@cache
def _any_date() -> re.Pattern[str]:
    return re.compile(rf"{_NUMERIC}|{_EASTERN}|(?P<named>{_NAMED})")


@cache
def _named_month_parser() -> parser:
    from dateutil.parser import parser, parserinfo  # most files do without it

    names = {
        "MONTHS": [tuple(names.split()) for names in _MONTHS],
        "JUMP": [*parserinfo.JUMP, "de", "er"],
    }
    return parser(type("Names", (parserinfo,), names)())


def folded(text: str) -> str:
    """The text in lower case and without accents."""
    if not text.isascii():
        parts = unicodedata.normalize("NFKD", text)
        text = unicodedata.normalize(
            "NFC", "".join(c for c in parts if not unicodedata.combining(c))
        )
    return text.lower()


def dates_in(text: str) -> list[str]:
    """The parts of a title that spell a date."""
    return [match.group() for match in _any_date().finditer(folded(text))]


@lru_cache(maxsize=4096)  # a chain repeats a few dates thousands of times
def readings(text: str) -> dict[str, date]:
    """The date that a cell means in each order of day, month and year that fits it."""
    if len(text) > _LONGEST:
        return {}
    if match := re.fullmatch(r"(\d{5,19})(?:\.\d*)?", text, re.ASCII):
        return _digit_readings(match[1])
    with suppress(ValueError):
        return dict.fromkeys(ORDERS, date.fromisoformat(re.split("[ T]", text)[0]))
    # A weekday or a time may stand beside the date, but a second date may not.
    matches = list(_any_date().finditer(folded(text)))
    if len(matches) != 1:
        return {}
    match = matches[0]
    if match["named"]:
        return _named_readings(match["named"])
    if match[5]:
        return _ordered([match[5], match[6], match[7]])
    return _ordered([match[1], match[3], match[4]])


def _digit_readings(digits: str) -> dict[str, date]:
    if len(digits) == len("20270319"):
        year_first = _ordered([digits[:4], digits[4:6], digits[6:]])
        return year_first or _ordered([digits[:2], digits[2:4], digits[4:]])
    if len(digits) == len("270319"):
        return _ordered([digits[:2], digits[2:4], digits[4:]])
    if len(digits) in (10, 13, 16, 19):  # Unix time, from seconds to nanoseconds
        return dict.fromkeys(ORDERS, datetime.fromtimestamp(int(digits[:10]), UTC).date())
    if int(digits) in EXCEL_SERIALS:
        return dict.fromkeys(ORDERS, _EXCEL_EPOCH + timedelta(int(digits)))
    return {}


def _ordered(fields: list[str]) -> dict[str, date]:
    found = {}
    for order in ORDERS:
        year, month, day = (fields[order.index(part)] for part in "ymd")
        if len(year) in (2, 4) and len(day) <= 2:
            with suppress(ValueError):
                whole = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
                if 1900 <= whole < 2200:
                    found[order] = date(whole, int(month), int(day))
    if len(fields[0]) == 4:
        return dict.fromkeys(ORDERS, found["ymd"]) if "ymd" in found else {}
    return found


def _named_readings(text: str) -> dict[str, date]:
    spaced = " ".join(re.findall(r"\d+|[^\W\d]+", text))
    found = {}
    for order in ORDERS:
        with suppress(ValueError, OverflowError):
            year_first = order == "ymd" and text[0].isdigit()
            found[order] = _named_month_parser().parse(spaced, yearfirst=year_first).date()
    # dateutil turns the impossible 31 Feb 27 into a day of 2031.
    numbers = re.findall(r"\d+", text)
    usual = int(numbers[1] if len(numbers[0]) == 4 else numbers[0])
    return found if "dmy" in found and found["dmy"].day == usual else {}


def clock(text: str) -> time | None:
    """The time of day in a cell, if it has one."""
    if match := _UNIX.fullmatch(text):
        moment = datetime.fromtimestamp(int(match[1]), UTC).time()
        return moment.replace(microsecond=_microseconds(match[2] or match[3]))
    if match := _CLOCK.search(text):
        hour, half = int(match[1]), (match[5] or "").lower()
        with suppress(ValueError):
            hour = hour % 12 + 12 * (half == "pm") if half else hour
            return time(hour, int(match[2]), int(match[3] or 0), _microseconds(match[4]))
    return None


def utc_offset(text: str) -> int | None:
    """The seconds by which a time's zone is ahead of UTC, if it is written."""
    match = re.search(r":\d\d(?:\.\d+)? ?(?:Z|([+-])(\d\d):?(\d\d))$", text, re.ASCII)
    if match is None:
        return None
    return (-1 if match[1] == "-" else 1) * (3600 * int(match[2] or 0) + 60 * int(match[3] or 0))


def _microseconds(decimals: str | None) -> int:
    return int((decimals or "")[:6].ljust(6, "0"))


def seconds(moment: time) -> float:
    return 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6


def month_number(name: str) -> int | None:
    return next((n for n, names in enumerate(_MONTHS, 1) if folded(name) in names.split()), None)


def month_in(text: str) -> str | None:
    """The month that a cell is: as ``2027-03`` if its year is clear, and else as ``MAR27``."""
    text = folded(text[: _LONGEST + 1])
    if match := re.fullmatch(r"((?:19|20)\d\d)(?:[-/.m年]|(?=\d\d$))(\d\d?)月?", text, re.ASCII):
        year, month = match[1], int(match[2])
    elif match := re.fullmatch(r"(\d\d?)[-/.]((?:19|20)\d\d)", text, re.ASCII):
        year, month = match[2], int(match[1])
    elif match := re.fullmatch(rf"(\d*)[-/. ]?({_MONTH})[-/., ']{{0,2}}(\d*)", text, re.ASCII):
        year = match[1] + match[3]
        month = month_number(match[2]) or 0
        if len(year) <= 2 and not (match[1] and match[3]):
            return f"{match[1]}{_MONTHS[month - 1][:3].upper()}{match[3]}"
    else:
        return None
    whole = len(year) == 4 and year in text and year.startswith(("19", "20"))
    return f"{year}-{month:02}" if whole and 1 <= month <= 12 else None


def checked_order(order: object) -> str | None:
    """The ``date_order`` argument of a reader."""
    if order is not None and str(order).lower() not in ORDERS:
        raise ValueError(f"the date order must be dmy, mdy or ymd, not {shown(str(order))}")
    return None if order is None else str(order).lower()


def only_date(text: str, what: str) -> date:
    """A date that the user typed, in any spelling that has one reading."""
    return Calendar([text], None, [], guess=False).read(text, what)


class Calendar:
    """Reads dates in the order that fits all of a file's, and notes what it had to guess."""

    def __init__(
        self, texts: Iterable[str], order: str | None, notes: list[str], *, guess: bool = True
    ) -> None:
        fits = [set(found) for text in set(texts) if (found := readings(text))]
        self._given, self._notes, self._guess = order, notes, guess
        self._orders = {order} if order else set(ORDERS).intersection(*fits)
        self._noted = False

    def read(self, text: str, what: str) -> date:
        found = readings(text)
        if not found:
            raise ValueError(f"{what} {shown(text)} is not a date; write it as YYYY-MM-DD")
        if len(found) == len(ORDERS) and len(set(found.values())) == 1:
            if text.partition(".")[0].isdigit() and len(text.partition(".")[0]) == len("46465"):
                self._note(f"{what} {shown(text)} was read as Excel's number for {found['ymd']}")
            return found["ymd"]
        orders = [order for order in found if order in self._orders]
        if not orders:
            rival = f"the order {self._given}" if self._given else "the file's other dates"
            raise ValueError(f"{what} {shown(text)} does not fit {rival}; write it as YYYY-MM-DD")
        days = sorted({found[order] for order in orders})
        if len(days) == 1:
            if orders == ["ymd"] and not self._given:  # or else a slip, such as 31/02/27
                self._note(f"{what} {shown(text)} was read as {days[0]}, with the year first")
            return days[0]
        # Hardly anyone starts with a two-digit year, or with the month if dots follow.
        usual = [order for order in orders if order != "ymd" or text.isdigit()]
        if re.match(r"\d\d?\. ?\d\d?\.", text) and "dmy" in usual:
            usual = ["dmy"]
        advice = "--date-order dmy, mdy or ymd (date_order= in Python)"
        if not self._guess:
            advice = "YYYY-MM-DD"
        elif len({found[order] for order in usual}) == 1:
            self._note(f"{what} {shown(text)} was read as {found[usual[0]]}; if not, give {advice}")
            return found[usual[0]]
        choices = " or ".join(map(str, days))
        raise ValueError(f"{what} {shown(text)} could be {choices}; say which with {advice}")

    def _note(self, note: str) -> None:
        if not self._noted:
            self._notes.append(note)
        self._noted = True
