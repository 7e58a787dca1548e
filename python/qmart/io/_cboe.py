"""CBOE's quote tables: a call and a put in each row, each described by its symbol."""

from __future__ import annotations

import re
from datetime import date
from functools import lru_cache

from qmart.io._cells import parse_price, parse_strike, shown
from qmart.io._layout import Quote, RowParser

# SPXW200323C01500000: root, expiry as YYMMDD, type, and the strike in thousandths.
_OCC_SYMBOL = re.compile(r"([A-Z][A-Z0-9]{0,5}) *(\d{6})([CP])(\d{8})")
# 11 Jan 1075.00 (SPXW1128A1075-E): root, year, day, month letter, strike and exchange. The
# letters A to L are the months of calls, M to X those of puts.
_OLD_SYMBOL = re.compile(
    r"[^(]*\(([A-Z][A-Z0-9]{0,5})(\d\d)(\d\d)([A-X])(\d{1,9}(?:\.\d+)?)(?:-\w+)?\)"
)


def cboe_table(keys: list[str]) -> RowParser | None:
    if not {"calls", "puts", "bid"} <= set(keys):
        return None
    calls, puts = keys.index("calls"), keys.index("puts")
    if not {"bid", "ask"} <= set(keys[calls:puts]) & set(keys[puts:]):
        raise ValueError("the columns must run as CBOE writes them: Calls Bid Ask, Puts Bid Ask")
    sides = [
        (name, start, keys.index("bid", start), keys.index("ask", start))
        for name, start in (("call", calls), ("put", puts))
    ]
    strike_column = keys.index("strike") if "strike" in keys else None

    def parse(cells: list[str]) -> list[Quote]:
        listed = None if strike_column is None else parse_strike(cells[strike_column])
        quotes = []
        for name, symbol, bid, ask in sides:
            expiry, root, is_call, strike = _parse_symbol(cells[symbol])
            if is_call != (name == "call"):
                raise ValueError(f"{shown(cells[symbol])} stands among the {name}s but is not one")
            if listed is not None and listed != strike:
                raise ValueError(f"strike {listed:.12g} is not that of {shown(cells[symbol])}")
            prices = parse_price(cells[bid], f"{name} bid"), parse_price(cells[ask], f"{name} ask")
            quotes.append(Quote(expiry, root, is_call, strike, *prices))
        return quotes

    return parse


def _parse_symbol(text: str) -> tuple[date, str, bool, float]:
    """The expiry, the root, whether it is a call, and the strike."""
    if match := _OCC_SYMBOL.fullmatch(text.upper()):
        root, digits, letter, thousandths = match.groups()
        expiry, is_call, strike = _expiry(digits), letter == "C", int(thousandths) / 1000
    elif match := _OLD_SYMBOL.fullmatch(text.upper()):
        root, year, day, letter, digits = match.groups()
        is_put, months_past = divmod(ord(letter) - ord("A"), 12)
        expiry = _expiry(f"{year}{months_past + 1:02}{day}")
        is_call, strike = not is_put, float(digits)
    else:
        raise ValueError(f"{shown(text)} is not an option symbol")
    if expiry is None:
        raise ValueError(f"the expiry in {shown(text)} is not a date")
    return expiry, root, is_call, strike


@lru_cache(maxsize=1024)
def _expiry(yymmdd: str) -> date | None:
    try:
        return date.fromisoformat(f"20{yymmdd}")
    except ValueError:
        return None
