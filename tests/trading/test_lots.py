"""Hedges in whole lots, against SciPy's `milp` on the whole programme."""

import os
import pickle
import signal
import threading
import time

import numpy as np
import pytest

import qmart
from qmart.lp import _integer, _lot_search
from qmart.market.options import OptionMarket
from tests.reference import chains, every_price, markets
from tests.reference.highs import SIGN
from tests.reference.trading import Desk, at_every_price

TRINOMIAL = [[1, 1, 1], [80, 100, 120]]
NOTE = "1e6 * (1 + min(max(S/1290 - 1, 0) * 1.5, 0.12) + min(S/1290 - 0.9, 0))"


@pytest.fixture(scope="module")
def spx(shared_data):
    return qmart.read_chain(shared_data / "cboe_old_spx_2011-01-24.csv").market("2011-03-19")


def check_lots(market, payoff, bound, lot, marks=()):
    """It is whole, covers the claim at every price tried, and costs what it says."""
    options = bound.hedge[: len(market.strikes)]
    assert np.array_equal(options, lot * np.round(options / lot))
    prices = every_price.trial_prices(market, marks, 4000, np.random.default_rng(0))
    every_price.check_hedge(market, payoff, bound, prices)
    inner, outer = bound.bracket[:: int(SIGN[bound.side])]
    assert outer == pytest.approx(bound.price)
    assert bound.rounding_cost == pytest.approx(abs(outer - inner), abs=1e-6 * (1 + abs(inner)))


def test_the_digital_on_spx_is_within_a_thousandth_of_the_best(spx):
    bound = qmart.price_bound(spx, "1e6 * (S >= 1300)", lot=100)
    check_lots(spx, lambda s: 1e6 * (s >= 1300), bound, 100, [1300])
    assert 697_920 <= bound.price <= 697_920 * 1.001
    assert (bound.status, bound.bracket[0]) == ("optimal", pytest.approx(697_777.78))
    assert "Whole lots cost" in str(bound)


def test_the_note_on_spx_needs_no_cash(spx):
    def note(s):
        return 1e6 * (1 + np.clip((s / 1290 - 1) * 1.5, 0, 0.12) + np.minimum(s / 1290 - 0.9, 0))

    bound = qmart.price_bound(spx, NOTE, lot=100, rtol=0.005)
    check_lots(spx, note, bound, 100, [1161, 1290, 1393.2])
    assert 1_030_378.92 < bound.price < 1_030_378.92 * 1.005


