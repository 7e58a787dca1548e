"""What `least_squares_price` costs beside the native simulation inside it."""

import numpy as np
import pytest

import qmart
from benchmarks.harness import Row, Target

RTOL = 1e-3


def test_whole_call(benchmark, rows, small):
    market = qmart.models.black_scholes(10, 0.2, 0.05, scenarios=2 ** (10 if small else 22))
    costs = []

    def price():
        found = qmart.least_squares_price(market, "max(S - 10, 0)", "native", RTOL)
        costs.append(found.cost)
        return found.price

    expected = (
        np.maximum(market.payoffs[1] - 10, 0) @ np.linalg.lstsq(market.payoffs, market.ask)[0]
    )
    assert benchmark.pedantic(price, rounds=4) == pytest.approx(expected, rel=RTOL)
    if benchmark.enabled:
        cases = {"first call": costs[0], "best call": min(costs, key=lambda cost: cost.seconds)}
        rows.extend(
            Row(
                f"native, K = 2^22, {case}",
                "time / simulation",
                f"{cost.seconds:.2f} s",
                f"{cost.simulation_seconds:.2f} s",
                cost.seconds / cost.simulation_seconds,
                Target(at_most=2),
                detail=f"degree {cost.degree}",
                tracked=case == "best call",  # the first depends on which benchmarks ran before
            )
            for case, cost in cases.items()
        )
