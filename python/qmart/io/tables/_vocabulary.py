"""The words that tables use, without case, accents or punctuation. `_headings` has the rules."""

from __future__ import annotations

import re

from qmart.io.tables._dates import folded


def heading_key(text: str) -> str:
    return re.sub(r"[\W_]+", "", folded(text))


def words(text: str) -> frozenset[str]:
    return frozenset(map(heading_key, text.split()))


# Headings without case, accents or punctuation. Where a table has several for one role, those in
# an earlier string win. A heading must match whole, so "Bid Size" and "IV Bid" are no bids.
SPELLINGS = {
    "strike": (
        (
            "strike strikes strikeprice strikepr strikepx strkpric exerciseprice exercisepx strk "
            "basispreis ausubungspreis prixdexercice prixexercice precioejercicio "
            "preciodeejercicio precodeexercicio uitoefenprijs "
            "行权价 行使価格 権利行使価格 履約價 страик"
        ),
        "k basis 执行价 执行价格 行权价格 행사가 행사가격 ценаисполнения",
        "x exercise",
    ),
    "bid": (
        (
            "bid bids bidprice bidpx pxbid bestbid bestbidprice bidquote optionbid geld geldkurs "
            "denaro bied 买价 買気配"
        ),
        "closebid bidclose closingbid lastbid",
        "bp 买一价 买入价 買價 매수호가 спрос покупка бид",
    ),
    "ask": (
        (
            "ask asks askprice askpx pxask bestask bestaskprice askquote optionask offer "
            "offerprice bestoffer asked brief briefkurs lettera laat 卖价 売気配"
        ),
        "closeask askclose closingask lastask",
        "ap 卖一价 卖出价 賣價 매도호가 предложение продажа аск",
    ),
    "price": (
        (
            "price prices premium optionprice optionpremium marketprice value quote mid midprice "
            "midpoint mark markprice settle settlement settleprice settlepr settlementprice "
            "sttlmpric close closeprice closingprice clspric last lastprice lastsale "
            "lasttradeprice latest ltp pxlast preis pramie kurs prix prime precio prima prezzo "
            "preco"
        ),
        "lasttradedprice 最新价 最新价格 收盘价 结算价 价格 成交價 現在値 현재가 цена премия",
    ),
    "type": (
        (
            "type optiontype opttype optiontyp optntp callput putcall cp pc cpflag cepe right "
            "optionright callorput putorcall putcallindicator callputflag contracttype typ "
            "optionstyp tipo iscall isput 类型 期权类型 認購認沽 认购认沽 買賣權 тип"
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
        "lasttradingday 行权日 到期日期 到期月份 限月 만기일",
        "экспирация датаэкспирации датаисполнения",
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
        "日期 交易日期 日付 дата",
    ),
    "quote_time": ("quotetime time timeofday uhrzeit", "zeit heure hora 时间 время"),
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
    # These name one option each, so they are never taken for the underlying.
    "code": ("code optioncode contractcode ric 代码 合约代码 期权代码 код",),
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

# What a chain may say of a quote besides its prices. The headings in a second string have other
# meanings too, so their cells must confirm them.
DETAILS = {
    "bid_size": (
        (
            "bidsize bidsizes bidsz bidqty bidquantity bidamount bidvolume bsize bsz sizebid "
            "qtybid buyqty buyquantity quotebs geldvolumen geldstuck "
            "买量 买一量 買量 買気配数量 매수잔량"
        ),
    ),
    "ask_size": (
        (
            "asksize asksizes asksz askqty askquantity askamount askvolume asize asz sizeask "
            "qtyask offersize offerqty offerquantity sellqty sellquantity quoteas briefvolumen "
            "briefstuck 卖量 卖一量 賣量 売気配数量 매도잔량"
        ),
    ),
    "size": (
        "size sizes sz qty quantity amount bidasksize bidasksizes bidxasksize sizebidask bxasize",
    ),
    "volume": (
        (
            "volume volm volu tradevolume tradingvolume ttltradgvol acvol dailybarv volumen volumi "
            "成交量 出来高 거래량 объем"
        ),
        "vol contracts",
    ),
    "open_interest": (
        (
            "openinterest openint opint opnint oint oi opnintrst offenepositionen positionouverte "
            "interesabierto 持仓量 未平倉量 建玉 미결제약정 открытыепозиции"
        ),
    ),
    "last_trade": (
        (
            "lasttradedate lasttradetime lasttradedatetime lasttradetimestamp lasttradeat "
            "lasttradeddate lasttradedtime lasttradedat lasttradesiptimestamp latesttradet "
            "latesttradetimestamp lastsaledate lastsaletime lastdate lasttime lasttimestamp "
            "tradetime tradetimeinlong tradetimestamp ltt"
        ),
        "lasttrade lasttraded latesttrade letzterhandel",
    ),
    "updated": (
        (
            "updated updatedat updatetime lastupdate lastupdated lastupdatetime quotetimeinlong "
            "quotet quotetimestamp quotesiptimestamp"
        ),
    ),
}

IS_CALL = dict.fromkeys(
    words("c ce call calls kaufoption 认购 看涨 認購 買權 コール 콜 колл"), True
) | dict.fromkeys(words("p pe put puts verkaufsoption 认沽 看跌 認沽 賣權 プット 풋 пут"), False)
# What the type of a row says if it is no option. The NSE marks its futures XX.
NO_OPTIONS = words("xx fut future futures stk stock equity underlying index spot etf perpetual")
# What heads a column that says which quote a row holds, in a table with one price a row.
SIDE_HEADINGS = words("side quoteside bidask bidoffer isbid isask buysell direction seite")

# Words that add nothing to a heading, as in CF_BID or "Option Strike Level".
FILLERS = words(
    "cf tr px prc pr price opt option options best nbbo current quote quoted market mkt details "
    "data the of ind indicator flag division code level day"
)
# Words that make a heading that of another instrument, or of another time.
OF_ANOTHER = words(
    "underlying underlier und undl ul stock stk spot index idx future futures fut forward fwd "
    "prev previous prior yesterday theo theoretical model fair atm greeks"
)
# What describes a quote, and neither is one nor tells two contracts apart.
MEASURES = words(
    "volume volumes vol volm vols oi int interest openinterest size sizes qty quantity sz depth "
    "iv ivol implied impl volatility delta ndelta gamma vega theta rho vanna charm greeks change "
    "chg chng net percent pct itm otm moneyness money spread distance dist yield trades "
    "turnover vwap amount orders intrinsic extrinsic breakeven leverage lots tick trend margin fmt "
    "umsatz volumen stuck 成交量 持仓量 涨跌 涨跌幅 出来高 建玉 объем"
)
# The prices of one bar in a history, by what each is.
_BAR = {
    "close": (
        "close closeprice closingprice closelast last lastprice pxlast price prices settle "
        "settlement schluss schlusskurs kurs dernier cloture ultimo cierre fechamento chiusura "
        "zamkniecie 收盘 收盘价 終値 цена закрытие"
    ),
    "adjusted": "adjclose adjustedclose closeadj closeadjusted adjusted adjprice",
    "other": (
        "open high low openprice highprice lowprice pxopen pxhigh pxlow adjopen adjhigh adjlow "
        "prevclose previousclose bid ask mid eroffnung erster hoch tief ouverture ouv plushaut "
        "plusbas haut bas apertura abertura maximo minimo maxima minima massimo otwarcie najwyzszy "
        "najnizszy 开盘 最高 最低 开盘价 最高价 最低价 始値 高値 安値 открытие"
    ),
}
BAR_PRICES = {word: kind for kind, spellings in _BAR.items() for word in words(spellings)}
# What heads the names in a payoff matrix.
ASSET_NAMES = words(
    "asset assets instrument instruments name names security ticker symbol contract bet selection "
    "anlage actif activo актив 资产 名称"
)
TOTALS = words("total totals subtotal grandtotal sum summe gesamt average 合计 合計 итого")
