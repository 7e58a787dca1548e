import math
import pickle

import numpy as np
import pytest
from scipy.optimize import linprog

import qmart
from qmart.core._errors import SolverError
from qmart.resources import Figure, Usage
from qmart.resources._paper import Pivoting, Theorems
from qmart.resources._race import ENTRY_READS, SCENARIO_READS, Rival

CALL = "max(S - 10, 0)"
SMALL = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100])


@pytest.fixture(scope="module")
def market():
    return qmart.models.black_scholes(spot=10, sigma=1, mu=1, scenarios=101)


@pytest.fixture(scope="module")
def found(market):
    return qmart.estimate_resources(market, CALL, 0.01, time_limit=None, seed=3)


def test_rho_and_r_are_those_of_the_normalised_programme(market, found):
    claim, largest = np.maximum(market.payoffs[1] - 10, 0), market.payoffs.max()
    solved = linprog(-claim / claim.max(), A_eq=market.payoffs / largest, b_eq=market.ask / largest)
    assert found.price == pytest.approx(-solved.fun * claim.max())
    assert found.parameters["rho"].value == pytest.approx(-1 / solved.fun)
    assert found.parameters["r"].value == pytest.approx(np.abs(solved.eqlin.marginals).sum())


def test_kappa_and_the_norm_are_those_of_the_scaled_rows(market, found):
    rows = market.payoffs / np.linalg.norm(market.payoffs, axis=1, keepdims=True)
    assert found.parameters["kappa"].value == pytest.approx(np.linalg.cond(rows))
    norm = np.linalg.norm(rows) / np.linalg.norm(rows, 2)
    assert found.parameters["frobenius_norm"].value == pytest.approx(norm)


@pytest.mark.parametrize("method", ["quantum-game", "quantum-simplex"])
def test_counted_queries_are_those_of_a_run(market, found, method):
    cost = qmart.price_bound(market, CALL, method=method, rtol=0.01, seed=3).cost
    usage = found.methods[method]
    assert (usage.status, usage.queries.value) == ("done", cost.queries)
    assert (usage.queries.source, usage.queries.limit) == ("counted", None)
    assert usage.break_even.value * cost.queries == pytest.approx(
        found.methods["simplex"].seconds.value
    )


def test_the_papers_game_takes_the_steps_of_its_plan(market, found):
    steps = qmart.game.paper_plan(market, CALL, atol=0.01 * found.price).steps
    assert found.methods["paper-game"].queries.value == pytest.approx(steps * 103)


def test_no_quantum_method_has_a_time(found):
    assert [name for name, usage in found.methods.items() if usage.seconds] == [
        "simplex",
        "game",
        "least-squares",
    ]
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize(
    ("market", "claim"),
    [
        (qmart.models.black_scholes(sigma=0.2, mu=0.05), CALL),
        (qmart.models.basket(2, 0, 500), "max(S1 - S2, 0)"),
    ],
)
def test_the_pseudoinverse_estimate_is_near_a_simulated_count(market, claim):
    pytest.importorskip("nlft_qsp")
    counted = qmart.least_squares_price(market, claim, rtol=0.01, allow_signed=True).cost.queries
    found = qmart.estimate_resources(market, claim, 0.01, time_limit=1)
    estimate = found.methods["quantum-least-squares"].queries
    assert estimate.source == "estimated"
    # The simulation estimates the measure's norm too, and counters grow by doubling.
    assert counted / 4 < estimate.value < 2 * counted


def test_a_market_that_is_not_least_squares_says_so(market, found):
    measure = np.linalg.pinv(market.payoffs) @ market.ask
    assert (
        f"negative mass {-measure.clip(max=0).sum():.3g}"
        in found.methods["quantum-least-squares"].note
    )


@pytest.mark.parametrize("name", ["quantum_game", "sparse_hedge"])
def test_a_condition_turns_at_its_crossover(name):
    def at(scenarios):
        theorems = Theorems(400, scenarios, quotes=800, held=3, rho=2, r=1.5, rtol=0.1)
        return theorems.conditions(None)[name]

    crossover = at(1000).crossover.value
    assert not at(math.floor(crossover) - 1).holds
    assert at(math.ceil(crossover) + 1).holds


