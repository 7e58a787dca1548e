"""Calls and puts, and what they pay on a grid of the underlying's prices."""

from __future__ import annotations

import copy
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qmart.base._arrays import (
    Floats,
    Indices,
    as_vector,
    read_only,
)
from qmart.base._caching import cached_property
from qmart.base._labels import Axis, labels_of
from qmart.base._machine import require_memory
from qmart.base._parameters import one_of
from qmart.core._quotes import Contract
from qmart.core._trades import Sides
from qmart.expression._domain import Domain
from qmart.expression._expression import Expression, is_function, parse
from qmart.market._enumerable import Trace
from qmart.market._frictions import Frictions, checked_frictions
from qmart.market._market import Market
from qmart.market._terms import Payoffs, Terms
from qmart.market.options._carry import (
    CarryAsset,
    Input,
    carry_assets,
    checked_years,
    dividends_of,
    flag,
)
from qmart.market.options._checks import (
    checked_domain,
    checked_flags,
    checked_strikes,
    require_room_to_pay,
)
from qmart.market.options._exercise import AMERICAN, EXERCISES, european_bids
from qmart.market.options._prices import UNDERLYING, listing, outline
from qmart.market.options._trace import trace
from qmart.scenarios._source import ArraySource

CASH = "cash"
_MOST_QUOTES = 50_000
_NEGATIVE = (
    f"a strike is negative, so the underlying may end at any price, below 0 too; {flag('bottom')} "
    "sets a floor"
)
_COPIES = 4  # of the payoffs, which pricing holds at its peak


