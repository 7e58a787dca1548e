"""One chain, one matrix and one history give the same numbers in any mix of layouts.

An error is allowed only where the mix is ambiguous. It must then name an option, which must work.
"""

import os
from datetime import date, timedelta
from random import Random

import numpy as np
import pytest

import qmart
from tests.io.layouts import EXPIRY, LATER, QUOTES, ROWS, TODAY, occ, quotes
from tests.io.mixes import saved, shuffled_columns

BATCHES, MIXES = int(os.environ.get("QMART_MIX_BATCHES", "4")), 40
HEADINGS = [
    ("expiry", "type", "strike", "bid", "ask"),
    ("Expiration Date", "Put/Call", "STRIKE_PRC", "CF_BID", "CF_ASK"),
    ("details.expiration_date", "details.contract_type", "details.strike", "q.bid", "q.ask"),
    ("Fälligkeit", "Typ", "Basispreis", "Geld", "Brief"),
    ("Экспирация", "Тип", "Страйк", "Спрос", "Предложение"),
    ("到期日", "类型", "行权价", "买价", "卖价"),
    ("Udløb", "Slags", "Strike", "Bid", "Ask"),
]
TYPES = [("P", "C"), ("put", "call"), ("Put option", "Call option"), (1, 2), (1, 0), ("V", "K")]
# Options that must stay out of the market, at strikes of their own, so that nothing conflicts.
OTHERS = [(k + 100, call, bid + 30, ask + 30) for k, call, bid, ask in QUOTES[2:8]]


def outcome(read, file):
    try:
        return read(file.open())
    except ValueError as error:
        # The first that is named: what follows may be for another case.
        places = {k: at for k in file.options if (at := str(error).find(f"({k}=")) >= 0}
        places = places or {k: 0 for k in file.options if f"{k}=" in str(error)}
        named = {k: file.options[k] for k in sorted(places, key=places.get)[:1]}
        if not named:
            raise
        rest = {k: v for k, v in file.options.items() if k not in named}
        return outcome(
            lambda source, **more: read(source, **named, **more), type(file)(file.source, rest)
        )


def chain_rows(random):
    """The rows, what else they hold beside the market, and the heading of their types."""
    expiry, kind, strike, bid, ask = random.choice(HEADINGS)
    types = random.choice(TYPES)
    rival = random.choice([None, "expiry", "day", "root"])
    rival = "expiry" if expiry == "Udløb" and rival else rival
    listed = [(quote, False) for quote in QUOTES] + [(quote, True) for quote in OTHERS if rival]
    random.choice([list.reverse, random.shuffle, len])(listed)
    extra = {
        "day": (
            random.choice(["Quote Date", "Effective Date", "Handelsdag"]),
            TODAY,
            TODAY - timedelta(1),
        ),
        "root": (random.choice(["Underlying", "Name"]), "SPX", "NDX"),
    }.get(rival, ("Volume", 10, 20))

    def day(other):
        return LATER if other and rival == "expiry" else EXPIRY

    shape = random.choice(["long", "long", "sides", "symbols", "wide"])
    if shape == "wide" and not rival:
        header = [expiry, "Call Bid", "Call Ask", strike, "Put Bid", "Put Ask"]
        rows = [header, *([EXPIRY, cb, ca, k, pb, pa] for k, cb, ca, pb, pa in ROWS)]
    elif shape == "symbols" and rival != "expiry":
        rows = [["Contract", bid, ask, extra[0]]]
        roots = ("SPX", "NDX" if rival == "root" else "SPX")
        rows += [[occ(k, "PC"[c], roots[o]), b, a, extra[1 + o]] for (k, c, b, a), o in listed]
    elif shape == "sides":
        rows = [[expiry, kind, strike, "Side", "Price", extra[0]]] + [
            [day(other), ("put", "call")[c], k, side, price, extra[1 + other]]
            for (k, c, b, a), other in listed
            for side, price in (("Bid", b), ("Ask", a))
        ]
    else:
        rows = [[expiry, kind, strike, bid, ask, extra[0]]]
        rows += [[day(o), types[c], k, b, a, extra[1 + o]] for (k, c, b, a), o in listed]
    return shuffled_columns(rows, random), rival, kind


def check_chain(random):
    rows, rival, kind = chain_rows(random)
    file = saved(rows, random)
    file.options |= {"quote_date": TODAY, "columns": {"type": kind}}
    chain = outcome(qmart.read_chain, file)
    market = chain.market(EXPIRY if rival == "expiry" else None, "SPX" if rival == "root" else None)
    assert quotes(market) == QUOTES


