"""The circuits, against linear algebra, Cirq's own simulator and Cirq's OpenQASM parser."""

import cirq
import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm

import qmart
from qmart.quantum._multiplexer import prepare_state
from qmart.quantum._qsim import final_state
from qmart.quantum.pseudoinverse import _qsim_backend as qsim_backend
from qmart.quantum.pseudoinverse._circuits import Circuits, count_gates
from qmart.quantum.pseudoinverse._polynomial import response
from qmart.quantum.pseudoinverse._qasm import to_qasm
from qmart.quantum.pseudoinverse._transformation import Transformation

CALL = "max(S - 10, 0)"


def random_case(assets, scenarios, degree, weighted=False):
    """Entries of both signs; from 3 assets on one is redundant, and a weight is zero."""
    rng = np.random.default_rng([assets, scenarios, degree])
    payoffs = rng.normal(size=(assets, scenarios))
    if assets > 2:
        payoffs[2] = payoffs[0] - 3 * payoffs[1]
    weights = rng.uniform(size=scenarios) * (np.arange(scenarios) != 1) if weighted else None
    phases, claim = rng.uniform(-3, 3, degree), rng.normal(size=scenarios)
    transformation = Transformation.of(payoffs, rng.normal(size=assets), phases, weights)
    return transformation, claim / np.linalg.norm(claim)


def block(transformation):
    weights = transformation.column_weights
    matrix = transformation.payoffs * (1 if weights is None else weights)
    matrix = matrix / np.linalg.norm(matrix, axis=1, keepdims=True)
    return matrix / np.linalg.norm(matrix)


def transformed(transformation):
    left, values, right = np.linalg.svd(block(transformation), full_matrices=False)
    gains = response(transformation.phases, np.minimum(values, 1))
    return (gains * (transformation.prices @ left)) @ right


def cirq_state(circuit, qubits):
    simulator = cirq.Simulator(dtype=np.complex128, split_untangled_states=False)
    return simulator.simulate(circuit, qubit_order=qubits).final_state_vector


def exact_price(payoffs, prices, claim, probabilities=1.0):
    root = np.sqrt(probabilities)
    return (claim * root) @ np.linalg.lstsq(payoffs * root, prices, rcond=1e-12)[0]


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("assets", "scenarios"), [(1, 1), (2, 2), (3, 5), (5, 3), (2, 37)])
def test_the_unitary_has_the_payoffs_over_their_frobenius_norm_as_its_block(
    assets, scenarios, weighted
):
    transformation, _ = random_case(assets, scenarios, 1, weighted)
    circuits = Circuits(transformation)
    asset, scenario = circuits.registers.asset, circuits.registers.scenario
    unitary = circuits.block_encoding.unitary(qubit_order=asset + scenario)
    found = unitary[:scenarios, :: 2 ** len(scenario)][:, :assets].T
    np.testing.assert_allclose(found, block(transformation), atol=1e-13)


@pytest.mark.parametrize(
    ("assets", "scenarios", "degree", "weighted"),
    [
        (1, 1, 1, False),
        (2, 4, 3, False),
        (3, 21, 5, True),
        (9, 6, 7, False),
        (4, 128, 9, True),
        pytest.param(1, 200, 3, True, id="multiplexed"),
    ],
)
def test_cirq_qsim_and_the_svd_agree_amplitude_by_amplitude(assets, scenarios, degree, weighted):
    transformation, claim = random_case(assets, scenarios, degree, weighted)
    expected = transformed(transformation)
    circuits = Circuits(transformation, claim)
    qubits = circuits.registers.qubits
    state = cirq_state(circuits.transformation, qubits)
    np.testing.assert_allclose(state[:scenarios], expected, atol=1e-12)
    np.testing.assert_allclose(final_state(circuits.transformation, qubits), state, atol=2e-6)

    outcome = qsim_backend.run(transformation, claim)
    precision = qsim_backend.precision(transformation.layout, degree)
    assert np.linalg.norm(outcome.amplitudes - expected) <= precision
    assert outcome.overlap == pytest.approx(claim @ expected, abs=precision)
    whole = circuits.transformation + circuits.claim_inverse
    assert outcome.gates == len(list(whole.all_operations()))


@pytest.mark.parametrize("shape", [(2, 2, 1), (3, 21, 5), (9, 4, 3), (1, 200, 1)])
def test_the_hadamard_test_reads_the_overlap(shape):
    transformation, claim = random_case(*shape)
    circuits = Circuits(transformation, claim)
    qubits = (circuits.registers.test, *circuits.registers.qubits)
    zero = final_state(circuits.hadamard_test, qubits).reshape(2, -1)[0]
    expected = (1 + claim @ transformed(transformation)) / 2
    assert np.linalg.norm(zero) ** 2 == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 3, 1), (1, 8, 3), (1, 64, 1)])