class OptionGrid(Market):
    """All of `OptionMarket` that takes no solver."""

    has_own_grid = True

    def __init__(
        self,
        strikes: ArrayLike,
        is_call: ArrayLike,
        bid: ArrayLike,
        ask: ArrayLike,
        *,
        names: Sequence[str] | None = None,
        top: float | None = None,
        spot: Input = None,
        forward: Input = None,
        rate: Input = None,
        dividend: Input = None,
        dividend_yield: Input = None,
        years: float | None = None,
        bottom: float | None = None,
        exercise: str = "european",
        fee: ArrayLike | None = None,
        bid_size: ArrayLike | None = None,
        ask_size: ArrayLike | None = None,
    ) -> None:
        self._strikes = checked_strikes(strikes)
        axis = Axis("quote", "strikes", labels_of(strikes))
        if names is not None:
            names = axis.named(names, len(self._strikes))
        if any(
            labels_of(values) is not None for values in (is_call, bid, ask, fee, bid_size, ask_size)
        ):
            axis.hint(tuple(self._strikes.tolist()))
        self._is_call = checked_flags(axis.aligned(is_call, "is_call"), len(self._strikes))
        if names is None:
            names = _default_names(self._strikes, self._is_call)
        self.domain = checked_domain(self._strikes, bottom, top)
        grid = self.domain.grid(self._strikes)
        super().__init__(
            np.zeros((len(self._strikes), 1)),  # enough to check the quotes by
            bid=as_vector(axis.aligned(bid, "bid"), "bid", len(self._strikes), "quote"),
            ask=as_vector(axis.aligned(ask, "ask"), "ask", len(self._strikes), "quote"),
            names=names,
        )
        require_room_to_pay(self._strikes, self._is_call, self._bid, self._names, self.domain)
        self._years, self.exercise = checked_years(years), exercise
        one_of(exercise, "exercise", EXERCISES)
        dividends = None
        if exercise == "american":
            dividends = dividends_of(spot, dividend, dividend_yield, self._years)
            if spot is None and dividends is not None:  # here they say something without it
                dividend = dividend_yield = None
        inputs = spot, forward, rate, dividend, dividend_yield, self._years
        self._carry = carry_assets(*inputs, may_be_negative=self.domain.bottom < 0)
        if bottom is None and self.domain.bottom < 0:
            self.notes += (_NEGATIVE,)
        quoted = Sides(self._bid, self._ask)
        frictions = checked_frictions(axis, quoted, fee, bid_size, ask_size)
        if frictions:
            self._bid, self._ask = frictions.firm
        if exercise == "american":
            cash = next(((x.bid, x.ask) for x in self._carry if x.kind == "cash"), None)
            self._bid = european_bids(self._strikes, self._is_call, self._bid, cash, dividends)
            self.notes += (AMERICAN,)
            frictions = (frictions or Frictions.none(*quoted))._replace(
                firm=Sides(self._bid, self._ask)
            )
        bids, asks = np.reshape([(asset.bid, asset.ask) for asset in self._carry], (-1, 2)).T
        self._bid, self._ask = np.append(self._bid, bids), np.append(self._ask, asks)
        self._frictions = frictions and Frictions.joined([frictions, Frictions.none(bids, asks)])
        self._names += tuple(asset.name for asset in self._carry)
        self._lay_out(grid)

    @property
    def strikes(self) -> Floats:
        """The strike of each option. The options are the first assets."""
        return read_only(self._strikes)

    @property
    def is_call(self) -> NDArray[np.bool_]:
        """True for each call and False for each put."""
        return self._is_call.copy()

    @property
    def carry(self) -> tuple[CarryAsset, ...]:
        """The assets after the options, which a rate, a spot or a forward added."""
        return self._carry

    @property
    def years(self) -> float | None:
        """The time to expiry, if it is known."""
        return self._years

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and highest price of the underlying that bounds allow for."""
        return self.domain.bottom, self.domain.top

    @property
    def contracts(self) -> Sequence[Contract]:
        return _Contracts(self._strikes, self._is_call, self._carry)

    @cached_property
    def source(self) -> ArraySource:  # type: ignore[override]
        # Built on first use, since the default method needs only some of its rows and columns.
        return ArraySource(self._payoffs_at(self._prices))

    @property
    def _ranges(self) -> tuple[Floats, Floats]:
        ends = self._columns(np.array([self._prices.argmin(), self._prices.argmax()]))
        return ends.min(axis=0), ends.max(axis=0)

    def _find_scales(self) -> Floats:
        grid, terms = self.domain.grid(self._strikes), self.payoffs_by_price.terms
        return terms.scales([grid], [self.domain.size], self._bid, self._ask)

    def _columns(self, scenarios: Indices, threads: int = 1) -> Floats:
        _require_room(len(self._strikes), len(scenarios))
        return self.payoffs_by_price.terms.columns(self._prices[None, scenarios])

    def _payoffs_at(self, prices: Floats) -> Floats:
        """What every asset pays at these prices of the underlying, with a row for each asset."""
        _require_room(len(self._strikes), len(prices))
        return self.payoffs_by_price.terms.paid(prices)

    @cached_property
    def payoffs_by_price(self) -> Payoffs:
        ways, carry = np.where(self._is_call, 1.0, -1.0), self._carry
        slope = np.append(ways, [asset.shares for asset in carry])
        level = np.append(-ways * self._strikes, [asset.cash for asset in carry])
        floor = np.repeat([0.0, -np.inf], [len(ways), len(carry)])
        return Payoffs(Terms(np.zeros(len(slope), np.int64), slope, level, floor), (UNDERLYING,))

    @property
    def _widest(self) -> Domain:
        """The prices at which a riskless trade may not lose, however narrow the support is."""
        return Domain.around(self._strikes, min(self.domain.bottom, 0.0))

    def _unabridged(self) -> Market:
        """The same assets for all those prices.

        Payoffs are linear between strikes and beyond them. So a portfolio never loses just if it
        does not lose at the bottom, at a strike, or in the last scenarios here, which are no
        prices but rays: what each asset gains as ``S`` moves by the underlying's value in them.
        """
        domain = self._widest
        knots = domain.grid(self._strikes)[domain.bottom == -math.inf : -1]
        steps = domain.size * np.array(domain.open_ends, np.float64)
        gains = self.payoffs_by_price.terms.gains(steps[None, :])
        rows = {
            UNDERLYING: np.append(knots, steps),
            CASH: np.repeat([1.0, 0.0], [len(knots), len(steps)]),
        }
        payoffs = np.hstack([self._payoffs_at(knots), gains.T])
        market = Market(payoffs, bid=self._bid, ask=self._ask, underlyings=rows)
        market._names, market.notes = self._names, self.notes
        return market

    def options_alone(self) -> Self:
        """The same market without its carry assets."""
        market, count = copy.copy(self), len(self._strikes)
        market._carry, market._names = (), self._names[:count]
        vars(market).pop("payoffs_by_price", None)
        market._bid, market._ask = self._bid[:count], self._ask[:count]
        market._frictions = self._frictions and Frictions.joined([self._frictions], slice(count))
        market._lay_out(self._prices)
        return market

    def _lay_out(self, grid: Floats) -> None:
        """Take these scenarios, and forget all that was derived from the last ones."""
        self._prices = self._near_prices = grid
        self._shape = len(self._names), len(grid)
        self._underlying_rows, self._own_underlyings = {UNDERLYING: len(self._names)}, [grid]
        self._scales = None
        vars(self).pop("source", None)

    def _on(self, grid: Floats) -> Self:
        """The same quotes on these scenarios."""
        if np.array_equal(grid, self._prices):
            return self
        market = copy.copy(self)
        market._lay_out(grid)
        market._scales = self.quotes.scales
        return market

    def _reaching(self, prices: Collection[float]) -> Self:
        """The same quotes, on a support that is widened to hold these prices."""
        ends = [*self.support, *prices]
        market = copy.copy(self)
        market.domain = Domain.around(self._strikes, min(ends), max(ends))
        market._lay_out(market.domain.grid(self._strikes))
        return market

    def _has_scenarios_of(self, other: OptionGrid) -> bool:
        return np.array_equal(self._prices, other._prices)

    def _with_atoms(self, grid: Floats, atoms: Floats) -> Self:
        """With these prices too. Those that stand for infinity are not listed for other claims."""
        market = self._on(np.union1d(grid, atoms))
        if market is not self:
            market._near_prices = grid
        return market

    @property
    def price_range(self) -> tuple[float, float]:
        return self.support

    def trace(self, claim: object, span: tuple[float, float] | None = None) -> Trace | None:
        if not is_function(claim := parse(claim) if isinstance(claim, str) else claim):
            return None
        span = span or (self.domain.first, self.domain.last)
        return trace(self._on_underlyings(claim), self._strikes, self.domain, span)

    def _refined_for(self, claims: Sequence[object]) -> Self:
        functions = [self._on_underlyings(claim) for claim in claims if is_function(claim)]
        if not functions:
            return self
        grid = listing(
            self._near_prices if len(functions) == len(claims) else self._prices,
            self._strikes,
            functions,
            self.domain,
        )
        if len(grid) > len(self._prices) and len(functions) < len(claims):
            raise ValueError(
                "an array claim fixes the scenarios, but another claim in this call needs more of "
                "them, at its kinks or along its curve; price the two in separate calls"
            )
        return self._on(grid)

    def is_exact_for(self, claim: object) -> bool:
        return not is_function(claim) or outline(self._on_underlyings(claim), self.domain).is_linear

    def _movable(self) -> NDArray[np.bool_]:
        return np.arange(self._shape[0]) < len(self._strikes)

    def _on_underlyings(self, claim: object) -> object:
        """The claim with each asset that it names written out, so that its kinks can be found."""
        if not isinstance(claim, Expression) or claim.names <= {UNDERLYING}:
            return claim
        payoffs = {}
        for name in sorted(claim.names - {UNDERLYING}):
            if (count := self.names.count(name)) != 1:
                cause = f"names {count} assets" if count else "the market lacks"
                raise ValueError(
                    f"{claim.text!r} uses {name!r}, which {cause}; the underlying is {UNDERLYING}"
                )
            payoffs[name] = parse(self._formula(self.names.index(name)))
        return claim.substituted(payoffs)

    def _formula(self, i: int) -> str:
        if i >= len(self._strikes):
            asset = self._carry[i - len(self._strikes)]
            return f"{asset.shares!r} * {UNDERLYING} + {asset.cash!r}"
        sign = "" if self._is_call[i] else "-"
        return f"max({sign}({UNDERLYING} - {float(self._strikes[i])!r}), 0)"


@dataclass(frozen=True, eq=False)
class _Contracts(Sequence[Contract]):
    """Each is made when it is asked for, since a hedge holds few."""

    strikes: Floats
    is_call: NDArray[np.bool_]
    carry: tuple[CarryAsset, ...]

    def __len__(self) -> int:
        return len(self.strikes) + len(self.carry)

    def __getitem__(self, asset: Any) -> Any:
        if asset < len(self.strikes):
            return Contract("call" if self.is_call[asset] else "put", float(self.strikes[asset]))
        carried = self.carry[asset - len(self.strikes)]
        return Contract(carried.kind, carried.strike)


def _require_room(quotes: int, scenarios: int) -> None:
    if quotes > _MOST_QUOTES:
        raise ValueError(
            f"one expiry may have {_MOST_QUOTES:,} quotes, but this one has {quotes:,}; leave out "
            "those far from the claim"
        )
    require_memory(_COPIES * 8 * quotes * scenarios, f"one expiry of {quotes:,} quotes")


def _default_names(strikes: Floats, is_call: NDArray[np.bool_]) -> list[str]:
    spelled = {strike: f"{strike:.15g}" for strike in set(strikes.tolist())}
    return [
        ("call " if call else "put ") + spelled[strike]
        for strike, call in zip(strikes.tolist(), is_call.tolist(), strict=True)
    ]
