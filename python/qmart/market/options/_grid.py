"""Calls and puts, and what they pay on a grid of the underlying's prices."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qmart.base._arrays import Floats, as_floats, as_vector, read_only, require_finite, spell
from qmart.base._caching import cached_property
from qmart.base._labels import Axis, labels_of
from qmart.base._machine import require_memory
from qmart.core._quotes import Contract
from qmart.expression._expression import Expression, is_function, parse
from qmart.expression._kinks import Outline
from qmart.market._market import Market
from qmart.market.options._carry import CarryAsset, Input, carry_assets, checked_years
from qmart.market.options._prices import (
    LARGEST_TOP,
    TOP_MULTIPLE,
    UNDERLYING,
    outline,
    refine,
)
from qmart.scenarios._source import ArraySource

_MOST_QUOTES = 50_000
_COPIES = 4  # of the payoffs, which pricing holds at its peak


class OptionGrid(Market):
    """All of `OptionMarket` that takes no solver."""

    has_own_grid = True
    # A top that was raised can be so high that it must set neither the units in which quotes are
    # met, nor the resolution at which a claim is searched for kinks. These are from before.
    _kept_scales: Floats | None = None
    _kept_top = math.inf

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
    ) -> None:
        self._strikes = _checked_strikes(strikes)
        axis = Axis("quote", "strikes", labels_of(strikes))
        if names is not None:
            names = axis.named(names, len(self._strikes))
        if any(labels_of(values) is not None for values in (is_call, bid, ask)):
            axis.hint(tuple(self._strikes.tolist()))
        self._is_call = _checked_flags(axis.aligned(is_call, "is_call"), len(self._strikes))
        if names is None:
            names = _default_names(self._strikes, self._is_call)
        grid = _grid(self._strikes, _checked_top(top, self._strikes))
        super().__init__(
            _payoffs(self._strikes, self._is_call, grid[:1]),  # enough to check the quotes by
            bid=as_vector(axis.aligned(bid, "bid"), "bid", len(self._strikes), "quote"),
            ask=as_vector(axis.aligned(ask, "ask"), "ask", len(self._strikes), "quote"),
            names=names,
        )
        self._years = checked_years(years)
        self._carry = carry_assets(spot, forward, rate, dividend, dividend_yield, self._years)
        self._bid = np.append(self._bid, [asset.bid for asset in self._carry])
        self._ask = np.append(self._ask, [asset.ask for asset in self._carry])
        self._names += tuple(asset.name for asset in self._carry)
        self._lay_out(grid)
        # What a refined market remembers of the call that made it, for its warnings.
        self._unrefined_top = self.support[1]
        self._outlines: dict[int, Outline] = {}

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
        """The assets after the options: the cash, stock and forwards that the inputs added."""
        return self._carry

    @property
    def years(self) -> float | None:
        """The time to expiry, if it is known."""
        return self._years

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and highest price of the underlying that the scenarios allow."""
        return 0.0, float(self._prices[-1])

    @property
    def contracts(self) -> Sequence[Contract]:
        options = zip(self._is_call.tolist(), self._strikes.tolist(), strict=True)
        return [
            *(Contract("call" if is_call else "put", strike) for is_call, strike in options),
            *(Contract(asset.kind, asset.strike) for asset in self._carry),
        ]

    @cached_property
    def source(self) -> ArraySource:  # type: ignore[override]
        # Built on first use, since pricing usually moves to a refined grid without reading it.
        return ArraySource(self._payoffs_at(self._prices))

    def _payoffs_at(self, prices: Floats) -> Floats:
        """What every asset pays at these prices of the underlying, with a row for each asset."""
        _require_room(len(self._strikes), len(prices))
        options = _payoffs(self._strikes, self._is_call, prices)
        if not self._carry:
            return options
        return np.vstack([options, *(asset.cash + asset.shares * prices for asset in self._carry)])

    @property
    def _final_slopes(self) -> Floats:
        """What each asset gains with each unit of ``S`` above the highest strike."""
        return np.append(self._is_call, [asset.shares for asset in self._carry])

    def _unabridged(self) -> Market:
        """The same assets for every ``S >= 0``.

        Payoffs are linear between strikes and beyond the last. So a portfolio never loses just if
        it does not lose at 0, at a strike, or in the last scenario here, which is no price but a
        direction: what each asset gains as ``S`` rises by the underlying's value in it.
        """
        knots = _grid(self._strikes, 0.0)
        rise = float(knots[-1]) or self.support[1]
        payoffs = self._payoffs_at(prices := np.append(knots, rise))
        payoffs[:, -1] = rise * self._final_slopes
        market = Market(payoffs, bid=self._bid, ask=self._ask, underlyings={UNDERLYING: prices})
        market._names, market.notes = self._names, self.notes
        return market

    def _up_to(self, top: float) -> Self:
        """The same quotes on the support from 0 to ``top``."""
        market = self._on(_grid(self._strikes, top))
        market._unrefined_top, market._outlines = top, {}
        return market

    def _raised_to(self, top: float) -> Self:
        """The same scenarios, and a higher one."""
        market = copy.copy(self)
        market._kept_scales, market._kept_top = (
            self.quotes.scales,
            min(self._kept_top, self.support[1]),
        )
        market._lay_out(np.append(self._prices, top))
        market._unrefined_top, market._outlines = top, {}
        return market

    def options_alone(self) -> Self:
        """The same market without its carry assets."""
        market, count = copy.copy(self), len(self._strikes)
        market._carry, market._names, market._kept_scales = (), self._names[:count], None
        market._bid, market._ask = self._bid[:count], self._ask[:count]
        market._lay_out(self._prices)
        return market

    def _lay_out(self, grid: Floats) -> None:
        """Take these scenarios, and forget all that was derived from the last ones."""
        self._prices = grid
        self._shape = len(self._names), len(grid)
        self._underlying_rows, self._own_underlyings = {UNDERLYING: len(self._names)}, [grid]
        self._scales = self._kept_scales
        vars(self).pop("source", None)

    def _on(self, grid: Floats) -> Self:
        """The same quotes on other scenarios."""
        market = copy.copy(self)
        market._lay_out(grid)
        return market

    def _refined_for(self, claims: Sequence[object]) -> Self:
        top = self.support[1]
        outlines = {
            id(claim): outline(self._on_underlying(claim), min(top, self._kept_top))
            for claim in filter(is_function, claims)
        }
        if not outlines:
            return self
        grid = refine(self._prices, self._strikes, outlines.values())
        if len(grid) > len(self._prices) and not all(map(is_function, claims)):
            raise ValueError(
                "an array claim fixes the scenarios, but another claim in this call needs more of "
                "them, at its kinks or along its curve; price the two in separate calls"
            )
        if len(grid) > len(self._prices):
            market = self._on(grid)
        else:
            _ = self.source  # so that it is built once, however many calls share it
            market = copy.copy(self)
        market._unrefined_top, market._outlines = top, outlines
        return market

    def _outline(self, claim: object) -> Outline:
        known = self._outlines.get(id(claim))
        return known or outline(self._on_underlying(claim), self._unrefined_top)

    def is_exact_for(self, claim: object) -> bool:
        return not is_function(claim) or self._outline(claim).linear_until >= self.support[1]

    def _movable(self) -> NDArray[np.bool_]:
        return np.arange(self._shape[0]) < len(self._strikes)

    def _on_underlying(self, claim: object) -> object:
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


