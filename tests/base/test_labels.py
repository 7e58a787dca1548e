"""Labelled inputs meet by label. Each price is checked against one worked out by hand."""

import pickle

import numpy as np
import pytest

import qmart
from qmart.market.options import OptionMarket

pd = pytest.importorskip("pandas")

ASSETS, STATES = ["bond", "A", "B"], ["dd", "du", "ud", "uu"]
MATRIX = np.array([[1.0, 1, 1, 1], [80, 80, 120, 120], [80, 120, 80, 120]])
PAYOFFS = pd.DataFrame(MATRIX, ASSETS, STATES)
PRICES = pd.Series({"bond": 1.0, "B": 110, "A": 95})
CHANCES = pd.Series([0.1, 0.2, 0.3, 0.4], STATES)
# A is up with weight 3 / 8 and B with 3 / 4, so this is worth 7.5, and 15 if they are confused.
CALL = pd.Series([0.0, 0, 20, 20], STATES)
SWAPPED = ["dd", "ud", "du", "uu"]


def price(market, claim=(0, 0, 20, 20)):
    return qmart.price_bound(market, claim).price


def test_prices_in_another_order():
    market = qmart.Market(PAYOFFS, PRICES)
    assert market.names == ("bond", "A", "B")
    assert price(market, "max(A - 100, 0)") == pytest.approx(7.5)


@pytest.mark.parametrize(
    "arguments",
    [
        {"prices": PRICES.to_dict()},
        {"bid": PRICES, "ask": PRICES[::-1]},
        {"bid": [1, 95, 110], "ask": PRICES.to_dict()},
        {"prices": pd.Series([1, 95, 110])},
        {"prices": PRICES, "names": ["cash", "x", "y"]},
        {"prices": {"y": 110, "x": 95, "cash": 1}, "names": ["cash", "x", "y"]},
        {"payoffs": MATRIX, "prices": PRICES, "names": ASSETS},
        {"payoffs": MATRIX, "prices": PRICES[ASSETS]},
        {"payoffs": MATRIX, "prices": PRICES[ASSETS].to_dict()},
        {"payoffs": pd.DataFrame(MATRIX), "prices": PRICES, "names": ASSETS},
        {"payoffs": pd.DataFrame(MATRIX), "prices": pd.Series([110, 1, 95], [2, 0, 1])},
        {"payoffs": pd.DataFrame(MATRIX, [2, 0, 1]), "prices": pd.Series([95, 110, 1])},
        {"payoffs": MATRIX, "prices": pd.Series([1, 95, 110], [7, 3, 5]), "names": ASSETS},
        {"payoffs": pd.DataFrame(MATRIX, [7, 3, 5]), "prices": {"3": 95, "5": 110, "7": 1}},
        {"payoffs": pd.DataFrame(MATRIX, [*"axx"]), "prices": pd.Series([1, 95, 110], [*"axx"])},
        {"payoffs": [np.ones(4), PAYOFFS.loc["A"], PAYOFFS.loc["B", SWAPPED]], "bid": [1, 95, 110]}
        | {"ask": [1, 95, 110]},
        {
            "payoffs": pd.DataFrame(MATRIX, pd.MultiIndex.from_arrays([[*"css"], ASSETS])),
            "prices": pd.Series({("s", "B"): 110, ("c", "bond"): 1, ("s", "A"): 95}),
        },
    ],
)
def test_every_way_to_label_the_assets(arguments):
    market = qmart.Market(**{"payoffs": PAYOFFS} | arguments)
    assert (market.payoffs.tolist(), market.ask.tolist()) == (MATRIX.tolist(), [1, 95, 110])
    assert price(market) == pytest.approx(7.5)


def test_where_names_come_from():
    renamed = pd.Series({"B": "y", "bond": "cash", "A": "x"})
    assert qmart.Market(PAYOFFS, PRICES, names=renamed).names == ("cash", "x", "y")
    assert qmart.Market(MATRIX, PRICES[ASSETS]).names == ("bond", "A", "B")
    assert qmart.Market(pd.DataFrame(MATRIX), pd.Series([1, 95, 110])).names[1] == "asset 1"


