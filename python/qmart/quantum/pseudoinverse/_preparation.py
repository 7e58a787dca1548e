"""Gates that prepare real states: short chains for vectors with structure, tables for the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qmart.base._arrays import Floats
from qmart.quantum._multiplexer import multiplexed_rotation
from qmart.quantum._qsim import cirq
from qmart.quantum.pseudoinverse._tensor_train import TensorTrain, compress, contract

# The most targets that qsim takes in a controlled gate. One is output, and the rest carry the bond.
_WIDTH = 4
_MOST_RANK = 1 << (_WIDTH - 1)
# A gate of this width takes qsim about as long as a pass over the state; the next, 3 times as long.
_FAST_WIDTH = 3
# A table costs two gates for each entry, in every query.
_MOST_TABLE_ENTRIES = 1 << 14
# Single precision cannot tell states apart that are closer than this.
_LEAST_TOLERANCE = 2e-7


class IncompressibleError(ValueError):
    """A vector has no short circuit, and its table would be too long."""


@dataclass(frozen=True)
class Preparation:
    """Real gates, and the greatest distance of a state that they prepare from the one asked for."""

    gates: cirq.FrozenCircuit
    error: float


def prepare(vector: Floats, qubits: Sequence[cirq.Qid], tolerance: float = 0.0) -> Preparation:
    """Take ``|0>`` to the direction of ``vector``, padded with zeros. See `prepare_each`.

    >>> call = np.maximum(np.exp(np.linspace(-1, 1, 2**16)) - 1.1, 0)
    >>> len(prepare(call, cirq.LineQubit.range(16)).gates)
    14
    """
    return prepare_each(lambda _: vector, 1, (), qubits, tolerance)


def prepare_each(
    vector: Callable[[int], Floats],
    count: int,
    selector: Sequence[cirq.Qid],
    qubits: Sequence[cirq.Qid],
    tolerance: float = 0.0,
) -> Preparation:
    """Take ``|i>|0>`` to ``|i>`` and the direction of ``vector(i)``, for each ``i < count``.

    If every vector is within ``tolerance`` of a tensor train of rank 8, each gets at most one gate
    per qubit, with at most 4 targets and ``selector`` as controls. Otherwise they share one table
    of rotations, which is exact. A vector of zeros leaves ``|0>`` alone.

    Raises:
        IncompressibleError: Neither way is open.
    """
    tolerance = max(tolerance, _LEAST_TOLERANCE)
    gates: list[cirq.Operation] = []
    error = 0.0
    for index in range(count):
        entries = vector(index)
        if not entries.any():
            continue
        train = compress(entries, len(qubits), tolerance, _MOST_RANK)
        if train.error > tolerance:
            if 1 << (len(selector) + len(qubits)) > _MOST_TABLE_ENTRIES:
                raise IncompressibleError(
                    f"gates of {_WIDTH} qubits prepare it with error {train.error:.1e}, where "
                    f"{tolerance:.1e} is needed, and a table of rotations would have more than "
                    f"{_MOST_TABLE_ENTRIES:,} entries"
                )
            table = _table([vector(i) for i in range(count)], selector, qubits)
            return Preparation(cirq.FrozenCircuit(table), 0.0)
        bits = cirq.big_endian_int_to_bits(index, bit_count=len(selector))
        gates += [g.controlled_by(*selector, control_values=bits) for g in _chain(train, qubits)]
        error = max(error, train.error)
    return Preparation(cirq.FrozenCircuit(gates), error)


def inverse(gates: cirq.FrozenCircuit) -> cirq.FrozenCircuit:
    """The inverse of gates from this module."""
    return cirq.FrozenCircuit.from_moments(
        *(cirq.Moment(map(_inverse_gate, moment)) for moment in reversed(gates.moments))
    )


def _inverse_gate(gate: cirq.Operation) -> cirq.Operation:
    if isinstance(gate, cirq.ControlledOperation):
        undone = _inverse_gate(gate.sub_operation)
        return undone.controlled_by(*gate.controls, control_values=gate.control_values)
    if isinstance(gate.gate, cirq.MatrixGate):
        # Cirq would diagonalise the matrix, which is slow and leaves it slightly complex.
        return cirq.MatrixGate(cirq.unitary(gate).real.T).on(*gate.qubits)
    return gate if gate.gate == cirq.CNOT else gate**-1


def _chain(train: TensorTrain, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """A staircase from the least significant qubit up.

    A gate reads the bond from its lowest qubits, writes its cores' bits there, and leaves the next
    bond on the qubits above. It takes as many cores as fit, since qsim fuses no controlled gate.
    """
    gates = []
    start = 0
    while start < len(qubits):
        bond = (len(train.cores[start]) - 1).bit_length()
        ranks = [len(core) for core in train.cores[start : start + _FAST_WIDTH - bond + 1]]
        width = _FAST_WIDTH if max(ranks) <= 1 << (_FAST_WIDTH - 1) else _WIDTH
        stop = min(start + width - bond, len(qubits))
        block = contract(train.cores[start:stop])
        targets = qubits[start - bond : stop]
        matrix = _rotation_starting_with(block.reshape(-1, block.shape[2]), 1 << len(targets))
        gates.append(cirq.MatrixGate(matrix).on(*targets))
        start = stop
    return gates[::-1]


def _rotation_starting_with(columns: Floats, size: int) -> Floats:
    """An orthogonal matrix with these first columns, which are fewer than ``size``.

    Its determinant is 1, so that it is a product of Y rotations and CNOTs when it is exported.
    """
    columns = np.pad(columns, ((0, size - len(columns)), (0, 0)))
    matrix = np.linalg.qr(columns, mode="complete").Q
    matrix[:, : columns.shape[1]] = columns
    matrix[:, -1] *= np.sign(np.linalg.det(matrix))
    return matrix


def _table(
    vectors: Sequence[Floats], selector: Sequence[cirq.Qid], qubits: Sequence[cirq.Qid]
) -> Iterator[list[cirq.Operation]]:
    """Each qubit in turn divides the norm of every branch between its two halves."""
    branches = np.zeros((1 << len(selector), 1 << len(qubits)))
    branches[: len(vectors), : len(vectors[0])] = vectors
    levels = []
    for depth in reversed(range(len(qubits))):
        zero, one = branches.reshape(-1, 2).T + 0.0  # arctan2 would take -0.0 for negative
        angles = 2 * np.arctan2(one, zero)
        levels.append(multiplexed_rotation(angles, [*selector, *qubits[:depth]], qubits[depth]))
        branches = np.hypot(zero, one)
    return reversed(levels)
