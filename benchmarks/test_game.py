"""The games: their time in passes and in dense steps, their queries, and their memory."""

import math
import time
from functools import partial

import numpy as np
import pytest

import qmart
from benchmarks import baselines, memory, problems
from benchmarks.harness import Baseline, Row, Target
from qmart.benchmarks import _methods as methods
from qmart.benchmarks._markets import call

_RUNS = 3


def dense_step_seconds(payoffs):
    """The best time of one step in NumPy, which allocates nothing: add, exp, sum and search."""
    rng = np.random.default_rng(0)
    row = 1e-3 * payoffs[1] / payoffs[1].max()
    logits, weights = np.zeros((2, len(row)))
    best = math.inf
    for _ in range(20):
        start = time.perf_counter()
        logits += row
        np.cumsum(np.exp(logits, out=weights), out=weights)
        np.searchsorted(weights, rng.random() * weights[-1])
        best = min(best, time.perf_counter() - start)
    return best


@pytest.mark.parametrize("side", ["lower", "upper"])
@pytest.mark.parametrize("name", ["call", "dispersion"])
@pytest.mark.parametrize(
    ("method", "rtol", "most"), [("game", 1e-4, 100), ("quantum-game", 1e-2, 200)]
)
def test_game(race, small, method, rtol, most, name, side):
    problem = problems.tilted_basket(500 if small else 2**20)[name]
    case, one_pass = (
        methods.bound(problem, method, rtol, side),
        partial(baselines.one_pass, problem),
    )
    price = partial(qmart.price_bound, problem.market(), problem.claim, side)
    bound = race(
        f"{method} to {rtol:g}, tilted basket(8, 3), K = 2^20, {name}, {side}",
        case.run,
        Baseline("pass", [one_pass], Target(at_most=most), yardstick=True),
        Baseline("exact solver", [price], yardstick=True),
        rounds=_RUNS,
    )
    case.check(bound)


def test_quantum_game_queries(rows, small):
    powers, seeds = ((8, 10), range(1)) if small else ((14, 16, 18, 20), range(8))
    queries = {"lower": [], "upper": []}
    for power in powers:
        problem = problems.tilted_basket(2**power)["dispersion"]
        for side, found in queries.items():
            price = partial(qmart.price_bound, problem.market(), problem.claim, side)
            bounds = [price(method="quantum-game", seed=seed) for seed in seeds]
            assert {(b.status, b.cost.counting) for b in bounds} == {("optimal", "counted")}
            totals = np.array([(b.cost.queries, b.cost.iterations) for b in bounds]).mean(axis=0)
            found.append((totals[0] / totals[1], totals[0]))
    if small:
        return
    targets = {"queries a round": Target(at_most=0.55), "queries": Target(at_most=0.75)}
    for side, found in queries.items():
        case = f"quantum-game, tilted basket(8, 3), K = 2^14 to 2^20, dispersion, {side}"
        for (measure, target), counts in zip(targets.items(), np.transpose(found), strict=True):
            exponent = np.polyfit(powers, np.log2(counts), 1)[0]
            ends = f"{counts[-1]:.2g}", f"{counts[0]:.2g}"
            rows.append(Row(case, f"exponent of K in {measure}", *ends, exponent, target))


@pytest.mark.parametrize(
    ("case", "make", "scenarios", "rtol", "most", "steps_in_one"),
    [
        ("call, K = 2^20 + 1, to 1%", call, 2**20 + 1, 0.01, 60, 1000),
        ("basket(8, 3), K = 1e6, to 2%", partial(problems.basket, 8, 3), 10**6, 0.02, 10_000, None),
    ],
    ids=["call", "basket"],
)
def test_multiplicative_game(
    benchmark, rows, small, case, make, scenarios, rtol, most, steps_in_one
):
    problem, dense = make(500 if small else scenarios), []
    game = methods.bound(problem, "game", rtol, hedger="multiplicative")
    bound = benchmark.pedantic(
        game.run, setup=lambda: dense.append(dense_step_seconds(problem.payoffs)), rounds=_RUNS
    )
    game.check(bound)
    if small or not benchmark.enabled:
        return
    ours, theirs = benchmark.stats.stats.min, min(dense)
    shown = f"{1000 * theirs:.1f} ms"
    rows.append(
        Row(case, "time / dense step", f"{ours:.2f} s", shown, ours / theirs, Target(at_most=most))
    )
    if steps_in_one:
        step = ours / bound.cost.iterations  # with its share of the rebuilds and of the proof
        target = Target(at_least=steps_in_one)
        rows.append(
            Row(case, "steps in a dense step", f"{1e6 * step:.1f} us", shown, theirs / step, target)
        )


def prepare(scenarios, rtol):
    methods.bound(call(101), "game", 0.01).run()  # loads the code
    return methods.bound(call(scenarios), "game", rtol).run


@pytest.mark.skipif(not memory.STATUS.exists(), reason="reads peak memory from Linux's /proc")
def test_game_memory(rows, small):
    if small:  # test_memory tries the measurement, which needs a new process
        assert prepare(2**8 + 1, 1e-2)().status == "optimal"
        return
    scenarios = 2**18 + 1
    short, long = (memory.extra_bytes(partial(prepare, scenarios, rtol)) for rtol in (1e-2, 1e-5))
    case, vector = "call, K = 2^18 + 1", 8 * scenarios
    for measure, ours, theirs, target in [
        ("game memory / one row", short, vector, Target(at_most=10)),
        ("game memory, to 1e-5 / to 1e-2", long, short, Target(at_most=1.5)),
    ]:
        megabytes = (f"{amount / 1e6:.1f} MB" for amount in (ours, theirs))
        rows.append(Row(case, measure, *megabytes, ours / theirs, target))
        assert target.met_by(ours / theirs)
