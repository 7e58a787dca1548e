"""Time each case, check its answer, and record its work."""

from __future__ import annotations

from typing import Any

import pytest

from qmart import __version__, _native
from qmart.base._machine import usable_processors
from qmart.benchmarks._catalogue import CASES


def test_speed(benchmark: Any, name: str, scenarios: int) -> None:
    benchmark.group = f"qmart: {name}, K = {scenarios:,}"
    try:
        case = CASES[name](scenarios)
        answer = benchmark(case.run)
    except ModuleNotFoundError as error:
        if name != "qsim" or "quantum extra" not in str(error):
            raise
        pytest.skip(str(error))
    cost = case.check(answer)
    benchmark.extra_info.update(
        passes=cost.passes,
        queries=cost.queries,
        iterations=cost.iterations,
        instruction_set=_native.instruction_set(),
        threads=usable_processors(),
        qmart=__version__,
    )
