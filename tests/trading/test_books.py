"""Named claims, their net, and the orders behind a bound."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qmart
from qmart.market.options import OptionMarket
from tests.reference.trading import Desk, at_every_price

TRINOMIAL = [[1, 1, 1], [80, 100, 120]]
CLAIMS = {"call": "max(S - 102.5, 0)", "digital": "10 * (S >= 100)", "put": "max(97.5 - S, 0)"}
FUNCTIONS = {
    "call": lambda s: np.maximum(s - 102.5, 0),
    "digital": lambda s: 10.0 * (s >= 100),
    "put": lambda s: np.maximum(97.5 - s, 0),
}
QUANTITIES = {"put": 2, "call": 3, "digital": -2.5}


@pytest.fixture(scope="module")
def chain():
    return qmart.read_chain("examples/chain.csv")


@pytest.fixture(scope="module")
def market(chain):
    return chain.market("2027-03-19")


def ends(bounds):
    return [bound.price for bound in bounds]


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_results_go_by_the_claims_names(market, kind):
    results = pickle.loads(pickle.dumps(qmart.price_bounds(market, kind(CLAIMS))))
    assert list(results) == results.to_frame().index.tolist() == list(CLAIMS)
    assert results.to_csv().splitlines()[2].startswith('"digital",')
    for name, claim in CLAIMS.items():
        assert ends(results[name]) == pytest.approx(ends(qmart.price_bounds(market, claim)))
    assert qmart.price_bound(market, kind(CLAIMS), "lower")["call"].price == pytest.approx(3.27)
    assert qmart.price_bounds(market, {}) == {}


def test_payoffs_by_scenario_are_still_one_claim():
    market = qmart.Market(pd.DataFrame(TRINOMIAL, columns=list("dfu")), [1, 100])
    paid = {"u": 20, "d": 0, "f": 0}
    for claim in (paid, pd.Series(paid), pd.Series(paid).astype(str).astype(object)):
        assert qmart.price_bound(market, claim).price == pytest.approx(10)
    assert qmart.price_bound(market, {"x": paid, "y": [0, 0, 2]})["x"].price == pytest.approx(10)


@pytest.mark.parametrize("claims", [CLAIMS, FUNCTIONS, CLAIMS | {"call": FUNCTIONS["call"]}])
def test_the_net_is_scipys_and_narrower_than_the_sum(market, claims):
    def payoff(s):
        return sum(quantity * FUNCTIONS[name](s) for name, quantity in QUANTITIES.items())

    desk = Desk(market.bid, market.ask, *np.outer([0, np.inf, np.inf], np.ones(len(market.bid))))
    payoffs, owed = at_every_price(market, payoff, [97.5, 100, 102.5])
    lower, upper = ends(qmart.price_bounds(market, qmart.net(claims, pd.Series(QUANTITIES))))
    expected = -desk.cheapest(payoffs, -owed), desk.cheapest(payoffs, owed)
    assert (lower, upper) == pytest.approx(expected)
    parts = qmart.price_bounds(market, claims)
    widths = (abs(q) * np.ptp(ends(parts[name])) for name, q in QUANTITIES.items())
    assert upper - lower < 0.9 * sum(widths)


def test_on_scenarios_any_claims_can_be_netted():
    market = qmart.Market(pd.DataFrame(TRINOMIAL, columns=list("dfu")), [1, 100])
    claims = ["max(S - 100, 0)", pd.Series({"u": 0, "f": 0, "d": 20}), lambda payoffs: payoffs[0]]
    book = qmart.net(claims, [1, -1, 7])
    assert ends(qmart.price_bounds(market, book)) == pytest.approx([7, 7])
    assert qmart.price_bound(market, {"twice": qmart.net([book], [2])})[
        "twice"
    ].price == pytest.approx(14)


def test_positions_that_cancel_leave_nothing(market):
    book = qmart.net(["S ** 3", "S**3", "S^3", "log(S)", "max(S - 100, 0)"], [0.1, 0.2, -0.3, 0, 1])
    lower, upper = qmart.price_bounds(market, book)
    assert (lower.price, upper.price, upper.proof) == (
        pytest.approx(4.88),
        pytest.approx(4.99),
        "support",
    )


def test_a_callable_in_a_net_hides_no_jump_of_an_expression(market):
    narrow = "100 * (102.501 < S < 102.502)"
    mixed, written = (
        qmart.net([call, narrow], [1, 1]) for call in (FUNCTIONS["call"], CLAIMS["call"])
    )
    assert qmart.price_bound(market, mixed).price == pytest.approx(
        qmart.price_bound(market, written).price
    )


def test_a_series_of_constant_claims_is_a_book():
    constants = pd.Series({"a": "1", "b": "100", "c": "2"})
    assert qmart.price_bound(qmart.Market(TRINOMIAL, [1, 100]), constants)["b"].price == 100


def test_a_few_calls_are_listed_beside_any_amount_of_cash():
    market = OptionMarket([100], [True], [4.0], [5.0], rate=0, years=1)
    bound = qmart.price_bound(market, "1e11 + 5 * max(S - 100, 0)", lot=1)
    assert bound.trades().units.tolist() == [5, 1e11]


def test_a_book_may_be_longer_than_any_expression(market):
    strikes = np.linspace(80, 120, 1001)
    book = qmart.net([f"max(S - {k}, 0)" for k in strikes], np.ones(len(strikes)))
    upper = qmart.price_bound(market, book)
    at_strikes = np.maximum(market.strikes[:, None] - strikes, 0).sum(axis=1)
    assert upper.payoff(S=market.strikes) == pytest.approx(at_strikes, abs=1e-6)
    assert upper.proof == "support"


@pytest.mark.parametrize(
    ("claims", "quantities", "fault"),
    [
        (pd.Series(["S", "1"], ["a", "a"]), {"a": 1}, "the name 'a' is given to 2 claims"),
        ({"a": "S"}, pd.Series([1, 2], ["a", "a"]), "quantities has 'a', 2 times"),
        ({"a": "S"}, {"a": 1, "b": 1}, "quantities has 'b', but claims does not"),
        ({"a": "S", "b": "1"}, {"a": 1}, "claims has 'b', but quantities does not"),
        ({"a": "S"}, {"a": np.nan}, r"quantities\['a'\] must be a finite number"),
        ({"a": "S", "b": "max(S"}, {"a": 1, "b": 1}, r"claims\['b'\]: .*never closed"),
        ({"a": "S", "b": None}, {"a": 1, "b": 1}, r"claims\['b'\] is None"),
        ({"a": "S"}, [1], "both be keyed by name"),
        ({}, {}, "the book is empty"),
        ({"a": "S", "b": np.zeros(15)}, {"a": 1, "b": 1}, "cannot be netted"),
    ],
)
def test_a_broken_book_is_named(market, claims, quantities, fault):
    with pytest.raises(ValueError, match=fault):
        qmart.price_bounds(market, qmart.net(claims, quantities))


def test_a_claim_that_has_no_value_is_named(market):
    with pytest.raises(ValueError, match=r"claims\['root'\]"):
        qmart.price_bounds(market, {"call": "S", "root": "sqrt(S - 100)"})
    with pytest.raises(ValueError, match=r"claims\['slip'\]: 'max\(s, 9\)' uses 's'"):
        qmart.price_bounds(market, {"call": "S", "slip": "max(s, 9)"})
    with pytest.raises(ValueError, match=r"give book\.claims"):
        qmart.price_bounds(market, qmart.read_book("examples/book.csv"))


def test_trades_are_the_positions_held_at_their_quotes(chain, market):
    lower, upper = qmart.price_bounds(chain.market("2027-03-19", fee=0.01), "max(S - 102.5, 0)")
    trades = lower.trades()
    assert trades.index.tolist() == ["call 105", "call 110"]
    assert trades[["type", "strike", "side", "quoted", "note"]].to_numpy().tolist() == [
        ["call", 105, "sell", 2.62, ""],
        ["call", 110, "buy", 1.32, ""],
    ]
    figures = trades[["units", "price", "cash"]].to_numpy()
    assert figures == pytest.approx(np.array([[1.5, 2.61, 3.915], [0.5, 1.33, -0.665]]))
    assert upper.trades().cash.sum() == pytest.approx(-upper.price)
    assert qmart.price_bound(market, "0").trades().columns.tolist() == trades.columns.tolist()
    with pytest.raises(ValueError, match="has no hedge"):
        qmart.price_bound(market, "S ** 2").trades()


@pytest.mark.parametrize("options", [{"method": "game"}, {"within": qmart.LognormalMixture(0.03)}])
def test_any_methods_bound_has_trades(market, options):
    bound = qmart.price_bound(market, "S >= 100", **options)
    assert bound.trades().cash.sum() == pytest.approx(-bound.price)


def test_an_american_bid_is_shown_as_it_was_quoted():
    inputs = {"exercise": "american", "rate": -np.log(0.99), "years": 1}
    market = OptionMarket([100], [False], [4.0], [5.0], **inputs)
    trade = qmart.price_bound(market, "max(100 - S, 0)", "lower").trades().loc["put 100"]
    assert (trade.quoted, trade.price) == pytest.approx((4, 3))


def test_the_hedge_is_the_bounds_sensitivity_to_each_quote(market):
    upper = qmart.price_bound(market, "S >= 101")
    shift = 1e-6 * np.random.default_rng(0).normal(size=len(market.bid))
    moved = OptionMarket(market.strikes, market.is_call, market.bid + shift, market.ask + shift)
    change = qmart.price_bound(moved, "S >= 101").price - upper.price
    assert change == pytest.approx(upper.hedge @ shift, rel=1e-5)


def test_the_example_goes_from_two_files_to_orders_in_ten_lines(capsys):
    found = runpy.run_path(example := "examples/orders.py")
    assert len(Path(example).read_text().splitlines()) <= 10
    trades = found["floor"].trades()
    assert set(trades.units) <= set(range(100, 3001, 100))
    assert trades.cash.sum() == pytest.approx(found["floor"].price)
    assert trades.index[0] in capsys.readouterr().out


def test_a_callable_is_netted_on_a_joint_grid_once_that_is_in_memory():
    joint = qmart.joint_market(
        dict.fromkeys("ab", qmart.read_chain("examples/chain.csv").series("2027-03-19"))
    )
    book = qmart.net([lambda a, b: np.maximum(a - 100, 0), "max(b - 100, 0)"], [1, 2])
    with pytest.raises(ValueError, match=r"nets a callable.*market\.load"):
        qmart.price_bound(joint.on_dask(), book)
    assert qmart.price_bound(joint.load(), book).price == pytest.approx(3 * 4.99)
