"""A rate, a spot price and a forward price, as assets that can be traded beside the options."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

from qmart.base._arrays import as_floats

Interval = tuple[float, float]
Input = float | Interval | None

_LARGEST = 1e90
_LARGEST_RATE = 1.0  # a year; more is far likelier to be a percentage than a rate
_LARGEST_EXPONENT = 20.0
_CARRY_ROUNDING = 1e-14


@dataclass(frozen=True)
class CarryAsset:
    """An asset that pays ``cash + shares * S`` at expiry.

    Attributes:
        kind: ``"cash"`` pays 1, ``"stock"`` pays ``S``, and ``"forward"`` pays ``S - strike``.
        strike: A forward's delivery price; otherwise 0.
        bid: What it can be sold for today; ``-inf`` if it cannot.
        ask: What it can be bought for today; ``inf`` if it cannot.
    """

    kind: Literal["cash", "stock", "forward"]
    strike: float
    bid: float
    ask: float

    @property
    def name(self) -> str:
        """Its name among a market's assets."""
        return f"forward {self.strike:.15g}" if self.kind == "forward" else self.kind

    @property
    def cash(self) -> float:
        """What it pays if ``S`` ends at 0."""
        return 1.0 if self.kind == "cash" else -self.strike

    @property
    def shares(self) -> float:
        """What it gains with each unit of ``S``."""
        return 0.0 if self.kind == "cash" else 1.0


@dataclass(frozen=True)
class ImpliedCarry:
    """The discount factors and forward prices at which a market's quotes allow no arbitrage.

    Each is ``(low, high)``; ``high`` is infinite where the quotes set no limit.

    Attributes:
        discount: The price today of 1 at expiry.
        forward: The delivery price at which a forward contract is free.
        stock: The price today of one share at expiry: the spot price less the dividends.
        rate: ``discount`` as a continuously compounded rate; ``None`` unless the market has
            ``years`` above 0.
    """

    discount: Interval
    forward: Interval
    stock: Interval
    rate: Interval | None


def checked_years(years: Any) -> float | None:
    """The time to expiry, if it is known."""
    if years is None:
        return None
    value = as_floats(years, "years")
    if value.ndim or not 0 <= value < math.inf:
        raise ValueError(f"{flag('years')} is {years!r}; it must be a number, 0 or more")
    return float(value)


def carry_assets(
    spot: Input,
    forward: Input,
    rate: Input,
    dividend: Input,
    dividend_yield: Input,
    years: float | None,
    *,
    may_be_negative: bool = False,
) -> tuple[CarryAsset, ...]:
    """The assets that these inputs of `OptionMarket` stand for."""
    assets = []
    if rate is not None:
        assets.append(CarryAsset("cash", 0.0, *_discounts(rate, "rate", years)))
    if spot is not None:
        assets.append(CarryAsset("stock", 0.0, *_stock(spot, dividend, dividend_yield, years)))
    elif dividend is not None or dividend_yield is not None:
        given = "dividend_yield" if dividend is None else "dividend"
        raise ValueError(f"{flag(given)} says nothing without {flag('spot')}")
    if forward is None:
        return tuple(assets)
    low, high = (_interval if may_be_negative else _prices)(forward, "forward")
    if len(assets) == 2:
        _require_agreement(*assets, forward=(low, high))
    if low == high:
        return (*assets, CarryAsset("forward", low, 0.0, 0.0))
    # Entering a forward is free: its spread is in the delivery price, so each side is a contract.
    short, long = (low, 0.0, math.inf), (high, -math.inf, 0.0)
    return (*assets, CarryAsset("forward", *short), CarryAsset("forward", *long))


def dividends_of(
    spot: Input, dividend: Input, dividend_yield: Input, years: float | None
) -> Interval | None:
    """The value today of a share's dividends, if these inputs tell it."""
    if dividend is not None:
        if (ends := _interval(dividend, "dividend"))[0] < 0:
            raise ValueError(f"{flag('dividend')} is {dividend!r}; it must be 0 or more")
        return ends
    if spot is None or dividend_yield is None:
        return (
            None
            if dividend_yield is None or any(_interval(dividend_yield, "dividend_yield"))
            else (0.0, 0.0)
        )
    kept = _discounts(dividend_yield, "dividend_yield", years)
    values = [price * (1 - share) for price in _prices(spot, "spot") for share in kept]
    return min(values), max(values)


def interval_text(interval: Interval, digits: int = 7) -> str:
    """An interval as ``[low, high]``."""
    return f"[{interval[0] + 0.0:.{digits}g}, {interval[1] + 0.0:.{digits}g}]"


def _stock(spot: Input, dividend: Input, dividend_yield: Input, years: float | None) -> Interval:
    bid, ask = _prices(spot, "spot")
    if dividend is not None and dividend_yield is not None:
        raise ValueError(f"give {flag('dividend')} or {flag('dividend_yield')}, but not both")
    if dividend_yield is not None:
        fewest, most = _discounts(dividend_yield, "dividend_yield", years)
        return bid * fewest, ask * most
    if dividend is None:
        raise ValueError(
            f"{flag('spot')} does not say what a share at expiry is worth without the dividends "
            f"until then; add {flag('dividend')}, which may be 0, or {flag('dividend_yield')}"
        )
    least, most = _interval(dividend, "dividend")
    if least < 0 or most >= bid:
        raise ValueError(
            f"{flag('dividend')} is {dividend!r}; it must be 0 or more, and below the spot price"
        )
    return bid - most, ask - least


def _discounts(rate: Input, name: str, years: float | None) -> Interval:
    low, high = _interval(rate, name)
    largest = max(-low, high)
    if largest > _LARGEST_RATE:
        raise ValueError(
            f"{flag(name)} is {rate!r}; it must be a fraction a year from -1 to 1: 0.05 for 5%"
        )
    if years is None:
        raise ValueError(
            f"{flag(name)} needs the time to expiry, and the quotes have no date; "
            f"add {flag('years')}"
        )
    if largest * years > _LARGEST_EXPONENT:
        raise ValueError(f"{flag('years')} is {years:g}, too long for {flag(name)} {rate!r}")
    return math.exp(-high * years), math.exp(-low * years)


def _require_agreement(cash: CarryAsset, stock: CarryAsset, *, forward: Interval) -> None:
    low, high = stock.bid / cash.ask, stock.ask / cash.bid
    if forward[1] < low * (1 - _CARRY_ROUNDING) or forward[0] > high * (1 + _CARRY_ROUNDING):
        raise ValueError(
            f"the spot, dividend and rate put the forward in {interval_text((low, high), 12)}, but "
            f"{flag('forward')} is {interval_text(forward, 12)}; leave one out, or give ranges"
        )


def _prices(value: Input, name: str) -> Interval:
    low, high = _interval(value, name)
    if low <= 0:
        raise ValueError(f"{flag(name)} is {value!r}; it must be above 0")
    return low, high


def _interval(value: Any, name: str) -> Interval:
    ends = as_floats(value, name)
    if ends.shape not in ((), (2,)) or not (abs(ends) <= _LARGEST).all():
        raise ValueError(
            f"{flag(name)} is {value!r}; it must be a finite number, or a pair (low, high)"
        )
    low, high = float(ends.flat[0]), float(ends.flat[-1])
    if low > high:
        raise ValueError(f"{flag(name)} is {value!r}; the lower end must come first")
    return low, high


def flag(name: str) -> str:
    """An input as a message names it."""
    return f"{name}= (--{name.replace('_', '-')})"
