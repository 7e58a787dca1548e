"""Run what can be run, work out the rest, and set each quantum algorithm against its rival."""

from __future__ import annotations

import math
from dataclasses import replace

from qmart.base._parameters import between
from qmart.base._threads import keeps_to_threads
from qmart.base._tolerances import LOOSE_CURVE
from qmart.core._quotes import require_no_sizes
from qmart.core._results import Bound, Side
from qmart.core._settings import Settings
from qmart.market._binding import Claim, bind_one
from qmart.market._market import Market
from qmart.resources._attempt import Question
from qmart.resources._paper import COARSEST_RTOL, Theorems
from qmart.resources._pseudoinverse import least_squares
from qmart.resources._race import Rival
from qmart.resources._results import Figure, Resources
from qmart.resources._runs import passes, pivoting, usage

_FINEST_RTOL = 1e-12  # the exact price is known no better
_SEARCH_EXPONENT = 0.5
_RUNS = ("game", "quantum-game", "quantum-simplex")


@keeps_to_threads
def estimate_resources(
    market: Market,
    claim: Claim,
    rtol: float = 0.01,
    *,
    side: Side = "upper",
    time_limit: float | None = 10.0,
    seed: int | None = None,
    threads: int | None = None,
) -> Resources:
    """What each classical and quantum method spends to find one bound within ``rtol``.

    Use it to ask whether a quantum computer could win on a market. A quantum algorithm of Q queries
    breaks even with a classical run of t seconds when a query takes ``t / Q``. If Q grows as
    ``K^a`` and the classical run makes C reads, the two meet at ``K (Q / C)^(1 / (1 - a))``
    scenarios.

    Args:
        market: The assets and their quotes.
        claim: One claim, as for `price_bounds`.
        rtol: The error allowed, relative to the bound (the paper's epsilon); at most 0.5.
        side: ``"upper"``, as in the paper, or ``"lower"``.
        time_limit: Seconds for all the runs together, or ``None``. A run that is cut short
            gives figures marked "at least" or "at most".
        seed: Chooses the random numbers of the methods that draw any.
        threads: The most threads to use.

    Returns:
        `Resources`. The exact solver, both games and the quantum simplex are run; the other
        methods' figures come from formulas.

    Raises:
        ArbitrageError: The quotes allow a strong arbitrage.
        ValueError: An argument is not valid; the bound is 0 or infinite; or the exact solver needs
            more than ``time_limit``.

    Example:
        >>> import qmart
        >>> market = qmart.models.black_scholes(spot=10, sigma=1, mu=1)
        >>> found = qmart.estimate_resources(market, "max(S - 10, 0)", rtol=0.01)
        >>> print(found.parameters["rho"])
        668 (computed)
        >>> game = found.conditions["quantum_game"]
        >>> print(game.holds, game.crossover)
        False 1.86e+10 scenarios (estimated)

    References:
        - The paper: Rebentrost, Luongo, Bosch and Lloyd, arXiv:2209.08867.
    """
    rtol = between(rtol, "rtol", _FINEST_RTOL, COARSEST_RTOL)
    settings = Settings.checked(rtol, None, seed, threads, time_limit)
    claims = bind_one(market, claim, "estimate_resources")
    require_no_sizes(claims.quotes, "estimate_resources")
    problem = Question(claims.refined_market or market, claims.values[0], side, settings)
    exact = problem.exact()
    if exact.status == "limit":
        raise ValueError(
            f"the exact solver needs more than the time limit of {settings.time_limit:g} s, and "
            "every other figure rests on it; raise the limit"
        )
    theorems = Theorems.of(claims, exact, rtol)
    caveats = exact.warnings
    if market.has_own_grid:  # its caveats need the claim as it was given
        given = replace(problem, market=market, claim=claim)
        caveats = _caveats(exact, given.solve("simplex", None, settings.time_limit))

    refinable, shape = not claims.market.is_exact_for(claims.given[0]), claims.market.shape
    rival = Rival("simplex", passes(exact), exact.cost.seconds, shape, refinable)
    # Each run gets an equal share of the time left, and the factorisation is the last in line.
    shares = len(_RUNS) + 1
    runs = {
        method: problem.attempt(method, max(settings.seconds_left, 0.0) / (shares - done))
        for done, method in enumerate(_RUNS)
    }
    matrix, fitted = least_squares(claims, settings, rtol, settings.time_limit / shares, refinable)
    used = {method: usage(method, run, shape) for method, run in runs.items()}

    parameters = {
        "rho": Figure(theorems.rho, "ratio", "computed"),
        "r": Figure(theorems.r, "ratio", "computed"),
        **matrix,
    }
    if pivots := pivoting(runs["quantum-simplex"]):
        parameters["basis_kappa"] = Figure(
            pivots.kappa, "ratio", "computed", None if pivots.finished else "at least"
        )
    conditions = theorems.conditions(pivots)
    if not refinable:
        conditions = {name: replace(each, crossover=None) for name, each in conditions.items()}
    methods = {
        "simplex": replace(rival.usage, note="; ".join(caveats) or None),
        "game": used["game"],
        "paper-game": theorems.classical_game(),
        "paper-quantum-game": rival.against(theorems.quantum_game(), _SEARCH_EXPONENT),
        "quantum-game": rival.against(used["quantum-game"], _SEARCH_EXPONENT),
        "quantum-simplex": rival.against(used["quantum-simplex"], _SEARCH_EXPONENT),
        **fitted,
    }
    return Resources(side, exact.price, rtol, *shape, parameters, methods, conditions)


def _caveats(listed: Bound, whole: Bound) -> tuple[str, ...]:
    if math.isclose(listed.price, whole.price, rel_tol=LOOSE_CURVE):
        return whole.warnings
    scope = (
        f"these figures are for the listed scenarios, on which the bound is {listed.price:.8g}; "
        f"for every price it is {whole.price:.8g}"
    )
    return (*whole.warnings, scope)