def test_a_market_that_is_read_in_parts(tmp_path):
    np.save(tmp_path / "payoffs.npy", MATRIX)
    mapped = np.load(tmp_path / "payoffs.npy", mmap_mode="r")
    market = qmart.Market(mapped, PRICES.to_dict(), names=ASSETS, probabilities=CHANCES)
    assert price(market, CALL) == pytest.approx(7.5)
    with pytest.raises(ValueError, match="probabilities and claim have the same labels in diff"):
        price(market, CALL[SWAPPED])
    generated = qmart.Market(lambda k: (1, k), {"S": 2, "b": 1}, names=["b", "S"], scenarios=5)
    assert generated.ask.tolist() == [1, 2]


SQUARE = pd.DataFrame({"bond": [1, 1, 1], "A": [80, 80, 120], "B": [80, 120, 120]})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prices": PRICES.rename({"B": "C"})}, "lacks 'B', and it also has 'C'"),
        ({"prices": PRICES.to_dict() | {"C": 1}}, "it also has 'C'"),
        ({"prices": PRICES[:2]}, "lacks 'A'"),
        ({"prices": PRICES.set_axis([4, 5, 6])}, "labels of prices are not"),
        ({"payoffs": MATRIX, "names": [*"xyz"]}, "not the asset labels of names"),
        ({"payoffs": MATRIX, "prices": {1: 95, 0: 1, 2: 110}}, "no asset has its keys"),
        ({"payoffs": MATRIX, "prices": None, "bid": PRICES, "ask": PRICES[::-1]}, "different ord"),
        ({"names": ["bond", "B", "A"]}, "'B' labels another asset"),
        (
            {"payoffs": PAYOFFS.set_axis([*"axx"]), "prices": PRICES.set_axis([*"xxa"])},
            "repeat 'x'",
        ),
        ({"payoffs": PAYOFFS.T}, "transposed"),
        ({"payoffs": SQUARE}, "transposed"),
        ({"payoffs": SQUARE, "prices": [1, 95, 110], "names": ASSETS}, "transposed"),
        ({"probabilities": CHANCES.rename({"dd": "crash"})}, "scenario labels of payoffs"),
        ({"underlyings": {"X": CALL.rename({"dd": "crash"})}}, r"underlyings\['X'\] are not"),
        ({"payoffs": MATRIX, "probabilities": CHANCES, "underlyings": {"X": CALL[::-1]}}, "orders"),
        ({"payoffs": [CALL, CALL, CALL.rename({"dd": "crash"})]}, r"payoffs\[2\] are not"),
    ],
)
def test_labels_that_differ(arguments, message):
    with pytest.raises(ValueError, match=message):
        qmart.Market(**{"payoffs": PAYOFFS, "prices": PRICES} | arguments)


@pytest.fixture(scope="module")
def market():
    underlyings = PAYOFFS.T.loc[SWAPPED, ["A"]].rename(columns={"A": "X"})
    made = qmart.Market(PAYOFFS, PRICES, probabilities=CHANCES[::-1], underlyings=underlyings)
    return pickle.loads(pickle.dumps(made))


def test_probabilities_and_underlyings(market):
    assert market.probabilities.tolist() == [0.1, 0.2, 0.3, 0.4]
    assert price(market, "max(X - 100, 0)") == pytest.approx(7.5)


def _drawn(market, claim):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax = qmart.plot.density(market, claim / 40, ax=figure.subplots())
    return 7.5 * (np.min(ax.lines[0].get_xdata()) == 120)


