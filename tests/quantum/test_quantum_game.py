import pickle
from dataclasses import replace

import numpy as np
import pytest

import qmart
from tests.oracle import markets
from tests.oracle.checks import hedge_value, measure_value
from tests.oracle.markets import draw, overpriced
from tests.oracle.reference import reference_price


def price(case, method="quantum-game", **options):
    return qmart.price_bounds(case.market(), case.claim, method=method, atol=0.05, **options)


def call(scenarios, **options):
    market = qmart.models.black_scholes(spot=10, sigma=1, mu=1, scenarios=scenarios)
    claim = np.maximum(market.payoffs[1] - 10, 0)
    return qmart.price_bound(market, claim, side="upper", method="quantum-game", **options)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "family", [markets.generic, markets.bid_ask, markets.degenerate, markets.negative_payoffs]
)
def test_bracket_holds_highs_value(family, seed):
    case = draw(family, seed)
    market = case.market()
    for bound in price(case, seed=seed):
        low, high = bound.bracket
        assert low - 1e-7 <= reference_price(case, bound.side) <= high + 1e-7
        assert bound.status == "optimal"
        ends = [
            hedge_value(market, case.claim, bound.side, bound.hedge),
            measure_value(market, case.claim, bound.measure),
        ]
        assert sorted(ends) == pytest.approx([low, high], abs=1e-6)


def test_it_plays_the_classical_game_and_adds_up_its_queries():
    case = draw(markets.generic, 3)
    for quantum, classical in zip(price(case, seed=5), price(case, "game", seed=5), strict=True):
        assert quantum.bracket == classical.bracket
        cost = pickle.loads(pickle.dumps(quantum)).cost
        assert (cost.level, cost.counting) == ("sampled", "counted")
        assert cost.update_queries == cost.iterations == classical.cost.iterations > 0
        assert cost.amplification_queries >= cost.iterations
        assert cost.queries == cost.maximum_queries + cost.amplification_queries + cost.iterations


def test_one_seed_gives_one_answer_on_any_number_of_threads():
    one, three, other = (
        call(2**17 + 1, rtol=0.02, seed=seed, threads=threads)
        for seed, threads in [(1, 1), (1, 3), (2, 1)]
    )
    assert one.bracket == three.bracket
    assert replace(one.cost, seconds=0) == replace(three.cost, seconds=0)
    assert one.cost.queries != other.cost.queries


def test_queries_per_step_grow_as_the_root_of_the_scenarios():
    sizes = [2**11 + 1, 2**13 + 1, 2**15 + 1, 2**17 + 1]
    costs = [call(size, rtol=0.02).cost for size in sizes]
    per_step = [cost.queries / cost.iterations for cost in costs]
    assert np.polyfit(np.log(sizes), np.log(per_step), 1)[0] == pytest.approx(0.5, abs=0.04)


def test_arbitrage_is_raised():
    case = overpriced(np.random.default_rng(0), draw(markets.generic, 0))
    with pytest.raises(qmart.ArbitrageError):
        price(case)


def test_time_limit_leaves_a_labelled_bracket():
    bound = call(101, rtol=1e-12, time_limit=0.05)
    assert bound.bracket[0] <= 9.9442 + 1e-4
    assert bound.bracket[1] >= 9.9442 - 1e-4
    assert (bound.status, bound.cost.level) == ("limit", "sampled")
