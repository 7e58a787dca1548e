"""A portfolio as the orders that put it on, each at the quote on which it trades."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from qmart.base._arrays import Floats
from qmart.base._display import Cell, Listing, as_frame, number
from qmart.base._tolerances import HIDDEN_POSITION
from qmart.core._quotes import Contract, Kind, Quotes

QuoteSide = Literal["bid", "ask"]
_MANY_UNITS = 1e5


class Sides(NamedTuple):
    """A number for each asset's bid, and one for its ask."""

    bid: Floats
    ask: Floats


@dataclass(frozen=True)
class Leg:
    """One asset in a portfolio. ``units * price`` adds up to the portfolio's value.

    Attributes:
        quoted: The price on the screen. ``price`` is that after fees, and after any repair.
        note: What to know before sending the order.
    """

    type: Kind
    strike: float | None
    units: float
    quote: QuoteSide
    price: float
    asset: str
    underlying: str | None
    quoted: float
    note: str | None

    @property
    def side(self) -> Literal["buy", "sell"]:
        return "buy" if self.quote == "ask" else "sell"

    @property
    def cash(self) -> float:
        """What the trade brings in today."""
        return abs(self.units) * self.price * (-1 if self.quote == "ask" else 1) + 0.0


class PriceList(NamedTuple):
    """All that a result needs to know of its market to list its trades. It holds no payoffs.

    Attributes:
        prices: Those at which portfolios are valued.
        firm: The same before any repair.
        quoted: And before fees, and the allowance for early exercise.
    """

    names: tuple[str, ...]
    contracts: Sequence[Contract]
    prices: Sides
    firm: Sides
    quoted: Sides

    @classmethod
    def of(cls, quotes: Quotes) -> PriceList:
        """That of a market of which nothing more is known."""
        prices = Sides(quotes.bid, quotes.ask)
        return cls(quotes.names, [Contract()] * len(quotes.bid), prices, prices, prices)

    def legs(self, at_bid: Floats, at_ask: Floats) -> list[Leg]:
        """Those of these positions, by underlying, type and strike."""
        sides: tuple[tuple[QuoteSide, Floats], ...] = ("ask", at_ask), ("bid", at_bid)
        legs = [
            self._leg(i, quote, float(units[i]))
            for quote, units in sides
            for i in np.flatnonzero(units).tolist()
        ]
        return sorted(legs, key=_place)

    def _leg(self, asset: int, quote: QuoteSide, units: float) -> Leg:
        price, firm, quoted = (float(getattr(sides, quote)[asset]) for sides in self[2:])
        note = None if price == firm else f"repaired price: the {quote} is {number(quoted)}"
        kind, strike, underlying = self.contracts[asset]
        return Leg(kind, strike, units, quote, price, self.names[asset], underlying, quoted, note)


def worth_showing(legs: Sequence[Leg]) -> list[Leg]:
    """Those that are more than rounding."""
    smallest = dust_beside(max((abs(leg.units) for leg in legs), default=0.0))
    return [leg for leg in legs if abs(leg.units) > smallest]


def dust_beside(largest: float) -> float:
    """The position that is too small to show. A call is not, however much cash is beside it."""
    return HIDDEN_POSITION * min(largest, _MANY_UNITS)


def trades_frame(legs: Sequence[Leg]) -> Any:
    """The DataFrame of ``trades()``."""
    columns = "asset", "type", "strike", "side", "units", "price", "cash", "quoted", "note"
    rows: list[list[Cell]] = [
        [x.asset, x.type, math.nan if x.strike is None else x.strike, x.side, abs(x.units),
         x.price, x.cash, x.quoted, x.note or "", x.underlying or ""]
        for x in worth_showing(legs)
    ]  # fmt: skip
    frame = as_frame(Listing((*columns, "underlying"), rows), "trades()")
    frame = frame.astype(dict.fromkeys(("strike", "units", "price", "cash", "quoted"), float))
    return frame if any(x.underlying for x in legs) else frame.drop(columns="underlying")


def _place(leg: Leg) -> tuple[bool, str, int, float]:
    owner = leg.underlying or ""
    return not owner, owner, get_args(Kind).index(leg.type), leg.strike or 0.0
