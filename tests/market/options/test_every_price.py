"""A chain's bounds hold for every price in the support."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import qmart
from qmart.market.options import OptionMarket
from tests.reference import every_price
from tests.reference.chains import random_chain
from tests.reference.every_price import check_hedge, check_measure, final_slope, on_prices

CASES = Path(__file__).parents[2] / "io" / "cases"
NOTE = "1000 * (1 + min(max(S/2300 - 1, 0) * 1.5, 0.12) + min(S/2300 - 0.9, 0))"
USUAL = pytest.approx([3.51, 3.995])


@pytest.fixture(scope="module")
def spx(shared_data):
    return qmart.read_chain(shared_data / "cboe_old_spx_2011-01-24.csv").series("2011-03-19")


def example(**inputs):
    chain = qmart.read_chain(Path(__file__).parents[3] / "examples" / "chain.csv")
    return chain.market("2027-03-19", **inputs)


def prices(bounds):
    return [bound.price for bound in bounds]


@pytest.mark.parametrize("seed", range(54))
def test_no_hedge_falls_short_at_a_million_prices(seed):
    rng = np.random.default_rng(seed)
    drawn, templates = every_price.draw(rng), list(every_price.CLAIMS)
    drawn = every_price.Drawn(drawn.market, templates[seed % len(templates)], drawn.a, drawn.b)
    every_price.check(drawn, qmart.price_bounds(drawn.market, drawn.expression), 10**6, rng)


@pytest.mark.parametrize("bottom", [0, -np.inf])
@pytest.mark.parametrize("seed", range(20))
def test_scipy_agrees_given_a_ray(seed, bottom):
    market = random_chain(
        seed, bottom=bottom, **({"rate": -np.log(0.98), "years": 1} if seed % 2 else {})
    )
    grid = np.array([0, 80.5, 300, *market.strikes])
    claim = np.maximum(80.5 - grid, 0) - 0.3 * np.maximum(grid - 300, 0)
    rays = np.array([(1, -0.3), (-1, 1)][: 1 + (bottom < 0)])
    expected = [s * on_prices(market, s * claim, grid, rays * [1, s]) for s in (-1, 1)]
    bounds = qmart.price_bounds(market, "max(80.5 - S, 0) - 0.3 * max(S - 300, 0)")
    assert prices(bounds) == pytest.approx(expected, abs=1e-6)
    assert bounds.upper.hedge is None or final_slope(market, bounds.upper.hedge) >= -0.3
    assert bounds.lower.hedge is None or final_slope(market, bounds.lower.hedge) <= -0.3


def test_a_far_call_costs_as_much_as_the_last_listed():
    assert qmart.price_bound(example(), "max(S - 200, 0)").price == pytest.approx(0.09)
    assert qmart.price_bound(example(top=np.inf), "max(S - 200, 0)").price == pytest.approx(0.09)
    assert qmart.price_bound(example(top=3 * example().strikes.max()), "max(S - 200, 0)").price == (
        pytest.approx(0.0658, abs=5e-5)
    )


@pytest.mark.parametrize(
    ("claim", "upper"), [("max(S - 4000, 0)", 0.15), ("exp(-((S - 1302.3) / 0.05)**2)", 0.3573)]
)
def test_upper_bounds_on_the_real_chain(spx, claim, upper):
    bound = qmart.price_bound(spx.market(), claim)
    assert bound.price == pytest.approx(upper, abs=5e-5)
    assert (bound.proof, bound.warnings) == ("support", ())


@pytest.mark.parametrize(
    ("claim", "blame", "inputs"),
    [
        ("S**2", "rises to infinity; top=", {"top": 1e4}),
        ("where(S > 0, 1/S, 0)", "falls to 0; a bottom=", {"bottom": 10}),
        ("-2 * log(S / 1287.5)", "falls to 0; a bottom=", {"bottom": 10}),
        (lambda s: s**2, "rises to infinity; top=", {"top": 1e4}),
        (lambda s: -np.log(s), "falls to 0; a bottom=", {"bottom": 10}),
    ],
)
def test_what_outgrows_every_hedge_says_what_would_bound_it(spx, claim, blame, inputs):
    lower, upper = qmart.price_bounds(spx.market(), claim)
    assert (lower.status, upper.status, upper.price) == ("optimal", "unbounded", np.inf)
    assert blame in upper.warnings[0]
    assert blame in str(upper)
    assert qmart.price_bound(spx.market(**inputs), claim).status == "optimal"


def test_a_narrow_callable_is_marked_as_sampled(spx):
    bound = qmart.price_bound(spx.market(), lambda s: (s > 1302.01) & (s < 1302.19))
    assert bound.proof == "sampled"
    assert "sampled" in bound.warnings[0]
    written = qmart.price_bound(spx.market(), "1302.01 < S < 1302.19")
    assert written.price == pytest.approx(0.359498, abs=5e-7)


def test_a_squared_call_has_no_jump(spx):
    bound = qmart.price_bound(spx.market(), "max(S - 1300, 0)**2", "lower")
    assert (bound.status, bound.warnings) == ("optimal", ())


def test_a_capped_notes_hedge_does_not_lose_far_out(shared_data):
    chain = qmart.read_chain(shared_data / "cboe_mid_spx_2020-03-22.dat")
    bound = qmart.price_bound(chain.market("2020-05-15", "SPX"), NOTE, "lower")
    assert bound.price == pytest.approx(999.1686, abs=5e-5)
    assert np.all(bound.payoff(S=[2e4, 1e12]) <= 1120 + 1e-9)


def test_a_curve_meets_its_closed_form():
    # With only the mean known, Jensen's inequality gives one end and a chord the other.
    market = OptionMarket([0], [True], [100], [100], rate=0, years=1, bottom=25, top=400)
    assert prices(qmart.price_bounds(market, "sqrt(S)")) == pytest.approx([8, 10], rel=1e-7)
    endless = OptionMarket([0], [True], [100], [100], rate=0, years=1)
    assert prices(qmart.price_bounds(endless, "sqrt(S)")) == pytest.approx([0, 10], rel=1e-7)
    assert qmart.price_bound(endless, "S * log(S)", "lower").price == pytest.approx(
        100 * np.log(100)
    )


def test_rtol_ends_the_search_along_a_curve():
    exact, rough = (qmart.price_bound(example(), "sqrt(S)", rtol=rtol) for rtol in (None, 1e-3))
    assert rough.bracket[0] <= exact.price <= rough.price <= exact.price * (1 + 1e-3)
    assert rough.cost.passes < exact.cost.passes


@pytest.mark.parametrize("method", ["highs", "game", "quantum-game", "quantum-simplex"])
@pytest.mark.parametrize("template", ["max(S - 7 * {b}, 0)", "S > {a}", "sqrt(abs(S))"])
def test_every_method_proves_its_hedge_for_every_price(method, template):
    drawn = every_price.Drawn(example(), template, 101.0, 50.0)
    exact = qmart.price_bound(drawn.market, drawn.expression).price
    bound = qmart.price_bound(drawn.market, drawn.expression, method=method)
    assert (bound.status, bound.proof) == ("optimal", "support")
    assert bound.bracket[0] - 1e-6 <= exact <= bound.price + 1e-6 <= 1.02 * exact
    tried = every_price.trial_prices(drawn.market, [101, 350], 10**5, np.random.default_rng(0))
    check_hedge(drawn.market, drawn.payoff, bound, tried)
    check_measure(drawn.market, drawn.payoff, bound, rtol=0.02)
    assert qmart.price_bound(drawn.market, "S**2", method=method).status == "unbounded"


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ("log(S - 100)", "NaN at S = .*bottom="),
        ("1 / (S * S - 10007)", "S = 100.03.*bottom="),
        ("(1 - (1 + S / 2000)**-10) / S", "at S = 0.*bottom="),
    ],
)
def test_a_claim_without_a_value_is_refused(claim, message):
    with pytest.raises(ValueError, match=message):
        qmart.price_bounds(example(), claim)


def test_negative_strikes_open_the_support_with_a_note():
    market = qmart.read_chain(CASES / "negative_strikes.csv").market()
    bounds = qmart.price_bounds(market, "max(S - 2.5, 0)")
    assert (market.support, prices(bounds)) == ((-np.inf, np.inf), USUAL)
    assert "a strike is negative" in bounds.upper.warnings[-1]
    assert prices(qmart.price_bounds(market, lambda s: np.maximum(s - 2.5, 0))) == USUAL
    low, high = qmart.implied_carry(market).forward
    assert -0.2 < low < 0 < high < 0.2
    assert qmart.repair(market).repairs == ()


def test_a_spread_with_positive_strikes_is_told_what_was_assumed():
    chain = qmart.read_chain(CASES / "spread_positive_strikes.csv")
    with pytest.raises(qmart.ArbitrageError, match="assuming S >= 0"):
        qmart.price_bounds(chain.market(), "max(S - 12.5, 0)")
    assert prices(qmart.price_bounds(chain.market(bottom=-np.inf), "max(S - 12.5, 0)")) == USUAL


def test_the_result_shows_its_proof_its_measure_and_what_the_hedge_pays():
    bound = qmart.price_bound(example(), "max(S - 102.5, 0)")
    assert bound.payoff(S=[[100, 102.5], [105, 205]]) == pytest.approx(
        np.array([[0, 1.25], [2.5, 102.5]])
    )
    assert "at every price in the support" in str(bound)
    assert "hedge pays" in str(bound)
    with pytest.raises(ValueError, match="needs S=, but got T"):
        bound.payoff(T=1)
    with pytest.raises(ValueError, match="no hedge"):
        qmart.price_bound(example(), "S**2").payoff(S=1)


def test_a_plain_market_has_points_and_no_payoff_between_them():
    market = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100], underlyings={"S": [80, 100, 120]})
    bound = qmart.price_bound(market, "max(S - 100, 0)")
    assert (bound.proof, bound.measure.points["S"].tolist()) == ("scenarios", [80, 120])
    with pytest.raises(ValueError, match=r"market\.payoffs"):
        bound.payoff(S=90)


@pytest.mark.parametrize(
    ("claim", "same"),
    [
        ("S**2.2 / (100 + S)**1.2", "S * (S / (100 + S))**1.2"),
        ("S**1.4 / (100 + S**0.4)", "S / (100 * S**-0.4 + 1)"),
        ("100 * exp(log(S / 100))", "S"),
        ("max((S / 100)**2 - 1, 0) - max((S / 100)**2 - 1.2, 0)", "clip((S / 100)**2 - 1, 0, 0.2)"),
        (
            "max(S - 100, 0)**2 - max(S - 110, 0)**2",
            "clip(S - 100, 0, 10)**2 + 20 * max(S - 110, 0)",
        ),
        ("max(log(110 / S), 0) - max(log(90 / S), 0)", "log(110 / clip(S, 90, 110))"),
        ("exp(-log(S / 100))", "100 / S"),
    ],
)
def test_a_claim_has_one_price_however_it_is_written(claim, same):
    found, expected = (qmart.price_bounds(example(), text) for text in (claim, same))
    assert prices(found) == pytest.approx(prices(expected), rel=1e-4)


@pytest.mark.parametrize(
    ("claim", "same"),
    [
        (
            "5 * log(1 + exp((S - 100) / 5))",
            "max(S - 100, 0) + 5 * log(1 + exp(-abs(S - 100) / 5))",
        ),
        (
            lambda s: 5 * np.log1p(np.exp((s - 100) / 5)),
            "max(S - 100, 0) + 5 * log(1 + exp(-abs(S - 100) / 5))",
        ),
        ("exp(S - 100) / (1 + exp(S - 100))", "1 / (1 + exp(100 - S))"),
        (
            lambda s: np.maximum(s - 100, 0) * s - np.maximum(s - 110, 0) * s,
            "clip(S - 100, 0, 10) * S",
        ),
        (np.sqrt, "sqrt(S)"),
    ],
)
def test_what_overflows_or_cancels_far_out_is_sampled(claim, same):
    found, expected = qmart.price_bounds(example(), claim), qmart.price_bounds(example(), same)
    assert prices(found) == pytest.approx(prices(expected), rel=1e-4)
    assert (found.upper.proof, expected.upper.proof) == ("sampled", "support")
    assert "sampled" in found.upper.warnings[0]


@pytest.mark.parametrize("is_call", [[0, 0, 1, 1], [1, 1, 1, 1], [0, 0, 0, 0]])
def test_a_curve_with_a_forward_and_no_cash(is_call):
    strikes, is_call = np.array([90.0, 95, 105, 110]), np.array(is_call, bool)
    mid = np.array([1.5, 3, 3, 1.5]) + np.maximum(np.where(is_call, 1, -1) * (100 - strikes), 0)
    market = OptionMarket(strikes, is_call, mid - 0.2, mid + 0.2, forward=100)
    tried = every_price.trial_prices(market, [100], 10**5, np.random.default_rng(0))
    for bound in qmart.price_bounds(market, "min((S / 100 - 1)**2, 0.25)"):
        if bound.status != "unbounded" or bound.side == "lower":
            check_hedge(market, lambda s: np.minimum((s / 100 - 1) ** 2, 0.25), bound, tried)


def test_a_tight_rtol_is_met_on_a_curve():
    for bound in qmart.price_bounds(example(), "sqrt(S)", rtol=1e-10):
        assert bound.bracket[1] - bound.bracket[0] <= 1e-10 * bound.price


def test_a_price_that_stands_for_infinity_spoils_no_other_use_of_the_market():
    refined = qmart.price_bound(example(), "max(S - 200, 0)").refined_market
    assert refined.underlyings["S"].max() > 1e9
    found, plain = (
        qmart.least_squares_price(market, "min(S, 200)", allow_signed=True)
        for market in (refined, example())
    )
    assert found.price == pytest.approx(plain.price)
    assert found.measure.points["S"].max() == 390


@pytest.mark.parametrize("claim", ["max(S - 200, 0)", "-2 * log(S / 100)", "sqrt(S)"])
def test_plots_keep_to_prices_near_the_strikes(claim):
    bounds = qmart.price_bounds(example(), claim)
    assert qmart.plot.hedge(example(), claim, bounds, ax=Figure().subplots()).get_xlim()[1] < 1000
    for bound in bounds:
        assert qmart.plot.density(example(), bound, ax=Figure().subplots()).get_xlim()[1] < 5000


def test_other_scenarios_of_the_same_number_are_still_a_refinement():
    refined = qmart.price_bound(example(), "max(S - 200, 0)").refined_market
    found = qmart.least_squares_price(refined, "min(S, 102.5)", allow_signed=True)
    assert found.refined_market.shape == refined.shape
    assert 102.5 in found.refined_market.underlyings["S"]
