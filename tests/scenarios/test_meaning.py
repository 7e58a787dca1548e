"""A compiled function gives what Python gives, or raises what Python raises, in every scenario."""

import math
import os
import random
import subprocess
import sys
from functools import partial

import numba
import numpy as np
import pytest
from numba.extending import overload

import qmart
from qmart.scenarios import _agreement as agreement
from qmart.scenarios.compiler import _compiled as compiled

COUNT = 3000
ODD = 1234  # a scenario that no sample has
TABLE = np.arange(float(COUNT))
WHOLE = np.arange(COUNT)


def market_of(stock, scenarios=COUNT):
    return qmart.Market(lambda k: (1, stock(k)), [1, 5], scenarios=scenarios)


def stocks(market):
    return market.payoffs[1, :]


@pytest.fixture
def no_python(monkeypatch):
    """Fails a test in which Python has to compute a scenario, which would be slow."""
    monkeypatch.setattr(compiled.Compiled, "settled", None)


def test_the_odd_scenario_is_not_sampled():
    assert ODD not in agreement._sample(COUNT)
    assert agreement._sample(2**53)[:2].tolist() == [0, 2**53 - 1]


def test_a_negative_power_of_an_integer():
    market = qmart.Market(lambda k: (1, 100 * 2 ** (k - 3)), [1, 100], scenarios=7)
    # The chord from 12.5 to 800.
    assert qmart.price_bound(market, "max(50 - S, 0)").price == pytest.approx(37.5 * 700 / 787.5)


def test_a_cube_past_64_bits():
    count = 2**21 + 500
    market = qmart.Market(lambda k: (1, k**3 / 1e16), [1, 100], scenarios=count)
    top = (count - 1) ** 3 / 1e16
    assert market.payoffs[1, -1] == top
    assert qmart.price_bound(market, "max(S - 50, 0)").price == pytest.approx(100 * (1 - 50 / top))


def handled(x):
    try:
        return 1 / x
    except Exception:  # noqa: BLE001 (Numba knows no other handler)
        return 7.0


def spike(k, at):
    return 2**62 if k == at else k


def unlike_numba(k):
    """Each entry differs from Numba's in a scenario of its own, so that none hides another."""
    total = spike(k, 1105)
    total *= 8
    return (
        spike(k, 1101) * 4,
        spike(k, 1102) + spike(k, 1102),
        -spike(k, 1103) - spike(k, 1103) - 1,
        spike(k, 1104) << 3,
        total,
        spike(k, 1106) ** 2,
        3 ** (50 if k == 1107 else k % 9),
        pow(2, -1 if k == 1108 else 1),
        1 << (70 if k == 1109 else 3),
        k >> (64 if k == 1110 else 1),
        abs(-2 * spike(k, 1111)),
        -(-2 * spike(k, 1112)),
        int(1e30 if k == 1113 else 0.5 * k),
        math.floor(1e30 if k == 1114 else 0.5 * k),
        round(1e30 if k == 1115 else 0.5 * k),
        round(0.005 if k == 1116 else 0.25, 2),
        sum((spike(k, 1117), spike(k, 1117))),
        (spike(k, 1118) * 12 + 5) % 1000,
        (spike(k, 1119) * 12) >> 40 & 0xFFFFFFFF,
        (-1 if k == 1120 else k) & 0xFFFFFFFFFFFFFFFF,
        handled(k - 1121),
        max(spike(k, 1125) + 1, 0.5) % 1000,
        (spike(k, 1126) + 1 if k else 0.5) % 1000,
        (spike(k, 1124) + 3) ** 3 % 2**32,
        min(1 / (TABLE[k] - 1122), 5.0),
        max(0.0, np.sqrt(-1.0 if k == 1123 else 4.0)),
    )


