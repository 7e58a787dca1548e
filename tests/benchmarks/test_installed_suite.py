"""The suite as users run it. Its clock is a counter here, so that no test depends on real time."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import qmart

CLOCK = """
import itertools, os
_ticks = itertools.count()
def now():
    return next(_ticks) * float(os.environ["TICK"])
"""
COMPARE = ("--benchmark-compare", "--benchmark-compare-fail=min:30%")


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    (folder / "clock.py").write_text(CLOCK)
    return folder


def suite(home, *options, sizes="2^8", tick=1, folder=None, timed=True, **variables):
    """The exit status and output of the Gibbs table's benchmark, in which a run takes a tick."""
    command = [sys.executable, "-m", "pytest", "--pyargs", "qmart.benchmarks", "-k", "gibbs-table"]
    command += ["-o", f"qmart_scenarios={sizes}", "-p", "no:cacheprovider"]
    if timed:
        command += ["-p", "pytest_benchmark.plugin", "--benchmark-timer=clock.now"]
        # By default it would add iterations until a round took ten ticks, which none ever does.
        command += ["--benchmark-calibration-precision=1"]
        command += [f"--benchmark-storage={home / 'runs'}"]
    variables |= {"TICK": str(tick), "PYTHONPATH": str(home), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(
        [*command, *options],
        cwd=folder or home,
        # pytest-benchmark times nothing in what it takes for a worker of xdist.
        env={k: v for k, v in os.environ.items() if "XDIST" not in k} | variables,
        capture_output=True,
        text=True,
        check=False,
        timeout=300,
    )
    return done.returncode, done.stdout + done.stderr


@pytest.fixture(scope="module")
def saved(home):
    slowest = {"QMART_INSTRUCTION_SET": "baseline", "QMART_THREADS": "1"}
    status, output = suite(home, "--benchmark-autosave", sizes="1e3,2^8", **slowest)
    assert status == 0, output
    (path,) = (home / "runs").glob("*/0001_*.json")
    return json.loads(path.read_text())["benchmarks"]


def test_a_saved_run_has_each_size_and_its_work(saved):
    names = [f"qmart.benchmarks::test_speed[gibbs-table-{k}]" for k in (256, 1000)]
    assert [each["fullname"] for each in saved] == names
    work = {"passes": 1, "queries": 0, "instruction_set": "baseline", "threads": 1}
    assert work.items() <= saved[0]["extra_info"].items()


@pytest.mark.usefixtures("saved")
@pytest.mark.parametrize(("tick", "regressed"), [(1.25, False), (1.5, True)])
def test_only_a_slower_run_fails_even_from_another_folder(home, tick, regressed):
    above_the_package = Path(qmart.__file__).parents[2]  # where pytest's own names have a path
    status, output = suite(home, *COMPARE, tick=tick, folder=above_the_package)
    assert (status != 0, "Performance has regressed" in output) == (regressed, regressed), output


@pytest.mark.usefixtures("saved")
@pytest.mark.parametrize(
    ("options", "keywords", "message"),
    [
        (COMPARE, {"sizes": "2^9"}, "save one with the same qmart_scenarios"),
        ((*COMPARE, "--benchmark-disable"), {}, "timing is disabled"),
        ((*COMPARE, "--benchmark-skip"), {}, "timing is disabled"),
        ((), {"sizes": "2^23"}, "qmart_scenarios takes whole numbers from 256 to 4,194,304"),
        ((), {"timed": False}, " 'pytest-benchmark>="),
    ],
    ids=["nothing to compare", "no times", "skipped", "bad size", "no extra"],
)
def test_a_run_that_could_tell_nothing_is_refused(home, options, keywords, message):
    status, output = suite(home, *options, **keywords)
    assert status != 0
    assert message in output
    assert "Traceback" not in output
