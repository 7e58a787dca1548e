"""A market of European calls and puts on one underlying, with one expiry."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

import numpy as np

from qmart.base._tolerances import EXACT_SUM
from qmart.core._errors import ArbitrageError, SolverError
from qmart.core._results import Arbitrage, Bound
from qmart.core._settings import Settings
from qmart.expression._expression import is_function
from qmart.lp._arbitrage import feasible_set
from qmart.market._binding import no_claims
from qmart.market._edge import LowTopError
from qmart.market._market import Market
from qmart.market._repair import has_measure
from qmart.market.options import _caveats as caveats
from qmart.market.options._grid import OptionGrid
from qmart.market.options._implied import explained
from qmart.market.options._parity import sound_corners

# Multiples of a support's top to try, if it is too low. A call spread that is free although its
# calls are not needs weight at infinity, and the last is as good as that to within rounding.
_HIGHER = (10.0, 1e2, 1e3, 1e12)


class OptionMarket(OptionGrid):
    """Quoted calls and puts, whose scenarios are prices ``S`` of the underlying at expiry.

    A call pays ``max(S - strike, 0)`` and a put ``max(strike - S, 0)``. No bond is needed: calls
    and puts pin down the discount and the forward by themselves. The scenarios are 0, each strike
    and ``top``. Pricing adds the claim's own kinks and jumps, so the bounds of a piecewise-linear
    claim hold for every ``S`` in the support, not only on the grid.

    ``rate``, ``spot`` and ``forward`` each add an asset after the options, which can only tighten
    the bounds. They and the dividends are each a number, or a pair ``(low, high)`` such as a bid
    and an ask.

    A Series is matched by its labels to the index of ``strikes``, to ``names``, or to the strikes
    themselves.

    Args:
        strikes: The strike of each quote.
        is_call: True for a call, False for a put.
        bid: What each option can be sold for; ``-inf`` where there is no bid.
        ask: What each option can be bought for; ``inf`` where there is no ask.
        names: The options' names; by default such as ``"call 100"``.
        top: The highest price of the underlying; by default three times the highest strike.
            Pricing raises it, with a warning, if the quotes need more room.
        spot: The underlying's price today. It adds ``"stock"``, which pays ``S``, and needs either
            ``dividend`` or ``dividend_yield``.
        forward: The forward price for the expiry. It adds a free contract that pays
            ``S - forward``; a pair adds one to sell and one to buy.
        rate: The continuously compounded interest rate, 0.05 for 5% a year. It adds ``"cash"``,
            which pays 1 and costs ``exp(-rate * years)``.
        dividend: The value today of a share's dividends until expiry. The stock then costs
            ``spot - dividend``.
        dividend_yield: Or their continuous yield; it then costs
            ``spot * exp(-dividend_yield * years)``.
        years: The time to expiry, which a rate or a yield needs.

    Example:
        >>> market = OptionMarket([90, 110], [False, True], bid=[1.0, 2.0], ask=[1.2, 2.3])
        >>> market.names, market.support
        (('put 90', 'call 110'), (0.0, 330.0))
        >>> OptionMarket([90], [False], [1.0], [1.2], rate=0.04, years=0.5, forward=101).names
        ('put 90', 'cash', 'forward 101')
    """

    def _warnings(self, claim: object, bound: Bound) -> tuple[str, ...]:
        return caveats.about(self, claim, bound) if is_function(claim) else ()

    def _is_plainly_sound(self) -> bool:
        return sound_corners(self) is not None

    def _refusal(self, trade: Arbitrage, is_riskless: bool) -> Exception:
        """A trade that loses above the top gives way to one that does not, if there is one."""
        slopes = trade.portfolio * self._final_slopes
        if is_riskless or slopes.sum() >= -EXACT_SUM * np.abs(slopes).sum():
            return explained(self, trade)
        try:
            feasible_set(no_claims(self._unabridged()), Settings())
        except ArbitrageError as riskless:
            return explained(self, riskless.arbitrage)
        top = self.support[1]
        for multiple in _HIGHER:
            raised = self._raised_to(multiple * top)
            # A chain would refuse by coming here again.
            plain = Market(raised.payoffs, bid=self._bid, ask=self._ask)
            if has_measure(plain._requoted(*raised.quotes[1:])):
                return LowTopError(top, multiple * top)
        return SolverError("the quotes are within rounding of an arbitrage; widen them")

    def _mended(self, error: ValueError, claims: Sequence[object]) -> tuple[Self, str]:
        if not (isinstance(error, LowTopError) and all(map(is_function, claims))):
            raise error
        return self._raised_to(error.top), (
            f"no measure on S <= {error.assumed:g} meets the quotes, so the support was raised to "
            f"{error.top:g}"
        )
