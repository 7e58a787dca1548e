"""The back end that compiles the transformation to gates and runs them on qsim."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Final

import numpy as np

from qmart.base._arrays import Floats
from qmart.quantum._qsim import Amplitudes, final_state
from qmart.quantum.pseudoinverse._circuits import Circuits, count_gates
from qmart.quantum.pseudoinverse._transformation import Layout, Outcome, Transformation, unwatched

LEVEL: Final = "circuit"

# A long circuit runs in slices: the state before a slice, qsim's own, and Cirq's copies of it.
_STATES_HELD = 5


def memory(layout: Layout) -> int:
    """The most bytes that `run` allocates."""
    return _STATES_HELD * np.dtype(np.complex64).itemsize << layout.qubits


def precision(layout: Layout, degree: int) -> float:
    """The rounding error to expect in the output, as a length.

    Every query rounds its gates in the same way, so their errors add rather than average out. On
    grid markets they come to at most a third of the machine epsilon for each query.
    """
    return float(np.finfo(np.float32).eps * (degree / 2 + layout.qubits))


def run(
    transformation: Transformation,
    claim: Floats | None = None,
    *,
    tolerance: float = 0.0,
    threads: int = 1,
    watch: Callable[[float], None] = unwatched,
) -> Outcome:
    """Run the sequence gate by gate, in single precision. See `transformation.Backend`."""
    circuits = Circuits(transformation, claim, tolerance)
    registers, circuit = circuits.registers, circuits.transformation
    gates = count_gates(circuit) + (0 if claim is None else count_gates(circuits.claim_inverse))

    start = time.perf_counter()
    state = final_state(circuit, registers.qubits, threads=threads, watch=watch)
    output = state[: 1 << len(registers.scenario)]
    overlap = None if claim is None else _overlap(circuits, output, threads)
    seconds = time.perf_counter() - start

    # Cirq rescales a state by a norm summed in single precision, which drifts as the state grows.
    length = _length(state)
    amplitudes = np.divide(output.real[: transformation.layout.scenarios], length, dtype=np.float64)
    overlap = None if overlap is None else overlap / length
    return Outcome(amplitudes, overlap, seconds, gates, circuits.state_error)


def _overlap(circuits: Circuits, output: Amplitudes, threads: int) -> float:
    """``CLAIM^-1`` acts on the scenario register alone, so it is run on the branch that is read."""
    length = _length(output)
    if length < np.finfo(np.float32).tiny:
        return 0.0
    state = final_state(
        circuits.claim_inverse,
        circuits.registers.scenario,
        initial_state=output / np.float32(length),
        threads=threads,
    )
    return length * float(state[0].real) / _length(state)


def _length(state: Amplitudes) -> float:
    parts = state.view(np.float32)
    return math.sqrt(np.einsum("i,i->", parts, parts, dtype=np.float64))
