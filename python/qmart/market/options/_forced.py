"""Quotes that only weight at infinity, or on a pole, can meet.

Two far calls at one price are an example: their spread is free, so no law reaches them, and yet
they are worth something. A hedge may hold any multiple of that spread. Under a claim that outgrows
every line it then sells for any price, and a search would stop wherever rounding made it.

Weight there is harmless if it can be merged with some in the open stretch next to it, on which
every asset is linear. So two bounds of piecewise-linear claims decide: the most weight that the
stretch can have, and the least that the place can.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats
from qmart.base._tolerances import ACCEPTED_GAP, EXACT_SUM, FREE_TRADE, HIDDEN_POSITION
from qmart.core._errors import SolverError, spelled_legs
from qmart.core._proof import as_trade
from qmart.core._protocols import Target
from qmart.core._quotes import Quotes
from qmart.core._results import Bound
from qmart.core._settings import Settings
from qmart.expression._outline import Outline
from qmart.lp._bounds import exact_bounds
from qmart.market.options._carry import flag
from qmart.market.options._grid import OptionGrid
from qmart.market.options._parity import sound_corners
from qmart.market.options._prices import UNDERLYING

# A support that ends this many times further out than the strikes may pass for one with no end,
# since the weight that it needs there moves other quotes by no more than rounding.
_REMOTE = 100.0
_UNABATED = 0.9  # a logarithm falls as far in each decade as in the one before


class _Place(NamedTuple):
    """A price, and expressions that pay next to it, and at it but not past that stretch."""

    price: float
    beside: str
    at: str


def unbearable(market: OptionGrid, claim: Outline, sign: float) -> set[float]:
    """The prices at which any weight makes ``sign`` times the claim worth minus infinity."""
    if claim.is_linear:
        return set()
    ends = {way * math.inf for way, x in claim.ends.items() if x.is_steep and x.growth == -sign}
    poles = {x.knot for x in claim.limits if x.pole == -sign}
    poles -= {x.knot for x in claim.limits if not x.pole}
    with np.errstate(all="ignore"):
        poles = {knot for knot in poles if not np.isfinite(claim.payoff(np.array([knot]))[0])}
        remote = _remote_ends(market).items()
        return ends | poles | {x for end, x in remote if _falls(market, claim, sign, end, x)}


def _remote_ends(market: OptionGrid) -> dict[float, float]:
    """Each finite end of the support that is as good as infinite or 0, with which it is."""
    bottom, top, _, _, size = market.domain
    ends = {top: math.inf} if _REMOTE * size < top < math.inf else {}
    if -math.inf < bottom < -_REMOTE * size:
        ends[bottom] = -math.inf
    elif 0 < bottom < market.strikes.min() / _REMOTE:
        ends[bottom] = 0.0
    return ends


def _falls(market: OptionGrid, claim: Outline, sign: float, end: float, past: float) -> bool:
    """Whether the target, or far out its slope, shows no sign of a limit on the way to this end.

    A claim need have no value past the support, so its last two decades have to tell.
    """
    prices = np.clip(
        end * _REMOTE ** (np.array([1, 0.5, 0]) * (-1 if past else 1)), *market.support
    )
    values = sign * claim.payoff(prices) / (np.abs(prices) if past else 1.0)
    earlier, last = -np.diff(values)
    return bool(math.inf > last > max(_UNABATED * earlier, EXACT_SUM * abs(values[-1])))


def require_law_without(
    market: OptionGrid,
    quotes: Quotes,
    prices: Collection[float],
    settings: Settings,
    what: str,
    underlying: str = UNDERLYING,
) -> None:
    """Refuse ``what`` if the quotes are proven to need weight at these prices.

    They are poles, or ends of the support. One past an end widens the support to there.
    """
    if sound_corners(market) is not None:  # then no spread is free
        return
    market = market._reaching(prices)
    quotes = _at_any_size(quotes)
    places = [_place(market, price) for price in sorted(prices)]
    try:
        most = _bounds(market, quotes, [place.beside for place in places], 1.0, settings)
        cut_off = [pair for pair in zip(places, most, strict=True) if _is_free(pair[1], quotes)]
        if not cut_off:
            return
        weight = " + ".join(place.at for place, _ in cut_off)
        claims = [weight, *(place.at for place, _ in cut_off)]
        in_all, *least = _bounds(market, quotes, claims, -1.0, settings)
    except (ValueError, SolverError):  # such as an arbitrage, which the method itself reports
        return
    if not in_all.price > ACCEPTED_GAP.of_terms * _terms(in_all, quotes):
        return
    place, spread = cut_off[int(np.argmax([bound.price for bound in least]))]
    raise ValueError(
        f"{what} does not exist: {_cause(underlying, place.price, spread, quotes)}; "
        + _cure(market)
    )


def _at_any_size(quotes: Quotes) -> Quotes:
    """Without the quotes that have a size, since no trade in those can be repeated without end."""
    if quotes.limits is None:
        return quotes
    least, most = quotes.limits
    bid, ask = (
        np.where(least > -np.inf, -np.inf, quotes.bid),
        np.where(most < np.inf, np.inf, quotes.ask),
    )
    return quotes._replace(bid=bid, ask=ask, limits=None)


def _place(market: OptionGrid, price: float) -> _Place:
    bottom, top, _, _, size = market.domain
    knots: Floats = np.clip(np.append(market.strikes, [bottom, top]), bottom, top)
    knots = knots[np.isfinite(knots)]
    if math.isinf(price):
        way = math.copysign(1.0, price)
        past = f"{way!r} * {UNDERLYING} - {float((way * knots).max())!r}"
        return _Place(price, f"min(max({past}, 0), {size!r})", f"max({past} - {size!r}, 0)")
    reach = float(np.abs(knots[knots != price] - price).min(initial=size))
    away = f"abs({UNDERLYING} - {price!r})"
    return _Place(price, f"max(min({away}, {reach!r} - {away}), 0)", f"max({reach!r} - {away}, 0)")


def _bounds(
    market: OptionGrid, quotes: Quotes, claims: list[str], sign: float, settings: Settings
) -> list[Bound]:
    targets = [Target(claim, sign) for claim in range(len(claims))]
    exactly = replace(settings, rtol=None, atol=0.0, report=None)
    return exact_bounds(market.formulate(claims).requoted(quotes), targets, exactly)


def _terms(bound: Bound, quotes: Quotes) -> float:
    return 0.0 if bound.hedge is None else float(quotes.notionals(bound.hedge).sum())


def _is_free(bound: Bound, quotes: Quotes) -> bool:
    return bound.price <= FREE_TRADE * _terms(bound, quotes)


def _cause(name: str, price: float, spread: Bound, quotes: Quotes) -> str:
    assert spread.hedge is not None
    is_held = np.abs(spread.hedge) > HIDDEN_POSITION * np.abs(spread.hedge).max()
    legs = spelled_legs(as_trade("weak", quotes, spread.hedge * is_held))
    if math.isinf(price):
        side = "above" if price > 0 else "below"
        where, needed = f"{name} {side} every strike", "at infinity"
    else:
        where, needed = f"{name} next to {price:.9g}", f"at {name} = {price:.9g} itself"
    return (
        f"the quotes allow a weak arbitrage ({legs}) that rules out {where}, so only weight "
        f"{needed} meets them"
    )


def _cure(market: OptionGrid) -> str:
    """A least repair leaves no slack, and would take up any room that a fee made."""
    if any(math.isfinite(change.new) for change in market.repairs):
        return 'repair with how="drop" (--repair-how drop), or limit the trade with ' + flag("size")
    return (
        f"drop one of those quotes, widen them with {flag('fee')}, or limit the trade with "
        + flag("size")
    )
