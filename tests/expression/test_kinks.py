import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from qmart.expression._domain import Domain
from qmart.expression._expression import parse
from qmart.expression._kinks import outline_of
from qmart.expression._piecewise import pieces_of
from qmart.expression._probing import probe

TOP = 300.0
OPEN, CLOSED = Domain.around(np.array([100.0])), Domain.around(np.array([100.0]), top=TOP)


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
    for found, rel in ((outline_of(parse(text), OPEN), 1e-14), (probe(payoff(text), OPEN), 1e-10)):
        assert list(found.knots) == pytest.approx(kinks, rel=rel)
        assert (found.limits, found.is_linear) == ((), True)
        assert found.ends[1].slope == pytest.approx(final_slope, abs=1e-12)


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
    exact, probed = outline_of(parse(text), OPEN), probe(payoff(text), OPEN)
    assert payoff(text)(np.array(exact.points)).tolist() == pytest.approx(values)
    assert set(payoff(text)(np.array(probed.points)).round(6)) == set(values)
    for found in (exact, probed):
        assert found.points == pytest.approx([at] * len(found.points), abs=1e-8)
        assert found.is_linear


@pytest.mark.parametrize(
    "text",
    ["S * S", "1 / (S + 1)", "2 ^ (S / 100)", "max(S - 100, 0) ^ 2", "floor(S * 1000)"],
)
def test_curves_are_not_taken_for_lines(text):
    assert not outline_of(parse(text), OPEN).is_linear
    assert not probe(payoff(text), OPEN).is_linear


@pytest.mark.parametrize("text", ["max(S - 100, 0) ^ 2", "sqrt(abs(S - 100))"])
def test_a_curve_that_starts_at_a_kink_has_no_jump_there(text):
    found = outline_of(parse(text), OPEN)
    assert (found.knots, found.limits) == ((100,), ())


@pytest.mark.parametrize(
    ("text", "slope", "growth", "is_steep"),
    [
        ("sqrt(S)", 0, 1, False),
        ("-log(S + 1)", 0, -1, False),
        ("S**2 / (2 * S + 1)", 0.5, 1, False),
        ("sqrt(9 * S**2 + 5) - S", 2, 1, False),
        ("max(S - 100, 0) / S", 0, 0, False),
        ("S * exp(-S / 100)", 0, 0, False),
        ("S - floor(S)", 0, 0, False),
        ("floor(S / 8)", 0.125, 1, False),
        ("S**1.0001", None, 1, True),
        ("-S * log(S + 1)", None, -1, True),
        ("exp(S / 100)", None, 1, True),
        ("exp(1.5 * log(S + 1))", None, 1, True),
    ],
)
def test_what_a_curve_does_at_infinity(text, slope, growth, is_steep):
    end = outline_of(parse(text), OPEN).ends[1]
    assert (end.growth, end.is_steep) == (growth, is_steep)
    assert is_steep or end.slope == pytest.approx(slope, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "limit", "pole"),
    [("S * log(S)", 0, 0), ("(S + 2 * S**2) / S", 1, 0), ("log(S)", None, -1), ("1 / S", None, 1)],
)
def test_what_it_does_at_zero(text, limit, pole):
    (found,) = outline_of(parse(text), OPEN).limits
    assert (found.knot, found.pole) == (0, pole)
    assert pole or found.value == pytest.approx(limit)


def test_a_staircase_is_exact_up_to_a_top():
    found = outline_of(parse("ceil(S / 70)"), CLOSED)
    assert (found.knots, found.is_linear) == ((0, 70, 140, 210, 280), True)


def test_probing_finds_a_kink_and_a_jump_on_a_curve():
    found = probe(lambda s: np.maximum(s**2 - 1e4, 0) + 5 * (s > 211.3) + np.sin(s / 9), CLOSED)
    assert sorted({round(point, 6) for point in found.points}) == [100, 211.3]


def test_probing_noise_invents_no_kinks_beyond_the_top():
    found = probe(lambda s: s.astype(np.float32).astype(float), OPEN)
    assert found.points.max(initial=0) <= TOP
    assert not found.is_linear


def test_a_huge_expression_gives_up_rather_than_hangs(monkeypatch):
    monkeypatch.setitem(pieces_of.__globals__, "_MAX_PIECES", 5000)
    assert outline_of(parse("floor(S)" + "+S" * 5), CLOSED).is_linear
    assert not outline_of(parse("floor(S)" + "+S" * 1900), CLOSED).is_linear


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
    found = outline_of(parse(text), CLOSED if "floor" in text else OPEN)
    assert found.is_linear
    end = TOP if "floor" in text else 2 * found.points.max(initial=TOP)
    corners = np.unique([0, *found.points, end])
    dense = np.random.default_rng(0).uniform(0, end, 5000)
    joined = np.interp(dense, corners, payoff(text)(corners))
    np.testing.assert_allclose(joined, payoff(text)(dense), atol=1e-9 * end)


@settings(max_examples=40)
@given(PIECEWISE_LINEAR)
def test_probing_finds_what_algebra_does(text):
    assume("floor" not in text)
    found = probe(payoff(text), CLOSED)
    assert found.is_linear
    corners = np.unique([0, *found.points, TOP])
    dense = np.random.default_rng(0).uniform(0, TOP, 5000)
    joined = np.interp(dense, corners, payoff(text)(corners))
    np.testing.assert_allclose(joined, payoff(text)(dense), atol=1e-6)
