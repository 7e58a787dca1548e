"""One made-up chain, laid out as each vendor would, and saved in the ways that people do."""

import csv
import gzip
import io
import zipfile
from datetime import date

TODAY, EXPIRY, LATER = date(2026, 12, 18), date(2027, 3, 19), date(2027, 6, 18)
DAYS = (EXPIRY - TODAY).days
# Strike, call bid and ask, put bid and ask.
ROWS = [
    (3000.0, 1031.5, 1036.25, 1.05, 1.4),
    (3750.0, 345.1, 348.9, 58.3, 60.2),
    (4002.5, 178.4, 181.0, 141.6, 144.2),
    (4250.0, 75.2, 77.4, 283.5, 287.1),
    (5000.0, 1.9, 2.35, 951.8, 958.6),
]
QUOTES = sorted(
    quote for k, cb, ca, pb, pa in ROWS for quote in ((k, True, cb, ca), (k, False, pb, pa))
)


def occ(strike, letter, root="SPX"):
    return f"{root}{EXPIRY:%y%m%d}{letter}{round(strike * 1000):08}"


def long(header, row):
    return [header.split(","), *(row(k, "PC"[call], b, a) for k, call, b, a in QUOTES)]


def wide(header, row):
    return [header.split(","), *(row(*each) for each in ROWS)]


def word(letter):
    return {"C": "Call", "P": "Put"}[letter]


def old_cboe(k, cb, ca, pb, pa):
    call, put = (f"27 Mar {k:.2f} (SPX2719{letter}{k:g}-E)" for letter in "CO")
    return [call, 9.0, 0.0, cb, ca, 7, put, 9.0, 0.0, pb, pa, 7, ""]


def cboe(day):
    return wide(
        "Expiration Date,Calls,Last Sale,Bid,Ask,IV,Strike,Puts,Last Sale,Bid,Ask,IV",
        lambda k, cb, ca, pb, pa: [
            day,
            occ(k, "C"),
            9,
            cb,
            ca,
            0.2,
            k,
            occ(k, "P"),
            9,
            pb,
            pa,
            0.2,
        ],
    )


def symbols(spell):
    return long("Instrument,Last,Bid,Mark,Ask", lambda k, t, b, a: [spell(k, t), 9, b, 9, a])