def test_where_numba_would_differ_python_decides():
    with np.errstate(all="ignore"):
        expected = np.array([unlike_numba(k) for k in range(COUNT)], float).T
    market = qmart.Market(unlike_numba, np.ones(len(expected)), scenarios=COUNT)
    np.testing.assert_array_equal(market.payoffs[:, :], expected)
    chosen = [1122, 5, 1101, 1101]
    np.testing.assert_array_equal(market.payoffs[:, chosen], expected[:, chosen])


def test_later_rows_read_what_python_gave():
    def fill(k, out):
        out[0], out[1] = 1, 100 * 2 ** (k - 3)

    underlyings = {"X": lambda payoffs: max(0.0, payoffs[1]), "Y": lambda k: 100 * 2 ** (k - 3)}
    market = qmart.Market(fill, [1, 100], scenarios=7, underlyings=underlyings)
    claims = ["max(50 - X, 0)", "(Y < 50) * (50 - X)", lambda Y: max(0.0, 50 - Y)]  # noqa: N803
    for each in (market, market.on_dask(), market.load()):
        prices = [bound.price for bound in qmart.price_bound(each, claims)]
        assert prices == pytest.approx([100 / 3] * 3)


def unbound(k):
    if k < 1113:
        value = 1.0
    elif k > 1113:
        value = 2.0
    return value


def stored_as_integer(x):
    values = np.zeros(1, np.int64)
    values[0] = x
    return values[0]


