"""The front door of least-squares pricing: validate, vet the market, and choose the back end."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from qmart.base._parameters import finite, one_of
from qmart.base._progress import reporter
from qmart.base._threads import keeps_to_threads
from qmart.core._measure import Measure
from qmart.core._settings import Settings
from qmart.market._binding import Claim, bind
from qmart.market._claims import Claims
from qmart.market._market import Market
from qmart.quantum.pseudoinverse._algorithm import Pricer, Request
from qmart.quantum.pseudoinverse._backends import BACKENDS
from qmart.quantum.pseudoinverse._bases import BASES, bases
from qmart.quantum.pseudoinverse._classical import PASSES, Fit, fit, vetted
from qmart.quantum.pseudoinverse._pace import Pace, RunProgress
from qmart.quantum.pseudoinverse._results import LeastSquaresCost, LeastSquaresPrice
from qmart.quantum.pseudoinverse._transformation import UnrunnableError

_LEAST_RTOL = float(np.finfo(np.float64).eps)


@keeps_to_threads
def least_squares_price(
    market: Market,
    claim: Claim,
    backend: str = "native",
    rtol: float = 1e-3,
    seed: int | None = 0,
    *,
    atol: float = 0.0,
    confidence: float = 0.99,
    weighted: bool = False,
    allow_signed: bool = False,
    sampling: bool = True,
    tomography: bool = False,
    precondition: bool = False,
    basis: str = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | Callable[[RunProgress], None] | None = None,
) -> LeastSquaresPrice:
    """One price for ``claim``: its value under the least-norm measure that prices the assets.

    That measure is ``q = pinv(payoffs) @ prices``. In a *least-squares market* it is nowhere
    negative, so ``claim @ q`` lies within `price_bounds`; in a complete one it is the only price.
    With a bid and an ask, the prices are the midpoints of the assets that have both, and q is
    then held against every quote.

    A quantum back end applies a polynomial close to 1/x to the singular values of the payoffs,
    and measures the overlap with the claim. Its kappa and the refusals below come from a classical
    factorisation; its price, norm and measure do not.

    Args:
        market: The assets and their quotes.
        claim: One claim, as for `price_bounds`: an array, a callable or an expression.
        backend: ``"numpy"`` is classical, exact and the fastest. ``"native"`` simulates the state
            vector, ``"qsim"`` a circuit of gates, and ``"subspace"`` only the phases, on a
            classical decomposition of the payoffs.
        rtol: The error allowed in a quantum price, relative to it.
        seed: Chooses the outcomes of the measurements.
        atol: Or the error allowed in cash. Without it, a price below a millionth of the claim's
            length times ``norm`` is found only as closely as one of that size, with a warning.
        confidence: The least probability that the error is within that.
        weighted: Minimise ``sum(q^2 / P)`` for the market's probabilities P. This is the
            variance-optimal measure. The plain one depends on how the scenarios are spaced.
        allow_signed: Warn instead of refusing if q is negative somewhere or misses a quote.
        sampling: ``False`` reads the exact amplitude from the simulator instead of estimating it.
        tomography: Estimate the measure, with its signs, from measurements, which adds at most
            ``rtol / 2`` to its relative error. By default it is read from the simulator, which
            hardware could not do.
        precondition: Make the queries grow as kappa rather than as its square, for one more qubit.
        basis: The rows that a quantum back end encodes, which change its cost and not its answer.
            ``"assets"`` is the paper's algorithm. ``"sampled"`` takes portfolios that are
            orthogonal on a random sample, and ``"butterflies"`` the hat functions between the
            strikes of one underlying. ``"auto"`` takes the best that the back end can run.
        threads: The most threads for the simulator; by default one for each usable processor.
        time_limit: Seconds. A simulation that would outlast them is refused as soon as its speed is
            known, with an error that is both a ``ValueError`` and a ``TimeoutError``. The classical
            factorisation and the search for phase factors count, but are not cut short.
        progress: ``True`` shows the queries done and the time left; a callable gets each
            `RunProgress`. By default a run with over ten seconds to go logs its time once, as a
            warning of the logger ``"qmart"``, and ``False`` stops that.

    Returns:
        A `LeastSquaresPrice`.

    Raises:
        ArbitrageError: The quotes allow a strong arbitrage.
        ValueError: It is not a least-squares market; an option is not valid; or the run is past
            the back end's memory, degree or precision.

    Notes:
        Redundant assets whose midpoints disagree are fitted best with every asset scaled to length
        1. A missed quote counts as negative mass does.

    Example:
        >>> import qmart
        >>> market = qmart.models.black_scholes(spot=10, sigma=0.2, mu=0)
        >>> found = qmart.least_squares_price(market, "max(S - 10, 0)", weighted=True)
        >>> print(f"{found.price:.2f} {market.call_price(10):.2f} {found.cost.qubits} qubits")
        0.80 0.80 9 qubits

    References:
        - The paper: Rebentrost, Luongo, Bosch and Lloyd, arXiv:2209.08867.
        - Singular value transformation: Gilyén, Su, Low and Wiebe, arXiv:1806.01838.
        - Amplitude estimation: Brassard, Høyer, Mosca and Tapp, arXiv:quant-ph/0005055.
        - Block preconditioning: Low and Su, arXiv:2410.18178.
        - Tomography: Kerenidis and Prakash, arXiv:1808.09266.
    """
    settings = Settings.checked(atol=atol, seed=seed, threads=threads, time_limit=time_limit)
    _check_switches(
        backend,
        basis,
        weighted=weighted,
        allow_signed=allow_signed,
        sampling=sampling,
        tomography=tomography,
        precondition=precondition,
    )
    rtol, failure = _fraction(rtol, "rtol"), 1 - _fraction(confidence, "confidence")
    dense = None if backend == "numpy" else f"backend {backend!r}, unlike 'numpy',"
    claims = bind(market, claim, needs_memory=dense)
    if claims.many:
        raise ValueError(
            f"least_squares_price takes one claim, not a list of {len(claims.values)}; "
            "its measure prices the others"
        )
    with reporter(progress) as report:
        found = fit(claims, weighted)
        warnings = vetted(claims.market, found, allow_signed, settings)
        if backend == "numpy":
            cost = LeastSquaresCost(kappa=found.kappa)
            result = LeastSquaresPrice(found.price, found.error, found.measure, found.norm, cost)
        else:
            request = Request(
                backend=backend,
                rtol=rtol,
                atol=settings.atol,
                failure=failure,
                sampling=sampling,
                tomography=tomography,
                seed=settings.seed,
                threads=settings.threads,
                pace=partial(Pace, settings=settings, report=report, announce=progress is None),
            )
            result = _simulated(found, claims, request, basis, precondition=precondition)
    if result.error > max(rtol * (abs(result.price) + result.error), settings.atol):
        warnings += (f"the price is known only within {result.error:.2g}, which is not rtol of it",)
    if isinstance(result.measure, Measure) and not claims.market.is_streamed:
        result = replace(result, measure=claims.located(result.measure))
    return replace(
        result,
        cost=replace(
            result.cost,
            passes=PASSES + result.cost.passes,
            kappa_before=found.kappa,
            check_passes=int(backend != "numpy"),  # the classical measure then only vets the market
            seconds=settings.seconds,
        ),
        negative_mass=found.negative_mass,
        refined_market=claims.refined_market,
        warnings=warnings + market.notes,
    )


def _simulated(
    found: Fit, claims: Claims, request: Request, name: str, *, precondition: bool
) -> LeastSquaresPrice:
    """The price in the first basis that the back end can run, or else the best one's refusal."""
    refusals = []
    for basis in bases(found.assets(), name, request.seed):
        system = basis.system.preconditioned() if precondition else basis.system
        pricer = Pricer(system, claims.values[0], max(map(abs, claims.ranges[0])), request)
        try:
            pricer.require_feasible(found.price, found.norm)
            result = pricer.price()
        except UnrunnableError as refusal:
            refusals.append(refusal)
            continue
        passes = result.cost.simulator_passes + basis.reads // system.layout.scenarios
        cost = replace(result.cost, passes=passes, basis=basis.name, basis_reads=basis.reads)
        chosen = name == "auto" and basis.name != "assets"
        recipe = result._recipe and replace(result._recipe, assets_may_serve=chosen)
        return replace(result, cost=cost, _recipe=recipe)
    raise refusals[0]


def _fraction(value: object, name: str) -> float:
    number = finite(value, name)
    if not _LEAST_RTOL <= number < 1:
        raise ValueError(f"{name} must be at least {_LEAST_RTOL:.1e} and below 1, not {value!r}")
    return number


def _check_switches(backend: object, basis: object, **switches: object) -> None:
    one_of(backend, "backend", BACKENDS, str)
    one_of(basis, "basis", BASES, str)
    for name, value in switches.items():
        if not isinstance(value, bool | np.bool_):
            raise ValueError(f"{name} must be True or False, not {value!r}")
    if switches["tomography"] and (backend == "numpy" or not switches["sampling"]):
        raise ValueError("tomography=True needs a quantum backend, and sampling=True")
    if switches["precondition"] and backend == "numpy":
        raise ValueError("precondition=True needs a quantum backend")
