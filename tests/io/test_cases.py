"""Layouts that people really save, each with its right value. The numbers are invented."""

import io
import json
import re
import shlex
from datetime import date
from pathlib import Path

import pytest

import qmart
from qmart.cli._app import run

CASES = Path(__file__).with_name("cases")
CALL, USUAL = "max(S - 102.5, 0)", [3.51, 3.995]
BITCOIN = "--price-scale 50000", "max(S - 51250, 0)"


@pytest.fixture
def price(capsys):
    """The answer of ``qmart price`` as JSON, or its complaint."""

    def price(file, flags="", claim=CALL):
        status = run(["price", str(CASES / file), "--payoff", claim, "--json", *shlex.split(flags)])
        out, err = capsys.readouterr()
        return json.loads(out) if status == 0 else " ".join(err.split())

    return price


def interval(answer):
    assert isinstance(answer, dict), answer
    return pytest.approx([answer["lower"]["price"], answer["upper"]["price"]], abs=1e-6)


def warns(answer, text):
    return any(text in warning for warning in answer["warnings"])


@pytest.mark.parametrize(
    "file",
    [
        "underlying_row.csv",
        "short_header.csv",
        "short_symbols.csv",
        "gbk_types.csv",
        "lines.jsonl",
        "dotted_headings.csv",
        "prefixed_headings.csv",
        "sides_in_rows.csv",
        "coded_types.csv",
        "sheet_per_type.xlsx",
        "expiry_differs_from_symbol.csv",
        "days_beside_expiry.csv",
        "days_in_caption.csv",
    ],
)
def test_the_usual_result_without_a_flag(price, file):
    answer = price(file)
    assert interval(answer) == USUAL
    assert answer["quotes"]["used"] == 10


@pytest.mark.parametrize(
    ("file", "flags", "claim", "used", "expected"),
    [
        ("one_sweep.csv", *BITCOIN, 10, [1755, 1997.5]),
        ("order_book_column.csv", *BITCOIN, 10, [1755, 1997.5]),
        ("decimal_strike_symbols.csv", "", "max(S - 1.025, 0)", 10, [0.0351, 0.03995]),
        ("chinese_side_by_side.csv", "", "max(S - 3.075, 0)", 5, [0.108322, 0.118433]),
        ("last_price_only.csv", "", CALL, 5, [3.61, 3.945]),
        ("unset_bid.csv", "", CALL, 10, [3.455, 3.995]),
    ],
)
def test_other_results(price, file, flags, claim, used, expected):
    answer = price(file, flags, claim)
    assert interval(answer) == expected
    assert answer["quotes"]["used"] == used


@pytest.mark.parametrize(
    ("file", "calls", "puts"),
    [
        ("header_beside_numbers.csv", [90, 95, 100, 105, 110], [90, 110]),
        ("nested.json", [90, 95, 100, 105, 110], [90]),
        ("coded_types_otm.csv", [100, 105, 110], [90, 95]),
    ],
)
def test_a_part_of_the_usual_quotes(file, calls, puts):
    usual = qmart.read_chain(CASES / "lines.jsonl").market()
    quotes = dict(zip(usual.names, zip(usual.bid, usual.ask, strict=True), strict=True))
    market = qmart.read_chain(CASES / file).market()
    assert market.strikes.tolist() == calls + puts
    assert list(zip(market.bid, market.ask, strict=True)) == [quotes[name] for name in market.names]
    assert market.is_call.sum() == len(calls)
    assert qmart.find_arbitrage(market) is None


@pytest.mark.parametrize(
    ("file", "flags", "claim", "advice", "expected"),
    [
        ("two_days.csv", "", CALL, r"(--quote-date) .*, (2026-12-18)\.", USUAL),
        ("two_sweeps.csv", *BITCOIN, r"(--quote-date) .*, ('[^']*')$", [1755, 1997.5]),
        ("unknown_expiry_heading.csv", "", CALL, r"(--expiry) .*: (2027-03), 2027-04$", USUAL),
        ("ticks_64ths.csv", "", CALL, r"(--tick) (1/64)", [3.507812, 4]),
    ],
)
def test_the_advice_gives_the_result(price, file, flags, claim, advice, expected):
    complaint = price(file, flags, claim)
    assert (
        interval(price(file, " ".join([flags, *re.search(advice, complaint).groups()]), claim))
        == expected
    )


