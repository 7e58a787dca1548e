"""The one-period Black-Scholes-Merton market on a grid."""

from __future__ import annotations

import math

import numpy as np

from qmart.market.arrays import Floats
from qmart.market.market import Market
from qmart.market.parameters import finite, positive, whole

_DEVIATIONS = 6.0


class BlackScholes(Market):
    """A bond and a lognormal stock, with the continuous model's option prices.

    See `black_scholes`, which builds it.

    Attributes:
        spot: The stock's price today.
        sigma: Its volatility over the period.
        mu: Its drift over the period, under the real-world measure.
    """

    def __init__(self, spot: float, sigma: float, mu: float, scenarios: int) -> None:
        self.spot = positive(spot, "spot")
        self.sigma = positive(sigma, "sigma")
        self.mu = finite(mu, "mu")
        shocks = np.linspace(-_DEVIATIONS, _DEVIATIONS, whole(scenarios, "scenarios", least=2))
        payoffs = np.ones((2, len(shocks)))
        with np.errstate(over="ignore", invalid="ignore"):
            payoffs[1] = self.spot * np.exp(self.sigma * (shocks - self.sigma / 2) + self.mu)
        low, high = payoffs[1, [0, -1]]
        if not low < self.spot < high < math.inf:
            raise ValueError(
                f"with sigma={self.sigma:g} and mu={self.mu:g} the stock ends between {low:g} and "
                f"{high:g}, which does not enclose its spot of {self.spot:g}; "
                f"|mu - sigma^2 / 2| must be below {_DEVIATIONS:g} sigma"
            )
        density = np.exp(-(shocks**2) / 2)
        super().__init__(
            payoffs,
            [1.0, self.spot],
            names=("bond", "stock"),
            probabilities=density / density.sum(),
            underlyings={"S": payoffs[1]},
        )

    @property
    def girsanov_density(self) -> Floats:
        """The continuous model's change of measure in each scenario, to compare a density with.

        It is ``exp(-theta B - theta^2 / 2)``, where ``theta = mu / sigma`` is the market price of
        risk. It reprices bond and stock but for the grid's error and its missing tails.

        >>> market = black_scholes(sigma=0.2, mu=0.05)
        >>> (market.payoffs @ (market.girsanov_density * market.probabilities)).round(5)
        array([ 1., 10.])
        """
        theta = self.mu / self.sigma
        shocks = np.linspace(-_DEVIATIONS, _DEVIATIONS, self.shape[1])
        return np.exp(-theta * (shocks + theta / 2))

    def call_price(self, strike: float) -> float:
        """The analytic price of ``max(S - strike, 0)``: ``spot N(d) - strike N(d - sigma)``.

        Here ``d = ln(spot / strike) / sigma + sigma / 2``, and N is the normal distribution.

        >>> round(black_scholes().call_price(10), 6)
        3.829249
        """
        return self._option_price(strike, sign=1.0)

    def put_price(self, strike: float) -> float:
        """The analytic price of ``max(strike - S, 0)``: ``strike N(sigma - d) - spot N(-d)``.

        >>> round(black_scholes(spot=100, sigma=2).put_price(150), 3)
        111.554
        """
        return self._option_price(strike, sign=-1.0)

    def _option_price(self, strike: float, sign: float) -> float:
        strike = finite(strike, "strike")
        if strike <= 0:  # the call is always exercised, and the put never
            return max(0.0, sign * (self.spot - strike))
        d = (math.log(self.spot) - math.log(strike)) / self.sigma + self.sigma / 2
        stock, cash = _normal_cdf(sign * d), _normal_cdf(sign * (d - self.sigma))
        return max(0.0, sign * (self.spot * stock - strike * cash))


def black_scholes(
    spot: float = 10, sigma: float = 1, mu: float = 1, scenarios: int = 101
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
    """
    return BlackScholes(spot, sigma, mu, scenarios)


def _normal_cdf(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2
