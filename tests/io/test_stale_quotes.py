"""Dropping quotes by the age of their last trade, their volume and their open interest."""

import io
import re
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import qmart
from qmart.io.chains._liquidity import NoQuotesLeftError

HOUR = 1 / 24


def chain(headings, *cells, title="", **options):
    rows = (f"C,{700 + n},{20 - n},{21.5 - n},{each}" for n, each in enumerate(cells, 1))
    text = "\n".join([title, f"type,strike,bid,ask,{headings}", *rows])
    return qmart.read_chain(io.StringIO(text), **options)


def kept(chain, max_age):
    """The numbers of the rows that are left."""
    return (chain.market(max_age=max_age).strikes - 700).tolist()


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("lastTradeDate", ["2026-12-18 15:00:00+00:00", "2026-12-17 15:00:00+00:00", ""]),
        ("last_trade_time", ["2026-12-18T10:00:00-05:00", "2026-12-17T15:00:00Z", "NaT"]),
        ("Last Trade Date (EST)", ["12/18/2026 3:00 PM", "12/17/2026 3:00 PM", "-"]),
        ("tradeTimeInLong", [1797606000000, 1797519600000, 0]),
        ("last_trade.sip_timestamp", [1797606000 * 10**9, 1797519600 * 10**9, ""]),
        ("lastTime", ["20261218 15:00:00", "20261217 15:00:00", ""]),
        ("last_trade_date", [46374.625, 46373.625, ""]),
        ("last_date", [20261218, 20261217, ""]),
        ("Last Trade", ["12/18/26", "12/17/26", "N/A"]),
        ("Last Trade Date,Last Trade Time", ["2026-12-18,15:00", "2026-12-17,15:00", ","]),
        ("last_updated", ["2026-12-18 15:00", "2026-12-17 15:00", ""]),
    ],
)
def test_a_trade_of_now_one_of_a_day_ago_and_none(heading, cells):
    found = chain(heading, *cells)
    assert kept(found, 0) == kept(found, 0.999) == [1]
    assert kept(found, 1) == kept(found, timedelta(1)) == kept(found, 1e9) == [1, 2]
    assert kept(found, np.timedelta64(23, "h")) == [1]


TRADES = "2026-12-18 13:00", "2026-12-18 11:00"


@pytest.mark.parametrize(
    "found",
    [
        lambda: chain("last_trade,quote_datetime", *(f"{t},2026-12-18 14:00" for t in TRADES)),
        lambda: chain("last_trade,date,time", *(f"{t},2026-12-18,14:00" for t in TRADES)),
        lambda: chain("last_trade,updated", *(f"{t},2026-12-18 14:00" for t in TRADES)),
        lambda: chain("last_trade", *TRADES, quote_date="2026-12-18 14:00"),
        lambda: chain("last_trade", "13:00", "11:00", quote_date="2026-12-18 14:00"),
        lambda: chain("t0", *TRADES, quote_date="2026-12-18 14:00", columns="last_trade=t0"),
        lambda: chain(
            "last_trade,expiry",
            *(f"{t},2027-03-19" for t in TRADES),
            title="Dec 18 2026 @ 14:00 ET",
        ),
        lambda: chain(
            "last_trade,quote_datetime", *(f"{t}Z,2026-12-18 09:00-05:00" for t in TRADES)
        ),
    ],
)
def test_ages_count_from_the_time_of_the_quotes(found):
    assert kept(found(), 2.9 * HOUR) == [1]
    assert kept(found(), 3 * HOUR) == [1, 2]


def test_quotes_of_a_later_day_than_any_trade():
    found = chain("last_trade", *TRADES, quote_date="2026-12-20")
    assert kept(found, 36 * HOUR) == [1]


def test_a_day_without_a_time_is_a_whole_number_of_days_old():
    found = chain("last_date", "2026-12-18", "2026-12-17", quote_date="2026-12-18 16:00")
    assert (kept(found, 0), kept(found, 1)) == ([1], [1, 2])


def test_a_quotes_own_time_counts_where_there_is_no_last_trade():
    found = chain("Time,Last Trade", "15:00,4.5", "14:00,4", "12/17/26,3", quote_date="2026-12-18")
    assert [kept(found, age) for age in (0, HOUR, 1)] == [[1], [1, 2], [1, 2, 3]]
    assert "not quoted within 0 days of 2026-12-18 15:00:00" in found.market(max_age=0).notes[-1]


