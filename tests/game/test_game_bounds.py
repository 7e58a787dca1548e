"""Both hedgers of method="game" against HiGHS and closed forms."""

import _thread
import threading
import time

import numpy as np
import pytest

import qmart
from qmart.game._multiplicative import MultiplicativeHedger
from qmart.game._newton import NewtonHedger
from tests.reference import checks, markets
from tests.reference.checks import check_bracket
from tests.reference.highs import reference_price


@pytest.fixture(params=["newton", "multiplicative"])
def game(request):
    return {"method": "game", "hedger": request.param}


def call_market(scenarios=101):
    market = qmart.models.black_scholes(spot=10, sigma=1, mu=1, scenarios=scenarios)
    return market, np.maximum(market.payoffs[1] - 10, 0)


@pytest.mark.parametrize("family", markets.SMALL_FAMILIES)
def test_the_bracket_holds_the_reference(family, game):
    case = markets.draw(family, 0)
    market = case.market()
    for bound in qmart.price_bounds(market, case.claim, **game, rtol=0.05):
        expected = reference_price(case, bound.side)
        check_bracket(market, case.claim, bound, expected)
        assert bound.status == "optimal"
        assert bound.price == pytest.approx(expected, rel=0.051, abs=1e-3)


def test_the_papers_call(instruction_set, game):
    market, call = call_market()
    lower, upper = qmart.price_bounds(market, call, **game, rtol=1e-4)
    assert (lower.price, upper.price) == pytest.approx((0.1666, 9.9442), rel=4e-4)
    assert upper.cost.rho == pytest.approx(2.0, rel=0.1)  # 668 before the change of numeraire
    assert upper.cost.r == pytest.approx(0.5, rel=0.2)
    assert upper.cost.proposals >= upper.cost.iterations > 0


def test_a_loose_answer_is_the_games_own_and_depends_on_the_seed(game):
    market, call = call_market()
    prices = {qmart.price_bound(market, call, **game, seed=seed).price for seed in range(3)}
    assert len(prices) == 3
    assert min(prices) > qmart.price_bound(market, call).price + 1e-6


def test_atol_alone_sets_the_width(game):
    low, high = qmart.price_bound(*call_market(), **game, atol=1e-5).bracket
    assert high - low <= 1e-5


def basket_market():
    market = qmart.models.basket(2, 1, 60_000)
    return market, np.maximum(market.payoffs[1:3].mean(axis=0) - 100, 0)


@pytest.mark.parametrize("make", [lambda: call_market(70_001), basket_market])
def test_one_seed_gives_one_answer_on_any_number_of_threads(make, game):
    market, claim = make()
    one, three = (
        qmart.price_bound(market, claim, **game, rtol=0.03, seed=4, threads=threads)
        for threads in (1, 3)
    )
    assert (one.bracket, one.cost.proposals) == (three.bracket, three.cost.proposals)
    np.testing.assert_array_equal(one.hedge, three.hedge)
    check_bracket(market, claim, one, qmart.price_bound(market, claim).price)


@pytest.mark.parametrize(
    "claim", [[0.0, 0, 0, 0], [0, 0, 0, 20.0], [-20.0, 0, 0, 20], [0, 0, 0, -1.0]]
)
def test_bounds_of_zero_are_reached(claim, game):
    market = qmart.Market([[1, 1, 1, 1], [80, 95, 100, 120]], [1, 100])
    claim = np.array(claim)
    exact = qmart.price_bounds(market, claim, method="highs")
    found = qmart.price_bounds(market, claim, **game, rtol=1e-2)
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
def test_a_claim_that_nothing_hedges_is_unbounded(payoffs, prices, claim, game):
    bound = qmart.price_bound(qmart.Market(payoffs, prices), claim, **game)
    assert (bound.status, bound.price, bound.hedge) == ("unbounded", np.inf, None)


def test_a_claim_is_unbounded_where_nothing_can_be_bought(game):
    market = qmart.Market([[1, 1, 1], [1, 2, 3]], bid=[1, 2], ask=[np.inf, np.inf])
    lower, upper = qmart.price_bounds(market, [1, 0, 2], **game)
    assert (lower.price, upper.status) == (0.0, "unbounded")


