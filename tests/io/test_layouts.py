"""The same chain gives the same market, whoever laid it out and however it was saved."""

import io
import pickle

import numpy as np
import pytest
from scipy.optimize import linprog

import qmart
from tests.io.layouts import DAYS, EXPIRY, LAYOUTS, QUOTES, SAVINGS, TODAY, quotes, text

UNDATED = {"nse", "barchart side by side", "days", "puts on the left", "two header rows"}
WITH_TEXT_ROWS = {"barchart", "nasdaq", "two header rows", "stacked"}


@pytest.fixture(scope="module")
def interval():
    """HiGHS's bounds on the call at 4100, from the quotes as they were before any file."""
    strike, is_call, bid, ask = map(np.array, zip(*QUOTES, strict=True))
    prices = np.unique([0, 4100, *strike, 3 * strike.max()])
    payoffs = np.maximum(np.where(is_call, 1, -1)[:, None] * (prices - strike[:, None]), 0)
    rows, limits = np.vstack([payoffs, -payoffs]), np.concatenate([ask, -bid])
    claim = np.maximum(prices - 4100, 0)
    return [sign * linprog(sign * claim, rows, limits).fun for sign in (1, -1)]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_saved_in_every_way(layout, interval):
    for saving, save in SAVINGS.items():
        chain = qmart.read_chain(io.BytesIO(save(LAYOUTS[layout])))
        assert quotes(chain.market()) == QUOTES, saving
        assert chain.counts.read == len(QUOTES), saving
        assert chain.series().expiry == (None if layout in UNDATED else EXPIRY), saving
        assert not any("unit" in each or "American" in each for each in chain.warnings), saving
        assert not any("skipped" in each for each in chain.warnings) or (
            saving == "titled" or layout in WITH_TEXT_ROWS
        ), saving
    bounds = qmart.price_bounds(chain.market(), "max(S - 4100, 0)")
    assert [bound.price for bound in bounds] == pytest.approx(interval, rel=1e-8)


@pytest.mark.parametrize(
    "layout",
    [
        "cboe 2011",
        "cboe 2020",
        "cboe 2023",
        "optionmetrics",
        "barchart",
        "optionsdx",
        "thinkorswim",
    ],
)
def test_the_day_of_the_quotes(layout):
    chain = qmart.read_chain(io.StringIO(text(LAYOUTS[layout])))
    assert chain.quote_date == TODAY
    assert chain.series().years == chain.market().years == DAYS / 365


@pytest.mark.parametrize(
    ("layout", "skipped"),
    [("plain", 0), ("yfinance", 0), ("optionmetrics", 0), ("nse", 0), ("nse", 1), ("cboe 2023", 3)],
)
def test_a_dataframe_as_pandas_reads_the_file(layout, skipped):
    pandas = pytest.importorskip("pandas")
    frame = pandas.read_csv(io.StringIO(text(LAYOUTS[layout])), skiprows=skipped)
    assert quotes(qmart.read_chain(frame).market()) == QUOTES


def test_a_dataframe_with_its_own_types_and_index():
    pandas = pytest.importorskip("pandas")
    header, *rows = LAYOUTS["plain"]
    frame = pandas.DataFrame(rows, columns=header)
    frame = frame.astype({"expiry": "datetime64[ns]", "bid": "float32", "type": "category"})
    before = frame.copy()
    indexed = frame.set_index(["expiry", "strike", "type"])
    for each in (frame, indexed, indexed.unstack("type")):
        assert quotes(qmart.read_chain(each).market(EXPIRY)) == QUOTES
    assert frame.equals(before)
    nameless = pandas.DataFrame([row[1:] for row in rows])
    assert quotes(qmart.read_chain(nameless, columns="type,strike,bid,ask").market()) == QUOTES
    with pytest.raises(ValueError, match="by heading, or list"):
        qmart.read_chain(nameless, columns={"strike": 1, "bid": 2, "ask": 3})


def test_a_chain_and_its_market_pickle():
    chain = qmart.read_chain(io.StringIO(text(LAYOUTS["optionmetrics"])))
    market = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(chain)).market()))
    assert quotes(market) == QUOTES
    assert "strikes were divided by 1,000" in qmart.price_bounds(market, "S").upper.warnings[0]


def test_the_files_without_a_header(shared_data):
    for name, rows in (("vixnearterm.dat", 185), ("vixnextterm.dat", 128)):
        with pytest.raises(ValueError, match="no header") as raised:
            qmart.read_chain(shared_data / name)
        chain = qmart.read_chain(shared_data / name, columns=str(raised.value).split()[-1])
        table = np.loadtxt(shared_data / name)
        assert len(table) == rows
        assert chain.market().ask.tolist() == table[:, [2, 4]].ravel().tolist()


def test_the_file_with_prices_in_bitcoin(shared_data):
    path = shared_data / "deribit_web_btc_2025-08-30.csv"
    (warning,) = qmart.read_chain(path).warnings
    assert "another unit" in warning
    assert "--price-scale (about 1.11e+05" in warning
    chain = qmart.read_chain(path, price_scale=108_864)
    assert chain.warnings == ("prices were multiplied by 108864, as asked",)
    assert chain.market().bid[0] == pytest.approx(0.8195 * 108_864)
    assert 0.95 < qmart.price_bounds(chain.market(), "1").lower.price < 1


def test_the_file_of_american_options(shared_data):
    chain = qmart.read_chain(shared_data / "yfinance_aapl_2025-10-06.csv")
    assert (str(chain.quote_date), chain.counts.read) == ("2025-10-06", 2099)
    assert {each.warnings for each in chain.select()} == {chain.warnings}
    assert "American" in chain.warnings[0]
    assert chain.market("2025-10-10").ask[0] == 147.15
