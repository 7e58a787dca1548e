"""Seeded markets of every awkward kind, priced by a hidden measure so that a price exists."""

import zlib
from dataclasses import dataclass, replace

import numpy as np

import qmart


@dataclass(frozen=True)
class Case:
    """Plain arrays for the reference, and the units in which qmart is given each asset."""

    payoffs: np.ndarray
    bid: np.ndarray
    ask: np.ndarray
    claim: np.ndarray
    units: np.ndarray | float = 1.0

    def market(self):
        payoffs = self.payoffs * np.reshape(self.units, (-1, 1))
        if np.array_equal(self.bid, self.ask):
            return qmart.Market(payoffs, self.ask * self.units)
        return qmart.Market(payoffs, bid=self.bid * self.units, ask=self.ask * self.units)


def priced(rng, payoffs, claim=None, measure=None):
    """Exact prices from ``measure``, by default a strictly positive one."""
    scenarios = payoffs.shape[1]
    if measure is None:
        measure = rng.uniform(0.2, 1.0, scenarios)
        measure *= 0.97 / measure.sum()
    if claim is None:
        claim = rng.lognormal(size=scenarios)
    prices = payoffs @ measure
    return Case(payoffs, prices, prices, claim)


def with_spreads(rng, case):
    width = 0.02 * np.abs(case.payoffs).mean(axis=1)
    below, above = width * rng.random((2, len(width)))
    return replace(case, bid=case.bid - below, ask=case.ask + above)


def with_units(rng, case):
    """Rows scaled from 1e-6 to 1e6, which changes no bound."""
    return replace(case, units=rng.permutation(np.logspace(-6, 6, len(case.payoffs))))


def bond_and_stocks(rng, assets, scenarios):
    payoffs = rng.lognormal(sigma=0.5, size=(assets, scenarios))
    payoffs[rng.integers(assets)] = 1.05
    return payoffs


def generic(rng):
    return priced(rng, bond_and_stocks(rng, rng.integers(2, 16), rng.integers(20, 400)))


def degenerate(rng):
    """Small integers, repeated scenarios, and prices that few scenarios explain."""
    distinct = rng.integers(0, 4, (rng.integers(4, 14), 40)).astype(float)
    distinct[0] = 1.0
    table = distinct[:, rng.integers(0, 40, 160)]
    measure = np.bincount(rng.integers(0, 160, 4), minlength=160) / 4
    return priced(rng, table[:-1], claim=table[-1], measure=measure)


def repeated_scenarios(rng):
    """The claim tells apart scenarios that no asset does."""
    return priced(rng, np.tile(bond_and_stocks(rng, 6, 12), 25))


def rank_deficient(rng):
    independent = bond_and_stocks(rng, 5, 150)
    mixtures = rng.normal(size=(7, 5)) @ independent
    return priced(rng, rng.permutation(np.vstack([independent, mixtures, independent[:2]])))


def square(rng):
    size = rng.integers(1, 30)
    return priced(rng, bond_and_stocks(rng, size, size))


def tall(rng):
    return priced(rng, bond_and_stocks(rng, rng.integers(30, 90), rng.integers(2, 25)))


def wide(rng):
    stocks = rng.lognormal(sigma=0.3, size=(2, rng.integers(20_000, 30_000)))
    payoffs = np.vstack([np.ones(stocks.shape[1]), stocks, np.maximum(stocks - 1, 0)])
    return priced(rng, payoffs, claim=np.maximum(stocks.mean(axis=0) - 1, 0))


def bid_ask(rng):
    return with_spreads(rng, generic(rng))


def one_sided(rng):
    """Assets with no bid, no ask, neither, both, and one price; the bond keeps bounds finite."""
    payoffs = rng.lognormal(sigma=0.5, size=(13, 120))
    payoffs[0] = 1.0
    exact = priced(rng, payoffs)
    case = with_spreads(rng, exact)
    case.bid[1:7] = -np.inf
    case.ask[4:10] = np.inf
    case.bid[-1] = case.ask[-1] = exact.ask[-1]
    return case


def negative_payoffs(rng):
    payoffs = rng.normal(size=(8, 200))
    payoffs[3] = -1.0
    return priced(rng, payoffs, claim=rng.normal(size=200))


