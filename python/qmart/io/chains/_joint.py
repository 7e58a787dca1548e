"""Several option chains as one market, once they are shown to belong together."""

from __future__ import annotations

import math
from collections.abc import Mapping
from datetime import date
from typing import Any

from qmart.base._tolerances import REPRICING
from qmart.core._errors import ArbitrageError
from qmart.io.chains._chain import INPUTS, Chain, Series
from qmart.io.chains._extraction import ONE_PRICE
from qmart.io.chains._liquidity import QUOTED
from qmart.io.chains._reader import read_chain
from qmart.market._market import Market
from qmart.market._repair import repair as repaired
from qmart.market.joint._grid import require_underlyings
from qmart.market.joint._market import JointMarket
from qmart.market.options._carry import Interval, interval_text
from qmart.market.options._market import OptionMarket
from qmart.pricing._bounds import price_bounds

_SAME_DAY = 1.5 / 365


def joint_market(
    chains: Mapping[str, Any],
    expiry: str | date | None = None,
    root: str | Mapping[str, str] | None = None,
    *,
    repair: bool | str = False,
    **inputs: Any,
) -> JointMarket:
    """One market of the options on several underlyings, for spreads, baskets and best-of claims.

    Nothing is assumed about how the underlyings move together. The bounds of a piecewise-linear
    expression hold for every combination of prices in their supports. Any other claim is sampled,
    and gets a warning.

    Calls alone do not imply a discount factor, and none is assumed: give such chains a ``rate``.

    Args:
        chains: For each underlying's name, its chain: a file, a DataFrame, a `Chain`, or a market
            from `Chain.market`, which is taken as it is.
        expiry: The day on which all the options expire. Needed if a chain has several.
        root: The contract, where a chain has several on that day.
        repair: Whether to `repair` each chain first; or its ``how``, such as ``"drop"``.
        **inputs: Keywords of `Chain.market`, such as ``rate``, ``fee``, ``size`` and ``max_age``.
            These and ``root`` are each one value for all, or a mapping from some of the names;
            ``spot`` and ``forward`` must be mappings.

    Returns:
        A `JointMarket`.

    Raises:
        ValueError: The chains expire on different days, imply different discount factors, or would
            make more than 200 million scenarios.

    Example:
        >>> import io, qmart
        >>> def chain(price):
        ...     return io.StringIO(f"expiry,type,strike,price\\n2027-06-18,call,100,{price}")
        >>> market = qmart.joint_market({"A": chain(8), "B": chain(5)}, rate=0)
        >>> market.names
        ('A call 100', 'B call 100', 'cash')
        >>> lower, upper = qmart.price_bounds(market, "max(A - 100, B - 100, 0)")
        >>> lower.price, upper.price
        (8.0, 13.0)

    References:
        - Bounds from option prices: Bertsimas and Popescu, doi:10.1287/opre.50.2.358.424.
    """
    if not isinstance(chains, Mapping):
        raise ValueError("chains must map names to chains, as in {'A': 'a.csv', 'B': 'b.csv'}")
    require_underlyings(list(chains))
    for key in inputs.keys() - INPUTS:
        raise TypeError(f"joint_market() got an unexpected keyword argument {key!r}")
    for key, value in {**inputs, "root": root}.items():
        _require_usable(key, value, chains)
    chosen = {
        name: _chosen(name, each, expiry, own_value(root, name)) for name, each in chains.items()
    }
    _require_one_expiry(chosen)
    markets = {name: _market(name, each, inputs) for name, each in chosen.items()}
    JointMarket(markets)  # past the limit, refuse before any pricing
    if repair:
        how = repair if isinstance(repair, str) else "widen"
        markets = {name: repaired(market, how=how) for name, market in markets.items()}
    _require_one_discount({name: _discounts(name, market) for name, market in markets.items()})
    joint = JointMarket(markets)
    # Published examples have single prices, and callers take no warning to mean an exact bound.
    notes = ((name, note) for name, each in markets.items() for note in each.notes)
    joint.notes = tuple(f"{name}: {note}" for name, note in notes if ONE_PRICE not in note)
    return joint


