"""Books of claims, as people save them."""

import io
import json
import re
from datetime import date

import pandas as pd
import pytest

from qmart.io.books._book import read_book, read_book_with_terms

CLAIMS = {"call": "max(S - 100, 0)", "collar": "clip(S, 90, 110)", "digital": "S >= 110"}
QUANTITIES = {"call": 1000.0, "collar": -500.0, "digital": 2.5}
ROWS = [[name, CLAIMS[name], QUANTITIES[name]] for name in CLAIMS]
HEADER = ["name", "payoff", "quantity"]
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
CSV = """name,payoff,quantity
call,"max(S - 100, 0)","1,000"
collar,"clip(S, 90, 110)",(500)
digital,S >= 110,2.5
"""


def read(text, **options):
    return read_book(io.StringIO(text), **options)


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


def delimited(separator):
    return "\n".join(separator.join(map(str, row)) for row in [HEADER, *ROWS])


SOURCES = {
    "csv": lambda: io.StringIO(CSV),
    "utf-16": lambda: io.BytesIO(CSV.replace("\n", "\r\n").encode("utf-16")),
    "semicolons": lambda: io.StringIO(delimited(";")),
    "tabs": lambda: io.StringIO(delimited("\t")),
    "bars": lambda: io.StringIO(delimited("|")),
    "titles": lambda: io.StringIO(f"Payoffs,,\nDesk 4, March\n\n{CSV}Total,,502.5\nSource: desk"),
    "german": lambda: io.BytesIO(
        "Stück;Bezeichnung;Auszahlung\n1.000;call;max(S - 100, 0)\n-500;collar;clip(S, 90, 110)\n"
        "2,5;digital;S >= 110".encode("cp1252")
    ),
    "records": lambda: io.StringIO(json.dumps({"name": "desk", "claims": RECORDS})),
    "keyed": lambda: {name: {"payoff": payoff, "qty": n} for name, payoff, n in ROWS},
    "two keyed lists": lambda: {"payoff": CLAIMS, "quantity": QUANTITIES},
    "frame": lambda: pd.DataFrame(RECORDS),
    "indexed frame": lambda: pd.DataFrame(RECORDS).set_index("name").rename_axis(None),
    "saved frame": lambda: io.StringIO(pd.DataFrame(RECORDS).to_csv()),
    "frame as JSON": lambda: io.StringIO(pd.DataFrame(RECORDS).to_json()),
    "workbook": lambda: workbook(Notes=[["see the next"]], Book=[["My book"], [], HEADER, *ROWS]),
}


@pytest.mark.parametrize("source", SOURCES)
def test_every_source_gives_the_same_book_in_order(source):
    claims, quantities = read_book(SOURCES[source]())
    assert list(claims.items()) == list(CLAIMS.items())
    assert list(quantities.items()) == list(QUANTITIES.items())


@pytest.mark.parametrize("separator", ";\t")
def test_the_commas_of_payoffs_do_not_pass_for_the_separator(separator):
    claims = {f"c{k}": f"max(S, {k}, 5, 6, 7)" for k in range(9)}
    text = "\n".join(map(separator.join, [("Name", "Payoff"), *claims.items()]))
    assert read(text) == (claims, dict.fromkeys(claims, 1))


@pytest.mark.parametrize("quote", ["", '"'])
def test_payoffs_alone_are_their_own_names(quote):
    book = read("\n".join(["Payoff", *(quote + each + quote for each in CLAIMS.values())]))
    assert book.claims == {payoff: payoff for payoff in CLAIMS.values()}
    assert set(book.quantities.values()) == {1}


@pytest.mark.parametrize("names", [["call"], ["call", "put"], ["a", "b"], ["call", "put", "c"]])
def test_json_that_is_keyed_by_name(names):
    book = read_book({name: {"payoff": f"S + {n}"} for n, name in enumerate(names)})
    assert book.claims == {name: f"S + {n}" for n, name in enumerate(names)}


def test_names_stay_as_they_are_written():
    names = ["007", "NA", "1e3", "null", "-", "7", "total"]
    assert list(read("name,payoff\n" + "".join(f"{n},1\n" for n in names)).claims) == names


@pytest.mark.parametrize(
    "header",
    [
        "QTY,Label,Formula,desk",
        "Net position,Claim,Payoff,price",
        "Quantity (units),ID,Expression,Entry price",
        "units,name,claim,id",
    ],
)
def test_synonyms_and_other_columns(header):
    assert read(f"{header}\n-3,a,S,17\n4,b,1,18") == ({"a": "S", "b": "1"}, {"a": -3, "b": 4})


@pytest.mark.parametrize(
    ("heading", "bought", "sold"),
    [
        ("side", "buy", "SELL"),
        ("Direction", "Long", "Short"),
        ("B/S", "B", "S"),
        ("Position", "long", "short"),
        ("type", "Bought", "Sold"),
        ("sign", "+1", "-1"),
    ],
)
@pytest.mark.parametrize("minus", ["", "-"])
def test_a_side_gives_the_sign(heading, bought, sold, minus):
    book = read(f"name,payoff,quantity,{heading}\na,S,2,{bought}\nb,1,{minus}3,{sold}")
    assert book.quantities == {"a": 2, "b": -3}


