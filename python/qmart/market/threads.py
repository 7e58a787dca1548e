"""Holding everything inside one public call to its ``threads=``, NumPy's BLAS included."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from qmart.market.machine import threads_of_call, usable_processors
from qmart.market.parameters import whole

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


class _BlasLimit:
    """BLAS has one thread count for the process, so it obeys the strictest call in progress.

    Calls from several threads end in any order, which ``threadpool_limits`` does not allow for.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._calls: dict[object, int] = {}
        self._libraries: list[Any] = []
        self._knows_scipy: bool | None = None
        self._before: dict[str, int] = {}

    def hold(self, call: object, threads: int) -> None:
        with self._lock:
            self._calls[call] = threads
            self.update()

    def release(self, call: object) -> None:
        with self._lock:
            self._calls.pop(call, None)
            self.update()

    def update(self) -> None:
        with self._lock:
            if self._calls:
                self._find_libraries()
            elif not self._before:
                return
            for library in self._libraries:
                now = library.num_threads
                wanted = min(
                    [self._before.setdefault(library.filepath, now), *self._calls.values()]
                )
                if wanted != now:
                    library.set_num_threads(wanted)
            if not self._calls:
                self._before.clear()

    def after_fork(self) -> None:
        """The threads that held the lock, or were in a call, do not exist in a child."""
        self._lock, self._calls = threading.RLock(), {}
        self.update()

    def _find_libraries(self) -> None:
        if self._knows_scipy != (has_scipy := "scipy.linalg" in sys.modules):
            from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]

            found = ThreadpoolController().select(user_api="blas").lib_controllers
            self._libraries = [library for library in found if library.num_threads]
            self._knows_scipy = has_scipy


_PROCESSORS = os.cpu_count() or 1
_blas = _BlasLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_blas.after_fork)
