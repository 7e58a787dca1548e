"""Fees and sizes, against SciPy on the hedger's whole programme."""

import io
import pickle

import numpy as np
import pytest

import qmart
from qmart.market.options import OptionMarket
from qmart.pricing._methods import METHODS
from tests.reference import chain_cases, chains, every_price, markets
from tests.reference.highs import SIGN
from tests.reference.trading import Desk, at_every_price

TRINOMIAL = [[1, 1, 1], [80, 100, 120]]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", markets.SMALL_FAMILIES)
def test_bounds_on_scenarios_are_scipys_and_are_proven(family, seed, exact_method):
    case, rng = markets.draw(family, seed), np.random.default_rng(seed)
    unit = np.abs(case.claim).max() / np.median(np.abs(case.payoffs).max(axis=1))
    desk = Desk.drawn(rng, case.bid, case.ask, unit * 10 ** rng.uniform(-1.5, 1))
    units = case.units + np.zeros(len(case.bid))
    scaled = Desk(
        *(x * units**power for x, power in zip(vars(desk).values(), [1, 1, 1, -1, -1], strict=True))
    )
    market = scaled.market(case.payoffs * units[:, None])
    blur = 1e-8 * np.abs(case.claim).max()
    for bound in qmart.price_bounds(market, case.claim, method=exact_method):
        sign = SIGN[bound.side]
        expected = desk.cheapest(case.payoffs, sign * case.claim)
        assert sign * bound.price == pytest.approx(expected, rel=1e-7, abs=blur)
        if expected == np.inf:
            assert bound.status == "unbounded"
            continue
        assert np.all(sign * (bound.hedge * units @ case.payoffs - case.claim) >= -blur)
        assert scaled.cost_of(sign * bound.hedge) == pytest.approx(expected, rel=1e-7, abs=blur)
        weights = np.asarray(bound.measure)
        proven, miss = desk.primal(case.payoffs @ weights, sign * case.claim @ weights)
        assert proven == pytest.approx(expected, rel=1e-6, abs=100 * blur)
        assert miss <= 1e-8 * np.abs(case.payoffs).max()


def sized_chain(rng):
    chain = rng.choice([chain_cases.model_chain, *[chain_cases.ticked_chain] * 3])(rng)
    unit = 10 ** rng.uniform(-1.5, 0.5) * (
        30 / chain.strikes.max() if ">" in chain.template[:3] else 1
    )
    desk = Desk.drawn(rng, chain.bid, chain.ask, unit)
    inputs = {"rate": -np.log(0.97), "years": 1} if rng.random() < 0.4 else {}
    market = desk.chain(chain.strikes, chain.is_call, **inputs)
    return chain, desk.with_carry(market), market


@pytest.mark.parametrize("seed", range(60))
def test_bounds_on_chains_are_scipys_and_hold_at_every_price(seed):
    chain, desk, market = sized_chain(rng := np.random.default_rng(seed))
    marks = [chain.a, chain.b, (chain.a + chain.b) / 2]
    payoffs, owed = at_every_price(market, payoff := lambda s: chain.on(s).claim, marks)
    prices, blur = every_price.trial_prices(market, marks, 2000, rng), 1e-7 * np.abs(owed).max()
    for bound in qmart.price_bounds(market, chain.expression):
        sign = SIGN[bound.side]
        expected = desk.cheapest(payoffs, sign * owed)
        if expected == -np.inf:  # SciPy sees an arbitrage in the rounding of exact prices
            expected = sign * bound.price
        assert sign * bound.price == pytest.approx(expected, rel=1e-6, abs=blur)
        if expected < np.inf:
            every_price.check_hedge(market, payoff, bound, prices)
            desk.cost_of(sign * bound.hedge)
            points, weights = bound.measure.points["S"], bound.measure.weights
            values = np.array(list(every_price.asset_payoffs(market, points))) @ weights
            proven, miss = desk.primal(values, sign * payoff(points) @ weights)
            assert proven == pytest.approx(expected, rel=1e-5, abs=10 * blur)
            assert miss <= 1e-8 * chain.strikes.max()


