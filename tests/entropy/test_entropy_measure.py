import pickle

import numpy as np
import pytest
from scipy import optimize, special

import qmart
from qmart.models import basket, black_scholes
from tests.reference import markets
from tests.reference.checks import check_arbitrage

STOCK = np.array([80.0, 100.0, 120.0])
# These are priced by measures that leave scenarios out, so some have a weak arbitrage.
ON_THE_EDGE = (markets.degenerate, markets.scaled_degenerate, markets.option_chain)


def prior_of(market):
    uniform = np.full(market.shape[1], 1 / market.shape[1])
    return uniform if market.probabilities is None else market.probabilities


def check_optimal(market, measure):
    """q is positive, meets the quotes, and closes the duality gap, so no measure is nearer."""
    q, p, h = np.asarray(measure), prior_of(market), measure.multipliers
    assert np.array_equal(q > 0, p > 0)
    values, allowed = market.payoffs @ q, 1e-9 * np.abs(market.payoffs) @ q
    assert np.all((market.bid - allowed <= values) & (values <= market.ask + allowed))
    cost = h[h > 0] @ market.ask[h > 0] + h[h < 0] @ market.bid[h < 0]
    q, log_p, log_density = q[p > 0], np.log(p[p > 0]), -h @ market.payoffs[:, p > 0]
    primal = q @ (np.log(q) - log_p - 1)
    dual = -np.exp(log_p + log_density).sum() - cost
    assert primal == pytest.approx(dual, abs=1e-12 + np.abs(h) @ allowed)
    assert measure.mass == pytest.approx(q.sum(), rel=1e-9)
    entropy = q @ (np.log(q / q.sum()) - log_p) / q.sum()
    assert measure.relative_entropy == pytest.approx(entropy, abs=1e-9)


def solved(market, **options):
    measure = qmart.entropy_measure(market, **options)
    check_optimal(market, measure)
    return measure


@pytest.mark.parametrize("bond", [1.0, 1.05])
def test_three_scenarios_have_a_geometric_measure(bond, instruction_set):
    # Weights 1, x, x^2 give the forward 100 + 20 m where (1 - m) x^2 - m x - (1 + m) = 0.
    m = (104 * bond - 100) / 20
    x = (m + np.sqrt(4 - 3 * m**2)) / (2 * (1 - m))
    measure = solved(qmart.Market([[bond] * 3, STOCK], [1, 104]))
    np.testing.assert_allclose(measure, x ** np.arange(3) / (1 + x + x**2) / bond, rtol=1e-9)
    assert measure.prior == "uniform"


def test_a_complete_market_forgets_the_prior():
    market = qmart.Market([[1, 1], [80, 120]], [0.9, 99], probabilities=[0.999, 0.001])
    np.testing.assert_allclose(solved(market), [0.225, 0.675], rtol=1e-9)


def test_a_normal_law_is_shifted(instruction_set):
    x = np.linspace(-12, 12, 2001)
    p = np.exp(-(x**2) / 2)
    measure = solved(qmart.Market([np.ones_like(x), x], [1, 1.5], probabilities=p / p.sum()))
    np.testing.assert_allclose(measure.log_density(), 1.5 * x - 1.5**2 / 2, atol=1e-8)
    assert measure.relative_entropy == pytest.approx(1.5**2 / 2)
    assert measure.prior == "market"


def test_without_a_bond_scenarios_that_pay_nothing_keep_their_probability():
    market = qmart.Market([[0, 0, 2]], [0.2], probabilities=[0.2, 0.3, 0.5])
    np.testing.assert_allclose(solved(market), [0.2, 0.3, 0.1])


@pytest.mark.parametrize(
    ("bid", "ask", "binding"),
    [(90, 110, 100), (104, 110, 104), (90, 97, 97), (104, np.inf, 104), (-np.inf, np.inf, 100)],
)
def test_a_spread_acts_as_its_side_nearest_to_the_prior(bid, ask, binding):
    measure = solved(qmart.Market([[1] * 3, STOCK], bid=[1, bid], ask=[1, ask]))
    exact = qmart.entropy_measure(qmart.Market([[1] * 3, STOCK], [1, binding]))
    np.testing.assert_allclose(measure, exact, rtol=1e-8)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("bond", [True, False])
