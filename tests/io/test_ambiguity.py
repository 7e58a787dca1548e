"""What could be read in two ways is refused or noted, and contracts are never mixed."""

import io
import re
from datetime import date

import pytest

from qmart.io import read_chain
from tests.io.layouts import EXPIRY, LAYOUTS, QUOTES, ROWS, quotes, text, workbook

ONE = [(100, True, 4, 5)]


def read(content, **options):
    return read_chain(io.StringIO(content.replace(" / ", "\n")), **options)


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        ("strike,bid,ask / 100,4,5", "--type call or", {"option_type": "call"}, ONE),
        ("C,100,4,5", "no header", {"columns": "type,strike,bid,ask"}, ONE),
        ("x  C  100  4  5", "no header", {"columns": [None, "type", "strike", "bid", "ask"]}, ONE),
        ("type,level,bid,ask / C,100,4,5", "strike=NAME", {"columns": {"strike": "Level"}}, ONE),
        ("type,strike,b,a / C,100,4,5", "bid=NAME,ask=NAME", {"columns": "bid=3,ask=a"}, ONE),
        ("type,strike,bid,a,last / C,100,4,5,9", "ask=NAME", {"columns": "ask=a"}, ONE),
        (
            "type,strike,mybid,myask,last / C,100,4,5,9",
            "'mybid', 'myask' may hold them",
            {"columns": "bid=mybid,ask=myask"},
            ONE,
        ),
        (
            "type,strike,bid_1545,ask_1545,bid_eod,ask_eod / C,100,2,3,4,5",
            "could each be the bid",
            {"columns": "bid=bid_eod,ask=ask_eod"},
            ONE,
        ),
        (
            "type,strike,last,mark / C,100,9,4",
            "could each be the price",
            {"columns": "price=mark"},
            [(100, True, 4, 4)],
        ),
        (
            "type,strike,bid,ask,last / C,100,0,0,4",
            "--columns price=NAME",
            {"columns": "price=last"},
            [(100, True, 4, 4)],
        ),
        (
            "bid,ask,strike,bid,ask / 4,5,100,2,3",
            "nothing shows which are calls",
            {"columns": "call_bid=1,call_ask=2,put_bid=4,put_ask=5"},
            [(100, False, 2, 3), *ONE],
        ),
        (
            "type;strike;bid;ask / C;1.250;4;5",
            "'1.250' could be 1.25 or 1250",
            {"decimal": ","},
            [(1250, True, 4, 5)],
        ),
        (
            'type,strike,bid,ask / C,"1,250",4,5',
            "--decimal",
            {"decimal": "point"},
            [(1250, True, 4, 5)],
        ),
        (
            "expiry,type,strike,bid,ask / 06/07/2027,C,100,4,5",
            "could be 2027-06-07 or 2027-07-06; say which with --date-order",
            {"date_order": "dmy"},
            ONE,
        ),
        (
            "date,type,strike,bid,ask / 2026-12-17,C,90,9,11 / 2026-12-18,C,100,4,5",
            "several days; choose one with --quote-date",
            {"quote_date": date(2026, 12, 18)},
            ONE,
        ),
        (
            "date,type,strike,bid,ask / 2026-12-18 10:00,C,100,3,4 / 2026-12-18 16:00,C,100,4,5",
            "'2026-12-18 10:00:00', '2026-12-18 16:00:00'",
            {"quote_date": "2026-12-18 4:00 pm"},
            ONE,
        ),
        (
            "symbol,strike,bid,ask / SPX270319C00200000,100,4,5",
            "strike 100 is not the symbol's, 200",
            {"columns": "symbol=", "option_type": "C"},
            ONE,
        ),
    ],
)
def test_the_option_that_a_message_names_settles_it(content, message, options, expected):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(content)
    assert quotes(read(content, **options).market()) == expected


@pytest.mark.parametrize(
    ("rows", "expiries"),
    [
        ("06/07/2027 19/03/2027", "2027-03-19 2027-07-06"),
        ("06/07/2027 03/19/2027", "2027-03-19 2027-06-07"),
        ("19Mar2027 2027-Jun-18 18.Dez.2027", "2027-03-19 2027-06-18 2027-12-18"),
        ("1805443200 2027年6月18日", "2027-03-19 2027-06-18"),
    ],
)
def test_dates_that_the_file_settles(rows, expiries):
    chain = read("expiry,type,strike,bid,ask" + "".join(f"\n{d},C,100,4,5" for d in rows.split()))
    assert list(map(str, chain.expiries)) == expiries.split()
    assert not chain.warnings


@pytest.mark.parametrize(
    ("cell", "month"),
    [("March 2027", "2027-03"), ("2027-03", "2027-03"), ("202703", "2027-03"), ("Mar 27", "MAR27")],
)
def test_a_month_is_an_expiry_but_never_a_day(cell, month):
    chain = read(f"expiry,type,strike,bid,ask / {cell},C,100,4,5 / 2028-01,C,100,8,9")
    assert set(chain.expiries) == {month, "2028-01"}
    assert (chain.series(cell).expiry, chain.series(month).years) == (None, None)
    assert quotes(chain.market(cell)) == ONE


