"""Both games with the Newton hedger, on every kind of market, against HiGHS."""

import numpy as np
import pytest

import qmart
from qmart.core._settings import Settings
from qmart.game._barrier import Cover, Spreads
from qmart.market._binding import bind
from tests.reference import hostile, markets
from tests.reference.checks import check_bracket
from tests.reference.highs import reference_price

GAMES = pytest.mark.parametrize(("method", "rtol"), [("game", 1e-4), ("quantum-game", 1e-2)])
ATOL = 1e-6


def check_game(case, method, rtol, seed=0):
    market = case.market()
    options = {"method": method, "rtol": rtol, "atol": ATOL, "seed": seed}
    for bound in qmart.price_bounds(market, case.claim, **options):
        expected = reference_price(case, bound.side)
        if np.isinf(expected):
            assert (bound.status, bound.price) == ("unbounded", expected)
            continue
        assert bound.status == "optimal"
        assert bound.cost.iterations <= 20
        check_bracket(market, case.claim, bound, expected)
        assert np.ptp(bound.bracket) <= max(ATOL, rtol * abs(expected)) * (1 + 1e-6)


@GAMES
@pytest.mark.parametrize(
    "family",
    [
        *markets.SMALL_FAMILIES,
        hostile.tiny,
        hostile.digitals,
        hostile.marginals,
        hostile.on_the_edge,
        hostile.heavy_tails,
        hostile.hairline_spreads,
        hostile.extreme_units,
        hostile.replicable_claim,
        hostile.unhedgeable,
        hostile.klee_minty,
    ],
)
def test_random_markets(family, method, rtol):
    for seed in range(3):
        check_game(markets.draw(family, seed), method, rtol, seed)


@GAMES
@pytest.mark.parametrize("family", [markets.generic, markets.degenerate])
def test_a_weak_arbitrage_leaves_bounds(family, method, rtol):
    case = markets.with_free_lottery(np.random.default_rng(0), markets.draw(family, 0))
    assert qmart.find_arbitrage(case.market()).kind == "weak"
    check_game(case, method, rtol)


@GAMES
def test_placeholders_for_quotes_do_not_enter_the_numeraire(method, rtol):
    payoffs = np.array([[1, 1, 1], [80, 100, 120], [0, 5, 25.0]])
    bid, ask = np.array([1, 100, 0.0]), np.array([1, 100, 1e12])
    check_game(markets.Case(payoffs, bid, ask, np.array([3.0, 1, 20])), method, rtol)


@GAMES
def test_every_expiry_of_a_real_chain(shared_data, method, rtol):
    chain, priced = qmart.read_chain(shared_data / "cboe_old_spx_2011-01-24.csv"), 0
    for expiry in chain.expiries:
        claims = bind(chain.market(expiry), "max(S - 1302.5, 0)")
        market = claims.market
        check_game(
            markets.Case(market.payoffs, market.bid, market.ask, claims.values[0]), method, rtol
        )
        priced += 1
    assert priced == 15


@GAMES
def test_a_hedge_on_a_chain_trades_few_options(method, rtol):
    case = markets.draw(markets.option_chain, 0)
    for bound in qmart.price_bounds(case.market(), case.claim, method=method, rtol=rtol):
        assert np.count_nonzero(bound.hedge) <= len(case.ask) / 5


@GAMES
def test_uniform_draws_miss_rare_scenarios(method, rtol, uniform_draws):
    case = markets.rare_binding(2**17)
    market = case.market()
    exact = qmart.price_bound(market, case.claim).price

    def play():
        bound = qmart.price_bound(market, case.claim, method=method, rtol=rtol)
        check_bracket(market, case.claim, bound, exact)
        return bound

    assert play().status == "optimal"
    with uniform_draws():
        spoiled = play()
    assert spoiled.status == "limit"
    assert spoiled.price > exact * (1 + rtol)
    assert spoiled.bracket[0] < exact * (1 - rtol)


