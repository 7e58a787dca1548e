"""Several methods on one bound, each held against the exact solver."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from qmart.base._parameters import one_of
from qmart.core._results import Bound, Side, Simulated, Status
from qmart.pricing._methods import METHODS
from qmart.quantum.pseudoinverse import least_squares_price
from qmart.quantum.pseudoinverse._classical import PASSES
from qmart.resources._attempt import REFUSALS, Question, reason
from qmart.resources._pseudoinverse import CLASSICAL, QUANTUM
from qmart.resources._race import BLOCK_ENCODINGS, SCENARIO_READS
from qmart.resources._results import Figure
from qmart.resources._runs import queries

_NO_BOUND = "it finds one price and no bound, so its error is from the exact least-squares price"


@dataclass(frozen=True)
class Entry:
    """One method's result. A simulation has ``simulation_seconds`` in place of ``seconds``."""

    status: Status | Literal["done", "refused"]
    price: float | None = None
    bracket: tuple[float, float] | None = None
    error: float | None = None
    seconds: float | None = None
    simulation_seconds: float | None = None
    level: Simulated | None = None
    queries: Figure | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Comparison:
    """Each method's entry. ``price`` is the exact bound, or ``None`` if time ran out on it."""

    side: Side
    price: float | None
    rtol: float | None
    assets: int
    scenarios: int
    methods: dict[str, Entry]


def run_methods(problem: Question, methods: Sequence[str]) -> Comparison:
    """Give each method for bounds the whole of the problem's time limit."""
    known = (*METHODS, CLASSICAL, QUANTUM)
    for method in methods:
        one_of(method, "method", known, str)
    exact, settings = problem.exact(), problem.settings
    price = None if exact.status == "limit" else exact.price
    assets, scenarios = (exact.refined_market or problem.market).shape
    entries = {}
    for method in dict.fromkeys(methods):
        if method in (CLASSICAL, QUANTUM):
            _least_squares_entry(problem.toy(), method, scenarios)
            entries[method] = _least_squares_entry(problem, method, scenarios)
            continue
        run = exact if method == "simplex" else problem.attempt(method, settings.time_limit)
        entries[method] = _entry(method, run, price, scenarios)
    return Comparison(problem.side, price, settings.rtol, assets, scenarios, entries)


def _entry(method: str, run: Bound | str, exact: float | None, scenarios: int) -> Entry:
    if isinstance(run, str):
        return Entry("refused", notes=(run,))
    cost, notes = run.cost, run.warnings
    if run.status == "limit":
        low, high = run.bracket
        notes += (f"it stopped with the bound known only to lie in [{low:.6g}, {high:.6g}]",)
    if cost.fallback:
        notes += (f"{cost.fallback} took over a part of the work",)
    error = None
    if exact is not None:
        error = 0.0 if run.price == exact else abs(run.price - exact)  # both may be infinite
    return Entry(
        status=run.status,
        price=run.price,
        bracket=run.bracket,
        error=error,
        seconds=None if cost.level else cost.seconds,
        simulation_seconds=cost.seconds if cost.level else None,
        level=cost.level,
        # HiGHS keeps a copy of the payoffs, and does not say how often it reads it.
        queries=None if method == "highs" else queries(run, scenarios),
        notes=notes,
    )


def _least_squares_entry(problem: Question, method: str, scenarios: int) -> Entry:
    settings, rtol = problem.settings, problem.settings.rtol or 0.0
    price = partial(
        least_squares_price,
        problem.market,
        problem.claim,
        seed=settings.seed,
        allow_signed=True,
        threads=settings.threads,
    )
    try:
        exact = price("numpy")  # which also pays for the imports
        found = price("native", rtol) if method == QUANTUM else price("numpy")
    except REFUSALS as refusal:
        return Entry("refused", notes=(reason(refusal),))
    cost = found.cost
    spent = Figure(PASSES * scenarios, SCENARIO_READS, "counted")
    return Entry(
        status="done",
        price=found.price,
        error=abs(found.price - exact.price),
        seconds=None if cost.level else cost.seconds,
        simulation_seconds=cost.seconds if cost.level else None,
        level=cost.level,
        queries=Figure(cost.queries, BLOCK_ENCODINGS, cost.counting) if cost.level else spent,
        notes=(_NO_BOUND, *found.warnings),
    )
