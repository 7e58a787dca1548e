"""FindColumn gate by gate on qsim, and the sampled level against it."""

import numpy as np
import pytest
from scipy.stats import binom

import qmart
from qmart.core._protocols import Target
from qmart.core._settings import Settings
from qmart.market._binding import bind
from qmart.quantum.simplex import column_search
from qmart.quantum.simplex._attempt import candidates
from qmart.quantum.simplex._bounds import phase_one
from qmart.quantum.simplex._readings import Meter
from qmart.quantum.simplex._search import ProvenWalk
from qmart.quantum.simplex._subroutines import find_column
from qmart.quantum.simplex._walk import FINEST

pytest.importorskip("qsimcirq")

from qmart.quantum._qsim import final_state
from qmart.quantum.simplex._circuit import SearchCircuit

MARKET = qmart.Market([[1, 1, 1, 1, 1], [-2, -1, 0, 1, 2]], bid=[1, -0.1], ask=[1, 0.1])
CLAIM = [0, 3, 9, 4, 0]
SINGLE = 1e-4  # what qsim's single precision leaves after some thousands of gates


@pytest.fixture(scope="module")
def oracles():
    """The method's own oracle at a vertex, and the circuit for the same state of the solver."""
    settings, meter = Settings(), Meter(bits=5, repeats=9)
    start = phase_one(bind(MARKET, CLAIM), [], settings, FINEST, "random").walk.vertex
    walk = ProvenWalk(start, Target(0, 1.0), FINEST, "random", settings).walk
    state = walk.hedge_state(meter)
    marks, (support, columns) = walk.gains(state, meter).marks(), candidates(walk)
    return marks, support, SearchCircuit(marks.size, support, columns, state, meter.bits)


def test_the_sampled_oracle_is_the_majority_of_the_circuits_readings(oracles):
    marks, support, circuit = oracles
    expected, sampled = np.zeros((2, marks.size))
    expected[support] = binom.sf(4, 9, circuit.flagged(0) * marks.size)
    sampled[marks.columns] = marks.chances
    assert expected.max() > 0.5
    np.testing.assert_allclose(sampled, expected, atol=5e-3)


def test_find_column_measures_the_same_on_the_circuit_and_sampled(oracles):
    marks, support, circuit = oracles
    once = marks._replace(columns=support, chances=circuit.flagged(0) * marks.size)
    for seed in range(50):
        gates = find_column(once, np.random.default_rng(seed), lambda *_: circuit)
        assert gates == find_column(once, np.random.default_rng(seed))


def test_an_iteration_amplifies_the_gaining_columns_as_the_closed_form_says():
    search = column_search(MARKET, CLAIM, bits=5, iterations=1)
    np.testing.assert_allclose(search.probabilities, search.sampled, atol=SINGLE)
    assert search.probabilities[search.reduced_costs > 0].sum() > 0.8
    assert not search.probabilities[np.isnan(search.reduced_costs)].any()

    qubits = search.circuit.all_qubits()
    read = [qubit for name in ("index", "flag") for qubit in sorted(qubits) if name in qubit.name]
    state = final_state(search.circuit, [*read, *(qubits - set(read))])
    flagged = (np.abs(state.reshape(8, 2, -1)[:7, 1]) ** 2).sum(axis=1)
    np.testing.assert_allclose(flagged, search.sampled, atol=10 * SINGLE)


@pytest.mark.parametrize(
    ("market", "options", "message"),
    [
        (qmart.Market(np.ones((1, 16)), [1]), {}, "at most 6 assets, and 16"),
        (MARKET, {"bits": 8}, "bits must be at most 7"),
        (MARKET, {"iterations": -1}, "iterations"),
        (MARKET, {"side": "both"}, "side"),
    ],
)
def test_what_a_circuit_cannot_take_is_refused(market, options, message):
    with pytest.raises(ValueError, match=message):
        column_search(market, np.ones(market.shape[1]), **options)
