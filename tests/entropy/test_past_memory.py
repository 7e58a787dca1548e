"""Scenarios of probability 0, and memory, on markets that are read a part at a time."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest

import qmart
from qmart.base import _machine as machine
from qmart.scenarios import _part as part

SCENARIOS = 30_000
STOCK = np.linspace(50, 150, SCENARIOS)
PAYOFFS = np.array([np.ones(SCENARIOS), STOCK, np.maximum(STOCK - 100, 0)])


@pytest.fixture(params=["array", "memory map", "dask"])
def stored(request, tmp_path, monkeypatch):
    monkeypatch.setattr(part, "_PIECE_ENTRIES", 20_001)

    def store(values):
        if request.param == "memory map":
            np.save(path := tmp_path / f"{values.ndim}.npy", values)
            return np.load(path, mmap_mode="r")
        return da.from_array(values, 7001) if request.param == "dask" else values

    return store


def only(possible, stored, prices):
    return qmart.Market(stored(PAYOFFS), prices, probabilities=stored(possible / possible.sum()))


def test_impossible_scenarios_are_as_good_as_absent(stored):
    possible = (STOCK > 80) & (np.arange(SCENARIOS) % 3 > 0)  # whole pieces have none
    found = qmart.entropy_measure(only(possible, stored, [1, 105, 9]))
    expected = qmart.entropy_measure(qmart.Market(PAYOFFS[:, possible], [1, 105, 9]))
    weights = np.asarray(found)
    np.testing.assert_allclose(weights[possible], np.asarray(expected), rtol=1e-7)
    assert not weights[~possible].any()


def test_one_possible_scenario_between_the_samples_rules_out_an_arbitrage(stored):
    possible = (np.abs(STOCK - 100) > 40) | (np.arange(SCENARIOS) == 15_013)
    measure = qmart.entropy_measure(only(possible, stored, [1, 100, 10]))
    np.testing.assert_allclose(PAYOFFS @ np.asarray(measure), [1, 100, 10])


@pytest.mark.parametrize(("call", "kind"), [(10, "strong"), (25, "weak")])
def test_an_arbitrage_that_loses_only_in_impossible_scenarios(stored, call, kind):
    possible = np.abs(STOCK - 100) > 40
    with pytest.raises(qmart.ArbitrageError, match=f"{(~possible).sum()} in all") as raised:
        qmart.entropy_measure(only(possible, stored, [1, 100, call]))
    trade = raised.value.arbitrage
    gains = (trade.buy - trade.sell) @ PAYOFFS[:, possible]
    assert trade.kind == kind
    assert gains.min() > -1e-9


def test_a_generated_market_takes_no_memory_for_each_scenario(monkeypatch):
    scenarios = 5_000_000
    market = qmart.Market(
        lambda k: (1, 80 + 20 * (k % 4)),
        [1, 105],
        probabilities=lambda k: k % 4 < 3,
        scenarios=scenarios,
    )
    market.probabilities[0]  # compiles it
    monkeypatch.setattr(part, "_PIECE_ENTRIES", 2**18)
    tracemalloc.start()
    measure = qmart.entropy_measure(market)
    price = measure.price("max(S - 100, 0)")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    small = qmart.entropy_measure(qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 105]))
    assert price == pytest.approx(small.price("max(S - 100, 0)"))
    assert peak < 4 * scenarios

    monkeypatch.setattr(machine, "memory_limit", lambda: 10**7)
    for whole in (measure.__array__, measure.log_density):
        with pytest.raises(ValueError, match="needs 80 MB of memory"):
            whole()