def test_openqasm_parses_and_gives_the_same_state(shape):
    assert_exported(Circuits(*random_case(*shape)).hadamard_test)


def test_so_does_that_of_multiplexed_rotations_under_a_control():
    control, *qubits = cirq.LineQubit.range(4)
    gates = prepare_state(np.random.default_rng(0).normal(size=8), qubits)
    assert_exported(cirq.Circuit(cirq.H(control), (gate.controlled_by(control) for gate in gates)))


def assert_exported(circuit):
    text = to_qasm(circuit)
    statements = {line.split("(")[0].split()[0] for line in text.splitlines() if ";" in line}
    assert statements <= {"OPENQASM", "include", "qreg", "h", "x", "ry", "rz", "cx", "ccx"}
    qubits = sorted(circuit.all_qubits())
    parsed = final_state(circuit_from_qasm(text), cirq.NamedQubit.range(len(qubits), prefix="q_"))
    cirq.testing.assert_allclose_up_to_global_phase(parsed, cirq_state(circuit, qubits), atol=1e-5)


@pytest.mark.parametrize(("scenarios", "weighted"), [(2**14, False), (3001, True)])
def test_black_scholes_is_priced_by_short_circuits_from_plain_arrays_too(scenarios, weighted):
    model = qmart.models.black_scholes(spot=10, sigma=0.2, mu=0.05, scenarios=scenarios)
    plain = qmart.Market(model.payoffs.tolist(), [1, 10], probabilities=model.probabilities)
    call = np.maximum(model.payoffs[1] - 10, 0)
    expected = exact_price(model.payoffs, [1, 10], call, model.probabilities if weighted else 1.0)
    options = {"backend": "qsim", "weighted": weighted, "allow_signed": weighted, "threads": 1}
    found = qmart.least_squares_price(model, CALL, **options)
    assert found.price == pytest.approx(expected, rel=1e-3)
    assert (found.cost.level, found.cost.gate_counting) == ("circuit", "counted")
    assert found.cost.gates < 2 * found.cost.qubits * found.cost.degree
    assert qmart.least_squares_price(plain, call, **options).cost.gates == found.cost.gates


def test_the_gates_of_a_query_grow_as_the_logarithm_of_the_scenarios():
    def gates(bits):
        payoffs = qmart.models.black_scholes(10, 0.2, 0.05, 2**bits).payoffs
        transformation = Transformation.of(payoffs, np.array([1.0, 10.0]), np.zeros(1))
        return count_gates(Circuits(transformation).block_encoding)

    assert [gates(bits) for bits in (6, 12, 18)] == [5, 9, 13]


def test_zero_rows_redundant_assets_and_negative_payoffs_are_priced():
    stock = np.linspace(5, 15, 11)
    payoffs = np.array([np.ones(11), np.zeros(11), stock, 10 - stock, -2 * stock])
    prices, call = payoffs @ np.linspace(0.08, 0.1, 11), np.maximum(stock - 10, 0)
    found = qmart.least_squares_price(qmart.Market(payoffs, prices), call, "qsim", threads=1)
    assert found.price == pytest.approx(exact_price(payoffs, prices, call), rel=1e-3)


@pytest.fixture
def no_simulation(monkeypatch):
    monkeypatch.setattr(qsim_backend, "final_state", lambda *_, **__: pytest.fail("it started"))


@pytest.mark.usefixtures("no_simulation")
def test_a_large_market_without_structure_is_refused_before_it_starts():
    market = qmart.models.basket(1, 0, scenarios=20_000)
    with pytest.raises(ValueError, match=r"payoff has no short circuit.*backend 'native'"):
        qmart.least_squares_price(market, np.ones(20_000), "qsim", allow_signed=True)


@pytest.mark.usefixtures("no_simulation")
def test_so_is_a_large_claim_without_structure():
    market = qmart.models.black_scholes(10, 0.2, 0.05, 20_000)
    claim = np.random.default_rng(0).uniform(size=20_000)
    with pytest.raises(ValueError, match=r"the claim has no short circuit.*backend 'native'"):
        qmart.least_squares_price(market, claim, "qsim")


@pytest.mark.usefixtures("no_simulation")
def test_so_is_a_circuit_of_too_many_gates():
    with pytest.raises(ValueError, match=r"1,999 queries would take [\d,]+ gates.*'native'"):
        qsim_backend.run(*random_case(2, 256, 1999))
