"""The plain table: one option a row."""

from __future__ import annotations

import re

from qmart.io._cells import parse_expiry, parse_is_call, parse_price, parse_root, parse_strike
from qmart.io._layout import Quote, RowParser

COLUMNS = {
    "expiry": ("expiry", "expirydate", "expiration", "expirationdate"),
    "type": ("type", "optiontype", "callput", "putcall"),
    "strike": ("strike",),
    "bid": ("bid",),
    "ask": ("ask", "offer"),
}
# These hold the underlying's ticker in some files, and its price or a contract's code in others.
_TICKER_COLUMNS = ("underlyingsymbol", "underlying", "ticker", "symbol")
_TICKER = re.compile(r"[\^$]?[A-Za-z][A-Za-z./-]{0,11}")


def missing_columns(keys: list[str]) -> list[str]:
    """What this header lacks to be a plain table's."""
    return [name for name, spellings in COLUMNS.items() if not set(spellings) & set(keys)]


def plain_table(keys: list[str]) -> RowParser | None:
    if missing_columns(keys):
        return None
    expiry, kind, strike, bid, ask = (_position(keys, *column) for column in COLUMNS.items())
    root = _position(keys, "root", ("root",)) if "root" in keys else None
    tickers = [keys.index(key) for key in _TICKER_COLUMNS if key in keys]

    def root_of(cells: list[str]) -> str | None:
        if root is not None:
            return parse_root(cells[root])
        # Options on two underlyings must never end up in one market.
        return next((cells[i].upper() for i in tickers if _TICKER.fullmatch(cells[i])), None)

    def parse(cells: list[str]) -> tuple[Quote]:
        quote = Quote(
            parse_expiry(cells[expiry]),
            root_of(cells),
            parse_is_call(cells[kind]),
            parse_strike(cells[strike]),
            parse_price(cells[bid], "bid"),
            parse_price(cells[ask], "ask"),
        )
        return (quote,)

    return parse


def _position(keys: list[str], name: str, spellings: tuple[str, ...]) -> int:
    found = [i for i, key in enumerate(keys) if key in spellings]
    if len(found) > 1:
        raise ValueError(
            f"columns {found[0] + 1} and {found[1] + 1} could each be the {name}; rename one"
        )
    return found[0]