@pytest.mark.parametrize("seed", range(30))
def test_a_curve_is_covered_within_the_sizes(seed):
    rng = np.random.default_rng(seed)
    chain, template = chain_cases.ticked_chain(rng), str(rng.choice(list(every_price.CURVES)))
    inputs = {"rate": -np.log(0.97), "years": 1} if rng.random() < 0.4 else {}
    free = every_price.Drawn(chain.market(**inputs), template, chain.a, chain.b)
    for plain in qmart.price_bounds(free.market, free.expression):
        if plain.hedge is None or not (largest := np.abs(plain.hedge[: len(chain.bid)]).max()):
            continue
        desk = Desk.drawn(rng, chain.bid, chain.ask, largest * rng.uniform(0.1, 1))
        market = desk.chain(chain.strikes, chain.is_call, **inputs)
        bound, sign = qmart.price_bound(market, free.expression, plain.side), SIGN[plain.side]
        assert sign * bound.price >= sign * plain.price - 1e-5 * abs(plain.price) - 1e-9
        points, weights = bound.measure.points["S"], bound.measure.weights
        if bound.status == "unbounded":
            assert "sizes" in bound.warnings[0] or "would bound it" in bound.warnings[0]
            continue
        assert (bound.status, bound.proof) == ("optimal", "support")
        prices = every_price.trial_prices(market, [chain.a, chain.b], 2000, rng)
        every_price.check_hedge(market, free.payoff, bound, prices)
        cost = desk.with_carry(market).cost_of(sign * bound.hedge)
        values = np.array(list(every_price.asset_payoffs(market, points))) @ weights
        proven, _ = desk.with_carry(market).primal(values, sign * free.payoff(points) @ weights)
        assert proven == pytest.approx(
            cost, rel=1e-5, abs=1e-9 + 1e-7 * largest * chain.strikes.max()
        )


@pytest.mark.parametrize("seed", range(60))
def test_an_arbitrage_makes_the_most_that_the_sizes_allow(seed):
    rng = np.random.default_rng(seed)
    inputs = {"rate": -np.log(0.98), "years": 1} if rng.random() < 0.3 else {}
    plain = chains.random_chain(seed, noise=rng.choice([0.1, 1]))
    bid = plain.bid + 0.3 * (rng.random(len(plain.bid)) < rng.choice([0, 0.2]))  # some then cross
    desk = Desk.drawn(rng, bid.round(2), plain.ask, 10.0 ** rng.integers(-2, 4))
    market = desk.chain(plain.strikes, plain.is_call, **inputs)
    desk, (payoffs, nothing) = desk.with_carry(market), at_every_price(market)
    most, trade = -desk.cheapest(payoffs, nothing), qmart.find_arbitrage(market)
    if most < 1e-7:
        assert trade is None or trade.kind == "weak"
        assert trade is None or desk.cost(trade.buy, trade.sell) < 1e-7
        return
    assert (trade.kind, trade.capped) == ("strong", most < np.inf)
    assert (trade.portfolio @ payoffs).min() >= -1e-9 * (trade.buy + trade.sell).max()
    assert -desk.cost(trade.buy, trade.sell) == pytest.approx(trade.profit)
    assert trade.trades().cash.sum() == pytest.approx(trade.profit)
    if trade.capped:
        assert trade.profit == pytest.approx(most)
    else:
        desk.cost(1e9 * trade.buy, 1e9 * trade.sell)
    with pytest.raises(qmart.ArbitrageError) as refusal:
        qmart.price_bounds(market, "max(S - 100, 0)")
    assert refusal.value.arbitrage.profit == pytest.approx(trade.profit) or not trade.capped
    assert ("the most that the sizes allow" in str(refusal.value)) == trade.capped
    assert pickle.loads(pickle.dumps(refusal.value)).arbitrage.capped == trade.capped


NOTE = "1e6 * (1 + min(max(S/1290 - 1, 0) * 1.5, 0.12) + min(S/1290 - 0.9, 0))"


@pytest.mark.parametrize(
    ("claim", "inputs", "price"),
    [
        ("1e6 * (S >= 1300)", {}, 697_777.78),
        ("1e6 * (S >= 1300)", {"size": 2000}, 744_357.96),
        (NOTE, {}, 1_030_378.92),
        (NOTE, {"fee": 0.05}, 1_030_642.89),
        (NOTE, {"size": 500}, 1_030_732.82),
    ],
)
def test_the_reference_values_on_spx(shared_data, claim, inputs, price, exact_method):
    chain = qmart.read_chain(shared_data / "cboe_old_spx_2011-01-24.csv")
    bound = qmart.price_bound(chain.market("2011-03-19", **inputs), claim, method=exact_method)
    assert bound.price == pytest.approx(price, abs=0.005)
    assert np.abs(bound.hedge).max() <= inputs.get("size", np.inf)


