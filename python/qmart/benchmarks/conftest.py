"""The suite's one option, and its refusal of a comparison that could never fail.

Under ``--pyargs`` pytest loads this file after it has parsed its flags, so the option is a setting,
given with ``-o``. A plugin could add a flag, but would load in every pytest run beside qmart.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pytest

from qmart.base._extras import install_hint
from qmart.base._parameters import scenario_counts
from qmart.benchmarks._catalogue import CASES, FEWEST_SCENARIOS, MOST_SCENARIOS

_OPTION, _DEFAULT = "qmart_scenarios", "2^18"
_FOLDER = Path(__file__).parent


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini(_OPTION, "sizes of qmart's benchmarks, such as 1e5,2^22", default=_DEFAULT)


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    config = metafunc.config
    if not config.pluginmanager.has_plugin("pytest-benchmark"):
        hint = install_hint("bench", "this suite", "pytest-benchmark is not loaded")
        pytest.fail(hint, pytrace=False)
    try:
        sizes = scenario_counts(config.getini(_OPTION), _OPTION, FEWEST_SCENARIOS, MOST_SCENARIOS)
    except ValueError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    metafunc.parametrize(("name", "scenarios"), [(name, k) for k in sizes for name in CASES])


def pytest_collection_finish(session: pytest.Session) -> None:
    """pytest-benchmark passes whatever the saved run lacks, even if that is everything."""
    timer = session.config.pluginmanager.get_plugin("pytest-benchmark")
    ours = {_saved_name(item) for item in session.items if item.path.parent == _FOLDER}
    if not (timer and timer.compare_fail and ours):
        return
    if timer.disabled or timer.skip:
        raise pytest.UsageError("--benchmark-compare-fail needs times, but timing is disabled")
    if not any(ours & saved.keys() for saved in timer.compared_mapping.values()):
        raise pytest.UsageError(
            f"--benchmark-compare-fail has no saved run with any of these benchmarks, such as "
            f"{min(ours)}: save one with the same {_OPTION}, and pass --benchmark-compare"
        )


@pytest.fixture
def benchmark(benchmark: Any, request: pytest.FixtureRequest) -> Any:
    """pytest-benchmark's own, under a name that is the same everywhere."""
    benchmark.fullname = _saved_name(request.node)
    return benchmark


def _saved_name(item: pytest.Item) -> str:
    """What runs are matched by. pytest's own holds a path, which depends on the current folder."""
    return f"qmart.benchmarks::{item.name}"
