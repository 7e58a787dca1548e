"""The passes over the payoffs: a function of one block of scenarios, and a merge of its results.

The functions pickle and share nothing, so they run wherever the market keeps its blocks.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from qmart._native import entropy as native
from qmart.base._arrays import Floats
from qmart.base._machine import require_memory
from qmart.market._binding import no_claims
from qmart.market._claims import Claims
from qmart.market._market import Market
from qmart.scenarios._source import Block

_Result = TypeVar("_Result")

# A block takes about a tenth of a second at most, so that Ctrl-C is heard.
_MOST_SCENARIOS = 2**20
_MOST_PRODUCTS = 2**31
_RUN = 16  # consecutive scenarios in a sample, since memory is read a cache line at a time
_LEAST_WEIGHT = float(np.finfo(np.float64).tiny)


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
    job = partial(_moments, portfolio, 1 / market.shape[1], with_products)
    return _fold(replace(no_claims(market), threads=threads), job, _add_moments)


def claim_values(claims: Claims, portfolio: Floats) -> Floats:
    """``claim @ q`` for each claim."""
    job = partial(_claim_values, portfolio, 1 / claims.market.shape[1])
    return _fold(claims, job, _add)


def weights(market: Market, portfolio: Floats) -> Floats:
    """q itself, which is positive wherever the probability is."""
    return _joined(market, partial(_weights, portfolio, 1 / market.shape[1]), "the whole measure")


def log_density(market: Market, portfolio: Floats) -> Floats:
    """``log(q / probabilities)``."""
    return _joined(market, partial(_log_density, portfolio), "the whole density")


def sample(market: Market, count: int, threads: int) -> Market | None:
    """The same quotes on about ``count`` scenarios from all over; ``None`` if none is possible."""
    starts = np.linspace(0, market.shape[1] - _RUN, count // _RUN).astype(np.int64)
    scenarios = (starts[:, None] + np.arange(_RUN)).ravel()
    prior = None
    if market.probabilities is not None:
        prior = np.asarray(market.probabilities[scenarios], np.float64)
        if not prior.any():
            return None
        prior = prior / prior.sum()
    payoffs = market.source.columns(scenarios, threads).T
    return Market(payoffs, bid=market.bid, ask=market.ask, probabilities=prior)


def _fold(
    claims: Claims, job: Callable[[Block], _Result], merge: Callable[[_Result, _Result], _Result]
) -> _Result:
    """`Claims.fold` with the probabilities, on blocks that are short even for a Hessian."""
    width = max(1, min(_MOST_SCENARIOS, _MOST_PRODUCTS // claims.market.shape[0] ** 2))
    return claims.fold(partial(Block.fold, job=job, merge=merge, width=width), merge, weighted=True)


def _joined(market: Market, job: Callable[[Block], Floats], what: str) -> Floats:
    require_memory(16 * market.shape[1], what)  # the parts, and then the whole
    parts = _fold(no_claims(market), partial(_listed, job), operator.add)
    return np.concatenate(parts)


def _listed(job: Callable[[Block], Floats], block: Block) -> list[Floats]:
    return [job(block)]


def _moments(portfolio: Floats, uniform: float, with_products: bool, block: Block) -> Moments:
    return Moments(
        *native.moments(
            block.payoffs, block.probabilities, uniform, portfolio, with_products, block.threads
        )
    )


def _claim_values(portfolio: Floats, uniform: float, block: Block) -> Floats:
    arrow_prices = _weights(portfolio, uniform, block)
    return np.array([claim @ arrow_prices for claim in block.claims])


def _weights(portfolio: Floats, uniform: float, block: Block) -> Floats:
    prior = uniform if block.probabilities is None else block.probabilities
    logs = _log_density(portfolio, block)
    with np.errstate(divide="ignore", under="ignore"):
        logs += np.log(prior)  # the density alone may overflow
        tilted: Floats = np.exp(logs, out=logs)
    return np.maximum(tilted, _LEAST_WEIGHT, out=tilted, where=np.greater(prior, 0))


def _log_density(portfolio: Floats, block: Block) -> Floats:
    return -portfolio @ block.payoffs


def _add(a: Floats, b: Floats) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        return a + b


def _add_moments(a: Moments, b: Moments) -> Moments:
    return Moments(
        a.mass + b.mass,
        _add(a.values, b.values),
        _add(a.gross, b.gross),
        _add(a.products, b.products),
    )
