import pickle
from dataclasses import replace

import numpy as np
import pytest

import qmart
from qmart.market.options import OptionMarket
from tests.reference import markets
from tests.reference.chains import columns, extremes, least_widening, random_chain
from tests.reference.checks import check_bound


def widening(repaired):
    return sum(change.size for change in repaired.repairs)


def check_changes(market, repaired):
    """The list is all that differs, and nothing was narrowed."""
    quotes = {"bid": market.bid.copy(), "ask": market.ask.copy()}
    for change in repaired.repairs:
        assert (change.old, change.name) == (
            quotes[change.side][change.asset],
            market.names[change.asset],
        )
        assert (change.new < change.old) == (change.side == "bid")
        quotes[change.side][change.asset] = change.new
    np.testing.assert_array_equal([repaired.bid, repaired.ask], [quotes["bid"], quotes["ask"]])


@pytest.mark.parametrize("family", markets.SMALL_FAMILIES, ids=lambda family: family.__name__)
@pytest.mark.parametrize("crossed", [False, True])
def test_the_widening_is_least_and_the_result_prices(family, crossed):
    rng, case = np.random.default_rng(1), markets.draw(family, 0)
    case = markets.overpriced(rng, case)
    size = np.abs(case.payoffs).mean(axis=1)
    shift = 0.1 * size * rng.normal(size=len(size))
    lift = crossed * 0.1 * size * (rng.random(len(size)) < 0.5)
    case = replace(case, bid=case.bid + shift + lift, ask=case.ask + shift)
    market = case.market()
    repaired = qmart.repair(market)
    check_changes(market, repaired)
    if np.all(case.units == 1):  # HiGHS is no judge of rows scaled from 1e-6 to 1e6
        expected = least_widening(case.payoffs, case.bid, case.ask)
        assert widening(repaired) == pytest.approx(expected, rel=1e-7, abs=1e-9)
    assert qmart.price_bound(repaired, case.claim).status in ("optimal", "unbounded")
    assert qmart.repair(repaired).repairs == ()


@pytest.mark.parametrize("seed", range(24))
def test_a_chain_is_repaired_for_every_price_with_its_inputs_held(seed):
    inputs = [{}, {"rate": 0.02, "years": 1}, {"forward": (99.9, 100.1)}][seed % 3]
    market = random_chain(seed, noise=1.0, **inputs)
    repaired, held = qmart.repair(market), len(market.carry)
    check_changes(market, repaired)
    assert all(change.asset < len(market.strikes) for change in repaired.repairs)
    expected = least_widening(columns(market)[0], market.bid, market.ask, held)
    assert widening(repaired) == pytest.approx(expected, rel=1e-7, abs=1e-9)

    strike = market.strikes[0]
    lower, upper = qmart.price_bounds(repaired, f"min(S, {strike})")
    _, cash, stock = columns(market)
    low, high = extremes(repaired, np.minimum(stock, strike) * cash)
    assert low - 1e-6 <= lower.price <= upper.price + 1e-6 <= high + 2e-6


def test_a_crossed_quote_is_only_closed():
    market = qmart.Market([[1, 1], [1, 3]], bid=[1, 2.2], ask=[1, 2.0])
    repaired = qmart.repair(market)
    assert widening(repaired) == pytest.approx(0.2)
    assert 2.0 - 1e-9 <= repaired.bid[1] <= repaired.ask[1] <= 2.2 + 1e-9
    assert (market.bid[1], market.repairs) == (2.2, ())


def test_the_class_and_the_payoffs_are_kept():
    model = qmart.models.black_scholes(scenarios=11)
    repaired = qmart.repair(model)
    assert repaired.repairs == ()
    assert repaired.call_price(10) == model.call_price(10)
    assert np.shares_memory(repaired.payoffs, model.payoffs)
    chain = pickle.loads(pickle.dumps(qmart.repair(OptionMarket([90], [True], [6], [5]))))
    assert type(chain) is OptionMarket
    assert widening(chain) == pytest.approx(1)


def test_many_scenarios_on_disk_are_scanned(tmp_path):
    rng = np.random.default_rng(0)
    stocks = rng.normal(size=(5, 6000))
    payoffs = np.vstack([np.full(6000, 100.0), stocks / np.linalg.norm(stocks, axis=0)])
    prices = np.array([100, 0.9, 0.8, -0.7, 0.6, 0.9])  # outside the ball that the scenarios span
    np.save(tmp_path / "payoffs.npy", payoffs)
    repaired = qmart.repair(qmart.Market(np.load(tmp_path / "payoffs.npy", mmap_mode="r"), prices))
    assert repaired.is_streamed
    assert widening(repaired) == pytest.approx(least_widening(payoffs, prices, prices), rel=1e-7)
    check_bound(repaired.load(), stocks[0], qmart.price_bound(repaired, stocks[0]))


def test_the_2020_file_needs_one_quote_moved(shared_data):
    chain = qmart.read_chain(shared_data / "cboe_mid_spx_2020-03-22.dat")
    repaired = qmart.repair(chain.market("2020-04-17", "SPX"))
    (change,) = repaired.repairs
    assert change.size == pytest.approx(0.0367, abs=5e-5)
    lower, upper = qmart.price_bounds(repaired, "max(S - 3465, 0)")
    assert lower.price == pytest.approx(change.new) == upper.price


def test_only_a_market_is_taken():
    with pytest.raises(TypeError, match=r"must be a qmart\.Market"):
        qmart.repair([[1, 1]])
