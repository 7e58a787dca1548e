"""Programs that mix qmart's calls with their own BLAS limits. Each needs a process to itself.

To try another threadpoolctl, put it on ``PYTHONPATH``.
"""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

import qmart

MARKET = qmart.Market(np.array([[1, 1, 1], [80, 100, 120]]), [1, 100])


def counts():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def call(inside, threads=1):
    qmart.price_bound(MARKET, lambda payoffs: (inside(), payoffs[1])[1], threads=threads)


def elsewhere(job):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(job).result()


@contextmanager
def another_thread_in_a_call():
    """Yields what ends the call. The thread lives on to the end of the block, as a pool's does."""
    entered, leave = threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(call, lambda: (entered.set(), leave.wait(60)))
        entered.wait(60)
        try:
            yield lambda: (leave.set(), running.result())
        finally:
            leave.set()


def limited_to(threads):
    with threadpool_limits(threads, "blas"):
        return counts()


def other_threads_can_set_limits_after_a_call():
    call(lambda: None)
    assert elsewhere(lambda: limited_to(1)) == {1}
    with another_thread_in_a_call() as end:
        end()
        assert limited_to(1) == {1}


def calls_overlap():
    seen = []
    with another_thread_in_a_call() as end:
        call(lambda: (end(), seen.append(counts())))
        assert (seen, counts()) == ([{1}], {2})


def a_call_fails():
    with suppress(ZeroDivisionError):
        call(lambda: 1 / 0)


def a_call_keeps_its_limit_under_that_of_another_thread():
    seen = []
    with threadpool_limits(3, "blas"):
        elsewhere(lambda: call(lambda: seen.append(counts())))
        assert (seen, counts()) == ([{1}], {3})


def a_call_never_raises_the_limit():
    seen = []
    with threadpool_limits(1, "blas"):
        call(lambda: seen.append(counts()), threads=2)
        assert (seen, counts()) == ([{1}], {1})


def the_host_sets_a_limit_during_a_call():
    with another_thread_in_a_call() as end:
        threadpool_limits(3, "blas")
        end()
    assert counts() == {3}
    threadpool_limits(2, "blas")


def a_child_is_forked_during_a_call():
    with another_thread_in_a_call():
        if not (child := os.fork()):
            os._exit(0 if (counts(), limited_to(1), counts()) == ({2}, {1}, {2}) else 1)
        assert os.waitpid(child, 0)[1] == 0


def many_calls_at_once():
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda i: call(lambda: None, threads=1 + i % 2), range(200)))
        assert counts() == {2}


def main():
    elsewhere(lambda: threadpool_limits(2, "blas"))  # a thread that ends holds no claim on it
    for host in (
        other_threads_can_set_limits_after_a_call,
        calls_overlap,
        a_call_fails,
        a_call_keeps_its_limit_under_that_of_another_thread,
        a_call_never_raises_the_limit,
        a_child_is_forked_during_a_call,
        many_calls_at_once,
        the_host_sets_a_limit_during_a_call,
    ):
        assert counts() == {2}, f"before {host.__name__}"
        host()
    assert counts() == {2}