def test_a_fee_is_paid_on_both_sides_and_not_on_a_chains_cash():
    market = OptionMarket([100], [True], [4.0], [5.0], fee=0.25, rate=0, years=1)
    assert (market.bid.tolist(), market.ask.tolist()) == ([3.75, 1], [5.25, 1])
    lower, upper = qmart.price_bounds(market, "2 * max(S - 100, 0) + 7")
    assert (lower.price, upper.price) == pytest.approx((14.5, 17.5))


def test_fees_that_just_uncross_a_quote_leave_no_arbitrage():
    for cents in range(100, 200):
        market = qmart.Market([[0, 5]], bid=[(cents + 10) / 100], ask=[cents / 100], fee=0.05)
        assert qmart.price_bound(market, [0, 5]).price == pytest.approx(cents / 100 + 0.05)


def test_fees_and_sizes_go_by_name_and_every_method_takes_a_fee():
    sizes = {"stock": 0.25, "bond": np.inf}
    named = {"names": ["bond", "stock"], "fee": {"stock": 2, "bond": 0}}
    sized = qmart.Market(TRINOMIAL, [1, 100], **named, ask_size=sizes)
    assert qmart.price_bound(sized, [0, 0, 20]).hedge == pytest.approx([-10, 0.25])
    free = qmart.Market(TRINOMIAL, [1, 100], **named)
    for method in METHODS:
        assert qmart.price_bound(free, [0, 0, 20], method=method).price == pytest.approx(11, 0.02)


def test_a_claim_too_large_for_the_sizes_has_no_hedge_and_says_why():
    plain = qmart.Market(TRINOMIAL, [1, 100], ask_size=1)
    chain = OptionMarket([100], [True], [4.0], [5.0], ask_size=1)
    for market in (plain, chain):
        bound = qmart.price_bound(market, "100 * max(S - 100, 0)")
        assert (bound.status, bound.price, bound.hedge) == ("unbounded", np.inf, None)
        assert "no hedge fits within the sizes" in bound.warnings[0]


def test_sizes_are_not_blamed_where_nothing_pays():
    bound = qmart.price_bound(qmart.Market([[1, 0], [2, 0]], [0.5, 1], ask_size=5), [0, 1])
    assert (bound.status, bound.warnings) == ("unbounded", ())


@pytest.mark.parametrize("size", [1e-3, 1, 1e6])
def test_an_arbitrage_is_refused_at_any_size(shared_data, size):
    chain = qmart.read_chain(shared_data / "cboe_mid_spx_2020-03-22.dat")
    with pytest.raises(qmart.ArbitrageError) as refusal:
        qmart.price_bound(chain.market("2020-04-17", "SPX", size=size), "S >= 2300")
    assert refusal.value.arbitrage.profit == pytest.approx(0.0367 * size, rel=1e-3)


def test_sizes_hold_on_a_generated_market_and_in_a_list():
    def payoffs(k):
        return 1.0, 50 + k / 1000, max(k / 1000 - 50, 0.0)

    desk = Desk(
        *np.array([[1, 99, 12], [1, 101, 13], [0, 0, 0], [np.inf, 0.1, 2], [np.inf, 0.2, 1]])
    )
    market = qmart.Market(payoffs, **vars(desk), names=["B", "S", "C"], scenarios=100_001)
    strikes, corners = range(60, 140, 2), np.array([payoffs(k) for k in range(0, 100_001, 1000)]).T
    found = qmart.price_bound(market, [f"3 * max(S - {strike}, 0)" for strike in strikes])
    expected = [desk.cheapest(corners, 3 * np.maximum(corners[1] - k, 0)) for k in strikes]
    assert [bound.price for bound in found] == pytest.approx(expected)


