"""The singular value transformation as Cirq circuits. `transformation` defines the names."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qmart.base._arrays import Floats
from qmart.base._caching import cached_property
from qmart.quantum._multiplexer import multiplexed_rotation
from qmart.quantum._qsim import cirq
from qmart.quantum.pseudoinverse._preparation import (
    IncompressibleError,
    Preparation,
    inverse,
    prepare,
    prepare_each,
)
from qmart.quantum.pseudoinverse._transformation import Layout, Transformation, UnrunnableError

# Each gate passes through Python on its way to qsim, so this many take a minute or two.
MOST_GATES = 1_000_000
# Up to this size a register's turn is made of plain gates, which qsim fuses with their neighbours.
_SMALL_REGISTER = 2


@dataclass(frozen=True)
class Registers:
    """Line qubits: phase, any damping qubit, asset, scenario, and last the Hadamard test's."""

    phase: cirq.Qid
    damping: tuple[cirq.Qid, ...]
    asset: tuple[cirq.Qid, ...]
    scenario: tuple[cirq.Qid, ...]
    test: cirq.Qid

    @classmethod
    def of(cls, layout: Layout) -> Registers:
        phase, *rest, test = cirq.LineQubit.range(layout.qubits + 1)
        start, stop = int(layout.damped), layout.damped + layout.asset_qubits
        return cls(phase, tuple(rest[:start]), tuple(rest[start:stop]), tuple(rest[stop:]), test)

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        """All but the test qubit, most significant first."""
        return (self.phase, *self.damping, *self.asset, *self.scenario)


class Circuits:
    """One transformation and one claim, compiled to gates.

    Args:
        transformation: What to compile.
        claim: ``(scenarios,)``, with the column weights already in it.
        tolerance: How far a row's or the claim's state may lie from the one asked for.

    Attributes:
        registers: The qubits.
        block_encoding: U, with ``<0, k| U |i, 0> = A[i, k] / ||A||_F``.
        state_error: The greatest distance of a prepared state from the one asked for.

    Raises:
        UnrunnableError: A large row or claim does not compress, or the gates are too many.
    """

    def __init__(
        self, transformation: Transformation, claim: Floats | None = None, tolerance: float = 0.0
    ) -> None:
        layout = transformation.layout
        self.registers = Registers.of(layout)
        asset, scenario = self.registers.asset, self.registers.scenario
        self._steps = list(transformation.steps())
        self._claim: Preparation | None = None
        subject = "the claim"
        try:
            if claim is not None:
                self._claim = prepare(claim, scenario, tolerance)
            subject = "the price vector"
            self._prices = prepare(transformation.prices, asset).gates
            norms = prepare(np.ones(layout.assets), asset).gates
            subject = "an asset's payoff"
            rows = prepare_each(transformation.row, layout.assets, asset, scenario, tolerance)
        except IncompressibleError as error:
            raise UnrunnableError(
                f"{subject} has no short circuit in this market of {layout.assets:,} assets and "
                f"{layout.scenarios:,} scenarios: {error}; backend 'native' takes any market"
            ) from None
        self.block_encoding = rows.gates + inverse(norms)
        for qubit in self.registers.damping:
            turn = _turn_where_zero(2 * np.arccos(transformation.damping), asset, qubit, cirq.ry)
            damp = inverse(self._prices) + turn.freeze() + self._prices
            self.block_encoding = damp + self.block_encoding
        self.state_error = max(rows.error, self._claim.error if self._claim else 0.0)
        if (gates := count_gates(self.block_encoding) * len(self._steps)) > MOST_GATES:
            raise UnrunnableError(
                f"{len(self._steps):,} queries would take {gates:,} gates, and a circuit may have "
                f"{MOST_GATES:,}; backend 'native' applies the same queries without gates"
            )

    @cached_property
    def transformation(self) -> cirq.Circuit:
        """The whole sequence, which leaves its output where phase and asset qubits are all 0."""
        return _joined(self._sequence(()))

    @cached_property
    def claim_inverse(self) -> cirq.Circuit:
        """``CLAIM^-1``, which moves the overlap with the claim to the amplitude of all zeros."""
        if self._claim is None:
            raise ValueError("this circuit needs a claim")
        return inverse(self._claim.gates).unfreeze()

    @cached_property
    def hadamard_test(self) -> cirq.Circuit:
        """After it, the test qubit reads 0 with probability ``(1 + overlap) / 2``."""
        test = self.registers.test
        split = cirq.Circuit(cirq.H(test))
        claim_inverse = _controlled(self.claim_inverse, [test])
        return _joined([split, *self._sequence([test]), claim_inverse, split])

    def _sequence(self, controls: Sequence[cirq.Qid]) -> Iterator[cirq.AbstractCircuit]:
        """Without their turns the queries cancel in pairs, so only the last is controlled."""
        phase = self.registers.phase
        undone = inverse(self.block_encoding)
        yield cirq.Circuit(cirq.H(phase))
        yield _controlled(self._prices, controls)
        for number, step in enumerate(self._steps, start=1):
            query = undone if step.inverse else self.block_encoding
            yield _controlled(query, controls if number == len(self._steps) else ())
            # A turn is exp(-i phi Z) everywhere and exp(2i phi Z) where the register is zero.
            register = self.registers.damping + getattr(self.registers, step.register)
            yield _controlled(_turn_where_zero(-4 * step.phase, register, phase), controls)
        # The first of those factors commutes with every query, so one gate serves all the turns.
        total = sum(step.phase for step in self._steps) % (2 * np.pi)
        yield _controlled(cirq.Circuit(cirq.rz(2 * total).on(phase)), controls)
        yield cirq.Circuit(cirq.H(phase))


def count_gates(circuit: cirq.AbstractCircuit) -> int:
    """The operations in a circuit, whatever their width."""
    return sum(map(len, circuit))


def _turn_where_zero(
    angle: float,
    register: Sequence[cirq.Qid],
    target: cirq.Qid,
    axis: Callable[[float], cirq.Gate] = cirq.rz,
) -> cirq.Circuit:
    if len(register) <= _SMALL_REGISTER:
        angles = angle * np.eye(1 << len(register))[0]
        return cirq.Circuit(multiplexed_rotation(angles, register, target, axis))
    zeros = [0] * len(register)
    return cirq.Circuit(axis(angle).on(target).controlled_by(*register, control_values=zeros))


def _controlled(
    circuit: cirq.AbstractCircuit, controls: Sequence[cirq.Qid]
) -> cirq.AbstractCircuit:
    if not controls:
        return circuit
    return cirq.Circuit(gate.controlled_by(*controls) for gate in circuit.all_operations())


def _joined(parts: Iterable[cirq.AbstractCircuit]) -> cirq.Circuit:
    """Moments are shared, not laid out again, so a repeated query costs next to nothing."""
    return cirq.Circuit.from_moments(*(moment for part in parts for moment in part))
