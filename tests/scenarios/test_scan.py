"""The native passes against NumPy, at each vector width."""

import numpy as np
import pytest

from qmart._native import scan
from qmart.scenarios._source import ArraySource

SHAPES = [(1, 1), (2, 7), (3, 33), (5, 1025), (4, 16385), (9, 40001)]


@pytest.mark.parametrize("shape", SHAPES)
def test_summary(instruction_set, shape):
    payoffs = np.random.default_rng(0).normal(size=shape)
    (low, high, mean), (lowest, highest) = scan.Stream.stored(payoffs, 0).summarise(0, 2)
    np.testing.assert_array_equal([low, high], [payoffs.min(axis=1), payoffs.max(axis=1)])
    np.testing.assert_array_equal([lowest, highest], [payoffs.argmin(1), payoffs.argmax(1)])
    np.testing.assert_allclose(mean, payoffs.mean(axis=1), atol=1e-14)


@pytest.mark.parametrize("stretches", [1, 13, 5000])
@pytest.mark.parametrize("shape", SHAPES)
def test_worst_scenarios(instruction_set, shape, stretches):
    rng = np.random.default_rng(1)
    payoffs, weights = rng.normal(size=shape), rng.uniform(0.5, 2, shape[0])
    probes = [(rng.normal(size=shape[0]), rng.normal(size=shape[1]), f) for f in (1.0, -1.0, 0.5)]
    width = -(-shape[1] // stretches)
    found = ArraySource(payoffs).scan(probes, weights, stretches, 2)
    for (hedge, claim, factor), (absolute, relative, worst, _) in zip(probes, found, strict=True):
        shortfall = factor * claim - hedge @ payoffs
        shares = shortfall / (weights @ np.abs(payoffs))
        assert (absolute, relative) == pytest.approx((shortfall.max(), shares.max()), rel=1e-12)
        padded = np.pad(shares, (0, -shape[1] % width), constant_values=-np.inf)
        expected = padded.reshape(-1, width).argmax(axis=1) + np.arange(0, shape[1], width)
        np.testing.assert_array_equal(worst, expected)


@pytest.mark.parametrize("place", [0, 500, 1023, 1024, 2002])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_no_bad_entry_hides(instruction_set, place, bad):
    payoffs = np.ones((3, 2003))
    payoffs[1, place] = bad
    stream = scan.Stream.stored(payoffs, 0)
    assert np.isfinite(stream.summarise(0, 1)[0][2]).tolist() == [True, False, True]
    ((absolute, *_),) = stream.scan([(np.ones(3), 0, 1.0)], np.ones(3), 7, 1)
    assert np.isnan(absolute)


def test_gather_checks_its_indices():
    payoffs = np.arange(12.0).reshape(3, 4)
    np.testing.assert_array_equal(scan.gather(payoffs, np.array([3, 0]), 1), payoffs[:, [3, 0]].T)
    with pytest.raises(ValueError, match="out of range"):
        scan.gather(payoffs, np.array([4]), 1)
