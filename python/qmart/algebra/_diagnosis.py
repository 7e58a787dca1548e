"""The linear algebra of a market: what its assets span, and how well."""

from __future__ import annotations

import math
import operator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from qmart.algebra._factorisation import Spectrum, scenario_blocks, triangular_factor
from qmart.algebra._projection import factorise
from qmart.base._arrays import Floats
from qmart.base._threads import keeps_to_threads
from qmart.base._tolerances import EXACT_SUM, REPRICING
from qmart.market._binding import bind_one, no_claims
from qmart.market._enumerable import require_enumerable
from qmart.market._market import Market
from qmart.scenarios._source import Block


@dataclass(frozen=True)
class Diagnosis:
    """What `diagnose` found. S is the matrix of payoffs, and S+ its pseudoinverse.

    Attributes:
        rank: The number of linearly independent assets.
        redundant: The rows that the others replicate; dropping them all keeps the rank. Where
            there is a choice, later rows are named.
        complete: Whether every claim can be replicated: the rank is the number of scenarios.
        least_squares: Whether ``S+ prices`` is a martingale measure, strictly positive and within
            every quote. The pseudoinverse price is then free of arbitrage.
        negative_mass: The total size of the negative entries of ``S+ prices``.
        condition_number: The largest singular value of S over the smallest that is not zero, in the
            assets' own units; infinite when no asset pays anything.
        scaled_condition_number: The same once every row has length 1, so whatever the units.
    """

    rank: int
    redundant: tuple[int, ...]
    complete: bool
    least_squares: bool
    negative_mass: float
    condition_number: float
    scaled_condition_number: float


@keeps_to_threads
def diagnose(market: Market) -> Diagnosis:
    """Find a market's rank, redundant assets, completeness and conditioning.

    Use it to learn why an interval is wide (few independent assets for many scenarios), or whether
    pricing by the pseudoinverse is sound. It does not look for arbitrage; `find_arbitrage` does.

    The rank is numerical, and is taken with every asset scaled to length 1, so units do not affect
    it. Quotes matter only to ``least_squares`` and ``negative_mass``. With a bid and an ask, the
    prices fitted are the midpoints of the assets that have both, and the resulting measure is then
    held against every quote.

    The work is O(assets^2 x scenarios), in blocks; the payoffs are not copied.

    Example:
        >>> import qmart
        >>> bond, stock, forward = [1, 1, 1], [80, 100, 120], [-20, 0, 20]
        >>> found = qmart.diagnose(qmart.Market([bond, stock, forward], [1, 101, 1]))
        >>> found.rank, found.redundant, found.complete, found.least_squares
        (2, (2,), False, True)
    """
    require_enumerable(market)
    assets, scenarios = market.shape
    factor = factorise(market)
    spectrum = Spectrum.of(factor)
    redundant = np.setdiff1d(np.arange(assets), spectrum.independent_assets())
    least_squares, negative_mass = _least_squares(market, factor)
    return Diagnosis(
        rank=spectrum.rank,
        redundant=tuple(redundant.tolist()),
        complete=spectrum.rank == scenarios,
        least_squares=least_squares,
        negative_mass=negative_mass,
        condition_number=_spread(_singular_values(factor)[: spectrum.rank]),
        scaled_condition_number=_spread(spectrum.values),
    )


