"""``threads=``, the environment, the CPU affinity and a container's quota bound the threads."""

import json
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import qmart
from qmart.base import _blas as blas
from qmart.base import _machine as machine
from tests.embedding import jobs

two_processors = pytest.mark.skipif(
    not hasattr(os, "sched_getaffinity") or len(os.sched_getaffinity(0)) < 2,
    reason="needs Linux and two processors",
)


@two_processors
def test_no_other_thread_does_any_work_under_a_limit_of_one(new_python):
    seconds = json.loads(new_python("from tests.embedding import spare_threads as s; s.main()"))
    assert seconds.pop("no limit") > 1e-3  # so the measurement can see a thread
    assert {name: spent for name, spent in seconds.items() if spent > 1e-4} == {}


@pytest.fixture
def eight_processors(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(machine, "_CGROUP", tmp_path)
    monkeypatch.setattr(machine, "_PROCESS", tmp_path)
    for name in ("QMART_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.usefixtures("eight_processors")
@pytest.mark.parametrize(
    ("environment", "files", "threads"),
    [
        ({}, {}, 8),
        ({"QMART_THREADS": "3", "OMP_NUM_THREADS": "1"}, {}, 3),
        ({"QMART_THREADS": "64"}, {}, 8),
        ({"QMART_THREADS": "", "OMP_NUM_THREADS": "4,2"}, {}, 4),
        ({"OMP_NUM_THREADS": "auto"}, {}, 8),
        ({"OMP_NUM_THREADS": "0"}, {}, 8),
        ({}, {"cpu.max": "250000 100000\n"}, 3),
        ({}, {"cpu.max": "max 100000\n"}, 8),
        ({}, {"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
        ({}, {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 8),
    ],
)
def test_the_default(environment, files, threads, monkeypatch, tmp_path):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert machine.usable_processors() == threads


@pytest.mark.parametrize("value", ["0", "-2", "two", "1.5"])
def test_a_bad_setting_is_named(value, monkeypatch):
    monkeypatch.setenv("QMART_THREADS", value)
    with pytest.raises(ValueError, match="QMART_THREADS must be a whole number"):
        jobs.stored_market()


def _blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@two_processors
@pytest.mark.skipif(sys.platform != "linux", reason="Apple's BLAS takes no limit")
def test_blas_is_restored_after_calls_that_end_in_the_order_they_began(market):
    first_inside, second_inside, seen = threading.Event(), threading.Event(), []

    def wait_for_second(_):
        first_inside.set()
        second_inside.wait(60)

    def outlast_first(_):
        second_inside.set()
        first.join()
        seen.append(_blas_threads())

    options = {"threads": 1, "progress": wait_for_second}
    first = threading.Thread(target=qmart.price_bound, args=(market, jobs.CALL), kwargs=options)
    with threadpool_limits(2, "blas"):
        first.start()
        first_inside.wait(60)
        qmart.price_bound(market, jobs.CALL, threads=1, progress=outlast_first)
        assert (seen[0], _blas_threads()) == ({1}, {2})


@two_processors
@pytest.mark.skipif(sys.platform != "linux", reason="Apple's BLAS takes no limit")
def test_blas_is_left_as_the_host_had_it(new_python):
    script = "import warnings; warnings.simplefilter('ignore'); "  # of forks beside threads
    new_python(script + "from tests.embedding import blas_hosts; blas_hosts.main()")


def test_a_blas_with_a_count_for_each_thread_is_restored_in_each(monkeypatch):
    own = threading.local()

    def count():
        return getattr(own, "count", 8)

    library = blas._Library("mkl", count, lambda n: setattr(own, "count", n), per_thread=True)
    monkeypatch.setattr(blas, "_find_libraries", lambda: [library])
    limit = blas.BlasLimit()
    with ThreadPoolExecutor(1) as pool:

        def there(step, *arguments):
            return pool.submit(lambda: (step(*arguments), count())[1]).result()

        assert there(limit.hold, "first", 1) == 1
        limit.hold("second", 2)
        assert (count(), there(limit.release, "first")) == (2, 8)
        limit.release("second")
        assert count() == 8
