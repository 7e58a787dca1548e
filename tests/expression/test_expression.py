import pickle
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qmart.expression._expression import parse

S = np.array([0.0, 1.0, 2.5, 4.0])
NAN = np.nan


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("max(S - 2, 0)", [0, 0, 0.5, 2]),
        ("  max(S - 2,\n\t0) ", [0, 0, 0.5, 2]),
        ("min(S, 3, 5 - S)", [0, 1, 2.5, 1]),
        ("maximum(S, 1) - minimum(S, 1)", [1, 0, 1.5, 3]),
        ("2 * S ^ 2 + 1", [1, 3, 13.5, 33]),
        ("-S^2", [0, -1, -6.25, -16]),
        ("2^3^2 + S", 512 + S),
        ("2 ** -1 * +S", S / 2),
        ("8 - S - 1", 7 - S),
        ("1_000 + .5 + 1e-1 + 2. + S", 1002.6 + S),
        ("S >= 1", [0, 1, 1, 1]),
        ("(S > 1) - (S == 1) + 2 * (S != 4)", [2, 1, 3, 1]),
        ("1 <= S < 4", [0, 1, 1, 0]),
        ("S < 1 or S > 3", [1, 0, 0, 1]),
        ("S and not S > 3", [0, 1, 1, 0]),
        ("S if S > 2 else -1", [-1, -1, 2.5, 4]),
        ("where(S > 0, log(S), 7)", [7, 0, np.log(2.5), np.log(4)]),
        ("clip(S, 1, 3)", [1, 1, 2.5, 3]),
        ("mean(S, 1, 2) + sum(S, S) + prod(S, S, 2)", (S + 3) / 3 + 2 * S + 2 * S**2),
        ("abs(S - 2) + exp(S) + sqrt(S)", abs(S - 2) + np.exp(S) + np.sqrt(S)),
        ("floor(S) + 10 * ceil(S) + 100 * sign(S - 1)", [-100, 11, 132, 144]),
        ("+".join(["S"] * 1500), 1500 * S),
        ("1 / S", [np.inf, 1, 0.4, 0.25]),
        ("sqrt(S - 1) > 1", [NAN, 0, 1, 1]),
        ("1 if sqrt(S - 1) else 2", [NAN, 2, 1, 1]),
        ("S >= 1 and sqrt(S - 1) > 1", [0, 0, 1, 1]),
        ("S < 1 or sqrt(S - 1) > 1", [1, 0, 1, 1]),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_values(text, expected):
    values = parse(text).evaluate({"S": S})
    assert values.dtype == np.float64
    np.testing.assert_allclose(values, expected, rtol=1e-14)


def test_a_constant_is_a_float_and_reads_no_names():
    expression = parse("1 + (2 > 1)")
    assert expression.names == frozenset()
    assert expression.evaluate({}) == 2.0


def test_names_are_kept_as_written():
    expression = parse("max(Nestlé - \N{MICRO SIGN}, 0)")
    assert expression.evaluate({"Nestlé": 5, "\N{MICRO SIGN}": 3}) == 2


def test_an_unknown_name_lists_the_known():
    with pytest.raises(ValueError, match="unknown name 'K'; known names: S"):
        parse("S - K").evaluate({"S": S})


