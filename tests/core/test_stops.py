"""A run that stops short names the limit that it met."""

import pytest

import qmart
from qmart.game._newton import NewtonHedger
from qmart.quantum.simplex import _search, bounds_at_precision

MARKET, CLAIM = qmart.models.basket(4, 2, 2000), "max(S1 - S2, 0)"


def check(bound, cause, words):
    assert (bound.status, bound.stopped) == ("limit", cause)
    assert words in str(bound)
    assert ("time ran out" in str(bound)) == (cause == "time")


@pytest.mark.parametrize("method", ["simplex", "highs", "game", "quantum-game", "quantum-simplex"])
def test_time(method):
    check(qmart.price_bound(MARKET, CLAIM, method=method, time_limit=0), "time", "time ran out")
    assert qmart.price_bound(MARKET, CLAIM, method=method, rtol=0.1).stopped is None


def test_time_under_a_restriction():
    within = qmart.DensityBand(0.01, 100)
    check(qmart.price_bound(MARKET, CLAIM, within=within, time_limit=0), "time", "time ran out")


@pytest.mark.parametrize("method", ["game", "quantum-game"])
def test_a_games_cap_on_steps(method, monkeypatch):
    monkeypatch.setattr(NewtonHedger, "most_steps", 1)
    check(qmart.price_bound(MARKET, CLAIM, method=method, rtol=1e-9), "steps", "cap on steps")


def test_a_games_precision(monkeypatch):
    monkeypatch.setattr("qmart.game._rounds._FINEST", 1e-3)
    bound = qmart.price_bound(MARKET, CLAIM, method="game", rtol=1e-12)
    check(bound, "precision", "limit of its precision")


def test_the_quantum_simplexs_precision():
    bound = bounds_at_precision(MARKET, CLAIM, epsilon=0.05).upper
    check(bound, "precision", "limit of its precision")


def test_the_quantum_simplexs_cap_on_steps(monkeypatch):
    def capped(*arguments, phase_one=qmart.quantum.simplex._bounds.phase_one):
        first = phase_one(*arguments)
        monkeypatch.setattr(_search, "_MOST_ITERATIONS_PER_ROW", 0)
        return first

    monkeypatch.setattr("qmart.quantum.simplex._bounds.phase_one", capped)
    check(qmart.price_bound(MARKET, CLAIM, method="quantum-simplex"), "steps", "cap on steps")


def test_an_unbounded_claim_met_no_limit():
    bound = qmart.price_bound(qmart.Market([[1, 0]], [1]), [0, 1])
    assert (bound.status, bound.stopped) == ("unbounded", None)
