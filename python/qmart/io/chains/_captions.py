"""What titles, footers, sheets' names and the lines between blocks say about the quotes."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from qmart.io.tables._dates import Calendar, clock, dates_in, folded, month_in, readings
from qmart.io.tables._headings import heading_words
from qmart.io.tables._vocabulary import IS_CALL, words

_LONGEST = 300
_EXPIRY_CUE = re.compile(
    r"\bexp(?:ir\w*|\b)|maturity|verfall|falligkeit|echeance|vencim|scadenza|到期|экспирац"
)
_QUOTE_CUE = re.compile(r"\b(?:as o[fn]|date|quote[sd]?|stand|datum|downloaded)\b")
_TICKER = re.compile(r"(?:(?i:symbol|ticker|underlying)\W+)?[$^]?([A-Z][A-Z.]{0,9})(?![\w.])")
_NO_TICKERS = {"ITM", "ATM", "OTM", "IN", "AT", "OUT", "SPOT", "TOTAL", "UNDERLYING", "OPTIONS"}
# thinkorswim's 19 MAR 27 (88) 100 (Weeklys): the days left, then the contract's size and kind.
_CONTRACT = re.compile(r"\(\d+\) +(\d.*)")
_DAYS_LEFT = re.compile(r"\((\d{1,4})(?: ?d(?:ays?|te)?)?\)|\b(\d{1,4}) ?(?:days?|dte)\b")
_IN_ANY_SHEET = words(
    "sheet tabelle feuil hoja page part top option options chain chains quote quotes data result "
    "results records prices exp expiry expiration date map"
)


class Caption(NamedTuple):
    """What holds for the rows below, until another caption says otherwise."""

    is_call: bool | None = None
    expiry: str | None = None
    day: str | None = None  # a date that is not called an expiry
    ticker: str | None = None
    contract: str = ""
    days_left: int | None = None
    stamp: str | None = None  # a date that is called that of the quotes
    text: str = ""  # the last line above, without its type
    sheet: str = ""  # the words of the sheet's name that were not understood
    root: str | None = None  # a ticker that stands beside a type or a date in the sheet's name

    def after(self, text: str) -> Caption:
        text = text[:_LONGEST]
        lower = folded(text)
        said = " ".join(w for w in re.findall(r"[^\W_]+", lower) if w not in IS_CALL)
        caption = self._replace(text=said or self.text)
        if len(sides := sides_named(text)) == 1:
            caption = caption._replace(is_call=sides[0])
        days = dates_in(text)
        left = int(match[1] or match[2]) if (match := _DAYS_LEFT.search(lower)) else None
        if (cue := _EXPIRY_CUE.search(lower)) and (named := dates_in(lower[cue.end() :])):
            caption = caption._replace(expiry=named[0], day=None, days_left=left)
        elif len(days) == 1 and not _is_stamp(text):
            contract = match[1] if (match := _CONTRACT.search(text)) else ""
            caption = caption._replace(day=days[0], contract=contract, days_left=left)
        elif len(days) == 1:
            caption = caption._replace(stamp=days[0])
        elif not days and (month := _month_among(text)):
            caption = caption._replace(day=month, days_left=None)
        if (match := _TICKER.match(text)) and match[1] not in _NO_TICKERS:
            word = match[1].lower()
            other = (
                word in IS_CALL
                or _EXPIRY_CUE.match(word)
                or (days and days[0].startswith(word))
                or not (_month_among(text) or word).isalpha()
            )
            caption = caption if other else caption._replace(ticker=match[1])
        return caption


def _month_among(text: str) -> str | None:
    """The month that a caption is, but for a type or a word such as "expiry"."""
    rest = [w for w in text.split() if folded(w).strip(":") not in (*IS_CALL, *_IN_ANY_SHEET)]
    month = month_in(text := " ".join(rest))
    # Alone, the short names of other languages are words such as "out" and "set".
    return None if len(text) == 3 and month != text.upper() else month


def sheet_caption(name: str) -> Caption:
    """What a name such as ``XSP_calls_2027-03-19`` or ``AAPL P`` says."""
    rest = re.sub(r"[_:]|(?<=[^\W\d])\.|\.(?=[^\W\d])", " ", name[:_LONGEST])
    day = next(iter(dates_in(rest)), None)
    day = day or next((d for d in re.findall(r"(?<!\d)\d{8}(?!\d)", rest) if readings(d)), None)
    if day:
        rest = re.sub(re.escape(day), " ", rest, count=1, flags=re.IGNORECASE)
        rest = re.sub(r"(?<!\S)\d+(?!\S)", " ", rest)  # such as the days left
    parts = [
        word
        for part in re.findall(r"[^\W_]+", rest)
        for word in ([part] if part.isupper() or month_in(part) else heading_words(part))
    ]
    # C is also a ticker, so a longer word comes first, and else the last letter.
    typed = [n for n, part in enumerate(parts) if folded(part) in IS_CALL]
    is_call = None
    if len(sides_named(rest)) < 2 and typed:
        is_call = IS_CALL[folded(parts.pop(max(typed, key=lambda n: (len(parts[n]) > 2, n))))]
    kept = [part for part in parts if folded(part) not in _IN_ANY_SHEET]
    if len(kept) < len(parts) and all(map(str.isdecimal, kept)):  # Sheet1
        kept = []
    for start, end in ((at, at + n) for n in (2, 1) for at in range(len(kept) - n + 1)):
        month = month_in(" ".join(kept[start:end]))
        if not day and month and not (month.isalpha() and kept[start].isupper()):  # a ticker: MAR
            day, kept = month, kept[:start] + kept[end:]
    says_more = is_call is not None or day is not None
    ticker = None
    if len(kept) == 1 and kept[0][0].isalpha() and (kept[0].isupper() or says_more):
        ticker = kept.pop()
    sure = bool(day) and (is_call is not None or bool(ticker or _EXPIRY_CUE.search(name.lower())))
    return Caption(
        is_call,
        day if sure else None,
        None if sure else day,
        ticker and ticker.upper(),
        sheet=" ".join(kept).upper(),
        root=ticker if ticker and ticker.isupper() and says_more else None,
    )


def sides_named(text: str) -> list[bool]:
    """True for calls and False for puts, in the order in which the text first names them."""
    found = re.findall(r"[a-z]{3,}|[^\W\da-z_]+", folded(text[:_LONGEST]))
    found = [word.removesuffix("期权") for word in found]
    return list(dict.fromkeys(IS_CALL[word] for word in found if word in IS_CALL))


def stamped_date(texts: Iterable[str], order: str | None) -> date | None:
    """The day of the download, if the titles and footers state exactly one."""
    days = set()
    for whole in texts:
        text = _EXPIRY_CUE.split(folded(whole[:_LONGEST]))[0]
        for day in dates_in(text) if _is_stamp(text) else []:
            with suppress(ValueError):
                us_order = "mdy" if "barchart" in text else None
                days.add(Calendar([day], order or us_order, [], guess=False).read(day, "date"))
    return days.pop() if len(days) == 1 else None


def stamps_of(day: date, texts: Iterable[str]) -> list[str]:
    """The titles and footers that give a time on this day."""
    stamps = (_EXPIRY_CUE.split(folded(whole[:_LONGEST]))[0] for whole in texts)
    timed = (text for text in stamps if clock(text) is not None)
    return [text for text in timed if any(day in readings(d).values() for d in dates_in(text))]


def _is_stamp(text: str) -> bool:
    return clock(text) is not None or bool(_QUOTE_CUE.search(folded(text)))
