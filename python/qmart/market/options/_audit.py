"""All that ``qmart check`` says of one expiry, from one search for a martingale measure."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from qmart.core._errors import ArbitrageError
from qmart.core._results import Arbitrage
from qmart.core._settings import Settings
from qmart.lp._arbitrage import feasible_set, weak_arbitrage_from
from qmart.market._binding import no_claims
from qmart.market.options._carry import ImpliedCarry
from qmart.market.options._implied import CarryError, carry_at, carry_from, implied_carry
from qmart.market.options._market import OptionMarket
from qmart.market.options._parity import sound_corners
from qmart.market.options._simplest import among_all_assets


@dataclass(frozen=True)
class Audit:
    """What was found in an option market.

    Attributes:
        arbitrage: As from `find_arbitrage`.
        implied: What the options imply by themselves; ``None`` if they allow a strong arbitrage.
        cause: How the carry inputs contradict the options, if that is the arbitrage.
    """

    arbitrage: Arbitrage | None = None
    implied: ImpliedCarry | None = None
    cause: str | None = None


def audit(market: OptionMarket, settings: Settings) -> Audit:
    """Look for an arbitrage as `find_arbitrage` does, and for the implied discount and forward."""
    if corners := sound_corners(market):
        return Audit(implied=carry_at(corners, market.years))
    whole = replace(no_claims(market._unabridged()), asked=market)
    try:
        working, _ = feasible_set(whole, settings)
    except ArbitrageError as error:
        return audit_of(error)
    if market.carry:
        implied = implied_carry(market.options_alone(), threads=settings.threads)
    else:
        implied = carry_from(working, market, settings)
    trade, _ = weak_arbitrage_from(working, whole.interior(), settings)
    return Audit(trade and whole.qualified(trade), implied)


def further_arbitrages(
    market: OptionMarket, trade: Arbitrage, settings: Settings
) -> Iterator[Arbitrage]:
    """More strong arbitrages among the options, each without any quote that an earlier one used."""
    rest, options = market.options_alone(), len(market.strikes)
    while True:
        bid = np.where(trade.sell[:options] > 0, -np.inf, rest._bid)
        ask = np.where(trade.buy[:options] > 0, np.inf, rest._ask)
        rest = rest._requoted(bid, ask)
        if (whole := no_claims(rest).for_arbitrage()) is None:
            return
        try:
            feasible_set(whole, settings)
            return
        except ArbitrageError as error:
            trade = error.arbitrage
        yield among_all_assets(market, trade)


def audit_of(error: ArbitrageError) -> Audit:
    """What a refusal to price has found."""
    if isinstance(error, CarryError):
        return Audit(error.arbitrage, error.implied, error.cause)
    return Audit(error.arbitrage)