def test_a_side_without_quantities():
    assert read("payoff,position\nS,short\n1,long").quantities == {"S": -1, "1": 1}


def test_columns_that_change_nothing_are_ignored():
    text = "name,payoff,qty,multiplier,underlying,expiry,note\n"
    text += "a,A,2,1,A,2027-03-19,short dated\nb,B,3,1,B,2027-03-19,hedge"
    assert read(text).quantities == {"a": 2, "b": 3}


def test_the_decimal_mark_can_be_given():
    text = "payoff;quantity\nS;1,250"
    assert read(text, decimal="comma").quantities == {"S": 1.25}
    assert read(text, decimal="point").quantities == {"S": 1250}


@pytest.mark.parametrize("heading", ["number", "No.", "exposure", "Bestand", "Nombre", "Exp", "#"])
@pytest.mark.parametrize("cell", ["1000", "-2,5", "10k", "50%", "500-", "(3)", "USD 100", "1e3"])
def test_without_a_quantity_no_numbers_are_ignored(heading, cell):
    for text in (f"Libellé;Formule;{heading}\na;S;{cell}", f"{heading};payoff\n{cell};S"):
        with pytest.raises(ValueError, match="may be the quantity; name it 'quantity'"):
            read(text)


@pytest.mark.parametrize("heading", ["shares per contract", "Faktor", "point value", "FX", ""])
def test_beside_a_quantity_unknown_numbers_are_refused(heading):
    with pytest.raises(ValueError, match=r"column 3.* may scale the claims"):
        read(f"payoff;contracts;{heading};note\nS;10;100;")


@pytest.mark.parametrize(
    "text",
    [
        "id,payoff\n17,S\n4,2*S",
        "name,payoff\n#1,S\n#2,2*S",
        ",payoff\n0,S\n5,2*S",
        "payoff,expiry,traded\nS,20270319,18.12.2026\n2*S,20270319,17.12.2026",
        "No.,payoff,qty,Strike,P/L,Delta,Order ID,C/P\n1,S,1,9,-3,.5,77,P\n2,2*S,1,8,4,.2,78,C",
    ],
)
def test_numbers_that_are_no_quantities(text):
    assert list(read(text).quantities.values()) == [1, 1]


@pytest.mark.parametrize(
    "payoff",
    [
        "max(S-97,5, 0)",
        "max(S-1,300,0)",
        "max(0,S-97,5)",
        "2 * minimum(max(S-100,0),1,5)",
        "max((S-1),(2),0,5*S)",
        "max(A-97,5*B, B)",
        "where(S>1,sum(0,5*A,0,5*B),0)",
    ],
)
def test_a_comma_inside_a_number_is_no_further_argument(payoff):
    with pytest.raises(ValueError, match=r"row 2: in the payoff, '\d+,\d+' may be one number"):
        read(f"name;payoff\na;{payoff}")


def test_commas_between_arguments_need_no_space():
    payoffs = ["max(S-100,0)", "clip(S, 90,110)", "where(S>100,1,0)", "max(S1-100,S2-100,0)"]
    payoffs += ["min(max(S-100,0),20)", "max(S1,2,3*S2)", "max(S-97, 5, 0)", "max(abs(A),(B)-1,0)"]
    assert list(read("\n".join(["payoff", *payoffs])).claims) == payoffs


MARCH = date(2027, 3, 19)


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("payoff\nS", (None, None)),
        ("payoff,Maturity,Underlying\nS,19 Mar 2027,SPX\n1,,", (MARCH, "SPX")),
        ("payoff,expiry,underlying symbol\nA,2027-03-19,X\nB,03/19/2027,X", (MARCH, "X")),
        ("payoff,expiry,underlying\nA,2027-03-19,A\nB,2027-06-18,B", (None, None)),
        ("payoff,expiry\nA,2027-03-19\nB,June", (None, None)),
        ("payoff,qty,expiry,underlying\nS,2,03/04/2027,101.5", (None, None)),
        ('{"expiry":"2027-03-19","underlying":"SPX","claims":[{"payoff":"S"}]}', (MARCH, "SPX")),
    ],
)
def test_the_terms_that_a_book_states(text, terms):
    assert read_book_with_terms(io.StringIO(text)) == (read(text), terms)