@pytest.mark.parametrize("seed", range(24))
def test_a_small_chains_hedge_is_the_best(seed):
    rng = np.random.default_rng(seed)
    plain, lot = chains.random_chain(seed), float(rng.choice([1, 25, 100]))
    strikes, is_call, bid, ask = (
        x[:7] for x in (plain.strikes, plain.is_call, plain.bid, plain.ask)
    )
    desk = Desk.drawn(rng, bid, ask, 8.5 * lot)
    desk = desk if rng.random() < 0.4 else desk.unlimited()
    inputs = {"rate": -np.log(0.98), "years": 1} if rng.random() < 0.5 else {}
    market = desk.chain(strikes, is_call, **inputs)
    desk, template = desk.with_carry(market), str(rng.choice(list(every_price.LINES)))
    drawn = every_price.Drawn(market, template, *np.sort(rng.uniform(70, 130, 2)).round(1).tolist())
    scale, marks = round(lot * rng.uniform(0.5, 9), 1), [drawn.a, drawn.b, 7 * drawn.b]
    payoffs, owed = at_every_price(market, payoff := lambda s: scale * drawn.payoff(s), marks)
    lots = lot * (np.arange(len(payoffs)) < len(strikes))
    for bound in qmart.price_bounds(market, f"{scale} * ({drawn.expression})", lot=lot):
        sign = SIGN[bound.side]
        floor, best = (desk.cheapest(payoffs, sign * owed, each) for each in (None, lots))
        assert (bound.status == "unbounded") == (best == np.inf)
        if best < np.inf:
            check_lots(market, payoff, bound, lot, marks)
            assert -1e-3 <= desk.cost_of(sign * bound.hedge) - best <= 1e-3 * (1 + abs(floor))
            assert sign * bound.price - bound.rounding_cost == pytest.approx(floor, abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_any_claims_hedge_covers_it_at_every_price(seed, monkeypatch):
    monkeypatch.setattr(_lot_search, "_WORK", 2e5)
    drawn = every_price.draw(np.random.default_rng(seed))
    for plain in qmart.price_bounds(drawn.market, drawn.expression):
        largest = (
            0 if plain.hedge is None else np.abs(plain.hedge[: len(drawn.market.strikes)]).max()
        )
        lot = 2.0 ** np.round(np.log2(max(largest, 1e-6) / 10))
        bound = qmart.price_bound(drawn.market, drawn.expression, plain.side, lot=lot)
        assert (bound.hedge is None) == (plain.hedge is None)
        if bound.hedge is not None:
            check_lots(drawn.market, drawn.payoff, bound, lot, [drawn.a, drawn.b])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("family", [markets.bid_ask, markets.no_bond, markets.negative_payoffs])
def test_on_scenarios_every_asset_but_cash_is_whole(family, seed, exact_method):
    case = markets.draw(family, seed)
    payoffs, claim = case.payoffs[:4, :60], 20 * case.claim[:60]
    case = markets.with_spreads(
        rng := np.random.default_rng(seed), markets.priced(rng, payoffs, claim)
    )
    desk = Desk(case.bid, case.ask, *np.outer([0, np.inf, np.inf], np.ones(len(payoffs))))
    lots = 2.0 * (np.ptp(payoffs, axis=1) > 0)
    for bound in qmart.price_bounds(case.market(), claim, lot=2, method=exact_method):
        sign = SIGN[bound.side]
        floor, best = (desk.cheapest(payoffs, sign * claim, each) for each in (None, lots))
        assert sign * bound.price == pytest.approx(best, abs=1e-3 * abs(floor) + 1e-6)
        if best < np.inf:
            assert not (bound.hedge[lots > 0] % 2).any()
            assert np.all(sign * (bound.hedge @ payoffs - claim) >= -1e-9 * np.abs(claim).max())


def test_lots_by_name_leave_the_other_assets_free():
    market = qmart.Market(TRINOMIAL, [1, 100], names=["bond", "stock"])
    claim = "3 * max(stock - 100, 0)"
    assert qmart.price_bound(market, claim, lot={"bond": 100}).hedge[0] % 100 == 0
    for lot in (1, {"stock": 1}, [0, 1]):
        bound = pickle.loads(pickle.dumps(qmart.price_bound(market, claim, lot=lot)))
        assert (bound.price, bound.rounding_cost, *bound.bracket) == pytest.approx((40, 10, 30, 40))


def test_a_hedge_that_fits_only_in_parts_of_a_lot_is_no_hedge():
    market = OptionMarket([100], [True], [4.0], [5.0], ask_size=150)
    bound = qmart.price_bound(market, "120 * max(S - 100, 0)", lot=100)
    assert (bound.status, bound.hedge, bound.bracket) == ("unbounded", None, (600, np.inf))
    assert bound.warnings == ("no upper hedge in whole lots exists",)


def test_cash_counts_beside_a_lot_of_any_worth():
    market = qmart.Market([[1, 1, 1], [8e7, 1e8, 1.2e8]], [1, 1e8])
    assert qmart.price_bound(market, [0, 0, 1.5e10], lot=500).hedge == pytest.approx([-4e10, 500])


def test_sizes_under_one_lot_leave_only_the_empty_hedge():
    market = OptionMarket([90, 100], [1, 1], [12, 5], [13, 6], bid_size=50, ask_size=50)
    lower, upper = qmart.price_bounds(market, "20 * max(S - 100, 0)", lot=100)
    assert (lower.status, lower.price, upper.status) == ("optimal", 0, "unbounded")


def test_a_lot_that_dwarfs_the_claim_hides_no_shortfall(spx):
    bound = qmart.price_bound(spx, "10 * min(abs(S - 1300), 100)", lot=1e12, time_limit=1)
    prices = np.arange(3000.0)
    assert bound.hedge is None or all(
        bound.payoff(S=prices) >= 10 * np.minimum(abs(prices - 1300), 100)
    )


def test_a_curve_of_many_small_positions_is_rounded_well(spx):
    brackets = []
    bound = qmart.price_bound(spx, "1e5 * sqrt(S)", lot=100, progress=brackets.append)
    check_lots(spx, lambda s: 1e5 * np.sqrt(s), bound, 100)
    assert (bound.status, bound.proof) == ("optimal", "support")
    assert all(each.bracket[0] <= bound.price <= each.bracket[1] + 1e-6 for each in brackets)


def test_what_highs_proposes_is_never_taken_on_trust(monkeypatch):
    def spoiled(programme, start, effort):
        point, floor, work = _integer.minimise(programme, start, effort)
        return _integer.Found(point if point is None else np.floor(0.7 * point), floor, work)

    market = qmart.read_chain("examples/chain.csv").market("2027-03-19")
    honest = qmart.price_bound(market, "1e4 * (S >= 101)", lot=100)
    monkeypatch.setattr(_lot_search, "minimise", spoiled)
    monkeypatch.setattr(
        _lot_search, "dive", lambda programme, _, effort: spoiled(programme, None, effort)
    )
    bound = qmart.price_bound(market, "1e4 * (S >= 101)", lot=100)
    check_lots(market, lambda s: 1e4 * (s >= 101), bound, 100, [101])
    assert bound.price > honest.price
    assert bound.status == "limit"


@pytest.fixture(scope="module")
def hard():
    """Dense, so that no search ends by itself."""
    rng = np.random.default_rng(0)
    payoffs = np.vstack([np.ones(300), rng.random((60, 300))])
    return markets.priced(rng, payoffs).market(), 5 * rng.random(300)


@pytest.mark.parametrize("seconds", [0, 0.3])
def test_the_time_limit_leaves_a_proven_hedge_or_none(hard, seconds):
    market, claim = hard
    for bound in qmart.price_bounds(market, claim, lot=1, rtol=0, time_limit=seconds):
        assert (bound.status, bound.stopped) == ("limit", "time")
        assert "inf." not in str(bound)
        if bound.hedge is not None:
            assert not (bound.hedge[1:] % 1).any()
            assert np.all(SIGN[bound.side] * (bound.hedge @ market.payoffs - claim) >= -1e-9)


def test_without_a_time_limit_the_search_ends_in_the_same_place(hard, monkeypatch):
    monkeypatch.setattr(_lot_search, "_WORK", 3e5)
    first, second = (qmart.price_bound(*hard, lot=1, threads=threads) for threads in (1, 2))
    assert (first.stopped, first.hedge.tolist()) == ("steps", second.hedge.tolist())


def test_ctrl_c_stops_the_search(hard):
    def searching():
        return [
            x for x in threading.enumerate() if x.name.startswith("qmart-lots") and x.is_alive()
        ]

    def interrupt_once_searching():
        while not searching():
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt_once_searching, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        qmart.price_bound(*hard, lot=1, rtol=0, time_limit=3600)
    for thread in searching():
        thread.join(60)
    assert not searching()


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"lot": -100}, "lot must be positive, not -100"),
        ({"lot": 0}, "lot must be positive"),
        ({"lot": "100"}, "lot must be a finite number"),
        ({"lot": [1, -1]}, r"lot\[1\] cannot be negative"),
        ({"lot": {"gold": 1}}, "lot has 'gold', which the market lacks"),
        ({"lot": 1, "method": "game"}, "'game' cannot take lot=.*'simplex' or 'highs' can"),
        ({"lot": 1, "within": qmart.Slope(1)}, "a restriction cannot take lot="),
    ],
)
def test_a_bad_lot_is_named(options, fault):
    with pytest.raises(ValueError, match=fault):
        qmart.price_bounds(qmart.Market(TRINOMIAL, [1, 100]), [0, 0, 20], **options)
