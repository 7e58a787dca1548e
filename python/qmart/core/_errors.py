"""Errors that are not about the form of the input; those are plain ``ValueError``."""

from __future__ import annotations

from typing import Self

import numpy as np

from qmart.base._arrays import Floats
from qmart.core._results import Arbitrage, cap, proviso

_LEGS_IN_MESSAGE = 6


def spelled_legs(trade: Arbitrage) -> str:
    """What to buy and sell, for a message."""
    legs = [
        f"{verb} {units[i]:.6g} of {trade.names[i]}"
        for verb, units in (("buy", trade.buy), ("sell", trade.sell))
        for i in np.flatnonzero(units)
    ]
    if len(legs) > _LEGS_IN_MESSAGE:
        legs[_LEGS_IN_MESSAGE:] = [f"and {len(legs) - _LEGS_IN_MESSAGE} more"]
    return ", ".join(legs)


class ArbitrageError(ValueError):
    """The quotes allow a strong arbitrage, so no claim has a price.

    It is a ``ValueError``. If the reader of the market's file guessed or skipped anything, the
    message ends with that, since it may be the cause. Where sound options contradict a given rate,
    spot or forward, it also has ``implied``, the options' own `ImpliedCarry`.

    Attributes:
        arbitrage: The verified `Arbitrage`, with its profit.
    """

    _notes: tuple[str, ...] = ()

    def __init__(self, arbitrage: Arbitrage) -> None:
        super().__init__(arbitrage)
        self.arbitrage = arbitrage

    @property
    def portfolio(self) -> Floats:
        """Net units of each asset in the arbitrage."""
        return self.arbitrage.portfolio

    def about(self, arbitrage: Arbitrage) -> Self:
        """This error, with another trade."""
        self.arbitrage, self.args = arbitrage, (arbitrage, *self.args[1:])
        return self

    def noting(self, notes: tuple[str, ...]) -> Self:
        """This error, with what the reader of the market's file guessed, which may be the cause."""
        self._notes = notes
        return self

    def __str__(self) -> str:
        notes = "; ".join(self._notes)
        return self._message() + (
            notes and f". The cause may be in how the market was read: {notes}"
        )

    def _message(self) -> str:
        trade = self.arbitrage
        crossed = " (a bid is above its ask)" if np.any(trade.buy * trade.sell) else ""
        return (
            f"the quotes allow a {trade.kind} arbitrage{crossed}: {spelled_legs(trade)}; "
            f"this pays {trade.profit:.6g} today{cap(trade)} and never loses{proviso(trade)}"
        )


class SolverError(RuntimeError):
    """No answer passed verification, so none is given."""
