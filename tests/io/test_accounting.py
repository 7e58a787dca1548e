"""Every row and column of a chain is used, known to be irrelevant, or reported."""

import io
import re
from datetime import date, datetime, timedelta
from itertools import count

import pandas as pd
import pytest

from qmart import read_chain
from tests.io.layouts import QUOTES, quotes, text

NEAR = [(k + 100, call, bid + 30, ask + 30) for k, call, bid, ask in QUOTES[2:8]]
FITTING = [
    (3900.0, False, 100.0, 104.0),
    (3900.0, True, 238.0, 242.0),
    (4100.0, True, 130.0, 134.0),
]
SAME = [(k, call, bid + 30, ask + 30) for k, call, bid, ask in QUOTES]
FAR = [(k / 200, call, bid / 200, ask / 200) for k, call, bid, ask in QUOTES]


def read(content, **options):
    return read_chain(io.StringIO(content.replace(" / ", "\n")), **options)


def two_groups(heading, ours, theirs, others, *, expiry=None, by_strike=False):
    rows = [(quote, ours) for quote in QUOTES] + [(quote, theirs) for quote in others]
    rows = sorted(rows, key=lambda row: row[0][0]) if by_strike else rows
    table = [[heading, "type", "strike", "bid", "ask", *["expiry"] * bool(expiry)]]
    for (k, call, bid, ask), label in rows:
        cell = label.format(k=f"{k:g}", t="PC"[call])
        table.append([cell, "PC"[call], k, bid, ask, *[expiry] * bool(expiry)])
    return text(table)


def markets(chain):
    return [quotes(series.market()) for series in chain.select()]


@pytest.mark.parametrize(
    ("heading", "ours", "theirs", "others"),
    [
        ("Løbetid", "91", "182", NEAR),
        ("Løbetid", "91", "182", SAME),
        ("Serie", "H7", "M7", NEAR),
        ("Måned", "Mar 2027", "Jun 2027", NEAR),
        ("Udløb", "19.03.2027", "18.06.2027", FAR),
        ("Aktie", "NOVO", "DSV", FAR),
        ("Name", "NOVO", "DSV", NEAR),
        ("Exchange", "X", "Y", SAME),
        ("Spot", "4000.5", "4031", SAME),
        ("Navn", "NOVO {t}{k}", "DSV {t}{k}", FAR),
        ("Symbol", "NIFTY27MAR{k}{t}E", "NIFTY27APR{k}{t}E", NEAR),
        ("Description", "XYZ 19 Mar 2027 {k} {t}", "XYZ 18 Jun 2027 {k} {t}", NEAR),
    ],
)
def test_a_column_that_parts_two_contracts_is_read(heading, ours, theirs, others):
    content = two_groups(heading, ours, theirs, others)
    chain = read(content)
    assert sorted(markets(chain)) == sorted([QUOTES, sorted(others)])
    note = next(each for each in chain.warnings if heading in each)
    if others is not SAME:
        (merged,) = markets(read(content, columns=re.search(r"--columns (\S+)", note)[1]))
        assert merged == sorted(QUOTES + others)


@pytest.mark.parametrize(("ours", "theirs"), [("202703", "202704"), ("2027-03-19", "2027-04-16")])
def test_dates_part_the_quotes_in_any_order_of_rows(ours, theirs):
    chain = read(two_groups("x1", ours, theirs, NEAR, by_strike=True))
    assert quotes(chain.market(ours)) == QUOTES


@pytest.mark.parametrize("by_strike", [False, True])
def test_days_under_an_unknown_heading(by_strike):
    content = two_groups(
        "Dag", "2026-12-18", "2026-12-17", NEAR, expiry="2027-03-19", by_strike=by_strike
    )
    with pytest.raises(ValueError, match="several days"):
        read(content)
    assert quotes(read(content, quote_date="2026-12-18").market()) == QUOTES


def test_days_that_only_the_days_left_show():
    content = two_groups("DTE", "91", "92", NEAR, expiry="2027-03-19")
    with pytest.raises(ValueError, match=r"several days.*2026-12-17, 2026-12-18"):
        read(content)
    assert quotes(read(content, quote_date="2026-12-18").market()) == QUOTES