def test_the_newest_time_is_that_of_the_whole_file():
    found = chain("expiry,last_trade", "2027-03-19,2026-12-18 15:00", "2027-06-18,2026-12-15 15:00")
    assert found.market("2027-06-18", max_age=3).names == ("call 702",)
    with pytest.raises(NoQuotesLeftError, match=r"no quote of 2027-06-18 is left: max_age= "):
        found.market("2027-06-18", max_age=2)


def test_a_later_snapshot_does_not_age_an_earlier_one():
    text = """quote_datetime,type,strike,bid,ask,last_trade_time
2026-12-18 10:00,C,100,4,5,2026-12-18 09:30
2026-12-18 15:00,C,100,5,6,2026-12-18 14:00"""
    early = qmart.read_chain(io.StringIO(text), quote_date="2026-12-18 10:00")
    assert early.market(max_age=HOUR / 2).bid.tolist() == [4]


def test_the_notes_count_what_each_rule_dropped():
    cells = "2026-12-18,5,5", "2026-12-01,0,5", "2026-12-18,,5", "2026-12-18,5,", "2026-12-18,5,1"
    found = chain("last_trade,volume,oi", *cells)
    market = found.market(max_age=2, min_volume=1, min_open_interest=2)
    assert market.names == ("call 701",)
    assert market.notes == (
        (
            "max_age= (--max-age) dropped 1 of 5 quotes, not traded within 2 days of 2026-12-18, "
            "the newest time in the file"
        ),
        "min_volume= (--min-volume) dropped 1 of 4 quotes, whose volume is under 1",
        (
            "min_open_interest= (--min-open-interest) dropped 2 of 3 quotes, whose open interest "
            "is under 2"
        ),
    )
    assert len(found.market(min_volume=0).names) == len(found.market().names) == 5


@pytest.mark.parametrize(
    ("heading", "cell", "cause"),
    [
        ("volume", "1", "name it with --columns last_trade=NAME"),
        ("date", "2026-12-18", "needs the time of the last trade"),
        ("last_trade_date", "soon", "row 3: in column 5 ('last_trade_date'), last trade 'soon'"),
        ("last_trade_date", "06/07/2026", "say which with --date-order"),
        ("last_trade_date", "2026-12-18 25:00", "has no valid time of day"),
        ("lastTradeDate", "2027-03-19", "is after the day of the quotes, 2026-12-18"),
    ],
)
def test_what_is_refused(heading, cell, cause):
    found = chain(heading, cell, quote_date="2026-12-18")
    with pytest.raises(ValueError, match=re.escape(cause)) as caught:
        found.market(max_age=1)
    assert not isinstance(caught.value, NoQuotesLeftError)


@pytest.mark.parametrize("options", [{}, {"quote_date": "2027-06-01"}])
def test_a_trade_after_the_expiry_is_refused(options):
    found = chain("expiry,last_trade", "2027-03-19,2027-03-20", "2027-03-19,2027-03-22", **options)
    with pytest.raises(ValueError, match="row 4: its last trade, on 2027-03-22, is after its exp"):
        found.market(max_age=1)
    assert len(found.market().names) == 2


@pytest.mark.parametrize("heading", ["last_trade", "updated"])
@pytest.mark.parametrize(
    "strays",
    [["2027-01-18 10:00"], ["9999-12-31 23:59"] * 5, ["2027-12-18 10:00", "2027-12-17 10:00"]],
)
def test_stray_dates_do_not_become_the_present(heading, strays):
    times = [*strays, *["2026-12-18 10:00"] * (20 - len(strays))]
    found = chain(f"expiry,{heading}", *(f"9999-12-31,{each}" for each in times))
    with pytest.raises(ValueError, match=r"row 3: ages would count from .* end on 2026-12-18"):
        found.market(max_age=1)


def test_a_quote_date_vouches_for_a_lone_recent_trade():
    found = chain("last_trade", "2026-12-18", "2026-11-02", "2026-11-01", quote_date="2026-12-18")
    assert kept(found, 1) == [1]


@pytest.mark.parametrize("days", [0.25, 1, 5])
def test_yfinance_agrees_with_pandas(shared_data, days):
    path = shared_data / "yfinance_aapl_2025-10-06.csv"
    table = pd.read_csv(path, parse_dates=["last_trade_date"])
    is_fresh = table.last_trade_date.max() - table.last_trade_date <= pd.Timedelta(days=days)
    is_live = is_fresh & (table.volume >= 2) & (table.open_interest >= 10)
    found = qmart.read_chain(path)
    for expiry, rows in table[is_live & (table.bid + table.ask > 0)].groupby("expiration"):
        market = found.market(expiry, max_age=days, min_volume=2, min_open_interest=10)
        assert market.strikes.tolist() == rows.strike.tolist()
