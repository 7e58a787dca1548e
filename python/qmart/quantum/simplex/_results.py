"""What the quantum simplex method reports, in total and for each iteration."""

from __future__ import annotations

from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING, Literal

from qmart.base._arrays import Floats
from qmart.core._measure import Measure
from qmart.core._results import Cost, Level

if TYPE_CHECKING:
    import cirq

Outcome = Literal["pivot", "optimal", "unbounded", "refused"]


@dataclass(frozen=True)
class Queries:
    """What a subroutine spent.

    Attributes:
        oracle_calls: Counted. Uses of the test that is searched over, or of its inverse.
        solves: Counted. Linear solves inside those tests; each reads one column.
        multi_vector: Estimated. Queries to the basis inside those solves, under multi-vector
            access: ``kappa mu ln(1 / error)`` each.
        adjacency_array: Estimated. The same under adjacency arrays: ``kappa d ln(1 / error)`` each.
            The paper's gate count for this model has a further factor of K.
    """

    oracle_calls: int = 0
    solves: int = 0
    multi_vector: float = 0.0
    adjacency_array: float = 0.0

    def __add__(self, other: Queries) -> Queries:
        return Queries(
            self.oracle_calls + other.oracle_calls,
            self.solves + other.solves,
            self.multi_vector + other.multi_vector,
            self.adjacency_array + other.adjacency_array,
        )


@dataclass(frozen=True)
class Iteration:
    """One run of the four subroutines. One that was not reached has spent nothing.

    Attributes:
        phase: 1 while looking for a martingale measure, then 2.
        outcome: What the subroutines decided, or ``"refused"`` if that was wrong and not acted on.
        objective: The claim's value before the iteration; in phase 1, the misfit to the quotes.
        epsilon: The precision of the reduced costs.
        delta: The least entry of the entering column that may block it.
        t: Entries of the ratio test are read to ``delta / t``.
        kappa: The condition number of the basis. Above 128 assets, by power iteration.
        frobenius: Its Frobenius norm once its spectral norm is 1: the paper's mu.
        sparsity: The most entries other than zero in one of its rows or columns: the paper's d.
    """

    phase: int
    outcome: Outcome
    objective: float
    epsilon: float
    delta: float
    t: float
    kappa: float
    frobenius: float
    sparsity: int
    is_optimal: Queries
    find_column: Queries
    is_unbounded: Queries
    find_row: Queries


@dataclass(frozen=True)
class Readout:
    """The price and measure that the quantum linear solver reads from the final basis.

    Attributes:
        price: From amplitude estimation of a Hadamard test.
        error: How far it may be from the claim's value under the bound's measure, at 99%
            confidence. That is at most about ``rtol / 2`` of it, where ``rtol`` counts as at least
            1e-6.
        queries: Counted. Queries to the basis, for the price.
        measure_queries: Counted. The same for the measure.
        degree: Of the polynomial that inverts the basis.
    """

    price: float
    error: float
    queries: int
    measure_queries: int
    degree: int
    _measure: InitVar[Measure | None] = None

    def __post_init__(self, _measure: Measure | None) -> None:
        vars(self)["_measure"] = _measure

    @property
    def measure(self) -> Measure:
        """From tomography, so it meets the quotes only approximately."""
        measure: Measure = vars(self)["_measure"]
        return measure


@dataclass(frozen=True)
class QuantumSimplexCost(Cost):
    """``queries`` is the counted number of linear solves, phase one included.

    ``seconds`` are the simulation's, not a quantum computer's.

    Attributes:
        is_optimal: The `Queries` of this subroutine over the trace. ``find_column``,
            ``is_unbounded`` and ``find_row`` are the same for the others, and each `Iteration` has
            its own four.
        multi_vector_queries: Estimated. The four subroutines' queries under multi-vector access.
        adjacency_array_queries: Estimated. The same under adjacency arrays.
        kappa: The largest in the trace.
        epsilon: The finest in the trace.
        refusals: Iterations whose decision was wrong, and was taken again.
        readout: A `Readout`, whose queries are not among ``queries``. ``None`` if the bound is
            infinite or unproven, the measure is zero, or the basis's condition number is above
            1e10.
    """

    is_optimal: Queries = Queries()
    find_column: Queries = Queries()
    is_unbounded: Queries = Queries()
    find_row: Queries = Queries()
    multi_vector_queries: float = 0.0
    adjacency_array_queries: float = 0.0
    kappa: float = 1.0
    epsilon: float = 1.0
    refusals: int = 0
    readout: Readout | None = None
    # Not a field, so that whatever lists a cost's fields gets a summary.
    _trace: InitVar[tuple[Iteration, ...]] = ()

    def __post_init__(self, _trace: tuple[Iteration, ...]) -> None:
        vars(self)["_trace"] = _trace

    @property
    def trace(self) -> tuple[Iteration, ...]:
        """Each iteration, in order."""
        trace: tuple[Iteration, ...] = vars(self)["_trace"]
        return trace


@dataclass(frozen=True, eq=False)
class ColumnSearch:
    """One attempt of FindColumn. Arrays run over the scenarios, then over the quoted assets.

    Attributes:
        circuit: The attempt, up to its measurement.
        reduced_costs: Normalised, as the linear solver's state gives them; NaN for a variable that
            cannot enter.
        probabilities: From the circuit, the chance of measuring each index with the flag up.
        sampled: The same from the closed forms of the sampled level.
        level: How ``probabilities`` were found.
    """

    circuit: cirq.Circuit
    reduced_costs: Floats
    probabilities: Floats
    sampled: Floats
    level: Level = "circuit"
