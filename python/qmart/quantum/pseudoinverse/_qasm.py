"""OpenQASM 2.0 for the circuits of this package, in the gates of ``qelib1.inc``.

OpenQASM has neither matrix gates nor many controls. Ours are real, so they come apart into Y
rotations and CNOTs exactly, with no numerical synthesis and no phase to lose under a control.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np
from scipy.linalg import cossin

from qmart.base._arrays import Floats
from qmart.quantum._multiplexer import multiplexed_rotation
from qmart.quantum._qsim import cirq

_DIGITS = 16


def to_qasm(circuit: cirq.AbstractCircuit) -> str:
    """A program with the same unitary, up to a global phase.

    Its register ``q`` holds the circuit's qubits in Cirq's order, and it needs no others.

    >>> print(to_qasm(cirq.Circuit(cirq.X(cirq.LineQubit(0)))).splitlines()[-1])
    x q[0];
    """
    qubits = sorted(circuit.all_qubits())

    @cache  # a circuit repeats its query
    def elementary(gate: cirq.Operation) -> list[cirq.Operation]:
        return list(_elementary(gate, qubits))

    gates = [part for gate in circuit.all_operations() for part in elementary(gate)]
    return str(cirq.QasmOutput(gates, tuple(qubits), precision=_DIGITS))


def _elementary(gate: cirq.Operation, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
    controls: Sequence[cirq.Qid] = ()
    zeros: list[cirq.Operation] = []
    if isinstance(gate, cirq.ControlledOperation):
        (values,) = gate.control_values.expand()
        controls, gate = gate.controls, gate.sub_operation
        zeros = [cirq.X(qubit) for qubit, value in zip(controls, values, strict=True) if not value]
    yield from zeros
    if isinstance(gate.gate, cirq.MatrixGate):
        for target, angles in _rotations(cirq.unitary(gate).real[None], 0):
            turned = gate.qubits[target]
            others = [qubit for qubit in gate.qubits if qubit != turned]
            yield from _rotation_under(controls, angles, others, turned, cirq.ry, qubits)
    elif controls and isinstance(gate.gate, cirq.Ry | cirq.Rz):
        angle = np.array([np.pi * gate.gate.exponent])
        axis = cirq.ry if isinstance(gate.gate, cirq.Ry) else cirq.rz
        yield from _rotation_under(controls, angle, (), gate.qubits[0], axis, qubits)
    else:
        yield gate.controlled_by(*controls)
    yield from zeros


def _rotation_under(
    controls: Sequence[cirq.Qid],
    angles: Floats,
    selector: Sequence[cirq.Qid],
    target: cirq.Qid,
    axis: Callable[[float], cirq.Gate],
    qubits: Sequence[cirq.Qid],
) -> list[cirq.Operation]:
    """A multiplexed rotation that acts only where all ``controls`` are 1.

    Half of it is followed by the other half backwards, which a NOT on each side turns forwards.
    """
    if not controls:
        return multiplexed_rotation(angles, selector, target, axis)
    borrowed = [qubit for qubit in qubits if qubit != target and qubit not in controls]
    flip = cirq.decompose_multi_controlled_x(list(controls), target, borrowed)
    forwards, backwards = (
        multiplexed_rotation(half * angles, selector, target, axis) for half in (0.5, -0.5)
    )
    return [*forwards, *flip, *backwards, *flip]


def _rotations(blocks: Floats, depth: int) -> Iterator[tuple[int, Floats]]:
    """Multiplexed Y rotations, as (target, angles) in order of time, by the cosine-sine method.

    Together they apply ``blocks[i]``, of determinant 1, where the first ``depth`` qubits hold i.
    """
    half = blocks.shape[1] // 2
    if not half:
        return
    after, angles, before = [], [], []
    for block in blocks:
        left, theta, right = cossin(block, p=half, q=half, separate=True)
        # The factors must have determinant 1 too. Their signs multiply to 1, so moving them into
        # the first angle's matrix leaves it a rotation.
        a, b, c, d = (np.sign(np.linalg.det(factor)) for factor in (*left, *right))
        for column, sign in zip((left[0].T, left[1].T, *right), (a, b, c, d), strict=True):
            column[0] *= sign
        theta[0] = np.arctan2(b * c * np.sin(theta[0]), a * c * np.cos(theta[0]))
        after += left
        before += right
        angles.append(2 * theta)
    yield from _rotations(np.array(before), depth + 1)
    yield depth, np.concatenate(angles)
    yield from _rotations(np.array(after), depth + 1)
