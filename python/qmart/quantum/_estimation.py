"""Amplitude estimation (Brassard, Hoyer, Mosca and Tapp), as a circuit and at the sampled level.

A unitary ``A`` raises a flag with probability ``sin(theta)^2``. Phase estimation of its Grover
iteration, with ``M = 2^bits``, reads an outcome ``y`` for which ``pi y / M`` or ``pi - pi y / M``
is within ``pi / M`` of theta at least ``8 / pi^2`` of the time. One reading applies ``A`` or its
inverse ``2M - 1`` times, and each of those is one *use*.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qmart.base._arrays import Indices

if TYPE_CHECKING:
    import cirq

# Beyond this, a double no longer holds the angle to the accuracy claimed for it.
MOST_BITS = 50
_FIRST_BITS = 4
_MISS = 1 - 8 / math.pi**2

Readings = Callable[[int, int, np.random.Generator], Indices]
"""``readings(bits, count, rng)`` gives outcomes. It is all that an estimate sees of ``A``."""


class Estimate(NamedTuple):
    """A value, how far off it may be unless the estimate failed, and the uses of ``A`` spent."""

    value: float
    error: float
    uses: int


def estimate_amplitude(
    readings: Readings,
    rng: np.random.Generator,
    *,
    failure: float,
    rtol: float = 0.0,
    atol: float = 0.0,
) -> Estimate:
    """The length ``sin(theta)`` of the flagged part, within ``rtol`` of it or within ``atol``.

    It is further off with probability at most ``failure``.

    >>> rng = np.random.default_rng(0)
    >>> round(estimate_amplitude(sampled(0.09), rng, failure=0.01, rtol=1e-4).value, 3)
    0.3
    """
    return _estimate(readings, math.sin, 1, rng, failure, rtol, atol)


def estimate_overlap(
    readings: Readings,
    rng: np.random.Generator,
    *,
    failure: float,
    rtol: float = 0.0,
    atol: float = 0.0,
) -> Estimate:
    """The signed overlap of a Hadamard test, whose flag has probability ``(1 + overlap) / 2``.

    >>> rng = np.random.default_rng(0)
    >>> round(estimate_overlap(sampled(0.4), rng, failure=0.01, atol=1e-4).value, 3)
    -0.2
    """
    return _estimate(readings, lambda theta: -math.cos(2 * theta), 2, rng, failure, rtol, atol)


def sampled(probability: float) -> Readings:
    """Readings from the exact distribution for this probability of the flag, in O(bits) each."""
    return partial(_draw, math.asin(math.sqrt(min(max(probability, 0.0), 1.0))) / math.pi)


def simulated(prepare: cirq.AbstractCircuit, flag: cirq.Qid) -> Readings:
    """Readings from running `estimation_circuit` on qsim, which suits a few bits and qubits."""
    from qmart.quantum._qsim import cirq, final_state

    def readings(bits: int, count: int, rng: np.random.Generator) -> Indices:
        counter = cirq.NamedQubit.range(bits, prefix="counter")
        circuit = estimation_circuit(prepare, flag, counter)
        state = final_state(circuit, [*counter, *sorted(prepare.all_qubits() | {flag})])
        chances = (np.abs(state.reshape(1 << bits, -1)) ** 2).sum(axis=1, dtype=np.float64)
        return rng.choice(1 << bits, count, p=chances / chances.sum())

    return readings


def estimation_circuit(
    prepare: cirq.AbstractCircuit, flag: cirq.Qid, counter: Sequence[cirq.Qid]
) -> cirq.Circuit:
    """Gates that leave an outcome in ``counter``, most significant first.

    Args:
        prepare: ``A``, which starts from all zeros.
        flag: The qubit whose chance of reading 1 is estimated.
        counter: Fresh qubits, one for each bit.
    """
    from qmart.quantum._qsim import cirq

    qubits = sorted(prepare.all_qubits() | {flag})
    forward = list(prepare.all_operations())
    backward = [cirq.inverse(gate) for gate in reversed(forward)]
    flips = cirq.X.on_each(qubits)
    gates = [*cirq.H.on_each(counter), *forward]
    # The first qubit gets the lowest power, so that the Fourier transform needs no swaps.
    for power, control in enumerate(counter):
        # Only the reflections need the control: without them, A and its inverse cancel.
        about_zero = [*flips, cirq.Z(control).controlled_by(*qubits), *flips, cirq.Z(control)]
        gates += [cirq.CZ(control, flag), *backward, *about_zero, *forward] * (1 << power)
    for place in reversed(range(len(counter))):
        for gap, known in enumerate(counter[place + 1 :], start=1):
            gates.append(cirq.CZPowGate(exponent=-(0.5**gap)).on(known, counter[place]))
        gates.append(cirq.H(counter[place]))
    return cirq.Circuit(gates)


def _draw(phase: float, bits: int, count: int, rng: np.random.Generator) -> Indices:
    """Measure the counter from its lowest bit up, as the semiclassical Fourier transform does."""
    phases = rng.choice([phase, -phase], count)  # the two eigenvalues have equal weight
    outcomes = np.zeros(count, dtype=np.int64)
    for bit, chance in enumerate(rng.random((bits, count))):
        turn = np.fmod(phases * 2.0 ** (bits - 1 - bit), 1) - outcomes / 2.0 ** (bit + 1)
        outcomes += (chance < np.sin(np.pi * turn) ** 2) * (1 << bit)
    return outcomes


def _estimate(
    readings: Readings,
    value_of: Callable[[float], float],
    slope: float,
    rng: np.random.Generator,
    failure: float,
    rtol: float,
    atol: float,
) -> Estimate:
    """A function of theta, no steeper than ``slope``. Only outcomes steer the schedule."""
    uses = 0

    def median(bits: int, allowed_failure: float) -> Estimate:
        nonlocal uses
        if bits > MOST_BITS:
            raise ValueError(
                f"amplitude estimation to rtol={rtol:g} or atol={atol:g} needs more than "
                f"{MOST_BITS} bits; the value is zero, or too near it"
            )
        size, count = 1 << bits, _repeats(allowed_failure)
        outcomes = readings(bits, count, rng)
        uses += count * (2 * size - 1)
        theta = math.pi * float(np.median(np.minimum(outcomes, size - outcomes))) / size
        return Estimate(value_of(theta), slope * math.pi / size, uses)

    # A relative error needs the value's size first. That search gets half the allowed failure.
    error = atol
    if rtol:
        failure /= 2
        for stage in range(1, MOST_BITS + 1):
            rough = median(_FIRST_BITS - 1 + stage, failure / (stage * (stage + 1)))
            error = max(atol, rtol * (abs(rough.value) - rough.error))
            if rough.error <= error:
                return rough
            if rough.error <= abs(rough.value) / 4:
                break
    if not error > 0:
        raise ValueError("amplitude estimation needs a positive rtol or atol")
    return median(max(math.ceil(math.log2(slope * math.pi / error)), 1), failure)


@lru_cache(maxsize=256)
def _repeats(failure: float) -> int:
    """The fewest readings, an odd number, of which most miss with at most this probability."""
    from scipy.special import bdtrc

    if not 0 < failure < 1:
        raise ValueError(f"failure must lie between 0 and 1, not {failure!r}")
    count = 1
    while bdtrc(count // 2, count, _MISS) > failure:
        count += 2
    return count
