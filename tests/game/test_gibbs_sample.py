import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from scipy.stats import chisquare

import qmart
from qmart._native.gibbs import Table


@pytest.mark.parametrize("shift", [0, 1e4, -1e4])
def test_draws_follow_the_law(shift):
    logits = np.random.default_rng(0).normal(size=75) + shift
    logits[[0, 16, 74]] = -np.inf
    possible = np.isfinite(logits)
    counts = np.bincount(qmart.gibbs_sample(logits, 100_000, seed=1), minlength=75)
    assert not counts[~possible].any()
    assert chisquare(counts[possible], 100_000 * softmax(logits[possible])).pvalue > 1e-3


@pytest.mark.parametrize("size", [1, 7, 8, 9, 511, 513, 1024, 20_000])
def test_every_index_of_every_block_has_its_chance(size, instruction_set):
    rng = np.random.default_rng(size)
    logits = rng.uniform(0, 2, size + 1)
    logits[rng.random(size + 1) < 0.2] = logits[600:2100] = -np.inf
    logits[[0, -1]] = 1.0
    possible, draws = np.isfinite(logits), 50 * size + 1000
    counts = np.bincount(qmart.gibbs_sample(logits, draws), minlength=size + 1)
    assert not counts[~possible].any()
    assert chisquare(counts[possible], draws * softmax(logits[possible])).pvalue > 1e-3


def test_successive_draws_are_independent():
    draws = qmart.gibbs_sample(np.zeros(4096), 200_000)
    for part in draws // 512, draws % 8:
        assert chisquare(np.bincount(8 * part[::2] + part[1::2])).pvalue > 1e-3


@pytest.mark.parametrize("scale", [1e-3, 1.0, 1e3])
def test_the_sweep_finds_the_normaliser_to_rounding(scale, instruction_set):
    logits = np.random.default_rng(0).normal(size=70_001)
    assert Table(logits, scale, 3).log_z == pytest.approx(logsumexp(scale * logits), rel=1e-14)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("rest", [0.0, -np.inf])
@pytest.mark.parametrize("place", [1, 700, 1029])
def test_a_bad_logit_is_found_anywhere(bad, rest, place, instruction_set):
    logits = np.append(0.0, np.full(1029, rest))
    logits[place] = bad
    with pytest.raises(ValueError, match=rf"logits\[{place}\]"):
        qmart.gibbs_sample(logits, 1)


def test_the_seed_alone_chooses_the_draws(monkeypatch):
    logits = np.linspace(0, 1, 2000)[::2]
    draws = qmart.gibbs_sample(logits, 300_000, seed=3, threads=1)
    assert not np.array_equal(draws, qmart.gibbs_sample(logits, 300_000, seed=4))
    monkeypatch.setattr("qmart.game._gibbs_sample._SLICE", 7001)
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
