import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qmart
from qmart.io.matrices import _arrays as _matrix_arrays
from qmart.io.matrices._matrix import is_matrix_file
from tests.io.layouts import workbook

PAYOFFS = np.array([[1.0, 1, 1], [80, 100.5, 120]])
NAMES = ("bond", "stock")


def assert_is_the_market(market):
    assert market.names == NAMES
    np.testing.assert_array_equal(market.payoffs, PAYOFFS)
    np.testing.assert_array_equal([market.bid, market.ask], [[1, 100], [1, 100]])


@pytest.mark.parametrize(
    "text",
    [
        "asset,price,down,flat,up\nbond,1,1,1,1\nstock,100,80,100.5,120",
        "Name;Bid;Ask;1;2;3\r\nbond;1;1;1;1;1\r\n\r\nstock;100;100;80;100,5;120",
        "scenario\tbond\tstock\nprice\t1\t100\na\t1\t80\nb\t1\t100.5\nc\t1\t120",
        ",bond,stock\n0,1,80\n1,1,100.5\n2,1,1.2e2\nbid,1,100\nask,1,100",
    ],
)
def test_a_table_either_way_round(tmp_path, text):
    (path := tmp_path / "m.csv").write_text(text)
    assert is_matrix_file(str(path))
    assert_is_the_market(qmart.read_market(path))


@pytest.mark.parametrize(
    "text",
    [
        "asset,price,type,strike\nSPX,3,call,100",
        "name,bid,ask,volume\nAAPL251017C00150000,1,2,3",
        ",contractSymbol,strike,bid,ask\n0,X,100,1,2",
    ],
)
def test_a_chain_is_not_taken_for_a_matrix(tmp_path, text):
    (path := tmp_path / "m.csv").write_text(text)
    assert not is_matrix_file(str(path))


def test_missing_quotes_and_probabilities():
    text = "asset,bid,ask,a,b\nbond,1,,1,1\nclaim,-,,0,5\nprobability,,,0.25,0.75"
    market = qmart.read_market(io.StringIO(text))
    assert (market.bid.tolist(), market.ask.tolist()) == ([1, -np.inf], [np.inf, np.inf])
    assert market.probabilities.tolist() == [0.25, 0.75]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,price,a,b\nbond,1,1,x", "row 2: column 4: 'x' is not a finite number"),
        ("scenario,bond\nprice,1\n\na,nan", "row 4: column 2: 'nan'"),
        ("asset,price,a,b\nbond,1,1", "row 2: it has 3 cells, but the header has 4"),
        ("asset,price,a\nbond,inf,1", "row 2: column 2"),
        ('asset,price,a\nbond,1,"1,000"', "--decimal"),
        ("asset,price,a\nbond,1,1\nbond,1,1", "row 2: column 1: each asset needs a name"),
        ("asset,price,bid,a\nbond,1,1,1", "price, or bid and ask"),
        ("asset,price\nbond,1", "no scenarios"),
        ("asset,a,b\nbond,1,1", "no quotes"),
        ("1,1,1\n80,100,120", "a header must come first"),
    ],
)
def test_a_broken_table_is_explained(text, message):
    with pytest.raises(ValueError, match=f"the input: .*{message}"):
        qmart.read_market(io.StringIO(text))


def test_npz_keeps_names_and_underlyings(tmp_path):
    np.savez(path := tmp_path / "m.npz", payoffs=PAYOFFS, prices=[1, 100], names=NAMES, T=[3, 2, 1])
    assert_is_the_market(market := qmart.read_market(path))
    assert market.underlyings["T"].tolist() == [3, 2, 1]


@pytest.mark.parametrize("mapped", [False, True])
def test_npy_takes_its_quotes_from_elsewhere(tmp_path, monkeypatch, mapped):
    if mapped:
        monkeypatch.setattr(_matrix_arrays, "MAPPED_FROM", 8)
    np.save(path := tmp_path / "m.npy", PAYOFFS)
    quotes = io.StringIO("asset,price\nbond,1\nstock,100")
    for given in ({"prices": [1, 100], "names": NAMES}, {"quotes": quotes}):
        assert_is_the_market(market := qmart.read_market(path, **given))
        assert isinstance(market.payoffs, np.memmap) is mapped
        assert qmart.price_bound(market, "max(stock - 100, 0)").price == pytest.approx(10)


class Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([Touches(mark := tmp_path / "unpickled")])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "b.npz", payoffs=PAYOFFS, prices=[1, 100], names=objects)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(objects))
    for name, message in (("a.npy", "objects"), ("b.npz", "objects"), ("c.npy", "not an intact")):
        with pytest.raises(ValueError, match=message):
            qmart.read_market(tmp_path / name, prices=[1, 100])
    assert not mark.exists()


