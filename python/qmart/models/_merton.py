"""Merton's jump diffusion over one period, on a grid."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._parameters import between, finite, positive
from qmart.models._black_scholes import option_price
from qmart.models._grid import GridPayoffs, ShockGrid, bond_and_stock, cell_masses
from qmart.models._model import Model

_DEVIATIONS = 6.0
# The series of prices leaves out numbers of jumps whose chance is under 1e-18 in all.
_DEVIATIONS_IN_JUMPS = 9.0
_EXTRA_JUMPS = 12
_LEAST_SPOT = 1e-200  # of a term in that series, as a share of the real one
_MOST_JUMPS = 1000.0  # expected; the series has about 18 times its square root in terms
_LARGEST_JUMP = 2.0  # in the logarithm


class Merton(Model):
    """A bond and a stock that jumps, with the continuous model's option prices.

    See `merton`, which builds it and describes the attributes ``spot``, ``sigma``, ``mu``,
    ``intensity``, ``jump_mean`` and ``jump_sigma``.
    """

    def __init__(
        self,
        spot: float,
        sigma: float,
        mu: float,
        scenarios: int,
        intensity: float,
        jump_mean: float,
        jump_sigma: float,
        *,
        generated: bool | None = None,
    ) -> None:
        self.spot = positive(spot, "spot")
        self.sigma = positive(sigma, "sigma")
        self.mu = finite(mu, "mu")
        self.intensity = between(intensity, "intensity", 0.0, _MOST_JUMPS)
        self.jump_mean = between(jump_mean, "jump_mean", -_LARGEST_JUMP, _LARGEST_JUMP)
        self.jump_sigma = between(jump_sigma, "jump_sigma", 0.0, _LARGEST_JUMP)
        self._per_jump = self.jump_mean + self.jump_sigma**2 / 2  # log E[exp(J)]

        log_chances, growths, sigmas = self._lognormals(self.intensity)
        means = self.mu + growths - sigmas**2 / 2
        # Each lognormal reaches as far as it is as dense as a lone one is at six deviations.
        room = _DEVIATIONS**2 + 2 * log_chances
        seen = room > 0
        reach = sigmas[seen] * np.sqrt(room[seen])
        grid = ShockGrid.between(
            (means[seen] - reach).min(), (means[seen] + reach).max(), scenarios
        )
        masses = partial(_masses, grid, np.exp(log_chances), means, sigmas)
        super().__init__(**bond_and_stock(GridPayoffs(self.spot, grid), masses, generated))

    def call_price(self, strike: float) -> float:
        """Merton's price of ``max(S - strike, 0)``, in which jump risk earns no premium.

        It is the mean, over the Poisson number n of jumps, of the Black-Scholes price with
        variance ``sigma^2 + n jump_sigma^2`` and spot ``spot (1 + k)^n exp(-intensity k)``.

        >>> from qmart.models import merton
        >>> round(merton().call_price(100), 4)
        10.2751
        """
        strike = finite(strike, "strike")
        if strike <= 0:
            return self.spot - strike
        # A call's terms are at most the stock's, which peak at another number of jumps.
        weighted = self.intensity * math.exp(self._per_jump)
        return self._series(1.0, strike, weighted)

    def put_price(self, strike: float) -> float:
        """Merton's price of ``max(strike - S, 0)``; see `call_price`.

        >>> from qmart.models import merton
        >>> round(merton().put_price(70), 4)
        1.171
        """
        return self._series(-1.0, finite(strike, "strike"), self.intensity)

    def _series(self, sign: float, strike: float, intensity: float) -> float:
        """The sum of `option_price` over the numbers of jumps that are likely at ``intensity``."""
        # Prices are homogeneous, so each chance scales spot and strike, and nothing overflows.
        total = 0.0
        for log_chance, growth, sigma in zip(*self._lognormals(intensity), strict=True):
            spot = max(math.exp(log_chance + growth), _LEAST_SPOT)
            total += option_price(spot, sigma, strike / self.spot * math.exp(log_chance), sign)
        return self.spot * total

    def _lognormals(self, intensity: float) -> tuple[Floats, Floats, Floats]:
        """The log chance, ``log(E[S] / spot) - mu`` and volatility for each number of jumps.

        The numbers are those that are likely at ``intensity``; the chances are the model's own.
        """
        from scipy.special import gammaln, xlogy

        reach = _DEVIATIONS_IN_JUMPS * math.sqrt(intensity)
        most = math.ceil(intensity + reach) + _EXTRA_JUMPS if intensity else 0
        jumps = np.arange(max(0, math.floor(intensity - reach)), most + 1.0)
        log_chances = xlogy(jumps, self.intensity) - self.intensity - gammaln(jumps + 1)
        growths = jumps * self._per_jump - self.intensity * math.expm1(self._per_jump)
        return log_chances, growths, np.hypot(self.sigma, np.sqrt(jumps) * self.jump_sigma)


def merton(
    spot: float = 100,
    sigma: float = 0.2,
    mu: float = 0.05,
    scenarios: int = 1001,
    *,
    intensity: float = 1,
    jump_mean: float = -0.1,
    jump_sigma: float = 0.15,
    generated: bool | None = None,
) -> Merton:
    """Merton's jump diffusion: a bond, and a lognormal stock that also jumps.

    The bond costs 1 and pays 1. The stock costs ``spot`` and pays
    ``S = spot exp(sigma B + mu - sigma^2 / 2 + J_1 + ... + J_n - intensity k)``, where B is
    standard normal, n is Poisson, each J is normal, and ``k = E[exp(J)] - 1``, so that
    ``E[S] = spot exp(mu)``. The scenarios are evenly spaced in ``log S``, and each has the
    probability of the cell around it. Use it for crash risk, which no trading in the stock hedges.

    The grid reaches as far into the tails, by probability, as six standard deviations of a normal.

    Args:
        spot: The stock's price today.
        sigma: Its volatility over the period, without the jumps.
        mu: Its drift over the period, with the jumps, under the real-world measure.
        scenarios: The number of grid points (the paper's K), at least 2.
        intensity: The expected number of jumps in the period, from 0 to 1000.
        jump_mean: The mean of a jump in ``log S``, from -2 to 2.
        jump_sigma: Its standard deviation, from 0 to 2.
        generated: Whether to compute scenarios as they are read, instead of storing them. By
            default, if they would take over a quarter of memory.

    Returns:
        A market with the rows ``bond`` and ``stock``, whose claims are functions of ``S``.

    Raises:
        ValueError: A parameter is out of range, or the drift moves the whole grid to one side of
            the spot, which would be an arbitrage.

    Example:
        >>> import qmart
        >>> market = qmart.models.merton(spot=100, intensity=0.5, jump_mean=-0.3)
        >>> lower, upper = qmart.price_bounds(market, "max(80 - S, 0)")
        >>> lower.price < market.put_price(80) < upper.price
        True

    References:
        - Merton, doi:10.1016/0304-405X(76)90022-2.
    """
    return Merton(spot, sigma, mu, scenarios, intensity, jump_mean, jump_sigma, generated=generated)


def _masses(
    grid: ShockGrid, chances: Floats, means: Floats, sigmas: Floats, scenarios: Indices
) -> Floats:
    """The cells' probabilities under a mixture of normal laws."""
    from scipy.special import ndtr

    edges, masses = grid.edges(scenarios), np.zeros(len(scenarios))
    for chance, mean, sigma in zip(chances, means, sigmas, strict=True):
        masses += chance * cell_masses(ndtr, (edges - mean) / sigma)
    return masses
