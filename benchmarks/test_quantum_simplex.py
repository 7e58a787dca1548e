"""What the simulated quantum simplex method costs, in passes over the payoffs."""

import timeit
from functools import partial

import pytest

from benchmarks import baselines, problems
from benchmarks.harness import Baseline, Row, Target
from qmart.benchmarks import _methods as methods

_PASSES = 30
_RTOL = 1e-3


def test_quantum_simplex(benchmark, rows, small):
    problem = problems.basket(2, 1, 500) if small else problems.basket(8, 3, 2**20)
    case, passes = methods.bound(problem, "quantum-simplex", _RTOL), []

    def time_passes():
        passes.extend(timeit.repeat(partial(baselines.one_pass, problem), number=1, repeat=_PASSES))

    # One run is enough, since the figure is a mean over its many iterations.
    bound = benchmark.pedantic(case.run, setup=time_passes, teardown=time_passes)
    case.check(bound)
    if small or not benchmark.enabled:
        return
    # With its share of the set-up, the proofs and the readout.
    ours, theirs = benchmark.stats.stats.min / bound.cost.iterations, min(passes)
    shown = (f"{1000 * seconds:.1f} ms" for seconds in (ours, theirs))
    name, measure = "basket(8, 3), K = 2^20", "quantum simplex iteration / pass"
    rows.append(Row(name, measure, *shown, ours / theirs, Target(at_most=10)))


@pytest.mark.parametrize("side", ["lower", "upper"])
@pytest.mark.parametrize("name", ["call", "dispersion"])
def test_whole_bound(race, small, name, side):
    problem = problems.tilted_basket(2**7 if small else 2**20)[name]
    case = methods.bound(problem, "quantum-simplex", 0.01, side)
    one_pass = partial(baselines.one_pass, problem)
    bound = race(
        f"quantum-simplex to 1%, tilted basket(8, 3), K = 2^20, {name}, {side}",
        case.run,
        Baseline("pass", [one_pass], Target(at_most=600), yardstick=True),
        rounds=2,
    )
    case.check(bound)
