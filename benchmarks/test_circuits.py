"""Pricing gate by gate: qsim beside Cirq's simulator, and what the call adds to the simulation."""

import time

import numpy as np
import pytest

import qmart
from benchmarks.harness import Baseline, Row, Target
from qmart.base._machine import usable_processors
from qmart.quantum._qsim import cirq, final_state

RTOL = 1e-3


def call_on_black_scholes(scenarios):
    market = qmart.models.black_scholes(spot=10, sigma=0.2, mu=0.05, scenarios=scenarios)
    return market, np.maximum(market.payoffs[1] - 10, 0)


def test_qsim_against_cirq(race, small):
    """Both simulate the same circuit in complex64."""
    market, call = call_on_black_scholes(2 ** (6 if small else 17))
    circuit = qmart.least_squares_price(market, call, "qsim", RTOL).circuit()
    qubits = sorted(circuit.all_qubits())

    def on_cirq(split):
        simulator = cirq.Simulator(split_untangled_states=split)
        return simulator.simulate(circuit, qubit_order=qubits).final_state_vector

    race(
        "circuit on qsim, K = 2^17",
        lambda: final_state(circuit, qubits, threads=usable_processors()),
        Baseline("Cirq", [lambda: on_cirq(False), lambda: on_cirq(True)]),
        rtol=1e-3,
        rounds=3,
    )


@pytest.mark.parametrize("source", ["model", "arrays"])
def test_whole_call(benchmark, rows, small, source):
    market, call = call_on_black_scholes(2 ** (10 if small else 22))
    expected = call @ np.linalg.lstsq(market.payoffs, market.ask)[0]
    claim = "max(S - 10, 0)"
    if source == "arrays":
        market, claim = qmart.Market(market.payoffs.copy(), [1, 10]), call

    def price():
        start = time.perf_counter()
        found = qmart.least_squares_price(market, claim, "qsim", RTOL)
        return found, time.perf_counter() - start

    found, whole = benchmark.pedantic(price, rounds=1)
    cost = found.cost
    assert found.price == pytest.approx(expected, rel=RTOL)
    assert (cost.level, cost.gate_counting) == ("circuit", "counted")
    if small:  # on so few qubits, the butterflies' fixed gates outweigh those that grow with log K
        assert cost.gates < 2 * cost.qubits * (cost.degree + 1) < market.shape[1]
        cost = qmart.least_squares_price(market, claim, "qsim", RTOL, basis="assets").cost
    assert cost.gates < cost.qubits * (cost.degree + 1)
    if benchmark.enabled:
        inside = cost.simulation_seconds
        rows.append(
            Row(
                f"call from {source}, K = 2^22",
                "time / simulation",
                f"{whole:.2f} s",
                f"{inside:.2f} s",
                whole / inside,
                Target(at_most=2),
                detail=f"{cost.qubits} qubits, {cost.gates} gates",
            )
        )