def raising(k):
    """Each term raises in a scenario of its own, and would be finite in Numba."""
    terms = (
        600 // (k - 1101),
        600 % (k - 1102),
        min(5.0, 1 / (k - 1103)),
        min(5.0, 1.0 // (k - 1104.0)),
        divmod(7, k - 1105)[0],
        max(0.0, math.sqrt(abs(k - 1106) - 0.5)),
        max(0.0, math.log(abs(k - 1107))),
        1 / math.exp(1000.0 * (k == 1108)),
        int(math.nan if k == 1109 else 1.0),
        max(0.0, (abs(k - 1110) - 0.5) ** 0.5),
        min(5.0, (k - 1111.0) ** -2),
        1 << (abs(k - 1112) % 60 - 1 if k == 1112 else 1),
        unbound(k),
        TABLE[COUNT if k == 1114 else 0],
        (1.0, 2.0)[2 if k == 1115 else 0],
        [1.0, 2.0][2 if k == 1116 else 0],
        TABLE.flat[COUNT if k == 1117 else 0],
        np.take(TABLE, COUNT if k == 1118 else 0),
        TABLE[np.array([0, COUNT if k == 1119 else 0])].sum(),
        max(0.0, math.acos(2.0 if k == 1120 else 0.0)),
        min(5.0, (1e200 if k == 1121 else 1.0) ** 2),
        max(0.0, math.pow(-1.0 if k == 1122 else 1.0, 0.5)),
        math.ceil(math.inf if k == 1123 else 1.0),
        np.power(2, -1 if k == 1125 else 1),
        np.int32(spike(k, 1126)),
        stored_as_integer(math.inf if k == 1127 else 1.5),
        TABLE[-COUNT - 1 if k == 1124 else -1],
    )
    return 1, terms[0] + terms[-1]


@pytest.fixture(scope="module")
def faulty():
    return qmart.Market(raising, [1, 5], scenarios=COUNT)


@pytest.mark.parametrize("k", range(1101, 1128))
def test_what_python_raises_is_reported_with_its_scenario(faulty, k):
    with pytest.raises(Exception) as plain:  # noqa: PT011 (the class is what is compared)
        raising(k)
    with pytest.raises(ValueError, match=f"in scenario {k}, payoffs raises {plain.typename}"):
        faulty.payoffs[:, k]


def test_every_use_names_the_first_fault(faulty):
    with pytest.raises(ValueError, match=r"in scenario 11\d\d, payoffs raises"):
        qmart.diagnose(faulty.on_dask())  # whichever task ends first
    for use in (qmart.find_arbitrage, qmart.Market.load):
        with pytest.raises(ValueError, match="in scenario 1101, payoffs raises ZeroDivisionError"):
            use(faulty)


@pytest.fixture(scope="module")
def grid():
    underlyings = {"S": "stock"}
    names = ["bond", "stock"]
    return qmart.Market(
        lambda k: (1, k), [1, 100], names=names, underlyings=underlyings, scenarios=201
    )


@pytest.mark.parametrize(
    ("claim", "error"),
    [
        (lambda k, S: 600 // k, "ZeroDivisionError"),  # noqa: N803
        (lambda S: int(100 / S), "ZeroDivisionError"),  # noqa: N803
        (lambda S: max(0.0, math.sqrt(S - 100)), "ValueError: (math domain|expected a nonneg)"),  # noqa: N803
    ],
)
def test_a_claim_raises_as_in_python(grid, claim, error):
    with pytest.raises(ValueError, match=f"in scenario 0, claim raises {error}"):
        qmart.price_bound(grid, claim)


def test_a_claim_written_for_arrays_divides_as_they_do(grid, no_python):
    bound = qmart.price_bound(grid, lambda S: np.where(S > 0, 1 / S, 0.0))  # noqa: N803
    assert bound.price == pytest.approx(100 / 199 + 99 / 199 / 200)  # the chord from 1 to 200


@numba.njit("uint64(uint64)")
def mixed(word):
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9
    return word ^ (word >> 31)


def stepped(state):
    for _ in range(5):  # left to itself, LLVM takes these sums never to wrap
        state = (state * 6364136223846793005 + 1442695040888963407) & (2**63 - 1)
    return state


def hashes(k):
    state = k * 6364136223846793005 + 1442695040888963407
    word = np.uint64(k) * np.uint64(0x9E3779B97F4A7C15)
    return (
        state % 2**32,
        (state >> 33) & 0xFFFF,
        (k * 0x9E3779B97F4A7C15 ^ state << 7) & (2**53 - 1),
        (word ^ (word >> np.uint64(27))) >> np.uint64(11),
        mixed(k) / 2.0**64,
        stepped(k),
    )


def test_hashes_may_wrap_around_at_full_speed(no_python):
    market = qmart.Market(hashes, np.ones(6), scenarios=2**40)
    with np.errstate(over="ignore"):
        expected = np.array([hashes(k) for k in range(2**39, 2**39 + 100)], float).T
    np.testing.assert_array_equal(market.payoffs[:, 2**39 : 2**39 + 100], expected)


@pytest.mark.parametrize(
    ("stock", "reason"),
    [
        (lambda k: 600 // (WHOLE[k] - ODD), "divided by zero"),
        (lambda k: WHOLE[k] * spike(k, ODD), "passes 64 bits"),
        (numba.njit(lambda k: 2 ** (abs(k - ODD) % 9 - 1 if k == ODD else 1)), "negative power"),
    ],
)
def test_integers_that_are_wrong_outside_qmart_too_are_refused(stock, reason):
    with pytest.raises(ValueError, match=f"in scenario {ODD}, payoffs cannot be .*{reason}"):
        stocks(market_of(stock))


def test_too_many_scenarios_for_python_are_refused_and_the_advice_works(monkeypatch):
    monkeypatch.setattr(compiled, "_MOST_IN_PYTHON", 100)
    with pytest.raises(ValueError, match=r"scenario 1449, and too many others.*use floats"):
        stocks(market_of(lambda k: k**6))
    np.testing.assert_allclose(stocks(market_of(lambda k: float(k) ** 6)), TABLE**6)


def test_a_difference_that_no_check_knows_is_found_at_an_end():
    with pytest.raises(ValueError, match=r"scenario 2999, payoffs gives 1 for asset 1 in Python"):
        market_of(lambda k: (np.full(1, 2 if k == COUNT - 1 else 0, np.uint8) + 255)[0])


def test_single_precision_is_no_difference():
    single = np.linspace(50, 150, COUNT, dtype=np.float32)
    found = stocks(market_of(lambda k: max(single[k] * 1.01 - 100, 0)))
    np.testing.assert_allclose(found, np.maximum(single * 1.01 - 100, 0), atol=1e-4)


def test_the_sample_leaves_the_global_generators_alone():
    def drawn(k):
        np.random.seed(k)  # noqa: NPY002
        return np.random.rand()  # noqa: NPY002

    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    market = market_of(drawn)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002
    assert market.payoffs[1, 5] == np.random.RandomState(5).rand()


def scaled(k, low=80.0, *, step=2.0, table=TABLE):
    return 1, low + step * table[k]


def shifted(low, k, step, *, shift):
    return 1, low + scaled(k, step=step)[1] + shift


@pytest.mark.parametrize(
    "function",
    [
        scaled,
        numba.njit(scaled),
        partial(scaled, step=0.5),
        partial(shifted, 3.0, step=0.25, shift=-1),
        lambda k, other=partial(scaled, low=1.0): other(k, step=3.0),  # noqa: B008
    ],
)
def test_defaults_keywords_and_partials(function):
    expected = [getattr(function, "py_func", function)(k)[1] for k in range(50)]
    np.testing.assert_array_equal(stocks(qmart.Market(function, [1, 90], scenarios=50)), expected)


def test_a_claim_with_defaults_keywords_or_bound_arguments(grid):
    def call(strike, S):  # noqa: N803
        return np.maximum(S - strike, 0)

    claims = [partial(call, strike=50), lambda *, S, strike=50: np.maximum(S - strike, 0)]  # noqa: N803
    stored = qmart.Market(grid.payoffs[:, :], [1, 100], underlyings={"S": np.arange(201)})
    for market in (grid, stored):
        assert [b.price for b in qmart.price_bound(market, claims)] == pytest.approx([75, 75])


def test_a_bound_argument_is_not_replaced_by_the_underlying_of_its_name():
    underlyings = {"A": [0, 100, 200], "B": [1, 2, 3]}
    market = qmart.Market([[1, 1, 1], [0, 100, 200]], [1, 100], underlyings=underlyings)
    claim = partial(lambda A, B: np.maximum(A - B, 0), B=50)  # noqa: N803
    assert qmart.price_bound(market, claim).price == pytest.approx(75)


def test_a_jitted_function_is_held_to_its_array(monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 0)
    read = numba.njit(lambda k: TABLE[k])
    for function in (numba.njit(lambda k: (1, TABLE[k])), lambda k: (1, read(k))):
        with pytest.raises(ValueError, match=f"in scenario {COUNT}, payoffs raises IndexError"):
            qmart.find_arbitrage(qmart.Market(function, [1, 5], scenarios=10**7))


def test_a_jitted_function_keeps_its_overloads():
    def stub(k):
        raise NotImplementedError

    overload(stub)(lambda k: lambda k: 2.0 * k)
    np.testing.assert_array_equal(stocks(market_of(numba.njit(lambda k: stub(k)))), 2 * TABLE)  # noqa: PLW0108


WITHOUT_JIT = """
import numpy as np, pytest, qmart
market = qmart.Market(lambda k: (1, 100 * 2 ** (k - 3)), [1, 100], scenarios=7)
claims = ["max(50 - S, 0)", lambda payoffs: max(50 - payoffs[1], 0)]
assert [b.price for b in qmart.price_bound(market, claims)] == pytest.approx([100 / 3] * 2)
with pytest.raises(ValueError, match="in scenario 3, claim raises ZeroDivisionError"):
    qmart.price_bound(market, lambda k: 600 // (k - 3))
for model, claim in [
    (lambda **how: qmart.models.basket(2, 3, 500, **how), "max(S1 - S2, 0)"),
    (lambda **how: qmart.models.black_scholes(scenarios=101, **how), lambda S: np.sqrt(S)),
]:
    found, stored = (qmart.price_bound(model(generated=g), claim).price for g in (True, False))
    assert found == pytest.approx(stored)
"""


def test_with_numba_turned_off():
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", WITHOUT_JIT], check=True, env=environment, timeout=120)
