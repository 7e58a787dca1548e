import io

import numpy as np
import pytest

import qmart
from qmart.models import history
from tests.io.layouts import workbook

HEADER = "date,A,BRK.B"
LINES = ["2020-01-01,10,", "2020-01-02,20,50", "2020-01-03,10,40", "2020-01-06,40,80"]
TABLE = [[10, np.nan], [20, 50], [10, 40], [40, 80]]
PAYOFFS = [[1, 1], [20, 160], [64, 160]]


@pytest.fixture
def csv(tmp_path):
    def write(*lines):
        path = tmp_path / "prices.csv"
        path.write_text("\n".join(lines) + "\n")
        return path

    return write


def test_past_returns_are_applied_to_the_last_prices():
    market = history(TABLE)
    np.testing.assert_allclose(market.payoffs, PAYOFFS)
    np.testing.assert_array_equal(market.ask, [1, 40, 80])
    np.testing.assert_array_equal(market.probabilities, [0.5, 0.5])
    assert market.names == ("bond", "S1", "S2")


def test_horizon_stocks_and_interest():
    market = history(TABLE, 2, stocks="S1", interest=0.05)
    np.testing.assert_allclose(market.payoffs, [[1.05, 1.05], [40, 80]])
    # The binomial price: the stock rises with probability 2 / 40.
    bounds = qmart.price_bounds(market, "max(S1 - 60, 0)")
    assert [bound.price for bound in bounds] == pytest.approx([1 / 1.05] * 2)


@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, *LINES],
        [HEADER, *LINES[::-1]],
        ["\ufeffwhen,A,BRK.B", "", *LINES[2:], *LINES[:2]],
        ["Datum,A,BRK.B", *(line.replace("-", "") for line in LINES[::-1])],
        ["Year,A,BRK.B", "2003,40,80", "2002,10,40", "2001,20,50"],
        [line.replace(",", "\t") for line in (HEADER, *LINES)],
        ["A;BRK.B", "20,0;50", "10;40,00", "40,0;80"],
        ["A,BRK.B", "10,NA", "20,50", "10,40", "40,80"],
        [f",{HEADER}", *(f"{i},{line}" for i, line in enumerate(LINES[::-1]))],
    ],
)
def test_csv_layouts(csv, lines):
    market = history(str(csv(*lines)))
    np.testing.assert_allclose(market.payoffs, PAYOFFS)
    assert (market.names, list(market.underlyings)) == (("bond", "A", "BRK.B"), ["A", "BRK_B"])


def test_a_ticker_is_not_taken_for_a_column_of_times(csv):
    assert history(csv("date,DAY,B", *LINES)).names == ("bond", "DAY", "B")
    assert history(csv("DAY,B", "2,1", "1,2")).names == ("bond", "DAY", "B")


def test_a_blank_line_in_a_single_column_is_a_missing_price(csv):
    market = history(csv("A", "10", "", "20", "10", ""))
    np.testing.assert_allclose(market.payoffs[1], [5])


def test_data_frames(csv):
    pd = pytest.importorskip("pandas")
    path = csv(HEADER, *LINES[::-1])
    dated = pd.read_csv(path, index_col=0, parse_dates=True)
    plain = pd.read_csv(path)
    undated = plain.drop(columns="date")[::-1]
    for frame in (dated, dated.tz_localize("UTC"), dated.convert_dtypes(), plain, undated):
        np.testing.assert_allclose(history(frame).payoffs, PAYOFFS)
    np.testing.assert_allclose(history(dated["A"]).underlyings["A"], [80, 20, 160])


