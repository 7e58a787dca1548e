"""A stock whose log return has Student's t distribution, on a grid."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._parameters import finite, positive
from qmart.market._market import Market
from qmart.models._grid import GridPayoffs, ShockGrid, bond_and_stock, cell_masses
from qmart.models._model import Model, in_blocks, is_generated


def student_t(
    spot: float = 100,
    sigma: float = 0.2,
    mu: float = 0.05,
    scenarios: int = 1001,
    *,
    degrees: float = 4,
    deviations: float = 12,
    generated: bool | None = None,
) -> Market:
    """A bond, and a stock whose log return has heavy tails.

    The bond costs 1 and pays 1. The stock costs ``spot`` and pays ``S = spot exp(sigma T + c)``,
    where T is Student's t scaled to variance 1, and c makes ``E[S] = spot exp(mu)``. T takes evenly
    spaced values from ``-deviations`` to ``deviations``, each with the probability of the cell
    around it. The cut is part of the model, since without it the stock's mean is infinite.

    Use it to see what power-law tails do to restricted bounds and to the entropy measure.

    Args:
        spot: The stock's price today.
        sigma: Its volatility over the period, before the tails are cut.
        mu: Its drift over the period, under the real-world measure.
        scenarios: The number of grid points (the paper's K), at least 2.
        degrees: The degrees of freedom, above 2. Fewer give heavier tails.
        deviations: Where the tails are cut, in units of ``sigma``.
        generated: Whether to compute scenarios as they are read, instead of storing them. By
            default, if they would take over a quarter of memory.

    Returns:
        A market with the rows ``bond`` and ``stock``, whose claims are functions of ``S``.

    Raises:
        ValueError: A parameter is out of range, or the drift moves the whole grid to one side of
            the spot, which would be an arbitrage.

    Example:
        >>> import qmart
        >>> market = qmart.models.student_t(spot=100, sigma=0.2, degrees=3)
        >>> round(qmart.entropy_measure(market).price("max(50 - S, 0)"), 3)
        0.129
    """
    from scipy.special import logsumexp

    spot, sigma, mu = positive(spot, "spot"), positive(sigma, "sigma"), finite(mu, "mu")
    degrees, deviations = finite(degrees, "degrees"), positive(deviations, "deviations")
    if degrees <= 2:
        raise ValueError(f"degrees must be above 2, for the variance to exist, not {degrees:g}")
    shocks = ShockGrid.between(-deviations, deviations, scenarios)
    generated = is_generated(generated, 2, shocks.scenarios)  # a refusal comes before the pass
    masses = partial(_masses, shocks, degrees)
    log_mean, total = -math.inf, 0.0
    with in_blocks(shocks.scenarios) as blocks:
        for some in blocks:
            chances = masses(some)
            log_mean = np.logaddexp(log_mean, logsumexp(sigma * shocks.points(some), b=chances))
            total += chances.sum()
    payoffs = GridPayoffs(spot, shocks, sigma, mu - float(log_mean) + math.log(total))
    return Model(**bond_and_stock(payoffs, masses, generated))


def _masses(shocks: ShockGrid, degrees: float, scenarios: Indices) -> Floats:
    from scipy.special import stdtr

    edges = shocks.edges(scenarios) * math.sqrt(degrees / (degrees - 2))
    return cell_masses(lambda t: np.asarray(stdtr(degrees, t), dtype=np.float64), edges)
