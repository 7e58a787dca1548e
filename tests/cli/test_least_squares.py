import numpy as np
import pytest

CALL = ("price", "chain.csv", "--expiry", "2027-03-19", "--payoff", "max(S - 105, 0)")
CLASSICAL = (*CALL, "--method", "least-squares")
QUANTUM = (*CALL, "--method", "quantum-least-squares")


@pytest.mark.parametrize(
    ("arguments", "cost"),
    [
        (CLASSICAL, {"level": None, "queries": 0}),
        ((*QUANTUM, "--confidence", 0.9), {"level": "state vector", "readout": "sampled"}),
        ((*QUANTUM, "--no-sampling"), {"readout": "exact", "shots": 0}),
        ((*QUANTUM, "--backend", "subspace", "--tomography"), {"readout": "sampled"}),
        ((*QUANTUM, "--basis", "sampled", "--precondition"), {"basis": "sampled"}),
        ((*QUANTUM, "--backend", "qsim"), {"level": "circuit", "basis": "butterflies"}),
    ],
)
def test_json_has_the_pseudoinverses_price_and_measure(qmart, arguments, cost):
    document = qmart(*arguments, "--json").json
    found = document["least_squares"]
    grid = np.array(found["measure"]["S"])
    payoffs = np.maximum([grid - 90, grid - 100, grid - 110, 100 - grid], 0)
    exact = np.linalg.pinv(payoffs) @ [12.25, 5.25, 1.25, 4.25]
    assert found["price"] == pytest.approx(np.maximum(grid - 105, 0) @ exact, rel=1e-3)
    assert found["measure"]["weights"] == pytest.approx(exact, abs=1e-3)
    assert found["cost"].items() >= cost.items()
    assert bool(found["cost"]["shots"]) == ("--tomography" in arguments)
    assert document["lower"] is document["upper"] is None


def test_text_labels_the_simulation(qmart):
    out = qmart(*QUANTUM).out
    assert "Price     2.67" in out
    assert "oracle queries (counted); simulation level: state vector" in out


def test_a_signed_measure_needs_its_flag(qmart, tmp_path):
    chain = tmp_path / "chain.csv"
    quotes = ("90,10,10", "100,1.1,1.1", "110,1,1")
    chain.write_text("expiry,type,strike,bid,ask" + "".join(f"\n2027-03-19,C,{q}" for q in quotes))
    arguments = ("price", chain, "--payoff", "max(S - 105, 0)", "--method", "least-squares")
    refused, allowed = qmart(*arguments), qmart(*arguments, "--allow-signed")
    assert (refused.status, allowed.status) == (2, 0)
    assert "negative mass" in refused.err
    assert "--allow-signed" in refused.err
    assert "negative mass" in allowed.out


def test_an_arbitrage_is_shown(qmart):
    outcome = qmart(*QUANTUM, "--expiry", "2027-06-18", "--json")
    assert (outcome.status, outcome.json["arbitrage"]["kind"]) == (3, "strong")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*CALL, "--backend", "qsim"), "--backend needs --method quantum-least-squares"),
        ((*CLASSICAL, "--tomography"), "--tomography needs --method quantum-least-squares"),
        ((*CALL, "--allow-signed"), "needs --method least-squares or quantum-least-squares"),
        ((*CLASSICAL, "--time-limit", 0), "--time-limit does not apply"),
        ((*QUANTUM, "--time-limit", 0), "the time limit of 0 s was spent"),
        ((*QUANTUM, "--backend", "numpy"), "use --method least-squares"),
        ((*QUANTUM, "--backend", "qsim", "--basis", "assets"), "'native' would serve"),
        ((*QUANTUM, "--basis", "hats"), "basis must be one of auto, assets"),
    ],
)
def test_bad_flags(qmart, arguments, message):
    outcome = qmart(*arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
