"""The amplified state of `qmart.quantum._amplifiers`, as a circuit of gates run on qsim."""

from __future__ import annotations

import numpy as np

from qmart.base._arrays import Floats, Indices
from qmart.base._caching import cached_property
from qmart.quantum._multiplexer import multiplexed_rotation, prepare_state
from qmart.quantum._qsim import cirq, final_state


class CircuitAmplifier:
    """Index qubits, most significant first, then the flag. The oracle is a table of rotations."""

    def __init__(
        self, size: int, support: Indices, weights: Floats, prior: Floats | None = None
    ) -> None:
        self.qubits = cirq.LineQubit.range(max((size - 1).bit_length(), 1) + 1)
        *index, flag = self.qubits
        angles = np.zeros(1 << len(index))
        angles[support] = 2 * np.arcsin(np.sqrt(weights))
        self._support = support
        self._preparation = cirq.Circuit(
            prepare_state(np.ones(size) if prior is None else np.sqrt(prior), index),
            multiplexed_rotation(angles, index, flag),
        )
        # Every attempt begins at A|0>, so one evolution serves attempts of all lengths.
        self._states = [final_state(self._preparation, self.qubits)]

    def circuit(self, iterations: int) -> cirq.Circuit:
        """One whole attempt, up to its measurement."""
        idle = cirq.I.on_each(self.qubits)  # so that no simulator drops a qubit
        return cirq.Circuit(idle, self._preparation, [self._iteration] * iterations)

    def success_probability(self, iterations: int) -> float:
        return float(self._flagged(iterations).sum())

    def distribution(self, iterations: int) -> Floats:
        flagged = self._flagged(iterations)
        return flagged / float(flagged.sum())

    @cached_property
    def _iteration(self) -> cirq.Circuit:
        *index, flag = self.qubits
        about_zero = [
            cirq.X(flag),
            cirq.Z(flag).controlled_by(*index, control_values=[0] * len(index)),
            cirq.X(flag),
        ]
        undo = cirq.inverse(self._preparation)
        return cirq.Circuit(cirq.Z(flag), undo, about_zero, self._preparation)

    def _flagged(self, iterations: int) -> Floats:
        """The chance of each index of the support together with a raised flag."""
        while len(self._states) <= iterations:
            last = self._states[-1]
            self._states.append(final_state(self._iteration, self.qubits, initial_state=last))
        chances: Floats = np.abs(self._states[iterations]).astype(np.float64) ** 2
        return chances[1::2][self._support] / float(chances.sum())
