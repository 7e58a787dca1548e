import multiprocessing
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.embedding import jobs

_PATIENCE = 120
_THREAD_SETTINGS = ("QMART_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


@pytest.fixture(scope="session")
def market():
    return jobs.stored_market()


@pytest.fixture(scope="session")
def generated():
    return jobs.generated_market()


@pytest.fixture(scope="session")
def expected(market):
    """Each method's result from a plain call."""
    return {name: jobs.run(name, market) for name in jobs.JOBS}


@pytest.fixture
def in_child():
    """Returns ``function(*arguments)`` from a new process, and fails if that hangs."""

    def call(start_method, function, *arguments):
        context = multiprocessing.get_context(start_method)
        ours, theirs = context.Pipe()
        child = context.Process(target=jobs.reply, args=(theirs, function, arguments))
        child.start()
        theirs.close()
        try:
            assert ours.poll(_PATIENCE), "the child hangs"
            return ours.recv()
        finally:
            child.kill()
            child.join()

    return call


@pytest.fixture
def new_python():
    """Runs a script with no limit on threads in its environment, and returns what it printed."""

    def run(script):
        environment = {k: v for k, v in os.environ.items() if k not in _THREAD_SETTINGS}
        done = subprocess.run(
            [sys.executable, "-c", script],
            cwd=Path(__file__).parents[2],
            env=environment,
            capture_output=True,
            text=True,
            timeout=_PATIENCE,
            check=False,
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return run