@GAMES
def test_watching_changes_only_the_checks(method, rtol):
    case, seen = markets.rare_binding(2**14), []
    quiet, watched = (
        qmart.price_bound(case.market(), case.claim, method=method, rtol=rtol, progress=progress)
        for progress in (None, seen.append)
    )
    assert quiet.bracket == watched.bracket == seen[-1].bracket
    assert quiet.cost.check_passes == 2 < watched.cost.check_passes
    assert np.isfinite(seen[-2].bracket).all()


@GAMES
def test_no_time_leaves_a_true_bracket(method, rtol):
    case = markets.draw(markets.bid_ask, 0)
    bound = qmart.price_bound(case.market(), case.claim, method=method, rtol=rtol, time_limit=0)
    assert (bound.status, bound.cost.iterations) == ("limit", 0)
    assert bound.bracket[0] <= reference_price(case, "upper") <= bound.bracket[1]


def test_a_game_that_stalls_says_so(monkeypatch):
    monkeypatch.setattr("qmart.game._rounds._FINEST", 1e-3)
    case = markets.draw(markets.generic, 0)
    bound = qmart.price_bound(case.market(), case.claim, method="game", rtol=1e-9)
    assert bound.status == "limit"
    assert "could narrow the upper bracket no further" in bound.warnings[0]


@pytest.mark.parametrize("apart", [1e-7, 1e-9])
def test_assets_that_are_nearly_redundant(apart):
    rng = np.random.default_rng(0)
    payoffs = np.vstack([np.ones(300), rng.random((5, 300))])
    payoffs = np.vstack([payoffs, payoffs[1] + payoffs[2] + apart * rng.normal(size=300)])
    market, claim = qmart.Market(payoffs, payoffs.mean(axis=1)), 1 + rng.random(300)
    for bound in qmart.price_bounds(market, claim, method="game", rtol=1e-4):
        assert bound.status == "optimal"
        assert np.ptp(bound.bracket) <= 1e-4 * bound.price


@pytest.mark.parametrize("hedger", ["newton", "multiplicative"])
@pytest.mark.parametrize("outlier", [1e7, 1e12])
def test_one_huge_payoff_does_not_make_a_bound_look_like_zero(hedger, outlier):
    stock = np.linspace(0, 200, 41)
    claim = np.append(np.maximum(stock[:-1] - 90, 0), outlier)
    market = qmart.Market([np.ones(41), stock], [1, 100])
    bound = qmart.price_bound(market, claim, "lower", method="game", hedger=hedger, time_limit=2)
    if (hedger, outlier) != ("multiplicative", 1e12) or bound.status == "optimal":
        assert bound.price == pytest.approx(10, rel=0.01)


def test_a_search_for_a_numeraire_that_time_cuts_short_blames_no_market():
    market = qmart.Market([[3, -1, 2], [-1, 1, -1]], [1, 0])
    bound = qmart.price_bound(market, [1, 0, 0], method="game", time_limit=0)
    assert (bound.status, bound.warnings) == ("limit", ())


@pytest.mark.parametrize("family", [markets.generic, markets.one_sided, markets.option_chain])
def test_the_barrier_finds_the_cheapest_cover(family):
    case = markets.draw(family, 0)
    quoted = np.isfinite(case.bid) | np.isfinite(case.ask)
    bid, ask, payoffs = case.bid[quoted], case.ask[quoted], case.payoffs[quoted].T.copy()
    cover = Cover(payoffs, case.claim, Spreads(bid, ask), np.zeros(len(bid)), 1e-13)
    point = cover.solve(1e-8, None, Settings())
    expected = pytest.approx(reference_price(case, "upper"), rel=1e-7)
    assert point.hedge @ np.where(point.hedge > 0, ask, bid) == expected
    assert point.dual[: len(payoffs)] @ case.claim == expected
