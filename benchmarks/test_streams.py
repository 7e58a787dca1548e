"""Markets past memory: generated, memory-mapped, and on Dask."""

import math
import time
from functools import partial

import numpy as np
import pytest
from dask.distributed import Client, LocalCluster

import qmart
from benchmarks import generated, memory, problems
from benchmarks.harness import Baseline, Row, Target


@pytest.mark.skipif(not memory.STATUS.exists(), reason="reads peak memory from Linux's /proc")
def test_billion_scenarios(rows, small):
    if small:  # test_memory tries the measurement, which needs a new process
        lower, upper = generated.solving(100)()
        assert 0 < lower < upper
        return
    start = time.perf_counter()
    peak = memory.peak_bytes(partial(generated.solving, 31_623))
    took, target = f"{time.perf_counter() - start:.0f} s", Target(at_most=1)
    shown = ("generated, K = 1e9", "peak memory / 1 GB", f"{peak / 1e6:.0f} MB", "")
    rows.append(Row(*shown, peak / 1e9, target, detail=took))
    assert target.met_by(peak / 1e9)


def test_generated_scan(race, small):
    side = 100 if small else 7000
    variants = [partial(generated.numpy_scan, side, chunk) for chunk in generated.CHUNKS]
    race(
        "generated scan, K = 4.9e7",
        generated.scanning(generated.market(side)),
        Baseline("chunked NumPy", variants, Target(at_least=3)),
    )


def test_memory_map(race, small, tmp_path):
    problem = problems.basket(8, 3, 2000 if small else 10**6)
    np.save(tmp_path / "payoffs.npy", problem.payoffs)
    mapped = np.load(tmp_path / "payoffs.npy", mmap_mode="r")

    def solve():
        lower, upper = qmart.price_bounds(qmart.Market(mapped, problem.ask), problem.claim)
        return lower.price, upper.price

    bounds = race(
        "memory map, basket(8, 3), K = 1e6",
        solve,
        Baseline("array", [problem.solve], Target(at_most=1.5), yardstick=True),
    )
    (tmp_path / "payoffs.npy").unlink()
    assert bounds == pytest.approx(problem.solve())


def timed_on_cluster(market, workers, runs, small, folder):
    """The answer and the best time. The first run also compiles the market on each worker."""
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=not small,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(folder),
    )
    best = math.inf
    with cluster, Client(cluster):
        for _ in range(runs):
            start = time.perf_counter()
            answer = generated.solve(market)
            best = min(best, time.perf_counter() - start)
    return answer, best


def test_two_workers(rows, small, tmp_path):
    """Only one cluster exists at a time, since even an idle one takes a tenth of a core."""
    market = generated.market(100 if small else 14_143).on_dask()
    answers, best = [], {1: math.inf, 2: math.inf}
    for workers in (1, 2) * (1 if small else 2):
        answer, seconds = timed_on_cluster(market, workers, 1 if small else 3, small, tmp_path)
        answers.append(answer)
        best[workers] = min(best[workers], seconds)
    assert len(set(answers)) == 1
    if not small:
        shown = (f"{best[workers]:.2f} s" for workers in (2, 1))
        case, measure = "Dask, generated, K = 2e8", "speed-up on one worker"
        rows.append(Row(case, measure, *shown, best[1] / best[2], Target(at_least=1.6)))
