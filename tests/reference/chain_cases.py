"""Seeded option chains with a claim as an expression, and the same problem as plain arrays."""

from dataclasses import dataclass, replace

import numpy as np

from qmart.market.options import OptionMarket
from tests.reference.markets import Case

_CLAIMS = {
    "max(S - {a}, 0)": lambda s, a, b: np.maximum(s - a, 0),
    "max({a} - S, 0)": lambda s, a, b: np.maximum(a - s, 0),
    "abs(S - {a})": lambda s, a, b: np.abs(s - a),
    "min(max(S, {a}), {b})": np.clip,
    "max(min(S - {a}, {b} - S), 0)": lambda s, a, b: np.maximum(np.minimum(s - a, b - s), 0),
    "S > {a}": lambda s, a, b: 1.0 * (s > a),
    "S * (S >= {a}) * (S < {b})": lambda s, a, b: s * (s >= a) * (s < b),
}


@dataclass(frozen=True)
class ChainCase:
    """Quotes, and a piecewise-linear claim that bends or jumps at ``a``, ``b`` and midway."""

    strikes: np.ndarray
    is_call: np.ndarray
    bid: np.ndarray
    ask: np.ndarray
    template: str
    a: float
    b: float

    @property
    def expression(self):
        return self.template.format(a=self.a, b=self.b)

    def market(self, **inputs):
        return OptionMarket(self.strikes, self.is_call, self.bid, self.ask, **inputs)

    def on(self, prices):
        """The problem with these prices of the underlying as its scenarios."""
        payoffs = _payoffs(self.strikes, self.is_call, prices)
        return Case(payoffs, self.bid, self.ask, _CLAIMS[self.template](prices, self.a, self.b))

    def on_its_kinks(self, top):
        """The problem on a grid between whose points everything is linear."""
        ends = np.array([self.a, self.b])
        beside = np.nextafter(ends, [[0], [np.inf]]).ravel()
        return self.on(np.unique([0, top, ends.mean(), *ends, *beside, *self.strikes]))


def _payoffs(strikes, is_call, prices):
    return np.maximum(np.where(is_call, 1, -1)[:, None] * (prices - strikes[:, None]), 0)


def model_chain(rng):
    """Prices straight from a model, with strikes that are missing, repeated or worthless."""
    spot, sigma = 10.0 ** rng.integers(-2, 6), rng.uniform(0.03, 0.5)
    listed = spot * np.arange(10, 81) / 40
    strikes = rng.choice(listed, rng.integers(1, 90))
    is_call = rng.random(len(strikes)) < rng.choice([0, 0.5, 0.5, 0.5, 1])
    prices = np.linspace(0.01, 3, 400) * strikes.max()
    distance = (np.log(prices / spot) / sigma) ** 2
    weights = np.exp((distance.min() - distance) / 2)
    values = _payoffs(strikes, is_call, prices) @ (0.97 * weights / weights.sum())
    levels = strikes.max() * rng.uniform(0.3, 1.2, 2)
    a, b = sorted(rng.choice([*levels, *rng.choice(strikes, 2)], 2, replace=False).tolist())
    return ChainCase(strikes, is_call, values, values, str(rng.choice(list(_CLAIMS))), a, b)


def ticked_chain(rng):
    """Quoted to a tick, with sides missing."""
    chain = model_chain(rng)
    tick = chain.strikes.max() * 10 ** rng.uniform(-6, -2)
    below, above = rng.integers(0, 3, (2, len(chain.bid)))
    bid = tick * np.maximum(np.floor(chain.bid / tick) - below, 0)
    ask = tick * (np.ceil(chain.ask / tick) + above)
    no_bid, no_ask = rng.random((2, len(bid))) < rng.choice([0, 0.1, 0.5])
    return replace(chain, bid=np.where(no_bid, -np.inf, bid), ask=np.where(no_ask, np.inf, ask))


def stale_chain(rng):
    """One option is listed again, and bid above its first listing's ask."""
    chain = model_chain(rng)
    i, margin = rng.integers(len(chain.bid)), chain.strikes.max() * 10 ** rng.uniform(-5, -2)
    return replace(
        chain,
        strikes=np.append(chain.strikes, chain.strikes[i]),
        is_call=np.append(chain.is_call, chain.is_call[i]),
        bid=np.append(chain.bid - margin, chain.ask[i] + 2 * margin),
        ask=np.append(chain.ask + margin, chain.ask[i] + 3 * margin),
    )
