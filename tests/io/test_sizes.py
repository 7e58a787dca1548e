"""Sizes, volumes and open interest, under vendors' headings and in every layout."""

import io
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import qmart

# A call and a put: bid size, ask size, volume and open interest.
CALL, PUT = (10, 20, 1200, 3400), (30, 40, 5, 60)


def read(source, **options):
    return qmart.read_chain(io.StringIO(source) if isinstance(source, str) else source, **options)


def sizes(chain, **inputs):
    bids, asks = chain.market(**{"size": "quoted", **inputs}).frictions.sizes
    return list(zip(bids.tolist(), asks.tolist(), strict=True))


def require_the_usual(chain):
    assert sizes(chain) == [CALL[:2], PUT[:2]]
    for rule, i in (("min_volume", 2), ("min_open_interest", 3)):
        assert chain.market(**{rule: PUT[i]}).names == ("call 100", "put 100")
        for least in (PUT[i] + 0.5, CALL[i]):
            assert chain.market(**{rule: least}).names == ("call 100",)
        with pytest.raises(ValueError, match="is left"):
            chain.market(**{rule: CALL[i] + 0.5})


def in_rows(header):
    return f"type,strike,{header}\nC,100,4,4.5,10,20,1200,3400\nP,100,3,3.5,30,40,5,60"


@pytest.mark.parametrize(
    "header",
    [
        "bid,ask,bidSize,askSize,totalVolume,openInterest",
        "best_bid,best_offer,best_bid_size,best_offer_size,volume,open_interest",
        "bid_1545,ask_1545,bid_size_1545,ask_size_1545,trade_volume,open_interest",
        "best_bid_price,best_ask_price,best_bid_amount,best_ask_amount,stats.volume,open_interest",
        "last_quote.bid,last_quote.ask,last_quote.bid_size,last_quote.ask_size,day.volume,oi",
        "bid1Price,ask1Price,bid1Size,ask1Size,volume24h,openInterest",
        "bid_px_00,ask_px_00,bid_sz_00,ask_sz_00,Volm,OInt",
        "CF_BID,CF_ASK,BIDSIZE,ASKSIZE,ACVOL_1,OPINT_1",
        "Bid,Ask,Bid Qty,Ask Qty,Vol,Open.Int",
        "买价,卖价,买量,卖量,成交量,持仓量",
    ],
)
def test_vendors_headings(header):
    require_the_usual(read(in_rows(header)))


def record(kind, bid, figures):
    quote = {"bid": bid, "ask": bid + 0.5, "bid_size": figures[0], "ask_size": figures[1]}
    return {
        "details": {"contract_type": kind, "strike_price": 100},
        "last_quote": quote,
        "last_trade": {"price": 1, "size": 7},
        "day": {"volume": figures[2]},
        "open_interest": figures[3],
        "underlying_asset": {"volume": 999_999},
    }


