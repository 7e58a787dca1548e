"""Tensor trains and the gates made from them, against the vectors themselves and Cirq."""

import cirq
import numpy as np
import pytest

from qmart.quantum._qsim import final_state
from qmart.quantum.pseudoinverse._preparation import (
    IncompressibleError,
    inverse,
    prepare,
    prepare_each,
)
from qmart.quantum.pseudoinverse._tensor_train import compress


def grid_vectors(size):
    shocks = np.linspace(-6, 6, size)
    stock, weight = 10 * np.exp(0.2 * shocks + 0.03), np.exp(-(shocks**2) / 4)
    return {
        "bond": np.ones(size),
        "stock": stock,
        "short forward": 10 - stock,
        "digital": 1.0 * (stock > 11),
        "call": np.maximum(stock - 10, 0),
        "weighted stock": weight * stock,
        "weighted put": weight * np.maximum(9 - stock, 0),
        "one scenario": -1.0 * (np.arange(size) == size // 3),
    }


def unit(vector, bits):
    return np.pad(vector, (0, 2**bits - len(vector))) / np.linalg.norm(vector)


def entries(train):
    rows = np.ones((1, 1))
    for core in train.cores:
        rows = np.einsum("kl,lsr->ksr", rows, core).reshape(-1, core.shape[2])
    return rows[:, 0]


def state(circuit, qubits):
    simulator = cirq.Simulator(dtype=np.complex128, split_untangled_states=False)
    return simulator.simulate(circuit, qubit_order=qubits).final_state_vector


@pytest.mark.parametrize(
    ("name", "rank"),
    [("bond", 1), ("stock", 1), ("short forward", 2), ("digital", 2), ("call", 3)],
)
def test_ranks_are_those_of_the_closed_forms(name, rank):
    train = compress(grid_vectors(2**14)[name], 14, 1e-12, most_rank=8)
    assert train.rank == rank
    assert train.error < 1e-12


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("size", [2**13, 5001])
def test_the_stated_error_is_the_true_one_and_within_the_tolerance(size, tolerance):
    for vector in grid_vectors(size).values():
        train = compress(vector, 13, tolerance, most_rank=8)
        distance = np.linalg.norm(entries(train) - unit(vector, 13))
        assert train.error == pytest.approx(distance, abs=1e-13)
        assert distance <= tolerance


def test_noise_is_not_passed_off_as_compressed():
    noise = np.random.default_rng(0).normal(size=2**12)
    train = compress(noise, 12, 1e-6, most_rank=8)
    assert train.rank == 8
    assert train.error == pytest.approx(np.linalg.norm(entries(train) - unit(noise, 12)))
    assert train.error > 0.5


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_the_scale_does_not_matter(scale):
    call = grid_vectors(100)["call"]
    np.testing.assert_allclose(entries(compress(scale * call, 7, 0, 8)), unit(call, 7), atol=1e-13)


@pytest.mark.parametrize("vector", [[0.0, 0.0], [1.0, np.nan], [np.inf, 1.0]])
def test_a_vector_without_a_direction_is_refused(vector):
    with pytest.raises(ValueError, match="finite and not all zero"):
        compress(np.array(vector), 1, 1e-6, 8)


@pytest.mark.parametrize("name", grid_vectors(2))
@pytest.mark.parametrize("size", [2**15, 20_001])
def test_a_grid_vector_takes_at_most_one_small_gate_per_qubit(name, size):
    vector, qubits = grid_vectors(size)[name], cirq.LineQubit.range(15)
    prepared = prepare(vector, qubits, 1e-6)
    widths = [len(gate.qubits) for gate in prepared.gates.all_operations()]
    assert len(widths) <= 15
    assert max(widths) <= 4
    distance = np.linalg.norm(state(prepared.gates, qubits) - unit(vector, 15))
    assert distance == pytest.approx(prepared.error, abs=1e-12)
    assert distance <= 1e-6


@pytest.mark.parametrize("size", [1, 2, 3, 7, 16, 33, 128, 200])
def test_small_vectors_are_prepared_exactly_with_their_signs(size):
    vectors = np.random.default_rng(size).normal(size=(3, size))
    vectors[0, 1::3] = 0
    vectors[1] = -0.0
    bits = max((size - 1).bit_length(), 1)
    qubits = cirq.LineQubit.range(2 + bits)
    gates = prepare_each(vectors.__getitem__, 3, qubits[:2], qubits[2:]).gates
    spread = cirq.FrozenCircuit(cirq.H.on_each(qubits[:2]))
    found = 2 * state(spread + gates, qubits).reshape(4, -1)
    idle = np.eye(2**bits)[0]
    expected = [unit(vectors[0], bits), idle, unit(vectors[2], bits), idle]
    np.testing.assert_allclose(found, expected, atol=1e-12)
    undone = final_state(spread + gates + inverse(gates), qubits)
    np.testing.assert_allclose(undone, state(spread, qubits), atol=1e-5)


def test_a_large_vector_without_structure_is_refused_with_its_error():
    noise = np.random.default_rng(0).normal(size=2**15)
    with pytest.raises(IncompressibleError, match=r"error 1\.\de\+00, where 1\.0e-05 is needed"):
        prepare(noise, cirq.LineQubit.range(15), 1e-5)
