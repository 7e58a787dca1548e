"""What makes the quantum game quantum. tests/game/test_rounds.py checks its brackets."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import qmart
from qmart.game._newton import NewtonHedger
from qmart.quantum import _batch as batch
from qmart.quantum import _search as search
from qmart.quantum._amplification import Amplified
from qmart.quantum._amplifiers import SampledAmplifier
from tests.reference import markets
from tests.reference.checks import check_bracket
from tests.reference.highs import reference_price
from tests.reference.markets import draw, overpriced, rare_binding


def price(case, method="quantum-game", **options):
    return qmart.price_bound(case.market(), case.claim, method=method, **options)


def test_queries_add_up_and_no_round_makes_a_classical_pass():
    cost = pickle.loads(pickle.dumps(price(rare_binding(2**14)))).cost
    assert (cost.level, cost.counting, cost.hedger) == ("sampled", "counted", "newton")
    assert cost.queries == cost.maximum_queries + cost.amplification_queries + cost.update_queries
    assert cost.update_queries == cost.proposals == 64 * (cost.iterations + 1)
    assert cost.algorithm_passes == 0
    assert cost.simulator_passes == cost.iterations + 2


def test_the_multiplicative_hedger_plays_the_classical_game_and_only_estimates():
    case, options = draw(markets.generic, 3), {"hedger": "multiplicative", "atol": 0.05}
    quantum, classical = price(case, **options), price(case, "game", **options)
    assert quantum.bracket == classical.bracket
    cost = quantum.cost
    assert cost.counting == "estimated"
    assert cost.update_queries == cost.iterations == classical.cost.iterations > 0
    assert cost.maximum_queries == cost.iterations * search.maximum_budget(len(case.claim))


def searches_that_find_nothing(monkeypatch):
    monkeypatch.setattr(search, "amplify", lambda *_, **__: Amplified(None, 1))


def no_grover_iterations(monkeypatch):
    monkeypatch.setattr(SampledAmplifier, "success_probability", lambda self, _: self._chance)


def measurements_that_ignore_the_state(monkeypatch):
    def measure_each(state, lengths, rng):
        return rng.integers(len(state.distribution(0)), size=len(lengths))

    monkeypatch.setattr(batch, "measure_each", measure_each)


@pytest.mark.parametrize(
    "spoil", [searches_that_find_nothing, no_grover_iterations, measurements_that_ignore_the_state]
)
def test_spoiled_subroutines_spoil_the_bracket_but_never_its_truth(spoil, monkeypatch):
    case = rare_binding(2**16)
    exact = price(case, "simplex").price
    monkeypatch.setattr(NewtonHedger, "most_steps", 12)
    assert price(case).status == "optimal"
    spoil(monkeypatch)
    spoiled = price(case)
    assert spoiled.status == "limit"
    assert np.ptp(spoiled.bracket) > 0.03 * exact
    check_bracket(case.market(), case.claim, spoiled, exact)


def test_measurements_decide_a_market_of_few_scenarios_too(monkeypatch):
    case = rare_binding(40)
    assert price(case).status == "optimal"
    monkeypatch.setattr(batch, "measure_each", lambda state, runs, rng: np.zeros(len(runs), int))
    assert price(case).status == "limit"


def test_failed_searches_delay_a_game_but_it_recovers(monkeypatch):
    case = rare_binding(2**12)
    exact = price(case, "simplex").price
    monkeypatch.setattr(batch, "_FAILURE", 0.99)
    for seed in range(10):
        bound = price(case, seed=seed, rtol=1e-4)
        assert bound.status == "optimal"
        check_bracket(case.market(), case.claim, bound, exact)


def test_the_state_vector_and_the_closed_form_agree_in_distribution():
    case = rare_binding(500)
    sampled = [price(case, seed=seed) for seed in range(40)]
    evolved = [price(case, seed=seed, level="state vector") for seed in range(40, 80)]
    assert {bound.cost.level for bound in evolved} == {"state vector"}
    for figure in lambda bound: bound.cost.queries, lambda bound: bound.price:
        assert (
            stats.ks_2samp(*(list(map(figure, runs)) for runs in (sampled, evolved))).pvalue > 0.01
        )


@pytest.mark.parametrize(("level", "scenarios"), [("circuit", 12), ("state vector", 2**16)])
def test_a_whole_game_makes_the_same_measurements_at_each_level(level, scenarios):
    case = rare_binding(scenarios)
    found, sampled = price(case, level=level), price(case)
    assert (found.status, found.cost.level) == ("optimal", level)
    check_bracket(case.market(), case.claim, found, reference_price(case, "upper"))
    assert found.cost.queries == sampled.cost.queries
    assert found.bracket == sampled.bracket


def test_a_whole_game_runs_on_four_million_scenarios():
    case = rare_binding(2**22)
    bound = price(case)
    assert bound.status == "optimal"
    check_bracket(case.market(), case.claim, bound, price(case, "simplex").price)
    assert bound.cost.queries < len(case.claim)


def test_one_seed_gives_one_answer_on_any_number_of_threads():
    case = rare_binding(2**17 + 1)
    one, three, other = (price(case, seed=s, threads=t) for s, t in [(1, 1), (1, 3), (2, 1)])
    assert one.bracket == three.bracket
    assert replace(one.cost, seconds=0) == replace(three.cost, seconds=0)
    assert one.cost.queries != other.cost.queries


def test_queries_per_round_grow_as_the_root_of_the_scenarios():
    sizes, per_round = [2**12, 2**14, 2**16, 2**18], []
    for size in sizes:
        costs = [price(rare_binding(size), seed=seed).cost for seed in range(8)]
        per_round.append(np.mean([cost.queries / cost.iterations for cost in costs]))
    assert np.polyfit(np.log(sizes), np.log(per_round), 1)[0] == pytest.approx(0.5, abs=0.07)


def test_arbitrage_is_raised():
    with pytest.raises(qmart.ArbitrageError):
        price(overpriced(np.random.default_rng(0), draw(markets.generic, 0)))
