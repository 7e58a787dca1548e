"""One singular value transformation, which inverts a market's payoffs, on each simulator."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qmart.base._arrays import Floats
from qmart.base._machine import usable_processors
from qmart.benchmarks._case import Case
from qmart.benchmarks._markets import Problem
from qmart.benchmarks._reference import require_close, shortest_measure
from qmart.core._results import Cost
from qmart.quantum.pseudoinverse import _native_backend as native_backend
from qmart.quantum.pseudoinverse._polynomial import Inversion
from qmart.quantum.pseudoinverse._transformation import Outcome, Transformation

if TYPE_CHECKING:
    from qmart.quantum.pseudoinverse._circuits import Circuits

_ERROR = 1e-3  # of the polynomial
_STATE_ERROR = 1e-6  # lets qsim's circuit leave out what single precision could not show


class Simulators:
    """The cases of one problem. They need the ``quantum`` extra."""

    def __init__(self, problem: Problem) -> None:
        plain = Transformation.of(problem.payoffs, problem.ask, np.zeros(1))
        rows = np.array([plain.row(asset) for asset in range(len(problem.ask))])
        kappa = np.sqrt(len(rows) / np.linalg.eigvalsh(rows @ rows.T)[0])
        phases = Inversion.within(kappa, _ERROR).phases
        self.transformation = Transformation.of(problem.payoffs, problem.ask, phases)
        self._problem = problem

    def state_vector(self) -> Case[Outcome]:
        """On the native kernels."""
        threads = usable_processors()
        return Case(
            lambda: native_backend.run(self.transformation, threads=threads),
            lambda outcome: self._check(outcome.amplitudes, outcome.passes),
        )

    def qsim(self, threads: int | None = None, fusion: int = 3) -> Case[Floats]:
        """Gate by gate, in single precision. Compiling the circuit is left out."""
        from qmart.quantum._qsim import final_state

        circuit, qubits = self._circuits.transformation, self._circuits.registers.qubits
        count = threads or usable_processors()

        def run() -> Floats:
            state = final_state(circuit, qubits, threads=count, fusion=fusion)
            return state[: len(self._problem.claim)].real.astype(np.float64)

        return Case(run, lambda amplitudes: self._check(amplitudes, passes=0))

    @cached_property
    def _circuits(self) -> Circuits:
        from qmart.quantum.pseudoinverse._circuits import Circuits

        return Circuits(self.transformation, tolerance=_STATE_ERROR)

    def _check(self, amplitudes: Floats, passes: int) -> Cost:
        """The output must point along the least-squares measure."""
        measure = shortest_measure(self._problem)
        apart = amplitudes / np.linalg.norm(amplitudes) - measure / np.linalg.norm(measure)
        require_close("state", np.linalg.norm(apart), 0, 2 * _ERROR)
        return Cost(passes=passes, queries=self.transformation.degree)
