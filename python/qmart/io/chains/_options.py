"""The options of ``read_chain``, checked before the file is opened."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from numbers import Real
from typing import Any, NamedTuple

from qmart.io.tables._dates import checked_order, clock, only_date
from qmart.io.tables._headings import PRICES, type_of
from qmart.io.tables._numbers import checked_mark
from qmart.io.tables._rows import cell_text, shown
from qmart.io.tables._vocabulary import heading_key

_SHARED = "strike type expiry days years symbol root quote_date quote_time style ignore"
DETAIL_ROLES = ("bid_size", "ask_size", "size", "volume", "open_interest", "last_trade")
_SIDED = (*PRICES, *DETAIL_ROLES)
_ROLES: dict[str, tuple[str, bool | None]] = {
    name: (name, None) for name in (*_SIDED, *_SHARED.split())
} | {f"{side}_{name}": (name, side == "call") for side in ("call", "put") for name in _SIDED}
_ROLES |= {"side": ("quote_side", None), "contract": ("variant", None)}
_BY_KEY = {heading_key(name): role for name, role in _ROLES.items()}
_REPEATABLE = ("variant", "ignore")
_SKIPPED = ("", "-", "_", "skip")
_LARGEST_SCALE = 1e12


class Choice(NamedTuple):
    """The column that has a role: its heading, its number from 1, or ``None`` for no column."""

    role: str
    is_call: bool | None
    column: str | int | None


@dataclass(frozen=True)
class Options:
    """The arguments of ``read_chain``.

    Attributes:
        listed: Whether ``columns`` gave a role to each column in order, and so none to the rest.
        type_codes: What the cells of the type column mean, where the user said so.
        ticks: How many make a whole point, in prices such as ``11'10``.
    """

    columns: tuple[Choice, ...]
    listed: bool
    is_call: bool | None
    type_codes: dict[str, bool]
    strike_scale: float | None
    price_scale: float | None
    decimal: str | None
    date_order: str | None
    quote_date: date | None
    quote_time: time | None
    ticks: int | None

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
        tick: Any,
    ) -> Options:
        moment = None if quote_date is None else cell_text(quote_date)
        return cls(
            _choices(columns),
            isinstance(columns, Sequence) and "=" not in columns,
            *_types(option_type),
            _scale(strike_scale, "strike"),
            _scale(price_scale, "price"),
            checked_mark(decimal),
            checked_order(date_order),
            None if moment is None else only_date(moment, "the quote date"),
            None if moment is None else clock(moment),
            _ticks(tick),
        )


def _types(value: object) -> tuple[bool | None, dict[str, bool]]:
    if value is None:
        return None, {}
    parts = [part.partition("=") for part in str(value).split(",")]
    types = [type_of(kind) for kind, _, _ in parts]
    codes = {code.strip().lower(): bool(t) for (_, _, code), t in zip(parts, types, strict=True)}
    if None in types or len(codes) < len(parts) or ("" in codes and len(parts) > 1):
        raise ValueError(
            "the option type must be call or put, or their codes as in call=2,put=1, not "
            + shown(str(value))
        )
    return (None, codes) if parts[0][1] else (types[0], {})


def _ticks(tick: object) -> int | None:
    """From 64, ``"1/64"`` or 0.015625."""
    if tick is None:
        return None
    match = re.fullmatch(r"(?:1/)?(\d{0,9}\.?\d{1,20})(?:ths?|nds?)?", cell_text(tick), re.ASCII)
    size = float(match[1]) if match else 0
    count = 1 / size if 0 < size < 1 else size
    if count not in (2, 4, 8, 16, 32, 64):
        raise ValueError(f"the tick must be 1/64, 1/32, 1/16, 1/8, 1/4 or 1/2, not {tick!r}")
    return int(count)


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
        pairs = [
            (role, each)
            for role, given in columns.items()
            for each in (given if isinstance(given, list | tuple) else [given])
        ]
    elif isinstance(columns, Sequence):
        roles = columns.split(",") if isinstance(columns, str) else columns
        pairs = [(role, n) for n, role in enumerate(roles, 1) if cell_text(role) not in _SKIPPED]
    else:
        raise ValueError(f"columns must be a mapping, a list or text, not {type(columns).__name__}")
    choices = tuple(_choice(str(role).strip(), cell_text(column)) for role, column in pairs)
    single = [choice[:2] for choice in choices if choice.role not in _REPEATABLE]
    if len(set(single)) < len(single):
        raise ValueError("columns gives one role to two columns")
    return _with_shared_sizes(choices)


def _with_shared_sizes(choices: tuple[Choice, ...]) -> tuple[Choice, ...]:
    """One column that is named as both sizes holds them together, as in ``10 x 20``."""
    for bids in (each for each in choices if each.role == "bid_size" and each.column):
        if (asks := bids._replace(role="ask_size")) in choices:
            others = (each for each in choices if each not in (bids, asks))
            choices = (*others, bids._replace(role="size"))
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