@pytest.mark.parametrize(
    ("kappa", "finished", "holds"),
    [(10, True, True), (10, False, None), (1e3, True, False), (1e3, False, False)],
)
def test_an_unfinished_simplex_can_only_lose(kappa, finished, holds):
    theorems = Theorems(4, 100, quotes=8, held=2, rho=1, r=1, rtol=0.1)
    condition = theorems.conditions(Pivoting(5, kappa, 0.1, finished))["quantum_simplex"]
    assert (condition.left.value, condition.right.value) == pytest.approx((1e3 * kappa, 96_000))
    assert condition.holds is holds


@pytest.mark.parametrize(
    ("unit", "exponent", "refinable", "crossover"),
    [
        (SCENARIO_READS, 0.5, True, 1e6),  # 2,000 sqrt(K) = 2 K
        (SCENARIO_READS, 0.0, True, 1e4),  # 20,000 = 2 K
        (ENTRY_READS, 0.5, True, 62_500),  # four entries make a scenario
        (SCENARIO_READS, 0.5, False, math.inf),
    ],
)
def test_the_crossover_is_where_the_reads_meet(unit, exponent, refinable, crossover):
    rival = Rival("simplex", passes=2, seconds=4.0, shape=(3, 100), refinable=refinable)
    usage = rival.against(Usage(True, queries=Figure(20_000, unit, "counted")), exponent)
    assert (usage.crossover.value, usage.break_even.value) == pytest.approx((crossover, 2e-4))


def test_a_run_cut_short_gives_limits(monkeypatch):
    monkeypatch.setattr("qmart.game._bounds._Match._steps_left", lambda self: 1 - self.hedger.steps)
    market = qmart.models.basket(4, 2, 2000)
    found = qmart.estimate_resources(market, "max(S1 - S2, 0)", 1e-9, time_limit=1)
    usage = found.methods["quantum-game"]
    assert (usage.status, usage.queries.limit) == ("limit", "at least")
    if usage.queries.value:  # a busy computer may not reach the first step
        assert (usage.break_even.limit, usage.crossover.limit) == ("at most", "at least")


def test_a_method_that_refuses_is_a_row(monkeypatch):
    def refuse(*_, **options):
        raise SolverError("too coarse")

    monkeypatch.setattr("qmart.quantum.simplex._bounds.quantum_simplex_bounds", refuse)
    one_sided = qmart.Market(SMALL.payoffs, bid=[-np.inf] * 2, ask=[1, 100])
    found = qmart.estimate_resources(one_sided, [0, 0, 20])
    assert found.methods["quantum-simplex"] == Usage(True, "refused", note="too coarse")
    assert found.conditions["quantum_simplex"].holds is None
    assert found.methods["quantum-least-squares"].status == "refused"
    assert found.methods["quantum-game"].status == "done"


def test_a_lower_bound_mirrors_an_upper_one():
    upper = qmart.estimate_resources(SMALL, [0, 0, 20])
    lower = qmart.estimate_resources(SMALL, [0, 0, -20], side="lower")
    assert (upper.price, lower.price) == pytest.approx((10, -10))
    for found in (upper, lower):
        assert found.parameters["rho"].value == pytest.approx(2)
        assert found.parameters["r"].value == pytest.approx(40.5 * 120 / 20)


@pytest.mark.parametrize(
    ("claim", "options", "message"),
    [
        ([0, 0, 20], {"rtol": 0}, "rtol must be from"),
        ([0, 0, 20], {"rtol": 0.6}, "rtol must be from"),
        ([0, 0, 20], {"rtol": None}, "rtol must be a finite number"),
        ([0, 0, 20], {"side": "both"}, "side must be"),
        ([0, 0, 20], {"side": "lower"}, "lower bound is 0"),
        ([0, 0, 0], {}, "upper bound is 0"),
        (["S", "2 * S"], {}, "one claim"),
    ],
)
def test_bad_input_is_named(claim, options, message):
    with pytest.raises(ValueError, match=message):
        qmart.estimate_resources(SMALL, claim, **options)


def test_the_exact_solver_must_finish():
    with pytest.raises(ValueError, match="more than the time limit"):
        qmart.estimate_resources(qmart.models.basket(4, 2, 20_000), "max(S1 - S2, 0)", time_limit=0)


def test_a_claim_without_a_price_is_refused():
    with pytest.raises(ValueError, match="nothing hedges"):
        qmart.estimate_resources(qmart.Market([[1, 0]], [0.5]), [0, 1])
    with pytest.raises(qmart.ArbitrageError):
        qmart.estimate_resources(qmart.Market([[1, 1], [90, 110]], [1, 120]), [0, 1])