def test_real_prices_that_are_blank_before_listing(shared_data):
    path = shared_data / "stock_prices_20_1989-2018.csv"
    table = np.genfromtxt(path, delimiter=",", names=True)
    market = history(path, 21)
    listed = table["BABA"][np.isfinite(table["BABA"])]
    assert market.shape == (21, len(listed) - 21)
    np.testing.assert_allclose(market.underlyings["BABA"], listed[21:] / listed[:-21] * listed[-1])

    pair = history(path, 21, stocks=["XOM", "GE"])
    assert pair.shape == (3, len(table) - 21)
    lower, upper = qmart.price_bounds(pair, "max(XOM - 6 * GE, 0)")
    assert lower.price < qmart.entropy_measure(pair).price("max(XOM - 6 * GE, 0)") < upper.price


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], "file is empty"),
        ([HEADER], "needs a line of names"),
        (["A;B", "1.250;990", "1.300;995"], "'1.250' could be 1.25 or 1250; say which"),
        (["A;B", "1,5;2,5", "3.5;4,5"], "'3.5' in row 3; .* with a decimal comma"),
        (LINES, "first line must name"),
        ([HEADER, *LINES, "2020-01-07,1"], "row 6: it has 2 cells"),
        ([HEADER, *LINES, "2020-01-07,1,x"], "BRK.B is 'x' in row 2020-01-07"),
        ([HEADER, *LINES, "2020-01-07,0,1"], "A is '0' in row 2020-01-07"),
        ([HEADER, *LINES, "2020-01-07,1,"], "blank for BRK.B"),
        ([HEADER, *LINES, "31/02/2020,1,1"], "'31/02/2020' is not a date"),
        ([HEADER, *LINES, LINES[1]], "two rows are dated 2020-01-02"),
        ([HEADER, *LINES[:2]], "BRK.B lacks the most"),
        (["date,A,A", *LINES], "2 columns are named 'A'"),
        (["date,A.B,A-B", *LINES], "2 stocks would be called 'A_B'"),
    ],
)
def test_bad_files_are_explained(csv, lines, message):
    with pytest.raises(ValueError, match=message):
        history(csv(*lines))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon must be"),
        ({"horizon": 4}, "at least 5 rows"),
        ({"interest": -1}, "interest must be"),
        ({"stocks": ["S3"]}, "no column is named 'S3'"),
        ({"stocks": []}, "at least one stock"),
        ({"prices": []}, r"must be \(dates, stocks\)"),
        ({"prices": [1, -2, 3]}, "S is '-2.0' in row 1"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        history(**{"prices": TABLE, **options})


CLOSES, FORWARD = (10, 25, 20), [50, 16]


@pytest.mark.parametrize(
    "dates",
    [
        "2/27/2026 3/2/2026 3/3/2026",
        "27.02.26 02.03.26 03.03.26",
        "01/01/2026 01/02/2026 01/03/2026",
        "Nov-25 Dec-25 Jan-26",
        "2025Q3 2025Q4 2026Q1",
        "46080 46083 46084",
        "1772150400 1772409600 1772496000",
        "2026-03-02T23:00+00:00 2026-03-02T20:00-05:00 2026-03-03T02:00+00:00",
    ],
)
@pytest.mark.parametrize("header", ["Symbol,Date,Close", "Trade Date,Close", "Close,Datum"])
def test_newest_first_in_any_column_and_spelling(csv, header, dates):
    rows = [
        ",".join({"Symbol": "X", "Close": str(close)}.get(name, day) for name in header.split(","))
        for day, close in zip(dates.split(), CLOSES, strict=True)
    ]
    market = history(csv(header, *rows[::-1]), stocks=["Close"])
    np.testing.assert_allclose(market.payoffs[1], FORWARD)


@pytest.mark.parametrize(
    "lines",
    [
        ["Year,Month,A", "2026,1,20", "2025,12,25", "2025,11,10"],
        ["Date,Time,A", "2026-01-02,9:30,20", "2026-01-01,16:00,25", "2026-01-01,9:30,10"],
        [
            "Price,Close,Volume",
            "Ticker,A,A",
            "Date,,",
            "2026-01-01,10,5",
            "2026-01-02,25,5",
            "2026-01-05,20,5",
        ],
        ["stock,2026-01-05,2026-01-02,2026-01-01", "A,20,25,10"],
        ["Date,A", "2026-01-01,10", "2026-01-02,25", "2026-01-05,20", "Average,18.3"],
    ],
)
def test_other_layouts(csv, lines):
    np.testing.assert_allclose(history(csv(*lines)).underlyings["A"], FORWARD)


def test_each_stock_beside_its_own_dates_or_on_its_own_sheet(csv):
    days = ["2026-01-01", "2026-01-02", "2026-01-05"]
    a, b = list(zip(days, CLOSES, strict=True)), list(zip(days, (1, 2, 4), strict=True))[::-1]
    beside = csv("Date,A,Date,B", *(",".join(map(str, x + y)) for x, y in zip(a, b, strict=True)))
    book = workbook(A=[("Date", "Close"), *a], B=[("Date", "Close"), *b], Notes=[["Mine"]])
    for source in (beside, io.BytesIO(book)):
        market = history(source)
        assert market.names == ("bond", "A", "B")
        np.testing.assert_allclose(market.payoffs[1:], [FORWARD, [8, 8]])


def test_fields_and_tickers_on_two_levels():
    pd = pytest.importorskip("pandas")
    columns = pd.MultiIndex.from_product([["Close", "High", "Volume"], ["A", "LOW"]])
    rows = [[close, 7, 30, 8, 500, 600] for close in CLOSES]
    frame = pd.DataFrame(rows, pd.date_range("2026-01-01", periods=3), columns)
    for each in (frame, frame.swaplevel(axis=1), frame["Close"], frame.stack(future_stack=True)):
        market = history(each[::-1])
        assert sorted(market.names) == ["A", "LOW", "bond"]
        np.testing.assert_allclose(market.underlyings["A"], FORWARD)


def test_an_unadjusted_close_is_reported_and_the_advice_works(csv):
    path = csv("Date,Close,Adj Close", "2026-01-01,20,10", "2026-01-02,25,25", "2026-01-05,20,20")
    assert (
        "stocks='Adj Close'" in qmart.price_bound(history(path, interest=0.1), "Close").warnings[0]
    )
    np.testing.assert_allclose(history(path, stocks="Adj Close").payoffs[1], FORWARD)


def test_an_order_of_day_and_month_that_matters_is_asked_for(csv):
    path = csv("Date,A", "01/03/2026,20", "02/02/2026,25", "03/01/2026,10")
    with pytest.raises(ValueError, match="give date_order="):
        history(path)
    np.testing.assert_allclose(history(path, date_order="dmy").payoffs[1], FORWARD)


def test_dates_that_cannot_be_read_are_not_ignored(csv):
    with pytest.raises(ValueError, match="'wk 3' is not a date"):
        history(csv("when,A", "wk 3,20", "wk 2,25", "wk 1,10"), stocks="A")


@pytest.mark.parametrize(
    ("heading", "dates"),
    [
        ("Date", "Jan 29,Jan 30,Feb 01"),
        ("Month", "Nov,Dec,Jan"),
        ("Time", "22:00,23:00,01:00"),
        ("Date", "30.01,31.01,01.02"),
        ("Week", "51,52,1"),
    ],
)
def test_rows_are_not_sorted_by_parts_of_dates(csv, heading, dates):
    rows = (f"{day},{close}" for day, close in zip(dates.split(","), CLOSES, strict=True))
    with pytest.raises(ValueError, match="give whole dates"):
        history(csv(f"{heading},A", *rows))


@pytest.mark.parametrize(
    ("heading", "dates"),
    [
        ("Date", "11.2023 12.2023 01.2024"),
        ("Date", "12/31/68 12/31/69 12/31/70"),
        ("YEAR,MONTH", "2023,11 2023,12 2024,1"),
        ("Fiscal Year", "2021 2022 2023"),
        ("", "2021 2022 2023"),
        ("Zeitraum", "202311 202312 202401"),
        ("Stichtag", "45320 45321 45324"),
        ("ts", "1706486400.0 1706572800.0 1706659200.0"),
        ("", "2024-01-01/2024-01-07 2024-01-08/2024-01-14 2024-01-15/2024-01-21"),
    ],
)
def test_numbers_that_say_when(csv, heading, dates):
    rows = [f"{day},{close}" for day, close in zip(dates.split(), CLOSES, strict=True)]
    market = history(csv(f"{heading},A", *rows[::-1]))
    np.testing.assert_allclose(market.payoffs[1:], [FORWARD])


@pytest.mark.parametrize(
    ("header", "row", "names"),
    [
        ("t,o,h,l,c,v", "{day},1,99,1,{close},500", ["c"]),
        ("Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie", "{day},1,99,1,{close}", ["Zamkniecie"]),
        ("Date,Close,Market Cap,SMA 20,PERMNO", "{day},{close},9e9,17.5,14593", ["Close"]),
        ("Date,Target Date 2040", "{day},{close}.0001", ["Target Date 2040"]),
        (",A,,B,\nDate,Close,Volume,Close,Volume", "{day},{close},500,{close},600", ["A", "B"]),
        ("A,,,B,\nDate,PX_LAST,,Date,PX_LAST", "{day},{close},,{day},{close}", ["A", "B"]),
        ("A Date,A,B Date,B", "{day},{close},{day},{close}", ["A", "B"]),
        ("Date,Open,Close", "{day},1,{close}\n{day},0.24 Dividend", ["Close"]),
    ],
)
def test_only_closes_are_traded(csv, header, row, names):
    rows = [row.format(day=f"2026-01-0{n}", close=close) for n, close in enumerate(CLOSES, 1)]
    market = history(csv(header, *rows[::-1]))
    assert list(market.names[1:]) == names
    np.testing.assert_allclose(market.payoffs[1:], [FORWARD] * len(names), rtol=1e-4)


def test_two_symbols_are_never_one_series(csv):
    rows = [
        f"2026-01-0{n} 16:00:0{s},{name},{n + s}" for n in (1, 2, 3) for s, name in enumerate("AB")
    ]
    with pytest.raises(ValueError, match="blank for A"):
        history(csv("time,symbol,price", *rows))
    np.testing.assert_allclose(
        history(csv("time,symbol,price", *rows), stocks="A").payoffs[1], [6, 4.5]
    )
    with pytest.raises(ValueError, match="names several stocks"):
        history(csv("symbol,price", "A,1", "A,2", "B,3", "B,4"))


def test_frames_and_sheets_that_lie_the_other_way():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"A": CLOSES}, pd.date_range("2026-01-01", periods=3))
    rows = [("Date", "A"), *zip(frame.index, CLOSES, strict=True)]
    volumes = [rows[0], *((day, 500) for day in frame.index)]
    sheets = io.BytesIO(workbook(Prices=rows, Volume=volumes))
    timed = frame.set_axis(pd.Index([0.5, 1.0, 1.5], name="t"))
    for source in (frame.T, sheets, timed):
        assert history(source).names == ("bond", "A")
    np.testing.assert_allclose(history(frame["A"][::-1].to_dict()).underlyings["S"], FORWARD)


def test_whole_prices_in_the_first_column_are_not_dropped_in_silence(csv):
    assert history(csv("A,B", "2000,10", "2010,25", "2020,20")).names == ("bond", "A", "B")
    market = history(csv("Stichtag,B", "45320,10", "45321,25", "45324,20"))
    assert "'Stichtag' was taken as the dates" in qmart.price_bound(market, "B").warnings[0]
