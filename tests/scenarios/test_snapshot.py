"""A generated market keeps the values that its function read when the market was made."""

import collections
import gc
import pickle
import tracemalloc
import types

import numba
import numpy as np
import pytest

import qmart

LARGE = 200_000  # entries; Numba copies an array of up to 1 MB itself
Pair = collections.namedtuple("Pair", "scale values")


def test_whatever_the_function_reads_is_frozen():
    large, matrix, series = np.zeros(LARGE), np.zeros((50, 3)), np.zeros(100)
    column, windows = matrix[:, 1], np.lib.stride_tricks.sliding_window_view(series, 20)
    nested, named = ((large,), 1), Pair(1.0, column)
    module = types.ModuleType("settings")
    module.values, module.level, module.read = large, 0.0, lambda k: column[k]
    jitted = numba.njit(lambda k: column[k] + module.level)
    jitted(0)  # Numba now holds the level of this moment

    def helper(k, values=large):
        return values[k]

    def payoffs(k):
        direct = large[k], column[k], windows[k, 3], nested[0][0][k], named.values[k]
        return direct + (helper(k), module.values[k], module.read(k), jitted(k))  # noqa: RUF005

    markets = []
    for level in (1.0, 2.0, 3.0):
        large[:] = matrix[:] = series[:] = module.level = level
        if level < 3:
            markets.append(qmart.Market(payoffs, np.ones(9), scenarios=50))
    markets.append(pickle.loads(pickle.dumps(markets[0])))
    for market, level in zip(markets, (1, 2, 1), strict=True):
        np.testing.assert_array_equal(market.payoffs[:, :].T, [[level] * 8 + [2 * level]] * 50)


def test_python_reads_the_frozen_values_too():
    values = np.full(7, 100)
    market = qmart.Market(lambda k: (1, values[k] * 2 ** (k - 3)), [1, 100], scenarios=7)
    values[:] = 1
    copy = pickle.loads(pickle.dumps(market))
    for each in (market, copy):
        assert qmart.price_bound(each, "max(50 - S, 0)").price == pytest.approx(100 / 3)


def test_an_array_is_copied_once_and_windows_are_not_spelt_out():
    series = np.arange(2e6)
    windows = np.lib.stride_tricks.sliding_window_view(series[:10_000], 5000)
    market = qmart.Market(lambda k: (1, series[k]), [1, 100], scenarios=201)
    tracemalloc.start()
    bound = qmart.price_bound(market, lambda k: max(series[k] - windows[0, 50], 0))
    gc.collect()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert bound.price == pytest.approx(75)
    assert peak < series.nbytes
