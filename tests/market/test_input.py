"""Markets, claims and options as users pass them, good and bad."""

import os
import subprocess
import sys

import numpy as np
import pytest

import qmart
from qmart.pricing._methods import METHODS

PAYOFFS = np.array([[1.0, 1, 1], [80, 100, 120]])
PRICES = [1, 100]
MARKET = qmart.Market(PAYOFFS, PRICES, names=["bond", "stock"])


@pytest.mark.parametrize(
    "payoffs",
    [
        PAYOFFS.tolist(),
        PAYOFFS.astype(int),
        PAYOFFS.astype(np.float32),
        PAYOFFS.astype(">f8"),
        np.asfortranarray(PAYOFFS),
        np.repeat(PAYOFFS, 2, axis=1)[:, ::2],
        PAYOFFS[:, ::-1],
    ],
)
def test_any_array_will_do(payoffs):
    lower, upper = qmart.price_bounds(qmart.Market(payoffs, PRICES), "max(S - 100, 0)")
    assert (lower.price, upper.price) == pytest.approx((0, 10))


def test_payoffs_are_shared_and_left_alone():
    assert np.shares_memory(MARKET.payoffs, PAYOFFS)
    assert PAYOFFS.flags.writeable
    assert not MARKET.payoffs.flags.writeable


def test_a_later_nan_gives_no_price():
    payoffs = np.vstack([np.ones(5000), np.linspace(50, 150, 5000)])
    market = qmart.Market(payoffs, PRICES)
    claim = np.abs(payoffs[1] - 100)
    payoffs[1, 1234] = np.nan
    with pytest.raises(ValueError, match=r"changed since.*\[1, 1234\] is NaN"):
        qmart.price_bounds(market, claim)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"payoffs": [[1, 1, 1], [80, np.nan, 120]]}, r"payoffs\[1, 1\] is NaN"),
        ({"payoffs": [[1, 1, np.inf], [80, 1, 120]]}, r"payoffs\[0, 2\] is inf"),
        ({"payoffs": [[1, 1, 1e200], [80, 1, 120]]}, "at most 1e"),
        ({"payoffs": PAYOFFS.T}, "transposed"),
        ({"payoffs": [[1, 1], [1]]}, "rectangular"),
        ({"payoffs": PAYOFFS + 1j}, "real numbers"),
        ({"payoffs": [1, 2]}, r"must be \(assets, scenarios\)"),
        ({"payoffs": np.empty((2, 0))}, "empty"),
        ({"prices": [1, np.nan]}, r"prices\[1\] is NaN"),
        ({"prices": [1]}, "one value per asset"),
        ({"prices": None}, "no quotes"),
        ({"bid": PRICES}, "not both"),
        ({"prices": None, "bid": PRICES}, "ask is missing"),
        ({"prices": None, "bid": [1, np.nan], "ask": PRICES}, r"bid\[1\] is NaN; use -inf"),
        ({"prices": None, "bid": PRICES, "ask": [-np.inf, 1]}, r"ask\[0\] is -inf"),
        ({"names": ["one"]}, "names has 1"),
        ({"probabilities": [0.5, 0.6, -0.1]}, r"probabilities\[2\].*negative"),
        ({"probabilities": [1, 1, 1]}, "sum to 3"),
        ({"underlyings": {"S": [1, 2]}}, "one value per scenario"),
    ],
)
def test_bad_market(arguments, message):
    with pytest.raises(ValueError, match=message):
        qmart.Market(**{"payoffs": PAYOFFS, "prices": PRICES} | arguments)


@pytest.mark.parametrize(
    "claim",
    [[0, 0, 20], "max(stock - 100 * bond, 0)", lambda payoffs: np.maximum(payoffs[1] - 100, 0)],
)
def test_forms_of_claim(claim):
    assert qmart.price_bound(MARKET, claim).price == pytest.approx(10)
    assert [bound.price for bound in qmart.price_bound(MARKET, [claim, "1"])] == pytest.approx(
        [10, 1]
    )


