"""Restricted bounds against published values, SciPy, closed forms and each other."""

import numpy as np
import pytest

import qmart
from qmart import DensityBand, Slope
from tests.reference import markets
from tests.restricted.reference import check_hedge, check_measure, reference_bounds

CALL = "max(S - 10, 0)"
CENTRED = np.exp(-0.12)
FAMILIES = [family for family in markets.SMALL_FAMILIES if family is not markets.rare_scenario]


def prices(market, claim, within, **options):
    return [bound.price for bound in qmart.price_bounds(market, claim, within=within, **options)]


def with_probabilities(market, probabilities):
    quotes = {"bid": market.bid, "ask": market.ask}
    return qmart.Market(market.payoffs, probabilities=probabilities / probabilities.sum(), **quotes)


def smooth_market(seed, impossible=0.0):
    """A bond paying 1.05, a stock and calls with spreads, priced by a density near 1."""
    rng = np.random.default_rng(seed)
    stock = np.sort(rng.lognormal(sigma=0.3, size=80))
    payoffs = np.vstack([np.full(80, 1.05), stock, np.maximum(stock - [[0.9], [1.2]], 0)])
    chances = rng.uniform(0.1, 1, 80) * (rng.random(80) >= impossible)
    chances /= chances.sum()
    fair = payoffs @ (chances * np.cumprod(rng.uniform(0.99, 1.01, 80)))
    spread = np.array([0, 0, 0.004, 0.002])
    market = qmart.Market(payoffs, bid=fair - spread, ask=fair + spread, probabilities=chances)
    return market, np.sin(5 * stock)


@pytest.mark.parametrize(
    ("within", "expected"),
    [
        (Slope(10), (0.169267, 9.943839)),
        (Slope(0.5), (0.983822, 9.748162)),
        (Slope(0.2), (2.429455, 6.189294)),
        (Slope(0.1, trend=CENTRED), (2.753655, 5.366627)),
        (Slope(0.001, trend=CENTRED), (3.815470, 3.841665)),
    ],
)
def test_reference_table(exact_method, within, expected):
    market = qmart.models.black_scholes(spot=10, sigma=1, mu=1, scenarios=101)
    bounds = qmart.price_bounds(market, CALL, within=within, method=exact_method)
    for bound, price in zip(bounds, expected, strict=True):
        assert bound.price == pytest.approx(price, abs=6e-7)
        assert bound.bracket == pytest.approx((price, price), abs=6e-7)
        assert (bound.status, bound.cost.fallback) == ("optimal", None)


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)
@pytest.mark.parametrize("within", [Slope(3, trend=1.02), DensityBand(0, 50)], ids=repr)
def test_awkward_markets_match_scipy(family, within):
    case = markets.draw(family, 0)
    chances = np.random.default_rng(0).uniform(0.5, 1, len(case.claim))
    market = with_probabilities(case.market(), chances)
    unscaled = qmart.Market(case.payoffs, bid=case.bid, ask=case.ask)
    expected = reference_bounds(with_probabilities(unscaled, chances), case.claim, within)
    if expected is None:
        with pytest.raises(qmart.RestrictionError):
            prices(market, case.claim, within)
        return
    bounds = qmart.price_bounds(market, case.claim, within=within)
    for bound, price in zip(bounds, expected, strict=True):
        assert bound.price == pytest.approx(price, rel=1e-6, abs=1e-9)
        assert bound.cost.fallback is None
        check_measure(market, case.claim, within, bound)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("within", [Slope(0.05, trend=0.99), DensityBand(0.5, 1.5)], ids=repr)
def test_hedge_and_measure_prove_the_bound(exact_method, within, seed):
    market, claim = smooth_market(seed, impossible=0.3 * (seed % 2))
    bounds = qmart.price_bounds(market, claim, within=within, method=exact_method)
    for bound, price in zip(bounds, reference_bounds(market, claim, within), strict=True):
        assert bound.bracket == pytest.approx((price, price), rel=1e-6)
        assert bound.cost.fallback is None
        check_measure(market, claim, within, bound)
        check_hedge(market, claim, within, bound)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "widening",
    [
        [Slope(eta) for eta in (0.02, 0.1, 1, 30)],
        [DensityBand(*band) for band in ((0.8, 1.25), (0.5, 2), (0.5, np.inf), (0, np.inf))],
    ],
    ids=["slope", "band"],
)
def test_intervals_nest(widening, seed):
    market, claim = smooth_market(seed)
    lower, upper = np.transpose([prices(market, claim, within) for within in [*widening, None]])
    assert lower[0] < upper[0]
    assert np.all(np.diff(lower) < 1e-9)
    assert np.all(np.diff(upper) > -1e-9)
    assert upper[0] - lower[0] < (upper[-1] - lower[-1]) / 2


