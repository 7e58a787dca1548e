"""The two commands that take a chain or a model."""

import json
from pathlib import Path

import numpy as np
import pytest

from qmart.core._errors import SolverError
from qmart.models import black_scholes
from tests.cli.test_json_formats import shape

CALL = ("--model", "call", "--scenarios", 101)
CHAIN = ("chain.csv", "--payoff", "max(S - 105, 0)", "--expiry")
COMMANDS = ("resources", "compare")
# From two independent solvers.
LOWER, UPPER = 0.1666, 9.9442


@pytest.mark.parametrize("command", COMMANDS)
def test_the_keys_of_the_sample_stay(qmart, command):
    sample = json.loads(Path(f"{command}-v1.json").read_text())
    today = qmart(command, *CALL, "--time-limit", 60, "--json").json
    assert (today["format"], today["version"]) == (sample["format"], sample["version"])
    assert shape(sample) - shape(today) == set()


def test_resources_labels_each_count(qmart):
    outcome = qmart("resources", *CALL)
    rows = {row.split()[0]: row for row in outcome.rows if row}
    assert outcome.status == 0
    assert rows["rho"].startswith("rho 668 ")
    assert "scenario reads counted" in rows["quantum-game"]
    assert "linear solves counted" in rows["quantum-simplex"]
    assert "entry reads estimated" in rows["paper-quantum-game"]
    assert "No the paper's quantum game beats its classical game" in outcome.rows


def test_a_chain_never_crosses_over(qmart):
    outcome = qmart("resources", *CHAIN, "2027-03-19", "--time-limit", 1)
    (row,) = (row for row in outcome.rows if row.startswith("paper-quantum-game"))
    assert row.endswith(" never")
    assert "would hold from" not in outcome.out


def test_a_curved_claim_on_a_chain_could_cross_over(qmart):
    curved = ("chain.csv", "--payoff", "S * S", "--expiry", "2027-03-19")
    methods = qmart("resources", *curved, "--time-limit", 1, "--json").json["methods"]
    assert methods["paper-quantum-game"]["crossover"]["value"] > 1e9
    assert "for every price it is inf" in methods["simplex"]["note"]


@pytest.mark.parametrize(("side", "bound"), [("lower", LOWER), ("upper", UPPER)])
def test_compare_measures_each_error(qmart, side, bound):
    options = "--side", side, "--rtol", 0.05, "--time-limit", 600
    found = qmart("compare", *CALL, *options, "--json").json
    assert found["price"] == pytest.approx(bound, abs=1e-4)
    assert len(found["methods"]) == 5
    for name, entry in found["methods"].items():
        assert entry["error"] == pytest.approx(abs(entry["price"] - bound), abs=1e-4)
        assert entry["status"] == "optimal"
        assert entry["error"] <= 0.05 * bound
        assert (entry["seconds"] is None) == name.startswith("quantum")
        assert (entry["simulation_seconds"] is None) != name.startswith("quantum")


def test_least_squares_is_held_against_the_pseudoinverse(qmart):
    pytest.importorskip("nlft_qsp")
    market = black_scholes(scenarios=101)
    price = (market.payoffs[1] - 10).clip(0) @ np.linalg.pinv(market.payoffs) @ market.ask
    methods = ("--method", "least-squares", "--method", "quantum-least-squares")
    classical, quantum = qmart("compare", *CALL, *methods, "--json").json["methods"].values()
    assert classical["price"] == pytest.approx(price)
    assert quantum["error"] == pytest.approx(abs(quantum["price"] - price), abs=1e-9)
    assert 0 < quantum["error"] <= 0.01 * price
    assert (quantum["seconds"], quantum["queries"]["unit"]) == (None, "block-encoding calls")
    assert "negative mass" in " ".join(quantum["notes"])


def test_a_method_that_refuses_is_a_row(qmart, monkeypatch):
    def refuse(*_, **__):
        raise SolverError("too coarse")

    monkeypatch.setattr("qmart.game._bounds.game_bounds", refuse)
    outcome = qmart("compare", *CALL, "--method", "game", "--method", "simplex")
    assert outcome.status == 0
    assert {"game refused", "Note game: too coarse"} <= set(outcome.rows)
    assert any(row.startswith("simplex optimal 9.944") for row in outcome.rows)


@pytest.mark.parametrize(("stocks", "assets"), [(1, 3), (3, 7)])
def test_a_basket_has_the_size_asked_for(qmart, stocks, assets):
    size = ("--stocks", stocks, "--strikes", 1, "--scenarios", 300)
    found = qmart("compare", "--model", "basket", *size, "--method", "simplex", "--json").json
    assert (found["assets"], found["scenarios"]) == (assets, 300)


@pytest.mark.parametrize("command", COMMANDS)
def test_an_arbitrage_is_shown(qmart, command):
    outcome = qmart(command, *CHAIN, "2027-06-18", "--json")
    priced = qmart("price", *CHAIN, "2027-06-18", "--json")
    assert (outcome.status, outcome.json["arbitrage"]) == (3, priced.json["arbitrage"])


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "either a chain FILE or --model"),
        (("chain.csv", "--model", "call"), "either a chain FILE or --model"),
        (("chain.csv",), "needs --payoff"),
        ((*CHAIN, "2027-03-19", "--scenarios", 9), "--scenarios needs --model"),
        ((*CALL, "--stocks", 2), "--stocks needs --model basket"),
        ((*CALL, "--root", "SPX"), "--root needs a chain FILE"),
        (("--model", "put"), "'put' is not one of"),
        (("--model", "call", "--scenarios", 1), "scenarios must be"),
        ((*CALL, "--payoff", "max(X, 0)"), "'X'"),
        ((*CALL, "--rtol", -1), "rtol"),
    ],
)
def test_bad_input_gets_one_line(qmart, command, arguments, message):
    outcome = qmart(command, *arguments)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


def test_an_unknown_method_is_bad_input(qmart):
    outcome = qmart("compare", *CALL, "--method", "annealing")
    assert outcome.status == 2
    assert "not 'annealing'" in outcome.err
