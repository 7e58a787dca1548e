"""What a column's heading says that it holds."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from qmart.io.tables._dates import folded
from qmart.io.tables._vocabulary import (
    ASSET_NAMES,
    BAR_PRICES,
    FILLERS,
    IS_CALL,
    MEASURES,
    OF_ANOTHER,
    SIDE_HEADINGS,
    SPELLINGS,
    heading_key,
    words,
)

PRICES = ("bid", "ask", "price")
# What is added to a spelling's rank. From NESTED on, a column counts only if none is plainer.
FILLED, _QUALIFIED, NESTED, LOOSE = 5, 10, 20, 30

_ROLES = {
    spelling: (role, rank)
    for role, ranks in SPELLINGS.items()
    for rank, spellings in enumerate(ranks)
    for spelling in words(spellings)
}
_SIDED = (*PRICES, "strike", "name", "expiry")
_QUALIFIER = re.compile(r"(?:in)?(?:usd[tc]?|eur|gbp|chf|jpy|inr|cad|aud|btc|eth|eod|\d{4})$")
# How pandas, polars and R mark the second of two equal names, or both.
_REPEAT = re.compile(r"(?<=\w)(?:\.\d|_[xy]|_duplicated_\d+|\.{3}\d+)$")
_NO_PRICE = re.compile(r"size|qty|quantity|iv|vol|exch|time|date|spread|under|yield|count|sz")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
_LONGEST = 60
_MOST_UNKNOWN_WORDS = 2


class Meaning(NamedTuple):
    """``is_call`` is set for "Call Bid", and ``qualifier`` for "Bid (USD)" and "bid_eod"."""

    role: str
    rank: int = 0
    is_call: bool | None = None
    qualifier: str = ""


def heading_words(text: str) -> list[str]:
    """The words of ``bidSize``, ``BID_SIZE`` or ``Bid size``, as the vocabulary has them."""
    parts = re.split(r"[\W_]+", text)
    split = (_WORD.findall(part) if part.isascii() else [part] for part in parts)
    return [folded(word) for part in split for word in part]


def unrepeated(heading: str) -> str:
    """Without what a program added to tell it from an equal heading."""
    return _REPEAT.sub("", heading)


@lru_cache(maxsize=4096)
def meaning(heading: str) -> Meaning | None:
    if len(heading) > _LONGEST or re.search(r"%|: *\d", heading):  # "Bid: 3999.5" is a title
        return None
    key = heading_key(heading := unrepeated(heading))
    if key in IS_CALL:  # "Calls" holds symbols at CBOE, and prices in a sheet
        return Meaning("side", 0, IS_CALL[key])
    if key in SIDE_HEADINGS - {"side"}:  # is_bid is no bid
        return None
    if found := _plain(key):
        return found
    worded = _among_words(heading_words(heading))
    if worded and worded.rank < NESTED:  # STRIKE_PRC is no call's "strike pr"
        return worded
    for word in sorted(IS_CALL, key=len, reverse=True):
        for rest in (key.removeprefix(word), key.removesuffix(word)):
            found = _plain(rest) if len(rest) > 2 or not rest.isascii() else None
            if found and found.role in _SIDED:
                return found._replace(is_call=IS_CALL[word])
    return _nested(heading) or worded


def _plain(key: str) -> Meaning | None:
    if key in _ROLES:
        return Meaning(*_ROLES[key])
    if match := _QUALIFIER.search(key):
        role, rank = _ROLES.get(key[: match.start()], ("", 0))
        if role in (*PRICES, "strike"):
            return Meaning(role, rank + _QUALIFIED, None, match.group())
    return None


def _nested(heading: str) -> Meaning | None:
    """A field of a record, such as ``last_quote.bid``."""
    path, _, field = heading.rpartition(".")
    around = heading_words(path)
    if not around or len(field) < 2 or " " in heading or not (found := meaning(field)):
        return None
    if found.role not in (*_SIDED, "type", "root", "variant", "style", "days"):
        return None
    if found.role != "name" and not (OF_ANOTHER | MEASURES).isdisjoint(around):
        return None
    is_call = next((IS_CALL[word] for word in around if word in IS_CALL), found.is_call)
    return Meaning(found.role, found.rank + NESTED, is_call, heading_key(path) + found.qualifier)


def _among_words(all_words: list[str]) -> Meaning | None:
    """A known spelling with other words around it, such as ``CF_BID`` or ``My Ask``."""
    size = len(all_words)
    spans = [(at, at + n) for n in range(size - 1, 0, -1) for at in range(size - n + 1)]
    best = None
    for start, end in spans:
        role, rank = _ROLES.get(core := "".join(all_words[start:end]), ("", 0))
        if role not in ("bid", "ask", "strike", "expiry", "type", "quote_date") or len(core) < 3:
            continue
        others = [word for word in all_words[:start] + all_words[end:] if word not in FILLERS]
        sides = [IS_CALL[word] for word in others if word in IS_CALL and role in _SIDED]
        others = [word for word in others if not (word in IS_CALL and role in _SIDED)]
        if others and (role == "quote_date" or not _may_qualify(others)):
            continue
        level = sum(int(word) for word in others if word.isdecimal() and len(word) < 3)
        rank += LOOSE + level if others else FILLED  # of a book's levels, the first is the best
        found = Meaning(role, rank, sides[0] if sides else None, "".join(others))
        best = found if best is None or found.rank < best.rank else best
    return best


def _may_qualify(others: list[str]) -> bool:
    return len(others) <= _MOST_UNKNOWN_WORDS and not any(
        word in OF_ANOTHER
        or word in MEASURES
        or _NO_PRICE.match(word)
        or _ROLES.get(word, ("",))[0] in ("bid", "ask", "strike", "days", "years")
        for word in others
    )


def type_of(cell: str) -> bool | None:
    """Whether a cell says call or put, as ``C``, ``Put`` or ``Call option``; else ``None``."""
    return IS_CALL.get(
        re.sub(r"(?<=..)(?:options?|期权)$", "", key := heading_key(cell)), IS_CALL.get(key)
    )


def side_of(cell: str) -> int | None:
    """1 if a cell names the bid, -1 for the ask, 0 for another figure; else ``None``."""
    if heading_key(cell) in ("ofr", "offers"):
        return -1
    found = meaning(cell) if len(cell) > 2 or not cell.isascii() else None
    if found and found.role in ("bid", "ask") and found.rank < NESTED:
        return 1 if found.role == "bid" else -1
    priced = (found and found.role == "price") or heading_key(cell) in (*BAR_PRICES, "trade")
    return 0 if priced or is_measure(cell) else None


def is_measure(heading: str) -> bool:
    """Whether the heading is that of a volume, a size, a volatility, a change or the like."""
    return "%" in heading or not MEASURES.isdisjoint(
        [heading_key(heading), *heading_words(heading)]
    )


def is_known(text: str) -> bool:
    key = heading_key(text)
    return bool(meaning(text)) or key in MEASURES or key in BAR_PRICES or key in ASSET_NAMES


def may_be_a_quote(heading: str) -> bool:
    """Whether a heading that is not understood could still be that of a bid or an ask."""
    key = heading_key(heading)
    return bool(re.search("bid|ask|offer", key)) and not _NO_PRICE.search(key)
