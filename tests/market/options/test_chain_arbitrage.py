"""A chain's arbitrage must not come from where its scenarios end, and says what it rests on."""

import numpy as np
import pytest

import qmart
from qmart.market.options import OptionMarket
from qmart.market.options._parity import sound_corners
from tests.reference.chains import columns, least_widening, random_chain
from tests.reference.every_price import check_measure


def calls(dearer, **options):
    """The call at 100 costs 1, and the one at 110 sells for ``dearer``."""
    return OptionMarket([100, 110], [True, True], [0.9, dearer], [1, 1.1], **options)


def test_verdicts_match_highs_and_no_trade_loses_anywhere():
    kinds = set()
    for seed in range(60):
        market = random_chain(seed, noise=[0.05, 0.2, 1][seed % 3])
        payoffs = columns(market)[0]
        trade = qmart.find_arbitrage(market)
        kinds.add(kind := trade and trade.kind)
        assert (kind == "strong") == (least_widening(payoffs, market.bid, market.ask) > 1e-8)
        # A plain market with the same columns does not take the chain's short cut.
        plain = qmart.find_arbitrage(qmart.Market(payoffs, bid=market.bid, ask=market.ask))
        assert kind == (plain and plain.kind)
        if trade:
            assert (trade.portfolio @ payoffs).min() > -1e-10
        if kind == "strong":
            assert np.count_nonzero(trade.portfolio) <= 9  # three butterflies at most
            with pytest.raises(qmart.ArbitrageError) as caught:
                qmart.price_bound(market, "S")
            assert (caught.value.portfolio @ payoffs).min() > -1e-10
    assert kinds >= {None, "strong"}


def test_a_free_butterfly_is_not_passed_as_sound():
    def market(middle):
        bid, ask = [11.5, middle, 1.5, 1.5, 11.5], [12, 7.5, 2, 2.5, 12.5]
        return OptionMarket([90, 100, 110, 90, 110], [1, 1, 1, 0, 0], bid, ask)

    assert sound_corners(market(6.99)) is not None
    assert qmart.find_arbitrage(market(7)).kind == "weak"


@pytest.mark.parametrize(("dearer", "kind"), [(0.99, None), (1, "weak"), (1.01, "strong")])
def test_a_call_spread(dearer, kind):
    trade = qmart.find_arbitrage(calls(dearer))
    assert (trade and trade.kind) == kind
    assert trade is None or trade.portfolio == pytest.approx([1, -1])


@pytest.mark.parametrize("method", ["simplex", "highs"])
@pytest.mark.parametrize("dearer", [0.99, 0.9999, 1])
def test_quotes_that_need_far_prices_are_priced(dearer, method):
    lower, upper = qmart.price_bounds(calls(dearer), "max(S - 110, 0)", method=method)
    assert lower.price == pytest.approx(dearer)
    assert dearer - 1e-9 <= upper.price <= 1 + 1e-9
    assert upper.warnings == ()
    check_measure(calls(dearer), lambda s: np.maximum(s - 110, 0), upper)


def test_a_support_with_no_measure_is_no_arbitrage():
    with pytest.raises(ValueError, match=r"no strong arbitrage.*0 to 330.*higher top="):
        qmart.price_bounds(calls(0.99), np.ones(4))
    with pytest.raises(ValueError, match=r"no strong arbitrage.*0 to 400.*leave out top="):
        qmart.price_bounds(calls(0.99, top=400), "S")
    assert qmart.price_bound(calls(0.99, top=3300), np.ones(4), "lower").price > 0


def test_a_trade_says_whether_it_needs_prices_not_to_be_negative():
    def puts(**inputs):
        return OptionMarket([10, 20], [False, False], [6, 9], [6.1, 9.1], **inputs)

    trade = qmart.find_arbitrage(puts())
    assert trade.assumes == "S >= 0"
    assert "assuming S >= 0" in str(trade)
    with pytest.raises(qmart.ArbitrageError, match=r"assuming S >= 0; .*bottom=-inf"):
        qmart.price_bounds(puts(), "S")
    assert qmart.find_arbitrage(puts(bottom=-5)).assumes == "S >= -5"
    assert qmart.find_arbitrage(puts(bottom=-np.inf)) is None
    assert qmart.find_arbitrage(calls(1.01)).assumes is None
