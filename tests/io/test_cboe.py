import re
from datetime import date

import pytest

import qmart

OLD = """XYZ (MADE UP),100.00,+1.00,
Dec 18 2026 @ 14:03 ET,
Calls,Last Sale,Net,Bid,Ask,Vol,Open Int,Puts,Last Sale,Net,Bid,Ask,Vol,Open Int,
27 Dec 97.50 (XYZ2717L97.5-E),9,0,5.1,5.3,7,8,27 Dec 97.50 (XYZ2717X97.5-E),9,0,2.1,2.3,7,8,
"""
NEW = """^XYZ (Made up),100,1
Dec 18 2026 @ 18:24 ET,Bid,99,Ask,101,Size,1x1,Vol,
Expiration Date,Calls,Last Sale,Bid,Ask,Strike,Puts,Last Sale,Bid,Ask
12/17/2027,XYZ271217C00097500,9,5.1,5.3,97.500,XYZ271217P00097500,9,2.1,2.3
"""


@pytest.mark.parametrize("text", [OLD, NEW], ids=["old", "new"])
def test_both_layouts(tmp_path, text):
    (path := tmp_path / "quotes.dat").write_text(text)
    chain = qmart.read_chain(path)
    market = chain.market(root="XYZ")
    assert chain.expiries == (date(2027, 12, 17),)
    assert market.strikes.tolist() == [97.5, 97.5]
    assert market.is_call.tolist() == [True, False]
    assert market.bid.tolist() == [5.1, 2.1]
    assert market.ask.tolist() == [5.3, 2.3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (OLD.replace("17X", "17L"), "one column makes this a call, and another a put"),
        (NEW.replace("97.500", "95"), "strike 95 is not the symbol's, 97.5"),
        (NEW.replace("12/17", "11/17"), "is not the symbol's, 2027-12-17"),
        (NEW.replace("2.3", "x"), "put ask 'x' is not a number"),
    ],
)
def test_bad_rows(tmp_path, text, cause):
    (path := tmp_path / "quotes.dat").write_text(text)
    with pytest.raises(ValueError, match=rf"quotes\.dat, row 4: .*{re.escape(cause)}"):
        qmart.read_chain(path)


@pytest.fixture(scope="module")
def spx_2011(shared_data):
    return qmart.read_chain(shared_data / "cboe_old_spx_2011-01-24.csv")


def test_the_2011_file(spx_2011):
    assert len(spx_2011.expiries) == 15
    assert spx_2011.counts.read == 2 * 960
    assert len(spx_2011.market("2011-03-19").ask) == 320
    assert all((spx_2011.market(day).ask > 0).all() for day in spx_2011.expiries)
    with pytest.raises(ValueError, match="no option of SPX 2011-10-22 has a bid or an ask"):
        spx_2011.market("2011-10-22")


@pytest.mark.parametrize(
    ("claim", "lower", "upper"),
    [
        ("1", 0.9973705, 1.001300),
        ("max(S - 1302.5, 0)", 19.425, 21.9),
        ("min(max(S, 1200), 1350)", 1288.52795, 1293.83),
        ("abs(S - 1290.59)", 55.234427, 61.06781),
        ("S >= 1300", 0.344, 0.697778),
    ],
)
def test_known_bounds_on_the_2011_file(spx_2011, claim, lower, upper):
    bounds = qmart.price_bounds(spx_2011.market("2011-03-19"), claim)
    assert [bound.price for bound in bounds] == pytest.approx([lower, upper], abs=5e-6)


def test_the_2020_file_keeps_its_contracts_apart(shared_data):
    chain = qmart.read_chain(shared_data / "cboe_mid_spx_2020-03-22.dat")
    assert chain.counts.read == chain.counts.used == 19_000
    with pytest.raises(ValueError, match=r"choose one with --root .*: SPX, SPXW$"):
        chain.market("2020-05-15")
    monthly, weekly = (chain.market("2020-05-15", root) for root in ("SPX", "SPXW"))
    assert len(monthly.ask) == len(weekly.ask) == 808
    assert (monthly.ask != weekly.ask).any()
    assert chain.series("2020-03-23").root == "SPXW"


def test_a_damaged_symbol(tmp_path):
    last = OLD.splitlines()[-1]
    (path := tmp_path / "quotes.dat").write_text(OLD + last.replace("2717X", "2732X"))
    with pytest.raises(ValueError, match=r"row 5: '27 Dec 97.50 .*' is not an option symbol"):
        qmart.read_chain(path)
