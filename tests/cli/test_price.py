import numpy as np
import pytest

CALL = ("price", "chain.csv", "--expiry", "2027-03-19", "--payoff", "max(S - 105, 0)")
# By convexity the call at 105 costs at most (5.5 + 1.5) / 2, and at least 1.5 * 5 - 0.5 * 12.5.
INTERVAL = [1.25, 3.5]


def pays(legs, prices):
    signs = {"call": 1, "put": -1}
    return sum(
        leg["units"] * np.maximum(signs[leg["type"]] * (prices - leg["strike"]), 0) for leg in legs
    )


def test_text_shows_the_interval_the_support_and_the_trades(qmart):
    outcome = qmart(*CALL)
    assert (outcome.status, outcome.err) == (0, "")
    rows = outcome.rows
    assert "Interval [1.25, 3.5]" in rows
    assert "Quotes 5 read, 4 used, 1 skipped (1 not quoted)" in rows
    assert "S from 0 up" in outcome.out
    upper = rows.index("Upper bound 3.5: what the super-hedge costs")
    assert {"buy 0.5 call 90 ask 12.5 -6.25", "sell 1.5 call 100 bid 5 7.5"} <= set(rows[:upper])
    assert rows[upper + 3 : upper + 5] == [
        "buy 0.5 call 100 ask 5.5 -2.75",
        "buy 0.5 call 110 ask 1.5 -0.75",
    ]


@pytest.mark.parametrize("method", ["simplex", "highs"])
def test_json_hedges_prove_the_bounds(qmart, method):
    options = ("--method", method, "--rtol", 1e-8, "--atol", 1e-9, "--seed", 1, "--threads", 1)
    answer = qmart(*CALL, *options, "--time-limit", 60, "--json").json
    prices = np.linspace(0, 3300, 6601)
    for side, sign, expected in zip(("lower", "upper"), (-1, 1), INTERVAL, strict=True):
        legs = answer[side]["hedge"]
        assert answer[side]["price"] == pytest.approx(expected)
        assert sum(leg["units"] * leg["price"] for leg in legs) == pytest.approx(expected)
        assert all((leg["quote"] == "ask") == (sign * leg["units"] > 0) for leg in legs)
        assert (sign * (pays(legs, prices) - np.maximum(prices - 105, 0))).min() > -1e-9


def test_a_claim_that_nothing_hedges(qmart):
    # Calls alone pay nothing at S = 0, so they cannot cover cash.
    arguments = ("price", "chain.csv", "--expiry", "2027-09-17", "--payoff", "1")
    upper = qmart(*arguments, "--json").json["upper"]
    assert (upper["price"], upper["hedge"], upper["status"]) == (None, None, "unbounded")
    assert (
        "Upper bound inf: no portfolio of these options hedges the claim" in qmart(*arguments).out
    )


def test_a_bound_that_depends_on_the_support_is_flagged(qmart):
    arguments = (*CALL[:-1], "S ** 2")
    warnings = qmart(*arguments, "--json").json["warnings"]
    assert warnings
    assert all(f"Warning {warning}" in qmart(*arguments).rows for warning in warnings)


@pytest.mark.parametrize("expiry", ["2027-06-18", "2028-03-17"], ids=["spread", "crossed"])
def test_an_arbitrage_gives_its_trade_and_no_price(qmart, expiry):
    arguments = ("price", "chain.csv", "--expiry", expiry, "--payoff", "S")
    text, program = qmart(*arguments), qmart(*arguments, "--json")
    assert text.status == program.status == 3
    assert f"Strong arbitrage in {expiry}" in text.out
    assert "Interval" not in text.out
    assert {"buy", "sell"} <= {row.partition(" ")[0] for row in text.rows}
    answer = program.json
    assert answer["lower"] is answer["upper"] is None
    legs, profit = answer["arbitrage"]["portfolio"], answer["arbitrage"]["profit"]
    assert profit > 0
    assert sum(leg["units"] * leg["price"] for leg in legs) == pytest.approx(-profit)
    assert pays(legs, np.linspace(0, 3300, 3301)).min() > -1e-9


def test_the_2011_example(qmart, shared_data):
    file = shared_data / "cboe_old_spx_2011-01-24.csv"
    outcome = qmart("price", file, "--expiry", "2011-03-19", "--payoff", "max(S - 1302.5, 0)")
    assert outcome.status == 0
    assert "[19.425, 21.9]" in outcome.out


def test_an_interval_cut_short_says_so_and_holds_the_true_one(qmart):
    answer = qmart(*CALL, "--time-limit", 0, "--json").json
    assert (answer["upper"]["status"], answer["upper"]["stopped"]) == ("limit", "time")
    assert answer["upper"]["price"] >= INTERVAL[1] - 1e-9
    assert any("stopped early" in warning for warning in answer["warnings"])
    assert "Time ran out. The true bound is in [" in qmart(*CALL, "--time-limit", 0).out


@pytest.mark.parametrize(
    ("flags", "cost"),
    [
        (("game", "--hedger", "multiplicative"), {"hedger": "multiplicative"}),
        (("quantum-game", "--level", "state vector"), {"level": "state vector"}),
        (("quantum-simplex", "--entering", "random"), {"level": "sampled"}),
    ],
)
def test_each_methods_own_flags(qmart, flags, cost):
    upper = qmart(*CALL, "--json", "--method", *flags).json["upper"]
    assert upper["cost"].items() >= cost.items()
    assert upper["price"] == pytest.approx(INTERVAL[1], rel=0.01)


def test_the_quantum_game_on_a_real_chain(qmart, shared_data):
    file, claim = shared_data / "cboe_old_spx_2011-01-24.csv", "max(S - 1302.5, 0)"
    options = ("--expiry", "2011-03-19", "--payoff", claim, "--method", "quantum-game", "--json")
    low, high = qmart("price", file, *options).json["upper"]["bracket"]
    assert high / 1.01 <= low - 1e-9 <= 21.9 <= high + 1e-9
