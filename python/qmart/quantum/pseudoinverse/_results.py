"""What `least_squares_price` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from qmart.algebra._projection import ComputedMeasure
from qmart.core._measure import Measure
from qmart.core._results import Cost

if TYPE_CHECKING:
    import cirq

    from qmart.market._market import Market
    from qmart.quantum.pseudoinverse._recipe import Recipe


@dataclass(frozen=True)
class LeastSquaresCost(Cost):
    """The work behind a least-squares price. The classical back end fills in only the kappas.

    ``queries`` counts every use of the block-encoding or its inverse, in every run that the
    estimates spent. ``level`` says how the transformation was simulated, and ``iterations`` how
    many times.

    Attributes:
        kappa: The Frobenius norm over the least singular value, once rows have length 1. It is
            that of the rows that were encoded.
        degree: The polynomial's degree: the queries in one run.
        qubits: Those of one run. The Hadamard test adds one, and amplitude estimation a counter.
        success_probability: The chance that one run leaves the measure's state, as simulated.
        gates: The gates in one run.
        gate_counting: Whether they were counted in a circuit, or estimated for one of multiplexed
            rotations.
        readout: ``"sampled"`` if the price came from amplitude estimation at the sampled level,
            ``"exact"`` if it was read from the simulator.
        shots: The successful measurements behind the measure; 0 if it was read from the simulator.
        simulation_seconds: The part of ``seconds`` that was spent evolving the state.
        basis: Those rows: ``"assets"``, ``"sampled"`` or ``"butterflies"``. In the last two each
            is a portfolio, so one query combines several of the market's assets.
        kappa_before: The kappa of the market's own assets.
        basis_reads: The scenarios that were read classically to find the basis.
    """

    kappa: float | None = None
    degree: int | None = None
    qubits: int | None = None
    success_probability: float | None = None
    gates: int | None = None
    gate_counting: Literal["counted", "estimated"] | None = None
    readout: Literal["sampled", "exact"] | None = None
    shots: int | None = None
    simulation_seconds: float | None = None
    basis: str | None = None
    kappa_before: float | None = None
    basis_reads: int | None = None


@dataclass(frozen=True, eq=False)
class LeastSquaresPrice:
    """A claim's value under the least-squares measure.

    Attributes:
        price: The value.
        error: How far that may be from the exact pseudoinverse's, at the confidence asked for.
        measure: The Arrow prices q. ``claim @ np.asarray(measure)`` prices any other claim.
        norm: The length that q minimises: of q, or of ``q / sqrt(P)`` if it is weighted.
        negative_mass: The total size of the exact measure's negative entries, found classically.
        cost: The work done, as a `LeastSquaresCost`.
        refined_market: An option chain adds the claim's kinks to its scenarios. This is then the
            market that ``measure`` lives on; otherwise it is ``None``.
        warnings: What a reader should know before trusting the price.
    """

    price: float
    error: float
    measure: Measure | ComputedMeasure = field(repr=False)
    norm: float = field(repr=False)
    cost: LeastSquaresCost = field(repr=False)
    negative_mass: float = field(default=0.0, repr=False)
    refined_market: Market | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()
    _recipe: Recipe | None = field(default=None, repr=False)

    def circuit(self, *, hadamard_test: bool = False) -> cirq.Circuit:
        """The gates of one run, on line qubits: the phase qubit, then asset, then scenario.

        The asset register numbers the rows of ``cost.basis``. Preconditioning adds a qubit before
        it, which counts as part of it below. Where ``basis="auto"`` chose rows that have no short
        circuit, the gates are those of ``basis="assets"``, and ``cost`` does not describe them.

        Where phase and asset are 0, they leave amplitudes proportional to q, or to ``q / sqrt(P)``
        if it is weighted. With ``hadamard_test``, one more qubit comes last, and reads 0 with
        probability ``(1 + overlap) / 2`` for the overlap of those amplitudes with the claim.

        >>> import qmart
        >>> market = qmart.Market([[1, 1], [-1, 1]], [1, 0.28])
        >>> state = qmart.least_squares_price(market, [0, 1]).circuit().final_state_vector()
        >>> (state[:2] / state[:2].sum()).real.round(3)
        array([0.36, 0.64])
        """
        if self._recipe is None:
            raise ValueError("a circuit needs a quantum backend")
        return self._recipe.circuit(hadamard_test=hadamard_test)

    def qasm(self, *, hadamard_test: bool = False) -> str:
        """That `circuit` as OpenQASM 2.0.

        It uses only ``h``, ``x``, ``ry``, ``rz``, ``cx`` and ``ccx``, on one register ``q`` in the
        same order. It has no extra qubits and no measurements, and gives the same state up to a
        global phase. What ``cost.gates`` counts as one gate may take several hundred lines.
        """
        from qmart.quantum.pseudoinverse._qasm import to_qasm

        return to_qasm(self.circuit(hadamard_test=hadamard_test))
