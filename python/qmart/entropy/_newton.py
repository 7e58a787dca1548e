"""Newton's method on the dual: minimise ``p @ exp(-h @ payoffs) + cost(h)`` over h."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qmart.base._arrays import Floats
from qmart.entropy._optimality import pricing_errors
from qmart.entropy._passes import Moments, moments, sample
from qmart.entropy._step import newton_step
from qmart.market._market import Market

_MOST_IDLE_STEPS = 12  # in a row, that change nothing but rounding
_MOST_TRIALS = 60
_SUFFICIENT = 1e-4  # Armijo's share of the predicted decrease
_NOISE = 1e-14  # rounding in the objective, as a share of its terms
_SLACK = 0.1  # the share of the tolerance that a step may leave
# Once the error is this small and falling this fast, the Hessian has all but stopped changing.
_SETTLED_ERROR = 1e-3
_SETTLED_RATE = 0.05
_SHARE = 32  # a sample to start from is this many times smaller than the market, or more
_LARGEST_SAMPLE = 2**22  # payoffs
_LEAST_SCENARIOS_PER_ASSET = 200
_SAMPLE_RTOL = 1e-3  # about the sampling error
_SAMPLE_STEPS = 20  # a sample may have an arbitrage that its market lacks, and then no answer


class Iterate(NamedTuple):
    """A portfolio, and what a pass says of it."""

    portfolio: Floats
    sums: Moments
    objective: float
    error: float


@dataclass
class Descent:
    """The search on one market, and a count of its work."""

    market: Market
    threads: int
    most_steps: int = 1000
    passes: int = 0
    steps: int = 0

    def descend(self, start: Iterate, rtol: float) -> Iterate:
        """The first point whose error is within ``rtol``, or else the best that was reached."""
        assets = self.market.shape[0]
        bid, ask = _quotes_that_can_bind(self.market)
        point = best = start
        hessian, last_error, idle = point.sums.products, math.inf, 0
        for _ in range(self.most_steps):
            if best.error <= rtol or idle == _MOST_IDLE_STEPS:
                break
            if point.sums.products.size:
                hessian = point.sums.products
            step = newton_step(
                hessian.reshape(assets, assets),
                point.sums.values,
                point.portfolio,
                bid,
                ask,
                _SLACK * rtol * point.sums.gross,
            )
            settled = point.error < min(_SETTLED_ERROR, _SETTLED_RATE * last_error)
            reached = self._line_search(point, step, with_hessian=not settled)
            if reached is None:
                break
            self.steps += 1
            idle = 0 if _advances(point, reached) or reached.error < best.error else idle + 1
            point, last_error = reached, point.error
            best = point if point.error < best.error else best
        return best

    def _line_search(self, start: Iterate, step: Floats, with_hessian: bool) -> Iterate | None:
        """Backtrack until the objective falls enough, or changes by less than its rounding."""
        cost = self.market.quotes.cost(start.portfolio)
        slope = self.market.quotes.cost(start.portfolio + step) - cost - start.sums.values @ step
        length = 1.0
        for _ in range(_MOST_TRIALS):
            trial = self.visit(start.portfolio + length * step, with_hessian)
            if trial.objective <= start.objective + _SUFFICIENT * length * slope + _noise(start):
                return trial
            length /= 2 if math.isfinite(trial.objective) else 8
        return None

    def visit(self, portfolio: Floats, with_hessian: bool = True) -> Iterate:
        """One pass. Where the weights overflow, objective and error are infinite."""
        self.passes += 1
        sums = moments(self.market, portfolio, with_hessian, self.threads)
        if not all(np.isfinite(part).all() for part in sums):
            return Iterate(portfolio, sums, math.inf, math.inf)
        objective = sums.mass + self.market.quotes.cost(portfolio)
        error = float(pricing_errors(self.market, portfolio, sums).max())
        return Iterate(portfolio, sums, objective, error)


def search(newton: Descent, rtol: float) -> Iterate:
    """The first point whose error is within ``rtol``, or else the best that was reached."""
    guess = _answer_for_sample(newton.market, newton.threads)
    if guess is not None:
        start = newton.visit(guess)
        # Holding nothing scores 1. A guess does worse if the sample missed a scenario that matters.
        if start.objective < 1 and (found := newton.descend(start, rtol)).error <= rtol:
            return found
    return newton.descend(newton.visit(np.zeros(newton.market.shape[0])), rtol)


def _answer_for_sample(market: Market, threads: int) -> Floats | None:
    assets, scenarios = market.shape
    count = min(scenarios // _SHARE, _LARGEST_SAMPLE // assets)
    if count < _LEAST_SCENARIOS_PER_ASSET * assets:
        return None
    smaller = sample(market, count, threads)
    if smaller is None:
        return None
    newton = Descent(smaller, threads, most_steps=_SAMPLE_STEPS)
    found = newton.descend(newton.visit(np.zeros(assets)), _SAMPLE_RTOL)
    return found.portfolio if found.error <= _SAMPLE_RTOL else None


def _quotes_that_can_bind(market: Market) -> tuple[Floats, Floats]:
    """The quotes without those that every measure meets, such as an option's bid of 0.

    The quadratic model allows negative weights, so it would trade at such a quote, and then spend
    every step in driving the asset's value towards 0.
    """
    summary = market.source.summary
    bid = np.where((summary.low >= 0) & (market.bid <= 0), -np.inf, market.bid)
    ask = np.where((summary.high <= 0) & (market.ask >= 0), np.inf, market.ask)
    return bid, ask


def _advances(before: Iterate, after: Iterate) -> bool:
    """Whether the objective fell, or an asset too cheap to show in it lost much of its value."""
    fell = after.objective < before.objective - _noise(before)
    return fell or bool(np.any(after.sums.gross < before.sums.gross / 2))


def _noise(point: Iterate) -> float:
    return _NOISE * float(point.sums.mass + np.abs(point.portfolio) @ point.sums.gross)
