import csv
import io
import math
import re
from datetime import date, datetime

import numpy as np
import pytest

from qmart.io import read_chain
from qmart.io.tables import _rows

HEADER = "expiry,type,strike,bid,ask\n"
TABLE = HEADER + "2027-03-19,call,100,4.1,4.3\n2027-03-19,put,97.5,0,2.5\n"
QUOTES = [(100, True, 4.1, 4.3), (97.5, False, 0, 2.5)]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("plain") / "quotes.csv"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_chain(path)

    return read


def quotes(market):
    return list(zip(market.strikes, market.is_call, market.bid, market.ask, strict=True))


def rewritten(change=lambda row: row, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(map(change, csv.reader(io.StringIO(TABLE))))
    return text.getvalue()


SAME_TABLE = {
    "as is": TABLE,
    "byte-order mark": TABLE.encode("utf-8-sig"),
    "utf-16": TABLE.encode("utf-16"),
    "utf-32": TABLE.encode("utf-32"),
    "code page": rewritten(lambda row: [*row, "Börse"]).encode("cp1252"),
    "crlf": TABLE.replace("\n", "\r\n"),
    "cr": TABLE.replace("\n", "\r"),
    "no last newline": TABLE.rstrip(),
    "upper case": TABLE.upper(),
    "letters for types": TABLE.replace("call", "C").replace("put", "p"),
    "spaces": TABLE.replace(",", " , "),
    "reversed columns": rewritten(lambda row: row[::-1]),
    "extra columns": rewritten(lambda row: ["x", *row, "a, b"]),
    "index column": "".join(f"{i or ''},{row}" for i, row in enumerate(TABLE.splitlines(True))),
    "all quoted": rewritten(quoting=csv.QUOTE_ALL),
    "semicolons": rewritten(delimiter=";"),
    "tabs": rewritten(delimiter="\t"),
    "titles": '"Quotes" for Friday, 5" disk\n\n' + TABLE,
    "blank rows": TABLE.replace("\n", "\n\n,,,,\n"),
    "other names": TABLE.replace("expiry", "Expiration Date").replace("type", "option_type"),
    "header again": TABLE + HEADER,
}


@pytest.mark.parametrize("content", SAME_TABLE.values(), ids=SAME_TABLE)
def test_the_same_table_saved_in_other_ways(read, content):
    chain = read(content)
    assert chain.expiries == (date(2027, 3, 19),)
    assert quotes(chain.market()) == QUOTES


@pytest.mark.parametrize(
    "spelling",
    [
        "20270319",
        "2027/3/19",
        "2027-03-19 16:00:00",
        "2027-03-19T00:00:00Z",
        "03/19/2027",
        "19.03.2027",
        "19-Mar-2027",
        "Fri Mar 19 2027",
        '"March 19, 2027"',
    ],
)
def test_dates_with_one_reading(read, spelling):
    assert read(TABLE.replace("2027-03-19", spelling)).expiries == (date(2027, 3, 19),)


def test_every_quote_is_accounted_for(read):
    rows = ["c,90,,11", "c,95,6,", "c,96,5,0", "c,100,4,5", "c,100,4.0,5", "p,50,0,0", "p,55,-,NaN"]
    chain = read(HEADER + "".join(f"2027-03-19,{row}\n" for row in rows))
    assert quotes(chain.market()) == [
        (90, True, -math.inf, 11),
        (95, True, 6, math.inf),
        (96, True, 5, math.inf),
        (100, True, 4, 5),
    ]
    assert chain.counts.skipped == {"repeated": 1, "not_quoted": 2}
    assert str(chain.counts) == "7 read, 4 used (3 one-sided), 3 skipped (1 repeated, 2 not quoted)"


def test_a_crossed_quote_is_kept(read):
    assert quotes(read(HEADER + "2027-03-19,call,100,5,4").market()) == [(100, True, 5, 4)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2027-03-19,call,105,abc,2", "bid 'abc' is not a number"),
        ("2027-03-19,call,105,1,inf", "ask 'inf' is not a number"),
        ("2027-03-19,call,105,1,1e999", "ask '1e999' is too large"),
        ("2027-03-19,call,105,-2,2", "bid '-2' is negative"),
        ("2027-03-19,call,1_05,1,2", "strike '1_05' is not a number"),
        ('2027-03-19,call,"1,05",1,2', "strike '1,05' is not a number with a decimal point"),
        ("2027-03-19,call,1e308,1,2", "strike '1e308' is too large"),
        ("2027-06-18,call,0,1,2", "no quote of 2027-06-18 has a strike above zero"),
        ("2027-03-19,call,,1,2", "the strike is missing"),
        ("2027-03-19,swap,105,1,2", "type 'swap' is neither call nor put"),
        ("2027-03-19,\x1b[2J,105,1,2", r"type '\x1b[2J'"),
        ("2027-02-30,call,105,1,2", "expiry '2027-02-30' is not a date"),
        (",call,105,1,2", "expiry '' is not a date"),
        ("06/07/2027,call,105,1,2", "expiry '06/07/2027' could be 2027-06-07 or 2027-07-06"),
        ("2027-03-19,call,105,1,5,2,5", "the header has 5 columns but this row 7"),
        ("2027-03-19,call,105,1", "the header has 5 columns but this row 4"),
        ('2027-03-19,call,105,1,"2\n2027-03-19,call,110,1,2', "not valid CSV"),
        ("2027-03-19,call,100,4.1,4.4", "call 100 of 2027-03-19 has other prices in row 3"),
    ],
)
def test_a_bad_row_is_named_by_its_line_in_the_file(read, row, cause):
    with pytest.raises(ValueError, match=re.escape(f"quotes.csv, row 6: {cause}")):
        read(f"Title\n{TABLE}\n{row}\n")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", ": the file is empty"),
        (HEADER.strip(), ": there are no rows of quotes below the header"),
        (HEADER + "2027-03-19,call,100,0,0", ": no option has a bid or an ask above zero"),
        ("1,2,3\n", ": no header was found"),
        ("Title\nexpiry,type,strike,volume\n", ", row 2: no column is named bid or ask"),
        (
            "type,strike,bid,ask,BID\nC,9,1,2,3",
            ", row 1: column 3 ('bid') and column 5 ('BID') could",
        ),
        (b"PK\x03\x04", ": the file is not a readable workbook"),
        (bytes(64), ": the file is binary"),
    ],
)
def test_a_file_that_is_no_chain(read, content, cause):
    with pytest.raises(ValueError, match=re.escape(f"quotes.csv{cause}")):
        read(content)


