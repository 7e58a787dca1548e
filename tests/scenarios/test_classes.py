"""Python's numbers and NumPy's each keep their own arithmetic in compiled code, at full speed."""

import math
import warnings
from collections import namedtuple

import numba
import numpy as np
import pytest

import qmart
from qmart.scenarios.compiler import _compiled as compiled

COUNT = 3000
ODD = 1234  # a scenario that no sample has
CENTS = 50 + np.arange(COUNT) * 0.005
WIDE = math.pi * 1.02 ** np.arange(COUNT)
Pair = namedtuple("Pair", "own numpys")
CONSTANTS = Pair(0.005, np.float64(0.005))


def odd_one(usual, odd, dtype):
    values = np.full(COUNT, usual, dtype)
    values[ODD] = odd
    return values


U8, I8, I32 = odd_one(5, 1, "u1"), odd_one(1, 100, "i1"), odd_one(100, 100_000, "i4")
FLAGS = odd_one(False, True, bool)


@pytest.fixture
def no_python(monkeypatch):
    monkeypatch.setattr(compiled.Compiled, "settled", None)


def require_as_called(function):
    with np.errstate(all="ignore"):
        expected = np.array([function(k) for k in range(COUNT)], float).T
    market = qmart.Market(function, np.ones(len(expected)), scenarios=COUNT)
    np.testing.assert_array_equal(market.payoffs[:, :], expected)


def stocks(stock):
    return qmart.Market(lambda k: (1, stock(k)), [1, 5], scenarios=COUNT).payoffs[1, :]


def cents(x, places=2):
    return round(x, places)


def both(k):
    return 50 + k * 0.005, CENTS[k]


def roundings(k):
    own, numpys = both(k)
    return (
        round(own, 2),
        round(-own, 2),
        round(numpys, 2),
        round(1.0 * numpys, 2),
        round(float(numpys), 2),
        np.round(own, 2),
        cents(own),
        cents(numpys),
        cents(places=2, x=numpys),
        round(max(numpys - 55, 0.0), 2),
        round(k * CONSTANTS.own, 2),
        round(k * CONSTANTS.numpys, 2),
        round(k * 0.125, 2),
        round(k * 5.0, -1),
        round((k + 0.5) * 1e21, -21),
        round((k + 0.5) * math.pow(10, -(k % 23)), k % 23),
        round(float(WIDE[k]), k % 45 - 22),
    )


def test_rounding_to_places(no_python):
    assert any(round(float(x), 2) != round(x, 2) for x in CENTS)
    require_as_called(roundings)


def test_a_claim_rounded_to_cents(no_python):
    market = qmart.Market(
        lambda k: (1, 95 + k * 0.01),
        [1, 100],
        names=["bond", "stock"],
        underlyings={"S": "stock"},
        scenarios=1001,
    )
    values = [round((95 + k * 0.01) * 1.5, 2) for k in range(1001)]
    found, listed = qmart.price_bounds(market, [lambda S: round(S * 1.5, 2), values])  # noqa: N803
    assert (found.lower.price, found.upper.price) == (listed.lower.price, listed.upper.price)


def halved(x, times):
    return round(x, 2) if times == 0 else halved(x, times - 1)


def untold(k):
    listed = [CENTS[k]]
    either = CENTS[k] if k % 3 else 50 + k * 0.005
    return round(either, 2), round(listed[0], 2), halved(CENTS[k], 2), round(k * 1e-26, 25)


def test_python_rounds_what_may_be_either():
    require_as_called(untold)


def inverse(x):
    return 1 / x