@pytest.mark.parametrize("day", ["31 Feb 27", "202713", "Friday"])
def test_what_is_not_a_whole_date(day):
    with pytest.raises(ValueError, match="is not a date"):
        read(f"expiry,type,strike,bid,ask / {day},C,100,4,5")


def test_two_orders_of_day_and_month_in_one_file():
    with pytest.raises(ValueError, match="does not fit the file's other dates"):
        read("expiry,type,strike,bid,ask / 19/03/2027,C,100,4,5 / 06/18/2027,C,100,5,6")


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("expiry,type,strike,bid,ask / 06.07.2027,C,100,4,5", "was read as 2027-07-06"),
        ("expiry,type,strike,bid,ask / 19-Mar-27,C,100,4,5", "was read as 2027-03-19"),
        ("expiry,type,strike,bid,ask / 46465,C,100,4,5", "Excel's number for 2027-03-19"),
        ("expiry,type,strike,bid,ask / 30,C,100,4,5", "was read as days to expiry"),
        ("T,type,strike,bid,ask / 0.25,C,100,4,5", "was read as years to expiry"),
        ("expiry,type,strike,bid,ask / 31/02/27,C,100,4,5", "2031-02-27, with the year first"),
        ("udløb,type,strike,bid,ask / 2027-03-19,C,90,9,9 / 2027-06-18,C,100,4,5", "as the expiry"),
        ("type,strike,bid,ask / C,100,4,5 / Total,100,4,5", "row 3 was skipped as text"),
        ("strike,call,put / 100,4,3", "taken as both bid and ask"),
        ("type,strike,bid,ask / C,100,-1,5", "-1 was taken to mean that there is no quote"),
        ("type,strike,bid,ask / C,100,4,5 / Rows,1", "row 3 was skipped as text"),
        ("type,strike,bid,ask,volume / C,100,4,5", "row 2 was read although shorter"),
        ("type,strike,bid,ask,Exercise / C,100,4,5,American", "marks these options as American"),
        ("symbol,bid,ask / AAPL270319C00100000,4,5", "options on AAPL are American"),
        ("symbol,bid,ask / SPX 270319C100000,4,5", "taken from the symbols as written"),
        ("time,type,strike,bid,ask / 9:30,C,90,9,11 / 16:00,C,100,4,5", "some may be stale"),
        (text(LAYOUTS["optionmetrics"]), "strikes were divided by 1,000"),
        (text(LAYOUTS["puts on the left"]), "the prices on the right were taken as calls"),
    ],
)
def test_a_guess_is_noted(content, note):
    (warning,) = read(content).warnings
    assert note in warning


@pytest.mark.parametrize("scale", [100, 1 / 4000])
@pytest.mark.parametrize("option_type", [None, "call"])
def test_prices_in_another_unit(scale, option_type):
    rows = [["type", "strike", "bid", "ask"]]
    rows += [["PC"[call], k, bid * scale, ask * scale] for k, call, bid, ask in QUOTES]
    assert "another unit" in read(text(rows), option_type=option_type).warnings[-1]
    chain = read(text(rows), price_scale=1 / scale)
    assert len(chain.warnings) == 1
    assert quotes(chain.market()) == QUOTES


def test_puts_that_are_said_to_be_calls():
    content = text([["strike", "bid", "ask"], *([k, pb, pa] for k, _, _, pb, pa in ROWS)])
    assert "calls run the wrong way" in read(content, option_type="call").warnings[0]
    assert not read(content, option_type="put").warnings


def test_strikes_that_were_divided_already_are_not_divided_again():
    rows = [["exdate", "cp_flag", "strike_price", "best_bid", "best_offer"]]
    rows += [[EXPIRY, "PC"[call], k, bid, ask] for k, call, bid, ask in QUOTES if k % 5 == 0]
    assert read(text(rows)).market().strikes.max() == 5000
    assert read(text(LAYOUTS["optionmetrics"]), strike_scale=1).market().strikes.max() == 5e6


@pytest.mark.parametrize(
    ("column", "first", "second", "root"),
    [
        ("Multiplier", "100", "10", "MULTIPLIER=10"),
        ("am_settlement", "1", "0", "AMSETTLEMENT=0"),
        ("secid", "108105", "102456", "SECID=102456"),
        ("Currency", "USD", "EUR", "CURRENCY=EUR"),
        ("Style", "A", "E", "STYLE=E"),
        ("ticker", "7203", "6758", "6758"),
        ("ticker", "0700.HK", "0005.HK", "0005.HK"),
        ("Symbol", "XYZ1270319C00090000", "XYZ270319C00100000", "XYZ"),
        ("Symbol", "BANKNIFTY27MAR90CE", "NIFTY27MAR100CE", "NIFTY"),
    ],
)
def test_different_contracts_never_share_a_market(column, first, second, root):
    chain = read(f"{column},type,strike,bid,ask / {first},C,90,9,11 / {second},C,100,4,5")
    with pytest.raises(ValueError, match=f"choose one with --root .*{root}"):
        chain.market()
    assert quotes(chain.market(root=root)) == ONE