USES = {
    "bound": price,
    "list": lambda market, claim: qmart.price_bound(market, ["1", claim])[1].price,
    "frame": lambda market, claim: qmart.price_bound(market, claim.to_frame().T)[0].price,
    "mapping": lambda market, claim: price(market, claim.to_dict()),
    "callable": lambda market, claim: price(market, lambda _: claim),
    "repaired": lambda market, claim: price(qmart.repair(market), claim),
    "restricted": lambda m, c: qmart.price_bound(m, c, within=qmart.DensityBand(0, 99)).price,
    "entropy": lambda market, claim: qmart.entropy_measure(market).price(claim),
    "least squares": lambda market, claim: qmart.least_squares_price(market, claim, "numpy").price,
    "completion": lambda market, claim: qmart.complete_market(market, claim, ["A"])[1].upper.price,
    "replicate": lambda market, claim: qmart.replicate(market, claim) @ market.ask,
    "density": _drawn,
}


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_a_claim_aligns_wherever_one_is_taken(use, market):
    assert use(market, CALL[SWAPPED]) == pytest.approx(7.5, rel=1e-6)
    with pytest.raises(ValueError, match="lacks 'dd', and it also has 'crash'"):
        use(market, CALL.rename({"dd": "crash"}))


def test_a_frame_with_a_column_for_each_claim_is_refused(market):
    square = pd.DataFrame(dict.fromkeys("wxyz", CALL))
    with pytest.raises(ValueError, match=r"transpose, \.T"):
        qmart.price_bounds(market, square)
    with pytest.raises(ValueError, match=r"transpose, \.T"):
        qmart.price_bounds(
            qmart.Market(pd.DataFrame(MATRIX), PRICES), square.reset_index(drop=True)
        )
    assert qmart.price_bound(market, square.T)[3].price == pytest.approx(7.5)


def test_claims_on_a_market_without_labels():
    market = qmart.Market(MATRIX, [1, 95, 110])
    assert (price(market, CALL), price(market, CALL[SWAPPED])) == pytest.approx((7.5, 15))
    with pytest.raises(ValueError, match="different orders"):
        qmart.price_bounds(market, [CALL, CALL[SWAPPED]])
    with pytest.raises(ValueError, match="no scenario has its keys"):
        price(market, CALL.to_dict())


def test_scenarios_with_shuffled_numbers():
    market = qmart.Market(pd.DataFrame(MATRIX, columns=[0, 2, 1, 3]), [1, 95, 110])
    assert price(market, pd.Series([0, 20, 0, 20])) == pytest.approx(7.5)
    with pytest.raises(ValueError, match="could be places or the scenario labels"):
        price(market, lambda payoffs: pd.Series(payoffs[1]).clip(100) - 100)


def test_the_columns_of_polars_frames():
    pl = pytest.importorskip("polars")
    market = qmart.Market(pl.DataFrame(MATRIX, STATES, orient="row"), [1, 95, 110])
    claims = pl.DataFrame(CALL[SWAPPED].to_dict())
    assert qmart.price_bound(market, claims)[0].price == pytest.approx(7.5)


QUOTES = pd.DataFrame(
    {"strike": [90, 100, 110], "call": [False, True, True], "bid": [1, 5, 2], "ask": [2, 6, 3]}
)


@pytest.mark.parametrize("index", [[0, 1, 2], [2, 0, 1], [4, 9, 7], [*"pcd"]])
def test_the_columns_of_a_chain(index):
    q = QUOTES.set_axis(index)
    market = OptionMarket(q.strike, q.call[::-1], q.bid.sort_values(), q.ask[::-1])
    assert market.names == ("put 90", "call 100", "call 110")
    assert (market.bid.tolist(), market.ask.tolist()) == ([1, 5, 2], [2, 6, 3])
    with pytest.raises(ValueError, match="different orders"):
        OptionMarket(q.strike.to_numpy(), q.call, q.bid, q.ask[::-1])