@pytest.mark.parametrize("name", ["m.npy", "m.npz"])
def test_a_file_cut_short_is_refused(tmp_path, name):
    path = tmp_path / name
    np.save(path, PAYOFFS) if name == "m.npy" else np.savez_compressed(path, payoffs=PAYOFFS)
    whole = path.read_bytes()
    for size in range(0, len(whole), 7):
        path.write_bytes(whole[:size])
        with pytest.raises(ValueError, match="not an intact"):
            qmart.read_market(path, prices=[1, 100])


def test_an_archive_past_the_limit_is_not_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(_matrix_arrays, "MAX_UNPACKED", 100)
    np.savez_compressed(path := tmp_path / "m.npz", payoffs=PAYOFFS)
    with pytest.raises(ValueError, match="past the limit"):
        qmart.read_market(path)


PLAIN = "bond,1,1,1,1\nstock,100,80,100.5,120"


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ('My market\n\nasset,price,a,b,c\nbond,$1.00,1,1,1\nstock,$100,80,"100.50",120', None),
        ("a,b,c,price,asset\n1,1,1,1,bond\n80,100.5,120,100,stock", None),
        (f"price a b c\n{PLAIN.replace(',', ' ')}", None),
        (f"asset,price,low,mid,high\n{PLAIN}", None),
        (f"asset,price,bad,average,good\n{PLAIN}", None),
        (f"asset,price,bid fails,no change,bid accepted\n{PLAIN}", None),
        (
            '[{"name":"bond","price":1,"payoffs":[1,1,1]},{"name":"stock","price":100,"payoffs":[80,100.5,120]}]',
            None,
        ),
        (f"asset,price,a,b,c\n{PLAIN}\nTotal,101,81,101.5,121", "the last row, 'Total', was"),
        (f"asset,price,a,b,c\n{PLAIN}\nSource: a vendor", "row 4 was skipped"),
        ("asset,price,a,b,c,Total\nbond,1,1,1,1,3\nstock,100,80,100.5,120,300.5", "'Total' was"),
        ("asset,price,a,b,c,Mean\nbond,1,1,1,1,1\nstock,100,80,100.5,120,100.17", "'Mean' was"),
        ("asset,price,last,a,b,c\nbond,1,1,1,1,1\nstock,100,101,80,100.5,120", "'last' was"),
        ("asset,price,delta,a,b,c\nbond,1,0,1,1,1\nstock,100,1,80,100.5,120", "'delta' was"),
        ("asset,kind,price,a,b,c\nbond,debt,1,1,1,1\nstock,equity,100,80,100.5,120", "'kind' was"),
        ("asset,price,a,b,c,\nbond,1,1,1,1,3\nstock,100,80,100.5,120,300.5", "column 6 was"),
        ("S.No,asset,price,a,b,c\n1,bond,1,1,1,1\n2,stock,100,80,100.5,120", None),
        ("asset,price,Shares,a,b,c\nbond,1,2,1,1,1\nstock,100,3,80,100.5,120", "'Shares' was"),
        ("asset,price,a,b,c,Std dev\nbond,1,1,1,1,0\nstock,100,80,100.5,120,16", "'Std dev' was"),
        ("asset,price,a,b,c,Comment\nbond,1,1,1,1,safe\nstock,100,80,100.5,120,", "'Comment' was"),
        (f"asset,price,total,ID,large size\n{PLAIN}", "taken as a scenario"),
        (f"Prices,as of 2026-01-02\nasset,price,a,b,c\n{PLAIN}", None),
        (f"asset,price,payoff,,\n,,a,b,c\n{PLAIN}", None),
        (f"asset,price,a,b,c\n{PLAIN}\nSource: desk, 2026", "row 4 was skipped"),
        (
            '{"prices":[1,100],"names":["bond","stock"],"payoffs":[[1,1,1],[80,100.5,120]]}',
            None,
        ),
    ],
)
def test_what_is_no_payoff_is_left_out_and_reported(tmp_path, text, note):
    (path := tmp_path / "m.txt").write_text(text)
    assert is_matrix_file(str(path))
    assert_is_the_market(market := qmart.read_market(path))
    warnings = qmart.price_bound(market, "max(stock - 100, 0)").warnings
    assert [note in each for each in warnings] == [True] * bool(note)


@pytest.mark.parametrize(("heading", "bond"), [("last", 1), ("Omsætning", 500)])
def test_a_doubtful_scenario_is_kept_and_reported(heading, bond):
    text = f"asset,price,{heading},a,b\nbond,1,{bond},1,1\nstock,100,150,80,120"
    market = qmart.read_market(io.StringIO(text))
    assert market.shape == (2, 3)
    assert "was taken as a scenario" in qmart.price_bound(market, "stock").warnings[0]


def test_a_lone_ask_is_refused_if_the_bid_could_be_a_scenario():
    with pytest.raises(ValueError, match="no column is named bid, though 'Gebot' may hold it"):
        qmart.read_market(io.StringIO("asset,Gebot,ask,a,b\nbond,1,1,1,1"))


