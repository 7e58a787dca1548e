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
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, prepare).result()


def _measure(prepare: Prepare) -> int:
    job = prepare()
    before = _status("VmRSS")
    job()
    return _status("VmHWM") - before


def _status(field: str) -> int:
    (kilobytes,) = re.findall(rf"{field}:\s*(\d+) kB", STATUS.read_text())
    return 1024 * int(kilobytes)
