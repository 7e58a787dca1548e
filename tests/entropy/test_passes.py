import numpy as np
import pytest

import qmart
from qmart.entropy import _passes
from qmart.market._binding import bind


def tilted(assets, scenarios, with_prior=True):
    """A market, a portfolio, and the weights that NumPy gives them."""
    rng = np.random.default_rng([assets, scenarios])
    payoffs, portfolio = rng.normal(size=(assets, scenarios)), rng.normal(size=assets) / 2
    prior = rng.random(scenarios) * (np.arange(scenarios) % 5 != 1)
    prior = prior / prior.sum() if with_prior else None
    market = qmart.Market(payoffs, np.zeros(assets), probabilities=prior)
    return (
        market,
        portfolio,
        np.exp(-portfolio @ payoffs) * (prior if with_prior else 1 / scenarios),
    )


def check_moments(found, payoffs, q):
    close = {"rtol": 1e-12, "atol": 1e-13 * q.sum()}
    np.testing.assert_allclose(found.mass, q.sum(), **close)
    np.testing.assert_allclose(found.values, payoffs @ q, **close)
    np.testing.assert_allclose(found.gross, np.abs(payoffs) @ q, **close)
    np.testing.assert_allclose(found.products, (payoffs * q @ payoffs.T).ravel(), **close)


@pytest.mark.parametrize("with_prior", [True, False])
@pytest.mark.parametrize("shape", [(1, 1), (3, 7), (4, 512), (5, 513), (9, 4111), (33, 20_003)])
def test_moments_match_numpy_on_any_threads(shape, with_prior, instruction_set):
    market, portfolio, q = tilted(*shape, with_prior)
    found = _passes.moments(market, portfolio, True, 1)
    check_moments(found, market.payoffs, q)
    for threads in (2, 5):
        np.testing.assert_equal(_passes.moments(market, portfolio, True, threads), found)
    np.testing.assert_equal(_passes.moments(market, portfolio, False, 1)[:3], found[:3])


@pytest.mark.parametrize("width", [1, 37, 100])
def test_blocks_merge_into_the_whole(width, monkeypatch):
    monkeypatch.setattr(_passes, "_MOST_SCENARIOS", width)
    market, portfolio, q = tilted(4, 101)
    payoffs = market.payoffs
    check_moments(_passes.moments(market, portfolio, True, 1), payoffs, q)
    np.testing.assert_allclose(_passes.weights(market, portfolio), q)
    np.testing.assert_allclose(_passes.log_density(market, portfolio), -portfolio @ payoffs)
    claims = bind(market, payoffs**2)
    np.testing.assert_allclose(_passes.claim_values(claims, portfolio), payoffs**2 @ q)


def test_overflow_gives_an_infinite_mass(instruction_set):
    market, portfolio, _ = tilted(3, 1000)
    assert _passes.moments(market, 1e4 * portfolio, True, 1).mass == np.inf