LAYOUTS = {
    "plain": long("expiry,type,strike,bid,ask", lambda k, t, b, a: [EXPIRY, t, k, b, a]),
    "cboe 2011": [
        ["SPX (S&P 500 INDEX)", 4000.5, "+7.24", ""],
        ["Dec 18 2026 @ 14:03 ET", ""],
        *wide("Calls,Last Sale,Net,Bid,Ask,Vol,Puts,Last Sale,Net,Bid,Ask,Vol,", old_cboe),
    ],
    "cboe 2020": [
        ["^SPX (Standard & Poors 500 Index)", 4000.5, -1.5],
        ["Dec 18 2026 @ 18:24 ET", "Bid", 3999.5, "Ask", 4001.5, "Size", "1x1"],
        *cboe("03/19/2027"),
    ],
    "cboe 2023": [
        [],
        ["S&P 500 INDEX", "Last: 4000.5", "Change:  0.00"],
        ["Date: 18 de diciembre de 2026, 10:30 GMT-5", "Bid: 3999.50", "Ask: 4001.50"],
        *cboe("Fri Mar 19 2027"),
    ],
    "cboe datashop": long(
        "underlying_symbol,quote_date,root,expiration,strike,option_type,close,bid_size_eod,"
        "bid_eod,ask_size_eod,ask_eod,underlying_bid_eod,underlying_ask_eod",
        lambda k, t, b, a: ["^SPX", TODAY, "SPX", EXPIRY, k, t, 9, 5, b, 5, a, 3999, 4001],
    ),
    "yfinance": long(
        ",contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,inTheMoney,contractSize,currency",
        lambda k, t, b, a: [
            *(int(k), occ(k, t), f"2026-12-0{int(k) % 7 + 1} 14:00:00+00:00", k, 9, b, a),
            *("True", "REGULAR", "USD"),
        ],
    ),
    "nse": [
        ["CALLS", "", "PUTS"],
        *wide(
            ",OI,LTP,BID QTY,BID,ASK,ASK QTY,STRIKE,BID QTY,BID,ASK,ASK QTY,LTP,OI,",
            lambda k, cb, ca, pb, pa: [
                *("", "1,03,131", "-", 75, f"{cb:,.2f}", f"{ca:,.2f}", 75, f"{k:,.2f}"),
                *("1,125", f"{pb:,.2f}", f"{pa:,.2f}", 75, "-", "-", ""),
            ],
        ),
    ],
    "optionmetrics": long(
        "secid,date,exdate,cp_flag,strike_price,best_bid,best_offer,impl_volatility,optionid",
        lambda k, t, b, a: [108105, 20261218, 20270319, t, int(k * 1000), b, a, 0.2, int(k + b)],
    ),
    "optionmetrics with symbols": long(
        "date,symbol,exdate,cp_flag,strike_price,best_bid,best_offer,ticker,exercise_style",
        lambda k, t, b, a: [
            *("18DEC2026", f"SPX 270319{t}{int(k * 1000)}", "19MAR2027", t, int(k * 1000)),
            *(b, a, "SPX", "E"),
        ],
    ),
    "barchart": [
        *long(
            "Symbol,Price~,Type,Strike,Exp Date,DTE,Bid,Mid,Ask,Last,%Chg,Time",
            lambda k, t, b, a: [
                *("$SPX", "4,000.50", word(t), f"{k:,.2f}", "03/19/27", DAYS, f"{b:,.2f}", 9),
                *(f"{a:,.2f}", 9, "unch", "12/18/26"),
            ],
        ),
        ["Downloaded from Barchart.com as of 12-18-2026 02:38pm CST"],
    ],
    "barchart side by side": wide(
        "Type,Last,Bid,Ask,Strike,Type,Last,Bid,Ask",
        lambda k, cb, ca, pb, pa: ["Call", 9, cb, ca, k, "Put", 9, pb, pa],
    ),
    "optionsdx": wide(
        "[QUOTE_READTIME], [QUOTE_DATE], [UNDERLYING_LAST], [EXPIRE_DATE], [DTE], [C_LAST], "
        "[C_SIZE], [C_BID], [C_ASK], [STRIKE], [P_BID], [P_ASK], [P_LAST], [STRIKE_DISTANCE]",
        lambda k, cb, ca, pb, pa: [
            *(" 2026-12-18 16:00", TODAY, 4000.5, EXPIRY, 90.96, 9, " 7 x 7", cb, ca, k, pb, pa),
            *(9, abs(k - 4000)),
        ],
    ),
    "thinkorswim": [
        ["Stock quote and option quote for SPX on 12/18/26 10:02:20"],
        ["UNDERLYING"],
        ["LAST", "BID", "ASK", "Volume"],
        [4000.5, 3999.5, 4001.5, 0],
        [],
        ["19 MAR 27  (91)  100 (Weeklys)"],
        *wide(
            ",,Mark,BID,BX,ASK,AX,Exp,Strike,BID,BX,ASK,AX,Mark,,",
            lambda k, cb, ca, pb, pa: [
                *("", "", "<empty>", cb, "P", ca, "C", "19 MAR 27", k, pb, "C", pa, "C", 9, "", "")
            ],
        ),
    ],
    "nasdaq": [
        ["Exp. Date", "Last", "Bid", "Ask", "Strike", "Last", "Bid", "Ask"],
        ["March 19, 2027"],
        *(["Mar 19", "--", cb, ca, k, "--", pb, pa] for k, cb, ca, pb, pa in ROWS),
    ],
    "interactive brokers": long(
        "symbol,lastTradeDateOrContractMonth,strike,right,multiplier,bid,bidSize,ask,last,close",
        lambda k, t, b, a: ["SPX", "20270319", k, t, 100, b, 3, a, "nan", 9],
    ),
    "orats": wide(
        "ticker,stkPx,expirDate,yte,strike,cBidPx,cValue,cAskPx,pBidPx,pValue,pAskPx,cBidIv",
        lambda k, cb, ca, pb, pa: ["SPX", 4000.5, EXPIRY, 0.25, k, cb, 9, ca, pb, 9, pa, 0.2],
    ),
    "occ": symbols(lambda k, t: occ(k, t, "SPX   ")),
    "polygon": symbols(lambda k, t: occ(k, t, "O:SPX")),
    "fidelity": symbols(lambda k, t: f"-SPX270319{t}{k:g}"),
    "schwab": symbols(lambda k, t: f"SPX 03/19/2027 {k:.2f} {t}"),
    "deribit": symbols(lambda k, t: f"ETH-19MAR27-{k:g}-{t}"),
    "e*trade": symbols(lambda k, t: f"SPX Mar 19 '27 ${k:g} {word(t)}"),
    "bloomberg": symbols(lambda k, t: f"SPX US 03/19/27 {t}{k:g} Index"),
    "german": long(
        "Fälligkeit,Typ,Basispreis,Geld,Brief", lambda k, t, b, a: [EXPIRY, word(t), k, b, a]
    ),
    "days": long("Days,C/P,K,Bid ($),Ask ($)", lambda k, t, b, a: [DAYS, t, k, b, a]),
    "puts on the left": wide(
        "Ask,Bid,Strike,Bid,Ask", lambda k, cb, ca, pb, pa: [pa, pb, k, cb, ca]
    ),
    "two header rows": [
        ["Strike", "Puts", "", "Calls", ""],
        *wide(",Bid,Ask,Bid,Ask", lambda k, cb, ca, pb, pa: [k, pb, pa, cb, ca]),
        ["Total", 1436.25, 1451.5, 1632.1, 1645.9],
    ],
    "stacked": [
        ["Calls expiring March 19, 2027"],
        *wide("Strike,Last,Bid,Ask", lambda k, cb, ca, pb, pa: [k, 9, cb, ca]),
        [],
        ["Puts expiring March 19, 2027"],
        *wide("Strike,Bid,Ask", lambda k, cb, ca, pb, pa: [k, pb, pa]),
    ],
}