def test_a_file_over_the_limit(read, monkeypatch):
    monkeypatch.setattr(_rows, "MAX_BYTES", len(TABLE) - 1)
    with pytest.raises(ValueError, match="larger than the limit"):
        read(TABLE)


@pytest.mark.parametrize(
    "expiry",
    ["2027-06-18", date(2027, 6, 18), datetime(2027, 6, 18, 16), np.datetime64("2027-06-18")],
)
def test_choosing_an_expiry(read, expiry):
    chain = read(TABLE + "2027-06-18,call,100,6,7")
    assert quotes(chain.market(expiry)) == [(100, True, 6, 7)]


@pytest.mark.parametrize(
    ("expiry", "cause"),
    [
        (None, "choose one with --expiry"),
        ("2027-03-20", "there is no expiry 2027-03-20"),
        ("soon", "expiry 'soon' is not a date"),
        ("2027-09-17", "no option of 2027-09-17 has a bid or an ask"),
    ],
)
def test_a_wrong_expiry_lists_the_right_ones(read, expiry, cause):
    chain = read(TABLE + "2027-06-18,call,100,6,7\n2027-09-17,call,100,,")
    with pytest.raises(ValueError, match=rf"quotes\.csv: .*{cause}.* 2027-03-19, 2027-06-18$"):
        chain.market(expiry)


@pytest.mark.parametrize("column", ["root", "Ticker", "symbol", "underlying"])
def test_two_underlyings_are_never_one_market(read, column):
    chain = read(f"{column},{HEADER}AAA,2027-03-19,call,100,4,5\nBBB,2027-03-19,call,20,1,2")
    with pytest.raises(ValueError, match=r"choose one with --root .*: AAA, BBB"):
        chain.market()
    with pytest.raises(ValueError, match="there is no root 'CCC'; the roots are AAA, BBB"):
        chain.market(root="CCC")
    assert quotes(chain.market(root="bbb")) == [(20, True, 1, 2)]


def test_a_spot_price_or_a_contract_code_is_no_root(read):
    rows = "101.5,A1,2027-03-19,call,100,4.1,4.3\n101.6,A2,2027-03-19,put,97.5,0,2.5"
    assert quotes(read(f"underlying,symbol,{HEADER}{rows}").market()) == QUOTES


def test_a_row_without_the_ticker_that_others_have(read):
    with pytest.raises(ValueError, match="row 3: other rows name their underlying"):
        read(f"ticker,{HEADER}AAA,2027-03-19,call,100,4,5\n,2027-03-19,call,105,1,2")
