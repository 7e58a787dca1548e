import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import chisquare

import qmart


@pytest.mark.parametrize("shift", [0, 1e4, -1e4])
def test_draws_follow_the_law(shift):
    logits = np.random.default_rng(0).normal(size=75) + shift
    logits[[0, 16, 74]] = -np.inf
    possible = np.isfinite(logits)
    counts = np.bincount(qmart.gibbs_sample(logits, 100_000, seed=1), minlength=75)
    assert not counts[~possible].any()
    assert chisquare(counts[possible], 100_000 * softmax(logits[possible])).pvalue > 1e-3


def test_the_seed_alone_chooses_the_draws(monkeypatch):
    logits = np.linspace(0, 1, 2000)[::2]
    draws = qmart.gibbs_sample(logits, 300_000, seed=3, threads=1)
    assert not np.array_equal(draws, qmart.gibbs_sample(logits, 300_000, seed=4))
    monkeypatch.setattr("qmart.game._gibbs_sample._STREAMS_PER_SLICE", 1)
    assert np.array_equal(draws, qmart.gibbs_sample(logits, 300_000, seed=3, threads=3))


def test_edge_cases():
    assert qmart.gibbs_sample([0.0], 0).shape == (0,)
    assert qmart.gibbs_sample([-1e308, 1e308], 3).tolist() == [1, 1, 1]
    with pytest.raises(MemoryError, match="size="):
        qmart.gibbs_sample([0.0], 10**30)


@pytest.mark.parametrize(
    ("logits", "size", "message"),
    [
        ([0, -np.inf, np.nan], 1, r"logits\[2\] is NaN"),
        ([0, np.inf], 1, r"logits\[1\] is inf"),
        ([-np.inf, -np.inf], 1, "every logit is -inf"),
        ([], 1, "must be a vector"),
        ([[0, 1]], 1, "must be a vector"),
        ([0], -1, "size must be a whole number"),
        ([0], 1.5, "size must be a whole number"),
    ],
)
def test_bad_input_is_named(logits, size, message):
    with pytest.raises(ValueError, match=message):
        qmart.gibbs_sample(logits, size)
