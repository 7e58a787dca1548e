"""The native back end against dense unitaries, the SVD, Cirq and qsim."""

import signal
import time
import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.linalg import block_diag

from qmart._native.transformation import sweep
from qmart.quantum._qsim import cirq, final_state
from qmart.quantum.pseudoinverse import _native_backend as native_backend
from qmart.quantum.pseudoinverse._circuits import Circuits
from qmart.quantum.pseudoinverse._polynomial import Inversion, response
from qmart.quantum.pseudoinverse._transformation import Transformation

HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)


@cache
def random_transformation(assets, scenarios, degree, weighted=False):
    """Signed payoffs of mixed scales, and phases that make no polynomial in particular."""
    rng = np.random.default_rng([assets, scenarios, degree])
    payoffs = rng.normal(0.3, 1, (assets, scenarios)) * 10 ** rng.uniform(-4, 4, (assets, 1))
    payoffs.flags.writeable = False
    prices = rng.normal(size=assets) * np.linalg.norm(payoffs, axis=1)
    weights = rng.random(scenarios) * (np.arange(scenarios) % 5 != 3) if weighted else None
    return Transformation.of(payoffs, prices, rng.uniform(-np.pi, np.pi, degree), weights)


def encoded(transformation):
    assets = transformation.layout.assets
    return np.array([transformation.row(i) for i in range(assets)]) / np.sqrt(assets)


@cache
def by_svd(transformation):
    left, values, right = np.linalg.svd(encoded(transformation), full_matrices=False)
    return (
        response(transformation.phases, values.clip(max=1)) * (transformation.prices @ left) @ right
    )


def completed(column, size, rng):
    """A random complex unitary whose first column is this one, padded."""
    column = np.pad(column, (0, size - len(column)))
    # A reflection that takes |0> to a random point, and one that takes that to the column.
    point = np.append(0, rng.normal(size=size - 1))
    point /= np.linalg.norm(point)
    first, second = np.eye(size)[0] - point, point - column
    unitary = np.eye(size) - np.outer(first, first)
    if second.any():
        unitary -= 2 * np.outer(second, (second[:, None] * unitary).sum(axis=0)) / (second @ second)
    return unitary * np.exp(1j * np.append(0, rng.normal(size=size - 1)))


def preparations(transformation, native_norms):
    """PRICES, ROWS and NORMS, completed at random but for NORMS if it is to be the back end's."""
    rng = np.random.default_rng(1)
    layout = transformation.layout
    height, width = 2**layout.asset_qubits, 2**layout.scenario_qubits
    rows = [transformation.row(i) if i < layout.assets else [1.0] for i in range(height)]
    norms = completed(np.full(layout.assets, layout.assets**-0.5), height, rng)
    if native_norms:
        axis = norms[:, 0].real + np.eye(height)[0]
        norms = 2 * np.outer(axis, axis) / (axis @ axis) - np.eye(height)
    prices = completed(transformation.prices, height, rng)
    return prices, block_diag(*(completed(row, width, rng) for row in rows)), norms


def turn(phase, size):
    """The diagonal of TURN, as [phase qubit, register]."""
    return np.exp(1j * phase * np.outer([1, -1], np.where(np.arange(size) == 0, 1, -1)))


def by_matrices(transformation, native_norms):
    prices, rows, norms = preparations(transformation, native_norms)
    height, width = len(norms), len(rows) // len(norms)
    query = np.einsum("ji,jkl->ikl", norms.conj(), rows.reshape(height, width, -1))
    query = query.reshape(rows.shape)
    state = np.outer(HADAMARD[:, 0], np.kron(prices[:, 0], np.eye(width)[0]))
    for step in transformation.steps():
        state = np.einsum("ij,pj->pi", query.conj().T if step.inverse else query, state)
        if step.register == "asset":
            state *= np.repeat(turn(step.phase, height), width, axis=1)
        else:
            state *= np.tile(turn(step.phase, width), height)
    return (HADAMARD @ state).reshape(2, height, width)


def by_gates(transformation):
    prices, rows, norms = map(cirq.MatrixGate, preparations(transformation, native_norms=True))
    layout = transformation.layout
    phase, *rest = qubits = cirq.LineQubit.range(layout.qubits)
    registers = {"asset": rest[: layout.asset_qubits], "scenario": rest[layout.asset_qubits :]}
    query = [rows(*rest), norms(*registers["asset"]) ** -1]
    circuit = cirq.Circuit(cirq.H(phase), prices(*registers["asset"]))
    for step in transformation.steps():
        circuit.append(cirq.inverse(query) if step.inverse else query)
        register = registers[step.register]
        flip = cirq.X(phase).controlled_by(*register, control_values=[0] * len(register))
        circuit.append([flip, cirq.rz(2 * step.phase)(phase), flip])
    circuit.append(cirq.H(phase))
    return circuit, qubits


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("assets", "scenarios", "degree"),
    [(1, 1, 3), (1, 5, 1), (2, 2, 5), (3, 7, 7), (4, 16, 9), (9, 3, 11), (2, 70, 5)],
)
def test_whole_state_is_that_of_the_dense_unitaries(assets, scenarios, degree, weighted):
    transformation = random_transformation(assets, scenarios, degree, weighted)
    state = native_backend.final_state(transformation)
    expected = by_matrices(transformation, native_norms=True)
    np.testing.assert_allclose(state, expected, rtol=0, atol=1e-13)
    output = native_backend.run(transformation).amplitudes
    np.testing.assert_allclose(output, expected[0, 0, :scenarios], rtol=0, atol=1e-13)


