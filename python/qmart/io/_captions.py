"""What titles, footers and the lines between blocks of quotes say about those quotes."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from qmart.io._dates import Calendar, clock, dates_in, folded
from qmart.io._headings import IS_CALL

_LONGEST = 300
_EXPIRY_CUE = re.compile(r"\bexp(?:ir\w*|\b)|maturity|verfall|falligkeit|echeance|vencim|scadenza")
_QUOTE_CUE = re.compile(r"\b(?:as o[fn]|date|quote[sd]?|stand|datum|downloaded)\b")
_TICKER = re.compile(r"(?:(?i:symbol|ticker|underlying)\W+)?[$^]?([A-Z][A-Z.]{0,9})(?![\w.])")
_NO_TICKERS = {"ITM", "ATM", "OTM", "IN", "AT", "OUT", "SPOT", "TOTAL", "UNDERLYING", "OPTIONS"}
# thinkorswim's 19 MAR 27 (88) 100 (Weeklys): the days left, then the contract's size and kind.
_CONTRACT = re.compile(r"\(\d+\) +(\d.*)")


class Caption(NamedTuple):
    """What holds for the rows below, until another caption says otherwise."""

    is_call: bool | None = None
    expiry: str | None = None
    day: str | None = None  # a date that is not called an expiry
    ticker: str | None = None
    contract: str = ""

    def after(self, text: str) -> Caption:
        text = text[:_LONGEST]
        lower, caption = folded(text), self
        if len(sides := sides_named(text)) == 1:
            caption = caption._replace(is_call=sides[0])
        days = dates_in(text)
        if (cue := _EXPIRY_CUE.search(lower)) and (named := dates_in(lower[cue.end() :])):
            caption = caption._replace(expiry=named[0], day=None)
        elif len(days) == 1 and not _is_stamp(text):
            contract = _CONTRACT.search(text)
            caption = caption._replace(day=days[0], contract=contract[1] if contract else "")
        if (match := _TICKER.match(text)) and match[1] not in _NO_TICKERS:
            word = match[1].lower()
            other = (
                word in IS_CALL or _EXPIRY_CUE.match(word) or (days and days[0].startswith(word))
            )
            caption = caption if other else caption._replace(ticker=match[1])
        return caption


def sides_named(text: str) -> list[bool]:
    """True for calls and False for puts, in the order in which the text first names them."""
    words = re.findall(r"[a-z]{3,}", text[:_LONGEST].lower())
    return list(dict.fromkeys(IS_CALL[word] for word in words if word in IS_CALL))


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


def _is_stamp(text: str) -> bool:
    return clock(text) is not None or bool(_QUOTE_CUE.search(folded(text)))