def test_a_screen_of_many_underlyings_with_one_option_each():
    rows = "".join(f" / {name},C,{100 + i},4,5" for i, name in enumerate(["AA", *"BCDEF"]))
    assert quotes(read(f"symbol,type,strike,bid,ask{rows}").market(root="AA")) == ONE


def test_expiries_that_are_only_labels():
    content = "expiry,type,strike,bid,ask / front,C,100,4,5 / back,C,100,6,7"
    with pytest.raises(ValueError, match="--columns expiry=,root=1 "):
        read(content)
    assert quotes(read(content, columns="expiry=,root=1").market(root="front")) == ONE


def test_futures_and_stocks_among_the_options():
    chain = read("option_typ,strike_pr,bid,ask / XX,0,99,101 / CE,100,4,5 / Stock,,99,101")
    assert quotes(chain.market()) == ONE
    assert chain.counts.skipped == {"no_option": 1}
    assert "row 4 was skipped" in chain.warnings[0]


def test_blocks_under_captions():
    block = "type,strike,bid,ask / C,{} / "
    first, second = block.format("90,9,11"), block.format("100,4,5")
    assert quotes(read(f"AAA / {first}BBB / {second}").market(root="BBB")) == ONE
    assert quotes(read(f"19 Mar 2027 / {first}18 Jun 2027 / {second}").market("2027-06-18")) == ONE


def test_a_conflict_stops_only_its_own_series():
    chain = read("days,type,strike,bid,ask / 30,C,100,4,5 / 60,C,100,6,7 / 60,C,100,6,8")
    assert chain.counts.skipped == {"conflicting": 2}
    assert quotes(chain.market(30)) == ONE
    with pytest.raises(ValueError, match="several expiries"):
        chain.market()
    with pytest.raises(ValueError, match="row 4: call 100 of 60 days has other prices in row 3"):
        chain.market("60")


def test_what_options_leave_out_is_counted():
    rows = "2026-12-17,30,C,100,3,4 / 2026-12-18,29,C,100,4,5 / 2026-12-18,29,P,100,2,3"
    chain = read(f"date,dte,type,strike,bid,ask / {rows}", quote_date="2026-12-18", option_type="c")
    assert str(chain.counts) == "3 read, 1 used, 2 skipped (1 other date, 1 other type)"
    assert chain.series(29) is chain.series("2027-01-16")


def test_a_chain_without_an_expiry():
    chain = read("type,strike,bid,ask / C,100,4,5")
    assert (chain.expiries, chain.quote_date, chain.series().years) == ((None,), None, None)
    assert chain.market(top=500, years=1, rate=0).names == ("call 100", "cash")
    with pytest.raises(ValueError, match="leave out --expiry"):
        chain.market("2027-03-19")


def test_a_row_with_only_one_of_its_options():
    header, *rows = LAYOUTS["cboe 2023"][3:]
    chain = read(text([header, [*rows[0][:7], *[""] * 5], *rows[1:]]))
    assert chain.counts.skipped == {"not_quoted": 1}
    assert quotes(chain.market()) == QUOTES[1:]


def test_sheets():
    header = ["Strike", "Bid", "Ask"]
    calls, puts = ([header, *([row[0], *row[i : i + 2]] for row in ROWS)] for i in (1, 3))
    assert quotes(read_chain(io.BytesIO(workbook(Calls=calls, Puts=puts))).market()) == QUOTES
    book = workbook(Notes=[["Mine"]], Monday=LAYOUTS["plain"][:2], Tuesday=LAYOUTS["plain"])
    with pytest.raises(ValueError, match=r"choose one with --sheet .*: 'Monday', 'Tuesday'"):
        read_chain(io.BytesIO(book))
    assert quotes(read_chain(io.BytesIO(book), sheet="tuesday").market()) == QUOTES


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": "strik=1"}, "'strik' is no role"),
        ({"columns": "strike=K"}, "there is no column 'K'"),
        ({"columns": "strike=9"}, "there is no column '9'"),
        ({"columns": "bid=3,ask=3"}, "two roles"),
        ({"columns": 3}, "must be a mapping"),
        ({"price_scale": 0}, "price scale must be"),
        ({"strike_scale": float("nan")}, "strike scale must be"),
        ({"option_type": "swap"}, "call or put"),
        ({"option_type": "put"}, "has no puts"),
        ({"quote_date": "06/07/2027"}, "could be"),
        ({"sheet": "A"}, "not a workbook"),
    ],
)
def test_a_wrong_option(options, cause):
    with pytest.raises(ValueError, match=cause):
        read("type,strike,bid,ask / C,100,4,5", **options)
