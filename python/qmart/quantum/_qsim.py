"""Running Cirq circuits on qsim. Take ``cirq`` from here, so that a missing extra is explained."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from threading import Thread
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qmart.base._extras import needs

with needs("quantum", "a circuit"):
    import cirq
    from qsimcirq.qsim_simulator import QSimOptions, QSimSimulator

__all__ = ["Amplitudes", "cirq", "final_state"]

Amplitudes = NDArray[np.complex64]

_MOST_MATRIX_QUBITS = 6
_MOST_CONTROLLED_TARGETS = 4
# qsim holds the GIL, so Ctrl-C is seen only between calls. A call gets this many gates times
# amplitudes, and enough gates to outweigh copying the state.
_SLICE = 1 << 31
_LEAST_GATES_IN_SLICE = 64
_MOST_GATES_IN_SLICE = 1 << 13  # on a small state their time goes to Python


def final_state(
    circuit: cirq.AbstractCircuit,
    qubits: Sequence[cirq.Qid],
    *,
    initial_state: Amplitudes | None = None,
    threads: int = 1,
    fusion: int = 3,
    watch: Callable[[float], None] | None = None,
) -> Amplitudes:
    """The amplitudes after a circuit of unitary gates, in single precision.

    Args:
        circuit: It may hold global phases, which qsim alone would reject.
        qubits: Every qubit of the state, most significant first. Idle ones are kept.
        initial_state: The amplitudes to start from; all qubits zero by default.
        threads: For qsim's kernels.
        fusion: qsim merges neighbouring gates into ones of up to this many qubits.
        watch: Told the share of the circuit that has run, after each slice of it.

    >>> high, low = cirq.LineQubit.range(2)
    >>> abs(final_state(cirq.Circuit(cirq.X(high)), [high, low])).round().tolist()
    [0.0, 0.0, 1.0, 0.0]
    """
    if strays := circuit.all_qubits() - set(qubits):
        raise ValueError(f"the circuit acts on {min(strays)}, which is not among the qubits given")
    options = QSimOptions(cpu_threads=threads, max_fused_gate_size=fusion)
    simulator = QSimSimulator(options, seed=0)  # with none it draws on NumPy's global generator
    phase = complex(np.prod([cirq.unitary(op) for op in circuit.all_operations() if not op.qubits]))
    state, done = initial_state, 0
    gates = min(max(_SLICE >> len(qubits), _LEAST_GATES_IN_SLICE), _MOST_GATES_IN_SLICE)
    for part in _slices(circuit, gates):
        run = partial(simulator.simulate, part, qubit_order=qubits, initial_state=state)
        state = (run() if threads == 1 else _in_own_thread(run)).final_state_vector
        done += len(part)
        if watch is not None:
            watch(done / len(circuit))
    assert state is not None
    return state if phase == 1 else state * np.complex64(phase)


def _in_own_thread(run: Callable[[], Any]) -> Any:
    """OpenMP keeps a pool until the thread that used it ends, and a forked child hangs on it."""
    outcome: Future[Any] = Future()

    def work() -> None:
        try:
            outcome.set_result(run())
        except BaseException as error:  # noqa: BLE001 (the caller raises it)
            outcome.set_exception(error)

    thread = Thread(target=work)
    thread.start()
    thread.join()
    return outcome.result()


def _slices(circuit: cirq.AbstractCircuit, gates: int) -> Iterator[cirq.Circuit]:
    """At least one circuit, of about ``gates`` gates each, without the global phases."""
    moments: list[cirq.Moment] = []
    count = 0
    for moment in circuit:
        if count >= gates:
            yield cirq.Circuit.from_moments(*moments)
            moments, count = [], 0
        kept = [_runnable(operation) for operation in moment if operation.qubits]
        moments.append(moment if len(kept) == len(moment) else cirq.Moment(kept))
        count += len(kept)
    yield cirq.Circuit.from_moments(*moments)


def _runnable(operation: cirq.Operation) -> cirq.Operation:
    gate, most, kind = operation.gate, _MOST_MATRIX_QUBITS, "matrix"
    if isinstance(gate, cirq.ControlledGate):
        gate, most, kind = gate.sub_gate, _MOST_CONTROLLED_TARGETS, "controlled"
    if isinstance(gate, cirq.MatrixGate) and gate.num_qubits() > most:
        raise ValueError(
            f"qsim takes {kind} gates of at most {most} target qubits, "
            f"but one has {gate.num_qubits()}"
        )
    return operation
