"""Hedges and arbitrages as lists of positions, each at the quote on which it trades."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from qmart.market.arrays import Floats
from qmart.market.options import OptionMarket
from qmart.market.results import Arbitrage, Bound

LegType = Literal["call", "put", "cash", "stock", "forward"]
QuoteSide = Literal["bid", "ask"]

# A position this far below the largest is the solver's rounding.
DUST = 1e-10


@dataclass(frozen=True)
class Leg:
    """One asset in a portfolio. ``units * price`` adds up to the portfolio's value."""

    type: LegType
    strike: float
    units: float
    quote: QuoteSide
    price: float

    @property
    def name(self) -> str:
        return self.type if self.type in ("cash", "stock") else f"{self.type} {self.strike:.12g}"


def hedge_legs(market: OptionMarket, bound: Bound) -> list[Leg] | None:
    """The super-hedge at what it costs to buy, or the sub-hedge at what it can be sold for."""
    if bound.hedge is None:
        return None
    long, short = np.maximum(bound.hedge, 0), np.minimum(bound.hedge, 0)
    at_ask, at_bid = (long, short) if bound.side == "upper" else (short, long)
    return _legs(market, at_ask, at_bid)


def arbitrage_legs(market: OptionMarket, arbitrage: Arbitrage) -> list[Leg]:
    return _legs(market, arbitrage.buy, -arbitrage.sell)


def _legs(market: OptionMarket, at_ask: Floats, at_bid: Floats) -> list[Leg]:
    sides: list[tuple[QuoteSide, Floats, Floats]] = [
        ("ask", at_ask, market.ask),
        ("bid", at_bid, market.bid),
    ]
    legs = [
        Leg(*_contract(market, int(i)), float(units[i]), quote, float(prices[i]))
        for quote, units, prices in sides
        for i in np.flatnonzero(units)
    ]
    return sorted(legs, key=lambda leg: (get_args(LegType).index(leg.type), leg.strike))


def _contract(market: OptionMarket, i: int) -> tuple[LegType, float]:
    if (options := len(market.strikes)) <= i:
        asset = market.carry[i - options]
        return asset.kind, asset.strike
    return "call" if market.is_call[i] else "put", float(market.strikes[i])
