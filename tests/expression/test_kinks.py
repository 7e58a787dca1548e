import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from qmart.expression._expression import parse
from qmart.expression._kinks import outline_of
from qmart.expression._piecewise import pieces_of
from qmart.expression._probing import probe

TOP = 300.0


def payoff(text):
    return lambda s: parse(text).evaluate({"S": s}) + 0 * s


LINEAR = [
    ("1", [], 0),
    ("2 * S - 3", [], 2),
    ("max(S - 102.5, 0)", [102.5], 1),
    ("max(abs(S - 100) - 10, 0)", [90, 110], 1),
    ("clip(S, 80.1, 120.3)", [80.1, 120.3], 0),
    ("max(0.1 - abs(S - 100.3), 0)", [100.2, 100.3, 100.4], 0),
    ("max(S - 100, 0) - max(100 - S, 0)", [], 1),
    ("(S > 100) * (S - 100)", [100], 1),
    ("max(S - 5000, 0)", [5000], 1),
    ("max(3 * S - 100, 0)", [100 / 3], 3),
    ("max(S / 10 + S / 5 - 0.3 * S - 1, 0)", [], 0),
    ("max(250.3 - S, 0) - max(250.1 - S, 0)", [250.1, 250.3], 0),
    ("max(S + 5, 0) ** 1", [], 1),
]


@pytest.mark.parametrize(("text", "kinks", "final_slope"), LINEAR)
def test_kinks_by_algebra_and_by_probing(text, kinks, final_slope):
    for found, rel in ((outline_of(parse(text), TOP), 1e-14), (probe(payoff(text), TOP), 1e-10)):
        assert found.points == pytest.approx(kinks, rel=rel)
        assert (found.jumps, found.linear_until) == ((), math.inf)
        assert found.final_slope == pytest.approx(final_slope, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "at", "values"),
    [
        ("S >= 100", 100, [0, 1]),
        ("S > 100", 100, [0, 1]),
        ("S == 100", 100, [0, 1, 0]),
        ("S != 100", 100, [1, 0, 1]),
        ("sign(S - 100)", 100, [-1, 0, 1]),
        ("S > 0", 0, [0, 1]),
        ("S * (S <= 100)", 100, [100, 0]),
        ("S / 7 >= 13.1", 91.7, [0, 1]),
        ("S + 1e6 > 1000100", 100, [0, 1]),
    ],
)
def test_a_jump_gets_a_scenario_for_each_of_its_values(text, at, values):
    exact, probed = outline_of(parse(text), TOP), probe(payoff(text), TOP)
    assert payoff(text)(np.array(exact.points)).tolist() == pytest.approx(values)
    assert set(payoff(text)(np.array(probed.points)).round(6)) == set(values)
    for found in (exact, probed):
        assert found.points == pytest.approx([at] * len(found.points), abs=1e-8)
        assert found.linear_until == math.inf


@pytest.mark.parametrize(
    ("text", "until"),
    [
        ("S * S", 0),
        ("1 / (S + 1)", 0),
        ("2 ^ (S / 100)", 0),
        ("max(S - 100, 0) ^ 2", 100),
        ("(S > 120) * log(S + 1)", 120),
        ("floor(S * 1000)", 0),
    ],
)
def test_curves_are_not_taken_for_lines(text, until):
    assert outline_of(parse(text), TOP).linear_until == until
    assert probe(payoff(text), TOP).linear_until < TOP


def test_an_endless_staircase_is_followed_to_the_top():
    found = outline_of(parse("ceil(S / 70)"), TOP)
    assert sorted({round(point, 6) for point in found.points}) == [0, 70, 140, 210, 280]
    assert TOP <= found.linear_until < math.inf


def test_probing_finds_a_kink_and_a_jump_on_a_curve():
    found = probe(lambda s: np.maximum(s**2 - 1e4, 0) + 5 * (s > 211.3) + np.sin(s / 9), TOP)
    assert sorted({round(point, 6) for point in found.points}) == [100, 211.3]


def test_probing_noise_invents_no_kinks_beyond_the_top():
    found = probe(lambda s: s.astype(np.float32).astype(float), TOP)
    assert max(found.points, default=0) <= TOP
    assert found.linear_until < TOP


def test_a_huge_expression_gives_up_rather_than_hangs(monkeypatch):
    monkeypatch.setitem(pieces_of.__globals__, "_MAX_PIECES", 5000)
    assert outline_of(parse("floor(S)" + "+S" * 5), TOP).linear_until >= TOP
    assert outline_of(parse("floor(S)" + "+S" * 1900), TOP).linear_until == 0


def _combinations(inner):
    two = ["{} + {}", "{} - {}", "max({}, {})", "min({}, {})", "abs({}) - {}", "-0.7 * {} + {} / 3"]
    three = ["({} > {}) * {}", "{} if {} <= 50 else {}", "clip({}, {}, {})", "40 * ({} < {} <= {})"]
    three += ["30 * ({} > 9 and not {} > 70 or {} == 20)", "9 * floor({} / 90) + sign({} - {})"]
    return st.one_of(
        st.builds(str.format, st.sampled_from([f"({form})" for form in forms]), *[inner] * count)
        for count, forms in ((2, two), (3, three))
    )


LEAVES = st.builds("({} * S + {})".format, st.integers(-3, 3), st.integers(-200, 200))
PIECEWISE_LINEAR = st.recursive(LEAVES, _combinations, max_leaves=8)


@settings(max_examples=200)
@given(PIECEWISE_LINEAR)
def test_joining_the_points_gives_back_the_claim(text):
    found = outline_of(parse(text), TOP)
    assert found.linear_until >= TOP
    end = TOP if found.linear_until < math.inf else 2 * max((TOP, *found.points))
    corners = np.unique([0, *found.points, end])
    dense = np.random.default_rng(0).uniform(0, end, 5000)
    joined = np.interp(dense, corners, payoff(text)(corners))
    np.testing.assert_allclose(joined, payoff(text)(dense), atol=1e-9 * end)


@settings(max_examples=40)
@given(PIECEWISE_LINEAR)
def test_probing_finds_what_algebra_does(text):
    assume("floor" not in text)
    found = probe(payoff(text), TOP)
    assert found.linear_until >= TOP
    corners = np.unique([0, *found.points, TOP])
    dense = np.random.default_rng(0).uniform(0, TOP, 5000)
    joined = np.interp(dense, corners, payoff(text)(corners))
    np.testing.assert_allclose(joined, payoff(text)(dense), atol=1e-6)
