"""The options that say where prices may end, how options are exercised, and which laws count."""

from pathlib import Path

import numpy as np
import pytest

CASES = Path(__file__).parents[1] / "io" / "cases"
EXAMPLE = (Path(__file__).parents[2] / "examples" / "chain.csv", "--expiry", "2027-03-19")


def ends(answer):
    return [answer[side]["price"] for side in ("lower", "upper")]


def test_the_answer_has_its_proof_and_its_measure(qmart):
    asked = ("price", *EXAMPLE, "--payoff", "max(S - 200, 0)")
    upper = qmart(*asked, "--json").json["upper"]
    prices, weights = np.array(upper["measure"]["points"]["S"]), upper["measure"]["weights"]
    assert upper["proof"] == "support"
    assert np.maximum(prices - 200, 0) @ weights == pytest.approx(0.09)
    assert np.dot(upper["payoff"], weights) == pytest.approx(0.09)
    assert "at every price in the support" in qmart(*asked).out
    assert "hedge pays" in qmart(*asked).out


def test_an_infinite_bound_names_the_flag_that_bounds_it(qmart):
    asked = ("price", *EXAMPLE, "--payoff", "-2 * log(S / 100)")
    assert "--bottom" in qmart(*asked).out
    answer = qmart(*asked, "--bottom", 20, "--top", 500, "--json").json
    assert (answer["support"], answer["upper"]["status"]) == ([20, 500], "optimal")


def test_a_spread(qmart):
    file = CASES / "spread_positive_strikes.csv"
    asked = ("price", file, "--payoff", "max(S - 12.5, 0)")
    assert "assuming S >= 0" in " ".join(qmart(*asked).out.split())
    assert qmart("check", file, "--json").json["series"][0]["arbitrage"]["assumes"] == "S >= 0"
    assert ends(qmart(*asked, "--bottom", "-inf", "--json").json) == pytest.approx([3.51, 3.995])
    assert "no arbitrage" in qmart("check", file, "--bottom=-inf").out


def test_negative_strikes(qmart):
    asked = ("price", CASES / "negative_strikes.csv", "--payoff", "max(S - 2.5, 0)")
    assert ends(qmart(*asked, "--json").json) == pytest.approx([3.51, 3.995])
    assert "a strike is negative" in qmart(*asked).out
    assert "a strike is negative" in qmart("check", CASES / "negative_strikes.csv").out


def test_a_top_without_room_for_the_quotes_is_explained(qmart):
    chains = (f"{name}={CASES / 'free_spread.csv'}" for name in "AB")
    outcome = qmart("price", *chains, "--payoff", "A > B", "--rate", 0, "--top", 200)
    assert "from 0 to 200" in " ".join(outcome.err.split())


def test_american_exercise(qmart):
    inputs = ("--rate", 0.04, "--years", 0.25)
    asked = ("price", *EXAMPLE, "--payoff", "max(110 - S, 0)", *inputs)
    american = ("--exercise", "american", "--dividend", 0.5)
    found, european = qmart(*asked, *american, "--json").json, qmart(*asked, "--json").json
    assert (found["exercise"], european["exercise"]) == ("american", "european")
    assert ends(found)[0] < ends(european)[0]
    assert "American exercise" in qmart("check", *EXAMPLE, *inputs, *american).out


@pytest.mark.parametrize(
    "rule", ["LognormalMixture(0.05)", "lognormal:0.05", "LognormalMixture(sigma=.05)"]
)
def test_within(qmart, rule):
    answer = qmart("price", *EXAMPLE, "--payoff", "S >= 100", "--within", rule, "--json").json
    assert ends(answer) == pytest.approx([0.534, 0.575], abs=5e-4)
    assert answer["within"] == "LognormalMixture(sigma=0.05)"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--within", "normal(1)"), "LognormalMixture(SIGMA)"),
        (("--within", "lognormal(1, 2)"), "LognormalMixture(SIGMA)"),
        (("--within", "Slope(0.1)"), "probabilities"),
        (("--within", "lognormal:0.05", "--method", "game"), "--within needs --method"),
    ],
)
def test_a_rule_that_does_not_apply(qmart, flags, message):
    assert message in " ".join(qmart("price", *EXAMPLE, "--payoff", "S", *flags).err.split())


def test_one_underlying_has_its_own_bottom(qmart):
    chains = (f"{name}={CASES / 'spread_positive_strikes.csv'}" for name in "AB")
    asked = ("price", *chains, "--payoff", "A > B", "--json")
    answer = qmart(*asked, "--bottom", "A=-inf,B=-100").json
    assert [each["support"] for each in answer["underlyings"].values()] == [
        [None, None],
        [-100, None],
    ]
