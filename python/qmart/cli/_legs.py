"""Hedges and arbitrages as lists of positions, each at the quote on which it trades."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from qmart.base._arrays import Floats
from qmart.core._quotes import Kind
from qmart.core._results import Arbitrage, Bound
from qmart.market._market import Market

QuoteSide = Literal["bid", "ask"]


@dataclass(frozen=True)
class Leg:
    """One asset in a portfolio. ``units * price`` adds up to the portfolio's value."""

    type: Kind
    strike: float | None
    units: float
    quote: QuoteSide
    price: float
    asset: str
    underlying: str | None


def hedge_legs(market: Market, bound: Bound) -> list[Leg] | None:
    """The super-hedge at what it costs to buy, or the sub-hedge at what it can be sold for."""
    if bound.hedge is None:
        return None
    long, short = np.maximum(bound.hedge, 0), np.minimum(bound.hedge, 0)
    at_ask, at_bid = (long, short) if bound.side == "upper" else (short, long)
    return _legs(market, at_ask, at_bid)


def arbitrage_legs(market: Market, arbitrage: Arbitrage) -> list[Leg]:
    return _legs(market, arbitrage.buy, -arbitrage.sell)


def _legs(market: Market, at_ask: Floats, at_bid: Floats) -> list[Leg]:
    sides: list[tuple[QuoteSide, Floats, Floats]] = [
        ("ask", at_ask, market.ask),
        ("bid", at_bid, market.bid),
    ]
    contracts, legs = market.contracts, []
    for quote, units, prices in sides:
        for i in np.flatnonzero(units).tolist():
            kind, strike, underlying = contracts[i]
            held, price = float(units[i]), float(prices[i])
            legs.append(Leg(kind, strike, held, quote, price, market.names[i], underlying))
    return sorted(legs, key=_place)


def noun(kinds: Iterable[Kind]) -> str:
    """What to call one of these."""
    return "option" if all(kind in ("call", "put") for kind in kinds) else "asset"


def _place(leg: Leg) -> tuple[bool, str, int, float]:
    owner = leg.underlying or ""
    return not owner, owner, get_args(Kind).index(leg.type), leg.strike or 0.0
