"""Errors that are not about the form of the input; those are plain ``ValueError``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from qmart.base._arrays import Floats
    from qmart.core._results import Arbitrage
    from qmart.market.options._carry import ImpliedCarry
    from qmart.restricted._restrictions import Restriction

_LEGS_IN_MESSAGE = 6


class ArbitrageError(ValueError):
    """The quotes allow a strong arbitrage, so no claim has a price.

    Attributes:
        arbitrage: The verified trade, with its profit.
    """

    # What the reader of the market's file guessed or left out, which may be the cause.
    _notes: tuple[str, ...] = ()

    def __init__(self, arbitrage: Arbitrage) -> None:
        super().__init__(arbitrage)
        self.arbitrage = arbitrage

    @property
    def portfolio(self) -> Floats:
        """Net units of each asset in the arbitrage."""
        return self.arbitrage.portfolio

    def __str__(self) -> str:
        notes = "; ".join(self._notes)
        return self._message() + (
            notes and f". The cause may be in how the market was read: {notes}"
        )

    def _message(self) -> str:
        trade = self.arbitrage
        legs = [
            f"{verb} {units[i]:.6g} of {trade.names[i]}"
            for verb, units in (("buy", trade.buy), ("sell", trade.sell))
            for i in np.flatnonzero(units)
        ]
        if len(legs) > _LEGS_IN_MESSAGE:
            legs[_LEGS_IN_MESSAGE:] = [f"and {len(legs) - _LEGS_IN_MESSAGE} more"]
        crossed = " (a bid is above its ask)" if np.any(trade.buy * trade.sell) else ""
        return (
            f"the quotes allow a {trade.kind} arbitrage{crossed}: {', '.join(legs)}; "
            f"this pays {trade.profit:.6g} today and never loses"
        )


class CarryError(ArbitrageError):
    """The options are sound, but contradict the rate, spot or forward that was given with them.

    Attributes:
        implied: What the options alone imply.
        cause: A sentence on which input lies outside that.
    """

    def __init__(self, arbitrage: Arbitrage, implied: ImpliedCarry, cause: str) -> None:
        super().__init__(arbitrage)
        self.args = arbitrage, implied, cause
        self.implied, self.cause = implied, cause

    def _message(self) -> str:
        return f"{self.cause}. With the inputs, {super()._message()}"


class LowTopError(ValueError):
    """An option chain allows no arbitrage, but has a measure only on a support up to ``top``."""

    def __init__(self, assumed: float, top: float) -> None:
        super().__init__(assumed, top)
        self.assumed, self.top = assumed, top

    def __str__(self) -> str:
        return (
            f"the quotes allow no strong arbitrage, but need S to be able to end above "
            f"{self.assumed:g}; give the market top={self.top:g} (--top)"
        )


class RestrictionError(ValueError):
    """No measure both meets the quotes and obeys ``within=``, though there is no arbitrage.

    Attributes:
        within: The restriction that was asked for.
        sufficient: The least widening of it, to four digits, that leaves a measure. ``None`` if
            none was found.
    """

    def __init__(self, within: Restriction, sufficient: Restriction | None, advice: str) -> None:
        super().__init__(within, sufficient, advice)
        self.within, self.sufficient, self._advice = within, sufficient, advice

    def __str__(self) -> str:
        return (
            f"the restriction {self.within} leaves no measure that meets the quotes "
            f"(this is no arbitrage); {self._advice}"
        )


class SolverError(RuntimeError):
    """No answer passed verification, so none is given."""
