"""Several chains on one grid, against published values and a plain LP on a much finer grid."""

import io
import itertools
import pickle

import numpy as np
import pytest
from scipy.optimize import linprog

import qmart
from qmart.core._protocols import Target
from qmart.expression._expression import parse
from qmart.market._binding import bind
from qmart.market.joint import _blocks as blocks
from qmart.market.joint import _grid as joint
from qmart.market.joint._creases import creases_of
from qmart.market.options import OptionMarket

TOP = 12.0


def chain(seed, *, top=TOP, mass=1.0, **inputs):
    """Calls and puts at whole strikes, quoted around a random measure."""
    rng = np.random.default_rng(seed)
    strikes = np.repeat(rng.choice(np.arange(2, 10), 3, replace=False), 2)
    is_call = np.tile([True, False], 3)
    gains = np.where(is_call, 1, -1)[:, None] * (np.arange(1, 11) - strikes[:, None])
    prices = mass * np.maximum(gains, 0) @ rng.dirichlet(np.ones(10))
    return OptionMarket(strikes, is_call, prices - 0.02, prices + 0.02, top=top, **inputs)


def market_of(names, seed=0):
    return qmart.joint_market({name: chain(seed + i) for i, name in enumerate(names)})


def on_points(market, points):
    """The options' payoffs, from their definition."""
    return np.vstack(
        [
            np.maximum(np.where(c.is_call, 1, -1)[:, None] * (x - c.strikes[:, None]), 0)
            for c, x in zip(market.chains.values(), points, strict=True)
        ]
    )


def brute_force(market, claim, axis):
    points = np.array(list(itertools.product(axis, repeat=len(market.chains)))).T
    payoffs = on_points(market, points)
    owed = parse(claim).evaluate(dict(zip(market.chains, points, strict=True)))
    rows, limits = np.vstack([payoffs, -payoffs]), np.concatenate([market.ask, -market.bid])
    return [sign * linprog(sign * owed, rows, limits).fun for sign in (1, -1)]


@pytest.fixture(params=["dense", "generated"])
def storage(request, monkeypatch):
    if request.param == "generated":
        monkeypatch.setattr(joint, "_DENSE_ENTRIES", 0)
        monkeypatch.setattr(blocks, "_BLOCK", 64)
        monkeypatch.setattr(blocks, "_INNER", 8)


def table(strikes, prices, expiry="2027-06-18"):
    rows = (f"{expiry},call,{k},{p}" for k, p in zip(strikes, prices, strict=True))
    return io.StringIO("\n".join(["expiry,type,strike,price", *rows]))


def published(**inputs):
    first = table([90, 95, 100, 110, 120], [20, 15.5, 12, 5.5, 1])
    second = table([90, 96, 102, 107, 115], [20.5, 15, 10, 6, 0.75])
    return qmart.joint_market({"A": first, "B": second}, **inputs)


@pytest.mark.usefixtures("storage")
def test_the_published_two_stock_basket():
    claims = [f"max((A + B) / 2 - {k}, 0)" for k in (90, 95, 100, 105, 110, 115)]
    expected = [(16.875, 20.25), (12.792, 15.7), (8.708, 11.55), (4.625, 8.016), (1.675, 4.75)]
    market = published(rate=0, top=400)
    together = qmart.price_bounds(market, claims)
    for claim, both, ends in zip(claims, together, [*expected, (0, 2)], strict=True):
        for bounds in (both, qmart.price_bounds(market, claim)):
            assert [bound.price for bound in bounds] == pytest.approx(ends, abs=5e-4)
            assert bounds.lower.warnings == bounds.upper.warnings == ()


def test_calls_alone_leave_the_discount_open_and_say_so():
    lower, upper = qmart.price_bounds(published(), "max((A + B) / 2 - 105, 0)")
    assert (lower.price, upper.price) == pytest.approx((0, 8.015625))
    assert "--rate" in lower.warnings[0]


