"""What a column's heading says that it holds."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from qmart.io._dates import folded

# Headings without case, accents or punctuation. Where a table has several for one role, those in
# an earlier string win. A heading must match whole, so "Bid Size" and "IV Bid" are no bids.
_SPELLINGS = {
    "strike": (
        (
            "strike strikes strikeprice strikepr strikepx strkpric exerciseprice exercisepx strk "
            "basispreis ausubungspreis prixdexercice prixexercice precioejercicio "
            "preciodeejercicio precodeexercicio uitoefenprijs "
            "行权价 行使価格 権利行使価格 履約價 страик"
        ),
        "k basis",
        "x exercise",
    ),
    "bid": (
        (
            "bid bids bidprice bidpx pxbid bestbid bestbidprice bidquote optionbid geld geldkurs "
            "denaro bied 买价 買気配"
        ),
        "closebid bidclose closingbid lastbid",
    ),
    "ask": (
        (
            "ask asks askprice askpx pxask bestask bestaskprice askquote optionask offer "
            "offerprice bestoffer asked brief briefkurs lettera laat 卖价 売気配"
        ),
        "closeask askclose closingask lastask",
    ),
    "price": (
        (
            "price prices premium optionprice optionpremium marketprice value quote mid midprice "
            "midpoint mark markprice settle settlement settleprice settlepr settlementprice "
            "sttlmpric close closeprice closingprice clspric last lastprice lastsale "
            "lasttradeprice latest ltp pxlast preis pramie kurs prix prime precio prima prezzo "
            "preco"
        ),
    ),
    "type": (
        (
            "type optiontype opttype optiontyp optntp callput putcall cp pc cpflag cepe right "
            "optionright callorput putorcall putcallindicator callputflag contracttype typ "
            "optionstyp tipo iscall isput"
        ),
        "kind side flag option class instrumenttype art",
    ),
    "expiry": (
        (
            "expiry expirydate expirydt expiration expirationdate expire expiredate expires exp "
            "expdate exdate expirdate xprydt maturity maturitydate optionexpiration "
            "lasttradedateorcontractmonth verfall verfallstag verfallsdatum verfalltag falligkeit "
            "laufzeit echeance vencimiento vencimento scadenza expiratie 到期日"
        ),
        "expirationtimestamp expireunix expirytimestamp expirydatetime exercisedate",
        "expirymonth contractmonth expirationmonth",
    ),
    "days": (
        (
            "days dte daystoexpiry daystoexpiration daystoexp daystomaturity daysleft expirydays "
            "expiryindays expirationdays maturitydays ttmdays tdays dtm tage restlaufzeit jours "
            "dias"
        ),
    ),
    "years": (
        (
            "years yearstoexpiry yearstoexpiration yearstomaturity expiryyears maturityyears "
            "tyears ttmyears yte"
        ),
    ),
    "tenor": ("t tau ttm tte tenor term timetoexpiry timetoexpiration timetomaturity",),
    "quote_date": (
        (
            "quotedatetime quotereadtime quotedate quotetimestamp datadate asof asofdate "
            "datepulled snapshot snapshotdate snapshottime pricingdate valuationdate businessdate "
            "downloaddate fetchdate observationdate pricedate"
        ),
        "date tradedate tradingdate traddt tdate datum handelstag fecha",
        "datetime timestamp quoteunixtime",
    ),
    "quote_time": ("quotetime time timeofday uhrzeit",),
    "root": ("root optionroot rootsymbol tradingclass",),
    # A ticker, a contract's code or, for "underlying", a price: the cells decide.
    "name": (
        (
            "underlyingsymbol underlyingticker undsymbol actsymbol basesymbol stocksymbol "
            "tckrsymb ticker basecurrency basiswert"
        ),
        (
            "symbol sym underlying stock asset contractname contractsymbol optionsymbol "
            "localsymbol tradingsymbol"
        ),
        "product instrument instrumentname contract",
    ),
    # Options that differ in one of these are different contracts.
    "variant": (
        (
            "contractsize multiplier contractmultiplier lotsize sharespercontract contractunit "
            "deliverable deliverycode ssflag amsettlement settlementtype currency ccy secid "
            "underlyingid "
            "expiryindicator kontraktgroße"
        ),
    ),
    "style": ("style exercisestyle exercisetype optionstyle exerstyle ausubungsart",),
}
_ROLES = {
    spelling: (role, rank)
    for role, ranks in _SPELLINGS.items()
    for rank, spellings in enumerate(ranks)
    for spelling in spellings.split()
}
IS_CALL = dict.fromkeys(("c", "ce", "call", "calls", "kaufoption"), True) | dict.fromkeys(
    ("p", "pe", "put", "puts", "verkaufsoption"), False
)
# What the type of a row says if it is no option. The NSE marks its futures XX.
NO_OPTIONS = frozenset(("xx", "fut", "future", "futures", "stk", "stock", "equity", "underlying"))
PRICES = ("bid", "ask", "price")
_QUALIFIER = re.compile(r"(?:in)?(?:usd[tc]?|eur|gbp|chf|jpy|inr|cad|aud|btc|eth|eod|\d{4})$")
_WITH_QUALIFIER = 10  # added to the rank
_NO_PRICE = re.compile(r"size|qty|quantity|iv|vol|exch|time|date|spread|under|yield|count|sz")
_LONGEST = 60


class Meaning(NamedTuple):
    """``is_call`` is set for "Call Bid", and ``qualifier`` for "Bid (USD)" and "bid_eod"."""

    role: str
    rank: int = 0
    is_call: bool | None = None
    qualifier: str = ""


def heading_key(text: str) -> str:
    return re.sub(r"[\W_]+", "", folded(text))


@lru_cache(maxsize=4096)
def meaning(heading: str) -> Meaning | None:
    if len(heading) > _LONGEST or re.search(r"%|: *\d", heading):  # "Bid: 3999.5" is a title
        return None
    # pandas marks the second of two equal names with .1, or the two with _x and _y.
    key = heading_key(re.sub(r"(?<=\w)(?:\.\d|_[xy])$", "", heading))
    if key in IS_CALL:  # "Calls" holds symbols at CBOE, and prices in a sheet
        return Meaning("side", 0, IS_CALL[key])
    if found := _plain(key):
        return found
    for word in sorted(IS_CALL, key=len, reverse=True):
        for rest in (key.removeprefix(word), key.removesuffix(word)):
            found = _plain(rest) if len(rest) > 2 else None
            if found and found.role in (*PRICES, "strike", "name", "expiry"):
                return found._replace(is_call=IS_CALL[word])
    return None


def _plain(key: str) -> Meaning | None:
    if key in _ROLES:
        return Meaning(*_ROLES[key])
    if match := _QUALIFIER.search(key):
        role, rank = _ROLES.get(key[: match.start()], ("", 0))
        if role in (*PRICES, "strike"):
            return Meaning(role, rank + _WITH_QUALIFIER, None, match.group())
    return None


def may_be_a_quote(heading: str) -> bool:
    """Whether a heading that is not understood could still be that of a bid or an ask."""
    key = heading_key(heading)
    return bool(re.search("bid|ask|offer", key)) and not _NO_PRICE.search(key)
