"""A forked child inherits every lock and pool, but none of the threads behind them."""

import threading
from contextlib import contextmanager

import cirq
import dask.array as da
import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock

import qmart
from qmart.base import _threads as threads
from qmart.market.options import OptionMarket
from qmart.quantum._qsim import final_state
from tests.embedding import jobs

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


def test_every_method_after_the_parent_has_run_it(in_child, market, expected):
    assert in_child("fork", jobs.run_all, jobs.JOBS, market) == expected


def test_after_the_parent_has_used_native_threads_and_numba(in_child, generated):
    for market in (jobs.stored_market(300_000), generated):
        found = jobs.run("simplex", market, threads=2)
        assert in_child("fork", lambda m: jobs.run("simplex", m, threads=2), market) == found


def test_after_the_parent_has_used_the_threads_of_qsim(in_child):
    qubits = cirq.LineQubit.range(14)

    def uniform():
        return final_state(cirq.Circuit(cirq.H.on_each(qubits)), qubits, threads=2)

    np.testing.assert_allclose(uniform(), 2**-7, rtol=1e-5)
    np.testing.assert_allclose(in_child("fork", uniform), 2**-7, rtol=1e-5)


def test_after_the_parent_has_used_the_threads_of_dask(in_child):
    given = jobs.arrays()
    market = qmart.Market(da.from_array(given["payoffs"], (2, 32)), given["prices"])
    found = jobs.run("simplex", market)
    assert in_child("fork", jobs.run, "simplex", market) == found


@contextmanager
def another_thread_inside(enter, seconds=None):
    """``enter(pause)`` runs in a thread, and stays in ``pause`` for ``seconds`` or this block."""
    inside, leave = threading.Event(), threading.Event()

    def pause():
        inside.set()
        leave.wait(seconds)

    thread = threading.Thread(target=enter, args=(pause,))
    thread.start()
    try:
        assert inside.wait(60)
        yield
    finally:
        leave.set()
        thread.join()


def test_while_another_thread_compiles(in_child, generated):
    def compile_slowly(pause):
        with global_compiler_lock:
            pause()

    with another_thread_inside(compile_slowly, seconds=0.2):
        found = in_child("fork", lambda: jobs.run("simplex", jobs.generated_market()))
    assert found == jobs.run("simplex", generated)


def test_while_another_thread_limits_blas(in_child, market, expected):
    def limit_slowly(pause):
        with threads._blas._lock:
            pause()

    with another_thread_inside(limit_slowly):
        found = in_child("fork", lambda: jobs.run("simplex", market, threads=1))
    assert found == expected["simplex"]


def test_while_another_thread_lays_out_a_chain(in_child):
    quotes = [90, 110], [False, True], [1.0, 2.0], [1.2, 2.3]

    def lay_out_slowly(pause):
        chain = OptionMarket(*quotes)
        payoffs_at = chain._payoffs_at
        chain._payoffs_at = lambda prices: pause() or payoffs_at(prices)
        return chain.payoffs

    with another_thread_inside(lay_out_slowly):
        found = in_child("fork", lambda: OptionMarket(*quotes).payoffs)
    assert found.tolist() == [[90, 0, 0, 0], [0, 0, 0, 220]]
