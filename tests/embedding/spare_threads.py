"""Prints the CPU time that threads other than the caller spend on each job, ended ones included.

It needs a process of its own, where nothing else runs.
"""

import json
import os
import sys
import time
from functools import partial

import numpy as np
import scipy.linalg  # noqa: F401 (its BLAS starts a pool on loading, which is no job's doing)

import qmart
from tests.embedding import jobs

_SCENARIOS = 2**19 + 1  # enough for a second thread even on one row


def _elsewhere():
    return time.process_time() - time.thread_time()


def _spent(job):
    before = -1.0
    while _elsewhere() - before > 5e-5:  # BLAS threads spin for a while after their work
        before = _elsewhere()
        time.sleep(0.02)
    before = _elsewhere()
    job()
    return _elsewhere() - before


def main():
    market = jobs.stored_market(_SCENARIOS)
    rng = np.random.default_rng(0)
    payoffs = rng.random((150, 2000))
    tall = qmart.Market(payoffs, payoffs.mean(axis=1))
    one = {"threads": 1}
    calls = {
        "simplex": partial(jobs.run, "simplex", market, **one),
        "band": partial(qmart.price_bound, market, "S", within=qmart.DensityBand(0, 2), **one),
        "game": partial(qmart.price_bound, market, "S", method="game", time_limit=0.05, **one),
        "entropy": partial(qmart.entropy_measure, market, **one),
        "completion": partial(qmart.complete_market, market, jobs.CALL, [1], **one),
        "least squares": partial(qmart.least_squares_price, tall, payoffs[0], "numpy", **one),
        "matrix game": partial(qmart.solve_game, market.payoffs, time_limit=0.05, **one),
    }
    seconds = {name: _spent(call) for name, call in calls.items()}

    def without_threads_argument():
        qmart.price_bounds(jobs.stored_market(_SCENARIOS), jobs.CALL)
        qmart.diagnose(tall)

    os.environ["QMART_THREADS"] = "1"
    seconds["QMART_THREADS"] = _spent(without_threads_argument)
    del os.environ["QMART_THREADS"]
    processors = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(processors)])
    seconds["affinity"] = _spent(without_threads_argument)
    os.sched_setaffinity(0, processors)
    seconds["no limit"] = _spent(without_threads_argument)
    json.dump(seconds, sys.stdout)
