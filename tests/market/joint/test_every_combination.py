"""Bounds on several underlyings hold for every combination of prices."""

from pathlib import Path

import numpy as np
import pytest

import qmart
from qmart.market.joint import _grid as joint
from qmart.market.options import OptionMarket
from tests.reference.chains import random_chain
from tests.reference.every_price import asset_payoffs
from tests.reference.highs import SIGN

FREE_SPREAD = Path(__file__).parents[2] / "io" / "cases" / "free_spread.csv"
CLAIMS = {
    "max(A - B - 5, 0)": lambda a, b: np.maximum(a - b - 5, 0),
    "max(A + B - 2000, 0)": lambda a, b: np.maximum(a + b - 2000, 0),
    "min(A, 0.7 * B)": lambda a, b: np.minimum(a, 0.7 * b),
    "max(A - 1.001 * B, 0) - max(A - B - 3, 0)": (
        lambda a, b: np.maximum(a - 1.001 * b, 0) - np.maximum(a - b - 3, 0)
    ),
    "A > B": lambda a, b: 1.0 * (a > b),
    "A * (A > B)": lambda a, b: a * (a > b),
    "B * (5 < A - B < 10)": lambda a, b: b * ((a - b > 5) & (a - b < 10)),
    "max(A - 100, 0) * (B >= 500)": lambda a, b: np.maximum(a - 100, 0) * (b >= 500),
}


def paid(market, a, b):
    """A row for each asset."""
    rows = {}
    for (name, chain), prices in zip(market.chains.items(), (a, b), strict=True):
        for i, (asset, row) in enumerate(
            zip(chain.names, asset_payoffs(chain, prices), strict=True)
        ):
            rows["cash" if asset == "cash" else (name, i)] = row
    cash = rows.pop("cash")
    return np.array([*rows.values(), cash])


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("claim", CLAIMS)
def test_hedges_cover_the_claim_and_measures_attain_their_cost(claim, seed, monkeypatch):
    monkeypatch.setattr(joint, "_DENSE_ENTRIES", 0 if seed % 4 == 0 else 2**22)
    inputs = {"rate": -np.log(0.98), "years": 1, "bottom": -np.inf if seed % 3 == 0 else 0}
    chains = {name: random_chain(100 * seed + i, **inputs) for i, name in enumerate("AB")}
    market, payoff, rng = qmart.joint_market(chains), CLAIMS[claim], np.random.default_rng(seed)
    a, b = np.hstack([rng.uniform(0, 300, (2, 10**4)), 10 ** rng.uniform(0, 12, (2, 10**4))])
    a, b = np.tile(a, 3), np.concatenate([b, a - rng.uniform(-1, 11, len(a)), a / 0.7])
    a, b = (x * rng.choice([1, -1], len(a)) if inputs["bottom"] else np.abs(x) for x in (a, b))
    for bound in qmart.price_bounds(market, claim):
        assert bound.proof == "support"
        points, weights = bound.measure.points.values(), bound.measure.weights
        values = paid(market, *points) @ weights
        assert np.all((market.bid - 1e-7 <= values) & (values <= market.ask + 1e-7))
        if bound.status == "unbounded":
            assert "would bound it" in bound.warnings[-1]
            continue
        rows = paid(market, a, b)
        short = SIGN[bound.side] * (payoff(a, b) - bound.hedge @ rows)
        assert np.all(short <= 1e-11 * (1 + np.abs(bound.hedge) @ rows) + 1e-15 * np.abs(a))
        assert bound.payoff(A=a[:99], B=b[:99]) == pytest.approx(
            bound.hedge @ rows[:, :99], abs=1e-9
        )
        assert payoff(*points) @ weights == pytest.approx(bound.price, rel=1e-7, abs=1e-7)


