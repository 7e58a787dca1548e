"""Bounds by the quantum simplex method: one phase one, then a walk for each target."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

from qmart.base._parameters import between, one_of
from qmart.base._threads import keeps_to_threads, one_blas_thread
from qmart.core._errors import SolverError
from qmart.core._proof import Proof, require_uncrossed
from qmart.core._protocols import NO_CLAIM, Target
from qmart.core._results import Bound, Bounds
from qmart.core._settings import Settings
from qmart.lp._bounds import charged
from qmart.market._binding import Claim, require_one
from qmart.market._claims import Claims
from qmart.market._enumerable import require_enumerable
from qmart.market._market import Market
from qmart.quantum.simplex._basis import Basis
from qmart.quantum.simplex._entering import RULES
from qmart.quantum.simplex._programme import Programme
from qmart.quantum.simplex._results import QuantumSimplexCost, Queries
from qmart.quantum.simplex._search import MARGIN, ProvenWalk
from qmart.quantum.simplex._vertex import Vertex
from qmart.quantum.simplex._walk import COARSEST, FINEST, SUBROUTINES, Precision

# Each walk holds a number for every scenario, so only this many go on at once.
_TOGETHER = 16


@one_blas_thread()  # its matrices are small, and idle BLAS threads would spin against the passes
def quantum_simplex_bounds(
    claims: Claims,
    targets: Sequence[Target],
    settings: Settings,
    finest: Precision = FINEST,
    entering: str = "steepest",
) -> list[Bound]:
    """A verified bound for each target, with a `QuantumSimplexCost`."""
    first = phase_one(claims, targets, settings, finest, entering)
    bounds: list[Bound] = []
    for start in range(0, len(targets), _TOGETHER):
        batch = targets[start : start + _TOGETHER]
        searches = [
            ProvenWalk(first.walk.vertex, target, finest, entering, settings) for target in batch
        ]
        # They take turns, so that a time limit leaves each with a bracket.
        while running := [search for search in searches if search.end is None]:
            for search in running:
                search.advance()
                search.proof.report(len(first.walk.trace) + len(search.walk.trace), settings)
        bounds += [_bound(first, search) for search in searches]
    return charged(bounds, seconds=settings.seconds)


def phase_one(
    claims: Claims, targets: Sequence[Target], settings: Settings, finest: Precision, rule: str
) -> ProvenWalk:
    """The search for a first martingale measure, ended by finding one or by the time limit."""
    require_uncrossed(claims)
    programme = Programme(claims, settings.threads)
    origin = Vertex.at(programme, Basis.empty(len(programme.assets)), MARGIN)
    first = ProvenWalk(origin, NO_CLAIM, finest, rule, settings)
    while first.end is None:
        first.advance()
        if targets:
            Proof(claims, targets[0]).report(len(first.walk.trace), settings)
    if first.end in ("steps", "precision"):
        raise SolverError(
            "could prove neither a martingale measure nor an arbitrage: "
            + (
                "the quotes are within rounding of an arbitrage; widen the quotes"
                if finest == FINEST
                else f"{_spelled(finest)} are too coarse for this market"
            )
        )
    return first


@keeps_to_threads
def bounds_at_precision(
    market: Market,
    claim: Claim,
    *,
    epsilon: float = FINEST.epsilon,
    delta: float = FINEST.delta,
    t: float = FINEST.t,
    entering: str = "steepest",
    seed: int | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
) -> Bounds:
    """The best bounds that the quantum simplex method reaches with these precisions and no finer.

    Use it to study the precisions; ``method="quantum-simplex"`` chooses them to meet an ``rtol``.
    The brackets are proven however coarse they are. One that has not closed has status "limit".

    Args:
        market: The assets and their quotes.
        claim: One claim, as for `qmart.price_bounds`.
        epsilon: A column enters if its normalised reduced cost is above about this; from 1e-13 to
            0.5. If it is too coarse, the walk stops short.
        delta: A row blocks if its entry is above this share of the entering column's norm; from
            1e-10 to 0.5. If this or ``t`` is too coarse, ``cost.refusals`` grows.
        t: The ratio test reads its vectors to ``delta / t`` of their norms; from 1 to 1e4.
        entering: The ``"steepest"`` of the columns that improve the objective, or a ``"random"``
            one.
        seed: Chooses the measurements.
        threads: The most threads to use. It never changes the result.
        time_limit: Seconds after which to return the best brackets so far.

    Raises:
        ArbitrageError: The quotes allow a strong arbitrage.
        SolverError: The precisions are too coarse to find a martingale measure.

    Example:
        >>> import qmart
        >>> market = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100])
        >>> from qmart.quantum.simplex import bounds_at_precision
        >>> upper = bounds_at_precision(market, "max(S - 100, 0)", epsilon=1e-3).upper
        >>> round(upper.price, 9), upper.cost.level
        (10.0, 'sampled')

    References:
        - The paper: Rebentrost, Luongo, Bosch and Lloyd, arXiv:2209.08867.
        - Quantum simplex subroutines: Nannicini, arXiv:1910.10649.
    """
    finest = Precision(
        between(epsilon, "epsilon", FINEST.epsilon, COARSEST.epsilon),
        between(delta, "delta", FINEST.delta, 0.5),
        between(t, "t", 1.0, FINEST.t),
    )
    one_of(entering, "entering", RULES)
    settings = Settings.checked(0.0, None, seed, threads, time_limit)
    require_enumerable(market)
    require_one(problem := market.formulate(claim, "the quantum simplex"), "the quantum simplex")
    targets = [Target(0, -1.0), Target(0, 1.0)]
    problem.require_bounds(targets, settings)
    bounds = quantum_simplex_bounds(problem.listed(), targets, settings, finest, entering)
    return Bounds(*problem.annotated(bounds, targets, settings))


def _spelled(precision: Precision) -> str:
    return f"epsilon={precision.epsilon:g}, delta={precision.delta:g} and t={precision.t:g}"


def _bound(first: ProvenWalk, search: ProvenWalk) -> Bound:
    trace = (*first.walk.trace, *search.walk.trace)
    optimal, column, unbounded, row = (
        sum(map(attrgetter(name), trace), Queries()) for name in SUBROUTINES
    )
    total = optimal + column + unbounded + row
    simulated = first.walk.vertex.programme.passes + first.walk.passes + search.walk.passes
    checks = first.walk.checks + search.walk.checks
    cost = QuantumSimplexCost(
        passes=simulated + checks,
        simulator_passes=simulated,
        check_passes=checks,
        iterations=len(trace),
        queries=total.solves,
        level="sampled",
        counting="counted",
        is_optimal=optimal,
        find_column=column,
        is_unbounded=unbounded,
        find_row=row,
        multi_vector_queries=total.multi_vector,
        adjacency_array_queries=total.adjacency_array,
        kappa=max((iteration.kappa for iteration in trace), default=1.0),
        epsilon=min((iteration.epsilon for iteration in trace), default=1.0),
        refusals=sum(iteration.outcome == "refused" for iteration in trace),
        readout=search.readout(),
        _trace=trace,
    )
    bound = search.proof.bound(search.end or "time", cost)
    if bound.stopped in (None, "time"):
        return bound
    low, high = bound.bracket
    warning = (
        f"with {_spelled(search.walk.finest)}, the {bound.side} bound could only be proven to "
        f"lie in [{low:.12g}, {high:.12g}]"
    )
    return replace(bound, warnings=(warning,))
