"""FindColumn's search as a circuit of gates, run on qsim.

For each index in superposition, a Hadamard test sets the hedge's state against that column,
amplitude estimation reads the test, and a comparison raises the flag. Grover iterations then
amplify the flag. No gate is told a reduced cost.
"""

from __future__ import annotations

import math

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._caching import cached_property
from qmart.quantum._estimation import estimation_circuit
from qmart.quantum._multiplexer import multiplexed_rotation, prepare_state
from qmart.quantum._qsim import cirq, final_state
from qmart.quantum.simplex._readings import marking_outcomes


class SearchCircuit:
    """An `Amplifier` whose flag is up when one reading of an overlap reaches the threshold.

    Args:
        size: The number of indices.
        support: Those that may be flagged.
        columns: A row of length at most 1 for each of the support.
        state: A vector of length 1.
        bits: Of amplitude estimation.
    """

    def __init__(
        self, size: int, support: Indices, columns: Floats, state: Floats, bits: int
    ) -> None:
        index = cirq.NamedQubit.range(max((size - 1).bit_length(), 1), prefix="index")
        counter = cirq.NamedQubit.range(bits, prefix="counter")
        # One more amplitude than the vectors have takes up what a column lacks in length.
        data = cirq.NamedQubit.range(len(state).bit_length(), prefix="data")
        test, high, flag = map(cirq.NamedQubit, ("test", "high", "flag"))
        self.qubits = [*index, *counter, *data, test, high, flag]
        self._support, self._indices = support, 1 << len(index)

        patterns = [cirq.big_endian_int_to_bits(int(k), bit_count=len(index)) for k in support]
        lookups = [
            _reflection(column, data).controlled_by(*index, test, control_values=[*pattern, 0])
            for column, pattern in zip(columns, patterns, strict=True)
        ]
        # Estimation must reflect about zero on the test's qubits only, so it is built around a
        # stand-in that hides the index. Like the lookups, that is its own inverse.
        stand_in = cirq.IdentityGate(len(data) + 1).on(test, *data)
        hedge = _reflection(-state, data).controlled_by(test)
        hadamard_test = cirq.Circuit(cirq.H(test), stand_in, hedge, cirq.H(test))
        estimation = estimation_circuit(hadamard_test, test, counter)

        angles = np.zeros(1 << bits)
        angles[(1 << bits) // 4 + marking_outcomes(bits)] = np.pi
        self._gates = [
            *prepare_state(np.ones(size), index),
            *(
                gate
                for step in estimation.all_operations()
                for gate in (lookups if step == stand_in else [step])
            ),
            *multiplexed_rotation(angles, counter, high),
            *(cirq.X(flag).controlled_by(*index, high, control_values=[*p, 1]) for p in patterns),
        ]
        self._preparation = cirq.Circuit(self._gates)
        # Every attempt begins with the same gates, so one evolution serves all lengths.
        self._states = [final_state(self._preparation, self.qubits)]

    def circuit(self, iterations: int) -> cirq.Circuit:
        """One whole attempt, up to its measurement."""
        attempt = self._preparation.copy()
        for _ in range(iterations):
            attempt += self._iteration
        return attempt

    def success_probability(self, iterations: int) -> float:
        return float(self.flagged(iterations).sum())

    def distribution(self, iterations: int) -> Floats:
        return self.flagged(iterations) / self.success_probability(iterations)

    def flagged(self, iterations: int) -> Floats:
        """The chance of each index of the support together with a raised flag."""
        while len(self._states) <= iterations:
            last = self._states[-1]
            self._states.append(final_state(self._iteration, self.qubits, initial_state=last))
        chances = np.abs(self._states[iterations]).astype(np.float64) ** 2
        raised: Floats = chances[1::2].reshape(self._indices, -1).sum(axis=1)
        return raised[self._support] / float(chances.sum())

    @cached_property
    def _iteration(self) -> cirq.Circuit:
        *others, flag = self.qubits
        about_zero = cirq.Z(flag).controlled_by(*others, control_values=[0] * len(others))
        # A few dozen gates recur thousands of times, and inverting one is slow.
        distinct = {id(gate): gate for gate in self._gates}
        inverses = {key: gate**-1 for key, gate in distinct.items()}
        undo = [inverses[id(gate)] for gate in reversed(self._gates)]
        return cirq.Circuit(cirq.Z(flag), undo, cirq.X(flag), about_zero, cirq.X(flag), self._gates)


def _reflection(vector: Floats, qubits: list[cirq.NamedQubit]) -> cirq.Operation:
    """The gate that exchanges ``|0>`` with ``vector``, whose length the last amplitude makes 1."""
    normal = np.pad(vector, (0, (1 << len(qubits)) - len(vector)))
    normal[-1] = math.sqrt(max(1 - float(vector @ vector), 0.0))
    normal[0] -= 1
    normal /= np.linalg.norm(normal) or 1.0
    return cirq.MatrixGate(np.eye(len(normal)) - 2 * np.outer(normal, normal)).on(*qubits)
