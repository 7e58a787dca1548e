"""Which of a series' quotes are live enough to use, and how much of each can be traded."""

from __future__ import annotations

import math
from collections.abc import Mapping
from datetime import timedelta
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from qmart.base._arrays import Floats
from qmart.io.chains._ages import Ages
from qmart.io.chains._details import Details
from qmart.io.chains._quote import Flags, QuoteColumns
from qmart.io.chains._snapshots import DAY
from qmart.market.options._carry import flag

QUOTED = "quoted"
ASKING_FOR_SIZES = f"size={QUOTED!r} (--size {QUOTED})"
_KEYWORDS = ("bid_size", "ask_size")
_AGE_ROUNDING = 1e-6  # seconds
_ONE_DAY = np.timedelta64(1, "D")


class NoQuotesLeftError(ValueError):
    """The rules on stale quotes dropped every quote of a series."""


class Rules(NamedTuple):
    """What a quote must meet to be used. ``max_age`` is in days."""

    max_age: float | None
    min_volume: float | None
    min_open_interest: float | None

    @classmethod
    def checked(cls, max_age: object, min_volume: object, min_open_interest: object) -> Rules:
        return cls(
            _amount(max_age, "max_age", "a timedelta or a number of days"),
            _amount(min_volume, "min_volume"),
            _amount(min_open_interest, "min_open_interest"),
        )

    def kept(
        self, quotes: QuoteColumns, details: Details, ages: Ages, series: str, notes: list[str]
    ) -> QuoteColumns:
        """Each rule's note counts among the quotes that the rules before it left."""
        with details.naming():
            verdicts = [
                (name, *_verdict(name, limit, quotes, details, ages))
                for name, limit in self._asdict().items()
                if limit is not None
            ]
        kept, said = np.ones(len(quotes), bool), []
        for name, meets, why in verdicts:
            before, dropped = int(kept.sum()), int((kept & ~meets).sum())
            said.append(f"{flag(name)} dropped {dropped:,} of {_quotes(before)}, {why}")
            if not (kept := kept & meets).any():
                cause = f"no quote of {series} is left: {'; '.join(said)}"
                raise NoQuotesLeftError(f"{details.source}: {cause}")
        notes += said if self.max_age is None else ages.guesses + said
        return quotes[kept]


def _verdict(
    name: str, limit: float, quotes: QuoteColumns, details: Details, ages: Ages
) -> tuple[Flags, str]:
    """Which quotes meet a rule, and what is wrong with the others."""
    if name == "max_age":
        age, event, now = ages.of(quotes, flag(name))
        days = f"{limit:.6g} day{'s' * (limit != 1)}"
        return age <= DAY * limit + _AGE_ROUNDING, f"not {event} within {days} of {now}"
    role = name.removeprefix("min_")
    counts = details.counts(role, quotes, flag(name))
    return np.nan_to_num(counts) >= limit, f"whose {role.replace('_', ' ')} is under {limit:.12g}"


class Sizes(NamedTuple):
    """One size for every quote, `QUOTED` for the file's, or ``None`` for no limit."""

    size: float | str | None
    multiplier: float | None

    @classmethod
    def checked(cls, size: object, multiplier: object, inputs: Mapping[str, Any]) -> Sizes:
        is_quoted = isinstance(size, str) and size == QUOTED
        limit = QUOTED if is_quoted else _amount(size, "size", f"{QUOTED!r} or a number")
        units = _amount(multiplier, "multiplier", positive=True)
        if units is not None and not is_quoted:
            raise ValueError(
                f"{flag('multiplier')} scales the file's sizes, so needs {ASKING_FOR_SIZES}"
            )
        for key in _KEYWORDS:
            if limit is not None and inputs.get(key) is not None:
                raise ValueError(f"give either {flag('size')} or {key}=, but not both")
        return cls(limit, units)

    @property
    def is_quoted(self) -> bool:
        return self.size == QUOTED

    def keywords(self, stated: Mapping[str, Any]) -> dict[str, Any]:
        """Those of a market that set them. ``stated`` has the file's, with NaN for an empty one."""
        if not self.is_quoted:
            return {} if self.size is None else dict.fromkeys(_KEYWORDS, self.size)
        if stated.keys().isdisjoint(_KEYWORDS):
            raise ValueError(f"{ASKING_FOR_SIZES} needs a table with quotes and sizes")
        return {
            key: np.where(np.isnan(stated[key]), 0, stated[key]) * (self.multiplier or 1)
            for key in _KEYWORDS
            if key in stated
        }

    def of(self, quotes: QuoteColumns, details: Details, notes: list[str]) -> dict[str, Any]:
        """The `keywords` for a chain's quotes."""
        if not self.is_quoted:
            return self.keywords({})
        sizes: dict[str, Floats] = {}
        empty = 0
        for side, is_priced in (("bid", ~np.isnan(quotes.bid)), ("ask", quotes.ask > 0)):
            found = np.zeros(len(quotes))
            with details.naming():
                found[is_priced] = details.sizes(side, quotes[is_priced], ASKING_FOR_SIZES)
            empty += int((np.isnan(found) & (getattr(quotes, side) > 0)).sum())
            sizes[f"{side}_size"] = found
        if empty:
            notes.append(
                f"{empty:,} {'price has' if empty == 1 else 'prices have'} an empty size, which "
                "was taken as 0: nothing can be traded there"
            )
        if self.multiplier is None:
            notes.append(
                f"sizes were taken as units; if they are contracts, give {flag('multiplier')}"
            )
        return self.keywords(sizes)


def _amount(
    value: object, name: str, kind: str = "a number", *, positive: bool = False
) -> float | None:
    if value is None:
        return None
    number = math.nan
    if isinstance(value, timedelta | np.timedelta64):
        if name == "max_age":
            number = float(value / (timedelta(1) if isinstance(value, timedelta) else _ONE_DAY))
    elif isinstance(value, Real | Decimal) and not isinstance(value, bool):
        number = float(value)
    if not (0 < number < math.inf if positive else number >= 0):
        least = "that is finite and above 0" if positive else "that is 0 or more"
        raise ValueError(f"{flag(name)} must be {kind} {least}, not {value!r}")
    return number


def _quotes(count: int) -> str:
    return f"{count:,} quote{'s' * (count != 1)}"