def test_callables_take_underlyings_by_name():
    market = qmart.models.basket(3, 0, 500)
    spread = qmart.price_bound(market, lambda S3, S1: S3 - S1)  # noqa: N803
    assert spread.price == pytest.approx(market.ask[3] - market.ask[1])
    with pytest.raises(ValueError, match=r"takes 'x'.*S1, S2, S3"):
        qmart.price_bound(market, lambda x: x)


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ([0, 20], "one value per scenario"),
        ([0, np.nan, 20], r"claim\[1\] is NaN"),
        ([[0, 0, 1], [0, 0, np.inf]], r"claims\[1\]\[2\] is inf"),
        (np.ones((3, 1)), "one value per scenario"),
        (lambda payoffs: payoffs.max(), "the result of claim has shape"),
        ("max(X - 100, 0)", "uses 'X'.*bond, stock, S"),
        ("log(S - 100)", r"claim\[0\] is NaN"),
        (None, "is None"),
    ],
)
def test_bad_claim(claim, message):
    with pytest.raises(ValueError, match=message):
        qmart.price_bounds(MARKET, claim)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("side", "both"),
        ("method", "newton"),
        ("rtol", -1),
        ("atol", np.nan),
        ("seed", -1),
        ("threads", 0),
        ("time_limit", "1 s"),
        ("progress", "yes"),
    ],
)
def test_bad_option(option, value):
    with pytest.raises(ValueError, match=f"^{option}"):
        qmart.price_bound(MARKET, "S", **{option: value})


@pytest.mark.parametrize(("name", "shown"), [("baseline", "baseline\n"), ("mmx", "no instruction")])
def test_the_environment_chooses_the_instruction_set(name, shown):
    code = "import qmart; qmart.Market; print(qmart._native.instruction_set())"
    environment = os.environ | {"QMART_INSTRUCTION_SET": name}
    run = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=False
    )
    assert shown in run.stdout + run.stderr


def test_masked_entries_are_refused_in_any_container():
    masked = np.ma.masked_equal(PAYOFFS, 120)
    for payoffs in (masked, list(masked), (PAYOFFS[0].tolist(), masked[1])):
        with pytest.raises(ValueError, match="payoffs has masked entries"):
            qmart.Market(payoffs, PRICES)
    with pytest.raises(ValueError, match=r"claims\[1\] has masked entries"):
        qmart.price_bounds(MARKET, list(masked))
    assert qmart.Market(list(np.ma.masked_equal(PAYOFFS, 7)), PRICES).shape == (2, 3)
    lazy = pytest.importorskip("dask.array").ma.masked_equal(PAYOFFS[1], 120)
    with pytest.raises(ValueError, match="claim has masked entries"):
        qmart.price_bounds(MARKET, lazy)


def test_a_list_of_dask_rows_keeps_its_masks():
    da = pytest.importorskip("dask.array")
    stock = np.ma.masked_greater([80.0, 100, 120, 999], 500)
    for bond in (da.ones(4), [1, 1, 1, 1]):
        with pytest.raises(ValueError, match="payoffs has masked entries"):
            qmart.Market([bond, da.from_array(stock)], [1, 100])
    market = qmart.Market([da.ones(3), da.from_array(stock[:3])], [1, 100])
    assert qmart.price_bound(market, "max(S - 100, 0)").price == pytest.approx(10)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int8])
def test_a_copy_that_would_not_fit_is_refused(monkeypatch, dtype):
    monkeypatch.setattr("qmart.base._machine.memory_limit", lambda: 10**8)
    ones = np.broadcast_to(dtype(1), (2, 10**7))
    for payoffs in (ones, list(ones)):
        with pytest.raises(ValueError, match="a float64 copy of payoffs needs 160 MB of memory"):
            qmart.Market(payoffs, [1, 1])


def on_a_call(function, **options):
    return lambda market: function(market, [0, 0, 20], **options)


@pytest.mark.parametrize(
    "use",
    [
        *(on_a_call(qmart.price_bounds, method=method) for method in METHODS),
        on_a_call(qmart.price_bound, within=qmart.DensityBand(0.5, 2)),
        on_a_call(qmart.least_squares_price),
        on_a_call(qmart.complete_market, assets=[1]),
        lambda market: qmart.entropy_measure(market=market),
    ],
)
def test_an_arbitrage_error_ends_with_the_readers_notes(use):
    for chances in ([0.2, 0.3, 0.5], [0, 0.5, 0.5]):
        market = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 130], probabilities=chances)
        with pytest.raises(qmart.ArbitrageError) as plain:
            use(market)
        market.notes = ("skipped the column 'boom'", "guessed the prices")
        with pytest.raises(qmart.ArbitrageError) as noted:
            use(market)
        assert str(noted.value) == (
            f"{plain.value}. The cause may be in how the market was read: "
            "skipped the column 'boom'; guessed the prices"
        )
