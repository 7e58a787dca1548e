"""Memory maps and Dask arrays: claims on them, bad entries, and how little is read or sent."""

import itertools
import tracemalloc

import dask.array as da
import numpy as np
import pytest

import qmart
from qmart._native import scan
from qmart.expression._expression import parse
from qmart.expression._operations import COMPARISONS, OPERATIONS
from qmart.scenarios import _part as part
from qmart.scenarios import _passes as passes
from qmart.scenarios._rows import Formula
from tests.scenarios.grid import ASK, BID, MATRIX, NAMES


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


@pytest.mark.parametrize("declared", [True, False])
def test_masked_entries_of_a_dask_array_are_refused(declared):
    def chunked(values, hidden):
        masked = np.ma.masked_array(values, np.broadcast_to(hidden, values.shape))
        array = da.from_array(masked, 1000, asarray=False)
        return array if declared else array.map_blocks(lambda x: x, meta=values[:0])

    hidden = np.arange(MATRIX.shape[1]) == 2345
    market = qmart.Market(chunked(MATRIX, hidden), bid=BID, ask=ASK, names=NAMES)
    for use in (qmart.find_arbitrage, qmart.Market.load):
        with pytest.raises(ValueError, match="payoffs has masked entries; fill or remove them"):
            use(market)
    market = qmart.Market(chunked(MATRIX, False), bid=BID, ask=ASK, names=NAMES)
    assert qmart.price_bound(market, "A").price == pytest.approx(ASK[1])
    with pytest.raises(ValueError, match="claim has masked entries"):
        qmart.price_bound(market, chunked(MATRIX[1], hidden))


def drawn(chunk):
    return chunk + np.random.default_rng().random(len(chunk))


def shuffled(chunk):
    return np.random.default_rng().permutation(chunk)


def drawn_in_one_scenario(chunk):
    return np.where(chunk == 2345, drawn(chunk), chunk)


@pytest.mark.parametrize("chance", [drawn, shuffled, drawn_in_one_scenario])
def test_unseeded_chunks_are_refused_and_the_advice_works(chance):
    def market_of(stock):
        return qmart.Market(da.stack([da.ones_like(stock), stock]), [1, 2000])

    steady = da.arange(4000.0, chunks=1000)
    stock = steady.map_blocks(chance, dtype=float)
    with pytest.raises(ValueError, match=r"array of payoffs changes from one.*persist\(\)"):
        qmart.price_bound(market_of(stock), "max(S - 1000, 0)")
    with pytest.raises(ValueError, match=r"array of a claim.* changes from one.*persist\(\)"):
        qmart.price_bound(market_of(steady), stock)
    stock = stock.persist()
    low, high = stock.min().compute(), stock.max().compute()
    bound = qmart.price_bound(market_of(stock), da.maximum(stock - 1000, 0))
    assert bound.price == pytest.approx((2000 - low) / (high - low) * (high - 1000))


def test_seeded_chunks_are_priced():
    stock = da.random.default_rng(0).uniform(0, 200, 4000, chunks=1000)
    market = qmart.Market(da.stack([da.ones_like(stock), stock]), [1, 100])
    expected = qmart.price_bound(market.load(), "max(S - 100, 0)", method="highs")
    assert qmart.price_bound(market, "max(S - 100, 0)").price == pytest.approx(expected.price)
