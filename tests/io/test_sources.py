"""Workbooks, JSON, frames and code pages, as they really come."""

import io
import json
import zipfile
from collections import namedtuple
from datetime import date, timedelta
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from openpyxl import Workbook

import qmart
from tests.io.layouts import EXPIRY, LAYOUTS, QUOTES, ROWS, occ, quotes, text, workbook, zipped

HEADER, *PLAIN = LAYOUTS["plain"]


def read(data, **options):
    return qmart.read_chain(io.BytesIO(data), **options)


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def book_of(rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    return book


def test_a_merged_expiry_is_filled_down():
    book = book_of([HEADER, *PLAIN])
    book.active.merge_cells(f"A2:A{len(PLAIN) + 1}")
    assert quotes(read(saved(book)).market(EXPIRY)) == QUOTES


def test_a_payoff_merged_across_the_scenarios():
    book = book_of([["asset", "price", "down", "up"], ["bond", 1, 1], ["stock", 100, 80, 120]])
    book.active.merge_cells("C2:D2")
    assert qmart.read_market(io.BytesIO(saved(book))).payoffs.tolist() == [[1, 1], [80, 120]]


def with_value(data, value, stale):
    """The workbook with a saved value for its formula."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            part = old.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            part = part.replace(b"<v/>", b"<v>%s</v>" % value)
            new.writestr(name, part if stale else part.replace(b'fullCalcOnLoad="1"', b""))
    return out.getvalue()


@pytest.mark.parametrize("cell", ["A3", "B3", "C3", "D3"])
def test_a_formula_without_a_value_is_named(cell):
    book = book_of([HEADER, *PLAIN])
    book.active[cell] = "=1+1"
    with pytest.raises(ValueError, match=f"cell {cell} has a formula but no saved value"):
        read(saved(book))


def test_formulas_with_values_and_in_columns_that_are_not_used():
    book = book_of([HEADER, *PLAIN])
    book.active["D2"] = "=1-1"
    assert read(with_value(saved(book), b"0", stale=False)).market().bid[0] == 0
    with pytest.raises(ValueError, match="cell D2"):  # the placeholder of a writer that cannot add
        read(with_value(saved(book), b"0", stale=True))
    book = book_of([[*HEADER, "mid"], *([*row, "=1+1"] for row in PLAIN)])
    assert quotes(read(saved(book)).market()) == QUOTES


@pytest.mark.parametrize(
    ("reader", "rows"),
    [
        (qmart.read_market, [["asset", "bid", "ask", "a"], ["bond", 1, 1, 1], ["x", "=1+1", 2, 1]]),
        (qmart.models.history, [["date", "A"], [date(2026, 1, 1), 1], [date(2026, 1, 2), "=1+1"]]),
    ],
)
def test_a_formula_without_a_value_in_a_matrix_or_a_history(reader, rows):
    with pytest.raises(ValueError, match="cell B3 has a formula"):
        reader(io.BytesIO(saved(book_of(rows))))


CALLS, PUTS = ([["Strike", "Bid", "Ask"], *([r[0], *r[i : i + 2]] for r in ROWS)] for i in (1, 3))


@pytest.mark.parametrize(
    ("names", "root", "expiry"),
    [
        ("C_C C_P AAPL_C", "C", None),
        ("2027-03-19_calls 2027-03-19_puts 2027-06-18_calls", None, "2027-03-19"),
        ("CallsMar27 PutsMar27 CallsJun27", None, "MAR27"),
        ("SPX-20270319-C SPX-20270319-P SPXW-20270319-C", "SPX", "2027-03-19"),
    ],
)
def test_the_names_of_sheets_and_of_files_in_an_archive(names, root, expiry):
    sheets = dict(zip(names.split(), (CALLS, PUTS, CALLS[:3]), strict=True))
    assert quotes(read(workbook(**sheets)).market(expiry, root)) == QUOTES
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, rows in sheets.items():
            archive.writestr(f"{name}.csv", text(rows))
    assert quotes(read(file.getvalue()).market(expiry, root)) == QUOTES


def test_sheets_that_are_chosen_together():
    book = workbook(First=[HEADER, *PLAIN[:5]], Second=[HEADER, *PLAIN[5:]])
    assert quotes(read(book, sheet=["first", "Second"]).market()) == QUOTES
    undated = workbook(Front=CALLS, Back=CALLS[:3])
    assert len(read(undated, sheet=["Front", "Back"], option_type="call").select()) == 2
    broken = workbook(Calls=CALLS, Puts=[*PUTS, [6000, "x", 1]])
    with pytest.raises(ValueError, match="row 7 of sheet 'Puts': bid 'x'"):
        read(broken)


def leg(quote, **fields):
    return {"strike": quote[0], "bid": quote[2], "ask": quote[3], **fields}


def legs(is_call):
    return [quote for quote in QUOTES if quote[1] == is_call]


UNDERLYING = {"symbol": "SPX", "bid": 3999.5, "ask": 4000.5, "price": 4000}
DOCUMENTS = {
    "a list for each type": {
        "result": [
            {
                "quote": UNDERLYING,
                "strikes": [row[0] for row in ROWS],
                "expirationDates": [1805414400],
                "options": [
                    {
                        "expirationDate": 1805414400,
                        "calls": list(map(leg, legs(True))),
                        "puts": list(map(leg, legs(False))),
                    }
                ],
            }
        ],
        "error": None,
    },
    "beside the underlying's quote": {
        "data": UNDERLYING
        | {"options": [{"option": occ(k, "PC"[c]), "bid": b, "ask": a} for k, c, b, a in QUOTES]}
    },
    "by expiry and strike": {
        f"{side}ExpDateMap": {"2027-03-19:91": {str(q[0]): [leg(q)] for q in legs(side == "call")}}
        for side in ("call", "put")
    },
    "by symbol": {
        "snapshots": {occ(k, "PC"[c]): {"latestQuote": {"bp": b, "ap": a}} for k, c, b, a in QUOTES}
    },
    "a call and a put in each record": [
        {"strikePrice": k, "expiryDate": "19-Mar-2027"}
        | {"CE": {"bidprice": cb, "askPrice": ca}, "PE": {"bidprice": pb, "askPrice": pa}}
        for k, cb, ca, pb, pa in ROWS
    ],
    "order books": [
        {"name": occ(k, "PC"[c]), "bids": [[b - 1, 5], [b, 2]], "asks": [[a, 1], [a + 1, 9]]}
        for k, c, b, a in QUOTES
    ],
}


@pytest.mark.parametrize("document", DOCUMENTS.values(), ids=DOCUMENTS)
def test_nested_json_and_the_same_in_python(document):
    for chain in (read(json.dumps(document).encode()), qmart.read_chain(document)):
        assert quotes(chain.market(EXPIRY)) == QUOTES


def test_a_missing_bid_is_not_the_underlyings():
    document = UNDERLYING | {
        "calls": [{"strike": 90, "bid": 9, "ask": 11}, {"strike": 99, "ask": 5}]
    }
    assert qmart.read_chain(document).market().bid.tolist() == [9, -float("inf")]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"strike": 90,\n "bid": }', "not valid JSON at line 2, column 9"),
        ('[{"strike": 90, "bid": 1, "bid": 2, "ask": 3}]', "two values for 'bid'"),
        ('{"strike": [90, 95], "bid": [1], "ask": [2, 3]}', "lists differ in length"),
        ("[" * 100_000, "nested deeper"),
        ("<html><table>", "a web page"),
        ("PAR1 and no more", "not a readable Parquet file"),
    ],
    ids=lambda text: text[:12],
)
def test_a_broken_file(content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content.encode())


def test_a_workbook_in_an_archive():
    assert quotes(read(zipped(workbook(Quotes=LAYOUTS["plain"]))).market()) == QUOTES


def test_frames_of_every_library():
    table = pa.Table.from_pandas(pd.DataFrame(PLAIN, columns=HEADER))
    lazy = pl.from_arrow(table).lazy()
    nested = lazy.select("expiry", "type", "strike", quote=pl.struct("bid", "ask"))
    for frame in (table, table.to_batches()[0], table.to_reader(), lazy, nested):
        assert quotes(qmart.read_chain(frame).market(EXPIRY)) == QUOTES


def test_a_frame_for_each_type():
    frames = [pd.DataFrame(rows[1:], columns=rows[0]) for rows in (CALLS, PUTS)]
    pair = namedtuple("Options", "calls puts underlying")(*frames, UNDERLYING)
    for source in (pair, {"calls": frames[0], "puts": frames[1]}):
        assert quotes(qmart.read_chain(source).market()) == QUOTES


def test_polars_names_for_repeated_headings():
    frame = pl.read_csv(text(LAYOUTS["puts on the left"]).encode())
    assert "Bid_duplicated_0" in frame.columns
    assert quotes(qmart.read_chain(frame).market()) == QUOTES


def test_single_precision_gives_the_prices_that_were_typed():
    frame = pd.DataFrame({"type": "C", "strike": [90, 95, 100], "price": [11.21, 7.68, 4.15]})
    narrow = frame.astype({"price": "float32[pyarrow]"})
    for each in (
        narrow,
        frame.astype({"price": "Float32"}),
        pa.table(narrow),
        pl.from_pandas(narrow),
    ):
        market = qmart.read_chain(each).market()
        assert market.ask.tolist() == [11.21, 7.68, 4.15]


def test_timedeltas_and_decimals():
    columns = {"dte": [timedelta(91)], "type": ["C"], "strike": [Decimal("1.250")]}
    columns |= {"bid": [Decimal("0.125")], "ask": [Decimal("1.125")]}
    for frame in (pd.DataFrame(columns), pl.DataFrame(columns), pa.table(columns), columns):
        series = qmart.read_chain(frame).series()
        assert (quotes(series.market()), series.years) == ([(1.25, True, 0.125, 1.125)], 91 / 365)


@pytest.mark.parametrize(
    ("header", "encoding"),
    [("Тип;Страйк;Спрос;Предложение", e) for e in ("cp1251", "koi8_r", "cp866")]
    + [("类型,行权价,买价,卖价", "gb18030"), ("type,権利行使価格,買気配,売気配", "cp932")],
)
def test_the_encoding_under_which_the_headings_are_known(header, encoding):
    row = "C,100,4,5".replace(",", ";" if ";" in header else ",")
    assert quotes(read(f"{header}\n{row}\n".encode(encoding)).market()) == [(100, True, 4, 5)]


def test_headings_that_the_user_names_show_the_encoding_too():
    data = "type;Цель;bid;ask\nC;100;4;5\n".encode("cp1251")
    with pytest.raises(ValueError, match="give --encoding"):
        read(data)
    assert read(data, columns={"strike": "Цель"}).market().strikes.tolist() == [100]


@pytest.mark.parametrize("padding", [0, 1, 2])
def test_a_character_across_the_end_of_the_sample(padding):
    rows = "".join(f"认购,{100 + n},4,5,{'上海证券交易所' * 9}\n" for n in range(600))
    data = f"类型,行权价,买价,卖价,{'x' * padding}\n{rows}".encode("gb18030")
    assert len(data) > 2**16
    assert read(data).counts.used == 600


def test_repeated_headings_beside_a_column_of_lists():
    header, *rows = LAYOUTS["puts on the left"]
    frame = pd.DataFrame([[*row, ["a"]] for row in rows], columns=[*header, "Tags"])
    assert quotes(qmart.read_chain(frame).market()) == QUOTES


def test_a_history_from_a_stream_is_read_once():
    table = pa.table({"stock": ["A"], "2026-01-01": [10], "2026-01-02": [25], "2026-01-05": [20]})
    table = pa.Table.from_pandas(table.to_pandas().set_index("stock"))
    assert qmart.models.history(table.to_reader()).payoffs[1].tolist() == [50, 16]
