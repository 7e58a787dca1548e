import pytest


def verdicts(outcome):
    return {
        (each["expiry"], each["root"]): each["arbitrage"] and each["arbitrage"]["kind"]
        for each in outcome.json["series"]
        if each["quotes"]["used"]
    }


def test_every_series_is_checked(qmart):
    outcome = qmart("check", "chain.csv", "--json")
    assert outcome.status == 3
    assert list(verdicts(outcome).values()) == [None, "strong", "weak", "strong"]
    assert outcome.json["quotes"]["skipped"] == {"not_quoted": 2}


def test_text_shows_every_trade(qmart):
    outcome = qmart("check", "chain.csv")
    assert outcome.status == 3
    assert outcome.out.count("Strong arbitrage in") == 2
    assert outcome.out.count("Weak arbitrage in") == 1
    assert "2027-12-17 0 1 no quotes" in outcome.rows
    assert "Checked 4 series: a strong arbitrage in 2 and a weak arbitrage in 1." in outcome.rows


def test_a_weak_arbitrage_is_no_failure(qmart):
    outcome = qmart("check", "chain.csv", "--expiry", "2027-09-17")
    assert outcome.status == 0
    assert "Weak arbitrage in 2027-09-17" in outcome.out
    assert "call 100 bid 7" in " ".join(outcome.rows)


def test_the_2011_file_has_no_strong_arbitrage(qmart, shared_data):
    outcome = qmart("check", shared_data / "cboe_old_spx_2011-01-24.csv", "--json")
    assert outcome.status == 0
    assert len(verdicts(outcome)) == 15


def test_the_2020_file_has_exactly_one(qmart, shared_data):
    outcome = qmart("check", shared_data / "cboe_mid_spx_2020-03-22.dat", "--json")
    assert outcome.status == 3
    strong = [series for series, kind in verdicts(outcome).items() if kind == "strong"]
    assert strong == [("2020-04-17", "SPX")]


def test_the_top_of_the_support_makes_no_arbitrage(qmart, tmp_path):
    # At 1 for the call at 100, 0.99 for the next would be too much if S stopped at 330.
    rows = "2027-03-19,call,100,0.9,1\n2027-03-19,call,110,0.99,1.1\n"
    (file := tmp_path / "edge.csv").write_text(f"expiry,type,strike,bid,ask\n{rows}")
    assert qmart("check", file, "--json").json["series"][0]["arbitrage"] is None
    priced = qmart("price", file, "--payoff", "max(S - 105, 0)", "--json").json
    assert priced["support"] == [0, None]
    assert priced["upper"]["price"] == pytest.approx(1)


def test_two_faults_in_one_expiry_are_two_small_trades(qmart, tmp_path):
    prices = {70: 31, 80: 23.5, 90: 14, 100: 8, 110: 4, 120: 3, 130: 1}  # 80 and 120 are too dear
    rows = "".join(f"2027-03-19,call,{k},{price},{price + 0.1:g}\n" for k, price in prices.items())
    (file := tmp_path / "two.csv").write_text(f"expiry,type,strike,bid,ask\n{rows}")
    (series,) = qmart("check", file, "--json").json["series"]
    trades = [series["arbitrage"], *series["further_arbitrages"]]
    strikes = [[leg["strike"] for leg in trade["portfolio"]] for trade in trades]
    assert strikes == [[70, 80, 90], [110, 120, 130]]
    assert [trade["profit"] for trade in trades] == pytest.approx([0.9, 0.4])
    assert qmart("check", file).out.count("Strong arbitrage in") == 2
