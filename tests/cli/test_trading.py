"""Books, lots, fees, sizes and stale quotes on the command line."""

import csv
import io

import pytest

import qmart as api

PRICE = ("price", "chain.csv", "--expiry", "2027-03-19")
STALE = ("price", "chain.csv", "--expiry", "2027-06-18", "--payoff", "S > 100")
BOOK = 'name,payoff,quantity\n$x^$,"max(S - 95, 0)",250\n=short,"max(S - 105, 0)",-250\n'


@pytest.fixture
def book(tmp_path):
    (path := tmp_path / "book.csv").write_text(BOOK)
    return path


def ends(found):
    return [found["lower"]["price"], found["upper"]["price"]]


def test_a_book_gives_each_claim_the_sum_and_the_net(qmart, book):
    found = qmart(*PRICE, "--book", book, "--json").json
    low, high = (
        ends(qmart(*PRICE, "--payoff", f"max(S - {k}, 0)", "--json").json) for k in (95, 105)
    )
    assert list(found["claims"]) == ["$x^$", "=short"]
    assert ends(found["claims"]["=short"]) == pytest.approx(high)
    assert found["sum"] == pytest.approx([250 * (low[0] - high[1]), 250 * (low[1] - high[0])])
    spread = qmart(*PRICE, "--payoff", "250 * clip(S - 95, 0, 10)", "--json").json
    assert ends(found) == pytest.approx(ends(spread))
    assert (spread["claims"], spread["sum"], found["payoff"]) == (None, None, None)

    rows = list(csv.reader(io.StringIO(qmart(*PRICE, "--book", book, "--csv").out)))
    assert [row[0] for row in rows] == ["claim", "$x^$", "'=short", "(net)"]
    assert list(map(float, rows[-1][1:3])) == pytest.approx(ends(found))
    assert f"=short -250 {high[0]:.9g} {high[1]:.9g}" in qmart(*PRICE, "--book", book).rows


def test_a_second_payoff_is_a_second_claim(qmart, tmp_path):
    claims = "--payoff", "up: S > 100", "--payoff", "S <= 100"
    found = qmart(*PRICE, *claims, "--json", "--plot", tmp_path / "net.png").json
    assert {name: x["payoff"] for name, x in found["claims"].items()} == {
        "up": "S > 100",
        "S <= 100": "S <= 100",
    }
    assert ends(found) == pytest.approx(ends(qmart(*PRICE, "--payoff", "1", "--json").json))
    assert (tmp_path / "net.png").stat().st_size > 1000
    assert qmart(*PRICE, *claims[:2], "--json").json["name"] == "up"


def test_lots_fees_and_sizes_are_those_of_python(qmart, book):
    flags = "--book", book, "--lot", 100, "--fee", 0.05, "--size", 400
    found = qmart(*PRICE, *flags, "--json").json
    market = api.read_chain("chain.csv").market("2027-03-19", fee=0.05, size=400)
    for bound in api.price_bounds(market, api.net(*api.read_book(book)), lot=100):
        own = found[bound.side]
        assert (own["price"], own["rounding_cost"]) == pytest.approx(
            (bound.price, bound.rounding_cost)
        )
        assert sum(leg["units"] * leg["price"] for leg in own["hedge"]) == pytest.approx(
            bound.price
        )
        assert {abs(leg["units"]) for leg in own["hedge"]} <= {100, 200, 300, 400}
        assert {round(abs(leg["price"] - leg["quoted"]), 9) for leg in own["hedge"]} == {0.05}
    assert "Whole lots cost" in qmart(*PRICE, *flags).out


def test_with_sizes_the_sum_is_of_the_whole_positions(qmart, book):
    book.write_text('name,payoff,quantity\nput,"max(97 - S, 0)",300\n')
    found = qmart(*PRICE, "--book", book, "--size", 150, "--json").json
    assert found["sum"] == pytest.approx(ends(found))
    assert found["sum"] != pytest.approx([300 * x for x in ends(found["claims"]["put"])])


def test_a_book_has_its_own_flags_and_must_expire_with_the_quotes(qmart, book):
    book.write_text("name;payoff;quantity;expiry\none;1;1.000;2027-03-19\n")
    assert "--book-decimal comma" in qmart(*PRICE, "--book", book).err
    flags = "--book", book, "--book-decimal", "comma", "--json"
    assert qmart(*PRICE, *flags).json["claims"]["one"]["quantity"] == 1000
    assert "the book expires on 2027-03-19" in qmart(*STALE[:4], *flags).err


