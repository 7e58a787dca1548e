import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

from qmart.quantum import gibbs_state
from qmart.quantum._amplifiers import SampledAmplifier, StateVectorAmplifier

ATOL = {"circuit": 2e-5, "state vector": 1e-12, "sampled": 1e-14}


@pytest.fixture(params=list(ATOL))
def level(request):
    if request.param == "circuit":
        pytest.importorskip("qsimcirq")
    return request.param


@pytest.mark.parametrize("size", [1, 2, 5, 16, 21])
def test_levels_agree_on_distribution_success_probability_and_queries(level, size):
    logits = 1e4 + 3 * np.random.default_rng(size).normal(size=size)
    state = gibbs_state(logits, level=level, seed=size)
    np.testing.assert_allclose(state.probabilities, softmax(logits), atol=ATOL[level])
    theta = np.arcsin(np.sqrt(np.exp(logits - logits.max()).mean()))
    expected = np.sin((2 * state.cost.iterations + 1) * theta) ** 2
    assert state.success_probability == pytest.approx(expected, abs=ATOL[level])
    assert state.maximum == logits.max()
    assert (state.cost.level, state.cost.counting) == (level, "counted")
    sampled = gibbs_state(logits, seed=size)
    assert (state.sample, state.cost.queries) == (sampled.sample, sampled.cost.queries)
    assert pickle.loads(pickle.dumps(state)).circuit == state.circuit


def test_amplifiers_agree_after_each_number_of_iterations(instruction_set):
    rng = np.random.default_rng(0)
    size = 40_003
    support = np.sort(rng.choice(size, 17_001, replace=False))
    weights = rng.random(len(support)) ** 40
    native, exact = (
        kind(size, support, weights) for kind in (StateVectorAmplifier, SampledAmplifier)
    )
    for j in (0, 5, 2, 40, 41, 7):
        assert native.success_probability(j) == pytest.approx(
            exact.success_probability(j), abs=1e-11
        )
        np.testing.assert_allclose(native.distribution(j), exact.distribution(j), rtol=1e-9)


def test_whole_circuit_gives_the_state_on_cirqs_own_simulator():
    cirq = pytest.importorskip("cirq")
    pytest.importorskip("qsimcirq")
    logits = np.array([0.0, -4, -3, -np.inf, -5, -2, -6, -4, -3, -7, -5])
    seed = next(s for s in range(99) if gibbs_state(logits, seed=s).cost.iterations >= 2)
    state = gibbs_state(logits, level="circuit", seed=seed)
    flagged = abs(cirq.final_state_vector(state.circuit, dtype=np.complex128)[1::2]) ** 2
    assert flagged.sum() == pytest.approx(state.success_probability, abs=ATOL["circuit"])
    np.testing.assert_allclose(flagged / flagged.sum(), np.pad(softmax(logits), (0, 5)), atol=1e-12)


def test_samples_follow_the_gibbs_law():
    logits = np.array([0.0, 1.0, -1.0, 2.0, 0.5])
    counts = np.bincount([gibbs_state(logits, seed=seed).sample for seed in range(600)])
    assert stats.chisquare(counts, 600 * softmax(logits)).pvalue > 1e-3


def test_state_vector_does_not_depend_on_threads():
    size = 2**18 + 1
    weights = np.random.default_rng(0).random(size) ** 99
    one, three = (StateVectorAmplifier(size, np.arange(size), weights, threads=n) for n in (1, 3))
    assert one.success_probability(9) == three.success_probability(9)
    np.testing.assert_array_equal(one.distribution(9), three.distribution(9))


def test_extreme_logits(level):
    state = gibbs_state([-1e308, 1e308, -np.inf, 1e308], level=level)
    np.testing.assert_allclose(state.probabilities, [0, 0.5, 0, 0.5], atol=ATOL[level])


@pytest.mark.parametrize(
    ("logits", "options", "message"),
    [
        ([], {}, "vector with entries"),
        ([[1.0]], {}, "vector with entries"),
        ([0, np.nan], {}, r"logits\[1\] is NaN"),
        ([np.inf], {}, r"logits\[0\] is inf"),
        ([-np.inf], {}, "every logit"),
        ([0], {"level": "qsim"}, "level must be one of 'circuit'"),
        ([0], {"seed": -1}, "seed"),
        (np.zeros(257), {"level": "circuit"}, "not 257; use level='state vector'"),
        (np.broadcast_to(0.0, 2**21 + 1), {"level": "circuit"}, "use level='sampled'"),
        (np.broadcast_to(0.0, 2**21 + 1), {"level": "state vector"}, "use level='sampled'"),
    ],
)
def test_bad_input_is_refused(logits, options, message):
    with pytest.raises(ValueError, match=message):
        gibbs_state(logits, **options)


def test_only_circuits_need_the_extra():
    script = """
import sys
sys.modules["cirq"] = None
from qmart.quantum import gibbs_state
print(gibbs_state([0.0], level="state vector").sample)
gibbs_state([0.0], level="circuit")
"""
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert run.stdout == "0\n"
    assert "ModuleNotFoundError: a circuit needs qmart's quantum extra" in run.stderr
