"""Rotations whose angle is looked up in a table, and the real states that they prepare.

A table of ``2^n`` angles costs up to ``2^n`` rotations and as many CNOTs, so these suit small
tables with no structure. Registers are given most significant qubit first.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from qmart.base._arrays import Floats
from qmart.quantum._qsim import cirq

# Rounding error of the transform, in radians: far below what single precision resolves.
_NO_ANGLE = 1e-14


def multiplexed_rotation(
    angles: Floats,
    controls: Sequence[cirq.Qid],
    target: cirq.Qid,
    rotation: Callable[[float], cirq.Gate] = cirq.ry,
) -> list[cirq.Operation]:
    """Gates that turn ``target`` by ``angles[k]`` when ``controls`` hold ``k``.

    ``rotation`` is ``cirq.ry`` or ``cirq.rz``. A CNOT reverses either, so with CNOTs from a subset
    of the controls around it, a rotation adds or subtracts by that subset's parity. The amounts
    are the Walsh transform of the table, and Gray-code order leaves one CNOT between neighbours.

    >>> control, target = cirq.LineQubit.range(2)
    >>> len(multiplexed_rotation(np.array([0.1, 0.7]), [control], target))
    4
    """
    if len(angles) != 1 << len(controls):
        raise ValueError(
            f"{len(controls)} controls select among {1 << len(controls)} angles, not {len(angles)}"
        )
    flips = [cirq.CNOT(control, target) for control in reversed(controls)]

    def toggle(subset: int) -> list[cirq.Operation]:
        return [flip for bit, flip in enumerate(flips) if subset >> bit & 1]

    amounts = _walsh_transform(angles)
    gates: list[cirq.Operation] = []
    applied = 0
    for step in range(len(angles)):
        subset = step ^ (step >> 1)
        if abs(amounts[subset]) > _NO_ANGLE:
            gates += [*toggle(applied ^ subset), rotation(float(amounts[subset])).on(target)]
            applied = subset
    return gates + toggle(applied)


def prepare_state(amplitudes: Floats, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """Gates that take ``|0>`` to real ``amplitudes`` of any sign, normalised and zero-padded.

    Each qubit in turn divides the norm of a branch between its two halves.

    >>> len(prepare_state(np.ones(8), cirq.LineQubit.range(3)))
    3
    """
    if len(amplitudes) > 1 << len(qubits):
        raise ValueError(f"{len(qubits)} qubits cannot hold {len(amplitudes)} amplitudes")
    if not (np.any(amplitudes) and np.isfinite(amplitudes).all()):
        raise ValueError("amplitudes must be finite and not all zero")
    branches = np.pad(amplitudes, (0, (1 << len(qubits)) - len(amplitudes)))
    gates: list[cirq.Operation] = []
    for depth in reversed(range(len(qubits))):
        zero, one = branches[0::2], branches[1::2]
        gates[:0] = multiplexed_rotation(2 * np.arctan2(one, zero), qubits[:depth], qubits[depth])
        branches = np.hypot(zero, one)
    return gates


def _walsh_transform(table: Floats) -> Floats:
    """``out[s]`` is the mean over ``k`` of ``table[k]``, signed by the parity of ``k & s``."""
    out = np.array(table, dtype=np.float64)
    for bit in range(len(out).bit_length() - 1):
        even, odd = np.moveaxis(out.reshape(-1, 2, 1 << bit), 1, 0)
        even[:], odd[:] = (even + odd) / 2, (even - odd) / 2
    return out
