"""The two ways, besides its own quotes, in which an option chain can have no price."""

from __future__ import annotations

from qmart.core._errors import ArbitrageError
from qmart.core._results import Arbitrage
from qmart.market.options._carry import ImpliedCarry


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
