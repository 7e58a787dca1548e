"""The discount factor and the forward price that option quotes imply."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import cast

import numpy as np

from qmart.base._arrays import Floats
from qmart.base._threads import keeps_to_threads
from qmart.base._tolerances import EXACT_SUM
from qmart.core._errors import ArbitrageError, SolverError
from qmart.core._protocols import NO_CLAIM, Target
from qmart.core._results import Arbitrage
from qmart.core._settings import Settings
from qmart.lp._arbitrage import feasible_set
from qmart.lp._bounds import BoundGoal
from qmart.lp._generate import generate
from qmart.lp._working_set import WorkingSet
from qmart.market._binding import no_claims
from qmart.market._claims import Claims
from qmart.market.options._carry import ImpliedCarry, Interval, interval_text
from qmart.market.options._grid import CASH, OptionGrid
from qmart.market.options._parity import Corners, sound_corners
from qmart.market.options._prices import UNDERLYING
from qmart.market.options._simplest import among_all_assets, simplest

_CLAIM = Target(0, 1.0)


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


@keeps_to_threads
def implied_carry(market: OptionGrid, *, threads: int | None = None) -> ImpliedCarry:
    """The discount factors and forward prices that the quotes leave possible.

    Over the measures ``q`` on ``S`` that meet the quotes, the discount is ``sum(q)``, the
    stock is ``S @ q``, and the forward is their ratio. Its interval is that of the ratio itself,
    which is narrower than a ratio of intervals. No top is assumed, nor a bottom above 0. Use it
    to see which ``rate=``, ``spot=`` or ``forward=`` the quotes would accept.

    Returns:
        An `ImpliedCarry`.

    Raises:
        ArbitrageError: The quotes allow a strong arbitrage.

    Example:
        >>> import qmart
        >>> market = qmart.read_chain("examples/chain.csv").market("2027-03-19")
        >>> print("{:.2f} to {:.2f}".format(*qmart.implied_carry(market).forward))
        100.90 to 101.11
    """
    if not isinstance(market, OptionGrid):
        raise TypeError(
            f"market must be an option chain's, as from chain.market(), not {type(market).__name__}"
        )
    settings = Settings.checked(threads=threads)
    if corners := sound_corners(market):
        return carry_at(corners, market.years)
    working, _ = feasible_set(no_claims(market._unabridged()), settings)
    return carry_from(working, market, settings)


def carry_at(corners: Corners, years: float | None) -> ImpliedCarry:
    """The same, from the polygon of discounts and stock prices. Every end is at a corner."""
    discounts, forwards, stocks = (
        (float(values.min()), float(values.max()))
        for values in (corners.discounts, corners.stocks / corners.discounts, corners.stocks)
    )
    return ImpliedCarry(discounts, forwards, stocks, _rates(discounts, years))


def carry_from(working: WorkingSet, market: OptionGrid, settings: Settings) -> ImpliedCarry:
    """The same, from a set with a measure on the scenarios of ``market._unabridged()``."""
    claims = cast("Claims", working.oracle)
    cash, stock = (claims.market.underlyings[name] for name in (CASH, UNDERLYING))
    ends = []
    for sign in (-1.0, 1.0):
        # Each search starts where the last one ended, which is near its own answer.
        search = _Extremes(working.aimed_at(NO_CLAIM), cash, stock, settings)
        discount = sign * search.greatest(sign * cash)
        share = sign * search.greatest(sign * stock)
        ends.append((discount + 0.0, search.forward(sign), share + 0.0))
    discounts, forwards, shares = ((min(pair), max(pair)) for pair in zip(*ends, strict=True))
    return ImpliedCarry(discounts, forwards, shares, _rates(discounts, market.years))


class _Extremes:
    """One master, aimed at one claim after another."""

    def __init__(
        self, working: WorkingSet, cash: Floats, stock: Floats, settings: Settings
    ) -> None:
        self._working, self._cash, self._stock, self._settings = working, cash, stock, settings
        working.add(np.arange(len(cash)))
        self._lowest = -math.inf if stock[cash == 0].min() < 0 else float(stock[cash > 0].min())
        self._ratio = math.nan  # the forward under the last measure, or along the last ray

    def greatest(self, claim: Floats) -> float:
        """The claim's upper bound, proven by a hedge and a measure."""
        working, ends = self._working, (claim.min(), claim.max())
        working.oracle = replace(cast("Claims", working.oracle), values=[claim], ranges=[ends])
        working.aim(_CLAIM)
        generate([goal := BoundGoal(working, self._settings)], self._settings)
        if goal.end != "met" or not (atoms := goal.proof.ray or goal.proof.atoms):
            raise SolverError(
                "could not prove the implied discount and forward: the quotes are within "
                "rounding of an arbitrage; widen them"
            )
        mass, value = (float(row[atoms[0]] @ atoms[1]) for row in (self._cash, self._stock))
        self._ratio = (
            value / mass if mass else math.copysign(math.inf, value) if value else math.nan
        )
        return goal.proof.primal

    def forward(self, sign: float) -> float:
        """The greatest forward if ``sign`` is 1, or the least if it is -1 (Dinkelbach's method).

        A measure that values the contract ``sign * (S - F)`` above 0 has a forward beyond ``F``.
        When the best one has not, ``F`` is the end. Each step moves to another vertex or ray.
        """
        if not math.isfinite(self._ratio):
            self.greatest(self._cash)
        if not math.isfinite(self._ratio):  # 1 at expiry is worth nothing, so any price is fair
            return self._lowest if sign < 0 else math.inf
        best = self._ratio
        while math.isfinite(best):
            self.greatest(sign * (self._stock - best * self._cash))
            if not sign * (self._ratio - best) > EXACT_SUM * abs(best):
                break
            best = self._ratio
        return best


def _rates(discounts: Interval, years: float | None) -> Interval | None:
    if not years:
        return None
    high, low = (-math.log(end) / years + 0.0 if end > 0 else math.inf for end in discounts)
    return low, high


def explained(market: OptionGrid, trade: Arbitrage) -> ArbitrageError:
    """The error for a strong arbitrage, which blames the carry inputs if they are its cause."""
    if not market.carry:
        return ArbitrageError(simplest(market, trade))
    alone = market.options_alone()
    try:
        implied = implied_carry(alone)
    except ArbitrageError as error:  # no input would mend this, so show the options' own trade
        return ArbitrageError(among_all_assets(market, simplest(alone, error.arbitrage)))
    return CarryError(simplest(market, trade), implied, _contradiction(market, implied))


def _contradiction(market: OptionGrid, implied: ImpliedCarry) -> str:
    inputs: list[tuple[str, Interval, Interval]] = []
    for asset in market.carry:
        given = asset.bid, asset.ask
        if asset.kind == "stock":
            inputs.append(("the spot less dividends", given, implied.stock))
        elif asset.kind == "cash":
            if rates := _rates(given, market.years):
                inputs.append(("the rate", rates, implied.rate or rates))
            else:
                inputs.append(("the discount", given, implied.discount))
    if strikes := [asset.strike for asset in market.carry if asset.kind == "forward"]:
        inputs.append(("the forward", (min(strikes), max(strikes)), implied.forward))
    outside = [each for each in inputs if each[1][1] < each[2][0] or each[1][0] > each[2][1]]
    facts = "; ".join(
        f"{what} is {f'{given[0]:.7g}' if given[0] == given[1] else interval_text(given)}, "
        f"and they imply {interval_text(allowed)}"
        for what, given, allowed in outside or inputs
    )
    together = "" if outside else " when taken together"
    return f"the inputs contradict the options{together}, which alone are sound: {facts}"
