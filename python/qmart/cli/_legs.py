"""Hedges and arbitrages as lists of positions, each at the quote on which it trades."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from qmart.base._arrays import Floats
from qmart.core._results import Arbitrage, Bound
from qmart.market._market import Market
from qmart.market.joint._market import JointMarket
from qmart.market.options._market import OptionMarket

LegType = Literal["call", "put", "cash", "stock", "forward", "asset"]
QuoteSide = Literal["bid", "ask"]

# A position this far below the largest is the solver's rounding.
DUST = 1e-10


@dataclass(frozen=True)
class Leg:
    """One asset in a portfolio. ``units * price`` adds up to the portfolio's value."""

    type: LegType
    strike: float | None
    units: float
    quote: QuoteSide
    price: float

    @property
    def name(self) -> str:
        return self.type if self.type in ("cash", "stock") else f"{self.type} {self.strike:.12g}"


@dataclass(frozen=True)
class NamedLeg(Leg):
    """The same where type and strike do not say which asset it is."""

    asset: str
    underlying: str | None

    @property
    def name(self) -> str:
        return self.asset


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
    legs = [
        _leg(market, int(i), float(units[i]), quote, float(prices[i]))
        for quote, units, prices in sides
        for i in np.flatnonzero(units)
    ]
    return sorted(legs, key=_place)


def _leg(market: Market, i: int, units: float, quote: QuoteSide, price: float) -> Leg:
    if isinstance(market, OptionMarket):
        return Leg(*_contract(market, i), units, quote, price)
    if not isinstance(market, JointMarket):
        return NamedLeg("asset", None, units, quote, price, market.names[i], None)
    underlying, own = market._origins[i]
    kind, strike = _contract(market.chains[underlying], own)
    owner = None if kind == "cash" else underlying
    return NamedLeg(kind, strike, units, quote, price, market.names[i], owner)


def _place(leg: Leg) -> tuple[bool, str, int, float]:
    underlying = leg.underlying if isinstance(leg, NamedLeg) else None
    return not underlying, underlying or "", get_args(LegType).index(leg.type), leg.strike or 0.0


def _contract(market: OptionMarket, i: int) -> tuple[LegType, float]:
    if (options := len(market.strikes)) <= i:
        asset = market.carry[i - options]
        return asset.kind, asset.strike
    return "call" if market.is_call[i] else "put", float(market.strikes[i])