def divisions(k):
    zero = np.float64(k % 2)
    return (
        50 * min(1 / zero, 3.0),
        min(3.0, inverse(CENTS[k] * (k % 2))),
        min(3.0, 1.0 // zero),
        min(3.0, 1.5 % zero),
        min(3.0, divmod(1.0, zero)[0]),
        max(0.0, (zero - 1) ** 0.5),
        min(3.0, 1 / np.sqrt(k % 2)),
        min(3.0, 1 / CENTS[: k % 2].sum()),
        min(3.0, 1 / np.int64(k % 2)),
    )


def test_numpys_scalars_divide_as_in_numpy(no_python):
    require_as_called(divisions)


def test_one_helper_divides_each_class_in_its_own_way():
    with pytest.raises(ValueError, match=f"scenario {ODD}, payoffs raises ZeroDivisionError"):
        stocks(lambda k: min(3.0, inverse(np.float64(k))) + min(3.0, inverse(float(k - ODD))))


@pytest.mark.parametrize("limit", ["_QUIET_SCENARIOS", "_QUIET_SECONDS"])
def test_much_work_in_python_is_announced_once_and_the_advice_works(monkeypatch, limit):
    monkeypatch.setattr(compiled, limit, 0)
    # Without the `or`, Python from 3.12 gives each branch its own round(), leaving no doubt.
    with pytest.warns(RuntimeWarning, match=r"payoffs is slow.*convert with float\(\)") as caught:
        stocks(lambda k: round(CENTS[k] if k % 3 else 0.005 * k, 2) or 1.0)
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        stocks(lambda k: round(float(CENTS[k] if k % 3 else 0.005 * k), 2) or 1.0)


inherits = numba.njit(inverse)


@numba.njit(error_model="numpy")
def forgiving(k):
    return (
        min(1 / (k * 1.0), 5.0),
        min(1 / (k % 2), 5.0),
        min(inherits(k * 1.0), 5.0),
        max(math.log(k % 2), -5.0),
    )


def test_numpys_error_model_is_honoured(no_python):
    assert forgiving(0) == (5, 5, 5, -5)
    require_as_called(forgiving)


def test_the_error_model_holds_beside_a_doubt_and_ends_with_its_function():
    assert stocks(lambda k: forgiving(k - ODD)[0] + round(k * 1e-26, 25))[ODD] == 5
    with pytest.raises(ValueError, match=f"scenario {ODD}, payoffs raises ZeroDivisionError"):
        stocks(lambda k: forgiving(k)[0] + min(5.0, 1 / (k - ODD)))


def markets():
    names = {"names": ["bond", "stock"], "underlyings": {"S": "stock"}}
    generated = qmart.Market(lambda k: (1, 50 + k / 100), [1, 100], scenarios=10_001, **names)
    return generated, qmart.Market(generated.payoffs[:, :], [1, 100], **names)


@pytest.mark.parametrize(
    "claim",
    [
        lambda S: (abs(S - 110) < 0.1) + (abs(S - 110) < 0.2),  # noqa: N803
        lambda S: (S > 100) + (S > 120),  # noqa: N803
        lambda S: (S > 100) * (S < 110.015) + (S > 110.005) * (S < 130),  # noqa: N803
    ],
)
def test_a_sum_of_true_booleans_has_no_second_price(claim):
    with pytest.raises(ValueError, match=r"claim adds two true booleans.*1\.0 \* \(a > b\)"):
        qmart.price_bound(markets()[0], claim)


def test_the_advice_on_booleans_works():
    claims = [
        lambda S: 1.0 * (S > 100) + (S > 120),  # noqa: N803
        lambda S: (S > 100) | (S > 120),  # noqa: N803
        lambda S: (S < 50.005) + (S > 100),  # noqa: N803
    ]
    for market in markets():
        prices = [bound.price for bound in qmart.price_bound(market, claims)]
        assert prices == pytest.approx([2 * 50 / 70.01, 50 / 50.01, 1])


def test_numpys_booleans_are_not_added_outside_the_sample_or_within_it():
    with pytest.raises(ValueError, match=f"scenario {ODD}, payoffs adds two true booleans"):
        stocks(lambda k: FLAGS[k] + (CENTS[k] > 0))
    with pytest.raises(ValueError, match="scenario 2999, payoffs adds two true booleans"):
        qmart.Market(
            lambda k: (1, (CENTS[k] > 0) + (CENTS[k] == CENTS[-1])), [1, 1], scenarios=COUNT
        )


def difference(a, b):
    return a - b


def narrow(k):
    return (
        U8[k] - U8[0],
        U8[k] - 2,
        (U8[k] - U8[0]) + 10,
        U8[k] - U8[0] if k else 0.5,
        difference(U8[k] + 0, 2),
        -(U8[k] // 2 ^ 2),
        (6 - U8[k]) * 100,
        (6 - U8[k]) ** 4,
        (6 - U8[k]) << 6,
        np.maximum(U8[k], 0) - 2,
        sum((U8[k] - 2, U8[0] + 0)),
        float(U8[k]) - float(U8[0]),
        int(U8[k]) - 7,
        int(I32[k]) * I8[0].item() * 100_000,
        np.uint32(k) * np.uint32(2654435761) >> 8,
        (k > 5) + (k > 7),
        sum((FLAGS[k], CENTS[k] > 0)),
        ~(FLAGS[k] * FLAGS[k]),
    )


def test_small_integers_and_booleans_are_numpys(no_python):
    require_as_called(narrow)


def test_pythons_integers_made_from_unsigned_ones_may_be_negative():
    assert stocks(lambda k: int(U8[k]) - int(U8[0]))[ODD] == -4
    assert stocks(lambda k: U8[k].item() - U8[0].item())[ODD] == -4


@pytest.mark.parametrize(
    ("stock", "fault"),
    [
        (lambda k: I32[k] * I32[k], "int32 overflows"),
        (lambda k: I8[k] + 100, "int8 overflows"),
        (lambda k: U8[k] + (300 if k == ODD else 3), "raises OverflowError"),
        (numba.njit(lambda k: U8[k] - U8[0]), "falls below zero"),
    ],
)
def test_small_integers_without_a_safe_value_are_refused(stock, fault):
    with pytest.raises(ValueError, match=f"in scenario {ODD}, payoffs .*{fault}"):
        stocks(stock)


def test_a_jitted_function_widens_as_when_it_is_called():
    assert stocks(numba.njit(lambda k: I32[k] * I32[k]))[ODD] == 1e10
