"""Every market, chain, result and error survives the standard library's ``pickle``."""

import pickle
from pathlib import Path

import dask.array as da
import numpy as np
import pytest

import qmart
from qmart import models
from qmart.market.options import OptionMarket
from tests.embedding import jobs

_CHAIN = Path(__file__).parents[2] / "examples" / "chain.csv"


def copied(value):
    return pickle.loads(pickle.dumps(value))


def _options(bid=(12, 5, 1.5), **inputs):
    return OptionMarket([90, 100, 110], [True] * 3, bid, np.add(bid, 0.5), **inputs)


def _mapped(folder):
    np.save(folder / "payoffs.npy", jobs.arrays()["payoffs"])
    return qmart.Market(np.load(folder / "payoffs.npy", mmap_mode="r"), [1, 10.2])


MARKETS = {
    "memory map": _mapped,
    "dask": lambda _: qmart.Market(da.from_array(jobs.arrays()["payoffs"], (2, 32)), [1, 10.2]),
    "options": lambda _: _options(rate=0.02, years=0.5),
    "refined": lambda _: qmart.price_bound(_options(), lambda S: S > 95.5).refined_market,  # noqa: N803
    "repaired": lambda _: qmart.repair(_options(bid=(12, 9, 1.5))),
    "black-scholes": lambda _: models.black_scholes(spot=10, sigma=0.2, mu=0.05),
    "merton": lambda _: models.merton(10, 0.2),
    "student": lambda _: models.student_t(10, 0.2),
    "basket": lambda _: models.basket(2, 1, scenarios=500),
    "factors": lambda _: models.factor_basket([[0.2], [0.1]], [0.1, 0.1], 1, scenarios=500),
    "history": lambda _: models.history([[10.0], [11.0], [9.0], [10.0]]),
    "joint": lambda _: qmart.joint_market({"A": _options(), "B": _options()}),
    "generated model": lambda _: models.black_scholes(10, 0.2, generated=True),
}


@pytest.mark.parametrize("kind", MARKETS)
def test_a_market(kind, tmp_path):
    market = MARKETS[kind](tmp_path)
    claim = f"max({next(iter(market.underlyings), 'S')} - 10, 0)"
    unused = copied(market)
    found = jobs.run("simplex", market, claim)
    for other in (unused, copied(market)):
        assert jobs.contents(other) == jobs.contents(market)
        assert jobs.run("simplex", other, claim) == found


def test_a_generated_market_is_compiled_again(generated):
    found = jobs.run("simplex", generated)
    assert jobs.run("simplex", copied(generated)) == found


def test_a_chain():
    chain = qmart.read_chain(_CHAIN)
    other, expiry = copied(chain), chain.expiries[0]
    assert other.expiries == chain.expiries
    assert jobs.contents(other.market(expiry)) == jobs.contents(chain.market(expiry))


RESULTS = {
    **{name: lambda market, job=job: job(market, jobs.CALL) for name, job in jobs.JOBS.items()},
    "arbitrage": lambda _: qmart.find_arbitrage(_options(bid=(12, 9, 1.5))),
    "on a chain": lambda _: qmart.price_bounds(_options(), "S > 95.5"),
    "carry": lambda _: qmart.implied_carry(_options()),
    "diagnosis": qmart.diagnose,
    "completion": lambda market: qmart.complete_market(market, jobs.CALL, [1]),
    "matrix game": lambda _: qmart.solve_game([[1, -1], [-1, 1]]),
    "gibbs state": lambda _: qmart.quantum.gibbs_state([0, 1, 2], level="circuit", seed=0),
    "plan": lambda market: qmart.game.paper_plan(market, jobs.CALL, atol=1),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result(kind, market):
    result = RESULTS[kind](market)
    assert jobs.contents(copied(result)) == jobs.contents(result)


ERRORS = {
    "ArbitrageError": lambda _: qmart.price_bounds(_options(bid=(12, 9, 1.5)), "S"),
    "CarryError": lambda _: qmart.price_bounds(_options(forward=200, rate=0, years=1), "S"),
    "ValueError": lambda _: qmart.price_bounds(_options(top=110.5), np.ones(5)),
    "RestrictionError": lambda m: qmart.price_bounds(m, "S", within=qmart.DensityBand(0.99, 1.01)),
}


@pytest.mark.parametrize("kind", ERRORS)
def test_an_error(kind, market):
    with pytest.raises(ValueError, match=r"arbitrage") as caught:
        ERRORS[kind](market)
    assert type(caught.value).__name__ == kind
    assert jobs.contents(copied(caught.value)) == jobs.contents(caught.value)
