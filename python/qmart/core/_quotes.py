"""What the assets cost today, which is all that a solver knows of them besides their columns."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmart.base._arrays import Floats
from qmart.base._tolerances import REPRICING

Kind = Literal["call", "put", "cash", "stock", "forward", "asset"]


class Contract(NamedTuple):
    """What an asset is, as far as its market can tell."""

    kind: Kind = "asset"
    strike: float | None = None
    underlying: str | None = None


class Quotes(NamedTuple):
    """Each asset's name, bid and ask, and a scale that brings them to about 1; 0 if it has none."""

    names: tuple[str, ...]
    bid: Floats
    ask: Floats
    scales: Floats

    def cost(self, portfolio: Floats) -> float:
        """Cash paid to buy the long positions at their asks and sell the short at their bids."""
        (held,) = (portfolio != 0).nonzero()  # which is several times quicker on truth values
        units = portfolio[held]
        return math.fsum((units * np.where(units > 0, self.ask[held], self.bid[held])).tolist())

    def sizes(self, portfolio: Floats) -> Floats:
        """About what each position is worth, long or short."""
        (held,) = (portfolio != 0).nonzero()
        with np.errstate(divide="ignore"):
            sizes: Floats = np.abs(portfolio[held]) / self.scales[held]
        return sizes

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


def require_market(market: object) -> None:
    """Refuse anything else as a market, such as swapped arguments or a whole chain."""
    if not hasattr(market, "formulate"):
        hint = "; choose one with its .market(expiry)" if hasattr(market, "expiries") else ""
        raise TypeError(f"market must be a qmart.Market, not {type(market).__name__}{hint}")
