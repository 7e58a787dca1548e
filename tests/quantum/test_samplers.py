"""The quantum samplers of the games: in batches at three levels, and natively one at a time."""

import numpy as np
import pytest
from scipy import special, stats

from qmart._native.gibbs import draw_quantumly
from qmart.quantum import _amplification as amplification
from qmart.quantum import _batch as batch
from qmart.quantum import gibbs_state
from qmart.quantum._amplifiers import SampledAmplifier
from qmart.quantum._batch import QuantumSampler
from qmart.quantum._gibbs import simulation_at
from qmart.quantum._search import Largest, find_largest, maximum_budget
from tests.quantum.theory import expected_queries

LOGITS = np.random.default_rng(0).uniform(0, 3, 13)


def fit(drawn, logits):
    counts = np.bincount(drawn, minlength=len(logits))
    return stats.chisquare(counts, len(drawn) * special.softmax(logits)).pvalue


def draw(logits, count, seed=0, level="sampled"):
    sampler = QuantumSampler(simulation_at(level, len(logits), 1, "logits"), seed)
    return sampler.draw(2 * logits, count, lambda worst: 2.0), sampler


@pytest.mark.parametrize("level", ["sampled", "state vector", "circuit"])
def test_a_batch_follows_the_gibbs_law_at_each_level(level):
    (drawn, worst), sampler = draw(LOGITS, 4000, level=level)
    assert fit(drawn, LOGITS) > 1e-3
    assert worst == 2 * LOGITS.max()
    _, closed_form = draw(LOGITS, 4000)
    assert sampler.maximum_queries == closed_form.maximum_queries
    assert sampler.amplification_queries == pytest.approx(
        closed_form.amplification_queries, rel=0.05
    )


def test_a_missed_item_is_cut_to_the_envelope(monkeypatch):
    order = LOGITS.argsort()
    monkeypatch.setattr(batch, "find_largest", lambda *_, **__: Largest(order[[6, 11]], 0))
    (drawn, _), _ = draw(LOGITS, 4000)
    cut = np.minimum(LOGITS, LOGITS[order[6]])
    cut[order[11]] = LOGITS[order[11]]
    assert fit(drawn, cut) > 1e-3
    assert fit(drawn, LOGITS) < 1e-9


@pytest.mark.parametrize("ties", [False, True])
def test_the_largest_are_missed_no_more_often_than_allowed(ties):
    values = np.random.default_rng(1).normal(size=3000)
    values = values.round(1) if ties else values

    def misses(failure):
        found = [
            find_largest(values, 12, np.random.default_rng(seed), failure=failure).indices
            for seed in range(200)
        ]
        assert all(len(set(kept)) == len(kept) <= 12 for kept in found)
        return np.mean([np.delete(values, kept).max() > values[kept[0]] for kept in found])

    assert misses(1e-3) == 0
    assert 0 < misses(0.8) <= 0.8


def test_a_batch_costs_the_root_of_scenarios_times_draws():
    def queries(size, count):
        logits = 8 * np.random.default_rng(0).normal(size=size)
        samplers = [draw(logits, count, seed)[1] for seed in range(12)]
        return np.mean([s.maximum_queries + s.amplification_queries for s in samplers])

    assert queries(2**16, 64) / queries(2**10, 64) == pytest.approx(8, rel=0.3)
    assert queries(2**14, 1024) / queries(2**14, 64) < 5


def test_an_envelope_changes_the_chance_and_the_law_as_the_gates_do():
    support, weights = np.array([0, 2, 4]), np.array([0.1, 0.5, 0.02])
    prior = np.array([0.4, 0.1, 0.2, 0.05, 0.25])
    expected = SampledAmplifier(5, support, weights, prior)
    assert expected.success_probability(0) == pytest.approx(0.145)
    for level in "state vector", "circuit":
        state = simulation_at(level, 5, 1, "logits")(5, support, weights, prior)
        for iterations in range(3):
            chance = expected.success_probability(iterations)
            assert state.success_probability(iterations) == pytest.approx(chance, abs=1e-5)
            assert state.distribution(iterations) == pytest.approx(
                expected.distribution(0), abs=1e-4
            )


def test_the_native_draw_follows_the_law_and_spends_what_theory_says():
    budget = maximum_budget(len(LOGITS), 1e-6)
    drawn, queries = draw_quantumly(LOGITS, 20_000, budget, 0)
    assert fit(drawn, LOGITS) > 1e-3
    chance = np.exp(LOGITS - LOGITS.max()).mean()
    assert queries / 20_000 - budget == pytest.approx(expected_queries(chance, 1 / 13), rel=0.03)


def test_the_native_draw_fails_as_the_state_vector_does(monkeypatch):
    monkeypatch.setattr("qmart.quantum._search.maximum_budget", lambda size: 3)
    states = [gibbs_state(LOGITS, level="state vector", seed=seed) for seed in range(2000)]
    law = np.mean([state.probabilities for state in states], axis=0)
    drawn, queries = draw_quantumly(LOGITS, 5000, 3, 0)
    assert fit(drawn, np.log(law)) > 1e-3
    assert fit(drawn, LOGITS) < 1e-9
    assert queries / 5000 == pytest.approx(np.mean([s.cost.queries for s in states]), rel=0.03)


def test_the_estimate_of_amplification_is_the_mean_of_running_it():
    rng = np.random.default_rng(0)
    state = SampledAmplifier(900, np.array([0]), np.ones(1))
    runs = [amplification.amplify(state.success_probability, 1 / 900, rng) for _ in range(3000)]
    spent = np.mean([run.queries for run in runs])
    assert amplification.expected_queries(1 / 900) == pytest.approx(spent, rel=0.04)