def no_bond(rng):
    return priced(rng, rng.lognormal(size=(rng.integers(1, 9), 150)), claim=rng.normal(size=150))


def zero_rows_and_columns(rng):
    case = generic(rng)
    worthless = rng.random(len(case.claim)) < 0.2
    payoffs = np.insert(case.payoffs, [0, 2], 0.0, axis=0) * ~worthless
    return priced(rng, payoffs, claim=case.claim * ~worthless)


def rare_scenario(rng):
    """One asset pays in a single scenario of thousands, which a random start will miss."""
    payoffs = np.vstack([bond_and_stocks(rng, 3, 3000), np.zeros(3000)])
    payoffs[-1, rng.integers(3000)] = 1000.0
    return priced(rng, payoffs)


def option_chain(rng):
    """Calls and puts quoted to the nickel, with no bond: tall, redundant and degenerate."""
    strikes = np.arange(60.0, 141.0, 2.5)[:, None]
    spots = np.concatenate([[0.0], strikes[:, 0], [420.0]])
    payoffs = np.maximum(np.vstack([spots - strikes, strikes - spots]), 0)
    measure = np.exp(-(((spots - 100) / rng.uniform(8, 30)) ** 2))
    nickels = payoffs @ measure / measure.sum() * 20
    bid = np.maximum(np.floor(nickels) - rng.integers(0, 3, len(nickels)), 0) / 20
    ask = (np.ceil(nickels) + rng.integers(0, 3, len(nickels))) / 20
    return Case(payoffs, bid, ask, np.clip(spots, *np.sort(rng.choice(spots, 2, replace=False))))


def tall_bid_ask(rng):
    return with_spreads(rng, tall(rng))


def scaled(rng):
    return with_units(rng, generic(rng))


def scaled_one_sided(rng):
    return with_units(rng, one_sided(rng))


def scaled_rank_deficient(rng):
    return with_units(rng, rank_deficient(rng))


def scaled_degenerate(rng):
    return with_units(rng, degenerate(rng))


SMALL_FAMILIES = (
    generic,
    degenerate,
    repeated_scenarios,
    rank_deficient,
    square,
    tall,
    tall_bid_ask,
    bid_ask,
    one_sided,
    negative_payoffs,
    no_bond,
    zero_rows_and_columns,
    rare_scenario,
    option_chain,
    scaled,
    scaled_one_sided,
    scaled_rank_deficient,
    scaled_degenerate,
)


def draw(family, seed):
    """The case numbered ``seed`` in ``family``."""
    return family(np.random.default_rng([zlib.crc32(family.__name__.encode()), seed]))


def rare_binding(scenarios):
    """Three stocks, and a claim whose upper bound hangs on the few scenarios where they part."""
    rng = np.random.default_rng(0)
    stocks = rng.lognormal(sigma=0.4, size=(3, scenarios))
    return priced(rng, np.vstack([np.ones(scenarios), stocks]), claim=stocks.std(axis=0))


def overpriced(rng, case):
    """``case`` and one more asset, bid above the cost of a portfolio that always pays more."""
    holding = rng.uniform(0.1, 1.0, len(case.ask)) * np.isfinite(case.ask)
    payoff = holding @ case.payoffs - rng.uniform(0, 0.01, len(case.claim))
    price = holding[holding > 0] @ case.ask[holding > 0] + 0.05
    return _with_asset(case, payoff, price)


def with_free_lottery(rng, case):
    """``case`` and a new scenario, in which alone a new asset beats another at the same price."""
    copied = np.flatnonzero(np.isfinite(case.bid))[0]
    payoffs = np.column_stack([case.payoffs, rng.permutation(case.payoffs.T)[0]])
    payoff = payoffs[copied].copy()
    payoff[-1] += 1.0
    larger = replace(case, payoffs=payoffs, claim=np.append(case.claim, 100.0))
    return _with_asset(larger, payoff, case.bid[copied])


def _with_asset(case, payoff, price):
    return Case(
        np.vstack([case.payoffs, payoff]),
        np.append(case.bid, price),
        np.append(case.ask, price),
        case.claim,
        np.append(np.broadcast_to(case.units, case.bid.shape), 1.0),
    )