def test_quotes_labelled_by_strike():
    q = QUOTES.set_index("strike")[::-1]
    assert OptionMarket([90, 100, 110], q.call, q.bid, q.ask).bid.tolist() == [1, 5, 2]
    with pytest.raises(ValueError, match="labels of ask are not the quote labels of strikes"):
        OptionMarket(q.index.to_series(), q.call, q.bid, q.ask.set_axis([90, 100, 120]))
    twice = pd.Series([1, 2, 3], [90, 90, 100])
    assert OptionMarket([90, 90, 100], [0, 1, 0], twice, twice).bid.tolist() == [1, 2, 3]
    with pytest.raises(ValueError, match="in another order, and repeat 90"):
        OptionMarket([100, 90, 90], [0, 0, 1], twice, twice)


def test_the_loadings_of_a_factor_model():
    loadings = pd.DataFrame([[0.2, 0.1], [0.1, -0.2]], ["X", "Y"], ["level", "slope"])
    specific, premia = pd.Series({"Y": 0.3, "X": 0.1}), pd.Series({"slope": 0.0, "level": 0.4})
    found = qmart.models.factor_basket(loadings, specific, 0, 50, premia=premia)
    plain = qmart.models.factor_basket(loadings.to_numpy(), [0.1, 0.3], 0, 50, premia=[0.4, 0])
    np.testing.assert_array_equal(found.payoffs, plain.payoffs)
    with pytest.raises(ValueError, match="loadings looks transposed"):
        qmart.models.factor_basket(loadings.T, specific, 0, 50)


def _singles(kind, values):
    singles = np.array(values, np.float32)
    if kind == "arrow":
        return pytest.importorskip("pyarrow").chunked_array([singles])
    if kind == "polars":
        return pytest.importorskip("polars").Series(singles)
    pytest.importorskip("pyarrow")
    return pd.Series(singles, dtype=kind)


@pytest.mark.parametrize("kind", ["float32", "Float32", "float32[pyarrow]", "arrow", "polars"])
def test_single_precision_is_the_same_from_every_library(kind):
    values = [4.1, 2.3]
    prices, plain = _singles(kind, values), np.array(values, np.float32).tolist()
    assert qmart.Market([[9, 0], [0, 9]], prices).ask.tolist() == plain
    assert OptionMarket([100, 110], [True, True], prices, prices).bid.tolist() == plain


ROWS = [PAYOFFS.loc[name] for name in ASSETS]


@pytest.mark.parametrize("prices", [PRICES, PRICES.to_dict(), PRICES[ASSETS]])
def test_rows_in_a_list_go_by_their_names(prices):
    market = qmart.Market(ROWS, prices)
    assert market.names == ("bond", "A", "B")
    assert price(market, "max(A - 100, 0)") == pytest.approx(7.5)
    assert price(qmart.Market(ROWS, prices, names=["cash", "X", "Y"])) == pytest.approx(7.5)


def test_a_rows_name_is_not_given_to_another():
    with pytest.raises(ValueError, match="'B' is at place 1, but names row 2"):
        qmart.Market([MATRIX[0], *ROWS[1:]], PRICES)
    with pytest.raises(ValueError, match="names has 'B' where the rows of payoffs has"):
        qmart.Market(ROWS, [1, 110, 95], names=["bond", "B", "A"])


def test_names_that_rows_have_inherited_bind_nothing():
    stock = PAYOFFS.loc["A"]
    rows, quotes = [stock * 0 + 1, stock], pd.Series({"bond": 1, "A": 95})
    for market in (qmart.Market(rows, quotes), qmart.Market(rows, [1, 95], names=["bond", "A"])):
        assert market.names == ("bond", "A")
        assert price(market) == pytest.approx(7.5)


def test_dasks_series_and_frames_have_labels():
    dd = pytest.importorskip("dask.dataframe")

    def lazy(values):
        return dd.from_pandas(values, npartitions=2, sort=False)

    for payoffs in (PAYOFFS, lazy(PAYOFFS), list(map(lazy, ROWS))):
        market = qmart.Market(payoffs, lazy(PRICES))
        assert price(market, lazy(CALL[SWAPPED])) == pytest.approx(7.5)
    (bound,) = qmart.price_bound(market, lazy(CALL[SWAPPED].to_frame().T))
    assert bound.price == pytest.approx(7.5)