def test_pickles():
    copy = pickle.loads(pickle.dumps(parse("1 < S < 3")))
    assert (copy.text, copy.names) == ("1 < S < 3", {"S"})
    assert copy.evaluate({"S": S}).tolist() == [0, 0, 1, 0]


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("", 1, "empty"),
        (" \n", 1, "empty"),
        ("S +", 4, "ends too early"),
        ("max(S, 0", 4, "never closed"),
        ("S)", 2, "closes nothing"),
        ("é^2 + foo(S)", 7, "unknown function 'foo'"),
        ("1 + abs(S, 1)", 5, "takes 1 argument, not 2"),
        ("max(S - 100)", 1, "at least 2"),
        ("S + 9**9**9", 5, "not a finite number"),
        ("S + 1/0", 5, "not a finite number"),
        ("9" * 400, 1, "not a finite number"),
        ("9" * 5000, 1, "number"),
        ("S\0", 2, "not allowed"),
        ("S.real", 2, "not allowed"),
        ("S[0]", 2, "not allowed"),
        ("'S'", 1, "not allowed"),
        ("S # 2", 3, "not allowed"),
        ("S > 1 & S < 2", 7, "write 'and'"),
        ("S // 2", 3, "floor"),
        ("S = 1", 3, "'=='"),
        ("2S", 2, "unexpected 'S'"),
        ("2(S - 1)", 1, "'*' missing"),
        ("S - 1,300", 1, "one value"),
        ("S - 007", 5, "leading zero"),
        ("S in S", 1, "compare with"),
        ("S if S", 1, "'else'"),
        ("max(*S, 1)", 5, "expected a number"),
        ("None", 1, "expected a number"),
        ("S + " * 5000, 10_001, "longer than"),
        ("S+" * 2500 + "S", 4001, "symbols"),
        ("(" * 500 + "S" + ")" * 500, 101, "nested"),
        ("-" * 200 + "S", 102, "nested"),
        ("-" * 3900 + "S", None, "nested"),  # whether Python's parser gives up first varies
        ("S^" * 1900 + "S", None, "nested"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_errors_name_the_column_and_cause(text, column, cause):
    with pytest.raises(ValueError, match=re.escape(cause)) as caught:
        parse(text)
    assert f"column {column}:" in str(caught.value) or column is None
    assert len(str(caught.value)) < 300


WORDS = (
    "S T é 0 1 2.5 1e308 1e 0x1 1j _ ( ( ) ) , + - * / ** ^ < <= == != and or not if else in is "
    "for lambda await yield max abs clip log mean True None ... : ~ \\"
)


@settings(max_examples=400)
@given(
    st.text(max_size=20)
    | st.builds(str.join, st.sampled_from(["", " "]), st.lists(st.sampled_from(WORDS.split())))
)
def test_any_text_evaluates_or_raises_our_error(text):
    assert_evaluates_or_raises_our_error(text)


def assert_evaluates_or_raises_our_error(text):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            expression = parse(text)
        except ValueError as error:
            assert re.search(r"column \d+: ", str(error))  # noqa: PT017
        else:
            values = expression.evaluate(dict.fromkeys(expression.names, S))
            assert np.shape(values) == (S.shape if expression.names else ())


# Well-formed text reaches the translator, which random words seldom do. Each comes with its value.
def _combined(parts):
    binary = {
        "({} + {})": np.add,
        "({} - {})": np.subtract,
        "({} * {})": np.multiply,
        "max({}, {})": np.maximum,
        "min({}, {})": np.minimum,
        "({} >= {})": lambda a, b: 1.0 * (a >= b),
    }
    return st.builds(
        lambda form, a, b: (form.format(a[0], b[0]), binary[form](a[1], b[1])),
        st.sampled_from(list(binary)),
        parts,
        parts,
    ) | parts.map(lambda a: (f"abs(-{a[0]})", np.abs(a[1])))


FORMULAS = st.recursive(
    st.just(("S", S)) | st.integers(0, 200).map(lambda n: (str(n), float(n))),
    _combined,
    max_leaves=8,
)


@settings(max_examples=100)
@given(FORMULAS, st.integers(0, 99), st.integers(0, 3), st.sampled_from(WORDS.split()))
def test_a_formula_has_its_value_and_a_slip_in_it_raises_only_our_error(formula, at, cut, slip):
    text, value = formula
    np.testing.assert_allclose(parse(text).evaluate({"S": S}), value)
    at %= len(text)
    assert_evaluates_or_raises_our_error(text[:at] + slip + text[at + cut :])
