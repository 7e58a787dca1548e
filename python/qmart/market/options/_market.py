"""A market of European calls and puts on one underlying, with one expiry."""

from __future__ import annotations

from typing import Any

from qmart.core._errors import ArbitrageError
from qmart.core._proof import falls_short
from qmart.core._protocols import NO_CLAIM
from qmart.core._results import Arbitrage
from qmart.core._settings import Settings
from qmart.expression._expression import is_function
from qmart.lp._arbitrage import feasible_set
from qmart.market._binding import bind, no_claims, read_claims
from qmart.market._enumerable import Listable
from qmart.market._proviso import LISTED, qualified
from qmart.market.options._carry import flag
from qmart.market.options._grid import OptionGrid
from qmart.market.options._implied import explained
from qmart.market.options._parity import sound_corners
from qmart.market.options._prices import UNDERLYING
from qmart.market.options._problem import ChainClaims


class OptionMarket(OptionGrid):
    """Quoted calls and puts, whose scenarios are prices ``S`` of the underlying at expiry.

    A call pays ``max(S - strike, 0)`` and a put ``max(strike - S, 0)``. No bond is needed: calls
    and puts pin down the discount and the forward by themselves. The bounds of an expression hold
    for every ``S`` in the support, by default from 0 up. An array is a claim on the listed
    scenarios: the strikes, and each end of the support or, where it has none, a price past them.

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
        top: The highest price of the underlying; by default there is none.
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
        years: The time to expiry, which a rate or a yield needs. A `Chain` gives its calendar days
            over 365.
        bottom: The lowest price of the underlying, or ``-inf`` for a spread or a rate. By default
            it is 0, or ``-inf`` if a strike is negative.
        exercise: ``"american"`` lowers each bid by the most that early exercise can cost its
            seller, which needs ``rate`` and the dividends. Claims are European either way.
        fee: What it costs to buy or sell one unit of an option, besides its price. This and the
            sizes are each one number for all the options, or one for each. They do not apply to
            cash, stock or forwards.
        bid_size: The most units that can be sold; by default, or where it is ``inf``, any number.
        ask_size: The most that can be bought.

    Notes:
        A unit of cash is a loan that repays 1. A unit of stock is one share at expiry: a share
        whose dividends are sold, or ``exp(-dividend_yield * years)`` shares whose dividends are
        reinvested.

    Example:
        >>> from qmart.market.options import OptionMarket
        >>> market = OptionMarket([90, 110], [False, True], bid=[1.0, 2.0], ask=[1.2, 2.3])
        >>> market.names, market.support
        (('put 90', 'call 110'), (0.0, inf))
        >>> OptionMarket([90], [False], [1.0], [1.2], rate=0.04, years=0.5, forward=101).names
        ('put 90', 'cash', 'forward 101')
    """

    def formulate(self, claims: Any, needs_memory: str | None = None) -> Listable:
        given = read_claims(self, claims)
        if given.claims and all(map(is_function, given.claims)):
            return ChainClaims(self, given)
        return bind(self, given, needs_memory=needs_memory)

    def _warnings(self, claim: object, *, is_listed: bool) -> tuple[str, ...]:
        is_whole = not is_listed or (not self.domain.open_ends and self.is_exact_for(claim))
        return (LISTED,) if is_function(claim) and not is_whole else ()

    def _is_plainly_sound(self) -> bool:
        return sound_corners(self) is not None

    def _qualified(self, trade: Arbitrage) -> Arbitrage:
        return qualified(trade, self.payoffs_by_price, [self._widest])

    def _refusal(self, trade: Arbitrage) -> Exception:
        """A trade that loses outside a narrow support gives way to one that does not, if any."""
        whole = no_claims(self._unabridged())
        if falls_short(whole.quotes, trade.portfolio, whole.scan([(trade.portfolio, NO_CLAIM)])[0]):
            try:
                feasible_set(whole, Settings())
            except ArbitrageError as riskless:
                trade = riskless.arbitrage
            else:
                return self._too_narrow()
        error = explained(self, trade)
        return error.about(self._qualified(error.arbitrage))

    def _too_narrow(self) -> ValueError:
        first, last = self._prices[[0, -1]]
        if self.support == self._widest[:2]:
            cure = f"these are the listed scenarios, which a higher {flag('top')} extends"
        else:
            cure = f"widen it, or leave out {flag('top' if self.support[1] == last else 'bottom')}"
        return ValueError(
            f"the quotes allow no strong arbitrage, but no measure meets them with "
            f"{UNDERLYING} from {first:g} to {last:g}; {cure}"
        )
