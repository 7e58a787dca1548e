"""Claims on every price, and checks of their bounds that use nothing of qmart's but its results."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.special import expit

from qmart.market.options import OptionMarket
from tests.reference import chain_cases
from tests.reference.highs import SIGN

LINES = {
    "max(S - {a}, 0)": lambda s, a, b: np.maximum(s - a, 0),
    "max(S - 7 * {b}, 0)": lambda s, a, b: np.maximum(s - 7 * b, 0),
    "max({a} - S, 0)": lambda s, a, b: np.maximum(a - s, 0),
    "min(max(S, {a}), {b})": np.clip,
    "abs(S - {a}) - 2 * max(S - {b}, 0)": lambda s, a, b: np.abs(s - a) - 2 * np.maximum(s - b, 0),
}
JUMPS = {
    "S > {a}": lambda s, a, b: 1.0 * (s > a),
    "S <= {b}": lambda s, a, b: 1.0 * (s <= b),
    "S * (S >= {a}) - {b} * (S > {b})": lambda s, a, b: s * (s >= a) - b * (s > b),
    "floor(S / {a})": lambda s, a, b: np.floor(s / a),
}
CURVES = {
    "sqrt(abs(S))": lambda s, a, b: np.sqrt(np.abs(s)),
    "(S / {a})**2": lambda s, a, b: (s / a) ** 2,
    "log(abs(S) / {a})": lambda s, a, b: np.log(np.abs(s) / a),
    "exp(-(300 * (S / {a} - 1))**2)": lambda s, a, b: np.exp(-((300 * (s / a - 1)) ** 2)),
    "1 / (1 + exp(20 * (1 - S / {b})))": lambda s, a, b: expit(20 * (s / b - 1)),
    "max(S - {a}, 0) / max(S, {a})": lambda s, a, b: np.maximum(s - a, 0) / np.maximum(s, a),
    "max(S - {a}, 0)**2 * (S < {b})": lambda s, a, b: np.maximum(s - a, 0) ** 2 * (s < b),
    "sqrt((S - {a})**2 + {b})": lambda s, a, b: np.sqrt((s - a) ** 2 + b),
    "(S * S > {a} * {b}) * sqrt(abs(S))": lambda s, a, b: (s * s > a * b) * np.sqrt(np.abs(s)),
}
CLAIMS = LINES | JUMPS | CURVES


@dataclass(frozen=True)
class Drawn:
    market: OptionMarket
    template: str
    a: float
    b: float

    @property
    def expression(self):
        return self.template.format(a=self.a, b=self.b)

    def payoff(self, prices):
        with np.errstate(all="ignore"):
            return CLAIMS[self.template](prices, self.a, self.b)


def draw(rng):
    """A chain with or without ticks, cash, a top and negative prices; and a claim."""
    chain = rng.choice([chain_cases.model_chain, *[chain_cases.ticked_chain] * 2])(rng)
    inputs = {"rate": -np.log(0.97), "years": 1} if rng.random() < 0.4 else {}
    inputs |= rng.choice([{}, {}, {}, {"bottom": -np.inf}, {"top": 5 * chain.strikes.max()}])
    market = OptionMarket(chain.strikes, chain.is_call, chain.bid, chain.ask, **inputs)
    return Drawn(market, str(rng.choice(list(CLAIMS))), chain.a, chain.b)


def asset_payoffs(market, prices, mass=1.0):
    """A row for each asset in turn. With no ``mass``, the prices are directions."""
    for strike, is_call in zip(market.strikes, market.is_call, strict=True):
        yield np.maximum(prices - mass * strike if is_call else mass * strike - prices, 0)
    for asset in market.carry:
        yield mass + 0 * prices if asset.kind == "cash" else prices - mass * asset.strike


def trial_prices(market, marks, count, rng):
    """Dense among the strikes, out to 1e12, and ever nearer to the strikes and ``marks``."""
    marks, size = np.append(market.strikes, marks), np.abs(market.strikes).max()
    near = rng.choice(marks, count // 4) * (
        1 + rng.normal(size=count // 4) * 10 ** rng.uniform(-15, -1, count // 4)
    )
    far = 10 ** rng.uniform(-12, 12, count // 4)
    prices = np.concatenate([marks, [0, 1e12], near, far, rng.uniform(0, 3 * size, count // 2)])
    low, high = market.support
    return np.clip(np.append(prices, -prices[::2]) if low < 0 else prices, low, high)


def check_hedge(market, payoff, bound, prices):
    sign, owed = SIGN[bound.side], payoff(prices)
    paid, terms = np.zeros(len(prices)), np.zeros(len(prices))
    for units, pays in zip(bound.hedge, asset_payoffs(market, prices), strict=True):
        if units:
            paid += units * pays
            terms += np.abs(units * pays)
    scale = (1e-3 + np.abs(bound.hedge).sum()) * np.abs(market.strikes).max()
    short = (sign * (owed - paid) - 1e-12 * (terms + scale) - 1e-13)[np.isfinite(owed)]
    assert short.max() <= 0, (
        f"short by {short.max()} at {prices[np.isfinite(owed)][short.argmax()]}"
    )
    assert np.abs(bound.payoff(S=prices) - paid).max() <= 1e-12 * (terms.max() + scale)
    held = sign * bound.hedge
    cost = held[held > 0] @ market.ask[held > 0] + held[held < 0] @ market.bid[held < 0]
    assert bound.price == pytest.approx(sign * cost, rel=1e-9, abs=1e-13 * scale)


def check_measure(market, payoff, bound, rtol=1e-6):
    prices, weights = bound.measure.points["S"], bound.measure.weights
    low, high = market.support
    assert np.all((weights > 0) & np.isfinite(prices) & (low <= prices) & (prices <= high))
    grid = (bound.refined_market or market).underlyings["S"]
    assert np.array_equal(grid[bound.measure.indices], prices)
    values = np.array([pays @ weights for pays in asset_payoffs(market, prices)])
    allowed = 1e-8 * np.maximum(np.abs(values), 1e-2 * np.abs(market.strikes).max())
    assert np.all((market.bid - allowed <= values) & (values <= market.ask + allowed))
    if bound.hedge is not None:
        blur = 1e-8 * np.abs(bound.hedge) @ np.maximum(np.abs(values), 1e6 * allowed)
        blur += 1e-9 * max(1.0, np.abs(market.strikes).max())
        assert payoff(prices) @ weights == pytest.approx(bound.price, rel=rtol, abs=blur)


def check_unbounded(market, payoff, bound, marks):
    """No multiple of all that can be bought covers the claim. Selling could only make it worse."""
    marks, (low, high) = np.append(market.strikes, marks), market.support
    steps = np.array([1e20, 1e40, 1e60])
    beside = 1 + np.outer([1, -1], [1e-5, 1e-9, 1e-13])
    paths = [steps, -steps, 1 / steps, *np.multiply.outer(marks, beside).reshape(-1, 3)]
    prices = np.clip([*paths, *np.outer(np.linspace(0, marks.max(), 5000), [1, 1, 1])], low, high)
    offers = zip(asset_payoffs(market, prices), market.ask, strict=True)
    bought = sum((pays for pays, ask in offers if ask < np.inf), np.zeros(prices.shape))
    with np.errstate(all="ignore"):
        first, second, third = (SIGN[bound.side] * payoff(prices) / bought).T
        keeps_rising = (
            (third - second > 0.9 * (second - first)) & (second > 1.1 * first) & (first > 0)
        )
    assert np.any((third == np.inf) | keeps_rising)


def on_prices(market, claim, prices, slopes=()):
    """SciPy's upper bound on these prices, and on rays given as ``(direction, claim's slope)``."""
    ways, gains = np.reshape(slopes, (-1, 2)).T
    payoffs = np.hstack(
        [list(asset_payoffs(market, prices)), list(asset_payoffs(market, ways, 0.0))]
    )
    sizes = np.maximum(np.abs(payoffs).max(axis=0), 1e-300)
    sizes[sizes == 1e-300] = 1.0
    unit, costs = np.abs(market.strikes).max(), np.append(claim, gains) / sizes
    limits = np.append(market.ask, -market.bid) / unit
    rows = np.vstack([payoffs, -payoffs])[np.isfinite(limits)] / sizes
    found = linprog(-costs, rows, limits[np.isfinite(limits)] + 1e-13, options={"presolve": False})
    return -found.fun * unit if found.success else np.inf if found.status == 3 else np.nan


def check(drawn, bounds, count, rng):
    """Every hedge covers the claim at ``count`` prices, and every measure attains its cost."""
    market, marks = drawn.market, [drawn.a, drawn.b, np.sqrt(drawn.a * drawn.b)]
    prices = trial_prices(market, marks, count, rng)
    for bound in bounds:
        assert bound.proof == "support"
        check_measure(market, drawn.payoff, bound)
        if bound.status == "unbounded":
            assert any("would bound it" in warning for warning in bound.warnings)
            check_unbounded(market, drawn.payoff, bound, marks)
        else:
            assert bound.status == "optimal"
            check_hedge(market, drawn.payoff, bound, prices)


def final_slope(market, hedge):
    """The hedge's slope above every strike, without rounding."""
    gains = asset_payoffs(market, np.ones(1), 0.0)
    return sum(
        Fraction(units) * Fraction(gain[0]) for units, gain in zip(hedge, gains, strict=True)
    )
