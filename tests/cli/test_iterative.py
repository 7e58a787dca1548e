"""What `qmart price` shows of a method that narrows a bracket."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from qmart import Bounds, Cost, price_bounds

CALL = ("price", "chain.csv", "--expiry", "2027-03-19", "--payoff", "max(S - 105, 0)")
EXACT = {"lower": 1.25, "upper": 3.5}


@dataclass(frozen=True)
class RicherCost(Cost):
    hedge_norm: float = 2.5
    table_rebuilds: int = np.int64(12_000)
    success_rates: tuple = (0.5, np.inf)
    unused: None = None


@pytest.fixture
def richer_method(monkeypatch):
    """Stands in for a quantum method that reports fields which the command has never seen."""

    def priced(market, claim, *, method, **options):
        cost = RicherCost(iterations=4000, queries=1_234_567, level="sampled", counting="estimated")
        bounds = price_bounds(market, claim, **options)
        return Bounds(*(replace(bound, cost=cost) for bound in bounds))

    monkeypatch.setattr("qmart.cli._price.price_bounds", priced)
    return (*CALL, "--method", "quantum-game")


def test_text_shows_any_cost_with_its_labels(qmart, richer_method):
    rows = qmart(*richer_method).rows
    assert "Bracket [3.5, 3.5] holds the true bound" in rows
    for line in (
        "Status optimal: the bracket is as narrow as was asked",
        "Quantum 1,234,567 oracle queries (estimated); simulation level: sampled",
        "Details hedge norm 2.5, table rebuilds 12,000, success rates [0.5, inf]",
    ):
        assert rows.count(line) == 2


def test_json_shows_any_cost_with_its_labels(qmart, richer_method):
    cost = qmart(*richer_method, "--json").json["upper"]["cost"]
    assert (cost["level"], cost["counting"], cost["queries"]) == ("sampled", "estimated", 1_234_567)
    assert (cost["table_rebuilds"], cost["success_rates"]) == (12_000, [0.5, None])


def test_progress_is_on_for_iterative_methods_unless_a_flag_chooses(qmart, richer_method):
    assert "upper bound in [" in qmart(*richer_method).err
    assert qmart(*richer_method, "--no-progress").err == ""
    assert qmart(*CALL).err == ""
    assert "upper bound in [" in qmart(*CALL, "--progress").err


def test_the_game_shows_its_gap_closing_and_keeps_the_json_clean(qmart):
    outcome = qmart(*CALL, "--method", "game", "--rtol", 0.05, "--json")
    for side, exact in EXACT.items():
        low, high = outcome.json[side]["bracket"]
        assert low - 1e-9 <= exact <= high + 1e-9
        assert high - low <= 0.05 * exact
        assert f"{side} bound in [{low:.8g}, {high:.8g}]" in outcome.err
        assert outcome.json[side]["cost"]["r"] > 0


def test_a_cap_on_steps_is_not_blamed_on_time(qmart, monkeypatch):
    monkeypatch.setattr("qmart.game._newton.NewtonHedger.most_steps", 1)
    asked = *CALL, "--method", "game", "--rtol", 1e-9
    shown = qmart(*asked).out
    assert "limit: the method reached its cap on steps" in shown
    assert "time ran out" not in shown.lower()
    assert qmart(*asked, "--json").json["upper"]["stopped"] == "steps"
