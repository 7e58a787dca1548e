"""Holding everything inside one public call to its ``threads=``, NumPy's BLAS included."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import ParamSpec, TypeVar

from qmart.base._blas import BlasLimit
from qmart.base._machine import threads_of_call, usable_processors
from qmart.base._parameters import whole

_MOST_THREADS = 1024

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def thread_count(threads: object) -> int:
    """A user's ``threads=``, where ``None`` asks for the default."""
    count = usable_processors() if threads is None else whole(threads, "threads", least=1)
    return min(count, _MOST_THREADS)


def keeps_to_threads(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Make the keyword ``threads``, or its default, the limit of every pass within ``function``."""

    @wraps(function)
    def limited(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        count = thread_count(options.get("threads"))
        token, call = threads_of_call.set(count), object()
        try:
            if count < _PROCESSORS:
                _blas.hold(call, count)
            return function(*arguments, **options)
        finally:
            threads_of_call.reset(token)
            if count < _PROCESSORS:
                _blas.release(call)

    return limited


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For linear algebra whose rounding must not depend on ``threads=``."""
    call = object()
    try:
        _blas.hold(call, 1)
        yield
    finally:
        _blas.release(call)


def hold_new_blas() -> None:
    """Call this after importing SciPy within a call, since it brings a BLAS of its own."""
    _blas.update()


_PROCESSORS = os.cpu_count() or 1
_blas = BlasLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_blas.after_fork)
