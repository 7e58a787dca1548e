"""American quotes from a binomial tree must leave room for the tree's European prices."""

import io

import numpy as np
import pytest

import qmart
from qmart.market.options import OptionMarket

STEPS, SPOT, SIGMA = 200, 100.0, 0.25
STRIKES = np.tile(np.arange(60.0, 161.0, 5.0), 2)
IS_CALL = np.repeat([True, False], len(STRIKES) // 2)


def tree(payoff, rate, dividend_yield, *, american):
    """Cox, Ross and Rubinstein's price over one year."""
    up = np.exp(SIGMA / np.sqrt(STEPS))
    chance = (np.exp((rate - dividend_yield) / STEPS) - 1 / up) / (up - 1 / up)
    values = payoff(SPOT * up ** np.arange(-STEPS, STEPS + 1, 2))
    for step in reversed(range(STEPS)):
        values = np.exp(-rate / STEPS) * (
            chance * values[..., 1:] + (1 - chance) * values[..., :-1]
        )
        if american:
            values = np.maximum(values, payoff(SPOT * up ** np.arange(-step, step + 1, 2)))
    return values[..., 0]


def options(prices):
    return np.maximum(np.where(IS_CALL, 1, -1)[:, None] * (prices - STRIKES[:, None]), 0)


@pytest.mark.parametrize(
    ("rate", "dividend_yield"), [(0.06, 0), (0.06, 0.04), (0, 0.05), (-0.02, 0), (0.01, -0.02)]
)
def test_the_interval_holds_the_european_price(rate, dividend_yield):
    quotes = tree(options, rate, dividend_yield, american=True)
    quoted = STRIKES, IS_CALL, quotes - 0.005, quotes + 0.005
    inputs = {"spot": SPOT, "rate": rate, "dividend_yield": dividend_yield, "years": 1}
    assert qmart.find_arbitrage(OptionMarket(*quoted, **inputs)).kind == "strong"
    market = OptionMarket(*quoted, exercise="american", **inputs)
    assert qmart.find_arbitrage(market) is None
    claims = {
        "max(112.5 - S, 0)": lambda s: np.maximum(112.5 - s, 0),
        "max(S - 80, 0)": lambda s: np.maximum(s - 80, 0),
        "S > 101": lambda s: 1.0 * (s > 101),
        "sqrt(S)": np.sqrt,
    }
    for text, payoff in claims.items():
        lower, upper = qmart.price_bounds(market, text)
        european = tree(payoff, rate, dividend_yield, american=False)
        assert lower.price <= european <= upper.price < 2 * european


def test_each_bid_is_lowered_by_its_own_cost_and_the_asks_stand():
    inputs = {"exercise": "american", "rate": (0.01, 0.05), "years": 1, "dividend": (0.5, 1)}
    market = OptionMarket([100, 100, 150], [True, False, True], [9, 8, 0.4], [10, 9, 0.5], **inputs)
    assert market.bid[:3].tolist() == pytest.approx([8, 8 - 100 * (1 - np.exp(-0.05)), -np.inf])
    assert market.ask[:3].tolist() == [10, 9, 0.5]


@pytest.mark.parametrize(
    ("inputs", "message"), [({"dividend": 0}, "needs rate="), ({"rate": 0}, "needs dividend=")]
)
def test_it_needs_the_rate_and_the_dividends(inputs, message):
    with pytest.raises(ValueError, match=message):
        OptionMarket([100], [True], [9], [10], exercise="american", years=1, **inputs)


def test_the_readers_warning_gives_way_to_a_note():
    chain = qmart.read_chain(io.StringIO("symbol,bid,ask\nAAPL270319C00100000,9,10\n"))
    assert "--exercise american" in qmart.price_bound(chain.market(), "S").warnings[0]
    market = chain.market(exercise="american", rate=0.03, dividend=0, years=1)
    (note,) = qmart.price_bound(market, "S").warnings
    assert "each bid is lowered" in note
