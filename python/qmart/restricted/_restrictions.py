"""Beliefs about the measure, which narrow a claim's interval."""

from __future__ import annotations

import math
from dataclasses import dataclass

from qmart.base._parameters import between, not_negative, positive

LEAST_SIGMA = 1e-8


@dataclass(frozen=True)
class Slope:
    """The density changes slowly: ``(1 - eta) x[k] <= x[k + 1] / trend <= (1 + eta) x[k]``.

    This is the paper's regularisation, for ``within=``. Use it when the scenarios are in order
    along one underlying. Here ``x = q / p`` is a measure's density against the market's
    probabilities.

    A scenario of probability 0 gets no weight, but counts as a step. The interval closes on the
    Black-Scholes price only around Girsanov's trend, which for `qmart.models.black_scholes` is
    ``exp(-(mu / sigma) * 12 / (scenarios - 1))``.

    Attributes:
        eta: How far the density may stray from its trend between neighbouring scenarios, as a
            share. On a grid twice as fine, half the ``eta`` says about the same.
        trend: The ratio between neighbours that the restriction is centred on.

    Example:
        >>> import qmart
        >>> market = qmart.models.black_scholes(spot=10, sigma=1, mu=1)
        >>> lower, upper = qmart.price_bounds(market, "max(S - 10, 0)", within=qmart.Slope(0.2))
        >>> print(f"{lower.price:.4f} {upper.price:.4f}")
        2.4295 6.1893

    References:
        - The paper: Rebentrost, Luongo, Bosch and Lloyd, arXiv:2209.08867.
    """

    eta: float
    trend: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "eta", not_negative(self.eta, "eta"))
        object.__setattr__(self, "trend", positive(self.trend, "trend"))


@dataclass(frozen=True)
class DensityBand:
    """The density stays in a band: ``low <= x[k] <= high``.

    Use it, for ``within=``, when no scenario should be priced far above or below its probability.
    The order of the scenarios does not matter. Here ``x = q / p`` is a measure's density against
    the market's probabilities; it includes the discount factor, which is its mean.

    A bound is its hedge's cost plus a charge, which may be negative. For the upper bound that is
    ``sum(p * max(low * loss, high * loss))``, with ``loss = claim - hedge @ payoffs``. In a very
    wide band, the charge caps each weight at twice what the asks allow it.

    Attributes:
        low: The least density, 0 or more.
        high: The greatest density. It may be ``inf`` if in each scenario some asset pays that has
            an ask and never pays below 0, as a bond does.

    Example:
        >>> import qmart
        >>> chances = [0.25, 0.5, 0.25]
        >>> market = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100], probabilities=chances)
        >>> lower, upper = qmart.price_bounds(market, [0, 0, 20], within=qmart.DensityBand(0.8, 2))
        >>> print(f"{lower.price:.4f} {upper.price:.4f}")
        4.0000 6.0000

    References:
        - Bounds on the density's range: Bernardo and Ledoit, doi:10.1086/262114.
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", not_negative(self.low, "low"))
        unlimited = isinstance(self.high, float) and self.high == math.inf
        object.__setattr__(self, "high", math.inf if unlimited else positive(self.high, "high"))
        if self.low > self.high:
            raise ValueError(f"the band is empty: low={self.low:g} is above high={self.high:g}")


@dataclass(frozen=True)
class LognormalMixture:
    """The law of ``S`` is a mixture of lognormal laws, none narrower than ``sigma``.

    This is the paper's parametric setting, for ``within=`` on an option chain. It rules out the
    spikes that make a digital's interval wide, and still fits a smile. It needs no probabilities.

    Attributes:
        sigma: The least standard deviation of ``log(S)`` in each law. It is for the whole time to
            expiry, not for a year, and must be well below what the options imply.

    Notes:
        - The chain must have no ``top`` or ``bottom``. With only calls or only puts, a bound may
          rest on the laws' far tails, and is then refused until ``rate`` adds cash.
        - Means are not limited, so a claim that outgrows every hedge still does.
        - The hedge covers the claim on average under every such law, to 5e-8 of the bound. A curved
          claim is replaced by segments over it, until the bracket is 1e-5 of the bound, or
          ``rtol``; one that stays ten times wider has the status ``"limit"``.
        - A bound's measure has the mixture's mass between each two strikes or kinks, at its mean
          there, so it values every option as the mixture does.

    Example:
        >>> import qmart
        >>> market = qmart.read_chain("examples/chain.csv").market("2027-03-19")
        >>> for within in (None, qmart.LognormalMixture(0.05)):
        ...     lower, upper = qmart.price_bounds(market, "S >= 100", within=within)
        ...     print(f"{lower.price:.3f} {upper.price:.3f}")
        0.438 0.673
        0.534 0.575

    References:
        - The paper: Rebentrost, Luongo, Bosch and Lloyd, arXiv:2209.08867.
        - Lognormal mixtures for smiles: Brigo and Mercurio, doi:10.1142/S0219024902001511.
    """

    sigma: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "sigma", between(self.sigma, "sigma", LEAST_SIGMA, 5.0))


OnDensity = Slope | DensityBand
Restriction = OnDensity | LognormalMixture


class RestrictionError(ValueError):
    """No measure both meets the quotes and obeys ``within=``, though there is no arbitrage.

    It is a ``ValueError``.

    Attributes:
        within: The restriction that was asked for.
        sufficient: The least widening of it that leaves a measure, to four digits or, for a
            ``sigma``, to 0.1%. A band is widened at both ends by one factor, or at one end if that
            is enough. ``None`` if time ran out, or nothing up to a million does.
    """

    def __init__(self, within: Restriction, sufficient: Restriction | None, advice: str) -> None:
        super().__init__(within, sufficient, advice)
        self.within, self.sufficient, self._advice = within, sufficient, advice

    def __str__(self) -> str:
        return (
            f"the restriction {self.within} leaves no measure that meets the quotes "
            f"(this is no arbitrage); {self._advice}"
        )