def _require_usable(key: str, value: Any, chains: Mapping[str, Any]) -> None:
    flag = f"{key}= (--{key.replace('_', '-')})"
    if isinstance(value, Mapping):
        for name in value.keys() - chains.keys():
            raise ValueError(f"{flag} names {name!r}, but the underlyings are {', '.join(chains)}")
    elif value is not None and key in ("spot", "forward"):
        first = next(iter(chains))
        raise ValueError(
            f"{flag} must say which underlying it is for, as in --{key} {first}=100, or "
            f"{key}={{{first!r}: 100}} in Python"
        )


def own_value(value: Any, name: str) -> Any:
    """An underlying's share of an argument that is one value for all, or a mapping."""
    return value.get(name) if isinstance(value, Mapping) else value


def _chosen(name: str, chain: Any, expiry: str | date | None, root: str | None) -> Any:
    if isinstance(chain, OptionMarket | Series):
        return chain
    if isinstance(chain, Market):
        raise ValueError(f"{name} must be an option chain, but is {chain!r}")
    return (chain if isinstance(chain, Chain) else read_chain(chain)).series(expiry, root)


def _market(name: str, chosen: Series | OptionMarket, inputs: Mapping[str, Any]) -> OptionMarket:
    own = {key: value for key in inputs if (value := own_value(inputs[key], name)) is not None}
    if isinstance(chosen, OptionMarket):
        for key in own:
            raise ValueError(f"{name} is a market already; give {key}= to its chain's market()")
        return chosen
    if "spot" not in own and inputs.get("spot") and own.get("exercise") != "american":
        # One dividend for all is for those that have a spot price.
        for key in ("dividend", "dividend_yield"):
            if not isinstance(inputs.get(key), Mapping):
                own.pop(key, None)
    sizes = inputs.get("size")
    only_others = (
        isinstance(sizes, Mapping) and QUOTED in sizes.values() and sizes.get(name) != QUOTED
    )
    if only_others and not isinstance(inputs.get("multiplier"), Mapping):
        own.pop("multiplier", None)  # one for all is for those whose sizes are quoted
    if own.get("rate") == 0 and chosen.years is None and "dividend_yield" not in own:
        own.setdefault("years", 0.0)  # cash then costs 1, however far off the expiry is
    try:
        return chosen.market(**own)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _require_one_expiry(chosen: Mapping[str, Series | OptionMarket]) -> None:
    days = {
        n: each.expiry for n, each in chosen.items() if isinstance(each, Series) and each.expiry
    }
    years = {name: each.years for name, each in chosen.items() if each.years is not None}
    if len(set(days.values())) > 1:
        terms = [f"{name} on {day}" for name, day in days.items()]
    elif (
        len(days) < len(chosen) and years and max(years.values()) - min(years.values()) > _SAME_DAY
    ):
        terms = [f"{name} in {365 * time:.4g} days" for name, time in years.items()]
    else:
        return
    raise ValueError(
        f"the chains expire at different times ({', '.join(terms)}), but a claim on several "
        "underlyings needs their options for one expiry"
    )


def _discounts(name: str, market: OptionMarket) -> Interval:
    """The discount factors that a chain's quotes allow."""
    try:
        lower, upper = price_bounds(market, "1")
    except ArbitrageError:  # pricing shows the trade, with the joint market's names
        return 0.0, math.inf
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    return lower.price, upper.price


def _require_one_discount(discounts: Mapping[str, Interval]) -> None:
    dearest = max(discounts, key=lambda name: discounts[name][0])
    cheapest = min(discounts, key=lambda name: discounts[name][1])
    if discounts[dearest][0] > discounts[cheapest][1] * (1 + REPRICING):
        raise ValueError(
            f"the chains imply different discount factors, {cheapest} in "
            f"{interval_text(discounts[cheapest])} and {dearest} in "
            f"{interval_text(discounts[dearest])}, so lending through one and borrowing through "
            "the other is an arbitrage; check that they share expiry, currency and quote time"
        )
