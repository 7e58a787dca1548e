"""The options of ``read_chain``, checked before the file is opened."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from numbers import Real
from typing import Any, NamedTuple

from qmart.io._dates import ORDERS, clock, only_date
from qmart.io._headings import IS_CALL, PRICES, heading_key
from qmart.io._rows import cell_text, shown

_SHARED = "strike type expiry days years symbol root quote_date quote_time style"
_ROLES: dict[str, tuple[str, bool | None]] = {
    name: (name, None) for name in (*PRICES, *_SHARED.split())
} | {f"{side}_{name}": (name, side == "call") for side in ("call", "put") for name in PRICES}
_BY_KEY = {heading_key(name): role for name, role in _ROLES.items()}
_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}
_SKIPPED = ("", "-", "_", "skip")
_LARGEST_SCALE = 1e12


class Choice(NamedTuple):
    """The column that has a role: its heading, its number from 1, or ``None`` for no column."""

    role: str
    is_call: bool | None
    column: str | int | None


@dataclass(frozen=True)
class Options:
    columns: tuple[Choice, ...]
    is_call: bool | None
    strike_scale: float | None
    price_scale: float | None
    decimal: str | None
    date_order: str | None
    quote_date: date | None
    quote_time: time | None

    @classmethod
    def checked(
        cls,
        columns: Any,
        option_type: Any,
        strike_scale: Any,
        price_scale: Any,
        decimal: Any,
        date_order: Any,
        quote_date: Any,
    ) -> Options:
        moment = None if quote_date is None else cell_text(quote_date)
        return cls(
            _choices(columns),
            _one_of(option_type, IS_CALL, "the option type must be call or put"),
            _scale(strike_scale, "strike"),
            _scale(price_scale, "price"),
            _one_of(decimal, _MARKS, "the decimal mark must be point or comma"),
            _one_of(date_order, {o: o for o in ORDERS}, "the date order must be dmy, mdy or ymd"),
            None if moment is None else only_date(moment, "the quote date"),
            None if moment is None else clock(moment),
        )


def _one_of(value: object, known: Mapping[str, Any], demand: str) -> Any:
    if value is not None and str(value).lower() not in known:
        raise ValueError(f"{demand}, not {shown(str(value))}")
    return None if value is None else known[str(value).lower()]


def _scale(value: object, what: str) -> float | None:
    if value is None:
        return None
    scale = float(value) if isinstance(value, Real) else math.nan
    if not 1 / _LARGEST_SCALE <= scale <= _LARGEST_SCALE:
        raise ValueError(
            f"the {what} scale must be a number from {1 / _LARGEST_SCALE:g} to "
            f"{_LARGEST_SCALE:g}, not {value!r}"
        )
    return scale


def _choices(columns: object) -> tuple[Choice, ...]:
    if columns is None:
        return ()
    pairs: list[tuple[object, object]]
    if isinstance(columns, str) and "=" in columns:
        pairs = [part.partition("=")[::2] for part in columns.split(",") if part.strip()]
    elif isinstance(columns, Mapping):
        pairs = list(columns.items())
    elif isinstance(columns, Sequence):
        roles = columns.split(",") if isinstance(columns, str) else columns
        pairs = [(role, n) for n, role in enumerate(roles, 1) if cell_text(role) not in _SKIPPED]
    else:
        raise ValueError(f"columns must be a mapping, a list or text, not {type(columns).__name__}")
    choices = tuple(_choice(str(role).strip(), cell_text(column)) for role, column in pairs)
    if len({choice[:2] for choice in choices}) < len(choices):
        raise ValueError("columns gives one role to two columns")
    return choices


def _choice(role: str, column: str) -> Choice:
    if heading_key(role) not in _BY_KEY:
        raise ValueError(
            f"columns: {shown(role)} is no role. Write ROLE=COLUMN, or list a role or - for every "
            f"column; the roles are {', '.join(_ROLES)}"
        )
    number = int(column) if column.isdecimal() and len(column) < 10 else None
    if number == 0:
        raise ValueError("columns are numbered from 1")
    return Choice(*_BY_KEY[heading_key(role)], number or column or None)
