import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import interp1d
from scipy.optimize import linprog
from scipy.stats import norm

import qmart
from qmart.expression._expression import parse
from qmart.market.options import OptionMarket

STRIKES = np.arange(70.0, 131.0, 10.0)


def chain(spread=0.05, **options):
    """Black-Scholes quotes: forward 100, total volatility 0.2."""
    d = np.log(100 / STRIKES) / 0.2
    calls = 100 * norm.cdf(d + 0.1) - STRIKES * norm.cdf(d - 0.1)
    mid = np.concatenate([calls, calls - 100 + STRIKES])
    is_call = np.repeat([True, False], len(STRIKES))
    return OptionMarket(np.tile(STRIKES, 2), is_call, mid - spread, mid + spread, **options)


def reference(market, text, grid):
    """Both bounds from HiGHS on a grid of our own choosing."""
    moneyness = grid - market.strikes[:, None]
    payoffs = np.maximum(np.where(market.is_call[:, None], moneyness, -moneyness), 0)
    claim = parse(text).evaluate({"S": grid}) + 0 * grid
    rows, limits = np.vstack([payoffs, -payoffs]), np.concatenate([market.ask, -market.bid])
    return [sign * linprog(sign * claim, rows, limits).fun for sign in (1, -1)]


def prices(bounds):
    return [bound.price for bound in bounds]


def warnings(bounds):
    return " | ".join(bounds.lower.warnings + bounds.upper.warnings)


def test_scenarios_are_zero_the_strikes_and_the_top():
    market = OptionMarket([110, 90, 110], [1, 0, 0], [1, -np.inf, 9], [2, 1, np.inf])
    assert market.underlyings["S"].tolist() == [0, 90, 110, 330]
    assert market.payoffs.tolist() == [[0, 0, 0, 220], [90, 0, 0, 0], [110, 20, 0, 0]]
    assert market.names == ("call 110", "put 90", "put 110")
    assert market.support == (0, np.inf)
    assert chain(top=200).support == (0, 200)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"strikes": []}, "one or more"),
        ({"strikes": [[90, 110]]}, "shape (1, 2)"),
        ({"strikes": [90, np.nan]}, "strikes[1] is NaN"),
        ({"strikes": [-1e200, 90]}, "strikes[0] is -1e+200"),
        ({"bottom": 95}, "lowest strike, 90"),
        ({"bottom": 200, "top": 150}, "above the bottom, 200"),
        ({"bottom": np.inf}, "bottom is inf"),
        ({"exercise": "bermudan"}, "'bermudan'"),
        ({"is_call": ["C", "P"]}, "is_call must be"),
        ({"is_call": [1, -1]}, "is_call[1] is -1"),
        ({"is_call": [True]}, "is_call has shape"),
        ({"bid": [1]}, "bid has shape"),
        ({"top": 100}, "highest strike, 110"),
        ({"top": np.nan}, "top is nan"),
        ({"top": -np.inf}, "top is -inf"),
    ],
)
def test_bad_input(change, message):
    good = {"strikes": [90, 110], "is_call": [False, True], "bid": [1, 1], "ask": [2, 2]}
    with pytest.raises(ValueError, match=re.escape(message)):
        OptionMarket(**good | change)


LEVELS = st.integers(600, 1400).map(lambda tenths: tenths / 10)
FORMS = ["max(S - {}, 0)", "abs(S - {})", "9 * (S >= {})", "9 * (S > {})", "S * (S < {})"]
FORMS += ["5 * (S == {})", "max(4 - abs(S - {}), 0)"]


@settings(max_examples=15)
@given(st.lists(st.tuples(st.sampled_from("+-"), st.sampled_from(FORMS), LEVELS), max_size=3))
def test_the_refined_grid_is_as_good_as_a_far_denser_one(terms):
    text = "0 * S + 1" + "".join(sign + form.format(level) for sign, form, level in terms)
    market = chain(top=390)
    beside = [level + gap for *_, level in terms for gap in (-1e-6, 1e-6)]
    dense = np.concatenate([np.arange(500, 1500) / 10, np.linspace(0, 390, 79), beside])
    expected = pytest.approx(reference(market, text, dense), abs=1e-4)
    assert prices(qmart.price_bounds(market, text)) == expected
    assert prices(qmart.price_bounds(market, lambda s: parse(text).evaluate({"S": s}))) == expected


def test_strict_and_weak_inequalities_differ_on_an_atom():
    # Calls and puts at 100 cost nothing, so all the mass sits on S = 100.
    quotes = [10, 0, 0, 10]
    market = OptionMarket([90, 100, 100, 110], [1, 1, 0, 0], quotes, quotes)
    assert qmart.price_bound(market, "S >= 100", side="upper").price == pytest.approx(1)
    assert qmart.price_bound(market, "S == 100", side="upper").price == pytest.approx(1)
    assert qmart.price_bound(market, "S > 100", side="lower").price == pytest.approx(0, abs=1e-9)


def test_a_curved_claim_is_proven_and_a_callable_only_sampled():
    market, text = chain(top=390), "sqrt(abs(S - 97.3)) * (S < 150)"
    bounds = qmart.price_bounds(market, text)
    dense = np.concatenate([np.arange(15001) / 100, [150 - 1e-7, 390]])
    assert prices(bounds) == pytest.approx(reference(market, text, dense), rel=1e-4)
    assert [(bound.proof, bound.warnings) for bound in bounds] == [("support", ())] * 2
    sampled = qmart.price_bounds(market, lambda s: parse(text).evaluate({"S": s}))
    assert prices(sampled) == pytest.approx(prices(bounds), rel=1e-4)
    assert sampled.upper.proof == "sampled"
    assert "may be too narrow" in warnings(sampled)