TOP = "name,payoff,quantity\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TOP + "a,S,1\nb,S,1\na,1,1", "row 4: the name 'a' is repeated from row 2"),
        ("payoff\nS\nS", "row 3: the payoff 'S' is repeated"),
        (TOP + ",S,1", "row 2: the name is empty"),
        (TOP + "a,,1", "row 2: the payoff is empty"),
        (TOP + "a,S,1\nb", "row 3: the payoff is empty"),
        (TOP + "a,N/A,1", "row 2: the payoff is empty"),
        (TOP + "a,S +,1", "row 2: in the payoff, expression 'S +'"),
        (TOP + "a,S,", "row 2: the quantity is empty"),
        (TOP + "a,S", "row 2: the quantity is empty"),
        (TOP + "a,S,ten", "row 2: quantity 'ten' is not a number"),
        (TOP + "a,S,nan", "row 2: quantity 'nan' is not a number"),
        (TOP + "a,S,-inf", "row 2: quantity '-inf' is not finite"),
        (TOP + "a,S,1e999", "row 2: quantity '1e999' is not finite"),
        (
            TOP + "a,max(S - 100, 0),1",
            "row 2: it has 4 cells, but the header has 3; quote a payoff",
        ),
        (TOP + "a,max(S - 100, 0)", "is never closed; quote a payoff"),
        (TOP + "a,S,1,000", "row 2: it has 4 cells"),
        ("name,payoff,quantity,note\na,S,1,000", "row 2: '1,000' may be one quantity or two"),
        ("name,payoff,quantity,note\na,S,1,500,", "row 2: '1,500' may be one quantity or two"),
        ("name,payoff,quantity,note\na,S,2\nb,S,1,500", "row 3: '1,500' may be one"),
        ("payoff;quantity\nS;1,250", "'1,250' could be 1250 or 1.25; say which with --decimal"),
        ("name,a,b\npayoff,S,1\nqty,2,3", "its headings run down the first column"),
        (TOP, "the book is empty"),
        ("", "the file is empty"),
        ("a,S,1", "no column is named payoff"),
        ("a,S,1\n" + TOP + "b,S,1", "row 1: it looks like a claim, but stands above the header"),
        ("payoff,qty,quantity\nS,1,2", "could each be the quantity"),
        ("payoff,side\nS,hold", "row 2: in column 2 ('side'), 'hold' is none of buy"),
        ("payoff,side\nS,buy\n1,", "row 3: in column 2 ('side'), '' is none of buy"),
        ("payoff,qty,side\nS,-1,buy", "row 2: the side is 'buy' and the quantity -1"),
        ("payoff,qty,side\nS,-1,sell\n1,2,sell", "row 3: the side is 'sell' and the quantity 2"),
        ("payoff,type\nS,short put", "'short put' is none of buy"),
        ("payoff,Buy/Sell Ind\nS,S", "seems to say what is bought"),
        ("payoff,client\nS,sell", "column 2 ('client') seems to say what is bought"),
        ("payoff,qty,P/R\nS,2,P", "column 3 ('P/R') seems to say what is bought"),
        ("payoff,qty,leg\nS,2,Pay\n1,3,Receive", "column 3 ('leg') seems to say what is bought"),
        ("payoff,qty,Give or take\nS,2,give", "('Give or take') seems to say what is bought"),
        (TOP + "a,S,1\n#b,S,1", "row 3: it may be commented out; remove the row if so"),
        (TOP + "// a,S,1\nb,S,1", "row 2: it may be commented out"),
        (TOP + "#1,S,1\n2,S,1", "row 2: it may be commented out"),
        (",payoff\n-3,S", "column 1 may be the quantity"),
        ("payoff,is_short\nS,true", "column 2 ('is_short') seems to say what is bought"),
        ("payoff,long qty,short qty\nS,3,5", "column 2 ('long qty') seems to say what is bought"),
        ("payoff,qty,multiplier\nS,2,100", "column 3 ('multiplier') may scale the claims"),
        ("payoff,qty,notional\nS,2,1000", "column 3 ('notional') may scale the claims"),
        ("payoff,quantitiy\nS,2", "column 2 ('quantitiy') may be the quantity"),
        ("payoff,hedge qty\nS,2", "column 2 ('hedge qty') may be the quantity"),
        ("name;payoff;\na;S;2", "column 3 may be the quantity"),
        ("payoff,expiry\nS,2027-03-19\n2*S,2027-06-18", "row 3: its expiry is '2027-06-18'"),
        ("payoff,ccy\nS,USD\n1,EUR", "row 3: its currency is 'EUR'"),
        ('{"direction": "short", "claims": [{"payoff": "S"}]}', "'direction', around the list"),
        (
            (
                '[{"qty": 2, "legs": [{"payoff": "S", "qty": 1}]},'
                ' {"qty": 3, "legs": [{"payoff": "1", "qty": 5}]}]'
            ),
            "('qty (outer)') may scale the claims",
        ),
        ('{"qty": 2, "legs": [{"payoff": "S", "qty": 3}]}', "'qty', around the list"),
    ],
)
def test_what_is_refused(tmp_path, text, cause):
    (path := tmp_path / "book.csv").write_text(text)
    with pytest.raises(ValueError, match=f"book.csv.*{re.escape(cause)}"):
        read_book(path)


def test_one_of_several_sheets_must_be_chosen():
    sheets = {"A": [HEADER, ROWS[0]], "B": [HEADER, ROWS[1]], "C": [HEADER, ["c", "S", "=1+1"]]}
    with pytest.raises(ValueError, match="choose one with --sheet"):
        read_book(workbook(**sheets))
    assert read_book(workbook(**sheets), sheet="B").quantities == {"collar": -500}
    with pytest.raises(ValueError, match="row 2 of sheet 'C': cell C2 has a formula"):
        read_book(workbook(**sheets), sheet="C")
