"""Options, fixtures and the closing table of the benchmark suite."""

from pathlib import Path

import pytest

from benchmarks.harness import Race, Row, table
from benchmarks.ratios import Ratio, Run
from tests.conftest import shared_data  # noqa: F401 (a fixture)

_ROWS = pytest.StashKey[list[Row]]()  # of the session, or of one benchmark
_RUN = pytest.StashKey[Run]()


def pytest_addoption(parser):
    parser.addoption(
        "--small", action="store_true", help="run each benchmark once, tiny and untimed"
    )
    parser.addoption("--ratios", type=Path, help="where to leave the ratios for benchmarks.track")


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    config.stash[_ROWS], config.stash[_RUN] = [], Run()
    if config.getoption("small"):
        config.option.benchmark_disable = True


def pytest_itemcollected(item):
    item.config.stash[_RUN].collected.append(item.nodeid)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    rows = item.stash.setdefault(_ROWS, [])
    try:
        result = yield
    finally:
        item.config.stash[_ROWS].extend(rows)
    # Only a benchmark that passed gets here: the speed of a wrong answer is not kept.
    ratios = [Ratio.of(row) for row in rows if row.tracked]
    item.config.stash[_RUN].ratios[item.nodeid] = ratios
    return result


def pytest_sessionfinish(session):
    if path := session.config.getoption("ratios"):
        path.write_text(session.config.stash[_RUN].to_json())


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter, config):
    if rows := config.stash[_ROWS]:
        terminalreporter.section("ratios and targets")
        for line in table(rows):
            terminalreporter.write_line(line, red=line.endswith("MISSED"))


@pytest.fixture
def small(request):
    """Whether this run only checks that the benchmarks work."""
    return request.config.getoption("small")


@pytest.fixture
def rows(request):
    """The closing table, for a benchmark that measures something other than time."""
    return request.node.stash.setdefault(_ROWS, [])


@pytest.fixture
def race(benchmark, rows):
    return Race(benchmark, rows)
