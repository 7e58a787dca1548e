"""The least-squares measure by QR factorisation, and whether it is a martingale measure."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qmart.lp.arbitrage import feasible_set
from qmart.market.arrays import Floats
from qmart.market.claims import no_claims
from qmart.market.factorisation import Spectrum, scenario_blocks
from qmart.market.market import Market
from qmart.market.settings import Settings
from qmart.quantum.pseudoinverse.system import System, weighted_factor

# Rounding in a sum, as a share of the size of its terms.
_ROUNDING = 1e-12
# Rounding in the solution, as a share of its length, for each unit of kappa.
_SOLUTION_ROUNDING = 1e-14
# What a repriced quote may be out by besides, as a share of its size.
_MISMATCH = 1e-10


@dataclass(frozen=True, eq=False)
class Fit:
    """The classical solution. A quantum back end is given its ``system`` and nothing else.

    Attributes:
        system: The assets with a bid and an ask, at their midpoints.
        measure: q, dense.
        norm: The length that q minimises.
        rounding: The relative error to expect in q.
        negative_mass: The total size of q's negative entries.
        missed_quote: The quote that q misses by most, in words; ``None`` if it misses none.
    """

    system: System
    measure: Floats
    norm: float
    rounding: float
    negative_mass: float
    missed_quote: str | None

    @property
    def faults(self) -> list[str]:
        """Why q is no martingale measure, if it is not."""
        negative = f"has negative mass {self.negative_mass:.3g}" if self.negative_mass else None
        return [fault for fault in (negative, self.missed_quote) if fault]


def fit(market: Market, weighted: bool) -> Fit:
    """Minimise ``sum(q^2)``, or ``sum(q^2 / P)`` if ``weighted``, over q that price the assets."""
    payoffs, probabilities = market.payoffs, market.probabilities if weighted else None
    if weighted and probabilities is None:
        raise ValueError("weighted=True needs the real-world measure: give Market probabilities=")
    weights = None if probabilities is None else np.sqrt(probabilities)
    factor = weighted_factor(payoffs, weights)
    used = np.isfinite(market.bid) & np.isfinite(market.ask) & factor.any(axis=0)
    prices = market.bid[used] / 2 + market.ask[used] / 2
    if not prices.any():
        raise ValueError(
            "the least-squares measure is zero: it needs an asset that pays something, has both a "
            "bid and an ask, and has a midpoint other than 0"
        )
    spectrum = Spectrum.of(factor[:, used])
    system = System.of(payoffs if used.all() else payoffs[used], prices, weights, spectrum)

    portfolio = np.zeros(len(payoffs))
    portfolio[used] = spectrum.pricing_portfolio(prices)
    measure, negative_mass = _measure(portfolio, payoffs, probabilities)
    # The factor holds every length and angle, so neither of these needs a pass over the payoffs.
    solution = factor @ portfolio
    norm, rounding = math.hypot(*solution), _SOLUTION_ROUNDING * system.kappa
    allowed = (_MISMATCH + rounding) * norm * np.hypot.reduce(factor, axis=0, initial=0.0)
    missed = _missed_quote(market, solution @ factor, allowed)
    return Fit(system, measure, norm, rounding, negative_mass, missed)


def vetted(market: Market, found: Fit, allow_signed: bool, settings: Settings) -> tuple[str, ...]:
    """Refuse a measure that is no martingale measure, or if it is allowed return the warning."""
    if not found.faults:
        return ()
    feasible_set(no_claims(market), settings)  # an arbitrage is the deeper cause, and is raised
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


def _measure(
    portfolio: Floats, payoffs: Floats, probabilities: Floats | None
) -> tuple[Floats, float]:
    """The portfolio's payoff times the probabilities, and its negative mass beyond rounding."""
    measure, negative_mass = np.empty(payoffs.shape[1]), 0.0
    for block in scenario_blocks(*payoffs.shape):
        part = np.matmul(portfolio, payoffs[:, block], out=measure[block])
        negative = None
        if part.min() < 0:
            negative = part < -_ROUNDING * (np.abs(portfolio) @ np.abs(payoffs[:, block]))
        if probabilities is not None:
            part *= probabilities[block]
        if negative is not None:
            negative_mass -= float(part[negative].sum())
    return measure, negative_mass


def _missed_quote(market: Market, values: Floats, allowed: Floats) -> str | None:
    excess = np.maximum(market.bid - values, values - market.ask) - allowed
    worst = int(excess.argmax())
    if excess[worst] <= 0:
        return None
    return (
        f"values {market.names[worst]} at {values[worst]:.9g}, outside its quotes "
        f"[{market.bid[worst]:.9g}, {market.ask[worst]:.9g}]"
    )
