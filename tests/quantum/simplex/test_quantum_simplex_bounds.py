"""The whole method against HiGHS: its answers, its mistakes, and its recovery from them."""

import _thread
import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qmart
from qmart.cli import main
from qmart.quantum.simplex import Queries, bounds_at_precision
from qmart.quantum.simplex import _entering as entering
from qmart.quantum.simplex import _search as search
from qmart.quantum.simplex import _walk as walk
from tests.reference import markets
from tests.reference.checks import check_arbitrage, check_bounds, hedge_value, measure_value
from tests.reference.highs import reference_price

METHOD = {"method": "quantum-simplex"}
SUBROUTINES = ("is_optimal", "find_column", "is_unbounded", "find_row")
GENERIC = markets.draw(markets.generic, 1)
# Beale's programme, on which the textbook simplex method cycles. Its greatest value is 1/20.
BEALE = markets.Case(
    np.array([[1 / 4, -60, -1 / 25, 9], [1 / 2, -90, -1 / 50, 3], [0, 0, 1, 0]]),
    np.full(3, -np.inf),
    np.array([0.0, 0.0, 1.0]),
    np.array([3 / 4, -150, 1 / 50, -6]),
)


def width(bound):
    return bound.bracket[1] - bound.bracket[0]


def check_bracket(case, bound):
    low, high = bound.bracket
    assert low - 1e-7 <= reference_price(case, bound.side) <= high + 1e-7


@pytest.mark.parametrize(
    "family",
    [
        markets.degenerate,
        markets.repeated_scenarios,
        markets.scaled_rank_deficient,
        markets.tall,
        markets.scaled_one_sided,
        markets.no_bond,
        markets.zero_rows_and_columns,
        markets.rare_scenario,
        markets.option_chain,
    ],
)
@pytest.mark.parametrize("rule", entering.RULES)
def test_with_no_tolerance_both_bounds_are_those_of_highs(family, rule):
    case = markets.draw(family, 0)
    bounds = qmart.price_bounds(case.market(), case.claim, rtol=0, entering=rule, **METHOD)
    check_bounds(case, bounds)


@pytest.mark.parametrize("seed", range(1, 7))
def test_degenerate_markets_meet_rtol_and_the_readout_its_error(seed):
    case, side = markets.draw(markets.degenerate, seed), ("lower", "upper")[seed % 2]
    market = case.market()
    bound = qmart.price_bound(market, case.claim, side, rtol=1e-2, seed=seed, **METHOD)
    assert bound.status == "optimal"
    assert bound.price == pytest.approx(reference_price(case, side), rel=1e-2, abs=1e-9)
    assert hedge_value(market, case.claim, side, bound.hedge) == pytest.approx(bound.price)
    value, readout = measure_value(market, case.claim, bound.measure), bound.cost.readout
    assert abs(readout.price - value) <= readout.error <= 1e-2 * abs(value) + 1e-7
    np.testing.assert_allclose(readout.measure, bound.measure, atol=2e-2)


def test_the_readout_is_random_and_meets_its_confidence():
    market = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100])
    readouts = [
        qmart.price_bound(market, [0, 0, 20], rtol=0.05, seed=seed, **METHOD).cost.readout
        for seed in range(20)
    ]
    assert all(abs(readout.price - 10) <= readout.error <= 0.5 for readout in readouts)
    assert len({np.asarray(readout.measure)[0] for readout in readouts}) > 10


@pytest.mark.parametrize("seed", range(4))
def test_beales_programme_does_not_cycle(seed):
    bound = qmart.price_bound(BEALE.market(), BEALE.claim, rtol=0, seed=seed, **METHOD)
    assert bound.price == pytest.approx(1 / 20)
    assert sum(step.outcome == "pivot" for step in bound.cost.trace) <= 12


def test_no_basis_is_visited_twice_on_a_degenerate_market(monkeypatch):
    visited, iterate = [], walk.Walk.iterate

    def watched(self):
        outcome, basis = iterate(self), self.vertex.basis
        if outcome == "pivot":
            visited.append((self.vertex.margin, frozenset(basis.scenarios), tuple(basis.quotes)))
        return outcome

    monkeypatch.setattr(walk.Walk, "iterate", watched)
    case = markets.draw(markets.option_chain, 2)
    assert qmart.price_bound(case.market(), case.claim, rtol=0, **METHOD).status == "optimal"
    assert len(set(visited)) == len(visited) > 30


