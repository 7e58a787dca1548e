"""Every method has a benchmark, and every benchmark's check can tell a wrong answer."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from qmart.benchmarks._catalogue import CASES, FEWEST_SCENARIOS
from qmart.core._protocols import Target
from qmart.pricing._methods import METHODS
from qmart.resources._pseudoinverse import CLASSICAL, QUANTUM


def dearer(found):
    return replace(found, price=1.05 * found.price)


def unhedged(bounds):
    return [bounds.lower, replace(bounds.upper, hedge=0.999 * bounds.upper.hedge)]


def missed(bound):
    return replace(bound, bracket=(1.001 * bound.bracket[1],) * 2)


SPOILERS = {
    "scan": lambda found: found[::-1],
    "master": lambda working: SimpleNamespace(
        measure=working.measure, master=working.aimed_at(Target(0, 0.5)).master
    ),
    "gibbs-table": lambda table: SimpleNamespace(log_z=table.log_z + 1e-5),
    "gibbs-draws": lambda draws: np.arange(len(draws)),
    "multiplicative-weights": missed,
    "amplification": lambda chance: chance + 1e-5,
    "state-vector": lambda outcome: replace(outcome, amplitudes=outcome.amplitudes[::-1]),
    "qsim": lambda amplitudes: amplitudes * np.nan,
    "simplex": unhedged,
    "highs": lambda bounds: [bounds.lower, dearer(bounds.upper)],
    "game": lambda bound: replace(bound, bracket=(0.0, bound.bracket[1])),
    "quantum-game": lambda bound: replace(bound, status="limit"),
    "quantum-simplex": dearer,
    "least-squares": dearer,
    "quantum-least-squares": dearer,
}


def test_every_method_has_a_benchmark():
    assert {*METHODS, CLASSICAL, QUANTUM} <= CASES.keys()


@pytest.mark.parametrize("name", CASES)
def test_a_wrong_answer_fails_its_check(name):
    case = CASES[name](FEWEST_SCENARIOS)
    answer = case.run()
    cost = case.check(answer)
    assert cost.passes + cost.iterations + cost.queries > 0
    with pytest.raises(AssertionError, match=r"wrong |stopped short"):
        case.check(SPOILERS[name](answer))
