"""Option symbols, which state the root, expiry, type and strike in one cell."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from qmart.io.tables._dates import readings

_LONGEST = 80
_STRIKE_DIGITS = 8
_ROOT = r"[$^]?(?P<root>[A-Z][A-Z0-9./]{0,7}?)"
_STRIKE = r"(?P<strike>\d{1,9}(?:\.\d+)?)"
_TYPE = r"(?P<type>[CP])(?:ALL|UT)?"

# SPXW200323C01500000, which is OCC's, and .SPXW200323C1500, which brokers make of it.
_OCC = re.compile(r"(O:|[-.])?([A-Z][A-Z0-9./]{0,6}?) *(\d{6})([CP])(\d{1,9}(?:\.\d+)?)")
_UNPADDED = re.compile(r"[CPcp][1-9]\d{7}$")
# 11 Jan 1075.00 (SPXW1128A1075-E), or its bracket alone: root, year, day, month letter, strike
# and exchange. The letters A to L are the months of calls, M to X those of puts.
_OLD_CBOE = re.compile(rf"(?:[^(]*\()?{_ROOT}(\d\d)(\d\d)([A-X]){_STRIKE}(?:-\w+)?\)?")
# Each with the order of its date, and whether it names a contract listed in the United States.
_SPELLED_OUT = (
    # BTC-26DEC25-20000-C, XRP_USDC-26DEC25-0d95-C and SPX 19MAR27 4000 C
    (
        (
            r"(?P<root>[A-Z][A-Z0-9_]*)[- ](?P<day>\d\d?[A-Z]{3}\d\d)[- ]"
            rf"(?P<strike>\d{{1,9}}(?:[.D]\d+)?)[- ]{_TYPE}(?:-(?P<settled>[A-Z]+))?"
        ),
        "dmy",
        False,
    ),
    # C-BTC-20000-261225
    (rf"{_TYPE}-(?P<root>[A-Z]+)-{_STRIKE}-(?P<day>\d{{6}})", "dmy", False),
    # BTC-USD-251226-20000-C
    (rf"(?P<root>[A-Z]+(?:-[A-Z_]+)?)-(?P<day>\d{{6}}|\d{{8}})-{_STRIKE}-{_TYPE}", "ymd", False),
    # AAPL|20270319|150.00C
    (rf"{_ROOT}\|(?P<day>\d{{8}})\|{_STRIKE}W?{_TYPE}", "ymd", False),
    # SPX 03/19/2027 4000.00 C
    (rf"{_ROOT} (?P<day>\d\d/\d\d/\d{{4}}) {_STRIKE} {_TYPE}", "mdy", True),
    # SPX US 03/19/27 C4000 Index
    (
        rf"{_ROOT} (?:[A-Z]{{2}} )?(?P<day>\d\d?/\d\d?/\d\d) {_TYPE}{_STRIKE}(?: [A-Z]+)?",
        "mdy",
        False,
    ),
    # SPX Mar 19 '27 $4000 Call
    (rf"{_ROOT} (?P<day>[A-Z]{{3}} \d\d?,? '?\d{{2,4}}) \$?{_STRIKE} {_TYPE}", "mdy", False),
    # SPX_031927C4000
    (rf"{_ROOT}_(?P<day>\d{{6}}){_TYPE}{_STRIKE}", "mdy", True),
)


class Symbol(NamedTuple):
    """``exact`` is false where the strike may be in thousandths, as in ``SPX 190215P2000000``."""

    root: str
    expiry: date
    is_call: bool
    strike: float
    exact: bool
    us_listed: bool


def parse_symbol(text: str) -> Symbol | None:
    if len(text) > _LONGEST:
        return None
    text = text.upper()
    if match := _OCC.fullmatch(text):
        prefix, root, digits, letter, strike = match.groups()
        padded = len(strike) == _STRIKE_DIGITS and "." not in strike
        expiry = _day(digits, "ymd")
        value = int(strike) / 1000 if padded else float(strike)
        exact = padded or bool(prefix) or "." in strike
        return Symbol(root, expiry, letter == "C", value, exact, True) if expiry else None
    if match := _OLD_CBOE.fullmatch(text):
        root, year, day, letter, strike = match.groups()
        is_put, months_past = divmod(ord(letter) - ord("A"), 12)
        expiry = _day(f"{year}{months_past + 1:02}{day}", "ymd")
        return Symbol(root, expiry, not is_put, float(strike), True, True) if expiry else None
    for pattern, order, us_listed in _SPELLED_OUT:
        if (match := re.fullmatch(pattern, text)) and (expiry := _day(match["day"], order)):
            is_call, value = match["type"] == "C", float(match["strike"].replace("D", "."))
            root = "-".join(filter(None, [match["root"], match.groupdict().get("settled")]))
            return Symbol(root, expiry, is_call, value, True, us_listed)
    return None


class Symbols(NamedTuple):
    """A column of symbols. Rows may share a stem, so only ``strikes`` has their strikes.

    With ``in_thousandths`` the strikes are as written, and known to be a thousand times too large.
    """

    stems: list[Symbol]
    strikes: list[float]
    in_thousandths: bool = False


def parse_symbols(texts: Sequence[str]) -> Symbols | int:
    """The symbols, or the index of the first text that is none."""
    starts = [text[:-_STRIKE_DIGITS] for text in texts]
    ends = [text[-_STRIKE_DIGITS:] for text in texts]
    # OCC symbols are nearly all there are, and their few starts and ends are quicker read apart.
    if all(start.endswith(("C", "P")) for start in set(starts)):
        stems = {start: parse_symbol(start + "0" * _STRIKE_DIGITS) for start in set(starts)}
        known = {
            start: stem for start, stem in stems.items() if stem and _OCC.fullmatch(start + "0")
        }
        if len(known) == len(stems) and all(map(str.isdecimal, set(ends))):
            strikes = {end: int(end) / 1000 for end in set(ends)}
            return Symbols(
                list(map(known.__getitem__, starts)), list(map(strikes.__getitem__, ends))
            )
    symbols = list(map(parse_symbol, texts))
    if None in symbols:
        return symbols.index(None)
    found = list(filter(None, symbols))
    exact = [text for symbol, text in zip(found, texts, strict=True) if symbol.exact]
    if 0 < len(exact) < len(found) and all(map(_UNPADDED.search, exact)):
        # Beside 9000000, the eight digits of 10000000 are no padding: both are thousandths.
        written = [round(s.strike * 1000) if s.exact else s.strike for s in found]
        return Symbols([s._replace(exact=True) for s in found], written, in_thousandths=True)
    return Symbols(found, [symbol.strike for symbol in found])


@lru_cache(maxsize=1024)
def _day(text: str, order: str) -> date | None:
    return readings(text).get(order)