def test_the_first_of_two_sweeps(price):
    first = re.search(r"'([^']*)', '", price("two_sweeps.csv"))[1]
    market = qmart.read_chain(CASES / "two_sweeps.csv", quote_date=first).market()
    assert market.bid.tolist()[::9] == [0.1117, 0.115]
    assert len(market.bid) == 10


def test_two_underlyings(price):
    assert price("two_underlyings.csv").endswith("SPX, VIX")
    assert price("two_underlyings.csv", "--root SPX")["quotes"]["used"] == 5


def test_the_symbols_day_is_used_with_a_warning(price):
    answer = price("expiry_differs_from_symbol.csv")
    assert answer["expiry"] == "2027-03-19"
    assert warns(answer, "'2027-03-18' is not the symbol's")


def test_a_second_sheet_adds_to_the_first(price):
    flags = "--sheet XSP_calls_2027-03-19 --sheet XSP_puts_2027-03-19"
    assert interval(price("sheet_per_type.xlsx", flags)) == USUAL


def test_sheets_names_give_root_type_and_expiry():
    import openpyxl

    book, file = openpyxl.load_workbook(CASES / "sheet_per_type.xlsx"), io.BytesIO()
    for sheet in book:
        sheet.delete_cols(1)
    book.save(file)
    file.seek(0)
    series = qmart.read_chain(file).series()
    assert (series.root, series.expiry) == ("XSP", date(2027, 3, 19))
    assert [bound.price for bound in qmart.price_bounds(series.market(), CALL)] == pytest.approx(
        USUAL
    )


def test_every_stock_of_a_real_workbook(shared_data):
    chain = qmart.read_chain(shared_data / "dia_2021-04-06.xlsx")
    assert len({each.root for each in chain.select()}) == 31
    market = chain.market(root="DIA")
    assert market.bid[market.is_call][0] == 179.2
    assert market.ask[~market.is_call][0] == 0.08
    assert "sheet 'Weights' was not read" in chain.warnings[0]


@pytest.mark.parametrize(
    ("file", "days"), [("days_beside_expiry.csv", 91), ("days_in_caption.csv", 98)]
)
def test_the_days_left_give_the_years(price, file, days):
    assert price(file, "--rate 0.04")["years"] == days / 365


def test_codes_that_the_user_names(price):
    assert interval(price("coded_types.csv", "--type call=2,put=1")) == USUAL
    assert price("coded_types.csv", "--type call")["quotes"]["used"] == 5


def test_a_volume_is_no_scenario(price):
    answer = price("matrix_volume_column.csv", claim="max(stock - 100, 0)")
    assert interval(answer) == [0, 10]
    assert warns(answer, "column 'volume' was skipped")


def test_a_matrix_with_decimal_commas():
    market = qmart.read_market(CASES / "matrix_decimal_comma.csv")
    assert market.payoffs[1].tolist() == [700.25, 1100.5, 1275.75, 1500.25]
    assert market.bid.tolist() == [0.98, 1249.5, 99.25]


def test_odds_that_can_only_be_bought(price):
    # Backing each outcome for a payout of 1 costs the sum of the odds' reciprocals.
    answer = price("odds_ask_only.csv", claim="1")
    assert interval(answer) == [0, 1 / 2 + 1 / 3.2 + 1 / 4]


@pytest.mark.parametrize(
    ("file", "stock", "upper"),
    [("history_ohlcv.csv", "Close", 0.854927), ("history_as_typed.csv", "BBB", 0.784349)],
)
def test_histories(file, stock, upper):
    market = qmart.models.history(CASES / file, horizon=2)
    bound = qmart.price_bound(market, f"max({stock} - 76, 0)")
    assert bound.price == pytest.approx(upper, abs=1e-6)
    assert any("'Volume' were skipped" in each for each in bound.warnings) == (stock == "Close")
