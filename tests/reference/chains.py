"""Seeded option chains, and programmes on them for every ``S >= 0``, handed whole to SciPy."""

import numpy as np
from scipy.optimize import linprog

from qmart.market.options import OptionMarket

_TIGHT = {
    "presolve": False,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}
_UNBOUNDED = 3


def random_chain(seed, noise=0.0, **inputs):
    """Quotes in ticks around a measure with discount 0.98 and forward 100, moved by ``noise``."""
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 25)
    strikes = rng.choice(np.arange(60.0, 150.0, 5.0), count)
    is_call = rng.random(count) < rng.choice([0.0, 0.5, 0.5, 0.5, 1.0])
    prices = rng.lognormal(0, 0.25, 40)
    prices *= 100 / prices.mean()
    gains = np.where(is_call[:, None], 1, -1) * (prices - strikes[:, None])
    mid = np.abs(0.98 * np.maximum(gains, 0).mean(axis=1) + noise * rng.normal(size=count))
    bid = np.floor(20 * mid - rng.integers(0, 4, count)).clip(0) / 20
    ask = np.ceil(20 * mid + rng.integers(0, 4, count)).clip(1) / 20
    bid[rng.random(count) < 0.1] = -np.inf
    ask[rng.random(count) < 0.1] = np.inf
    return OptionMarket(strikes, is_call, bid, ask, **inputs)


def columns(market):
    """Rows for the assets, then 1 and ``S``: at 0, at each strike, and as slopes beyond."""
    knots = np.unique([0, *market.strikes])
    rows = [
        [*np.maximum(knots - strike if call else strike - knots, 0), call]
        for strike, call in zip(market.strikes, market.is_call, strict=True)
    ]
    cash, stock = np.append(np.ones(len(knots)), 0), np.append(knots, 1)
    rows += [cash if each.kind == "cash" else stock - each.strike * cash for each in market.carry]
    return np.array(rows, float), cash, stock


def least_widening(payoffs, bid, ask, held=0):
    """The least total move of all quotes but the last ``held`` that leaves a measure."""
    assets, scenarios = payoffs.shape
    moves, none = -np.eye(assets)[:, : assets - held], np.zeros((assets, assets - held))
    rows = np.block([[payoffs, moves, none], [-payoffs, none, moves]])
    limits = np.append(ask, -bid)
    costs = np.append(np.zeros(scenarios), np.ones(2 * (assets - held)))
    quoted = np.isfinite(limits)
    result = linprog(costs, rows[quoted], limits[quoted], options=_TIGHT)
    assert result.success, result.message
    return result.fun


def extremes(market, top, bottom=None):
    """The range of ``top @ q``, or of its ratio to ``bottom @ q`` (Charnes and Cooper)."""
    payoffs, _, _ = columns(market)
    limits = np.append(market.ask, -market.bid)
    rows = np.column_stack([np.vstack([payoffs, -payoffs]), -limits])[np.isfinite(limits)]
    unit = np.append(0 * top, 1) if bottom is None else np.append(bottom, 0)
    ends = []
    for sign in (1, -1):
        costs = sign * np.append(top, 0)
        result = linprog(costs, rows, np.zeros(len(rows)), [unit], [1], options=_TIGHT)
        assert result.success or result.status == _UNBOUNDED, result.message
        ends.append(sign * (result.fun if result.success else -np.inf))
    return ends