def test_trading_days_left_are_not_taken_for_calendar_days():
    chain = read(
        "expiry,days,type,strike,bid,ask / 2027-03-19,62,C,100,4,5 / 2027-06-18,125,C,100,6,7"
    )
    assert [series.years for series in chain.select()] == [None, None]


def test_groups_that_prove_nothing_are_reported():
    content = two_groups("Gruppe", "a", "b", FITTING, by_strike=True)
    assert "groups by column 1 ('Gruppe')" in read(content).warnings[0]
    assert sorted(markets(read(content, columns="contract=Gruppe"))) == [QUOTES, FITTING]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Volume", "0 0 0 5 5"),
        ("Stand", "ITM ITM ATM OTM OTM"),
        ("Bid Exchange", "X X Y X Y"),
        ("Underlying Price", "4000 4000 4000.5 4000.5 4000.5"),
        ("Last Trade Date", "2026-12-01 2026-12-18 2026-12-01 2026-12-18 2026-12-18"),
        ("Anything", "1 2 3 4 5"),
        ("Anything", "a a a a a"),
    ],
)
def test_an_irrelevant_column_is_passed_over(heading, cells):
    rows = [["type", "strike", "bid", "ask", heading]]
    rows += [["PC"[c], k, b, a, cells.split()[n // 2]] for n, (k, c, b, a) in enumerate(QUOTES)]
    chain = read(text(rows))
    assert (quotes(chain.market()), chain.warnings) == (QUOTES, ())


def test_blocks_under_captions_that_are_not_understood():
    block = "type,strike,bid,ask / C,90,{} / C,100,{} / "
    chain = read(f"front / {block.format('11,12', '4,5')}back / {block.format('13,14', '7,8')}")
    assert chain.market(root="back").ask.tolist() == [14, 8]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("C,90,9,11 / type,strike,bid,ask / C,100,4,5", "row 1: it looks like a quote"),
        (
            "type,strike,bid,ask / C,90,9,11 / slags,kurs2,salg,køb / C,100,5,4",
            "row 3: .* a header",
        ),
        ("strike,bid,ask / 90,1,2 / 95,3,4 / 100,5,6 / 105,3,4 / 110,1,2", "add a column of types"),
        ("type,strike,bid,ask / 1,90,4,5 / 2,100,4,5", "say what the codes mean"),
        ("type,strike,side,price / C,90,bid,4 / C,90,,5", "row 3: nothing says if it is a bid"),
        ("type,strike,bid,ask / C,90,11'100,11'170", "is in ticks.*--decimal point"),
        ("type,strike,bid,ask / C,90,11-10,11-17", "is in ticks"),
        ("type,strike,side,price / C,90,bid,4 / C,90,ask,5 / C,90,zz,5", "row 4: side 'zz'"),
        (",2027-03-19,,2027-06-18, / Strike,Bid,Ask,Bid,Ask / 90,9,10,12,13", "side by side"),
        ("expiry,type,strike,bid,ask / 0001/01/01,C,100,4,5", "is not a date"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("k1,b1,a1 / 90,9,11 / 95,6,7 / type,strike,bid,ask / C,100,4,5", "rows 2, 3 were skipped"),
        ("symbol,bid,ask / SPX,99,101 / SPX270319C00100000,4,5", "row 2 was skipped as a stock"),
        ("type,strike,bid,ask / ,,99,101 / C,100,4,5", "row 2 was skipped as a stock"),
        ("type,strike,bid,ask,Bid2,Ask2 / C,100,4,5,3,6", "may hold other quotes"),
        ("type,strike,My Bid,My Ask,last / C,100,4,5,9", "'My Bid') was taken as the bid"),
        ("type,strike,side,price / C,100,buy,5 / C,100,sell,4", "'sell' were taken as bids"),
    ],
)
def test_what_is_left_out_or_guessed_is_reported(content, note):
    chain = read(content)
    assert quotes(chain.market()) == [(100, True, 4, 5)]
    assert note in chain.warnings[0]


@pytest.mark.parametrize(
    ("content", "advice", "expected"),
    [
        ("strike,bid,ask / 90,1,2 / 100,4,5", r"give --type (put) \(", {"option_type": "put"}),
        ("type,strike,ask / P,90,2 / P,100,5", r"--columns (bid=) if", {"columns": "bid="}),
        ("type,strike,zz / P,90,2 / P,100,5", r"(price=)NAME", {"columns": "price=zz"}),
        (
            "type,strike,bid,ask / 1,90,2,2 / 2,100,2,2",
            "--type (call=)",
            {"option_type": "call=2,put=1"},
        ),
        (
            "date,type,strike,bid,ask,dte / 2026-12-01,P,90,1,2,9 / 2026-12-02,P,100,4,5,9",
            "--columns (ignore=1)",
            {"columns": "ignore=1"},
        ),
        (
            "date,type,strike,bid,ask / 2027-03-19,P,90,1,2 / 2027-06-18,P,100,4,5",
            "--columns (expiry=1)",
            {"columns": "expiry=1"},
        ),
        (
            "symbol,expiry,bid,ask / SPX270319P00090000,2027-06-18,1,2",
            "--columns (expiry=) or",
            {"columns": "expiry="},
        ),
        ("type,strike,bid,ask / P,90,1'320,2'000", "--tick (1/64)", {"tick": "1/64"}),
    ],
)
def test_advice_works(content, advice, expected):
    with pytest.raises(ValueError, match=advice):
        read(content)
    market = read(content, **expected).select()[0].market()
    assert (market.names[0], market.ask[0]) == ("put 90", 2)


@pytest.mark.parametrize(
    ("price", "tick", "value"),
    [
        ("2'58", 64, 2 + 58 / 64),
        ("0'015", 1 / 64, 1.5 / 64),
        ("45'4", "1/8", 45.5),
        ("1-16+", 32, 1 + 16.5 / 32),
        ("'162", 32, 16.25 / 32),
    ],
)
def test_ticks(price, tick, value):
    assert read(f"type,strike,bid,ask / C,100,0,{price}", tick=tick).market().ask[0] == value


def test_a_tick_that_is_too_large_and_swiss_thousands():
    with pytest.raises(ValueError, match="is not in ticks of 1/32"):
        read("type,strike,bid,ask / C,100,2'58,3'01", tick=32)
    assert read("type,strike,bid,ask / C,12'000,980,1'020").market().ask[0] == 1020


@pytest.mark.parametrize("strike_column", [False, True])
@pytest.mark.parametrize("shift", [0, 6000, 7000])
def test_one_scale_for_a_column_of_symbols(strike_column, shift):
    moved = [(k + shift, call, bid, ask) for k, call, bid, ask in QUOTES]
    rows = [["symbol", "best_bid", "best_offer", *["strike_price"] * strike_column]]
    for k, call, bid, ask in moved:
        written = round(k * 1000)
        rows.append([f"NDX 270319{'PC'[call]}{written}", bid, ask, *[written] * strike_column])
    assert quotes(read(text(rows)).market()) == moved


def test_codes_with_fractional_strikes_are_one_series():
    chain = read("Symbol,type,strike,bid,ask / IDEA27MAR45CE,C,45,3,4 / IDEA27MAR47.5CE,C,47.5,2,3")
    assert len(chain.market().ask) == 2


def sweep(start, step, quoted):
    first = datetime(2026, 12, 18) + timedelta(seconds=start)
    stamps = (str(first + timedelta(seconds=step * n)) for n in count())
    return [[next(stamps), "PC"[call], k, bid, ask] for k, call, bid, ask in quoted]


def timed(*sweeps, **options):
    header = ["timestamp", "type", "strike", "bid", "ask"]
    return read(text([header, *(row for each in sweeps for row in each)]), **options)


def test_a_sweep_across_midnight_is_one_snapshot():
    chain = timed(sweep(86395, 1, QUOTES))
    assert (quotes(chain.market()), chain.quote_date) == (QUOTES, date(2026, 12, 19))


def test_an_option_that_was_quoted_anew_within_a_sweep():
    chain = timed(sweep(36000, 1, SAME[:1]), sweep(36001, 1, QUOTES))
    assert quotes(chain.market()) == QUOTES
    assert chain.counts.skipped == {"other_time": 1}


def test_each_options_last_quote_up_to_a_time():
    sweeps = sweep(36000, 1, SAME), sweep(36010, 1, QUOTES)
    market = timed(*sweeps, quote_date="2026-12-18 10:00:13").market()
    assert quotes(market) == QUOTES[:4] + SAME[4:]


def test_a_snapshot_takes_nothing_from_the_one_before():
    sweeps = sweep(36000, 0, SAME), sweep(36060, 0, QUOTES[1:])
    assert quotes(timed(*sweeps, quote_date="2026-12-18 10:01").market()) == QUOTES[1:]


@pytest.mark.parametrize("by_strike", [False, True])
@pytest.mark.parametrize(
    ("heading", "ours", "theirs"),
    [
        ("Future", "ESH7", "ESM7"),
        ("Last Trading Date", "2027-03-19", "2027-06-18"),
        ("Time to maturity (yrs)", "0.25", "0.5"),
        ("Stock Code", "7203", "6758"),
        ("Serie", "front", "back"),
    ],
)
def test_prices_that_cannot_be_one_curve_show_a_column_to_matter(heading, ours, theirs, by_strike):
    chain = read(two_groups(heading, ours, theirs, NEAR, by_strike=by_strike))
    assert sorted(markets(chain)) == [QUOTES, NEAR]


@pytest.mark.parametrize(
    ("heading", "ours", "theirs"),
    [
        ("Listing Date", "2026-06-01", "2026-09-15"),
        ("Handel", "2026-06-01", "2026-12-15"),
        ("Flag", "ok", "wide"),
    ],
)
def test_prices_that_are_one_curve_stay_together(heading, ours, theirs):
    chain = read(two_groups(heading, ours, theirs, FITTING, expiry="2027-03-19"))
    assert markets(chain) == [sorted(QUOTES + FITTING)]


def test_tables_that_are_stacked_with_nothing_between():
    first, second = (
        [["type", "strike", "bid", "ask"], *(["PC"[c], k, b, a] for k, c, b, a in q)]
        for q in (QUOTES, NEAR)
    )
    with pytest.raises(ValueError, match="row 12: the prices below this header do not fit"):
        read(text(first + second))
    frames = [pd.DataFrame(rows[1:], columns=rows[0]) for rows in (first, second)]
    for source in (frames, pd.concat({30: frames[0], 60: frames[1]})):
        assert sorted(markets(read_chain(source))) == [QUOTES, NEAR]


def test_days_in_captions_and_in_the_names_of_sheets():
    block = "Quotes as of 2026-12-{} / expiry,type,strike,bid,ask / 2027-03-19,{},100,4,5 / "
    content = block.format(17, "C") + block.format(18, "P")
    with pytest.raises(ValueError, match="several days"):
        read(content)
    assert read(content, quote_date="2026-12-18").market().names == ("put 100",)
    quote = {"expiry": "2027-03-19", "strike": 100, "bid": 4, "ask": 5}
    with pytest.raises(ValueError, match="choose one with --sheet"):
        read_chain({"calls 2026-12-17": [quote], "puts 2026-12-18": [quote]})


@pytest.mark.parametrize(
    ("heading", "bid", "ask"),
    [
        ("side", "BID", "OFR"),
        ("field", "PX_BID", "PX_ASK"),
        ("side", "B", "O"),
        ("is_bid", True, False),
        ("y", "买价", "卖价"),
    ],
)
def test_the_words_for_a_rows_side(heading, bid, ask):
    rows = [
        ["PC"[c], k, side, price] for k, c, b, a in QUOTES for side, price in ((ask, a), (bid, b))
    ]
    assert quotes(read(text([["type", "strike", heading, "price"], *rows])).market()) == QUOTES


def test_times_in_several_zones():
    rows = "2026-12-18T10:00:00-05:00,C,100,4,5 / 2026-12-18T14:00:00+00:00,C,100,6,7"
    chain = read(f"timestamp,type,strike,bid,ask / {rows}", quote_date="2026-12-18 10:00")
    assert chain.market().ask.tolist() == [5]


def test_an_expiry_on_the_first_row_of_each_block():
    rows = "2027-03-19,C,90,9,11 / ,C,100,4,5 / 2027-06-18,C,90,12,13 / ,C,100,6,7"
    assert read(f"expiry,type,strike,bid,ask / {rows}").market("2027-06-18").ask.tolist() == [13, 7]


def test_codes_whose_letter_is_both_month_and_type():
    letters = [("OC", QUOTES), ("RF", NEAR)]
    rows = [
        [f"PETR{own[c]}{k:g}", "PC"[c], k, b, a] for own, each in letters for k, c, b, a in each
    ]
    assert sorted(markets(read(text([["Ticker", "type", "strike", "bid", "ask"], *rows])))) == [
        QUOTES,
        NEAR,
    ]
