"""The least-squares measure by QR factorisation, and whether it is a martingale measure."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qmart.algebra._factorisation import Spectrum
from qmart.algebra._projection import ComputedMeasure, factorise, value
from qmart.base._arrays import Floats
from qmart.core._measure import Measure, dense_measure
from qmart.core._settings import Settings
from qmart.lp._arbitrage import feasible_set
from qmart.market._binding import no_claims
from qmart.market._claims import Claims
from qmart.market._enumerable import Enumerable
from qmart.quantum.pseudoinverse._system import Assets

PASSES = 2  # one to factorise, and one for the measure

# Rounding in the solution, as a share of its length, for each unit of kappa.
_SOLUTION_ROUNDING = 1e-14
# What a repriced quote may be out by besides, as a share of its size.
_MISMATCH = 1e-10


@dataclass(frozen=True, eq=False)
class Fit:
    """The classical solution. A quantum back end is given its ``assets`` and nothing else.

    Attributes:
        assets: Those with a bid and an ask, at their midpoints. They are gathered when called,
            and need the payoffs in memory.
        spectrum: Theirs.
        kappa: Also theirs.
        measure: q.
        price: The claim's value under q.
        norm: The length that q minimises.
        error: The rounding error to expect in the price.
        negative_mass: The total size of q's negative entries.
        missed_quote: The quote that q misses by most, in words; ``None`` if it misses none.
    """

    assets: Callable[[], Assets]
    spectrum: Spectrum
    kappa: float
    measure: Measure | ComputedMeasure
    price: float
    norm: float
    error: float
    negative_mass: float
    missed_quote: str | None

    @property
    def faults(self) -> list[str]:
        """Why q is no martingale measure, if it is not."""
        negative = f"has negative mass {self.negative_mass:.3g}" if self.negative_mass else None
        return [fault for fault in (negative, self.missed_quote) if fault]


def fit(claims: Claims, weighted: bool) -> Fit:
    """Minimise ``sum(q^2)``, or ``sum(q^2 / P)`` if ``weighted``, over q that price the assets."""
    market = claims.market
    if weighted and market.source.probabilities is None:
        raise ValueError("weighted=True needs the real-world measure: give Market probabilities=")
    factor = factorise(market, weighted=weighted)
    used = np.isfinite(market.bid) & np.isfinite(market.ask) & factor.any(axis=0)
    prices = market.bid[used] / 2 + market.ask[used] / 2
    if not prices.any():
        raise ValueError(
            "the least-squares measure is zero: it needs an asset that pays something, has both a "
            "bid and an ask, and has a midpoint other than 0"
        )
    spectrum = Spectrum.of(factor[:, used])
    kappa = math.sqrt(len(prices)) / float(spectrum.values[-1])

    def assets() -> Assets:
        payoffs, chances = market.payoffs, market.probabilities if weighted else None
        weights = None if chances is None else np.sqrt(chances)
        payoffs = np.ascontiguousarray(payoffs if used.all() else payoffs[used])
        summary = market.source.summary
        peaks = np.maximum(summary.high, -summary.low)[used]
        return Assets(payoffs, weights, prices, peaks, factor[:, used], spectrum)

    portfolio = np.zeros(len(used))
    portfolio[used] = spectrum.pricing_portfolio(prices)
    found = value(claims, portfolio, weighted=weighted, keep=not market.is_streamed)
    measure = (
        ComputedMeasure(market, portfolio, weighted, found.mass)
        if market.is_streamed
        else dense_measure(np.concatenate(found.weights) if found.weights[1:] else found.weights[0])
    )
    # The factor holds every length and angle, so neither of these needs a pass over the payoffs.
    solution = factor @ portfolio
    norm, rounding = math.hypot(*solution), _SOLUTION_ROUNDING * kappa
    allowed = (_MISMATCH + rounding) * norm * np.hypot.reduce(factor, axis=0, initial=0.0)
    missed = _missed_quote(market, solution @ factor, allowed)
    price, error = float(found.prices[0]), rounding * norm * float(found.lengths[0])
    return Fit(assets, spectrum, kappa, measure, price, norm, error, found.negative_mass, missed)


def vetted(
    market: Enumerable, found: Fit, allow_signed: bool, settings: Settings
) -> tuple[str, ...]:
    """Refuse a measure that is no martingale measure, or if it is allowed return the warning."""
    if not found.faults:
        return ()
    # An arbitrage is the deeper cause, and is raised.
    feasible_set(no_claims(market), settings)
    problem = (
        f"this is not a least-squares market: its least-squares measure "
        f"{' and '.join(found.faults)}, so the price may allow an arbitrage"
    )
    if not allow_signed:
        raise NotLeastSquaresError(problem)
    return (problem,)


class NotLeastSquaresError(ValueError):
    """The least-squares measure is no martingale measure, and the caller did not allow that."""

    def __str__(self) -> str:
        return f"{self.args[0]}; pass allow_signed=True to accept that, or use price_bounds"


def _missed_quote(market: Enumerable, values: Floats, allowed: Floats) -> str | None:
    excess = np.maximum(market.bid - values, values - market.ask) - allowed
    worst = int(excess.argmax())
    if excess[worst] <= 0:
        return None
    return (
        f"values {market.names[worst]} at {values[worst]:.9g}, outside its quotes "
        f"[{market.bid[worst]:.9g}, {market.ask[worst]:.9g}]"
    )
