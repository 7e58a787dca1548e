import numpy as np
import pytest
from scipy.linalg import block_diag

from qmart.quantum._qsim import cirq

pytest.importorskip("qsimcirq")

from qmart.quantum import _qsim as qsim
from qmart.quantum._multiplexer import multiplexed_rotation, prepare_state
from qmart.quantum._qsim import final_state


@pytest.mark.parametrize("rotation", [cirq.ry, cirq.rz])
@pytest.mark.parametrize("controls", [0, 1, 3])
def test_multiplexer_is_block_diagonal(controls, rotation):
    angles = np.random.default_rng(controls).uniform(-6, 6, 2**controls)
    qubits = cirq.LineQubit.range(controls + 1)
    circuit = cirq.Circuit(multiplexed_rotation(angles, qubits[:-1], qubits[-1], rotation))
    expected = block_diag(*(cirq.unitary(rotation(angle)) for angle in angles))
    np.testing.assert_allclose(circuit.unitary(qubits), expected, atol=1e-12)


def test_multiplexer_skips_the_controls_that_do_not_matter():
    qubits = cirq.LineQubit.range(5)
    assert len(multiplexed_rotation(np.repeat([0.3, 1.1], 8), qubits[:-1], qubits[-1])) == 4


@pytest.mark.parametrize("amplitudes", [[-2.0], [0, 0, 0, -1, 0], [3, -1, 0, 0, -4, -2, 1e-3]])
def test_prepared_state_keeps_its_signs(amplitudes):
    qubits = cirq.LineQubit.range(3)
    state = final_state(cirq.Circuit(prepare_state(np.array(amplitudes, float), qubits)), qubits)
    expected = np.pad(amplitudes, (0, 8 - len(amplitudes))) / np.linalg.norm(amplitudes)
    np.testing.assert_allclose(state, expected, atol=1e-6)


@pytest.mark.parametrize("sliced", [False, True])
def test_qsim_matches_cirq_with_phases_idle_qubits_and_any_order(sliced, monkeypatch):
    if sliced:
        monkeypatch.setattr(qsim, "_SLICE", 1)
    a, b, c, idle, d = cirq.LineQubit.range(5)
    circuit = cirq.testing.random_circuit([a, b, c, d], 60, 0.9, random_state=0)
    circuit.insert(7, cirq.global_phase_operation(1j))
    circuit.append(cirq.ry(0.4)(a).controlled_by(b, d, control_values=[0, 1]))
    order = [c, idle, a, d, b]
    start = cirq.testing.random_superposition(32, random_state=1).astype(np.complex64)
    expected = circuit.unitary(order, qubits_that_should_be_present=order) @ start
    before = start.copy()
    np.testing.assert_allclose(
        final_state(circuit, order, initial_state=start), expected, atol=1e-5
    )
    np.testing.assert_array_equal(start, before)


def test_empty_circuit_leaves_zero():
    assert final_state(cirq.Circuit(), cirq.LineQubit.range(2)).tolist() == [1, 0, 0, 0]


def test_what_qsim_cannot_run_is_refused():
    qubits = cirq.LineQubit.range(7)
    with pytest.raises(ValueError, match="matrix gates of at most 6"):
        final_state(cirq.Circuit(cirq.MatrixGate(np.eye(128)).on(*qubits)), qubits)
    with pytest.raises(ValueError, match="controlled gates of at most 4"):
        final_state(cirq.Circuit(cirq.MatrixGate(np.eye(32)).controlled(2).on(*qubits)), qubits)
    with pytest.raises(ValueError, match="not among the qubits"):
        final_state(cirq.Circuit(cirq.X(qubits[3])), qubits[:2])
