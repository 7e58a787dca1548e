"""The exact solver's memory, beyond the arrays that it is given."""

import pickle
from functools import partial

import numpy as np
import pytest

import qmart
from benchmarks import memory, problems
from benchmarks.harness import Row, Target


def prepare(stored, job):
    problems.basket(1, 1, 100).solve()  # loads the code, which is no part of the working memory
    with stored.open("rb") as file:
        return partial(job, pickle.load(file))


def copy_payoffs(problem):
    return problem.payoffs.copy()


@pytest.mark.skipif(not memory.STATUS.exists(), reason="reads peak memory from Linux's /proc")
@pytest.mark.parametrize(("stocks", "strikes"), [(8, 3), (16, 7)])
def test_memory(rows, small, tmp_path, stocks, strikes):
    problem = problems.basket(stocks, strikes, 400_000 // stocks if small else 10**6)
    assert np.shares_memory(qmart.Market(problem.payoffs, problem.ask).payoffs, problem.payoffs)
    stored = tmp_path / "problem.pickle"
    with stored.open("wb") as file:
        pickle.dump(problem, file, protocol=5)  # this protocol loads arrays without a copy
    size = problem.payoffs.nbytes
    copying = memory.extra_bytes(partial(prepare, stored, copy_payoffs))
    solving = partial(prepare, stored, problems.Problem.solve)
    extra = solving()() if small else memory.extra_bytes(solving)  # one new process is trial enough
    stored.unlink()
    assert copying == pytest.approx(size, rel=0.2), "the measurement would miss a copy"
    if not small:
        megabytes = (f"{amount / 1e6:.1f} MB" for amount in (extra, size))
        case, target = f"basket({stocks}, {strikes}), K = 1e6", Target(at_most=0.25)
        rows.append(Row(case, "extra memory / payoffs", *megabytes, extra / size, target))
        assert target.met_by(extra / size)
