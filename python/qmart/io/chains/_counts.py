"""Sizes, volumes and open interest from text, such as ``1,234``, ``1.2K`` and ``10 x 20``."""

from __future__ import annotations

import math
import re

from qmart.io.chains._amounts import top_of_book
from qmart.io.tables._numbers import amount, is_missing, scaled, value_of
from qmart.io.tables._rows import shown

_PAIR = re.compile(r"([^x\u00d7/]*)[x\u00d7/]([^x\u00d7/]*)", re.IGNORECASE)
_MULTIPLES = {"k": 1e3, "m": 1e6, "万": 1e4}
# Programs write these for "not known", as they do any number near the largest of its type.
_UNSET, _LARGEST = (-1, 2**31 - 1, 2**32 - 1), 1e18


def is_pair(text: str) -> bool:
    return not is_missing(text) and _PAIR.fullmatch(text) is not None


def count(text: str, mark: str, what: str) -> float:
    """NaN for an empty cell."""
    multiple = _MULTIPLES.get(text[-1:].lower())
    if multiple and (value := value_of(text[:-1].rstrip(), mark)) is not None and value >= 0:
        return scaled(value, multiple)
    if text.lower().removeprefix("+") in ("inf", "infinity"):
        return math.inf
    if value_of(text, mark) in _UNSET or (value := amount(text, mark, what)) is None:
        return math.nan
    return value if value < _LARGEST else math.nan


def size(text: str, mark: str, side: str, *, shared: bool, lenient: bool) -> float:
    """The size of the ``"bid"`` or the ``"ask"``.

    A column that is ``shared`` has both sizes in each cell. One that is ``lenient`` may have either
    form.
    """
    if text.startswith("["):
        return count(top_of_book(text, side)[1], ".", f"{side} size")
    if (shared or lenient) and is_pair(text) and (pair := _PAIR.fullmatch(text)):
        return count(pair[1 if side == "bid" else 2].strip(), mark, f"{side} size")
    value = count(text, mark, f"{side} size")
    if shared and not lenient and value > 0:
        raise ValueError(f"size {shown(text)} is not a bid's and an ask's, as in '10 x 20'")
    return value
