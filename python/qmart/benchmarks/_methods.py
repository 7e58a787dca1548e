"""Whole methods, through the public calls and with their proofs."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qmart.benchmarks._case import Case
from qmart.benchmarks._markets import Problem
from qmart.benchmarks._reference import AGREEMENT, proven_price, require_close, shortest_measure
from qmart.core._results import Bound, Bounds, Cost, Side
from qmart.pricing._bounds import price_bound, price_bounds
from qmart.quantum.pseudoinverse import least_squares_price
from qmart.quantum.pseudoinverse._results import LeastSquaresPrice


def exact_bounds(problem: Problem, method: str) -> Case[Bounds]:
    """Both bounds, with the making of the market."""

    def check(bounds: Bounds) -> Cost:
        for each in bounds:
            _exact_price(problem, each)
        return replace(bounds.upper.cost, iterations=sum(each.cost.iterations for each in bounds))

    def run() -> Bounds:
        bounds: Bounds = price_bounds(problem.market(), problem.claim, method=method)
        return bounds

    return Case(run, check)


def bound(
    problem: Problem, method: str, rtol: float, side: Side = "upper", **options: Any
) -> Case[Bound]:
    """One bound to ``rtol``, on a market that is ready."""
    price = partial(price_bound, problem.market(), problem.claim, side)

    def check(found: Bound) -> Cost:
        exact, (low, high) = _exact_price(problem, price()), found.bracket
        np.testing.assert_equal(found.status, "optimal", "the method stopped short")
        atol = AGREEMENT * problem.ask.max()
        require_close("bracket: it misses the bound", np.clip(exact, low, high), exact, atol)
        require_close("bracket: it is too wide", high, low, rtol * abs(exact) + atol)
        require_close("price", found.price, exact, rtol * abs(exact) + atol)
        return found.cost

    return Case(partial(price, method=method, rtol=rtol, **options), check)


def least_squares(problem: Problem, backend: str, rtol: float = 1e-3) -> Case[LeastSquaresPrice]:
    """The claim's value under the shortest measure, on a market that is ready."""

    def check(found: LeastSquaresPrice) -> Cost:
        expected = float(problem.claim @ shortest_measure(problem))
        allowed = AGREEMENT if backend == "numpy" else rtol
        require_close("price", found.price, expected, allowed * abs(expected))
        return found.cost

    price = partial(least_squares_price, problem.market(), problem.claim, allow_signed=True)
    return Case(partial(price, backend, rtol), check)


def _exact_price(problem: Problem, found: Bound) -> float:
    """Its price, once its own hedge and measure have proven it."""
    if found.hedge is None or found.measure is None:
        raise AssertionError(f"the {found.side} bound has no proof; its status is {found.status}")
    price = proven_price(problem, found.side, np.asarray(found.hedge), np.asarray(found.measure))
    require_close("price", found.price, price, AGREEMENT * problem.ask.max())
    return price