def test_scipy_finds_the_same_measure_from_the_primal(seed, bond):
    rng = np.random.default_rng(seed)
    payoffs = markets.bond_and_stocks(rng, 5, 14) if bond else rng.normal(size=(5, 14))
    case = markets.with_spreads(rng, markets.priced(rng, payoffs))
    p = rng.dirichlet(np.full(14, 3.0))
    sides, quotes = np.vstack([payoffs, -payoffs]), np.append(case.bid, -case.ask)
    primal = optimize.minimize(
        lambda q: (special.kl_div(q, p).sum(), np.log(q / p)),
        p,
        jac=True,
        method="SLSQP",
        bounds=[(1e-9, None)] * 14,
        constraints=optimize.LinearConstraint(sides, quotes),
        options={"ftol": 1e-14, "maxiter": 500},
    )
    market = qmart.Market(payoffs, bid=case.bid, ask=case.ask, probabilities=p)
    np.testing.assert_allclose(solved(market), primal.x, atol=1e-6)


@pytest.mark.parametrize("family", [f for f in markets.SMALL_FAMILIES if f not in ON_THE_EDGE])
def test_awkward_markets(family, instruction_set):
    for seed in range(2):
        solved(markets.draw(family, seed).market())


@pytest.mark.parametrize("family", ON_THE_EDGE)
def test_markets_on_the_edge_get_a_measure_or_a_weak_arbitrage(family):
    measures = []
    for seed in range(8):
        market = markets.draw(family, seed).market()
        try:
            measures.append(solved(market))
        except qmart.ArbitrageError as error:
            check_arbitrage(market, error.arbitrage, "weak")
    assert len(measures) >= 4


def test_redundant_assets_and_units_change_nothing():
    case = markets.draw(markets.generic, 0)
    mixing = np.vstack([np.eye(len(case.ask)), np.ones((2, len(case.ask)))])
    mixing *= np.logspace(-6, 6, len(mixing))[:, None]
    larger = qmart.Market(mixing @ case.payoffs, mixing @ case.ask)
    np.testing.assert_allclose(solved(larger), solved(case.market()), rtol=1e-7)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_quote_of_zero_that_every_measure_meets_is_no_obstacle(sign):
    case = markets.draw(markets.option_chain, 3)
    assert np.any(case.bid == 0)
    bid, ask = np.sort([sign * case.bid, sign * case.ask], axis=0)
    assert solved(qmart.Market(sign * case.payoffs, bid=bid, ask=ask)).cost.iterations < 20


@pytest.mark.parametrize("price", [1e-6, 1e-13])
def test_a_nearly_worthless_asset_is_repriced_in_its_own_units(price):
    market = qmart.Market([[1, 1, 1], [0, 0, 1]], bid=[1, 0], ask=[1, price])
    assert np.asarray(solved(market))[2] == pytest.approx(price, rel=1e-9, abs=0)


def test_a_discount_factor_too_small_to_show_in_the_objective():
    measure = solved(qmart.Market([[1, 1, 0], [80, 120, 0]], [1e-30, 110e-30]))
    np.testing.assert_allclose(measure, [0.25e-30, 0.75e-30, 1 / 3])


@pytest.mark.parametrize("chance", [1e-100, 1e-305, 1e-320])
def test_a_remote_scenario_can_be_given_much_weight(chance):
    market = qmart.Market([[1, 1, 1], [0, 0, 1]], [1, 0.3], probabilities=[0.5, 0.5, chance])
    np.testing.assert_allclose(solved(market), [0.35, 0.35, 0.3])


def test_weights_too_small_for_a_float_stay_positive():
    measure = solved(black_scholes(sigma=2, mu=3))
    assert measure.log_density().min() < -1000


def test_real_chains(shared_data):
    chain = qmart.read_chain(shared_data / "cboe_old_spx_2011-01-24.csv")
    measures = {str(expiry): solved(chain.market(expiry)) for expiry in chain.expiries}
    assert len(measures) == 15
    assert 0.997378 < measures["2011-03-19"].mass < 1.0013
    assert 19.425 <= measures["2011-03-19"].price("max(S - 1302.5, 0)") <= 21.9 + 1e-8


