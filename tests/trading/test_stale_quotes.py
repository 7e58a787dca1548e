"""Repairs that go by the spreads or drop quotes, and trades at prices that nobody offers."""

import numpy as np
import pytest

import qmart
from qmart.market.options import OptionMarket
from tests.reference import chains
from tests.reference.trading import Desk

# The butterfly pays 0.2 today. Its body is tight, and a wing is wide.
FLY = [90, 100, 110], [1, 1, 1], [11.0, 7.1, 1.9], [12.0, 7.15, 2.0]


def test_a_repair_by_spreads_moves_the_wide_quote():
    assert [str(x) for x in qmart.repair(OptionMarket(*FLY)).repairs] == ["call 100: bid 7.1 -> 7"]
    (change,) = qmart.repair(OptionMarket(*FLY), how="spread").repairs
    assert str(change) == "call 90: ask 12 -> 12.2"


@pytest.mark.parametrize("seed", range(25))
def test_a_repair_by_spreads_is_the_least(seed):
    market = chains.random_chain(seed, noise=0.5)
    spreads = market.ask - market.bid
    known = spreads[(spreads > 0) & (spreads < np.inf)]
    spreads = (
        np.clip(spreads, 1e-3 * known.min(), known.max()) if len(known) else np.ones(len(spreads))
    )
    # By duality it is the most that a riskless trade in one over the spread of each can make.
    payoffs, desk = (
        chains.columns(market)[0],
        Desk(market.bid, market.ask, np.zeros(len(spreads)), 1 / spreads, 1 / spreads),
    )
    moved = sum(x.size / spreads[x.asset] for x in qmart.repair(market, how="spread").repairs)
    assert moved == pytest.approx(-desk.cheapest(payoffs, np.zeros(payoffs.shape[1])), abs=1e-4)


@pytest.mark.parametrize("seed", range(25))
def test_dropping_moves_nothing_and_drops_no_more_than_it_must(seed):
    plain = chains.random_chain(seed, noise=0.5)
    crossed = plain.bid + 0.5 * (np.arange(len(plain.bid)) == seed % 9)
    market = OptionMarket(plain.strikes, plain.is_call, crossed, plain.ask)
    repaired, payoffs = qmart.repair(market, how="drop"), chains.columns(market)[0]
    assert chains.least_widening(payoffs, repaired.bid, repaired.ask) < 1e-9
    for change in repaired.repairs:
        assert np.isinf(change.new)
        quotes = {"bid": repaired.bid.copy(), "ask": repaired.ask.copy()}
        quotes[change.side][change.asset] = change.old
        assert chains.least_widening(payoffs, **quotes) > 1e-9


def test_one_stale_quote_is_the_one_dropped():
    sound = qmart.read_chain("examples/chain.csv").market("2027-03-19")
    stale = sound.names.index("call 100")
    bid, ask = (side + 2 * (np.arange(len(side)) == stale) for side in (sound.bid, sound.ask))
    repaired = qmart.repair(OptionMarket(sound.strikes, sound.is_call, bid, ask), how="drop")
    assert list(map(str, repaired.repairs)) == ["call 100: bid 6.88 dropped"]


def test_cash_is_not_dropped_for_being_cheap_to_move():
    payoffs = [[1, 1, 1], [80, 100, 120], [0, 0, 20]]
    market = qmart.Market(payoffs, bid=[1, 129, 4.9], ask=[1, 131, 5.1])
    assert list(map(str, qmart.repair(market, how="drop").repairs)) == ["asset 1: bid 129 dropped"]


def test_a_trade_at_a_repaired_price_says_so():
    repaired = qmart.repair(OptionMarket(*FLY, fee=0.01))
    joint = qmart.joint_market({"S": repaired, "T": OptionMarket([9], [1], [1], [2])})
    for market in (repaired, qmart.repair(repaired), joint):
        lower, upper = qmart.price_bounds(market, "max(S - 100, 0) - max(S - 110, 0)")
        assert lower.trades().note.tolist() == ["repaired price: the bid is 7.1", ""]
        assert "call 100 at a repaired price" in str(lower)
        assert ("repaired" in str(upper)) == any(upper.trades().note)
    dropped = qmart.repair(OptionMarket(*FLY), how="drop")
    assert not any(qmart.price_bound(dropped, "max(S - 100, 0)", "lower").trades().note)


def test_a_repair_keeps_the_sizes_and_an_unknown_one_is_named():
    repaired = qmart.repair(OptionMarket(*FLY, ask_size=1), how="spread")
    assert qmart.price_bound(repaired, "4 * max(S - 110, 0)").status == "unbounded"
    with pytest.raises(ValueError, match="how must be one of 'widen', 'spread', 'drop'"):
        qmart.repair(repaired, how="mend")
