"""A chain's prices and strikes, in the notations and with the placeholders that markets use."""

from __future__ import annotations

import json
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from qmart.base._arrays import Floats
from qmart.io.chains._sections import Section
from qmart.io.tables._numbers import amount, plain_amounts, scaled, value_of
from qmart.io.tables._rows import cell_text, shown

_LARGEST = 1e30  # far above any amount of money, and far below overflow
# Programs write -1 for "no quote", or the largest number that their type or their field holds.
_UNSET = re.compile(
    r"-1(?:[.,]0*)?|-?1[.,](?:797\d*|80*)e\+?308|-?3[.,]40?(?:28\d*|3)?e\+?38"
    r"|2147483647|4294967295|922337203685477\d{4}|9{7,}(?:[.,]9*)?",
    re.IGNORECASE,
)
_IN_TICKS = re.compile(r"(\d*)['\u2019-](\d{1,3})(\+?)", re.ASCII)
# A third digit is the first decimal of that many eighths of a tick.
_EIGHTHS = {"0": 0, "1": 1, "2": 2, "3": 3, "5": 4, "6": 5, "7": 6, "8": 7}
_LEVEL_SIZES = ("size", "quantity", "qty", "amount", "volume")


def require_no_ticks(prices: Collection[str], decimal: str | None) -> None:
    """Refuse prices such as ``11'10`` unless they are Swiss thousands, as ``1'250.50`` is."""
    joined = "".join(prices)
    if not re.search(r"['\u2019]|-\d", joined):
        return
    ticked = sorted(t for t in prices if (m := _IN_TICKS.fullmatch(t)) and (m[1] or t[0] != "-"))
    clear = [text for text in ticked if value_of(text, ".") is None]
    others = (value_of(text, ".") or 0 for text in set(prices).difference(ticked))
    if clear or (ticked and decimal is None and all(v % 1 == 0 and v < 100 for v in others)):
        swiss = "" if clear else "; if the apostrophe parts thousands, give --decimal point"
        raise ValueError(
            f"price {shown((clear or ticked)[0])} is in ticks; say their size with --tick 1/64, "
            f"1/32 or 1/8 (tick= in Python){swiss}"
        )


@dataclass(frozen=True)
class Amounts:
    """Reads columns by one file's conventions, adding to its notes."""

    mark: str
    ticks: int | None
    notes: list[str]

    def read(self, section: Section, column: int, what: str, scale: float | None) -> Floats:
        """NaN where there is no quote. ``what`` ends in the role, as in "call bid"."""
        cells = section.cells(column)
        plain = plain_amounts(cells) if self.mark == "." and scale is None else None
        if plain is not None and plain.max() < 9_999_999:
            return plain

        def parse(text: str) -> float:
            value = self._strike(text) if what == "strike" else self._price(text, what)
            if value is not None and abs(value := scaled(value, scale or 1)) > _LARGEST:
                raise ValueError(f"{what} {shown(text)} is too large")
            return np.nan if value is None else value

        return np.array(section.parsed(cells, parse))

    def _strike(self, text: str) -> float:
        if self.ticks and (match := _IN_TICKS.fullmatch(text)) and match[1]:
            if self.ticks > 8 and int(match[2]):  # a bond's strike is in 32nds, its price in 64ths
                raise ValueError(
                    f"strike {shown(text)} may have another tick; write it in decimals"
                )
            return self._in_ticks(match, "strike")
        if (value := amount(text, self.mark, "strike", signed=True)) is None:
            raise ValueError("the strike is missing")
        return value

    def _price(self, text: str, what: str) -> float | None:
        if _UNSET.fullmatch(text):
            self.notes.append(f"a price of {text} was taken to mean that there is no quote")
            return None
        if text.startswith("["):
            return top_of_book(text, what)[0]
        if self.ticks and (match := _IN_TICKS.fullmatch(text)) and (match[1] or text[0] != "-"):
            return self._in_ticks(match, what)
        return amount(text, self.mark, what)

    def _in_ticks(self, match: re.Match[str], what: str) -> float:
        assert self.ticks is not None
        digits = 1 if self.ticks <= 8 and len(match[2]) == 1 else 2
        ticks, part = int(match[2][:digits]), match[2][digits:] or "0"
        if ticks >= self.ticks or part not in _EIGHTHS:
            raise ValueError(f"{what} {shown(match[0])} is not in ticks of 1/{self.ticks}")
        return int(match[1] or 0) + (ticks + _EIGHTHS[part] / 8 + len(match[3]) / 2) / self.ticks


def top_of_book(text: str, what: str) -> tuple[float | None, str]:
    """The best price of levels written as ``[[price, size], ...]``, and its size as text."""
    with suppress(ValueError, TypeError, LookupError, RecursionError):
        levels = [
            [each["price"], *(each[key] for key in _LEVEL_SIZES if key in each)]
            if isinstance(each, dict)
            else each
            for each in json.loads(text)
        ]
        if all(isinstance(level, list) for level in levels):
            sizes = {
                price: cell_text(level[1]) if len(level) > 1 else ""
                for level in levels
                if (price := amount(cell_text(level[0]), ".", what))
            }
            best = (max if what.endswith("bid") else min)(sizes, default=None)
            return best, "" if best is None else sizes[best]
    raise ValueError(f"{what} {shown(text)} is neither a number nor a list of [price, size]")