def test_a_real_chain_with_an_arbitrage(shared_data):
    chain = qmart.read_chain(shared_data / "cboe_mid_spx_2020-03-22.dat")
    market = chain.market("2020-04-17", root="SPX")
    with pytest.raises(qmart.ArbitrageError, match="strong") as caught:
        qmart.entropy_measure(market)
    check_arbitrage(market, caught.value.arbitrage, "strong")


@pytest.mark.parametrize(
    ("spoil", "kind"), [(markets.overpriced, "strong"), (markets.with_free_lottery, "weak")]
)
@pytest.mark.parametrize("family", [markets.generic, markets.bid_ask, markets.no_bond])
def test_the_arbitrage_is_named(family, spoil, kind):
    case = markets.draw(family, 1)
    if kind == "weak":  # the lottery is only free where the copied asset has no spread
        case.ask[0] = case.bid[0] = (case.bid[0] + case.ask[0]) / 2
    market = spoil(np.random.default_rng(0), case).market()
    with pytest.raises(qmart.ArbitrageError, match=f"{kind} arbitrage") as caught:
        qmart.entropy_measure(market)
    check_arbitrage(market, caught.value.arbitrage, kind)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_impossible_scenarios_get_no_weight(instruction_set):
    payoffs = [[1] * 4, [80, 120, 1e9, -1e9]]
    market = qmart.Market(payoffs, [1, 110], probabilities=[0.5, 0.5, 0, 0])
    np.testing.assert_allclose(solved(market), [0.25, 0.75, 0, 0])


@pytest.mark.parametrize(("price", "kind"), [(110, "strong"), (100, "weak")])
def test_impossible_scenarios_do_not_excuse_an_arbitrage(price, kind):
    market = qmart.Market([[1] * 3, STOCK], [1, price], probabilities=[0.5, 0.5, 0])
    with pytest.raises(qmart.ArbitrageError, match=f"{kind} arbitrage.*probability 0"):
        qmart.entropy_measure(market)


def test_a_tolerance_out_of_reach_is_an_error():
    with pytest.raises(qmart.SolverError, match="still misprices"):
        qmart.entropy_measure(basket(3, 3, 500), rtol=1e-20)


@pytest.mark.parametrize("options", [{"rtol": 0}, {"rtol": np.nan}, {"rtol": 1}, {"threads": 0}])
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        qmart.entropy_measure(black_scholes(), **options)


def test_prices_lie_inside_the_bounds_and_results_pickle():
    market = basket(2, 2, 500)
    measure = pickle.loads(pickle.dumps(solved(market)))
    claims = ["max(S1 - S2, 0)", lambda S1: S1 > 100]  # noqa: N803
    for price, bounds in zip(
        measure.price(claims), qmart.price_bounds(market, claims), strict=True
    ):
        assert bounds.lower.price < price < bounds.upper.price
    assert measure.price(market.payoffs[3]) == pytest.approx(market.ask[3], rel=1e-9)


@pytest.fixture(scope="module")
def large():
    return basket(2, 2, 150_001)


def test_threads_change_no_bit(large, instruction_set):
    one = solved(large, threads=1)
    assert one.cost.iterations <= 4  # it starts from the answer for a sample
    for threads in (2, 3, 8):
        found = qmart.entropy_measure(large, threads=threads)
        np.testing.assert_array_equal(found.multipliers, one.multipliers)


@pytest.mark.parametrize("rare_payoffs", [(1, 1e6), (1, -1e6), (2, 1.0)])
def test_a_sample_that_misses_a_decisive_scenario_does_no_harm(rare_payoffs):
    rng = np.random.default_rng(0)
    payoffs = np.vstack([np.ones(40_000), rng.normal(size=40_000), np.zeros(40_000)])
    row, payoff = rare_payoffs
    payoffs[row, 100] = payoff
    solved(qmart.Market(payoffs, [1, 0.3, 0.01 * (row == 2)]))