def test_an_arbitrage_is_shown_at_its_greatest(qmart):
    one, seven = (qmart(*STALE, "--size", size, "--json") for size in (1, 7))
    assert (one.status, one.json["arbitrage"]["capped"]) == (3, True)
    assert seven.json["arbitrage"]["profit"] == pytest.approx(7 * one.json["arbitrage"]["profit"])
    checked = qmart("check", "chain.csv", "--size", 7)
    assert f"{seven.json['arbitrage']['profit']:.9g} today, the most that the sizes" in checked.out
    assert (qmart(*STALE, "--csv").status, qmart(*STALE, "--csv").out) == (3, "")


def test_a_repaired_price_is_flagged_beside_its_trade(qmart):
    (change,) = qmart(*STALE, "--repair", "--json").json["repairs"]
    kind, strike = change["name"].split()
    claim = f"max(S - {strike}, 0)" if kind == "call" else f"max({strike} - S, 0)"
    assert f"repaired price: the {change['side']} is" in qmart(*STALE[:-1], claim, "--repair").out
    dropped = qmart(*STALE[:-1], claim, "--repair-how", "drop")
    assert (dropped.status, "Repaired 1 quote dropped" in dropped.rows) == (0, True)
    assert "repaired price" not in dropped.out
    assert "dropped" in qmart(*STALE, "--repair-how", "drop", "--csv").err
    checked = qmart("check", "chain.csv", "--repair-how", "drop", "--json")
    assert (checked.status, checked.json["series"][1]["repairs"][0]["new"]) == (0, None)


def test_a_series_that_the_rules_empty_has_no_quotes(qmart, tmp_path):
    (path := tmp_path / "c.csv").write_text(
        "expiry,type,strike,bid,ask,volume\n2027-03-19,call,100,4,5,9\n"
        "2027-03-19,call,110,6,7,1\n2027-06-18,call,100,6,7,0\n"
    )
    assert qmart("check", path).status == 3
    found = qmart("check", path, "--min-volume", 5)
    assert (found.status, "2027-06-18 0 1 no quotes" in found.rows) == (0, True)
    assert "Quotes 3 read, 1 used, 2 skipped (2 stale)" in found.rows
    priced = qmart("price", path, *PRICE[2:], "--payoff", "0", "--min-volume", 5, "--json").json
    assert (priced["quotes"]["used"], priced["quotes"]["skipped"]) == (1, {"stale": 1})
    assert "no quote of 2027-03-19 is left" in qmart("check", path, "--min-volume", 50).err


def test_a_matrix_takes_a_fee_and_a_size(qmart):
    flags = "price", "matrix.csv", "--payoff", "stock", "--json"
    plain = ends(qmart(*flags).json)
    assert ends(qmart(*flags, "--fee", 0.5).json) == pytest.approx([plain[0] - 0.5, plain[1] + 0.5])
    assert qmart(*flags, "--size", 0.1).json["upper"]["status"] == "unbounded"


@pytest.mark.parametrize(
    ("flags", "fault"),
    [
        (("--payoff", "a: S", "--payoff", "a: 1"), "the name 'a' is given to two claims"),
        (("--payoff", "a: S", "--payoff", "b: max(S"), "claims['b']"),
        (("--payoff", ": S"), "no name before its colon"),
        (("--payoff", "S", "--fee", "-1"), "fee is -1"),
        (("--payoff", "S", "--size", "-1"), "--size"),
        (("--payoff", "S", "--size", "big"), "give a number, or quoted"),
        (("--payoff", "S", "--lot", "-1"), "lot must be positive"),
        (("--payoff", "S", "--lot", "1", "--method", "game"), "'simplex' or 'highs' can"),
        (("--payoff", "S", "--size", "1", "--method", "game"), "'simplex' or 'highs'"),
        (("--payoff", "S", "--lot", "1", "--method", "least-squares"), "simplex and highs can"),
        (("--payoff", "S", "--repair-how", "mend"), "widen, spread, drop"),
        (("--payoff", "S", "--csv", "--json"), "not both"),
    ],
)
def test_bad_input_is_named(qmart, flags, fault):
    found = qmart(*PRICE, *flags)
    assert (found.status, found.out) == (2, "")
    assert fault in found.err


def test_a_broken_row_of_a_book_is_named(qmart, book):
    book.write_text(BOOK + "third,S,many\n")
    found = qmart(*PRICE, "--book", book)
    assert (found.status, "book.csv" in found.err, "row 4" in found.err) == (2, True, True)
