"""Figures from a run of one of the pricing methods."""

from __future__ import annotations

from collections.abc import Iterator

from qmart.core._results import Bound
from qmart.game._bounds import GameCost
from qmart.quantum.simplex import QuantumSimplexCost
from qmart.resources._paper import Pivoting
from qmart.resources._race import LINEAR_SOLVES, SCENARIO_READS, index_qubits
from qmart.resources._results import Figure, Limit, Usage

_MAKING_THE_MARKET = 1  # that pass finds each asset's range, which every method relies on


def passes(run: Bound) -> int:
    """A classical run's passes over the payoffs."""
    return run.cost.passes + _MAKING_THE_MARKET


def queries(run: Bound, scenarios: int) -> Figure:
    """A quantum method's oracle queries, or the scenarios that a classical one read."""
    cost = run.cost
    if cost.level is None:
        proposals = cost.proposals if isinstance(cost, GameCost) else 0
        return Figure(passes(run) * scenarios + proposals, SCENARIO_READS, "counted")
    unit = LINEAR_SOLVES if isinstance(cost, QuantumSimplexCost) else SCENARIO_READS
    return Figure(cost.queries, unit, cost.counting)


def usage(method: str, run: Bound | str, shape: tuple[int, int]) -> Usage:
    """What the run spent. If it was cut short, finishing would take at least as much."""
    quantum = method.startswith("quantum")
    if isinstance(run, str):
        return Usage(quantum, "refused", note=run)
    assets, scenarios = shape
    limit: Limit | None = "at least" if run.status == "limit" else None
    spent = queries(run, scenarios)
    qubits = index_qubits(scenarios) + 1  # a search's index and its flag
    if method == "quantum-simplex":
        qubits += index_qubits(assets) + 2  # a linear solve's register and phase, and a sign test
    return Usage(
        quantum=quantum,
        status="limit" if limit else "done",
        queries=Figure(spent.value, spent.unit, spent.source, limit),
        seconds=None if quantum else Figure(run.cost.seconds, "seconds", "measured", limit),
        qubits=Figure(qubits, "qubits", "estimated") if quantum else None,
        note="; ".join(_remarks(run)) or None,
    )


def pivoting(run: Bound | str) -> Pivoting | None:
    """The largest kappa and the finest epsilon of a quantum simplex run, if it took a step."""
    if isinstance(run, str) or not isinstance(run.cost, QuantumSimplexCost) or not run.cost.trace:
        return None
    return Pivoting(run.cost.iterations, run.cost.kappa, run.cost.epsilon, run.status != "limit")


def _remarks(run: Bound) -> Iterator[str]:
    cost = run.cost
    if run.status == "limit":
        low, high = run.bracket
        yield f"stopped with the bound known only to lie in [{low:.6g}, {high:.6g}]"
    if isinstance(cost, QuantumSimplexCost) and cost.trace:
        yield (
            f"its solves would make an estimated {cost.multi_vector_queries:.2g} queries under "
            f"multi-vector access, or {cost.adjacency_array_queries:.2g} under adjacency arrays"
        )
