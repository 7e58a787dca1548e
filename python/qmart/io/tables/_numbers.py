"""Numbers from text. One decimal mark holds for a whole file."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain

import numpy as np

from qmart.base._arrays import Floats
from qmart.io.tables._rows import shown

MISSING = frozenset(
    {"", "-", "--", "---", "\u2013", "\u2014", "\u2212", ".", "n/a", "#n/a", "#n/a n/a", "n.a."}
    | {"na", "nan", "none", "null", "nil", "<empty>", "<na>", "\\n", "#nv", "$-", "$ -"}
)
_CODES = "USD|EUR|GBP|CHF|JPY|INR"
_CURRENCY = re.compile(
    rf"(?:^|(?<=^[-+]))(?:US\$|R\$|[$€£¥₹₿]|(?:{_CODES})\s)\s{{0,9}}|\s{{0,9}}[$€£¥₹₿]$|\s(?:{_CODES})$"
)
_NOT_PLAIN = re.compile(r"[^0-9.]")
_NOT_PYTHON = re.compile(r"[^0-9.eE+-]")
_POINT_ONLY = re.compile(r"\d*\.\d\d?")
_LONGEST = 100
_GAPS = " \u00a0\u202f\u2009'\u2019"
_LOOKS_NUMERIC = re.compile(rf"[-+\u2212]?[.,]?\d[\d.,{_GAPS}]*(?:[eE][-+]?\d+)?", re.ASCII)


def _grammar(mark: str, grouping: str) -> re.Pattern[str]:
    """Narrower than ``float``, which also takes 1_000. Indian groups have two digits: 1,03,131."""
    gap, mark = f"[{grouping}{_GAPS}]", re.escape(mark)
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{gap}\d{{2,3}})*{gap}\d{{3}})"
    return re.compile(rf"[+-]?(?:{whole}(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("", "", "," + _GAPS),
    ",": str.maketrans(",", ".", "." + _GAPS),
}
_MARK_NAMES = {".": "point", ",": "comma"}
_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}
_ADVICE = "--decimal point or --decimal comma (decimal= in Python)"


def checked_mark(decimal: object) -> str | None:
    """The ``decimal`` argument of a reader."""
    if decimal is not None and str(decimal).lower() not in _MARKS:
        raise ValueError(f"the decimal mark must be point or comma, not {shown(str(decimal))}")
    return None if decimal is None else _MARKS[str(decimal).lower()]


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def looks_numeric(text: str) -> bool:
    return bool(_LOOKS_NUMERIC.fullmatch(text) or _LOOKS_NUMERIC.fullmatch(_bare(text)))


def value_of(text: str, mark: str) -> float | None:
    """The number that the text is with this decimal mark, if it is one."""
    if len(text) > _LONGEST:
        return None
    if _GRAMMARS[mark].fullmatch(text) or _GRAMMARS[mark].fullmatch(text := _bare(text)):
        plain = mark == "." and text.replace(".", "").isdigit()
        return float(text if plain else text.translate(_TO_PYTHON[mark]))
    return None


def _bare(text: str) -> str:
    if text.startswith('="'):  # how exports keep Excel from reformatting a cell
        text = text[2:].removesuffix('"')
    text = _CURRENCY.sub("", text.replace("\u2212", "-"))
    if text.startswith("(") and text.endswith(")"):  # as accountants write a negative amount
        return "-" + _CURRENCY.sub("", text[1:-1].strip())
    return text


def decimal_mark(texts: set[str], others: Iterable[str], separator: str | None) -> str:
    """The mark that more of ``texts`` need; if none needs either, the one that ``others`` need."""
    joined = "".join(texts)
    if len(signs := {sign for sign in "$€£¥₹₿" if sign in joined}) > 1:
        raise ValueError(f"the file mixes amounts in {' and '.join(sorted(signs))}")
    if "," not in joined and separator == ",":
        return "."
    if "," not in joined and any(map(_POINT_ONLY.fullmatch, texts)):
        return "."
    needs, doubtful = _needs(texts)
    if doubtful and not any(needs.values()):
        needs, _ = _needs(set(chain(texts, others)))
        if all(needs.values()) or not any(needs.values()):
            text = min(doubtful)
            raise ValueError(
                f"{shown(text)} could be {value_of(text, '.'):g} or {value_of(text, ','):g}; "
                f"say which with {_ADVICE}"
            )
    return max(needs, key=needs.__getitem__)


def _needs(texts: set[str]) -> tuple[dict[str, int], list[str]]:
    """How many texts read with only this mark, and those that read differently with each."""
    needs, doubtful = {".": 0, ",": 0}, []
    for text in texts:
        if "." in text or "," in text:
            point, comma = value_of(text, "."), value_of(text, ",")
            if point is not None and comma is not None:
                doubtful.append(text)
            elif point is not None or comma is not None:
                needs["." if comma is None else ","] += 1
    return needs, doubtful


def amount(text: str, mark: str, what: str, *, signed: bool = False) -> float | None:
    """An amount that is not negative unless it may be ``signed``, or ``None`` for an empty cell."""
    value = value_of(text, mark)
    if value is None:
        if is_missing(text):
            return None
        raise ValueError(f"{what} {shown(text)} is not a number{mark_hint(text, mark)}")
    if value < 0 and not signed:
        raise ValueError(f"{what} {shown(text)} is negative")
    if math.isinf(value):
        raise ValueError(f"{what} {shown(text)} is too large")
    return value + 0.0


def mark_hint(text: str, mark: str) -> str:
    """What to add to "is not a number", if the text is one with the other decimal mark."""
    if value_of(text, mark) is not None or all(value_of(text, m) is None for m in _GRAMMARS):
        return ""
    return f" with a decimal {_MARK_NAMES[mark]}; a file has one decimal mark, which {_ADVICE} sets"


def numbers(texts: Sequence[str], mark: str) -> Floats:
    """The value of each text; NaN where it has none."""
    if mark == "." and not _NOT_PYTHON.search("".join(texts)):
        with suppress(ValueError):
            filled = [text or "nan" for text in texts] if "" in texts else texts
            return np.fromiter(map(float, filled), np.float64, len(texts))
    values = {text: value_of(text, mark) for text in set(texts)}
    return np.array(list(map(values.__getitem__, texts)), np.float64)


def plain_amounts(texts: Sequence[str]) -> Floats | None:
    """The quick way, if every cell is digits with at most one point."""
    if _NOT_PLAIN.search("".join(texts)):
        return None
    try:
        return np.fromiter(map(float, texts), np.float64, len(texts))
    except ValueError:
        return None


def scaled(value: float, scale: float) -> float:
    """The product without the noise of binary fractions: 97500 times 0.001 is exactly 97.5."""
    return value if scale == 1 else float(f"{value * scale:.15g}")
