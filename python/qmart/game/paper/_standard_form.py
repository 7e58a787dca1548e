"""A bound as the paper's normalised linear programme."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.market._claims import Claims


@dataclass(frozen=True, eq=False)
class StandardForm:
    """Maximise ``D' @ q`` over probabilities ``q`` with ``A @ q <= c``.

    ``D'`` lies in [0, 1], and ``A`` and ``c`` in [-1, 1]. Row ``i`` of ``A`` is never stored: it
    is ``signs[i] * payoffs[assets[i]] / largest``. There is one for each ask, then for each bid.

    Attributes:
        claims: The market and the one claim.
        objective: The paper's D'.
        assets: The asset behind each row of A.
        signs: 1 for an ask, -1 for a bid.
        limits: The paper's c.
        largest: The paper's S_max.
        bond: The riskless asset, whose price fixes the mass of every measure. That is what lets
            the paper take R = 1.
        discount: That mass.
        origin: The claim's payoff where D' is 0.
        span: The change in the claim's payoff as D' goes to 1: the paper's D_max, and negative
            for a lower bound.
    """

    claims: Claims
    objective: Floats
    assets: Indices
    signs: Floats
    limits: Floats
    largest: float
    bond: int
    discount: float
    origin: float
    span: float

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and columns of the paper's matrix F."""
        return len(self.assets) + 3, len(self.objective) + 2

    @property
    def cash_range(self) -> float:
        """The price difference that the programme's values 0 and 1 stand for."""
        return self.discount * abs(self.span)

    def price(self, value: float) -> float:
        """The price that a value of the programme stands for."""
        return self.discount * (self.origin + self.span * value)

    def dual_norm(self, hedge: Floats) -> float:
        """The paper's r: the 1-norm of the dual solution that an optimal hedge stands for."""
        dual = hedge.copy()
        dual[self.bond] -= self.origin / self.claims.market.payoffs[self.bond, 0]
        return float(np.abs(dual).sum()) * self.largest / abs(self.span)


def standard_form(claims: Claims, factor: float) -> StandardForm:
    """The programme for the upper bound (``factor`` 1) or the lower (-1) of one claim."""
    market, (claim,) = claims.market, claims.values
    summary = market.source.summary
    riskless = (summary.low == summary.high) & (np.sign(summary.low) * np.sign(market.bid) > 0)
    bonds = np.flatnonzero(riskless & (market.bid == market.ask))
    if not len(bonds):
        raise ValueError(
            "the paper's route needs a riskless asset with one exact price, and this market has "
            'none; price_bound(..., method="game") needs no such asset'
        )
    bond = int(bonds[0])
    discount = float(market.ask[bond] / summary.low[bond])
    largest = float(max(summary.high.max(), -summary.low.min()))

    asks, bids = np.flatnonzero(np.isfinite(market.ask)), np.flatnonzero(np.isfinite(market.bid))
    quotes = np.concatenate([market.ask[asks], -market.bid[bids]])

    floor, top = min(float(claim.min()), 0.0), float(claim.max())
    width = top - floor or 1.0
    origin, span = (floor, width) if factor > 0 else (top, -width)
    return StandardForm(
        claims=claims,
        objective=(claim - origin) / span,
        assets=np.concatenate([asks, bids]),
        signs=np.repeat([1.0, -1.0], [len(asks), len(bids)]),
        # A quote beyond the largest payoff never binds, and nor does its clipped value.
        limits=np.minimum(quotes / discount / largest, 1.0),
        largest=largest,
        bond=bond,
        discount=discount,
        origin=origin,
        span=span,
    )
