"""What this computer offers: processors and vector instructions."""

from __future__ import annotations

import os

from qmart._native import use_instruction_set

_INSTRUCTION_SET = "QMART_INSTRUCTION_SET"


def usable_processors() -> int:
    """The processors that this process may run on, which is the default number of threads."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


if _wanted := os.environ.get(_INSTRUCTION_SET):
    try:
        use_instruction_set(_wanted.strip().lower())
    except ValueError as _error:
        raise ValueError(f"{_INSTRUCTION_SET}: {_error}") from None
