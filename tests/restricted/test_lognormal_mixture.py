"""Bounds over mixtures of lognormal laws, against SciPy on a fine grid of their means."""

import pickle

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import norm

import qmart
from qmart.market.options import OptionMarket
from tests.reference.every_price import check_measure

STRIKES = np.tile(np.arange(70.0, 131.0, 10.0), 2)
IS_CALL = np.repeat([True, False], 7)
MEANS = np.concatenate([[1e-6], np.geomspace(5, 2000, 6000), [1e7]])


def call(means, strike, sigma):
    score = np.log(means / strike) / sigma
    return means * norm.cdf(score + sigma / 2) - strike * norm.cdf(score - sigma / 2)


def values(means, sigma):
    strikes = STRIKES[:, None]
    return call(means, strikes, sigma) - ~IS_CALL[:, None] * (means - strikes)


def chain(**inputs):
    mid = values(np.array([100.0]), 0.2)[:, 0]
    return OptionMarket(STRIKES, IS_CALL, mid - 0.05, mid + 0.05, **inputs)


# Each claim's payoff, and its mean under a lognormal law.
CLAIMS = {
    "S >= 103": (lambda s: 1.0 * (s >= 103), lambda m, v: norm.cdf(np.log(m / 103) / v - v / 2)),
    "max(S - 145, 0)": (lambda s: np.maximum(s - 145, 0), lambda m, v: call(m, 145, v)),
    "sqrt(S)": (np.sqrt, lambda m, v: np.sqrt(m) * np.exp(-v * v / 8)),
}


@pytest.mark.parametrize("method", ["simplex", "highs"])
@pytest.mark.parametrize("sigma", [0.02, 0.1])
@pytest.mark.parametrize("claim", CLAIMS)
def test_scipy_agrees_and_the_hedge_covers_every_law(claim, sigma, method):
    market, (payoff, mean) = chain(), CLAIMS[claim]
    payoffs, owed, sizes = values(MEANS, sigma), mean(MEANS, sigma), 100 + MEANS
    rows, limits = np.vstack([payoffs, -payoffs]) / sizes, np.append(market.ask, -market.bid)
    bounds = qmart.price_bounds(market, claim, within=qmart.LognormalMixture(sigma), method=method)
    for sign, bound in zip((-1, 1), bounds, strict=True):
        expected = -sign * linprog(-sign * owed / sizes, rows, limits).fun
        assert bound.price == pytest.approx(expected, rel=1e-4, abs=1e-6)
        assert (bound.status, bound.proof) == ("optimal", "average")
        assert np.all(sign * (bound.hedge @ payoffs - owed) >= -1e-12 * sizes)
        check_measure(market, payoff, bound, rtol=2e-5)


@pytest.mark.parametrize(
    ("sigma", "expected"),
    [(0.01, [0.4276, 0.6146]), (0.02, [0.4603, 0.5514]), (0.03, [0.4769, 0.5291])],
)
def test_the_real_digital(shared_data, sigma, expected):
    market = qmart.read_chain(shared_data / "cboe_old_spx_2011-01-24.csv").market("2011-03-19")
    bounds = qmart.price_bounds(market, "S >= 1300", within=qmart.LognormalMixture(sigma))
    assert [bound.price for bound in bounds] == pytest.approx(expected, abs=5e-5)


def test_very_narrow_laws_restrict_nothing():
    free = qmart.price_bounds(chain(), "S >= 103")
    bounds = qmart.price_bounds(chain(), "S >= 103", within=qmart.LognormalMixture(1e-7))
    assert [x.price for x in bounds] == pytest.approx([x.price for x in free], abs=1e-4)


def test_a_claim_can_still_outgrow_every_hedge():
    lower, upper = qmart.price_bounds(chain(), "-log(S / 100)", within=qmart.LognormalMixture(0.1))
    assert upper.status == "unbounded"
    assert qmart.price_bound(chain(), "-log(S / 100)", "lower").price < lower.price < 0.2**2 / 2


def test_laws_that_are_too_wide_say_which_would_do():
    with pytest.raises(qmart.RestrictionError, match="largest sigma") as caught:
        qmart.price_bounds(chain(), "S >= 103", within=qmart.LognormalMixture(0.5))
    sufficient = pickle.loads(pickle.dumps(caught.value)).sufficient
    assert 0.2 <= sufficient.sigma < 0.21
    assert qmart.price_bound(chain(), "S >= 103", within=sufficient).status == "optimal"


def test_an_arbitrage_is_the_deeper_cause():
    market = OptionMarket([100, 110], [True, True], [1, 2], [1, 2])
    with pytest.raises(qmart.ArbitrageError):
        qmart.price_bounds(market, "S", within=qmart.LognormalMixture(0.1))


@pytest.mark.parametrize(
    ("market", "claim", "message"),
    [
        (qmart.Market([[1, 1], [80, 120]], [1, 100]), "S", "options of one underlying"),
        (chain(), np.ones(9), "an expression or a callable"),
        (chain(top=500), "S", "without bottom= and top="),
    ],
)
def test_what_it_does_not_suit(market, claim, message):
    with pytest.raises(ValueError, match=message):
        qmart.price_bounds(market, claim, within=qmart.LognormalMixture(0.1))


@pytest.mark.parametrize("sigma", [0, -1, np.nan, 50, "wide"])
def test_a_bad_sigma(sigma):
    with pytest.raises(ValueError, match="sigma"):
        qmart.LognormalMixture(sigma)