def test_sizes_hold_on_several_underlyings():
    def chain(size):
        return OptionMarket([90, 100], [1, 1], [12, 5], [13, 6], ask_size=size, rate=0, years=1)

    claim = "3 * max(A - 100, 0) + 3 * max(B - 100, 0)"
    bound = qmart.price_bound(qmart.joint_market({"A": chain(2), "B": chain(3)}), claim)
    alone = (qmart.price_bound(chain(size), "3 * max(S - 100, 0)").price for size in (2, 3))
    assert bound.price == pytest.approx(sum(alone))
    assert bound.price == pytest.approx(2 * 6 + 13 + 3 * 6)
    assert set(bound.trades().underlying) == {"A", "B"}


def test_completing_a_market_keeps_within_its_sizes():
    market = qmart.Market([*TRINOMIAL, [0, 0, 20]], [1, 100, 5], ask_size=[np.inf, np.inf, 0.5])
    steps = qmart.complete_market(market, [0, 0, 20], [2])
    assert [step.upper.price for step in steps] == pytest.approx([10, 7.5])


def test_crossed_quotes_make_their_margin_on_the_smaller_size():
    market = qmart.Market([[1, 2]], bid=[1.6], ask=[1.5], bid_size=30, ask_size=20)
    trade = qmart.find_arbitrage(market)
    assert (trade.buy, trade.sell, trade.profit) == pytest.approx((20, 20, 2))
    assert "the most that the sizes allow" in str(trade)


@pytest.mark.parametrize("what", ["fee", "bid_size", "ask_size"])
@pytest.mark.parametrize(
    ("value", "fault"),
    [
        (-1, " is -1"),
        (np.nan, " is NaN"),
        ([1, -2], r"\[1\] is -2"),
        ([1], " has shape"),
        ("1", " must"),
    ],
)
def test_a_bad_fee_or_size_is_named(what, value, fault):
    with pytest.raises(ValueError, match=what + fault):
        qmart.Market(TRINOMIAL, [1, 100], **{what: value})
    with pytest.raises(ValueError, match=what + fault):
        OptionMarket([90, 100], [1, 1], [12, 5], [13, 6], **{what: value})


def test_work_that_cannot_take_sizes_says_which_can():
    market = qmart.Market(TRINOMIAL, [1, 100], ask_size=5, probabilities=[0.3, 0.4, 0.3])
    others = [{"method": method} for method in METHODS[2:]] + [{"within": qmart.Slope(1)}]
    for options in others:
        with pytest.raises(ValueError, match=r"cannot take the sizes.*'simplex' or 'highs'"):
            qmart.price_bounds(market, [0, 0, 20], **options)
    with pytest.raises(ValueError, match="estimate_resources cannot take the sizes"):
        qmart.estimate_resources(market, [0, 0, 20])


def test_a_matrix_file_gives_its_sizes():
    table = "asset,bid,ask,Bid Size,ask_qty,a,b,c\nB,1,1,inf,inf,1,1,1\nS,100,100,,0.25,80,100,120"
    market = qmart.read_market(io.StringIO(table), size="quoted")
    lower, upper = qmart.price_bounds(market, "max(S - 100, 0)")
    assert (lower.price, upper.price) == (0, pytest.approx(15))
    assert upper.warnings == (
        "a size is empty or 0 beside 1 of the prices, so nothing trades there",
    )
    with pytest.raises(ValueError, match=r"row 3.*the size '-1' is negative"):
        qmart.read_market(io.StringIO(table.replace("0.25", "-1")), size="quoted")
    with pytest.raises(ValueError, match="needs one column named 'bid size'"):
        qmart.read_market(io.StringIO("asset,price,a,b\nB,1,1,1"), size="quoted")


def test_cash_tops_up_a_hedge_where_a_put_would_not_fit(shared_data, exact_method):
    """Every call is bought, and cash lifts their line to a tangent of the curve."""
    chain = qmart.read_chain(shared_data / "cboe_old_spx_2011-01-24.csv")
    market = chain.market("2011-03-19", size=1, rate=0.003)
    calls = np.count_nonzero(market.is_call & np.isfinite(market.ask[:-1]))
    bound = qmart.price_bound(market, "1e9 * sqrt(S / 1300)", method=exact_method)
    assert bound.price == pytest.approx(market.ask[-1] * 1e18 / (4 * 1300 * calls))
