"""What this computer offers: processors, memory and vector instructions."""

from __future__ import annotations

import math
import os
import sys
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from qmart._native import use_instruction_set

_INSTRUCTION_SET = "QMART_INSTRUCTION_SET"
_THREADS = "QMART_THREADS"
_CGROUP = Path("/sys/fs/cgroup")
_CPU_QUOTAS = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_USABLE_SHARE = 0.8

# The ``threads=`` of the public call that this thread is in.
threads_of_call: ContextVar[int | None] = ContextVar("threads_of_call", default=None)


def usable_processors() -> int:
    """The threads that a pass may use, unless it is given a number.

    Within a call that is the call's own limit. Otherwise it is the least that the CPU affinity,
    a container's quota and the environment allow.
    """
    if (threads := threads_of_call.get()) is not None:
        return threads
    affinity = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(affinity or 1, _cpu_quota(_CGROUP), _threads_in_environment())


def _threads_in_environment() -> int:
    if ours := os.environ.get(_THREADS, "").strip():
        if not ours.isdecimal() or int(ours) < 1:
            raise ValueError(f"{_THREADS} must be a whole number of at least 1, not {ours!r}")
        return int(ours)
    # joblib and Dask tell each worker its share this way. A list has an entry for each nesting.
    shared = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return (int(shared) if shared.isdecimal() else 0) or sys.maxsize


@cache
def _cpu_quota(cgroup: Path) -> int:
    """The processors' worth of time that a container gets, rounded up."""
    for files in _CPU_QUOTAS:
        with suppress(ValueError, OSError):  # "max" is no quota
            quota, period = map(int, " ".join((cgroup / f).read_text() for f in files).split())
            if quota > 0 and period > 0:
                return math.ceil(quota / period)
    return sys.maxsize


def memory_limit() -> int:
    """The bytes of this computer, or of the container if that has fewer."""
    limits = [sys.maxsize]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def require_memory(size: int, what: str) -> None:
    """Refuse to allocate this many bytes if the system would end the process for using them."""
    if size > 2**26 and size > _USABLE_SHARE * (limit := memory_limit()):
        raise ValueError(
            f"{what} needs {in_bytes(size)} of memory, but this computer has {in_bytes(limit)}"
        )


def in_bytes(size: float) -> str:
    """Such as ``72 GB``."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


if _wanted := os.environ.get(_INSTRUCTION_SET):
    try:
        use_instruction_set(_wanted.strip().lower())
    except ValueError as _error:
        raise ValueError(f"{_INSTRUCTION_SET}: {_error}") from None
