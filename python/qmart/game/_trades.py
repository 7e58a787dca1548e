"""The row player's strategies: trades that adjust the hedge found so far."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.core._quotes import Quotes

_LEAST_RISK = 0.03  # as a share of an asset's range, whatever the last game saw of it
_REDUNDANT = 1e-10  # a portfolio with less variance, in units of its legs', pays nothing
_MOST_MIXED = 64  # assets in a portfolio, since a step costs the square of their number
_DUST = 0.25  # the share of the radius that it would take to reopen the positions closed as dust


@dataclass(frozen=True)
class Risks:
    """How the assets vary, in the numeraire's units, over the scenarios lately played.

    Attributes:
        sizes: Each asset's root mean square distance from its price; 0 if it cannot matter.
        scores: Those distances over ``sizes``, times the root of each scenario's weight.
    """

    sizes: Floats
    scores: Floats

    @classmethod
    def of(cls, distances: Floats, weights: Floats, ranges: Floats) -> Risks:
        """From a row of ``distances`` for each scenario, and the largest that each can be."""
        scores = distances * np.sqrt(weights)[:, None] / np.where(ranges > 0, ranges, np.inf)
        shares = np.hypot(np.linalg.norm(scores, axis=0), _LEAST_RISK)
        return cls(shares * ranges, scores / shares)


@dataclass(frozen=True)
class Trades:
    """Row i holds ``centre`` and trade i.

    Cost is convex, so a mixture of rows costs at most the mixture of their costs.

    Attributes:
        centre: The portfolio that all rows share.
        pairs: Trade i and trade ``pairs + i`` are opposite, for each i below this.
        starts: Trade i's legs are those from ``starts[i]`` to ``starts[i + 1]``.
        assets: Each leg's asset.
        units: Each leg's size.
        costs: What each trade adds to the centre's cost.
    """

    centre: Floats
    pairs: int
    starts: Indices
    assets: Indices
    units: Floats
    costs: Floats

    def portfolio(self, strategy: Floats) -> Floats:
        """What a mixed strategy holds."""
        legs = np.repeat(strategy, np.diff(self.starts)) * self.units
        return self.centre + np.bincount(self.assets, legs, len(self.centre))

    def reach(self, strategy: Floats) -> float:
        """The share of the radius that a mixed strategy uses, once opposite trades cancel."""
        return float(np.abs(strategy[: self.pairs] - strategy[self.pairs : 2 * self.pairs]).sum())


def trades_around(
    quotes: Quotes, hedge: Floats, risks: Risks, radius: float, ridge: float
) -> Trades:
    """Trades that each carry a risk of about ``radius``, and the empty one.

    ``ridge`` is the least variance that a portfolio is taken to have, in units of its legs'.
    """
    spread = quotes.bid < quotes.ask
    exposure = np.abs(hedge) * risks.sizes
    order = np.flatnonzero(spread)[np.argsort(exposure[spread], kind="stable")]
    centre = hedge.copy()
    centre[order[np.cumsum(exposure[order]) <= _DUST * radius]] = 0.0

    # Where cost is linear, uncorrelated portfolios take the place of nearly collinear assets.
    live = risks.sizes > 0
    mixed = np.flatnonzero(live & (~spread | (exposure > radius)))
    mixed = mixed[np.argsort(-exposure[mixed], kind="stable")[:_MOST_MIXED]]
    live[mixed] = spread[mixed]
    singles = np.flatnonzero(live)
    ways = [(mixed, radius * units) for units in _uncorrelated(risks, mixed, ridge)]
    ways += [(one, radius / risks.sizes[one]) for one in singles[:, None]]
    small = np.flatnonzero(spread & (centre != 0) & (exposure < radius))
    table = ways + [(assets, -units) for assets, units in ways]
    table += [(one, -centre[one]) for one in small[:, None]]
    table += [(mixed[:0], centre[:0])]

    assets = np.concatenate([legs for legs, _ in table])
    lengths = [len(legs) for legs, _ in table]
    units, costs = _legs(quotes, assets, centre[assets], np.concatenate([u for _, u in table]))
    totals = np.bincount(np.repeat(np.arange(len(table)), lengths), costs, len(table))
    return Trades(centre, len(ways), np.cumsum([0, *lengths]), assets, units, totals.astype(float))


def _uncorrelated(risks: Risks, assets: Indices, ridge: float) -> Floats:
    """A row for each principal component of these assets, of risk at most 1."""
    scores = risks.scores[:, assets]
    variances, axes = np.linalg.eigh(scores.T @ scores)
    kept = variances > _REDUNDANT
    return np.asarray((axes[:, kept] / np.sqrt(variances[kept] + ridge)).T / risks.sizes[assets])


def _legs(quotes: Quotes, assets: Indices, held: Floats, units: Floats) -> tuple[Floats, Floats]:
    """The legs, cut short at a side that has no quote, and what each adds to the cost."""
    bid, ask = quotes.bid[assets], quotes.ask[assets]
    before = np.where(held > 0, ask, np.where(held < 0, bid, 0.0))
    after = np.where(held + units > 0, ask, bid)
    quoted = np.isfinite(after)
    units, after = np.where(quoted, units, -held), np.where(quoted, after, before)
    return units, units * after + held * (after - before)
