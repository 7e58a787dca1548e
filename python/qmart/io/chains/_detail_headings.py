"""Which headings are those of a quote's sizes, volume, open interest and times."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from qmart.io.tables._headings import heading_words, meaning, unrepeated
from qmart.io.tables._vocabulary import DETAILS, FILLERS, IS_CALL, words

SIZES = ("bid_size", "ask_size", "size")
DOUBTFUL = 10  # from this rank on, the cells must confirm the heading

_SPELLINGS = {
    spelling: (role, DOUBTFUL * tier)
    for role, tiers in DETAILS.items()
    for tier, spellings in enumerate(tiers)
    for spelling in words(spellings)
}
_TYPES = sorted((w for w in IS_CALL if len(w) > 2 or not w.isascii()), key=len, reverse=True)
_GLUED_TYPE = re.compile(rf"^({'|'.join(_TYPES)})(?=..)")
_UNITS = words("contracts lots shares raw")
_OF_A_DAY = words("total traded daily today session stats eod 24 h 1")
_ZONES = words("utc gmt et est edt ct cst cdt cet cest ist local unix epoch ms")
# The words that may stand around each role's spelling without making it something else.
_HARMLESS = {
    "volume": _OF_A_DAY,
    "open_interest": _OF_A_DAY,
    "last_trade": _ZONES,
    "updated": _ZONES,
}
_BEST_LEVEL = words("0 00 1 l top")
# A size in a currency is no number of contracts, even beside a price in that currency.
_CURRENCIES = words("in usd usdt usdc eur gbp chf jpy inr cad aud btc eth")
_MOST_WORDS = 8


class Detail(NamedTuple):
    """``is_call`` is set for "Call Volume". Of several columns, that of the lowest rank counts."""

    role: str
    rank: int
    is_call: bool | None


@lru_cache(maxsize=4096)
def detail(heading: str, price_heading: str) -> Detail | None:
    """What it holds, if it belongs to the price as ``bid_size_eod`` does to ``bid_eod``."""
    own, types = _words(heading)
    if "%" in heading or len(types) > 1 or len(own) > _MOST_WORDS or not (found := _core(own)):
        return None
    role, rank, others = found
    others -= FILLERS | _UNITS
    of_price = {word for word in _words(price_heading)[0] if not _names_a_side(word)}
    of_price -= FILLERS | _CURRENCIES
    if role in (*SIZES, "updated") and others == of_price:
        return Detail(role, rank, next(iter(types), None))
    if role in SIZES:
        allowed = _BEST_LEVEL if of_price <= _BEST_LEVEL else frozenset()
    else:
        allowed = _HARMLESS[role] | (of_price - {"last"})  # last_volume is one trade's
    if not others <= allowed:
        return None
    return Detail(role, rank + 1 + bool(others), next(iter(types), None))


def _words(heading: str) -> tuple[list[str], set[bool]]:
    """The words that name no type, and the types that the others name."""
    found = [
        part
        for word in heading_words(unrepeated(heading))
        for part in ([word] if word in IS_CALL else _GLUED_TYPE.sub(r"\1 ", word).split())
    ]
    return [w for w in found if w not in IS_CALL], {IS_CALL[w] for w in found if w in IS_CALL}


def _core(all_words: list[str]) -> tuple[str, int, set[str]] | None:
    """The role and rank of the longest spelling among the words, and the words around it."""
    numbers = set(filter(str.isdecimal, all_words))  # one may stand inside it, as in bid1Size
    rest = [word for word in all_words if word not in numbers]
    for length in range(len(rest), 0, -1):
        found = [
            (*_SPELLINGS[core], {*rest[:at], *rest[at + length :], *numbers})
            for at in range(len(rest) - length + 1)
            if (core := "".join(rest[at : at + length])) in _SPELLINGS
        ]
        if found:
            return min(found, key=lambda each: each[1])
    return None


def _names_a_side(word: str) -> bool:
    return (found := meaning(word)) is not None and found.role in ("bid", "ask")