def text(rows, *, dates="%Y-%m-%d", mark=".", **dialect):
    def spelled(cell):
        if isinstance(cell, date):
            return cell.strftime(dates)
        if isinstance(cell, float) or str(cell).replace(",", "").replace(".", "").isdigit():
            return str(cell).translate(str.maketrans(".,", ",.")) if mark == "," else cell
        return cell

    file = io.StringIO()
    writer = csv.writer(file, **{"lineterminator": "\n"} | dialect)
    writer.writerows(map(spelled, row) for row in rows)
    return file.getvalue()


def workbook(**sheets):
    import openpyxl

    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(file)
    return file.getvalue()


def zipped(data):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("quotes.csv", data)
    return file.getvalue()


def padded(rows):
    return [[*row, *[""] * (max(map(len, rows)) - len(row))] for row in rows]


SAVINGS = {
    "csv": lambda rows: text(rows).encode(),
    "windows": lambda rows: text(padded(rows), lineterminator="\r\n").encode("utf-8-sig"),
    "old mac": lambda rows: text(rows, lineterminator="\r", dates="%m/%d/%Y").encode(),
    "unicode text": lambda rows: text(rows, delimiter="\t", dates="%d-%b-%y").encode("utf-16"),
    "utf-16 unmarked": lambda rows: text(rows, dates="%Y%m%d").encode("utf-16-be"),
    "continental": lambda rows: text(rows, delimiter=";", mark=",", dates="%d.%m.%Y").encode(
        "cp1252"
    ),
    "quoted commas": lambda rows: text(rows, mark=",", quoting=csv.QUOTE_ALL).encode(),
    "declared": lambda rows: b"sep=|\n" + text(rows, delimiter="|", dates="%B %d, %Y").encode(),
    "upper case": lambda rows: text(rows).upper().encode(),
    "lower case": lambda rows: text(rows).lower().encode(),
    "titled": lambda rows: text([["My quotes; do not edit"], [], *rows, [], ["End"]]).encode(),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "zip": lambda rows: zipped(text(rows)),
    "xlsx": lambda rows: workbook(Quotes=rows),
}


def quotes(market):
    return sorted(zip(market.strikes, market.is_call, market.bid, market.ask, strict=True))
