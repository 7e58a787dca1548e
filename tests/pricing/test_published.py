"""Answers from the literature."""

import itertools

import numpy as np
import pytest

import qmart
from tests.reference.checks import check_arbitrage, check_bound


def calls(spots, strikes):
    return np.maximum(spots - np.array(strikes, dtype=float)[:, None], 0)


def with_cash(payoffs, prices):
    return qmart.Market(np.vstack([np.ones(payoffs.shape[1]), payoffs]), [1, *prices])


def proven_interval(market, claim, method):
    lower, upper = qmart.price_bounds(market, claim, method=method)
    check_bound(market, claim, lower)
    check_bound(market, claim, upper)
    return lower.price, upper.price


def test_bertsimas_and_popescu(exact_method):
    spots = np.array([0.0, 95, 100, 105, 110, 115, 120, 360])
    market = with_cash(calls(spots, [95, 100, 110, 115, 120]), [12.875, 8.375, 1.875, 0.625, 0.25])
    interval = proven_interval(market, np.maximum(spots - 105, 0), exact_method)
    assert interval == pytest.approx((3.875, 5.125), rel=1e-9)


@pytest.mark.parametrize(
    ("strike", "expected"),
    [
        (90, (16.875, 20.25)),
        (95, (12.792, 15.7)),
        (100, (8.708, 11.55)),
        (105, (4.625, 8.016)),
        (110, (1.675, 4.75)),
        (115, (0, 2)),
    ],
)
def test_two_stock_basket_of_henrion_and_others(strike, expected, exact_method):
    first, second = [90, 95, 100, 110, 120], [90, 96, 102, 107, 115]
    # Every payoff is linear between the strike lines and the basket's kink, so their crossings
    # are the only scenarios that matter.
    lines = np.array([0, 400, *first, *second], dtype=float)
    levels = np.unique(np.clip([*lines, *(2 * strike - lines)], 0, 400))
    x, y = np.array(list(itertools.product(levels, repeat=2))).T
    market = with_cash(
        np.vstack([calls(x, first), calls(y, second)]),
        [20, 15.5, 12, 5.5, 1, 20.5, 15, 10, 6, 0.75],
    )
    interval = proven_interval(market, np.maximum((x + y) / 2 - strike, 0), exact_method)
    assert interval == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(
    ("strike", "outer"), [(30, (14.21, 21.51)), (40, (4.21, 13.2)), (50, (0, 7.3))]
)
def test_boyle_and_lin(strike, outer, exact_method):
    mean, variance, covariance = 44.21, 184.04, 164.88
    levels = np.array([0, *range(20, 76, 5), 100], dtype=float)
    stocks = np.array(list(itertools.product(levels, repeat=3))).T
    market = with_cash(
        np.vstack([stocks, stocks**2, stocks * np.roll(stocks, 1, axis=0)]),
        np.repeat([mean, variance + mean**2, covariance + mean**2], 3),
    )
    lower, upper = proven_interval(market, np.maximum(stocks.max(axis=0) - strike, 0), exact_method)
    assert outer[0] <= lower < upper <= outer[1]
    # A grid can only narrow the interval, and this one is fine enough to lose little at the top.
    assert upper > 0.95 * outer[1]


def test_cornuejols_and_tutuncu(exact_method):
    spots = np.array([0.0, 30, 40, 50, 60, 180])
    market = qmart.Market(calls(spots, [30, 40, 50, 60]), [10, 7, 10 / 3, 0])
    check_arbitrage(market, qmart.find_arbitrage(market), "strong")
    with pytest.raises(qmart.ArbitrageError):
        qmart.price_bounds(market, spots, method=exact_method)


def test_boyd_and_vandenberghe_collar(exact_method):
    spots = np.linspace(0.5, 2, 200)
    market = qmart.Market(
        np.vstack(
            [np.full(200, 1.05), spots, calls(spots, [1.1, 1.2]), calls(-spots, [-0.8, -0.7])]
        ),
        [1, 1, 0.06, 0.03, 0.02, 0.01],
    )
    interval = proven_interval(market, np.clip(spots, 0.9, 1.15), exact_method)
    assert interval == pytest.approx((0.985000, 1.017331), abs=5e-7)


def test_the_bookmaker_implies_a_third_and_two_thirds(exact_method):
    bets = qmart.Market([[3, 0], [0, 1.5]], [1, 1])
    assert qmart.find_arbitrage(bets) is None
    takings = np.array([5000, 10_000])
    for bound in qmart.price_bounds(bets, np.full(2, 15_000.0), method=exact_method):
        assert bound.price == pytest.approx(takings.sum())
        np.testing.assert_allclose(bound.hedge, takings)
        np.testing.assert_allclose(np.asarray(bound.measure), [1 / 3, 2 / 3])


def test_the_bookmaker_as_misprinted_can_be_exploited():
    # The paper has a dollar on horse A return 2 and not 3.
    bets = qmart.Market([[1, 1], [2, 0], [0, 1.5]], [1, 1, 1])
    check_arbitrage(bets, qmart.find_arbitrage(bets), "strong")


def test_a_weak_arbitrage_escapes_the_papers_farkas_lemma(exact_method):
    market = qmart.Market([[1, 1], [0, 1]], [1, 0])
    check_arbitrage(market, qmart.find_arbitrage(market), "weak")
    assert proven_interval(market, np.array([2.0, 7.0]), exact_method) == pytest.approx((2, 2))


def test_the_papers_call(exact_method):
    market = qmart.models.black_scholes(spot=10, sigma=1, mu=1, scenarios=101)
    interval = proven_interval(market, np.maximum(market.payoffs[1] - 10, 0), exact_method)
    assert interval == pytest.approx((0.1666, 9.9442), abs=5e-5)