@pytest.mark.parametrize("claim", ["max(S - 102.5, 0)", lambda s: np.maximum(s - 102.5, 0)])
def test_a_plain_call_pickles(claim):
    bounds = pickle.loads(pickle.dumps(qmart.price_bounds(chain(), claim)))
    assert bool(warnings(bounds)) == callable(claim)
    assert bounds.upper.payoff(S=1e6) >= 1e6 - 102.5
    assert 102.5 in bounds.upper.refined_market.underlyings["S"]


@pytest.mark.parametrize("claim", ["max(S - 500, 0)", lambda s: np.maximum(s - 500, 0)])
def test_a_top_is_obeyed_whatever_lies_beyond_it(claim):
    upper = qmart.price_bound(chain(top=400), claim)
    assert (upper.price, (upper.refined_market or chain(top=400)).support) == (0, (0, 400))
    assert qmart.price_bound(chain(), claim).price == pytest.approx(chain().ask[6])


def test_claims_in_one_call_get_the_bounds_that_they_get_alone():
    claims = [
        "max(S - 150, 0)",
        "S > 100",
        "max(S - 500, 0)",
        "log(S)",
        "S**2",
        np.sqrt,
        "S >= 100",
    ]
    for together, claim in zip(qmart.price_bounds(chain(), claims), claims, strict=True):
        alone = qmart.price_bounds(chain(), claim)
        assert prices(together) == pytest.approx(prices(alone), rel=1e-6)
        assert warnings(together) == warnings(alone)


@pytest.mark.parametrize("text", ["floor(S / 13)", "ceil(S / 13)", "S - 17 * floor(S / 17)"])
def test_a_staircase_is_exact_with_and_without_a_top(text):
    dense = np.clip(np.add.outer(np.arange(391.0), [-1e-6, 0, 1e-6]).ravel(), 0, 390)
    found = prices(qmart.price_bounds(chain(top=390), text))
    assert found == pytest.approx(reference(chain(), text, dense), abs=1e-5)
    endless = prices(qmart.price_bounds(chain(), text))
    assert endless == pytest.approx(
        reference(chain(), text, np.append(dense, [221e4, 221e4 - 1e-6])), abs=1e-4
    )


def test_a_table_that_ends_with_the_listed_prices_is_continued():
    table = interp1d([0, 100, 390], [0, 0, 290])
    assert prices(qmart.price_bounds(chain(), table)) == pytest.approx(
        [chain().bid[3], chain().ask[3]]
    )


def test_an_array_keeps_the_grid():
    market = chain()
    array = np.maximum(market.underlyings["S"] - 100, 0)
    from_array, from_text = qmart.price_bounds(market, [array, "max(S - 100, 0)"])
    assert prices(from_array) == pytest.approx(prices(from_text))
    assert (from_array.upper.proof, from_text.upper.proof) == ("scenarios", "scenarios")
    assert (warnings(from_array), "those alone" in warnings(from_text)) == ("", True)
    with pytest.raises(ValueError, match="separate calls"):
        qmart.price_bounds(market, [array, "max(S - 102.5, 0)"])


def test_a_jump_that_nothing_hedges_is_not_given_a_quiet_finite_price():
    market = OptionMarket([100, 110], [True, True], [8, 4], [9, 5])
    upper = qmart.price_bound(market, "S > 100", side="upper")
    assert (upper.status, upper.price) == ("unbounded", np.inf)


def test_a_callable_must_follow_the_grid():
    with pytest.raises(ValueError, match="one payoff for each price"):
        qmart.price_bounds(chain(), lambda s: np.ones(9))


def test_an_option_named_in_an_expression_brings_its_own_kinks():
    market = chain(names=[f"{kind}{strike:g}" for kind in "cp" for strike in STRIKES])
    named = qmart.price_bounds(market, "min(c100, 7.5) + (p90 > 3)")
    spelled = qmart.price_bounds(market, "clip(S - 100, 0, 7.5) + (S < 87)")
    assert prices(named) == pytest.approx(prices(spelled))
    with pytest.raises(ValueError, match="'K', which the market lacks"):
        qmart.price_bounds(market, "max(S - K, 0)")


@pytest.mark.parametrize(
    ("claim", "lower", "upper"),
    [("S >= 1300", 0.344, 0.697778), ("max(S - 1302.5, 0)", 19.425, 21.9)],
)
def test_the_real_chain(shared_data, claim, lower, upper):
    market = qmart.read_chain(shared_data / "cboe_old_spx_2011-01-24.csv").market("2011-03-19")
    for form in (claim, lambda s: parse(claim).evaluate({"S": s})):
        bounds = qmart.price_bounds(market, form)
        assert prices(bounds) == pytest.approx([lower, upper], abs=5e-7)
        assert bool(warnings(bounds)) == callable(form)


def test_a_worthless_claim_has_no_warning():
    from scipy.special import ndtr

    strikes = np.arange(80, 251, 10.0)
    ahead = np.log(100 / strikes) / 0.1
    calls = 100 * ndtr(ahead + 0.05) - strikes * ndtr(ahead - 0.05)
    market = OptionMarket(strikes, [True] * len(strikes), calls, calls)
    upper = qmart.price_bound(market, "max(S - 270, 0)")
    assert upper.price < 1e-12
    assert upper.warnings == ()
