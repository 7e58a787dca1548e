"""The front door: rule out arbitrage, run Newton's method, and check what it found."""

from __future__ import annotations

import math

from qmart.base._parameters import positive
from qmart.base._threads import keeps_to_threads
from qmart.base._tolerances import REPRICING
from qmart.core._errors import SolverError
from qmart.core._results import Cost
from qmart.core._settings import Settings
from qmart.entropy._existence import require_no_arbitrage
from qmart.entropy._measure import EntropyMeasure
from qmart.entropy._newton import Descent, search
from qmart.entropy._optimality import pricing_errors
from qmart.market._enumerable import require_enumerable
from qmart.market._market import Market

_DEFAULT_RTOL = 1e-10


@keeps_to_threads
def entropy_measure(
    market: Market, *, rtol: float | None = None, threads: int | None = None
) -> EntropyMeasure:
    """The strictly positive martingale measure that is nearest to the real-world one.

    It minimises ``sum(q log(q / p) - q + p)`` over q with ``bid <= payoffs @ q <= ask``. Here p is
    ``market.probabilities``, or is uniform if the market has none. Where the quotes fix the
    discount factor ``sum(q)``, this is the relative entropy of ``q / sum(q)`` against p, up to
    constants. The solution is ``q = p * exp(-h @ payoffs)``, and Newton's method finds h.

    Use it for one consistent set of prices inside the bounds. Unlike the bounds, those prices
    depend on p. A scenario of probability 0 is taken to be impossible, and gets no weight.

    Args:
        market: The assets and their quotes, which may be exact, two-sided or one-sided.
        rtol: The most by which a quote may be missed, as a share of that asset's
            ``abs(payoffs) @ q``. By default 1e-10, or up to 1e-8 if rounding allows no better.
        threads: The most threads for a pass; by default one for each usable processor.

    Returns:
        An `EntropyMeasure`.

    Raises:
        ArbitrageError: The quotes allow a strong or a weak arbitrage, so there is no such measure.
        SolverError: The market is so ill-conditioned that ``rtol`` could not be reached.

    Notes:
        On an option chain p is uniform over the strikes and the two ends. Where the shape between
        or beyond them matters, build a `Market` on a finer grid, with probabilities.

        The exact solver first looks for an arbitrage; a trade that costs under 1e-11 of its
        positions counts as free. Newton's method then minimises the dual, ``p @ exp(-h @ payoffs)``
        plus the cost of h. With redundant assets q is unique, but h is not. A step is one pass, of
        O(assets^2 x scenarios) operations and no memory that grows with the scenarios. A large
        market starts from a sample's answer, and then needs about four.

    Example:
        >>> import numpy as np, qmart
        >>> market = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 105])
        >>> measure = qmart.entropy_measure(market)
        >>> np.asarray(measure).round(4), measure.prior
        (array([0.2162, 0.3175, 0.4662]), 'uniform')
        >>> round(measure.price("max(S - 100, 0)"), 4)
        9.3248

    References:
        - The minimal entropy martingale measure: Frittelli, doi:10.1111/1467-9965.00079.
    """
    require_enumerable(market)
    aim, accepted = (_DEFAULT_RTOL, REPRICING) if rtol is None else (positive(rtol, "rtol"),) * 2
    if aim >= 1:  # any measure that overprices is wrong by less than all of its own value
        raise ValueError(f"rtol must be below 1, not {rtol!r}")
    settings = Settings.checked(threads=threads)
    passes = require_no_arbitrage(market, settings)
    newton = Descent(market, settings.threads)
    multipliers, sums, _, _ = search(newton, aim)

    errors = pricing_errors(market, multipliers, sums)
    worst = int(errors.argmax())
    if not errors[worst] <= accepted:
        raise SolverError(
            f"after {newton.steps} Newton steps the entropy measure still misprices "
            f"{market.names[worst]} by {errors[worst]:.2g} of its value, more than {accepted:g}: "
            "the quotes are close to an arbitrage, or the assets nearly redundant; widen the "
            "quotes, or allow more with rtol"
        )
    entropy = -float(multipliers @ sums.values) / sums.mass - math.log(sums.mass)
    return EntropyMeasure(
        market=market,
        multipliers=multipliers,
        mass=sums.mass,
        relative_entropy=max(0.0, entropy),
        error=float(errors[worst]),
        prior="uniform" if market.probabilities is None else "market",
        cost=Cost(passes + newton.passes, newton.steps, settings.seconds, check_passes=passes),
    )
