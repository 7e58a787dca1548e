"""What the assets cost today, which is all that a solver knows of them besides their columns."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats
from qmart.base._tolerances import EXACT_SUM, REPRICING

Kind = Literal["call", "put", "cash", "stock", "forward", "asset"]
_A_LITTLE = 1e-6  # of a position, which is more than a top-up adds


class Contract(NamedTuple):
    """What an asset is, as far as its market can tell."""

    kind: Kind = "asset"
    strike: float | None = None
    underlying: str | None = None


class Limits(NamedTuple):
    """The least and the most units of each asset that a portfolio may hold."""

    least: Floats
    most: Floats

    def allow(self, portfolio: Floats) -> bool:
        """Whether every position is within them."""
        return bool(np.all((self.least <= portfolio) & (portfolio <= self.most)))

    def fitted(self, portfolio: Floats, share: float = 1.0) -> Floats:
        """The portfolio, scaled down if need be to take no more than this share of any limit."""
        limits = np.where(portfolio > 0, self.most, self.least)
        used = np.divide(portfolio, limits, out=np.zeros(len(limits)), where=limits != 0)
        return self.clipped(portfolio / max(1.0, used.max() / share))

    def clipped(self, portfolio: Floats) -> Floats:
        """The nearest portfolio within them. A position that is at one but for rounding, is."""
        blur = EXACT_SUM * np.abs(portfolio)
        capped = np.where(portfolio + blur >= self.most, self.most, portfolio)
        return np.where(portfolio - blur <= self.least, self.least, capped)


class Quotes(NamedTuple):
    """Each asset's name, bid and ask, and a scale that brings them to about 1; 0 if it has none.

    ``limits`` are ``None`` where any size trades at every quote.
    """

    names: tuple[str, ...]
    bid: Floats
    ask: Floats
    scales: Floats
    limits: Limits | None = None

    def cost(self, portfolio: Floats) -> float:
        """Cash paid to buy the long positions at their asks and sell the short at their bids."""
        (held,) = (portfolio != 0).nonzero()  # which is several times quicker on truth values
        units = portfolio[held]
        return math.fsum((units * np.where(units > 0, self.ask[held], self.bid[held])).tolist())

    def notionals(self, portfolio: Floats) -> Floats:
        """About what each position is worth, long or short."""
        (held,) = (portfolio != 0).nonzero()
        with np.errstate(divide="ignore"):
            notionals: Floats = np.abs(portfolio[held]) / self.scales[held]
        return notionals

    def room(self, portfolio: Floats, way: float | Floats = 1.0) -> NDArray[np.bool_] | np.bool_:
        """Which positions the limits let rise a little further; or, where ``way`` is -1, fall."""
        if self.limits is None:
            return np.True_
        limit = np.where(np.greater(way, 0), self.limits.most, self.limits.least)
        return way * (limit - portfolio) > _A_LITTLE * np.abs(portfolio)

    def are_met(self, values: Floats, terms: Floats, tolerance: float = REPRICING) -> bool:
        """Whether these values lie within the quotes. ``terms`` are the same sums, unsigned."""
        miss = np.maximum(self.bid - values, values - self.ask) - tolerance * terms
        return bool((np.maximum(miss, 0.0) * self.scales).max() <= tolerance)

    def allow_any_multiple(self, values: Floats, terms: Floats) -> bool:
        """Whether values that meet the quotes still do with any multiple of these added."""
        blocked = (values > REPRICING * terms) & np.isfinite(self.ask)
        return not (blocked | (values < -REPRICING * terms) & np.isfinite(self.bid)).any()

    def can_be_bought(self, payoffs: Floats) -> NDArray[np.bool_]:
        """Whether some position that they allow pays in a column, or in each of a row of them."""
        is_paid = (payoffs > 0) & (self.ask < np.inf) | (payoffs < 0) & (self.bid > -np.inf)
        return np.asarray(is_paid.any(axis=-1))

    def widened(self, slack: float) -> Quotes:
        """Each quote moved outward by this share of its size."""
        if not slack:
            return self
        room = slack / np.where(self.scales > 0, self.scales, np.inf)
        return self._replace(bid=self.bid - room, ask=self.ask + room)


def require_no_sizes(quotes: Quotes, work: str) -> None:
    """Refuse work whose hedges would take no heed of the limits."""
    if quotes.limits is not None:
        raise ValueError(
            f"{work} cannot take the sizes of quotes; only price_bounds can, with method 'simplex' "
            "or 'highs' and no restriction. Use one of those, or leave out the sizes (--size)"
        )


def require_market(market: object) -> None:
    """Refuse anything else as a market, such as swapped arguments or a whole chain."""
    if not hasattr(market, "formulate"):
        hint = "; choose one with its .market(expiry)" if hasattr(market, "expiries") else ""
        raise TypeError(f"market must be a qmart.Market, not {type(market).__name__}{hint}")
