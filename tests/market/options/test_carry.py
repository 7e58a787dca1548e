import math
import pickle
import re

import numpy as np
import pytest

import qmart
from qmart.market.options import OptionMarket
from qmart.market.options._implied import CarryError
from qmart.market.options._parity import sound_corners
from tests.reference.chains import columns, extremes, random_chain

RATE = -math.log(0.98)


def chain(**inputs):
    """Parity holds at the midpoints with a discount of 0.98 and a forward of 100."""
    mid = np.array([12.0, 2.2, 1.8, 11.6])
    return OptionMarket([90, 90, 110, 110], [1, 0, 1, 0], mid - 0.1, mid + 0.1, **inputs)


def interval(market, claim):
    return [bound.price for bound in qmart.price_bounds(market, claim)]


@pytest.mark.parametrize(
    ("inputs", "claim", "expected"),
    [
        ({"rate": RATE / 2, "years": 2}, "1", [0.98, 0.98]),
        ({"rate": (0.02, 0.03), "years": 1}, "cash", [math.exp(-0.03), math.exp(-0.02)]),
        ({"spot": 99.5, "dividend": 1.5}, "S", [98, 98]),
        ({"spot": (99.4, 99.6), "dividend": (1.4, 1.5)}, "stock", [97.9, 98.2]),
        ({"spot": 100, "dividend_yield": RATE, "years": 1}, "S", [98, 98]),
        ({"forward": 100}, "S - 100", [0, 0]),
        ({"forward": (99.95, 100.1), "rate": RATE, "years": 1}, "S", [97.951, 98.098]),
        ({"forward": 100, "rate": RATE, "years": 1, "spot": 98, "dividend": 0}, "S", [98, 98]),
    ],
)
def test_each_input_fixes_the_price_that_it_should(inputs, claim, expected):
    assert interval(chain(**inputs), claim) == pytest.approx(expected, abs=1e-9)


def test_inputs_tighten_a_bound_by_joining_its_hedge():
    collar = "min(max(S, 90), 110)"
    market = chain(rate=RATE, years=1, forward=100)
    # The stock, a put at 90, and a short call at 110.
    assert interval(market, collar) == pytest.approx([98.2, 98.6])
    lower, upper = interval(chain(), collar)
    assert lower < 98.2 - 0.1
    assert upper > 98.6 + 0.1
    assert market.names[4:] == ("cash", "forward 100")


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"spot": 100}, "add dividend= (--dividend), which may be 0"),
        ({"rate": 0.02}, "add years="),
        ({"spot": 100, "dividend_yield": 0.01}, "add years="),
        ({"dividend": 1}, "says nothing without spot="),
        ({"spot": 100, "dividend": 1, "dividend_yield": 0.01}, "not both"),
        ({"spot": 100, "dividend": 100}, "below the spot"),
        ({"spot": 100, "dividend": -1}, "0 or more"),
        ({"rate": 5, "years": 1}, "0.05 for 5%"),
        ({"rate": 0.5, "years": 1e4}, "too long"),
        ({"forward": (101, 100)}, "lower end must come first"),
        ({"forward": (1, 2, 3)}, "or a pair"),
        ({"forward": math.nan}, "finite number"),
        ({"forward": 0}, "above 0"),
        ({"years": -1}, "0 or more"),
        ({"forward": 101, "rate": 0, "years": 1, "spot": 100, "dividend": 0}, "in [100, 100]"),
    ],
)
def test_inputs_that_say_too_little_or_too_much(inputs, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        chain(**inputs)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"rate": 0.1, "years": 1}, "the rate is 0.1, and they imply [0, 0.04082199]"),
        ({"forward": 101}, "the forward is 101, and they imply [99.79592, 100.2041]"),
        ({"spot": 110, "dividend": 0}, "less dividends is 110, and they imply [96, 100]"),
        ({"spot": 99.9, "dividend": 0, "rate": 0.04, "years": 1}, "when taken together"),
    ],
)
def test_inputs_that_contradict_the_options_are_named(inputs, message):
    with pytest.raises(CarryError) as caught:
        qmart.price_bounds(chain(**inputs), "S")
    error = pickle.loads(pickle.dumps(caught.value))
    assert message in re.sub(r"-?\d\.\d+e-1\d", "0", str(error))
    assert error.implied.discount == pytest.approx((0.96, 1))
    assert (error.portfolio @ columns(chain(**inputs))[0]).min() > -1e-12


def test_inputs_are_not_blamed_for_the_options_own_arbitrage():
    market = OptionMarket([100, 110], [1, 1], [5, 6], [5.5, 6.5], forward=1)
    with pytest.raises(qmart.ArbitrageError) as caught:
        qmart.price_bounds(market, "S")
    assert not isinstance(caught.value, CarryError)
    assert caught.value.portfolio[2] == 0


def test_the_implied_intervals_match_highs_by_both_routes():
    quick = 0
    for seed in range(40):
        market = random_chain(seed, **[{}, {}, {}, {"forward": (99, 101)}][seed % 4])
        _, cash, stock = columns(market)
        implied = qmart.implied_carry(market)
        expected = [*extremes(market, cash), *extremes(market, stock, cash)]
        expected += extremes(market, stock)
        found = [*implied.discount, *implied.forward, *implied.stock]
        assert found == pytest.approx(expected, rel=1e-7, abs=1e-9), seed
        quick += sound_corners(market) is not None
    assert 10 < quick < 30


def test_the_implied_carry_of_a_real_chain(shared_data):
    market = qmart.read_chain(shared_data / "cboe_old_spx_2011-01-24.csv").market("2011-03-19")
    implied, (_, cash, stock) = qmart.implied_carry(market), columns(market)
    assert implied.forward == pytest.approx(extremes(market, stock, cash), rel=1e-9)
    # The published interval assumes a top, which moves its lower end a little.
    assert implied.discount == pytest.approx((0.997378, 1.0013), abs=1e-5)