@pytest.mark.usefixtures("storage")
@pytest.mark.parametrize(
    ("names", "claim", "step"),
    [  # every corner of each claim is a multiple of its step
        ("AB", "max(A - B - 0.5, 0)", 0.5),
        ("AB", "abs(A + 2 * B - 15)", 0.5),
        ("AB", "max(max(A, B) - 5.5, 0)", 0.5),
        ("AB", "min(abs(A - B), abs(A + B - 11))", 0.5),
        ("AB", "-abs(A - B - 1) - abs(A + B - 10)", 0.5),
        ("AB", "clip(A - B, -1, 2.5) + max(B - 3.5, 0)", 0.5),
        ("ABC", "max(A + B + C - 17, 0)", 1),
        ("ABC", "max(min(A, B, C) - 1, 0)", 1),
    ],
)
def test_a_finer_grid_changes_nothing(names, claim, step):
    market = market_of(names)
    expected = brute_force(market, claim, np.arange(0, TOP + step, step))
    assert [b.price for b in qmart.price_bounds(market, claim)] == pytest.approx(expected, abs=1e-7)


@pytest.mark.usefixtures("storage")
@pytest.mark.parametrize(
    "claim",
    [
        "max(0.31 * A + 0.77 * B - 0.4 * C - 2.9, 0) - max(A - 1.3 * C, 0.6 * B - 1)",
        "min(A, 1.1 * B, 0.8 * C + 1, 6.3)",
        "(A > 0.9 * B + 0.3) * (C <= 4.4)",
        "where(A + B >= 9.7, C, 0.5 * A)",
    ],
)
def test_hedges_hold_off_the_grid_and_measures_are_real(claim):
    market, expression = market_of("ABC", 3), parse(claim)
    points = np.random.default_rng(0).uniform(0, TOP, (3, 50_000))
    owed = expression.evaluate(dict(zip("ABC", points, strict=True)))
    for sign, bound in zip((-1, 1), qmart.price_bounds(market, claim), strict=True):
        assert (sign * (bound.hedge @ on_points(market, points) - owed)).min() > -1e-9
        atoms = bound.refined_market.underlyings_in(bound.measure.indices)
        weights = bound.measure.weights
        values = on_points(market, atoms.values()) @ weights
        assert np.all((market.bid - 1e-7 <= values) & (values <= market.ask + 1e-7))
        value = expression.evaluate(atoms) @ weights
        assert value == pytest.approx(bound.price, abs=1e-7)


@pytest.mark.parametrize(
    ("claim", "complete"),
    [
        ("sum(" + ", ".join(f"max(A - {k} * B, 0)" for k in range(1, 20)) + ") / 2", True),
        ("max(sum(" + ", ".join(f"abs(A - {1.7**k} * B)" for k in range(20)) + "), 3)", False),
        ("exp(A > B) * B", True),
        ("A * B", False),
        ("max(A / B - 1, 0)", False),
        ("floor(A - B)", False),
        ("2 * sqrt(A) + B", False),
    ],
)
def test_only_a_piecewise_linear_claim_is_called_exact(claim, complete):
    assert creases_of(parse(claim), "AB").complete is complete


@pytest.mark.parametrize("claim", ["sqrt(A * B)", lambda A, B: np.maximum(A - B, 0)])  # noqa: N803
def test_other_claims_are_said_to_be_inexact(claim):
    assert "may be too narrow" in qmart.price_bound(market_of("AB"), claim).warnings[0]


def test_the_shortcuts_agree_with_the_generated_payoffs(monkeypatch):
    carried = {"forward": (3, 8), "rate": (-0.5, 0.5), "years": 1}
    market = qmart.joint_market({"A": chain(0, **carried), "B": chain(1, **carried)})
    claim = "max(A - 0.7 * B, 0)"
    dense = bind(market, claim)
    assert not dense.market.is_streamed
    payoffs = dense.market.payoffs
    monkeypatch.setattr(joint, "_DENSE_ENTRIES", 0)
    fast = bind(market._on(market._lattice), claim, needs_memory=None)
    assert market.names.count("cash") == 1
    assert "B forward 8" in market.names
    np.testing.assert_allclose(fast.market.payoffs[:], payoffs, atol=1e-12)
    for ours, theirs in zip(fast.source.summary[:3], dense.market.source.summary, strict=False):
        np.testing.assert_allclose(ours, theirs, atol=1e-12)
    probe = [(np.random.default_rng(0).normal(size=market.shape[0]), Target(0, -1.0))]
    (ours,), (theirs,) = fast.scan(probe, 5), dense.scan(probe, 5)
    assert ours.absolute == pytest.approx(theirs.absolute)
    assert ours.relative == pytest.approx(theirs.relative)


