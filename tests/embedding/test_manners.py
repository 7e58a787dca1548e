"""The library changes no input, says nothing, and loads only what a call needs."""

import warnings

import numpy as np
import pytest

import qmart
from tests.embedding import jobs

_HEAVY = ("numba", "cirq", "pandas", "matplotlib", "dask", "scipy", "rich", "typer")


def _frozen(values):
    values = np.array(values, float)
    values.flags.writeable = False
    return values


@pytest.mark.parametrize("name", jobs.JOBS)
def test_a_method_takes_read_only_arrays_in_silence(name, expected, capfd, caplog):
    given = {key: _frozen(values) for key, values in jobs.arrays().items()}
    claim = _frozen(np.maximum(given["payoffs"][1] - 10, 0))
    before, random_state = jobs.contents([*given.values(), claim]), np.random.get_state()  # noqa: NPY002
    with warnings.catch_warnings(action="error"):
        found = jobs.run(name, qmart.Market(**given), claim)
    assert found == expected[name]
    assert jobs.contents([*given.values(), claim]) == before  # native code ignores the flag
    assert jobs.contents(np.random.get_state()) == jobs.contents(random_state)  # noqa: NPY002
    assert (*capfd.readouterr(), caplog.text) == ("", "", "")


def test_the_other_tools_take_read_only_arrays():
    matrix, logits = _frozen([[1, -1], [-1, 1]]), _frozen([0, 1, 2, 50])
    assert qmart.solve_game(matrix).value == pytest.approx(0, abs=0.01)
    assert qmart.gibbs_sample(logits, 3).tolist() == [3, 3, 3]
    for level in ("sampled", "state vector", "circuit"):
        qmart.quantum.gibbs_state(logits, level=level, seed=0)
    market = qmart.Market(matrix + 2, bid=_frozen([2, 2]), ask=_frozen([2, 2.5]))
    assert qmart.replicate(market, _frozen([4, 4])) == pytest.approx([1, 1])
    assert (matrix.tolist(), logits.tolist()) == ([[1, -1], [-1, 1]], [0, 1, 2, 50])


def test_the_flags_of_an_input_are_left_alone():
    given = jobs.arrays()
    jobs.run_all(jobs.LIGHT, qmart.Market(**given))
    assert all(values.flags.writeable for values in given.values())


def test_neither_the_import_nor_a_first_price_loads_a_heavy_library(new_python):
    script = f"""
import sys, qmart
print([name for name in {("numpy", *_HEAVY)} if name in sys.modules])
qmart.price_bounds(qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100]), "max(S - 100, 0)")
print([name for name in {_HEAVY} if name in sys.modules])
"""
    assert new_python(script) == "[]\n[]\n"
