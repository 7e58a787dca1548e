"""Fees and sizes, against SciPy on the hedger's whole programme."""

import os
import pickle

import numpy as np
import pytest

import qmart
from tests.reference import chain_cases, chains, every_price, markets
from tests.reference.highs import SIGN
from tests.reference.trading import Desk, at_every_price

N = int(os.environ.get("N", 1))
TRINOMIAL = [[1, 1, 1], [80, 100, 120]]


@pytest.mark.parametrize("seed", range(3 * N))
@pytest.mark.parametrize("family", markets.SMALL_FAMILIES)
def test_bounds_on_scenarios_are_scipys_and_are_proven(family, seed, exact_method):
    case, rng = markets.draw(family, seed), np.random.default_rng(seed)
    unit = np.abs(case.claim).max() / np.median(np.abs(case.payoffs).max(axis=1))
    desk = Desk.drawn(rng, case.bid, case.ask, unit * 10 ** rng.uniform(-1.5, 1))
    units = case.units + np.zeros(len(case.bid))
    scaled = Desk(
        *(x * units**power for x, power in zip(vars(desk).values(), [1, 1, 1, -1, -1], strict=True))
    )
    market = scaled.market(case.payoffs * units[:, None])
    blur = 1e-8 * np.abs(case.claim).max()
    for bound in qmart.price_bounds(market, case.claim, method=exact_method):
        sign = SIGN[bound.side]
        expected = desk.cheapest(case.payoffs, sign * case.claim)
        assert sign * bound.price == pytest.approx(expected, rel=1e-7, abs=blur)
        if expected == np.inf:
            assert bound.status == "unbounded"
            continue
        assert np.all(sign * (bound.hedge * units @ case.payoffs - case.claim) >= -blur)
        assert scaled.cost_of(sign * bound.hedge) == pytest.approx(expected, rel=1e-7, abs=blur)
        weights = np.asarray(bound.measure)
        proven, miss = desk.primal(case.payoffs @ weights, sign * case.claim @ weights)
        assert proven == pytest.approx(expected, rel=1e-6, abs=100 * blur)
        assert miss <= 1e-8 * np.abs(case.payoffs).max()


def sized_chain(rng):
    chain = rng.choice([chain_cases.model_chain, *[chain_cases.ticked_chain] * 3])(rng)
    unit = 10 ** rng.uniform(-1.5, 0.5) * (
        30 / chain.strikes.max() if ">" in chain.template[:3] else 1
    )
    desk = Desk.drawn(rng, chain.bid, chain.ask, unit)
    inputs = {"rate": -np.log(0.97), "years": 1} if rng.random() < 0.4 else {}
    market = desk.chain(chain.strikes, chain.is_call, **inputs)
    return chain, desk.with_carry(market), market


@pytest.mark.parametrize("seed", range(60 * N))
def test_bounds_on_chains_are_scipys_and_hold_at_every_price(seed):
    chain, desk, market = sized_chain(rng := np.random.default_rng(seed))
    marks = [chain.a, chain.b, (chain.a + chain.b) / 2]
    payoffs, owed = at_every_price(market, payoff := lambda s: chain.on(s).claim, marks)
    prices, blur = every_price.trial_prices(market, marks, 2000, rng), 1e-7 * np.abs(owed).max()
    for bound in qmart.price_bounds(market, chain.expression):
        sign = SIGN[bound.side]
        expected = desk.cheapest(payoffs, sign * owed)
        if expected == -np.inf:  # SciPy sees an arbitrage in the rounding of exact prices
            expected = sign * bound.price
        assert sign * bound.price == pytest.approx(expected, rel=1e-6, abs=blur)
        if expected < np.inf:
            every_price.check_hedge(market, payoff, bound, prices)
            desk.cost_of(sign * bound.hedge)
            points, weights = bound.measure.points["S"], bound.measure.weights
            values = np.array(list(every_price.asset_payoffs(market, points))) @ weights
            proven, miss = desk.primal(values, sign * payoff(points) @ weights)
            assert proven == pytest.approx(expected, rel=1e-5, abs=10 * blur)
            assert miss <= 1e-8 * chain.strikes.max()


