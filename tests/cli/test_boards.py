"""The commands on several chains and on a payoff matrix, and ``--plot``."""

import json
from pathlib import Path

import numpy as np
import pytest

SAMPLES = Path(__file__).with_name("samples")
BASKET = ("A=stock-a.csv", "B=stock-b.csv", "--payoff", "max((A + B) / 2 - 105, 0)")
MATRIX = ("matrix.csv", "--payoff", "max(stock - 100, 0)")


def prices(outcome):
    assert outcome.status == 0, outcome.err
    return [outcome.json[side]["price"] for side in ("lower", "upper")]


def keys(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, path)}
    if not isinstance(value, dict):
        return set()
    return {found for k, v in value.items() for found in (f"{path}/{k}", *keys(v, f"{path}/{k}"))}


@pytest.mark.parametrize("more", [(), ("--top", 400), ("--method", "highs")])
def test_the_published_basket_from_two_files(qmart, more):
    outcome = qmart("price", *BASKET, "--rate", 0, *more, "--json")
    assert prices(outcome) == pytest.approx([4.625, 8.016], abs=5e-4)
    assert outcome.json["grid"]["exact"]
    assert outcome.json["warnings"] == []
    for side in ("lower", "upper"):
        legs = outcome.json[side]["hedge"]
        cost = sum(leg["units"] * leg["price"] for leg in legs)
        assert cost == pytest.approx(outcome.json[side]["price"])
        assert {leg["underlying"] for leg in legs} >= {"A", "B"}


def test_the_text_says_whether_the_grid_is_exact(qmart):
    out = qmart("price", *BASKET, "--rate", 0).out
    assert "scenarios, exact for this claim" in out
    assert "A from 0 up, B from 0 up" in out
    assert "B call 107" in out
    curved = qmart("price", *BASKET[:3], "sqrt(A * B)", "--rate", 0).out
    assert "not known to be exact" in curved
    assert "may be too narrow" in curved


def test_an_input_can_be_for_one_underlying(qmart):
    inputs = ("--rate", 0, "--spot", "A=105,B=104:106", "--dividend", 0)
    assert prices(qmart("price", *BASKET[:3], "A - B", *inputs, "--json")) == pytest.approx([-1, 1])


@pytest.mark.parametrize(
    ("arguments", "name"),
    [((*BASKET, "--rate", 0), "price-joint-v1.json"), (MATRIX, "price-matrix-v1.json")],
)
def test_no_json_key_is_lost(qmart, arguments, name):
    promised = keys(json.loads((SAMPLES / name).read_text()))
    assert promised <= keys(qmart("price", *arguments, "--json").json)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("stock-a.csv", "stock-b.csv", "--payoff", "A"), "each needs a name"),
        (("A=stock-a.csv", "A=stock-b.csv", "--payoff", "A"), "given twice"),
        (("A=stock-a.csv", "--payoff", "A"), "two or more"),
        (("A=stock-a.csv", "B=nowhere.csv", "--payoff", "A"), "nowhere.csv"),
        ((*BASKET, "--spot", "100", "--dividend", 0), "which underlying"),
        ((*BASKET, "--root", "C=SPX"), "names 'C'"),
        ((*BASKET, "--prices", "1,2"), "for a payoff matrix"),
        ((*MATRIX, "--rate", 0), "--rate is for an option chain"),
        ((*MATRIX, "--plot", "hedge.txt"), "must end in .png"),
        ((*MATRIX, "--plot", "nowhere/hedge.png"), "no folder"),
        ((*MATRIX, "--plot", "a.png", "--method", "least-squares"), "finds none"),
    ],
)
def test_bad_input(qmart, arguments, message):
    outcome = qmart("price", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_matrix_in_each_kind_of_file(qmart, tmp_path):
    payoffs = [[1, 1, 1], [80, 100, 120]]
    np.save(tmp_path / "m.npy", payoffs)
    np.savez(tmp_path / "m.npz", payoffs=payoffs, prices=[1, 100], names=["bond", "stock"])
    for file in (
        ["matrix.csv"],
        [tmp_path / "m.npz"],
        [tmp_path / "m.npy", "--prices", "1,100:100", "--names", "bond,stock"],
    ):
        outcome = qmart("price", *file, *MATRIX[1:], "--json")
        assert prices(outcome) == pytest.approx([0, 10])
        assert [leg["asset"] for leg in outcome.json["upper"]["hedge"]] == ["stock", "bond"]


def test_other_methods_and_commands_take_a_matrix(qmart):
    fitted = qmart("price", *MATRIX, "--method", "least-squares", "--json").json
    assert fitted["least_squares"]["price"] == pytest.approx(20 / 3)
    assert qmart("compare", *MATRIX, "--method", "highs", "--json").json["price"] == pytest.approx(
        10
    )
    found = qmart("resources", *MATRIX, "--time-limit", 0.5, "--rtol", 0.2, "--json").json
    assert (found["price"], found["matrix"]["assets"]) == (pytest.approx(10), ["bond", "stock"])


def test_an_arbitrage_in_a_matrix_and_a_name_that_stays_text(qmart, tmp_path):
    (file := tmp_path / "m.csv").write_text("asset,price,a,b\n\x1b[2J[red]x,1,1,1\nS,130,80,120")
    outcome = qmart("price", file, "--payoff", "S")
    assert outcome.status == 3
    assert r"\x1b[2J[red]x" in outcome.out
    assert "\x1b" not in outcome.out + outcome.err
    repaired = qmart("price", file, "--payoff", "S", "--repair", "--json")
    assert repaired.status == 0
    assert repaired.json["repairs"]


@pytest.mark.parametrize(
    ("stock", "status", "kind"), [(100, 0, None), (120, 0, "weak"), (130, 3, "strong")]
)
def test_check_takes_a_matrix(qmart, stock, status, kind):
    arguments = ("check", "matrix.csv", "--prices", f"1,{stock}")
    outcome = qmart(*arguments, "--json")
    assert outcome.status == status
    assert (outcome.json["arbitrage"] or {}).get("kind") == kind
    verdict = f"a {kind} arbitrage" if kind else "no arbitrage"
    assert f"Checked 2 assets: {verdict}." in qmart(*arguments).out
    repaired = qmart(*arguments, "--repair", "--json")
    assert (repaired.status, bool(repaired.json["repairs"])) == (0, kind == "strong")


def test_a_files_warning_is_given_once(qmart, tmp_path):
    rows = "type,strike,bid,ask,style\ncall,90,12,13,American\nput,90,1,2,American\n"
    (file := tmp_path / "american.csv").write_text(rows)
    arguments = ("price", file, "--payoff", "max(S - 95, 0)")
    assert qmart(*arguments).out.count("American") == 1
    assert sum("American" in text for text in qmart(*arguments, "--json").json["warnings"]) == 1


@pytest.mark.parametrize(
    "arguments", [MATRIX, (*BASKET, "--rate", 0), ("stock-a.csv", "--payoff", "max(S - 105, 0)")]
)
def test_plot(qmart, tmp_path, monkeypatch, arguments):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr("qmart.market.joint._grid._DENSE_ENTRIES", 0)
    (file := tmp_path / "hedge.svg").write_text("old")
    assert qmart("price", *arguments[:-1], "broken(", "--plot", file).status == 2
    assert file.read_text() == "old"
    assert qmart("price", *arguments, "--plot", file).status == 0
    assert "upper hedge, worth" in file.read_text()
    assert [each.name for each in tmp_path.iterdir()] == ["hedge.svg"]