def test_amplitudes_of_asset_zero_hold_for_any_completion():
    transformation = random_transformation(5, 11, 7)
    state = native_backend.final_state(transformation)
    other = by_matrices(transformation, native_norms=False)
    np.testing.assert_allclose(state[:, 0], other[:, 0], rtol=0, atol=1e-13)
    assert np.abs(state - other).max() > 1e-3


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(("assets", "scenarios", "degree"), [(2, 16, 5), (3, 6, 7)])
def test_whole_state_is_that_of_cirq_and_qsim(assets, scenarios, degree):
    transformation = random_transformation(assets, scenarios, degree, weighted=True)
    state = native_backend.final_state(transformation).ravel()
    circuit, qubits = by_gates(transformation)
    on_cirq = cirq.Simulator(dtype=np.complex128).simulate(circuit, qubit_order=qubits)
    np.testing.assert_allclose(state, on_cirq.final_state_vector, rtol=0, atol=1e-13)
    np.testing.assert_allclose(state, final_state(circuit, qubits), rtol=0, atol=5e-6)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("assets", "scenarios", "degree"),
    [
        (3, 127, 1),
        (3, 128, 3),
        (3, 129, 5),
        (2, 70_001, 25),
        (70, 600, 9),
        (300, 5, 7),
        (4, 9, 2001),
        (1, 3, 2001),
        (7, 16_900, 3),
    ],
)
def test_output_is_that_of_the_svd_to_the_stated_precision(assets, scenarios, degree, weighted):
    transformation = random_transformation(assets, scenarios, degree, weighted)
    claim = np.cos(np.arange(scenarios))
    claim /= np.linalg.norm(claim)
    outcome = native_backend.run(transformation, claim, threads=2)
    expected = by_svd(transformation)
    precision = native_backend.precision(transformation.layout, degree)
    assert np.linalg.norm(outcome.amplitudes - expected) <= precision < 1e-11
    assert outcome.overlap == pytest.approx(claim @ expected, rel=0, abs=precision)


@pytest.mark.parametrize("damping", [1.0, 0.25])
@pytest.mark.parametrize(("assets", "scenarios", "degree"), [(2, 100, 5), (3, 12, 7), (5, 9, 5)])
def test_amplitudes_of_asset_zero_are_those_of_the_circuit(assets, scenarios, degree, damping):
    transformation = random_transformation(assets, scenarios, degree, weighted=True)
    transformation = replace(transformation, damping=damping)
    state = native_backend.final_state(transformation)
    circuits = Circuits(transformation)
    circuit, qubits = circuits.transformation, circuits.registers.qubits
    on_cirq = cirq.Simulator(dtype=np.complex128).simulate(circuit, qubit_order=qubits)
    for other, atol in (on_cirq.final_state_vector, 1e-12), (final_state(circuit, qubits), 5e-6):
        np.testing.assert_allclose(state[:, 0], other.reshape(state.shape)[:, 0], rtol=0, atol=atol)


def test_inversion_gives_the_pseudoinverse_despite_a_redundant_asset():
    stock = np.linspace(5, 15, 1000)
    payoffs = np.array([np.ones(1000), stock, np.maximum(stock - 10, 0), 2 * stock - 3])
    transformation = Transformation.of(payoffs, payoffs.mean(axis=1), np.zeros(1))
    matrix = encoded(transformation)
    inversion = Inversion.within(1 / np.linalg.svd(matrix, compute_uv=False)[2], 1e-9)
    outcome = native_backend.run(replace(transformation, phases=inversion.phases))
    expected = inversion.scale * np.linalg.pinv(matrix, rcond=1e-10) @ transformation.prices
    np.testing.assert_allclose(outcome.amplitudes, expected, rtol=1e-8)
    assert outcome.overlap is None


@pytest.mark.usefixtures("instruction_set")
def test_threads_change_no_bit():
    transformation = random_transformation(5, 150_003, 5, weighted=True)
    alone = native_backend.run(transformation).amplitudes
    for threads in (2, 3, 16):
        np.testing.assert_array_equal(
            native_backend.run(transformation, threads=threads).amplitudes, alone
        )


def test_an_interrupt_stops_a_long_run():
    transformation = random_transformation(8, 1 << 20, 20_001)  # about a minute
    handler = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    start = time.process_time()
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
        with pytest.raises(KeyboardInterrupt):
            native_backend.run(transformation)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)
    assert time.process_time() - start < 5


def test_memory_is_as_stated_and_holds_no_copy_of_the_payoffs():
    transformation = random_transformation(16, 20_000, 3, weighted=True)
    tracemalloc.start()
    try:
        native_backend.run(transformation)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    stated = native_backend.memory(transformation.layout)
    assert peak == pytest.approx(stated, rel=0.05)
    assert stated < transformation.payoffs.nbytes / 4


@pytest.mark.parametrize(
    "changes",
    [
        {"holdings": np.ones(2, complex)},
        {"shared": np.zeros((2, 6))},
        {"shared": np.zeros((1, 7))},
        {"weights": np.ones(6)},
        {"payoffs": np.ones((3, 0))},
    ],
)
def test_mismatched_arrays_are_refused(changes):
    sound = {"payoffs": np.ones((3, 7)), "holdings": np.ones(3, complex), "weights": None}
    with pytest.raises(ValueError, match=r"wrong length|with entries"):
        sweep(**sound | {"kept": 1, "shared": np.zeros((2, 7)), "threads": 1} | changes)
