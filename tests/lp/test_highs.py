"""HiGHS as a master."""

import highspy
import numpy as np
import pytest

import qmart
from qmart.lp._highs import Highs
from qmart.market.options import OptionMarket
from tests.reference.chain_cases import stale_chain
from tests.reference.checks import check_arbitrage
from tests.reference.markets import draw, generic


def test_it_resumes_from_its_basis():
    market = qmart.models.basket(4, 3, 3000)
    _, bid, ask, scales, _ = market.quotes
    columns, costs = market.payoffs.T, np.maximum(market.payoffs[1:5].mean(axis=0) - 100, 0)
    warm, cold = Highs(bid, ask, scales), Highs(bid, ask, scales)
    warm.add(columns[:2900], costs[:2900])
    warm.solve(60)
    before = warm.pivots
    warm.add(columns[2900:], costs[2900:])
    cold.add(columns, costs)
    for master in warm, cold:
        master.solve(60)
    assert warm.portfolio() @ ask == pytest.approx(cold.portfolio() @ ask, rel=1e-9)
    assert warm.pivots - before < cold.pivots / 2


def test_it_gets_along_with_the_users_own_highs():
    def theirs(threads):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run()

    case = draw(generic, 0)
    highspy.Highs.resetGlobalScheduler(True)
    for threads in 2, 3:
        assert theirs(threads) == highspy.HighsStatus.kOk
        assert qmart.price_bound(case.market(), case.claim, method="highs").status == "optimal"


def test_an_arbitrage_is_shown_though_its_own_trade_loses_by_rounding():
    chain = draw(stale_chain, 11)
    top = chain.strikes.max()
    quotes = chain.strikes, chain.is_call, chain.bid, chain.ask
    market = OptionMarket(*quotes, forward=0.2 * top, top=1.1 * top)
    with pytest.raises(qmart.ArbitrageError) as caught:
        qmart.price_bounds(market, chain.expression, method="highs")
    check_arbitrage(market, caught.value.arbitrage, "strong")