def test_the_real_outperformance_digital(shared_data):
    columns = "strike,call bid,call ask,put bid,put ask"
    files = {"A": "vixnearterm.dat", "B": "vixnextterm.dat"}
    chains = {n: qmart.read_chain(shared_data / f, columns=columns) for n, f in files.items()}
    market = qmart.joint_market(chains)
    upper = qmart.price_bound(market, "A > B")
    assert upper.price == pytest.approx(0.9667, abs=5e-5)
    assert upper.payoff(A=2010, B=2009.99) >= 1 - 1e-9
    assert qmart.price_bound(market, "A >= B", "lower").price == pytest.approx(0.00956, abs=5e-6)


def test_a_jump_is_as_sharp_under_a_very_high_top():
    def upper(top):
        chains = {
            n: random_chain(i, rate=-np.log(0.98), years=1, top=top) for i, n in enumerate("AB", 5)
        }
        return qmart.price_bound(qmart.joint_market(chains), "A > B").price

    assert upper(1e14) == pytest.approx(upper(None), abs=1e-8)


def test_a_top_that_was_given_is_kept_or_refused():
    chains = dict.fromkeys("AB", FREE_SPREAD)
    with pytest.raises(ValueError, match=r"A: .*no measure.* from 0 to 200.*top="):
        qmart.joint_market(chains, rate=0, top=200)
    market = qmart.joint_market(chains, rate=0)
    assert qmart.price_bound(market, "max(A - 1000, 0)").price == pytest.approx(0.05)
    assert qmart.find_arbitrage(market).kind == "weak"
    assert qmart.repair(market).repairs == ()


@pytest.mark.parametrize(
    ("claim", "blame"),
    [
        ("A * B", "A rises and B rises"),
        (lambda A, B: A * B, "A rises and B rises"),  # noqa: N803
        ("A > 100", "next to A = 100"),
        ("(A > 100) * (B > 100)", "next to A = 100, B = 100"),
    ],
)
def test_what_nothing_hedges(claim, blame):
    calls = OptionMarket([100, 110], [True, True], [8, 4], [9, 5])
    market = qmart.joint_market({"A": calls, "B": calls})
    bound = qmart.price_bound(market, claim)
    assert bound.status == "unbounded"
    assert blame in " ".join(bound.warnings)
    assert qmart.price_bound(market, "(A - 100) * (A > 100)").price == pytest.approx(9)


def test_a_curve_is_tried_between_its_creases_and_as_far_as_it_has_values():
    chain = random_chain(5, rate=-np.log(0.98), years=1)
    market = qmart.joint_market({"A": chain, "B": chain})
    assert qmart.price_bound(market, "max(A - B, 0) * B").status == "unbounded"
    overflows, sound = qmart.price_bound(
        market,
        [
            lambda A, B: 10 * np.log(np.exp(A / 10) + np.exp(B / 10)),  # noqa: N803
            lambda A, B: 10 * np.logaddexp(A / 10, B / 10),  # noqa: N803
        ],
    )
    assert overflows.price == pytest.approx(sound.price)
    assert sound.status == "optimal"


def test_listed_scenarios_that_end_too_soon_make_no_arbitrage():
    market = qmart.joint_market(dict.fromkeys("AB", FREE_SPREAD), rate=0)
    with pytest.raises(ValueError, match=r"no strong arbitrage.*top="):
        qmart.price_bounds(market, np.ones(market.shape[1]))


def test_a_measure_is_not_read_off_another_lattice_of_the_same_size():
    chain = random_chain(5, rate=-np.log(0.98), years=1, top=300)
    refined = qmart.price_bound(qmart.joint_market({"A": chain, "B": chain}), "max(A - B - 1, 0)")
    bound = qmart.price_bound(refined.refined_market, "max(A - B - 2, 0)", "lower")
    assert bound.refined_market.shape == refined.refined_market.shape
    a, b = bound.measure.points.values()
    assert np.maximum(a - b - 2, 0) @ bound.measure.weights == pytest.approx(bound.price, abs=1e-9)