def test_a_table_of_quotes_is_matched_by_name():
    payoffs = "asset,a,b,c\nbond,1,1,1\nstock,80,100.5,120"
    quotes = "asset,price\nstock,100\nbond,1"
    assert_is_the_market(qmart.read_market(io.StringIO(payoffs), quotes=io.StringIO(quotes)))
    with pytest.raises(ValueError, match="only one of the two has 'bill', 'bond'"):
        qmart.read_market(io.StringIO(payoffs), quotes=io.StringIO(quotes.replace("bond", "bill")))


def test_probabilities_as_shares():
    text = f"asset,price,a,b,c\n{PLAIN}\nprobability,,25%,1/4,0.5"
    assert qmart.read_market(io.StringIO(text)).probabilities.tolist() == [0.25, 0.25, 0.5]


def test_several_sheets():
    header = ["asset", "price", "a", "b", "c"]
    book = workbook(
        One=[header, ["bond", 1, 1, 1, 1]], Two=[header, ["stock", 100, 80, 100.5, 120]]
    )
    with pytest.raises(ValueError, match="choose one with --sheet"):
        qmart.read_market(io.BytesIO(book))
    assert_is_the_market(qmart.read_market(io.BytesIO(book), sheet=["One", "Two"]))


def test_a_frame_however_pandas_stores_it(tmp_path):
    frame = pd.read_csv(io.StringIO(f"asset,price,a,b,c\n{PLAIN}"))
    named = frame.set_index("asset")
    for each in (frame.set_axis([7, 3]), named, named.T):
        each.to_parquet(path := tmp_path / "m.parquet")
        assert_is_the_market(qmart.read_market(path))
    for orient in ("columns", "index", "split", "table"):
        assert_is_the_market(qmart.read_market(io.StringIO(named.to_json(orient=orient))))


def test_labelled_values_are_matched_to_a_tables_scenarios():
    text = "asset,price,down,up\nbond,1,1,1\nstock,90,80,120"
    market = qmart.read_market(io.StringIO(text), probabilities=pd.Series({"up": 0.7, "down": 0.3}))
    assert market.probabilities.tolist() == [0.3, 0.7]
    assert qmart.price_bound(market, pd.Series({"up": 20, "down": 0})).price == pytest.approx(5)


@pytest.mark.parametrize(
    ("labels", "cells"),
    [("a,delta,c", "80,,120"), ("a,delta,c", "80,1OO,120"), ("a,b,delta", "80,100,12O")],
)
def test_a_broken_scenario_is_not_skipped_for_its_name(labels, cells):
    with pytest.raises(ValueError, match=r"row 3: column .* is not a finite number"):
        qmart.read_market(io.StringIO(f"asset,price,{labels}\nbond,1,1,1,1\nstock,100,{cells}"))


SIZED = "asset,bid,ask,{},down,up\nbond,1,1,inf,+inf,1,1\nX,99,101,1.2K,,80,120"


@pytest.mark.parametrize(
    "headings",
    ["bidsize,asksize", "bid sz,ask sz", "Bid Volume,Ask Volume", "bsize,asize", "bidqty1,askqty1"],
)
def test_sizes_are_headed_and_written_as_in_a_chain(headings):
    text = SIZED.format(headings)
    expected = qmart.read_market(
        io.StringIO(text), bid_size=[np.inf, 1200], ask_size=[np.inf, 0]
    ).frictions.limits
    found = qmart.read_market(io.StringIO(text), size="quoted")
    np.testing.assert_array_equal(found.frictions.limits, expected)
    unsized = qmart.read_market(io.StringIO(text.replace("1.2K,", "5,5").replace("inf", "9")))
    assert found.shape == unsized.shape == (2, 2)
    assert "skipped, not being a scenario" in unsized.notes[0]


@pytest.mark.parametrize("cell", ["-1", "-5", "1e30", "lots"])
def test_a_size_that_is_no_amount_is_refused(cell):
    text = SIZED.format("bidsize,asksize").replace("1.2K", cell)
    with pytest.raises(ValueError, match=f"row 3: column 4: .*size '{cell}' is "):
        qmart.read_market(io.StringIO(text), size="quoted")


def test_sizes_follow_their_assets_from_a_table_of_quotes():
    payoffs = "asset,down,up\nbond,1,1\nX,80,120"
    quotes = io.StringIO("asset,bid,ask,size\nX,99,101,10 x 20\nbond,1,1,7")
    found = qmart.read_market(io.StringIO(payoffs), quotes=quotes, size="quoted")
    expected = qmart.Market(found.payoffs, [1, 100], bid_size=[7, 10], ask_size=[7, 20])
    np.testing.assert_array_equal(found.frictions.limits, expected.frictions.limits)
