"""The sweep's fit, on sizes that are quick."""

import numpy as np
import pytest

from benchmarks.scaling_sweep import ALGORITHMS, call, exponent

SIZES = [2**10, 2**12, 2**14, 2**16]


@pytest.mark.parametrize("name", ["quantum-game", "quantum-simplex"])
def test_an_iterations_search_costs_about_the_root_of_the_scenarios(name):
    (algorithm,) = (each for each in ALGORITHMS if each.name == name)
    searches = np.array([algorithm.count(call(size), 0).search for size in SIZES])
    assert exponent(SIZES, searches)[0] == pytest.approx(0.5, abs=0.1)
