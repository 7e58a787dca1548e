"""The measure exists just when there is no arbitrage, strong or weak, among possible scenarios."""

from __future__ import annotations

from qmart.core._errors import ArbitrageError
from qmart.core._results import Arbitrage
from qmart.core._settings import Settings
from qmart.entropy._possible import possible_scenarios
from qmart.lp._arbitrage import feasible_set, weak_arbitrage
from qmart.market._market import Market


class NoPositiveMeasureError(ArbitrageError):
    """An arbitrage that may leave claims with bounds, but rules out a strictly positive measure."""

    def __init__(self, arbitrage: Arbitrage, ignored: int = 0) -> None:
        super().__init__(arbitrage)
        self._ignored = ignored

    def _message(self) -> str:
        text = f"no martingale measure is strictly positive, because {super()._message()}"
        if self.arbitrage.kind == "weak":
            text += ", and it gains in some scenario"
        if self._ignored:
            text += f" (leaving out the scenarios of probability 0, {self._ignored} in all)"
        return text


def require_no_arbitrage(market: Market, settings: Settings) -> int:
    """Raise the verified trade if there is one. Returns the passes taken.

    Newton's method cannot settle this itself: along a weak arbitrage its error also tends to zero.
    """
    possible, ignored = possible_scenarios(market, settings.threads)
    try:
        working, passes = feasible_set(possible, settings)
    except ArbitrageError as error:
        if not ignored:
            raise
        raise NoPositiveMeasureError(error.arbitrage, ignored) from None
    trade, more = weak_arbitrage(working)
    if trade:
        raise NoPositiveMeasureError(trade, ignored)
    return passes + more + bool(ignored)  # leaving scenarios out takes a new survey
