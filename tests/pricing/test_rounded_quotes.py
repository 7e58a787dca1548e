"""Put-call parity that holds only to rounding, against HiGHS on the prices before rounding."""

import numpy as np
import pytest
from scipy.optimize import linprog

import qmart

STOCK = np.linspace(20, 200, 61)
STRIKES = np.linspace(62, 148, 9)[:, None]
PAYOFFS = np.vstack(
    [np.ones(61), STOCK, np.maximum(STOCK - STRIKES, 0), np.maximum(STRIKES - STOCK, 0)]
)
CLAIM = np.maximum(STOCK - 100, 0)
CHANCES = np.full(61, 1 / 61)


def draw(seed, jitter):
    """A market whose prices are each out by that share, and the claim's true interval."""
    rng = np.random.default_rng(seed)
    prices = PAYOFFS @ rng.dirichlet(np.full(61, 3)) * 0.98
    rounded = prices * (1 + jitter * rng.choice([-1, 1], len(prices)))
    ends = [s * linprog(s * CLAIM, A_eq=PAYOFFS[:11], b_eq=prices[:11]).fun for s in (1, -1)]
    return qmart.Market(PAYOFFS, rounded, probabilities=CHANCES), ends


@pytest.mark.parametrize("jitter", [1e-10, 9.9e-10])
@pytest.mark.parametrize("method", ["simplex", "highs", "game", "quantum-game", "quantum-simplex"])
def test_rounded_quotes_have_the_true_bounds(method, jitter):
    exact = method in ("simplex", "highs")
    for seed in range(20 if method == "simplex" else 2):
        market, ends = draw(seed, jitter)
        for bound, end in zip(qmart.price_bounds(market, CLAIM, method=method), ends, strict=True):
            assert bound.status == "optimal"
            assert bound.bracket[0] - 1e-6 <= end <= bound.bracket[1] + 1e-6
            assert bound.price == pytest.approx(end, rel=1e-7 if exact else 0.011)


@pytest.mark.parametrize("seed", range(3))
def test_the_other_tools_agree(seed):
    market, ends = draw(seed, 9e-10)
    assert qmart.find_arbitrage(market) is None
    assert qmart.repair(market).repairs == ()
    assert ends[0] < qmart.entropy_measure(market).price(CLAIM) < ends[1]
    completed = qmart.complete_market(market, CLAIM, range(2, 20))[-1]
    restricted = qmart.price_bounds(market, CLAIM, within=qmart.DensityBand(0, 61))
    for bounds in (completed, restricted):
        assert [bound.price for bound in bounds] == pytest.approx(ends, rel=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_a_small_real_arbitrage_is_not_lost_among_the_rounding(seed):
    rounded, _ = draw(seed, 9e-10)
    prices = rounded.ask.copy()
    prices[2 + seed] += 2e-6  # the four legs of its parity are worth about 200
    market = qmart.Market(PAYOFFS, prices)
    trade = qmart.find_arbitrage(market).portfolio
    assert trade @ prices < -1e-8 < -1e-12 < (trade @ PAYOFFS).min()
    with pytest.raises(qmart.ArbitrageError):
        qmart.price_bounds(market, CLAIM)