NAMES = ("bond", "stock", "gold fund")
BID, ASK = [0.95, 1249.5, 99.25], [0.96, 1250.5, 100.75]
PAYOFFS = [[1.0, 1.0, 1.0, 1.0], [700.25, 1100.5, 1275.0, 1500.25], [130.5, -5.25, 98.5, 95.125]]


def check_matrix(random):
    labels = random.choice(["crash down flat up", "1 2 3 4", "crash low mid high", "s1 s2 s3 s4"])
    front = [
        [random.choice(["asset", "Name", "Instrument"]), "Bid", random.choice(["Ask", "Offer"])]
    ]
    front += map(list, zip(NAMES, BID, ASK, strict=True))
    transposed = random.random() < 0.25
    extras = [
        ("Volume", 500.0, 2000.0, 30.0),
        ("Last", 0.95, 1251.0, 100.0),
        ("Bid Size", 5.0, 1.0, 2.0),
    ]
    extras = random.sample(extras + [("Sector", "rates", "tech", "metals")] * (not transposed), 2)
    extras = extras[: random.randrange(3)]
    front = [[*row, *(extra[i] for extra in extras)] for i, row in enumerate(front)]
    front = shuffled_columns(front, random, keep=transposed)
    back = [labels.split(), *PAYOFFS]
    first = transposed or random.random() < 0.8
    rows = [[*a, *b] if first else [*b, *a] for a, b in zip(front, back, strict=True)]
    total = random.random() < 0.3
    if total:
        sums = [sum(c) if isinstance(c[0], float) else None for c in zip(*rows[1:], strict=True)]
        sums[rows[1].index("bond")] = "Total"
        rows.append(sums)
    file = saved(list(map(list, zip(*rows, strict=True))) if transposed else rows, random)
    file.options.pop("date_order", None)
    market = outcome(qmart.read_market, file)
    assert (market.names, market.payoffs.tolist()) == (NAMES, PAYOFFS)
    assert (market.bid.tolist(), market.ask.tolist()) == (BID, ASK)
    said = " ".join(market.notes)
    assert all(extra[0] in said for extra in extras)
    assert ("Total" in said) == total


CLOSES = np.round(
    [1072, 79] * np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.02, (14, 2)), 0)), 2
)


def check_history(random):
    start, step = (
        date(2026, random.randint(1, 12), random.randint(1, 28)),
        random.choice([1, 7, 31]),
    )
    days = [start + timedelta(step * n) for n in range(len(CLOSES))]
    dated = list(zip(days, CLOSES.tolist(), strict=True))
    random.choice([list.reverse, random.shuffle, len])(dated)
    when = random.choice(["Date", "Trade Date", "Datum", "Dato", "日期"])
    shape = random.choice(["wide", "bar", "long", "prefixed"])
    if shape == "wide":
        rows, names = [[when, "AAA", "BBB"], *([d, *p] for d, p in dated)], ["AAA", "BBB"]
    elif shape == "bar":
        rows, names = [[when, "Symbol", "Open", "High", "Low", "Close", "Volume"]], ["Close"]
        rows += [[d, "AAA", p[0] - 1, p[0] + 2, p[0] - 2, p[0], 1796909] for d, p in dated]
    elif shape == "long":
        rows, names = [[when, "Ticker", "Close", "Volume"]], ["AAA", "BBB"]
        rows += [[d, name, p[j], 5000] for j, name in enumerate(names) for d, p in dated]
    else:
        names = ["AAA.Close", "BBB.Close"]
        rows = [[when, "AAA.Open", "AAA.Volume", "BBB.Open", *names]]
        rows += [[d, p[0] - 1, 5000, p[1] - 1, *p] for d, p in dated]
    market = outcome(qmart.models.history, saved(shuffled_columns(rows, random), random))
    assert sorted(market.names) == [*names, "bond"]
    for name, closes in zip(names, CLOSES.T, strict=False):
        expected = closes[1:] / closes[:-1] * closes[-1]
        np.testing.assert_allclose(market.payoffs[market.names.index(name)], expected, rtol=1e-14)


@pytest.mark.parametrize("batch", range(BATCHES))
@pytest.mark.parametrize("check", [check_chain, check_matrix, check_history])
def test_any_mix_gives_the_clean_result(check, batch):
    for seed in range(batch * MIXES, (batch + 1) * MIXES):
        try:
            check(Random(seed))
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
