"""What this computer offers: processors, memory and vector instructions."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from pathlib import Path

from qmart._native import use_instruction_set

_INSTRUCTION_SET = "QMART_INSTRUCTION_SET"
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_USABLE_SHARE = 0.8


def usable_processors() -> int:
    """The processors that this process may run on, which is the default number of threads."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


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
