import cirq
import numpy as np
import pytest
from scipy.stats import chisquare

from qmart.quantum._estimation import (
    estimate_amplitude,
    estimate_overlap,
    estimation_circuit,
    sampled,
    simulated,
)
from qmart.quantum.pseudoinverse._tomography import shots_needed, tomography

FLAG, OTHER = cirq.LineQubit.range(2)
PREPARE = cirq.Circuit(cirq.ry(0.9)(OTHER), cirq.ry(0.5)(FLAG), cirq.CNOT(OTHER, FLAG))
CHANCE = float(np.sum(np.abs(PREPARE.unitary()[2:, 0]) ** 2))


def published_distribution(probability, bits):
    size, phase = 2**bits, np.arcsin(np.sqrt(probability)) / np.pi
    gaps = np.arange(size) / size - np.array([[phase], [-phase]])
    return np.mean((np.sin(size * np.pi * gaps) / (size * np.sin(np.pi * gaps))) ** 2, axis=0)


@pytest.mark.parametrize("bits", [1, 3, 4])
def test_circuit_and_sampler_have_the_published_distribution(bits):
    counter = cirq.LineQubit.range(2, 2 + bits)
    state = estimation_circuit(PREPARE, FLAG, counter).final_state_vector(
        qubit_order=[*counter, FLAG, OTHER]
    )
    chances = (np.abs(state.reshape(2**bits, 4)) ** 2).sum(axis=1)
    assert chances == pytest.approx(published_distribution(CHANCE, bits), abs=1e-12)
    for readings in (sampled(CHANCE), simulated(PREPARE, FLAG)):
        counts = np.bincount(readings(bits, 100_000, np.random.default_rng(0)), minlength=2**bits)
        assert chisquare(counts, 100_000 * chances).pvalue > 1e-3


def test_an_estimate_runs_on_the_circuit():
    found = estimate_amplitude(
        simulated(PREPARE, FLAG), np.random.default_rng(0), failure=1e-3, atol=0.06
    )
    assert abs(found.value - CHANCE**0.5) <= found.error <= 0.06


@pytest.mark.parametrize("overlap", [-1.0, -0.3, 1e-5, 0.7, 1.0])
def test_relative_error_holds_and_every_use_is_counted(overlap):
    misses, rng = 0, np.random.default_rng(1)
    for _ in range(50):
        spent = []

        def readings(bits, count, rng, spent=spent):
            spent.append(count * (2 * 2**bits - 1))
            return sampled((1 + overlap) / 2)(bits, count, rng)

        found = estimate_overlap(readings, rng, failure=0.05, rtol=1e-4)
        misses += not abs(found.value - overlap) <= found.error <= 1e-4 * abs(overlap)
        assert found.uses == sum(spent)
    assert misses <= 2


def test_zero_has_no_relative_error():
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="zero, or too near it"):
        estimate_amplitude(sampled(0.0), rng, failure=0.01, rtol=0.1)
    assert estimate_amplitude(sampled(0.0), rng, failure=0.01, rtol=0.1, atol=1e-6).value == 0


@pytest.mark.parametrize("size", [1, 2, 300])
def test_tomography_finds_signs_and_counts_failed_runs(size):
    rng = np.random.default_rng(size)
    state = rng.normal(size=size) * np.logspace(0, -6, size)
    state /= np.linalg.norm(state)
    for _ in range(20):
        found = tomography(0.1 * state, shots_needed(size, 0.01, failure=0.01), rng)
        assert np.linalg.norm(found.state - state) <= 0.01
        assert found.uses / found.shots == pytest.approx(100, rel=0.02)