@keeps_to_threads
def replicate(market: Market, claim: Any) -> Floats | None:
    """The portfolio h that pays exactly the claim, ``h @ payoffs == claim``, if there is one.

    At exact prices its cost is the claim's only arbitrage-free price. Quotes play no part in
    finding it, so with spreads `price_bounds` may find a cheaper hedge. The payoff is checked in
    every scenario before the portfolio is returned.

    Args:
        market: The assets to build it from.
        claim: One claim, as for `price_bounds`: an array, a callable or an expression.

    Returns:
        Units of each asset, with none of those that `diagnose` calls redundant; or ``None`` if no
        portfolio pays the claim.

    Example:
        >>> import qmart
        >>> bond, stock, call = [1, 1, 1, 1], [80, 90, 110, 120], [0, 0, 10, 20]
        >>> market = qmart.Market([bond, stock, call], [1, 100, 7.5])
        >>> qmart.replicate(market, [20, 10, 0, 0]).round(9)  # put-call parity
        array([100.,  -1.,   1.])
        >>> qmart.replicate(market, [0, 0, 0, 1]) is None
        True
    """
    claims = bind_one(market, claim, "replicate")
    payoffs, (values,) = claims.market.payoffs, claims.values
    assets, scenarios = payoffs.shape
    blocks = (np.vstack([payoffs[:, k], values[k]]) for k in scenario_blocks(assets, scenarios))
    factor = triangular_factor(blocks, assets + 1)
    spectrum = Spectrum.of(factor[:, :assets])
    held = spectrum.independent_assets()
    lengths = spectrum.lengths[held]
    scaled = np.linalg.lstsq(factor[:, held] / lengths, factor[:, assets], rcond=0.0)[0]
    portfolio = np.zeros(assets)
    portfolio[held] = scaled / lengths
    return portfolio if _pays(portfolio, payoffs, values) else None


def _pays(portfolio: Floats, payoffs: Floats, claim: Floats) -> bool:
    """Whether the portfolio's payoff differs from the claim by no more than rounding."""
    error = gross = 0.0
    for block in scenario_blocks(*payoffs.shape):
        error = np.abs(portfolio @ payoffs[:, block] - claim[block]).max(initial=error)
        gross = (np.abs(portfolio) @ np.abs(payoffs[:, block])).max(initial=gross)
    # Huge offsetting positions must not excuse an error that matters beside the claim.
    return bool(error <= min(EXACT_SUM * gross, REPRICING * max(claim.max(), -claim.min())))


def _least_squares(market: Market, factor: Floats) -> tuple[bool, float]:
    """Whether ``S+ prices`` is a martingale measure, and its negative mass."""
    bid, ask = market.bid, market.ask
    quoted = np.isfinite(bid) & np.isfinite(ask)
    portfolio = np.zeros(len(bid))
    midpoints = bid[quoted] / 2 + ask[quoted] / 2
    portfolio[quoted] = Spectrum.of(factor[:, quoted]).pricing_portfolio(midpoints)

    sums = no_claims(market).fold(partial(_sums, portfolio), operator.add)
    (weightless, negative_mass), (values, sizes) = sums[:2], np.split(sums[2:], 2)
    allowed = REPRICING * sizes
    reprices = np.all((bid - allowed <= values) & (values <= ask + allowed))
    return bool(reprices and not weightless), float(negative_mass)


def _sums(portfolio: Floats, block: Block) -> Floats:
    """The scenarios without weight, the negative mass, each asset's value, and each one's size."""
    sums = np.zeros(2 + 2 * len(portfolio))
    for scenarios in scenario_blocks(*block.payoffs.shape):
        payoffs = block.payoffs[:, scenarios]
        magnitudes = np.abs(payoffs)
        weights = portfolio @ payoffs
        rounding = EXACT_SUM * (np.abs(portfolio) @ magnitudes)
        signs = np.count_nonzero(weights <= rounding), -weights[weights < -rounding].sum()
        sums += np.concatenate([signs, payoffs @ weights, magnitudes @ np.abs(weights)])
    return sums


def _singular_values(factor: Floats) -> Floats:
    # With the longest assets first, the small values survive a wide range of units.
    order = np.argsort(-np.abs(factor).max(axis=0))
    return np.asarray(np.linalg.svd(factor[:, order], compute_uv=False), dtype=np.float64)


def _spread(values: Floats) -> float:
    return float(values[0]) / float(values[-1]) if len(values) and values[-1] else math.inf