def _require_room(quotes: int, scenarios: int) -> None:
    if quotes > _MOST_QUOTES:
        raise ValueError(
            f"one expiry may have {_MOST_QUOTES:,} quotes, but this one has {quotes:,}; leave out "
            "those far from the claim"
        )
    require_memory(_COPIES * 8 * quotes * scenarios, f"one expiry of {quotes:,} quotes")


def _grid(strikes: Floats, top: float) -> Floats:
    return np.unique(np.append(strikes, (0.0, top)))


def _payoffs(strikes: Floats, is_call: NDArray[np.bool_], grid: Floats) -> Floats:
    payoffs: Floats = np.stack([-grid, grid]).take(is_call, axis=0)
    payoffs -= np.where(is_call, strikes, -strikes)[:, None]
    # Against a row of zeros this takes half as long as against the scalar.
    return np.maximum(payoffs, np.zeros(len(grid)), out=payoffs)


def _default_names(strikes: Floats, is_call: NDArray[np.bool_]) -> list[str]:
    spelled = {strike: f"{strike:.15g}" for strike in set(strikes.tolist())}
    return [
        ("call " if call else "put ") + spelled[strike]
        for strike, call in zip(strikes.tolist(), is_call.tolist(), strict=True)
    ]


def _checked_strikes(values: Any) -> Floats:
    strikes = as_floats(values, "strikes").copy()
    if strikes.ndim != 1 or not strikes.size:
        raise ValueError(f"strikes has shape {strikes.shape}, but must list one or more strikes")
    require_finite(strikes, "strikes")
    wrong = (strikes < 0) | (strikes > LARGEST_TOP / TOP_MULTIPLE)
    if wrong.any():
        i = int(wrong.argmax())
        cause = "negative" if strikes[i] < 0 else "so large"
        raise ValueError(f"strikes[{i}] is {spell(strikes[i])}; a strike cannot be {cause}")
    return strikes


def _checked_flags(values: Any, size: int) -> NDArray[np.bool_]:
    flags = as_vector(values, "is_call", size, "quote")
    is_call: NDArray[np.bool_] = flags == 1
    wrong = ~is_call & (flags != 0)
    if wrong.any():
        i = int(wrong.argmax())
        raise ValueError(f"is_call[{i}] is {spell(flags[i])}; it must be True or False")
    return is_call


def _checked_top(top: Any, strikes: Floats) -> float:
    highest = float(strikes.max())
    if top is None:
        if not highest:
            raise ValueError("every strike is 0, so top must be given")
        return TOP_MULTIPLE * highest
    value = as_floats(top, "top")
    if value.ndim or not (value > 0 and highest <= value <= LARGEST_TOP):
        raise ValueError(
            f"top is {top!r}; it must be a positive number from the highest strike, "
            f"{highest:g}, to {LARGEST_TOP:g}"
        )
    return float(value)
