"""method="game" against HiGHS and closed forms."""

import _thread
import threading
import time

import numpy as np
import pytest

import qmart
from qmart.game import bounds as driver
from tests.oracle import checks, markets
from tests.oracle.reference import reference_price


def check_bracket(market, claim, bound, expected):
    """The hedge and the measure prove the two ends, and ``expected`` lies between them."""
    low, high = bound.bracket
    slack = 1e-7 * np.abs(claim).max()
    assert low - slack <= expected <= high + slack
    inner, outer = (low, high) if bound.side == "upper" else (high, low)
    hedged = checks.hedge_value(market, claim, bound.side, bound.hedge)
    assert (hedged, bound.price) == pytest.approx((outer, outer), abs=slack)
    assert checks.measure_value(market, claim, bound.measure) == pytest.approx(inner, abs=slack)


def call_market(scenarios=101):
    market = qmart.models.black_scholes(spot=10, sigma=1, mu=1, scenarios=scenarios)
    return market, np.maximum(market.payoffs[1] - 10, 0)


@pytest.mark.parametrize("family", markets.SMALL_FAMILIES)
def test_the_bracket_holds_the_reference(family):
    case = markets.draw(family, 0)
    market = case.market()
    for bound in qmart.price_bounds(market, case.claim, method="game", rtol=0.05):
        expected = reference_price(case, bound.side)
        check_bracket(market, case.claim, bound, expected)
        assert bound.status == "optimal"
        assert bound.price == pytest.approx(expected, rel=0.051, abs=1e-3)


def test_the_papers_call(instruction_set):
    market, call = call_market()
    lower, upper = qmart.price_bounds(market, call, method="game", rtol=1e-4)
    assert (lower.price, upper.price) == pytest.approx((0.1666, 9.9442), rel=4e-4)
    assert upper.cost.rho == pytest.approx(2.0, rel=0.1)  # 668 before the change of numeraire
    assert upper.cost.r == pytest.approx(0.5, rel=0.2)
    assert upper.cost.proposals >= upper.cost.iterations > 0


def test_a_loose_answer_is_the_games_own_and_depends_on_the_seed():
    market, call = call_market()
    prices = {qmart.price_bound(market, call, method="game", seed=seed).price for seed in range(3)}
    assert len(prices) == 3
    assert min(prices) > qmart.price_bound(market, call).price + 1e-6


def test_atol_alone_sets_the_width():
    low, high = qmart.price_bound(*call_market(), method="game", atol=1e-5).bracket
    assert high - low <= 1e-5


def basket_market():
    market = qmart.models.basket(2, 1, 60_000)
    return market, np.maximum(market.payoffs[1:3].mean(axis=0) - 100, 0)


@pytest.mark.parametrize("make", [lambda: call_market(70_001), basket_market])
def test_one_seed_gives_one_answer_on_any_number_of_threads(make):
    market, claim = make()
    one, three = (
        qmart.price_bound(market, claim, method="game", rtol=0.03, seed=4, threads=threads)
        for threads in (1, 3)
    )
    assert (one.bracket, one.cost.proposals) == (three.bracket, three.cost.proposals)
    np.testing.assert_array_equal(one.hedge, three.hedge)
    check_bracket(market, claim, one, qmart.price_bound(market, claim).price)


@pytest.mark.parametrize(
    "claim", [[0.0, 0, 0, 0], [0, 0, 0, 20.0], [-20.0, 0, 0, 20], [0, 0, 0, -1.0]]
)
def test_bounds_of_zero_are_reached(claim):
    market = qmart.Market([[1, 1, 1, 1], [80, 95, 100, 120]], [1, 100])
    claim = np.array(claim)
    exact = qmart.price_bounds(market, claim, method="highs")
    found = qmart.price_bounds(market, claim, method="game", rtol=1e-2)
    for bound, expected in zip(found, exact, strict=True):
        assert bound.status == "optimal"
        check_bracket(market, claim, bound, expected.price)


@pytest.mark.parametrize(
    ("payoffs", "prices", "claim"),
    [
        ([[0.0, 1, 2, 3], [0, 0, 1, 2]], [1.5, 0.7], [1.0, 1, 1, 1]),  # nothing pays in a scenario
        ([[1.0, -1, 2]], [0.5], [1.0, 1, 0]),  # two scenarios cancel
    ],
)
def test_a_claim_that_nothing_hedges_is_unbounded(payoffs, prices, claim):
    bound = qmart.price_bound(qmart.Market(payoffs, prices), claim, method="game")
    assert (bound.status, bound.price, bound.hedge) == ("unbounded", np.inf, None)


def test_a_claim_is_unbounded_where_nothing_can_be_bought():
    market = qmart.Market([[1, 1, 1], [1, 2, 3]], bid=[1, 2], ask=[np.inf, np.inf])
    lower, upper = qmart.price_bounds(market, [1, 0, 2], method="game")
    assert (lower.price, upper.status) == (0.0, "unbounded")


def test_a_numeraire_is_found_where_every_asset_can_lose():
    rng = np.random.default_rng(0)
    swing = rng.normal(size=(2, 60))
    case = markets.priced(rng, np.vstack([swing, 1 + swing.sum(axis=0)]))
    for bound in qmart.price_bounds(case.market(), case.claim, method="game"):
        assert bound.status == "optimal"
        check_bracket(case.market(), case.claim, bound, reference_price(case, bound.side))


def test_the_step_limit_ends_a_run_with_no_numeraire(monkeypatch):
    monkeypatch.setattr(driver, "_MOST_STEPS", 20_000)
    bound = qmart.price_bound(qmart.Market([[1.0, -1]], [0.25]), [0.3, -0.3], method="game")
    assert (bound.status, bound.cost.iterations) == ("limit", 20_000)
    assert bound.bracket[0] <= 0.075 + 1e-12 <= bound.bracket[1]
    assert "pays in every scenario" in bound.warnings[0]


def test_an_arbitrage_is_raised_with_its_trade():
    case = markets.overpriced(np.random.default_rng(0), markets.draw(markets.bid_ask, 0))
    with pytest.raises(qmart.ArbitrageError) as caught:
        qmart.price_bounds(case.market(), case.claim, method="game")
    checks.check_arbitrage(case.market(), caught.value.arbitrage, "strong")


def test_a_time_limit_returns_the_best_bracket_of_each_side():
    case = markets.draw(markets.tall_bid_ask, 0)
    market, seen = case.market(), []
    options = {"method": "game", "rtol": 0, "time_limit": 0.5, "progress": seen.append}
    for bound in qmart.price_bounds(market, case.claim, **options):
        assert bound.status == "limit"
        check_bracket(market, case.claim, bound, reference_price(case, bound.side))
        gaps = [np.ptp(state.bracket) for state in seen if state.side == bound.side]
        assert gaps == sorted(gaps, reverse=True)
        assert gaps[-1] == pytest.approx(np.ptp(bound.bracket))


def test_progress_shows_the_gap_closing(capsys):
    qmart.price_bound(*call_market(), method="game", progress=True)
    lines = capsys.readouterr().err.splitlines()
    first, *_, last = (float(line.split("gap")[1].split()[0]) for line in lines)
    assert last < 0.1 < first


def test_ctrl_c_stops_a_run_within_a_second():
    market, call = call_market(2**18 + 1)
    pressed = []

    def press():
        pressed.append(time.process_time())
        _thread.interrupt_main()

    timer = threading.Timer(0.5, press)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            qmart.price_bound(market, call, method="game", rtol=0, time_limit=30, threads=1)
    finally:
        timer.cancel()
    assert time.process_time() - pressed[0] < 1
