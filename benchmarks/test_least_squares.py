"""What `least_squares_price` costs: in passes, in memory, and natively beside qsim."""

from functools import partial

import numpy as np
import pytest

import qmart
from benchmarks import baselines, memory, problems
from benchmarks.harness import Baseline, Row, Target
from qmart.benchmarks._methods import least_squares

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


@pytest.mark.parametrize(
    ("stocks", "strikes", "power", "most"), [(8, 3, 20, 300), (16, 7, 18, 600)]
)
def test_basket(race, rows, small, stocks, strikes, power, most):
    problem = problems.basket(stocks, strikes, 2 ** (10 if small else power))
    native, one_pass = least_squares(problem, "native", RTOL), partial(baselines.one_pass, problem)
    case = f"least squares, native, basket({stocks}, {strikes}), K = 2^{power}"
    passes = Baseline("pass", [one_pass], Target(at_most=most), yardstick=True)
    cost = native.check(race(case, native.run, passes, rounds=3))
    if stocks == 8 and not small:
        kappas = f"kappa {cost.kappa:.1f}", f"kappa {cost.kappa_before:.0f}"
        rows.append(Row(case, "degree", *kappas, cost.degree, Target(at_most=120)))


def prepare(scenarios):
    least_squares(problems.basket(2, 1, 100), "native", RTOL).run()  # loads the code
    return least_squares(problems.basket(8, 3, scenarios), "native", RTOL).run


@pytest.mark.skipif(not memory.STATUS.exists(), reason="reads peak memory from Linux's /proc")
def test_basket_memory(rows, small):
    if small:  # test_memory tries the measurement, which needs a new process
        assert prepare(2**10)().cost.basis == "sampled"
        return
    payoffs = 8 * 33 * 2**20
    peak, target = payoffs + memory.extra_bytes(partial(prepare, 2**20)), Target(at_most=5)
    case, sizes = "least squares, native, basket(8, 3), K = 2^20", (peak, payoffs)
    megabytes = (f"{size / 1e6:.0f} MB" for size in sizes)
    rows.append(Row(case, "peak memory / payoffs", *megabytes, peak / payoffs, target))
    assert target.met_by(peak / payoffs)


def test_options_natively_and_on_qsim(race, small):
    """A bond, a stock, three calls and three puts, as plain arrays."""
    stock = np.geomspace(30, 300, 2 ** (7 if small else 20))
    gains = np.array([stock - 80, stock - 100, stock - 120, 90 - stock, 110 - stock, 130 - stock])
    payoffs = np.vstack([np.ones(len(stock)), stock, np.maximum(gains, 0)])
    market, claim = qmart.Market(payoffs, payoffs.mean(axis=1)), np.maximum(stock - 105, 0)
    price = partial(qmart.least_squares_price, market, claim, rtol=RTOL)
    found = race(
        "least squares, eight assets, K = 2^20",
        lambda: price("native").price,
        Baseline("qsim", [lambda: price("qsim").price], Target(at_least=10)),
        rtol=2 * RTOL,
        rounds=3,
    )
    assert found == pytest.approx(claim.mean(), rel=RTOL)
