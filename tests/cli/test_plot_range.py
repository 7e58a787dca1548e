"""``--plot-range``."""

import pytest

pytest.importorskip("matplotlib")

PRICE = ("price", "stock-a.csv", "--payoff", "max(S - 105, 0)")


@pytest.mark.parametrize(("text", "limits"), [("90:110.5", (90, 110.5)), ("-5:1e3", (-5, 1000))])
def test_the_range_is_the_pictures(qmart, tmp_path, monkeypatch, text, limits):
    saved = []
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda x, *_, **__: saved.append(x))
    assert qmart(*PRICE, "--plot", tmp_path / "a.png", "--plot-range", text).status == 0
    assert saved[0].axes[0].get_xlim() == limits


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("90", "LOW:HIGH"),
        ("90:", "LOW:HIGH"),
        ("1:2:3", "LOW:HIGH"),
        ("a:b", "LOW:HIGH"),
        ("0:inf", "finite"),
        ("nan:1", "finite"),
        ("110:90", "lower number to a higher"),
        ("-9:-1", "prices are from 0 to inf"),
    ],
)
def test_a_bad_range_is_refused_before_pricing(qmart, tmp_path, monkeypatch, text, message):
    monkeypatch.setattr("qmart.cli._price.price_bounds", lambda *_, **__: pytest.fail("priced"))
    outcome = qmart(*PRICE, "--plot", tmp_path / "a.png", "--plot-range", text)
    assert outcome.status == 2
    assert "--plot-range" in outcome.err
    assert message in outcome.err


def test_a_range_needs_a_plot(qmart):
    outcome = qmart(*PRICE, "--plot-range", "90:110")
    assert outcome.status == 2
    assert "--plot-range needs --plot" in outcome.err