def test_a_numeraire_is_found_where_every_asset_can_lose(game):
    rng = np.random.default_rng(0)
    swing = rng.normal(size=(2, 60))
    case = markets.priced(rng, np.vstack([swing, 1 + swing.sum(axis=0)]))
    for bound in qmart.price_bounds(case.market(), case.claim, **game):
        assert bound.status == "optimal"
        check_bracket(case.market(), case.claim, bound, reference_price(case, bound.side))


def test_the_step_limit_ends_a_run_with_no_numeraire(monkeypatch):
    monkeypatch.setattr(MultiplicativeHedger, "most_steps", 20_000)
    market = qmart.Market([[1.0, -1]], [0.25])
    bound = qmart.price_bound(market, [0.3, -0.3], method="game", hedger="multiplicative")
    assert (bound.status, bound.cost.iterations) == ("limit", 20_000)
    assert bound.bracket[0] <= 0.075 + 1e-12 <= bound.bracket[1]
    assert "pays in every scenario" in bound.warnings[0]


def test_a_cap_on_the_rounds_is_not_called_a_time_limit(monkeypatch):
    monkeypatch.setattr(NewtonHedger, "most_steps", 1)
    bound = qmart.price_bound(*call_market(), method="game", rtol=1e-9)
    assert (bound.status, bound.cost.iterations) == ("limit", 1)
    assert "reached its cap" in bound.warnings[0]


def test_a_result_says_where_each_end_came_from(game):
    market = qmart.Market([[1, 1, 1, 1], [80, 95, 100, 120]], [1, 100])
    lower, upper = qmart.price_bounds(market, [0, 0, 0, 20], **game)
    programme = "a linear programme on the scenarios played"
    assert lower.sources == ("holding nothing", programme)
    assert upper.sources == (programme, "the game's hedge")
    assert f"from {programme} to the game's hedge" in str(upper)
    assert upper.cost.hedger == game["hedger"]
    assert qmart.price_bound(market, [0, 0, 0, 20]).sources is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "game", "hedger": "Newton"}, "hedger must be one of 'auto', 'newton'"),
        ({"hedger": "newton"}, "is for method 'game' or 'quantum-game', not 'simplex'"),
        ({"method": "game", "level": "circuit"}, "is for method 'quantum-game', not 'game'"),
        ({"method": "quantum-game", "level": None}, "level must be one of"),
        ({"method": "quantum-game", "level": "circuit"}, "at most 256 scenarios, not 301"),
        (
            {"method": "quantum-game", "level": "state vector", "hedger": "multiplicative"},
            "needs hedger='newton'",
        ),
    ],
)
def test_an_option_that_does_not_apply_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        qmart.price_bound(*call_market(301), **options)


def test_an_arbitrage_is_raised_with_its_trade(game):
    case = markets.overpriced(np.random.default_rng(0), markets.draw(markets.bid_ask, 0))
    with pytest.raises(qmart.ArbitrageError) as caught:
        qmart.price_bounds(case.market(), case.claim, **game)
    checks.check_arbitrage(case.market(), caught.value.arbitrage, "strong")


def test_a_time_limit_returns_the_best_bracket_of_each_side():
    case, game = (
        markets.draw(markets.tall_bid_ask, 0),
        {"method": "game", "hedger": "multiplicative"},
    )
    market, seen = case.market(), []
    options = game | {"rtol": 0, "time_limit": 0.5, "progress": seen.append}
    for bound in qmart.price_bounds(market, case.claim, **options):
        assert bound.status == "limit"
        check_bracket(market, case.claim, bound, reference_price(case, bound.side))
        gaps = [np.ptp(state.bracket) for state in seen if state.side == bound.side]
        assert gaps == sorted(gaps, reverse=True)
        assert gaps[-1] == pytest.approx(np.ptp(bound.bracket))


def test_progress_shows_the_gap_closing(capsys, game):
    qmart.price_bound(*call_market(), **game, progress=True)
    lines = capsys.readouterr().err.splitlines()
    first, *_, last = (float(line.split("gap")[1].split()[0]) for line in lines)
    assert last < 0.1 < first


def test_ctrl_c_stops_a_run_within_a_second(game):
    market, call = call_market(2**18 + 1)
    pressed = []

    def press():
        pressed.append(time.process_time())
        _thread.interrupt_main()

    timer = threading.Timer(0.5, press)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            qmart.price_bound(market, [call] * 500, **game, rtol=0, time_limit=30, threads=1)
    finally:
        timer.cancel()
    assert time.process_time() - pressed[0] < 1
