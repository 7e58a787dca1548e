"""The steepest-edge rule: what it reads, what it saves, and that its outcomes are what it uses."""

from dataclasses import replace

import numpy as np
import pytest

import qmart
from qmart.core._protocols import Target
from qmart.core._settings import Settings
from qmart.market._binding import bind
from qmart.quantum.simplex import _entering as entering
from qmart.quantum.simplex import _programme as programme
from qmart.quantum.simplex import bounds_at_precision
from qmart.quantum.simplex._attempt import candidates
from qmart.quantum.simplex._bounds import phase_one
from qmart.quantum.simplex._readings import Meter
from qmart.quantum.simplex._search import ProvenWalk
from qmart.quantum.simplex._subroutines import Gains, pricing_meter
from qmart.quantum.simplex._walk import FINEST
from tests.reference import markets

MARKET = qmart.models.basket(4, 2, 20_000)
CLAIM = MARKET.payoffs[1:5].std(axis=0)


def pivots(rule="steepest"):
    bounds = qmart.price_bounds(MARKET, CLAIM, method="quantum-simplex", entering=rule)
    for bound, exact in zip(bounds, qmart.price_bounds(MARKET, CLAIM), strict=True):
        assert bound.price == pytest.approx(exact.price, rel=1e-3)
    return sum(step.outcome == "pivot" for bound in bounds for step in bound.cost.trace)


def test_it_takes_fewer_pivots_unless_its_maximum_finding_is_spoiled(monkeypatch):
    honest, find = pivots(), entering.find_steepest
    assert honest < 0.7 * pivots("random")

    def backwards(marks, first, slopes, meter, rng):
        found = find(marks, first, lambda columns: -slopes(columns), meter, rng)
        return replace(found, answer=(found.answer[0], abs(found.answer[1])))

    monkeypatch.setattr(entering, "find_steepest", backwards)
    assert pivots() > 2 * honest


def test_a_slope_is_the_objectives_gain_along_the_edge_over_their_lengths():
    case, settings = markets.draw(markets.bid_ask, 0), Settings()
    start = phase_one(bind(case.market(), case.claim), [], settings, FINEST, "random").walk.vertex
    walk = ProvenWalk(start, Target(0, 1.0), FINEST, "random", settings).walk
    variables, basic = candidates(walk)[0], walk._basic_costs()
    assert variables.max() >= len(case.claim)
    for variable, slope in zip(variables, walk._slopes(variables), strict=True):
        own = walk.objective.costs(np.array([variable])) if variable < len(case.claim) else 0
        edge, costs = np.append(walk.vertex.entering(variable).edge.rates, 1), np.append(basic, own)
        assert slope == pytest.approx(edge @ costs / np.linalg.norm(edge) / np.linalg.norm(costs))


@pytest.mark.parametrize("level", [3, 20])
def test_the_marks_at_a_level_are_the_readings_that_reach_it(level):
    meter, rng = Meter(bits=9, repeats=3), np.random.default_rng(0)
    overlaps = np.sin((level + np.array([-3, -0.6, -0.5, -0.4, 3])) * meter.step)
    marks, chances = Gains(overlaps, meter).marks(level), np.zeros(5)
    chances[marks.columns] = marks.chances
    readings = np.arcsin(meter.read(np.tile(overlaps, 4000), rng)).reshape(-1, 5) / meter.step
    np.testing.assert_allclose(chances, np.mean(readings > level - 0.5, axis=0), atol=0.03)


def test_its_queries_grow_as_the_root_of_the_columns():
    rng, calls = np.random.default_rng(0), []
    for size in (2**14, 2**20):
        overlaps, slopes = 0.1 * rng.normal(size=size), rng.random(size)
        log, rule = [], entering.SteepestEdge()
        for _ in range(20):
            gains = Gains(overlaps, pricing_meter(0.05, size))
            chosen = rule.choose(gains, slopes.take, log, rng).variable
            assert overlaps[chosen] > 0
        calls.append(sum(decision.oracle_calls for _, decision in log))
    assert 4 < calls[1] / calls[0] < 12


def test_the_copy_in_single_precision_is_one_more_pass_to_the_same_price(monkeypatch):
    monkeypatch.setattr(programme, "_LEAST_COPIED", 0)
    bound = qmart.price_bound(MARKET, CLAIM, method="quantum-simplex", rtol=0)
    assert bound.price == pytest.approx(qmart.price_bound(MARKET, CLAIM).price, rel=1e-9)
    searches = sum(
        step.is_optimal.solves + step.find_column.solves > 0 for step in bound.cost.trace
    )
    assert bound.cost.simulator_passes == searches + 2


def test_bad_rules():
    with pytest.raises(ValueError, match="entering must be one of 'steepest', 'random'"):
        qmart.price_bound(MARKET, CLAIM, method="quantum-simplex", entering="best")
    with pytest.raises(ValueError, match="entering must be one of 'steepest', 'random'"):
        bounds_at_precision(MARKET, CLAIM, entering="best")
    with pytest.raises(ValueError, match="is for method 'quantum-simplex'"):
        qmart.price_bound(MARKET, CLAIM, entering="random")