@pytest.mark.parametrize("within", [Slope(0), DensityBand(1 / 1.05, 1 / 1.05)], ids=repr)
def test_a_flat_density_gives_the_discounted_mean(within):
    chances = np.array([0.2, 0.5, 0.3])
    market = qmart.Market([[1.05] * 3], [1], probabilities=chances)
    assert prices(market, [1, 2, 7], within) == pytest.approx([3.3 / 1.05] * 2)


@pytest.mark.parametrize("within", [Slope(1e300), DensityBand(0, 1e12), DensityBand(0, np.inf)])
def test_a_huge_restriction_is_none(within):
    market = qmart.models.black_scholes()
    assert prices(market, CALL, within) == pytest.approx(prices(market, CALL, None), rel=1e-7)


def test_weights_that_span_more_than_floats_do():
    """A density that may grow by half in each of 20,000 steps can be all but any."""
    market = qmart.models.black_scholes(scenarios=20_001)
    lower, upper = qmart.price_bounds(market, CALL, within=Slope(0.5))
    widest = prices(market, CALL, None)
    assert widest[0] < lower.price < 0.01
    assert widest[1] - 1e-4 < upper.price < widest[1]
    check_measure(market, np.maximum(market.payoffs[1] - 10, 0), Slope(0.5), upper)


def test_a_fine_grid_agrees_with_a_coarse_one_on_any_threads():
    def on(scenarios, **options):
        within = Slope(10 / (scenarios - 1), trend=np.exp(-12 / (scenarios - 1)))
        return prices(qmart.models.black_scholes(scenarios=scenarios), CALL, within, **options)

    fine = on(70_001, threads=1)
    assert fine == on(70_001, threads=3)
    assert fine == pytest.approx(on(401, method="highs"), rel=2e-4)


def test_many_assets():
    market = qmart.models.basket(stocks=4, strikes=3, scenarios=500)
    claim, within = np.maximum(market.payoffs[1:5].mean(axis=0) - 100, 0), DensityBand(0.3, 3)
    bounds = qmart.price_bounds(market, claim, within=within)
    expected = reference_bounds(market, claim, within)
    assert [bound.price for bound in bounds] == pytest.approx(expected, rel=1e-6)
    assert bounds.lower.cost.fallback is bounds.upper.cost.fallback is None


def test_many_claims():
    market, claims = qmart.models.black_scholes(), [CALL, "max(10 - S, 0)", "S", "0 * S"]
    call, put, stock, nothing = (
        [bound.price for bound in bounds]
        for bounds in qmart.price_bounds(market, claims, within=Slope(0.2))
    )
    assert call == pytest.approx([2.429455, 6.189294], abs=1e-6)
    assert put == pytest.approx(call)
    assert (stock, nothing) == (pytest.approx([10, 10]), [0, 0])


def test_any_multiple_of_a_measure_prices_a_forward(exact_method):
    model = qmart.models.black_scholes()
    forward = model.payoffs[1] - 10
    market = qmart.Market([forward], [0], probabilities=model.probabilities)
    claim = np.maximum(forward, 0)
    lower, upper = qmart.price_bounds(market, claim, within=Slope(0.2), method=exact_method)
    assert (lower.price, upper.price) == (0, np.inf)
    assert (upper.status, upper.hedge) == ("unbounded", None)


@pytest.mark.parametrize("within", [Slope(0.05), DensityBand(0.5, 1.5)], ids=repr)
def test_every_bracket_on_the_way_holds_the_bound(within):
    market, claim = smooth_market(0)
    exact = reference_bounds(market, claim, within)[1]
    seen = []
    rough = qmart.price_bound(market, claim, within=within, rtol=0.01, progress=seen.append)
    stopped = qmart.price_bound(market, claim, within=within, time_limit=0)
    assert len(seen) > 3
    assert 1e-6 < np.ptp(rough.bracket) <= 0.01 * abs(exact)
    assert stopped.status == "limit"
    for low, high in (state.bracket for state in [*seen, rough, stopped]):
        assert low - 1e-9 <= exact <= high + 1e-9
