"""Memory maps and Dask arrays: claims on them, bad entries, and how little is read or sent."""

import itertools
import tracemalloc

import dask.array as da
import numpy as np
import pytest

import qmart
from qmart._native import scan
from qmart.market.expression import parse
from qmart.market.operations import COMPARISONS, OPERATIONS
from qmart.market.streams import part, passes
from qmart.market.streams.rows import Formula
from tests.streams.grid import ASK, BID, MATRIX, NAMES


@pytest.fixture(params=["memory map", "dask"])
def store(request, mapped):
    return mapped if request.param == "memory map" else lambda x: da.from_array(x, 1000)


def test_native_operations_are_numpys(instruction_set):
    special = [np.nan, np.inf, -np.inf, 0.0, -0.0, 1.0, -1.5, 2.0, 0.3]
    rows = np.array(list(itertools.product(special, repeat=3))).T.copy()
    binary = [*COMPARISONS, "+", "-", "*", "/", "**", "and", "or"]
    unary = ["-", "not", "abs", "sign", "floor", "ceil", "exp", "log", "sqrt"]
    texts = [f"a {operator} b" for operator in binary] + [f"{name}(a)" for name in unary]
    texts += ["where(a, b, c)", "max(a, b)", "min(a, 2.5)"]
    expressions = [parse(text) for text in texts]
    assert {each.steps[-1].operation for each in expressions} == OPERATIONS.keys()
    for expression in expressions:
        stream = scan.Stream.stored(rows, 0)
        stream.add_formula(Formula.of(expression, {"a": 0, "b": 1, "c": 2}).steps)
        expected = expression.evaluate(dict(zip("abc", rows, strict=True)))
        np.testing.assert_allclose(stream.copy(3, 1)[0], expected, 1e-15, err_msg=expression.text)


def test_claims_as_callables_and_stored_arrays(store, array):
    spread = np.maximum(MATRIX[1] - MATRIX[2], 0)
    underlyings = {"X": "A", "Y": store(MATRIX[2])}
    market = qmart.Market(store(MATRIX), bid=BID, ask=ASK, names=NAMES, underlyings=underlyings)
    claims = [lambda X, Y: np.maximum(X - Y, 0), "max(X - Y, 0)", store(spread)]  # noqa: N803
    prices = [bound.price for bound in qmart.price_bound(market, claims)]
    assert prices == pytest.approx([qmart.price_bound(array, spread).price] * 3)


def test_a_claim_that_looks_at_other_scenarios_is_refused(store):
    market = qmart.Market(store(MATRIX), bid=BID, ask=ASK)
    with pytest.raises(ValueError, match="claim changes from one reading to the next"):
        qmart.price_bound(market, lambda payoffs: payoffs[2] - payoffs[2].mean())


def test_bad_entries_are_named(store):
    broken = MATRIX.copy()
    broken[2, 2345] = np.nan
    with pytest.raises(ValueError, match="the payoff of B is NaN in scenario 2345"):
        qmart.find_arbitrage(qmart.Market(store(broken), bid=BID, ask=ASK, names=NAMES))
    market = qmart.Market(store(MATRIX), bid=BID, ask=ASK, names=NAMES)
    with pytest.raises(ValueError, match=r"claim is -inf in scenario \d+"):
        qmart.price_bound(market, "log(B - 55)")
    with pytest.raises(ValueError, match=r"claim has shape \(5,\)"):
        qmart.price_bound(market, store(np.ones(5)))
    with pytest.raises(ValueError, match="must hold real numbers"):
        qmart.Market(store(MATRIX.astype(complex)), ASK)
    unlikely = store(np.full(MATRIX.shape[1], 1.0))
    with pytest.raises(ValueError, match="probabilities sum to 3721"):
        qmart.find_arbitrage(qmart.Market(store(MATRIX), bid=BID, ask=ASK, probabilities=unlikely))


def test_a_map_that_needs_converting_is_never_held_whole(mapped, monkeypatch):
    monkeypatch.setattr(part, "_PIECE_ENTRIES", 2**15)
    stock = np.linspace(0, 200, 1_000_001, dtype=np.float32)
    stored = mapped(np.stack([np.ones_like(stock), stock]))
    tracemalloc.start()
    bound = qmart.price_bound(qmart.Market(stored, [1, 100]), "max(S - 100, 0)")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert bound.price == pytest.approx(50)
    assert peak < stored.nbytes / 4


def test_only_a_few_columns_come_back_from_dask(monkeypatch):
    monkeypatch.setattr(part, "_PIECE_ENTRIES", 2**23)
    stock = da.linspace(0, 200, 1_000_001, chunks=250_000)
    market = qmart.Market(da.stack([da.ones_like(stock), stock]), [1, 100])
    taken, take = [], part.Part.take
    monkeypatch.setattr(passes.Part, "take", lambda self, k: taken.append(len(k)) or take(self, k))
    lower, upper = qmart.price_bounds(market, da.maximum(stock - 50, 0))
    assert (lower.price, upper.price) == pytest.approx((50, 75))
    assert 0 < sum(taken) < 5000