def test_a_coarse_epsilon_leaves_a_wide_bracket_and_spends_less():
    coarse, middling, fine = uppers = [
        bounds_at_precision(
            GENERIC.market(), GENERIC.claim, epsilon=epsilon, entering="random"
        ).upper
        for epsilon in (0.5, 0.1, 1e-4)
    ]
    for bound in uppers:
        check_bracket(GENERIC, bound)
    assert width(coarse) > 0.2 * fine.price
    assert width(coarse) > width(middling) > 1e-3 * fine.price > 1e6 * width(fine)
    assert (coarse.status, fine.status) == ("limit", "optimal")
    assert "epsilon=0.5" in coarse.warnings[0]
    assert coarse.cost.is_optimal.solves < fine.cost.is_optimal.solves


def test_a_coarse_ratio_test_errs_and_is_refused():
    coarse, fine = (
        bounds_at_precision(GENERIC.market(), GENERIC.claim, **precision)
        for precision in ({"delta": 0.5, "t": 1}, {})
    )
    for bound in coarse:
        check_bracket(GENERIC, bound)
        assert {(step.delta, step.t) for step in bound.cost.trace} == {(0.5, 1)}
    assert sum(b.cost.refusals for b in coarse) > sum(b.cost.refusals for b in fine)


def test_precisions_too_coarse_for_a_measure_say_so():
    case = markets.draw(markets.option_chain, 0)
    with pytest.raises(qmart.SolverError, match=r"epsilon=0\.5, .* too coarse"):
        bounds_at_precision(case.market(), case.claim, epsilon=0.5, delta=0.5, t=1)


@pytest.mark.parametrize(
    ("name", "wrong"),
    [("is_optimal", True), ("find_column", None), ("is_unbounded", True), ("find_row", (0, 0.0))],
)
def test_it_recovers_when_a_subroutine_is_wrong_every_third_time(monkeypatch, name, wrong):
    module = walk if hasattr(walk, name) else entering
    calls, honest = [], getattr(module, name)

    def unreliable(*arguments):
        calls.append(honest(*arguments))
        return calls[-1] if len(calls) % 3 else replace(calls[-1], answer=wrong)

    monkeypatch.setattr(module, name, unreliable)
    check_bounds(GENERIC, qmart.price_bounds(GENERIC.market(), GENERIC.claim, rtol=0, **METHOD))
    assert len(calls) > 9


def test_a_misfit_made_by_the_perturbation_is_taken_back(monkeypatch):
    monkeypatch.setattr("qmart.quantum.simplex._bounds.MARGIN", 100 * search.MARGIN)
    case = markets.draw(markets.option_chain, 1)
    bound = qmart.price_bound(case.market(), case.claim, **METHOD)
    assert bound.price == pytest.approx(reference_price(case, "upper"), rel=1e-3)


@pytest.mark.parametrize("family", [markets.degenerate, markets.one_sided, markets.no_bond])
def test_an_arbitrage_is_raised_with_its_portfolio(family):
    case = markets.overpriced(np.random.default_rng(0), markets.draw(family, 0))
    with pytest.raises(qmart.ArbitrageError) as raised:
        qmart.price_bound(case.market(), case.claim, **METHOD)
    check_arbitrage(case.market(), raised.value.arbitrage, "strong")


@pytest.mark.parametrize(
    "quotes", [{"prices": [1, 120.00001]}, {"bid": [1, 101], "ask": [1, 100]}], ids=str
)
def test_a_slight_arbitrage_and_a_crossed_quote_are_raised(quotes):
    with pytest.raises(qmart.ArbitrageError):
        qmart.price_bound(qmart.Market([[1, 1, 1], [80, 100, 120]], **quotes), [0, 0, 1], **METHOD)


def test_a_claim_that_nothing_hedges_is_unbounded():
    lower, upper = qmart.price_bounds(qmart.Market([[1, 1, 0]], [1]), [1, 2, 2], **METHOD)
    assert (lower.status, lower.price) == ("optimal", pytest.approx(1))
    assert (upper.status, upper.price, upper.hedge) == ("unbounded", np.inf, None)
    assert upper.cost.trace[-1].outcome == "unbounded"
    assert upper.cost.readout is None


