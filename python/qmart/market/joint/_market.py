"""A market of the options on several underlyings, with one expiry."""

from __future__ import annotations

from typing import Any

import numpy as np

from qmart.base._tolerances import REPRICING
from qmart.core._errors import ArbitrageError
from qmart.core._proof import falls_short
from qmart.core._protocols import NO_CLAIM
from qmart.core._results import Arbitrage
from qmart.core._settings import Settings
from qmart.expression._expression import is_function
from qmart.lp._arbitrage import feasible_set
from qmart.market._binding import bind
from qmart.market._enumerable import Listable
from qmart.market._proviso import LISTED, qualified
from qmart.market.joint._grid import JointGrid
from qmart.market.joint._problem import JointClaims

_NO_DISCOUNT = (
    "nothing on offer pays when the underlyings end at 0, so the quotes leave the discount factor "
    "open and the interval may be far wider than it need be; add cash with --rate (rate= in "
    "Python), which may be 0"
)


class JointMarket(JointGrid):
    """The assets of several option chains, whose scenarios are the underlyings' joint prices.

    Make one with `qmart.joint_market`, which also checks that the chains belong together.
    """

    def formulate(self, claims: Any, needs_memory: str | None = None) -> Listable:
        finite = bind(self, claims, needs_memory=needs_memory)
        return JointClaims(finite) if all(map(is_function, finite.given)) else finite

    def _warnings(self, claim: object, *, is_listed: bool) -> tuple[str, ...]:
        if not is_function(claim):
            return ()
        at_zero = self._terms.paid(np.zeros(1))[:, 0]
        has_discount = self.quotes.can_be_bought(at_zero)
        return (_NO_DISCOUNT,) * (not has_discount) + (LISTED,) * is_listed

    def _refusal(self, trade: Arbitrage) -> Exception:
        """A trade from the listed scenarios alone gives way to one that holds on the supports."""
        whole = self.formulate([])
        (shortfall,) = whole.scan([(trade.portfolio, NO_CLAIM)])
        if falls_short(self.quotes, trade.portfolio, shortfall, REPRICING):
            feasible_set(whole, Settings())
            return ValueError(
                "the quotes allow no strong arbitrage, but no measure on the listed scenarios "
                "meets them; a high top= (--top) lists further prices"
            )
        return ArbitrageError(self._qualified(trade))

    def _qualified(self, trade: Arbitrage) -> Arbitrage:
        return qualified(trade, self.payoffs_by_price, self._domains)
