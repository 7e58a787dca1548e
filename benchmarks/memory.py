"""Peak memory as the kernel counts it, which includes what C++ allocates. Linux only."""

from __future__ import annotations

import multiprocessing
import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

STATUS = Path("/proc/self/status")

Prepare = Callable[[], Callable[[], object]]


def extra_bytes(prepare: Prepare) -> int:
    """How far resident memory rises while the job that ``prepare`` returns is running.

    Both run in a new process, where no freed memory lies ready for reuse, so ``prepare`` must
    pickle. A peak reached during ``prepare`` can only overstate the result.
    """
    before, peak = _in_new_process(prepare)
    return peak - before


def peak_bytes(prepare: Prepare) -> int:
    """The most resident memory of a new process that runs that job, interpreter included."""
    return _in_new_process(prepare)[1]


def _in_new_process(prepare: Prepare) -> tuple[int, int]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, prepare).result()


def _measure(prepare: Prepare) -> tuple[int, int]:
    job = prepare()
    before = _status("VmRSS")
    job()
    return before, _status("VmHWM")


def _status(field: str) -> int:
    (kilobytes,) = re.findall(rf"{field}:\s*(\d+) kB", STATUS.read_text())
    return 1024 * int(kilobytes)
