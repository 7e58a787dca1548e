"""What a picture shows by default, and in a range that is asked for."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import qmart
from qmart import plot
from qmart.market.options import OptionMarket

Figure = pytest.importorskip("matplotlib.figure").Figure


def chain(forward=100.0, deviation=5.0, **inputs):
    """Bachelier quotes half a deviation apart, out to 16 deviations each way."""
    distances = np.arange(-32, 33) / 2
    calls = deviation * (norm.pdf(distances) - distances * norm.sf(distances))
    prices, strikes = np.append(calls, calls + deviation * distances), deviation * distances
    bid, ask = np.maximum(prices - deviation / 200, 0), prices + deviation / 200
    is_call = np.repeat([True, False], len(strikes))
    return OptionMarket(np.tile(forward + strikes, 2), is_call, bid, ask, **inputs)


def hedged(market, claim, bounds=None, **options):
    bounds = bounds or qmart.price_bounds(market, claim)
    return plot.hedge(market, claim, bounds, ax=Figure().subplots(), **options)


def assert_holds(limits, needed, within):
    assert within[0] < limits[0] <= min(needed)
    assert max(needed) <= limits[1] < within[1]


@pytest.mark.parametrize(
    ("forward", "deviation"), [(100, 5), (110_000, 6000), (1.085, 0.012), (0.0067, 1e-4), (-12, 8)]
)
@pytest.mark.parametrize(
    "claim", ["S >= {}", "max(S - {}, 0)", "1e6 + 1e3 * min(S, {})", "(S - {})**2", "S - {}", "1"]
)
def test_the_frame_holds_the_kink_and_the_forward_at_any_scale(forward, deviation, claim):
    kink = forward + 0.7 * deviation
    ax = hedged(chain(forward, deviation), claim.format(kink))
    assert_holds(ax.get_xlim(), [forward, kink], forward + deviation * np.array([-5, 5]))
    owed = np.interp([forward, kink], *ax.get_lines()[-1].get_data())
    assert_holds(ax.get_ylim(), owed, (-np.inf, np.inf))


def test_a_digital_shows_its_spreads_and_fills_the_height():
    ax = hedged(chain(), "1e6 * (S >= 104)")
    assert_holds(ax.get_xlim(), [100, 102.5, 105, 107.5], (90, 115))
    assert_holds(ax.get_ylim(), [0, 1e6], (-2e6, 3e6))


@pytest.mark.parametrize(("name", "units"), [("put 20", 5), ("call 180", 5), ("put 92.5", 1e-9)])
def test_a_far_or_tiny_leg_leaves_the_frame_alone(name, units):
    market, claim = chain(), "max(S - 101, 0)"
    upper = qmart.price_bound(market, claim)
    padded = replace(upper, hedge=upper.hedge + units * (np.array(market.names) == name))
    plain, ax = hedged(market, claim, upper), hedged(market, claim, padded)
    assert ax.get_xlim() + ax.get_ylim() == pytest.approx(plain.get_xlim() + plain.get_ylim())


def test_a_leg_that_shows_is_framed():
    market, claim = chain(), "max(S - 101, 0)"
    upper = qmart.price_bound(market, claim)
    padded = replace(upper, hedge=upper.hedge + (np.array(market.names) == "put 92.5"))
    assert hedged(market, claim, padded).get_xlim()[0] < 92.5


def test_a_remote_kink_counts_only_if_it_is_the_only_one():
    assert_holds(hedged(chain(), "min(max(S - 101, 0), 1e9)").get_xlim(), [100, 101], (80, 120))
    assert_holds(hedged(chain(), "max(S - 900, 0)").get_xlim(), [100, 900], (-100, 1200))


def test_a_lone_strike_is_shown():
    market = OptionMarket([100], [True], [5], [5.2])
    assert_holds(hedged(market, "S").get_xlim(), [100], (0, 500))


def test_bounds_with_no_measure_are_framed_too():
    upper = replace(qmart.price_bound(chain(), "S > 103"), measure=None)
    assert_holds(hedged(chain(), "S > 103", upper).get_xlim(), [100, 103], (20, 180))


def test_a_pole_breaks_the_line_and_not_the_frame():
    ax = hedged(chain(), "1 / (S - 101)")
    x, y = ax.get_lines()[-1].get_data()
    assert np.isnan(y[x == 101]).all()
    assert_holds(ax.get_ylim(), [-1, 1], (-5, 5))


def test_a_hedges_spike_does_not_flatten_the_claim():
    market = chain()
    upper = qmart.price_bound(market, "S > 103")
    legs = {"put 20": 1e6, "put 22.5": -2e6, "put 25": 1e6}
    spiked = replace(upper, hedge=upper.hedge + [legs.get(name, 0) for name in market.names])
    assert_holds(hedged(market, "S > 103", spiked, xlim=(0, 200)).get_ylim(), [0, 1], (-5, 5))


@pytest.mark.parametrize("xlim", [None, (101, 104), (-50, 2000), (1000, 1300)])
@pytest.mark.parametrize(
    ("claim", "pays"),
    [
        ("(S > 103.3) + max(S - 1111.1, 0)", lambda s: (s > 103.3) + np.maximum(s - 1111.1, 0)),
        ("min(S**2, 1234567) * (S > 102.2)", lambda s: np.minimum(s**2, 1234567) * (s > 102.2)),
        (None, lambda s: 1.0 * (s > 103.3) - (s > 1111.1)),
    ],
)
def test_the_lines_are_exact_in_any_range(xlim, claim, pays):
    market, claim = chain(), claim or pays
    bounds = qmart.price_bounds(market, claim)
    ax = hedged(market, claim, bounds, xlim=xlim)
    low, high = ax.get_xlim()
    assert xlim in (None, (low, high))
    beside = np.add.outer([102.2, 103.3, 1111.1, 1234567**0.5], [-1e-5, 1e-5])
    prices = np.append(np.linspace(max(low, 0), high, 997) + 1e-7, beside)
    prices = prices[(low <= prices) & (prices <= high)]
    *hedges, owed = (np.interp(prices, *line.get_data()) for line in ax.get_lines())
    np.testing.assert_allclose(owed, pays(prices), rtol=2e-4, atol=1e-9)
    for bound, paid in zip(bounds, hedges, strict=True):
        np.testing.assert_allclose(paid, bound.payoff(S=prices), rtol=1e-9, atol=1e-6)


def test_the_lines_stop_at_the_ends_of_the_support():
    ax = hedged(chain(bottom=10, top=300), "S**2", xlim=(0, 400))
    assert {(x[0], x[-1]) for x in (line.get_xdata() for line in ax.get_lines())} == {(10, 300)}


def test_an_array_on_a_chain_and_a_repaired_chain_are_framed():
    market = chain()
    array = np.maximum(market.underlyings["S"] - 105, 0)
    assert_holds(hedged(market, array).get_xlim(), [100, 105], (75, 125))
    stale = market.bid + 0.5 * (np.array(market.names) == "call 95")
    repaired = qmart.repair(OptionMarket(market.strikes, market.is_call, stale, market.ask))
    assert repaired.repairs
    assert_holds(hedged(repaired, "S > 103").get_xlim(), [100, 103], (75, 125))


def test_a_plain_market_leaves_out_its_far_tail_unless_it_is_small():
    wide = qmart.models.black_scholes(spot=100, sigma=0.5, mu=0.05)
    assert wide.payoffs[1].max() > 1500
    assert_holds(hedged(wide, "max(S - 120, 0)").get_xlim(), [100, 120], (-50, 400))
    small = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100])
    assert_holds(hedged(small, "max(S - 100, 0)").get_xlim(), [80, 120], (70, 130))


def test_a_narrow_range_of_many_scenarios_keeps_its_detail():
    market = qmart.models.black_scholes(scenarios=100_001)
    stock = market.payoffs[1]
    x = hedged(market, "S > 10", xlim=(9.9, 10.1)).get_lines()[-1].get_xdata()
    assert np.isin(stock[(stock > 9.9) & (stock < 10.1)], x).all()


def test_a_joint_market_is_framed_on_likely_payoffs():
    chains = {name: chain(rate=0, years=1) for name in "AB"}
    ax = hedged(qmart.joint_market(chains), "max(A + B - 200, 0)")
    assert_holds(ax.get_xlim(), [0, 10], (-10, 60))
    assert_holds(ax.get_ylim(), [0, 10], (-70, 130))


def test_a_density_leaves_out_weight_at_infinity_even_from_a_bare_measure():
    upper = qmart.price_bound(chain(), "max(S - 900, 0)")
    assert upper.measure.points["S"].max() > 1e6
    for given in ((chain(), upper), (upper.refined_market, upper.measure)):
        ax = plot.density(*given, ax=Figure().subplots())
        assert_holds(ax.get_xlim(), [95, 105], (60, 140))
        assert_holds(ax.get_ylim(), [0.1], (1e-7, 2))
    assert plot.density(chain(), upper, xlim=(0, 50), ax=Figure().subplots()).get_xlim() == (0, 50)


def test_a_users_axes_keeps_its_limits_and_its_earlier_plots():
    bounds, (fixed, used) = qmart.price_bounds(chain(), "S > 103"), Figure().subplots(2)
    fixed.set(xlim=(10, 20), ylim=(3, 4))
    used.plot([300, 310], [7, 8])
    for ax in (fixed, used):
        plot.hedge(chain(), "S > 103", bounds, ax=ax)
    assert (fixed.get_xlim(), fixed.get_ylim()) == ((10, 20), (3, 4))
    assert_holds(used.get_xlim(), [100, 310], (70, 330))


@pytest.mark.parametrize(
    ("xlim", "message"),
    [
        (100, "must be a pair"),
        ("12", "must be a pair"),
        ((1, 2, 3), "must be a pair"),
        ((None, 2), "finite number"),
        ((0, np.inf), "finite number"),
        ((0, 1e300), "at most 1e\\+100"),
        ((2, 1), "lower number to a higher"),
        ((2, 2), "lower number to a higher"),
        ((-9, -1), "prices are from 0 to inf"),
    ],
)
def test_a_bad_range(xlim, message):
    upper = qmart.price_bound(chain(), "S")
    with pytest.raises(ValueError, match=message):
        plot.hedge(chain(), "S", upper, xlim=xlim)
    with pytest.raises(ValueError, match=message):
        plot.density(chain(), upper, xlim=xlim)


VIX = {"columns": "strike,call_bid,call_ask,put_bid,put_ask"}


@pytest.mark.parametrize(
    ("file", "reading", "series", "forward"),
    [
        ("cboe_old_spx_2011-01-24.csv", {}, ["2011-03-19"], 1287),
        ("cboe_mid_spx_2020-03-22.dat", {}, ["2020-04-17", "SPX"], 2296),
        ("yfinance_aapl_2025-10-06.csv", {}, ["2025-11-21"], 257.6),
        ("deribit_web_btc_2025-08-30.csv", {"price_scale": 108_864}, [], 111_500),
        ("vixnearterm.dat", VIX, [], 1963),
        ("vixnextterm.dat", VIX, [], 1962),
    ],
)
def test_real_chains(shared_data, file, reading, series, forward):
    quoted = qmart.read_chain(shared_data / file, **reading).market(*series)
    market = qmart.repair(quoted)
    kink = 1.011 * forward
    for claim in (f"S >= {kink}", f"max(S - {kink}, 0)", f"1e6 * min(S / {kink}, 1)"):
        limits = hedged(market, claim).get_xlim()
        assert_holds(limits, [forward, kink], (0.7 * forward, 1.3 * forward))
    market = qmart.repair(quoted, how="drop")  # widening can force weight onto the pole
    assert_holds(hedged(market, "log(S)").get_xlim(), [forward], (0.3 * forward, 1.7 * forward))
