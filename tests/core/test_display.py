import csv
import io
import pickle
from pathlib import Path
from xml.etree import ElementTree as ET

import pytest

import qmart

CALL = "max(S - 100, 0)"
AWKWARD = ["=1+1", "\t@x", "<b>&</b>", "\x1b[2Jred\u202e", 'a";-1', "two\nlines"]


def market(bond="bond", stock=100):
    return qmart.Market([[1, 1, 1], [80, 100, 120]], [1, stock], names=[bond, "stock"])


def results(bond="bond"):
    bounds = qmart.price_bounds(market(bond), CALL)
    many = qmart.price_bounds(market(bond), [CALL, "S"])
    return [bounds.upper, qmart.find_arbitrage(market(bond, 130)), bounds, many]


def test_bounds_print_as_an_interval_and_hedges():
    assert str(qmart.price_bounds(market(), CALL)).splitlines() == [
        "Arbitrage-free prices [0, 10]",
        "  asset  lower hedge  upper hedge",
        "  bond             0          -40",
        "  stock            0          0.5",
    ]


def test_an_infinite_bound_prints_and_converts():
    bound = qmart.price_bound(qmart.Market([[0, 1]], [0.5]), [1, 1])
    assert "No portfolio hedges" in str(bound)
    assert bound.to_csv() == '"asset","units"\n'


def test_frames():
    pytest.importorskip("pandas")
    upper, trade, bounds, many = (result.to_frame() for result in results("=bond"))
    assert upper["units"].to_dict() == pytest.approx({"=bond": -40, "stock": 0.5})
    assert trade.loc["stock", "sell"] / trade.loc["=bond", "buy"] == pytest.approx(1 / 120)
    assert bounds["price"].to_dict() == pytest.approx({"lower": 0, "upper": 10})
    assert many["upper"].to_dict() == pytest.approx({CALL: 10, "S": 100})


def test_a_list_of_bounds_is_a_list_whose_labels_follow_their_rows():
    many = pickle.loads(pickle.dumps(results()[-1]))
    many.reverse()
    assert isinstance(many, list)
    assert [line.split()[0] for line in str(many).splitlines()[2:]] == ["S", "max(S"]


def test_the_csv_columns_are_kept():
    sample = Path(__file__).with_name("samples") / "results-v1.csv"
    headers = [result.to_csv().splitlines()[0] for result in results()]
    assert headers == sample.read_text().splitlines()


@pytest.mark.parametrize("name", AWKWARD)
def test_a_name_stays_text(name):
    for result in results(name)[:3]:
        assert all(line.isprintable() for line in str(result).split("\n"))
        tags = {each.tag for each in ET.fromstring(result._repr_html_()).iter()}
        assert tags == {"div", "p", "strong", "table", "thead", "tbody", "tr", "th", "td"}
        _, *rows = csv.reader(io.StringIO(result.to_csv()))
        assert len(rows) == 2
        assert rows[0][0].isprintable()
        assert not rows[0][0].lstrip().startswith(("=", "+", "-", "@"))
