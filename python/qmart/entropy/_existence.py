"""The measure exists just when there is no arbitrage, strong or weak, among possible scenarios."""

from __future__ import annotations

from qmart.core._errors import ArbitrageError
from qmart.core._results import Arbitrage
from qmart.core._settings import Settings
from qmart.lp._arbitrage import weak_arbitrage
from qmart.market._market import Market
from qmart.market._possible import possible_scenarios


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
    possible, ignored = possible_scenarios(market)
    try:
        trade, passes = weak_arbitrage(possible, settings)
    except ArbitrageError as error:
        if not ignored:
            raise
        raise NoPositiveMeasureError(error.arbitrage, ignored).noting(market.notes) from None
    if trade:
        raise NoPositiveMeasureError(trade, ignored).noting(market.notes)
    return passes + bool(ignored)  # leaving scenarios out takes a new survey