LAYOUTS = {
    "mirrored": """CALLS,,,,,,,,PUTS,,,,,,
OI,CHNG IN OI,VOLUME,BID QTY,BID,ASK,ASK QTY,STRIKE,BID QTY,BID,ASK,ASK QTY,VOLUME,CHNG IN OI,OI
"3,400",7,"1,200",10,4,4.5,20,100,30,3,3.5,40,5,8,60""",
    "pairs": """[C_VOLUME],[C_SIZE],[C_BID],[C_ASK],[C_OI],\
[STRIKE],[P_BID],[P_ASK],[P_SIZE],[P_VOLUME],[P_OI]
1.2K,10 x 20,4,4.5,3.4k,100,3,3.5,30X40,5,60""",
    "glued": """strike,putbid,putask,callbid,callask,callbidsize,callasksize,\
putbidsize,putasksize,cVolu,pVolu,cOi,pOi
100,3,3.5,4,4.5,10,20,30,40,1200,5,3400,60""",
    "bare sizes": """Strike,Type,Volume,Open,NDelta,Last,Size,IV Bid,Bid,Mark,Ask,IV Ask,Size
100,C,1200,3400,0.5,4,10,50,4,4.2,4.5,51,20
100,P,5,60,0.5,3,30,50,3,3.2,3.5,51,40""",
    "a column for each type": """right,strike,bid,ask,bidSize,askSize,volume,\
callOpenInterest,putOpenInterest
C,100,4,4.5,10,20,1200,3400,0
P,100,3,3.5,30,40,5,0,60""",
    "two snapshots in a row": """type,strike,bid_size_1545,bid_1545,ask_size_1545,ask_1545,\
bid_size_eod,ask_size_eod,volume,oi
C,100,10,4,20,4.5,1,1,1200,3400
P,100,30,3,40,3.5,1,1,5,60""",
    "sides in rows": """type,strike,side,price,size,volume,oi
C,100,ask,4.5,20,1200,3400
C,100,bid,4,10,,
P,100,bid,3,30,5,60
P,100,ask,3.5,40,5,60""",
    "figures in rows": "type,strike,field,value\n"
    + "".join(
        f"{kind},100,{field},{value}\n"
        for kind, values in (("C", (4, 4.5, *CALL)), ("P", (3, 3.5, *PUT)))
        for field, value in zip(
            ("BID", "ASK", "BID_SIZE", "ASK_SIZE", "VOLUME", "OPEN_INTEREST"), values, strict=True
        )
    ),
    "order books": """type,strike,bids,asks,volume,oi
C,100,"[[3.9, 1], [4, 10]]","[[4.5, 20], [4.6, 2]]",1200,3400
P,100,"[{""price"": 3, ""size"": 30}]","[[3.5, 40]]",5,60""",
    "decimal commas": "Typ;Strike;Geld;Brief;Size;Volumen;OI\n"
    "C;100;4;4,5;10x20;1,2K;3.400\nP;100;3;3,5;30x40;5;60",
    "blocks": """Calls
strike,bid,ask,bid size,ask size,volume,oi
100,4,4.5,10,20,1200,3400
Puts
oi,volume,ask size,bid size,strike,bid,ask
60,5,40,30,100,3,3.5""",
    "json": json.dumps({"results": [record("call", 4, CALL), record("put", 3, PUT)]}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout(layout):
    require_the_usual(read(LAYOUTS[layout]))


def test_frames_workbooks_and_pickles():
    require_the_usual(read(in_frame()))
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(file := io.BytesIO()) as writer:
        for name, (_, rows) in zip(("calls", "puts"), in_frame().groupby("type"), strict=True):
            rows.drop(columns="type").to_excel(writer, sheet_name=name)
    require_the_usual(chain := read(io.BytesIO(file.getvalue())))
    require_the_usual(pickle.loads(pickle.dumps(chain)))


def in_frame():
    return pd.read_csv(io.StringIO(in_rows("bid,ask,bidSize,askSize,volume,openInterest")))


def test_sides_that_only_prices_tell_apart():
    text = "Bid,Ask,Size,Strike,Bid,Ask,Size\n1,2,1x2,90,11,12,3x4\n11,12,5x6,110,1,2,7x8"
    assert sizes(read(text)) == [(3, 4), (1, 2), (7, 8), (5, 6)]


def test_each_snapshot_has_its_own_sizes():
    text = "quote_datetime,type,strike,bid,ask,size\n" + "".join(
        f"2026-12-{stamp},C,100,4,4.5,{size}\n"
        for stamp, size in (("17 10:00", "1x2"), ("18 10:00", "3x4"), ("18 11:00", "5x6"))
    )
    assert sizes(read(text, quote_date="2026-12-17")) == [(1, 2)]
    assert sizes(read(text, quote_date="2026-12-18 10:30")) == [(3, 4)]
    assert sizes(read(text, quote_date="2026-12-18")) == [(5, 6)]


def test_columns_can_be_named():
    names = {"bid_size": "a", "ask_size": "b", "volume": 7, "open_interest": "d"}
    require_the_usual(read(in_rows("bid,ask,a,b,oi,d"), columns=names))
    roles = "type,strike,bid,ask,bid_size,ask_size,volume,open_interest"
    require_the_usual(read(in_rows("").partition("\n")[2], columns=roles))
    text = "strike,call_bid,call_ask,put_bid,put_ask,a,b\n100,4,4.5,3,3.5,1x2,3"
    assert sizes(read(text, columns="call_bid_size=a,call_ask_size=a,put_size=b")) == [
        (1, 2),
        (3, 3),
    ]


TOP = "type,strike,bid,ask,"
SIZE, VOLUME = {"size": "quoted"}, {"min_volume": 1}


@pytest.mark.parametrize(
    ("text", "inputs", "cause"),
    [
        (TOP + "x\nC,100,4,5,1", SIZE, "name it with --columns bid_size=NAME,ask_size=NAME"),
        (TOP + "bid size\nC,100,4,5,1", SIZE, "needs the ask size"),
        (TOP + "size\nC,100,4,5,1", SIZE, "column 5 ('size') could be the size of the bid, of"),
        (TOP + "size,last,size\nC,100,4,5,1,4,2", SIZE, "could each be the size"),
        (TOP + "size\nC,100,4,5,1x2\nC,90,9,10,3", SIZE, "row 3: in column 5 ('size'), size '3'"),
        (TOP + "bid_size,ask_size\nC,100,4,5,1,lots", SIZE, "row 2: in column 6 ('ask_size')"),
        (TOP + "bid_size,ask_size\nC,100,4,5,-3,1", SIZE, "bid size '-3' is negative"),
        (TOP + "volume,Volume\nC,100,4,5,1,2", VOLUME, "could each be the volume"),
        (TOP + "vol\nC,100,4,5,0.25", VOLUME, "min_volume= (--min-volume) needs the volume"),
        (TOP + "vol\nC,100,4,5,21.125\nC,90,9,10,20.5", VOLUME, "needs the volume"),
        (TOP + "last_volume,avg volume,Vol/OI\nC,100,4,5,1,2,3", VOLUME, "needs the volume"),
        (TOP + "COI,prev OI\nC,100,4,5,1,2", {"min_open_interest": 1}, "needs the open interest"),
        ("type;strike;bid;ask;volume\nC;100;4;5;1.200", VOLUME, "could be 1.2 or 1200"),
        (
            "strike,call_bid,call_ask,put_bid,put_ask,volume\n100,4,5,3,4,7",
            VOLUME,
            "of the calls or of the puts; choose with --columns call_volume=NUMBER,put_volume=",
        ),
    ],
)
def test_a_fault_is_an_error_only_when_its_column_is_asked_for(text, inputs, cause):
    chain = read(text)
    assert chain.market().bid[0] == 4
    with pytest.raises(ValueError, match=f"the input.*{re.escape(cause)}"):
        chain.market(**inputs)


@pytest.mark.parametrize("columns", ["volume=", "ignore=volume"])
def test_a_column_can_be_set_aside(columns):
    with pytest.raises(ValueError, match="needs the volume"):
        read(TOP + "volume\nC,100,4,5,1", columns=columns).market(min_volume=1)


GAPS = TOP + "bid_size,ask_size\nC,100,4,5,,2\nC,110,,1,,3\nC,90,11,12,-1,4"


def test_empty_sizes_and_the_multiplier():
    chain = read(GAPS)
    assert sizes(chain, multiplier=100) == [(0, 200), (0, 300), (0, 400)]
    (note,) = chain.market(size="quoted", multiplier=100).notes
    assert note.startswith("2 prices have an empty size")
    assert "taken as units" in chain.market(size="quoted").notes[1]


def test_one_size_for_all():
    assert sizes(read(GAPS), size=7) == [(7, 7)] * 3
    assert read(GAPS).market(size=7).notes == ()


def test_sizes_and_fees_reach_the_bound():
    chain = read(TOP + "size\nC,100,4,5,1x2\nC,90,11,12,9x9")
    market = chain.market(size="quoted", fee=0.25)
    # Two calls at 100 are on offer, and the third unit takes the call at 90.
    assert qmart.price_bound(market, "3 * max(S - 100, 0)").price == pytest.approx(2 * 5.25 + 12.25)


@pytest.mark.parametrize("value", [-1, np.nan, True, np.True_, "5", [1, 2]], ids=repr)
@pytest.mark.parametrize(
    "name", ["size", "multiplier", "max_age", "min_volume", "min_open_interest"]
)
def test_bad_arguments(name, value):
    with pytest.raises(ValueError, match=f"^{name}= .* must be"):
        read(GAPS).market(**{"size": "quoted", name: value})


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"multiplier": 100}, "needs size='quoted'"),
        ({"size": 5, "multiplier": 100}, "needs size='quoted'"),
        ({"size": "quoted", "multiplier": 0}, "above 0"),
        ({"size": 5, "bid_size": 1}, "not both"),
    ],
)
def test_arguments_that_do_not_fit(inputs, cause):
    with pytest.raises(ValueError, match=cause):
        read(GAPS).market(**inputs)