def test_the_trace_adds_up_and_holds_the_basis_condition():
    market = qmart.Market([[1, 1, 1], [0.8, 1, 1.2]], [1, 1.1])
    cost = qmart.price_bound(market, [0, 0, 1], rtol=0, **METHOD).cost
    assert (cost.level, cost.counting) == ("sampled", "counted")
    assert [cost.trace[0].phase, cost.trace[-1].phase, len(cost.trace)] == [1, 2, cost.iterations]
    totals = [sum((getattr(step, name) for step in cost.trace), Queries()) for name in SUBROUTINES]
    assert totals == [getattr(cost, name) for name in SUBROUTINES]
    assert cost.queries == sum(total.solves for total in totals)

    last, basis = cost.trace[-1], market.payoffs[:, [0, 2]]
    basis = basis / np.linalg.norm(basis, axis=0)
    assert last.objective == pytest.approx(0.75, rel=1e-2)
    assert last.kappa == pytest.approx(np.linalg.cond(basis))
    assert last.frobenius == pytest.approx(np.linalg.norm(basis) / np.linalg.norm(basis, 2))
    spent = last.is_optimal
    assert spent.adjacency_array / spent.multi_vector == pytest.approx(2 / last.frobenius)
    assert spent.multi_vector > spent.solves * last.kappa
    assert pickle.loads(pickle.dumps(cost)).trace == cost.trace


def test_a_seed_fixes_the_path_whatever_the_threads_or_the_other_claims():
    case = markets.draw(markets.wide, 0)
    market, options = case.market(), {"rtol": 0.1, **METHOD}
    alone = qmart.price_bound(market, case.claim, seed=1, threads=1, **options)
    _, shared = qmart.price_bound(market, [-case.claim, case.claim], seed=1, threads=2, **options)
    assert alone.cost.trace == shared.cost.trace
    assert alone.cost.trace != qmart.price_bound(market, case.claim, **options).cost.trace


@pytest.mark.parametrize("iterations", [0, 2, 12])
def test_a_time_limit_returns_a_proven_bracket(monkeypatch, iterations):
    seen = []
    monkeypatch.setattr(search.Settings, "seconds", property(lambda _: float(len(seen))))
    bound = qmart.price_bound(
        GENERIC.market(), GENERIC.claim, time_limit=iterations, progress=seen.append, **METHOD
    )
    assert bound.status == "limit"
    assert bound.cost.iterations <= iterations
    check_bracket(GENERIC, bound)


def test_progress_shows_the_bracket_closing():
    seen = []
    bound = qmart.price_bound(GENERIC.market(), GENERIC.claim, progress=seen.append, **METHOD)
    lows, highs = zip(*(state.bracket for state in seen), strict=True)
    assert (list(lows), list(highs)) == (sorted(lows), sorted(highs, reverse=True))
    assert (lows[0], seen[-1].bracket) == (-np.inf, pytest.approx(bound.bracket))


def test_ctrl_c_stops_it_within_an_iteration():
    seen = []

    def interrupt(state):
        seen.append(state)
        _thread.interrupt_main()

    with pytest.raises(KeyboardInterrupt):
        qmart.price_bound(GENERIC.market(), GENERIC.claim, progress=interrupt, **METHOD)
    assert len(seen) == 1


@pytest.mark.parametrize(
    "options",
    [{"epsilon": 0}, {"epsilon": 0.6}, {"delta": np.nan}, {"t": 0.5}, {"t": "4"}],
    ids=str,
)
def test_a_bad_precision_is_named(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} "):
        bounds_at_precision(GENERIC.market(), GENERIC.claim, **options)


def test_the_command_line_prices_the_example_chain(capsys):
    chain = Path(__file__).resolve().parents[3] / "examples" / "chain.csv"
    command = ["price", str(chain), "--expiry", "2027-03-19", "--payoff", "max(S - 102, 0)"]
    prices = []
    for method in ("highs", "quantum-simplex"):
        assert main([*command, "--method", method, "--json"]) == 0
        result = json.loads(capsys.readouterr().out)
        prices.append([result[side]["price"] for side in ("lower", "upper")])
    assert prices[1] == pytest.approx(prices[0], rel=1e-3)


def test_a_real_chain_gives_its_known_interval(shared_data):
    market = qmart.read_chain(shared_data / "cboe_old_spx_2011-01-24.csv").market("2011-03-19")
    lower, upper = qmart.price_bounds(market, "max(S - 1302.5, 0)", **METHOD)
    assert (lower.price, upper.price) == pytest.approx((19.425, 21.9), rel=1e-3)