def test_a_generated_grid_loads_for_other_methods_and_pickles(monkeypatch):
    monkeypatch.setattr(joint, "_DENSE_ENTRIES", 0)
    market, claim = market_of("AB"), "max(A - B - 0.5, 0)"
    with pytest.raises(ValueError, match=r"market\.load"):
        qmart.price_bound(market, claim, method="highs")
    bound = pickle.loads(pickle.dumps(qmart.price_bound(market, claim)))
    assert qmart.price_bound(market.load(), claim, method="highs").price == pytest.approx(
        bound.price
    )
    assert qmart.find_arbitrage(market) is None


def test_an_entropy_measure_prices_on_its_own_scenarios():
    market = market_of("AB")
    measure, (a, b) = qmart.entropy_measure(market), market.underlyings.values()
    expected = np.asarray(measure) @ np.maximum(a - b - 0.5, 0)
    assert measure.price("max(A - B - 0.5, 0)") == pytest.approx(expected)


def test_an_arbitrage_in_one_chain_is_shown_with_its_name():
    wrong = OptionMarket([4, 6], [True, True], [1, 2], [1, 2])
    with pytest.raises(qmart.ArbitrageError, match="sell 1 of B call 6"):
        qmart.price_bounds(qmart.joint_market({"A": chain(0), "B": wrong}), "A - B")
    repaired = qmart.joint_market({"A": chain(0), "B": wrong}, repair=True)
    assert qmart.price_bound(repaired, "max(B - 4, 0)").price < 2.001


@pytest.mark.parametrize(
    ("chains", "inputs", "message"),
    [
        (lambda: {"A": chain(0)}, {}, "two or more"),
        (lambda: [chain(0), chain(1)], {}, "must map names"),
        (lambda: {"A": chain(0), "if": chain(1)}, {}, "'if' cannot name"),
        (lambda: {"A": chain(0), "B": chain(1, mass=0.8)}, {}, "different discount factors, B in"),
        (lambda: {"A": chain(0, years=1), "B": chain(1, years=2)}, {}, "B in 730 days"),
        (lambda: {"A": table([9], [1]), "B": table([9], [1], "2027-07-16")}, {}, "B on 2027-07-16"),
        (lambda: {"A": table([9], [1]), "B": table([9], [1])}, {"spot": 9}, "which underlying"),
        (lambda: {"A": table([9], [1]), "B": table([9], [1])}, {"top": {"C": 9}}, "names 'C'"),
        (lambda: {"A": chain(0), "B": chain(1)}, {"top": 20}, "a market already"),
        (lambda: {f"S{i}": chain(i) for i in range(30)}, {}, "the limit is 200,000,000"),
    ],
)
def test_chains_that_do_not_belong_together(chains, inputs, message):
    with pytest.raises(ValueError, match=message):
        qmart.joint_market(chains(), **inputs)


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ("max(S - 5, 0)", "the underlyings are A, B"),
        ("max(A, B, C, D, E, F, G, H, I, J, K)", "the limit is 100,000"),
        ("max(A + B + C + D + E + F + G + H + I + J + K - 50, 0)", "the limit is 10,000,000"),
    ],
)
def test_claims_that_are_refused_before_any_scan(claim, message):
    with pytest.raises(ValueError, match=message):
        qmart.price_bounds(market_of("ABCDEFGHIJK"), claim)


def test_two_real_chains(shared_data):
    spx = qmart.read_chain(shared_data / "cboe_old_spx_2011-01-24.csv")
    market = qmart.joint_market({"A": spx, "B": spx}, "2011-03-19")
    lower, upper = qmart.price_bounds(market, "max(A - 1302.5, 0) + max(B - 1302.5, 0)")
    assert upper.refined_market.is_streamed
    assert (lower.price, upper.price) == pytest.approx((2 * 19.425, 2 * 21.9))
