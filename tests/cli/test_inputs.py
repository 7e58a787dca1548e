import math

import pytest

from qmart.base._extras import needs
from qmart.cli import _check

SOUND = ("chain.csv", "--expiry", "2027-03-19")
STRONG = ("chain.csv", "--expiry", "2027-06-18")


def test_inputs_are_traded_in_the_hedge(qmart):
    arguments = ("price", *SOUND, "--payoff", "S", "--rate", "2%", "--years", 0.5)
    arguments += ("--forward", "100.9:101.1")
    found = qmart(*arguments, "--json").json
    assert found["upper"]["price"] == pytest.approx(101.1 * math.exp(-0.01))
    legs = [(leg["type"], leg["strike"]) for leg in found["upper"]["hedge"]]
    assert legs == [("cash", 0), ("forward", 101.1)]
    assert "buy 1 forward 101.1 ask 0 0" in qmart(*arguments).rows


def test_the_implied_intervals_are_reported(qmart):
    implied = qmart("check", *SOUND, "--json").json["series"][0]["implied"]
    priced = qmart("price", *SOUND, "--payoff", "1", "--json").json
    assert priced["implied"] == implied
    assert implied["discount"] == pytest.approx(
        [priced[end]["price"] for end in ("lower", "upper")]
    )
    row = "Implied discount [0.69, 1.2], forward [100.4167, 102.1739]"
    assert row in qmart("price", *SOUND, "--payoff", "1").rows


def test_inputs_that_contradict_the_quotes_are_the_cause(qmart):
    cause = "the forward is 105, and they imply [100.4167, 102.1739]"
    priced = qmart("price", *SOUND, "--payoff", "S", "--forward", 105, "--json")
    checked = qmart("check", *SOUND, "--forward", 105)
    assert (priced.status, checked.status, priced.json["arbitrage"]["cause"]) == (3, 3, "inputs")
    assert cause in priced.err
    assert cause in checked.out


def test_repair_lists_its_changes(qmart):
    assert "--repair" in qmart("price", *STRONG, "--payoff", "max(S - 105, 0)").err
    priced = qmart("price", *STRONG, "--payoff", "max(S - 105, 0)", "--repair", "--json")
    checked = qmart("check", *STRONG, "--repair", "--json")
    assert (priced.status, checked.status) == (0, 0)
    (change,) = priced.json["repairs"]
    assert abs(change["new"] - change["old"]) == pytest.approx(0.5)
    assert checked.json["series"][0]["repairs"] == [change]
    assert "Repaired 1 quote widened, by 0.5 in all" in qmart("check", *STRONG, "--repair").rows


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("chain.csv", "--forward", "100"), "--forward belongs to one expiry"),
        ((*SOUND, "--spot", "100"), "--dividend"),
        ((*SOUND, "--rate", "0.02"), "--years"),
        ((*SOUND, "--forward", "100,101"), "LOW:HIGH"),
        ((*SOUND, "--top", "500"), "does not apply"),
    ],
)
def test_bad_inputs(qmart, arguments, message):
    outcome = qmart("check", *arguments)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


def test_a_missing_extra_is_one_line_with_its_install_command(qmart, monkeypatch):
    def fail(*_):
        with needs("plot", "drawing"):
            raise ModuleNotFoundError("No module named 'matplotlib'")

    monkeypatch.setattr(_check, "audit", fail)
    outcome = qmart("check", *SOUND)
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert outcome.err.count(" 'matplotlib>=") == 1