def test_a_joint_market_passes_them_on():
    chains = dict.fromkeys("AB", read(in_frame()))
    market = qmart.joint_market(
        chains, size={"A": "quoted", "B": 7}, multiplier=100, min_volume={"A": 6}, fee=0.5
    )
    assert market.names == ("A call 100", "B call 100", "B put 100")
    for name, most in (("A", 2000), ("B", 7)):
        calls = f"max({name} - 100, 0)"
        assert qmart.price_bound(market, f"{most} * {calls}").price == pytest.approx(most * 5)
        assert qmart.price_bound(market, f"{most + 1} * {calls}").price == np.inf
    assert market.notes[0].startswith("A: min_volume= (--min-volume) dropped 1 of 2 quotes")


def test_deribit(shared_data):
    path = shared_data / "deribit_web_btc_2025-08-30.csv"
    chain = qmart.read_chain(path, price_scale=108_864)
    assert sizes(chain)[:4] == [(44.8, 53.9), (0, 13.4), (32.5, 53.9), (0.1, 25.4)]
    assert chain.market(min_open_interest=33).names[:3] == ("call 20000", "put 20000", "put 30000")


def test_cboe(shared_data):
    path = shared_data / "cboe_mid_spx_2020-03-22.dat"
    table = pd.read_csv(path, skiprows=2)
    table = table[table["Expiration Date"] == "03/23/2020"]
    expected = {
        f"{kind} {strike:g}"
        for kind, n in (("call", ""), ("put", ".1"))
        for strike in table.Strike[(table[f"Vol{n}"] >= 10) & (table[f"Open Int{n}"] >= 100)]
    }
    market = qmart.read_chain(path).market("2020-03-23", min_volume=10, min_open_interest=100)
    assert set(market.names) == expected
