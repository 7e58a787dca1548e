"""Every pass over the payoffs: a function of one block of scenarios, and a merge of its results.

The functions pickle and share nothing, and the merges are associative, so `_map_reduce` alone
knows where the blocks are kept and who works on them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from qmart._native import entropy as native
from qmart.market.arrays import Floats
from qmart.market.market import Market

_Result = TypeVar("_Result")

# A block takes about a tenth of a second at most, so that Ctrl-C is heard.
_MOST_SCENARIOS = 2**20
_MOST_PRODUCTS = 2**31
_RUN = 16  # consecutive scenarios in a sample, since memory is read a cache line at a time
_LEAST_WEIGHT = float(np.finfo(np.float64).tiny)


class _Block(NamedTuple):
    """Some consecutive scenarios. Without ``probabilities``, each has the ``uniform`` one."""

    payoffs: Floats
    probabilities: Floats | None
    uniform: float
    claims: Sequence[Floats]


class Moments(NamedTuple):
    """Sums under ``q = probabilities * exp(-portfolio @ payoffs)``.

    Attributes:
        mass: The sum of q. It is infinite if q overflows, and the rest then means nothing.
        values: ``payoffs @ q``.
        gross: ``abs(payoffs) @ q``.
        products: ``(payoffs * q) @ payoffs.T``, flattened; empty unless it was asked for.
    """

    mass: float
    values: Floats
    gross: Floats
    products: Floats


def moments(market: Market, portfolio: Floats, with_products: bool, threads: int) -> Moments:
    """The dual's value, gradient and, if asked for, Hessian."""
    return _map_reduce(market, partial(_moments, portfolio, with_products, threads), _add_moments)


def claim_values(market: Market, portfolio: Floats, claims: Sequence[Floats]) -> Floats:
    """``claim @ q`` for each claim."""
    return _map_reduce(market, partial(_claim_values, portfolio), _add, claims)


def weights(market: Market, portfolio: Floats) -> Floats:
    """q itself, which is positive wherever the probability is."""
    return _map_reduce(market, partial(_weights, portfolio), _join)


def log_density(market: Market, portfolio: Floats) -> Floats:
    """``log(q / probabilities)``."""
    return _map_reduce(market, partial(_log_density, portfolio), _join)


def possible_payoffs(market: Market) -> Floats:
    """The payoffs in the scenarios of positive probability."""
    return _map_reduce(market, _possible_payoffs, _join)


def sample(market: Market, count: int, threads: int) -> Market | None:
    """The same quotes on about ``count`` scenarios from all over; ``None`` if none is possible."""
    starts = np.linspace(0, market.shape[1] - _RUN, count // _RUN).astype(np.int64)
    scenarios = (starts[:, None] + np.arange(_RUN)).ravel()
    prior = None
    if market.probabilities is not None:
        prior = market.probabilities[scenarios]
        if not prior.any():
            return None
        prior = prior / prior.sum()
    payoffs = market._source.columns(scenarios, threads).T
    return Market(payoffs, bid=market.bid, ask=market.ask, probabilities=prior)


def _map_reduce(
    market: Market,
    job: Callable[[_Block], _Result],
    merge: Callable[[Sequence[_Result]], _Result],
    claims: Sequence[Floats] = (),
) -> _Result:
    assets, scenarios = market.shape
    payoffs, probabilities = market.payoffs, market.probabilities
    width = max(1, min(_MOST_SCENARIOS, _MOST_PRODUCTS // assets**2))
    results = []
    for start in range(0, scenarios, width):
        some = slice(start, start + width)
        prior = None if probabilities is None else probabilities[some]
        results.append(
            job(_Block(payoffs[:, some], prior, 1 / scenarios, [c[some] for c in claims]))
        )
        if merge is not _join:  # a running total, since each block may bring a whole Hessian
            results = [merge(results)]
    return merge(results)


def _moments(portfolio: Floats, with_products: bool, threads: int, block: _Block) -> Moments:
    return Moments(
        *native.moments(
            block.payoffs, block.probabilities, block.uniform, portfolio, with_products, threads
        )
    )


def _claim_values(portfolio: Floats, block: _Block) -> Floats:
    arrow_prices = _weights(portfolio, block)
    return np.array([claim @ arrow_prices for claim in block.claims])


def _weights(portfolio: Floats, block: _Block) -> Floats:
    prior = block.uniform if block.probabilities is None else block.probabilities
    logs = _log_density(portfolio, block)
    with np.errstate(divide="ignore", under="ignore"):
        logs += np.log(prior)  # the density alone may overflow
        tilted: Floats = np.exp(logs, out=logs)
    return np.maximum(tilted, _LEAST_WEIGHT, out=tilted, where=np.greater(prior, 0))


def _log_density(portfolio: Floats, block: _Block) -> Floats:
    return -portfolio @ block.payoffs


def _possible_payoffs(block: _Block) -> Floats:
    if block.probabilities is None:
        return block.payoffs
    return block.payoffs.compress(block.probabilities > 0, axis=1)


def _add(parts: Sequence[Floats]) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        return sum(parts[1:], parts[0])


def _add_moments(parts: Sequence[Moments]) -> Moments:
    masses, values, gross, products = zip(*parts, strict=True)
    return Moments(sum(masses), _add(values), _add(gross), _add(products))


def _join(parts: Sequence[Floats]) -> Floats:
    return np.concatenate(parts, axis=-1)
