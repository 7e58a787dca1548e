"""The one-period Black-Scholes-Merton market on a grid."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._machine import require_memory
from qmart.base._parameters import finite, positive
from qmart.models._grid import GridPayoffs, ShockGrid, bond_and_stock
from qmart.models._model import Model

_DEVIATIONS = 6.0


class BlackScholes(Model):
    """A bond and a lognormal stock, with the continuous model's option prices.

    See `black_scholes`, which builds it.

    Attributes:
        spot: The stock's price today.
        sigma: Its volatility over the period.
        mu: Its drift over the period, under the real-world measure.
    """

    def __init__(
        self, spot: float, sigma: float, mu: float, scenarios: int, *, generated: bool | None = None
    ) -> None:
        self.spot = positive(spot, "spot")
        self.sigma = positive(sigma, "sigma")
        self.mu = finite(mu, "mu")
        self._shocks = ShockGrid.between(-_DEVIATIONS, _DEVIATIONS, scenarios)
        shift = self.mu - self.sigma * self.sigma / 2
        payoffs = GridPayoffs(self.spot, self._shocks, self.sigma, shift)
        super().__init__(**bond_and_stock(payoffs, partial(_density, self._shocks), generated))

    @property
    def girsanov_density(self) -> Floats:
        """The continuous model's change of measure in each scenario, to compare a density with.

        It is ``exp(-theta B - theta^2 / 2)``, where ``theta = mu / sigma`` is the market price of
        risk. It reprices bond and stock but for the grid's error and its missing tails.

        >>> from qmart.models import black_scholes
        >>> market = black_scholes(sigma=0.2, mu=0.05)
        >>> (market.payoffs @ (market.girsanov_density * market.probabilities)).round(5)
        array([ 1., 10.])
        """
        theta = self.mu / self.sigma
        require_memory(24 * self.shape[1], "girsanov_density")  # with two temporaries
        shocks = self._shocks.points(np.arange(self.shape[1]))
        return np.exp(-theta * (shocks + theta / 2))

    def call_price(self, strike: float) -> float:
        """The analytic price of ``max(S - strike, 0)``: ``spot N(d) - strike N(d - sigma)``.

        Here ``d = ln(spot / strike) / sigma + sigma / 2``, and N is the normal distribution.

        >>> from qmart.models import black_scholes
        >>> round(black_scholes().call_price(10), 6)
        3.829249
        """
        return option_price(self.spot, self.sigma, finite(strike, "strike"), sign=1.0)

    def put_price(self, strike: float) -> float:
        """The analytic price of ``max(strike - S, 0)``: ``strike N(sigma - d) - spot N(-d)``.

        >>> from qmart.models import black_scholes
        >>> round(black_scholes(spot=100, sigma=2).put_price(150), 3)
        111.554
        """
        return option_price(self.spot, self.sigma, finite(strike, "strike"), sign=-1.0)


def black_scholes(
    spot: float = 10,
    sigma: float = 1,
    mu: float = 1,
    scenarios: int = 101,
    *,
    generated: bool | None = None,
) -> BlackScholes:
    """The paper's discretised Black-Scholes-Merton market: a bond and one stock.

    The bond costs 1 and pays 1. The stock costs ``spot`` and pays
    ``S = spot exp(sigma B + mu - sigma^2 / 2)``, where B takes ``scenarios`` evenly spaced values
    on [-6, 6] with probabilities proportional to ``exp(-B^2 / 2)``. Use it to compare the interval
    of an incomplete market with the one price that continuous hedging gives.

    Args:
        spot: The stock's price today.
        sigma: Its volatility over the period.
        mu: Its drift over the period, under the real-world measure.
        scenarios: The number of grid points (the paper's K), at least 2.
        generated: Whether to compute scenarios as they are read, instead of storing them. By
            default, if they would take over a quarter of memory.

    Returns:
        A market with the rows ``bond`` and ``stock``, whose claims are functions of ``S``.

    Raises:
        ValueError: A parameter is out of range, or the drift moves the whole grid to one side of
            the spot, which would be an arbitrage.

    Example:
        >>> import qmart
        >>> market = qmart.models.black_scholes(spot=10, sigma=1, mu=1)
        >>> lower, upper = qmart.price_bounds(market, "max(S - 10, 0)")
        >>> print(f"{lower.price:.4f} < {market.call_price(10):.4f} < {upper.price:.4f}")
        0.1666 < 3.8292 < 9.9442

    References:
        - The paper: Rebentrost, Luongo, Bosch and Lloyd, arXiv:2209.08867.
        - The continuous model: Black and Scholes, doi:10.1086/260062.
    """
    return BlackScholes(spot, sigma, mu, scenarios, generated=generated)


def option_price(spot: float, sigma: float, strike: float, sign: float) -> float:
    """The Black-Scholes price of a call if ``sign`` is 1, and of a put if it is -1."""
    if strike <= 0:  # the call is always exercised, and the put never
        return max(0.0, sign * (spot - strike))
    d = (math.log(spot) - math.log(strike)) / sigma + sigma / 2
    stock, cash = _normal_cdf(sign * d), _normal_cdf(sign * (d - sigma))
    return max(0.0, sign * (spot * stock - strike * cash))


def _density(shocks: ShockGrid, scenarios: Indices) -> Floats:
    return np.exp(-(shocks.points(scenarios) ** 2) / 2)


def _normal_cdf(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2
