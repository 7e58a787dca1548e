import numpy as np
import pytest

from qmart._native.game import Features, Matrix, Play, Recorder
from qmart._native.gibbs_queries import Counter
from tests.quantum.theory import expected_queries

STEPS = 20_000


def play(entries, observer, steps=STEPS):
    game = Play(Matrix(Features(entries, None, None, 1)), 0.02, 0.02, 0, observer)
    game.run(steps, np.inf, 1)
    return game


@pytest.fixture(scope="module")
def entries():
    return np.random.default_rng(0).uniform(-1, 1, (6, 500))


def test_counts_match_theory_at_each_steps_true_success_probability(entries):
    recorder, counter = Recorder(), Counter(0, True)
    recorded, counted = play(entries, recorder), play(entries, counter.observer)
    np.testing.assert_array_equal(counted.column_counts(), recorded.column_counts())
    columns = recorder.records()[1::2][::20]
    chances = np.minimum(np.exp(columns[:, 8] - columns[:, 11]) / 500, 1)
    expected = np.mean([expected_queries(chance, 1 / 500) for chance in chances])
    assert counter.amplification_queries / STEPS == pytest.approx(expected, rel=0.02)
    assert counter.states == {500: STEPS}


@pytest.mark.parametrize(("scenarios", "steps"), [(500, STEPS), (20_000, 4000)])
def test_stale_table_counts_nearly_what_fresh_ones_do(scenarios, steps):
    entries = np.random.default_rng(1).uniform(-1, 1, (6, scenarios))
    stale, fresh = Counter(0, False), Counter(1, True)
    play(entries, stale.observer, steps)
    play(entries, fresh.observer, steps)
    assert stale.amplification_queries == pytest.approx(fresh.amplification_queries, rel=0.1)