@pytest.mark.parametrize("seed", range(30 * N))
def test_a_curve_is_covered_within_the_sizes(seed):
    rng = np.random.default_rng(seed)
    chain, template = chain_cases.ticked_chain(rng), str(rng.choice(list(every_price.CURVES)))
    inputs = {"rate": -np.log(0.97), "years": 1} if rng.random() < 0.4 else {}
    free = every_price.Drawn(chain.market(**inputs), template, chain.a, chain.b)
    for plain in qmart.price_bounds(free.market, free.expression):
        if plain.hedge is None or not (largest := np.abs(plain.hedge[: len(chain.bid)]).max()):
            continue
        desk = Desk.drawn(rng, chain.bid, chain.ask, largest * rng.uniform(0.1, 1))
        market = desk.chain(chain.strikes, chain.is_call, **inputs)
        bound, sign = qmart.price_bound(market, free.expression, plain.side), SIGN[plain.side]
        assert sign * bound.price >= sign * plain.price - 1e-5 * abs(plain.price) - 1e-9
        points, weights = bound.measure.points["S"], bound.measure.weights
        if bound.status == "unbounded":
            assert "sizes" in bound.warnings[0] or "would bound it" in bound.warnings[0]
            continue
        assert (bound.status, bound.proof) == ("optimal", "support")
        prices = every_price.trial_prices(market, [chain.a, chain.b], 2000, rng)
        every_price.check_hedge(market, free.payoff, bound, prices)
        cost = desk.with_carry(market).cost_of(sign * bound.hedge)
        values = np.array(list(every_price.asset_payoffs(market, points))) @ weights
        proven, _ = desk.with_carry(market).primal(values, sign * free.payoff(points) @ weights)
        assert proven == pytest.approx(
            cost, rel=1e-5, abs=1e-9 + 1e-7 * largest * chain.strikes.max()
        )


@pytest.mark.parametrize("seed", range(60 * N))
def test_an_arbitrage_makes_the_most_that_the_sizes_allow(seed):
    rng = np.random.default_rng(seed)
    inputs = {"rate": -np.log(0.98), "years": 1} if rng.random() < 0.3 else {}
    plain = chains.random_chain(seed, noise=rng.choice([0.1, 1]))
    bid = plain.bid + 0.3 * (rng.random(len(plain.bid)) < rng.choice([0, 0.2]))  # some then cross
    desk = Desk.drawn(rng, bid.round(2), plain.ask, 10 ** rng.integers(0, 4))
    market = desk.chain(plain.strikes, plain.is_call, **inputs)
    desk, (payoffs, nothing) = desk.with_carry(market), at_every_price(market)
    most, trade = -desk.cheapest(payoffs, nothing), qmart.find_arbitrage(market)
    if most < 1e-7:
        assert trade is None or trade.kind == "weak"
        assert trade is None or desk.cost(trade.buy, trade.sell) < 1e-7
        return
    assert (trade.kind, trade.capped) == ("strong", most < np.inf)
    assert (trade.portfolio @ payoffs).min() >= -1e-9 * (trade.buy + trade.sell).max()
    assert -desk.cost(trade.buy, trade.sell) == pytest.approx(trade.profit)
    assert trade.trades().cash.sum() == pytest.approx(trade.profit)
    if trade.capped:
        assert trade.profit == pytest.approx(most)
    else:
        desk.cost(1e9 * trade.buy, 1e9 * trade.sell)
    with pytest.raises(qmart.ArbitrageError) as refusal:
        qmart.price_bounds(market, "max(S - 100, 0)")
    assert refusal.value.arbitrage.profit == pytest.approx(trade.profit) or not trade.capped
    assert ("the most that the sizes allow" in str(refusal.value)) == trade.capped
    assert pickle.loads(pickle.dumps(refusal.value)).arbitrage.capped == trade.capped
