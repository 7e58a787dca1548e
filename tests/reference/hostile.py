"""Markets that strain floating point or a simplex method. A hidden measure still prices each."""

from dataclasses import replace

import numpy as np

from tests.reference.markets import Case, bond_and_stocks, generic, priced, with_spreads, with_units


def _few_atoms(rng, scenarios, most):
    atoms = rng.integers(0, scenarios, rng.integers(1, most + 1))
    return np.bincount(atoms, minlength=scenarios) / len(atoms)


def _sometimes_spread(rng, case):
    return with_spreads(rng, case) if rng.random() < 0.5 else case


def tiny(rng):
    """Up to four assets and scenarios of -2 to 2, so that every special case comes up."""
    table = rng.integers(-2, 3, (rng.integers(2, 6), rng.integers(1, 5))).astype(float)
    case = priced(rng, table[1:], table[0], measure=rng.integers(0, 3, table.shape[1]) / 4)
    below, above = rng.choice([0, 0, 0.25, np.inf], (2, len(case.ask)))
    return replace(case, bid=case.bid - below, ask=case.ask + above)


def digitals(rng):
    """Bets on overlapping events, where ties are the rule."""
    table = (rng.random((rng.integers(4, 40), rng.integers(8, 300))) < rng.uniform(0.03, 0.6)) * 1.0
    table[1] = 1.0
    return priced(rng, table[1:], table[0], _few_atoms(rng, table.shape[1], 30))


def marginals(rng):
    """Two known distributions and a claim on both: a transport problem, as degenerate as any."""
    size = rng.integers(2, 16)
    ones, each = np.ones(size), np.eye(size)
    payoffs = np.vstack([np.kron(each, ones), np.kron(ones, each)])
    claim = rng.integers(0, 5, size * size).astype(float)
    return priced(rng, payoffs, claim, np.full(size * size, 1 / 256))


def on_the_edge(rng):
    """One to three scenarios explain the prices, so that almost no other measure does."""
    payoffs = bond_and_stocks(rng, rng.integers(3, 20), rng.integers(20, 600))
    return priced(rng, payoffs, measure=_few_atoms(rng, payoffs.shape[1], 3))


def nearly_redundant(rng):
    """Assets that differ from portfolios of the others by a hundredth to a billionth."""
    independent = bond_and_stocks(rng, rng.integers(2, 8), rng.integers(20, 200))
    near = rng.normal(size=(rng.integers(1, 5), len(independent))) @ independent
    near += 10 ** rng.uniform(-9, -2) * rng.normal(size=near.shape)
    return _sometimes_spread(rng, priced(rng, np.vstack([independent, near])))


def nearly_repeated_scenarios(rng):
    payoffs = np.tile(bond_and_stocks(rng, rng.integers(2, 9), rng.integers(10, 30)), 10)
    return priced(rng, payoffs * (1 + 10 ** rng.uniform(-15, -4) * rng.normal(size=payoffs.shape)))


def moments(rng):
    """The powers of one stock: a Vandermonde matrix."""
    stock = np.linspace(0, 2, rng.integers(20, 800))
    payoffs = stock ** np.arange(rng.integers(2, 11))[:, None]
    return _sometimes_spread(rng, priced(rng, payoffs, np.maximum(stock - rng.uniform(0, 2), 0)))


def heavy_tails(rng):
    """Payoffs that range over ten orders of magnitude within one asset."""
    shape = rng.integers(2, 10), rng.integers(30, 1000)
    payoffs = rng.lognormal(sigma=rng.uniform(2, 4), size=shape)
    payoffs[0] = 1.0
    claim = np.maximum(payoffs[1:].mean(axis=0) - 1, 0)
    return _sometimes_spread(rng, priced(rng, payoffs, claim))


def remote_scenarios(rng):
    """A Black-Scholes grid whose ends have no probability to speak of."""
    reach, sigma = rng.uniform(4, 9), rng.uniform(0.1, 1.2)
    normal = np.linspace(-reach, reach, rng.integers(30, 1500))
    stock, weights = np.exp(sigma * normal), np.exp(-(normal**2) / 2)
    strikes = np.exp(sigma * rng.uniform(-3, 3, (rng.integers(1, 12), 1)))
    calls = np.maximum(stock - strikes, 0)
    payoffs = np.vstack([np.ones(len(stock)), stock, calls[1:]])
    return priced(rng, payoffs, calls[0], weights / weights.sum())


def hairline_spreads(rng):
    case = generic(rng)
    below, above = 10 ** rng.uniform(-16, -6, (2, len(case.ask)))
    return replace(case, bid=case.bid - below, ask=case.ask + above)


def absurd_quotes(rng):
    """Placeholders such as an ask of 1e12, where a vendor means that there is none."""
    case = with_spreads(rng, generic(rng))
    low, high = rng.random((2, len(case.ask))) < 0.3
    low[0] = high[0] = False
    bid = np.where(low, rng.choice([0.0, -1e9]), case.bid)
    return replace(case, bid=bid, ask=np.where(high, 10.0 ** rng.integers(4, 15), case.ask))


def extreme_units(rng):
    case = _sometimes_spread(rng, generic(rng))
    return replace(case, units=10 ** rng.uniform(-100, 100, len(case.ask)))


def replicable_claim(rng):
    """A claim that some portfolio pays, exactly or nearly; the portfolio may be empty."""
    case = generic(rng)
    holding = rng.normal(size=len(case.ask)) * (rng.random(len(case.ask)) < 0.5)
    noise = rng.choice([0, 1e-12, 1e-8, 1e-4]) * case.claim
    return with_units(rng, replace(case, claim=holding @ case.payoffs + noise))


def spiked_claim(rng):
    case = generic(rng)
    claim = case.claim.copy()
    claim[rng.integers(len(claim))] = rng.choice([-1, 1]) * 10 ** rng.uniform(2, 7)
    return replace(case, claim=claim)


def unhedgeable(rng):
    """Assets of either sign and no bond, so that bounds are often infinite."""
    payoffs = rng.normal(size=(rng.integers(1, 12), rng.integers(2, 30)))
    return _sometimes_spread(rng, priced(rng, payoffs, rng.normal(size=payoffs.shape[1])))


def klee_minty(rng):
    """The cube on which the textbook pivoting rule visits every corner."""
    i = np.arange(rng.integers(2, 11))
    payoffs = np.tril(2.0 ** (i[:, None] - i + 1), -1) + np.eye(len(i))
    return Case(payoffs, np.full(len(i), -np.inf), 5.0 ** (i + 1), 2.0 ** i[::-1])


HOSTILE_FAMILIES = (
    tiny,
    digitals,
    marginals,
    on_the_edge,
    nearly_redundant,
    nearly_repeated_scenarios,
    moments,
    heavy_tails,
    remote_scenarios,
    hairline_spreads,
    absurd_quotes,
    extreme_units,
    replicable_claim,
    spiked_claim,
    unhedgeable,
    klee_minty,
)
