"""Options, fixtures and the closing table of the benchmark suite."""

import pytest

from benchmarks.harness import Race, Row, table
from tests.conftest import shared_data  # noqa: F401 (a fixture)

_ROWS = pytest.StashKey[list[Row]]()


def pytest_addoption(parser):
    parser.addoption(
        "--small", action="store_true", help="run each benchmark once, tiny and untimed"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    config.stash[_ROWS] = []
    if config.getoption("small"):
        config.option.benchmark_disable = True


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
    return request.config.stash[_ROWS]


@pytest.fixture
def race(benchmark, rows):
    return Race(benchmark, rows)
