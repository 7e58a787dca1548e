"""What this computer offers: processors, memory and vector instructions."""

from __future__ import annotations

import os
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path

from qmart._native import use_instruction_set
from qmart.base import _cgroups as cgroups

_INSTRUCTION_SET = "QMART_INSTRUCTION_SET"
_THREADS = "QMART_THREADS"
_CGROUP = Path("/sys/fs/cgroup")
_PROCESS = Path("/proc/self")
_ULIMITS = ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5))  # with their fields of statm
_USABLE_SHARE = 0.8

# The ``threads=`` of the public call that this thread is in.
threads_of_call: ContextVar[int | None] = ContextVar("threads_of_call", default=None)


def usable_processors() -> int:
    """The threads that a pass may use, unless it is given a number.

    Within a call that is the call's own limit. Otherwise it is the least that the CPU affinity,
    the quotas of cgroups and the environment allow.
    """
    if (threads := threads_of_call.get()) is not None:
        return threads
    affinity = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(affinity or 1, cgroups.cpu_quota(_PROCESS, _CGROUP), _threads_in_environment())


def _threads_in_environment() -> int:
    if ours := os.environ.get(_THREADS, "").strip():
        if not ours.isdecimal() or int(ours) < 1:
            raise ValueError(f"{_THREADS} must be a whole number of at least 1, not {ours!r}")
        return int(ours)
    # joblib and Dask tell each worker its share this way. A list has an entry for each nesting.
    shared = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return (int(shared) if shared.isdecimal() else 0) or sys.maxsize


def memory_limit() -> int:
    """The bytes that this process may use: the least that computer, cgroups and ulimit allow."""
    limits = [cgroups.memory_limit(_PROCESS, _CGROUP), *_room_under_ulimits()]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return min(limits)


def _room_under_ulimits() -> Iterator[int]:
    """What ``ulimit -v`` and ``-d`` leave. Libraries and stacks take much of them unused."""
    for kind, field in _ULIMITS:
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            with suppress(OSError):
                pages = int((_PROCESS / "statm").read_text().split()[field])
                limit -= pages * resource.getpagesize()
            yield max(limit, 0)


def require_memory(size: int, what: str) -> None:
    """Refuse to allocate this many bytes if the system would end the process for using them."""
    if size > 2**26 and size > (usable := _USABLE_SHARE * memory_limit()):
        raise ValueError(
            f"{what} needs {in_bytes(size)} of memory, but this process can spare "
            f"{in_bytes(usable)}"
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
