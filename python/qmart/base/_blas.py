"""Lowering the thread count of each BLAS during calls, and leaving it as the host had it."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from typing import Any, NamedTuple


class _Library(NamedTuple):
    """One BLAS. Its count is one for the process, unless it is ``per_thread``."""

    path: str
    get_count: Callable[[], int]
    set_count: Callable[[int], object]
    per_thread: bool


class _Loan(NamedTuple):
    """The host's own count, and those that qmart may have put in its place."""

    host: int
    ours: tuple[int, ...]


class BlasLimit:
    """Each count obeys the strictest call in progress that it applies to, and then the host.

    Calls from several threads end in any order, which ``threadpool_limits`` does not allow for.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._calls: dict[object, tuple[int, int]] = {}  # each one's thread, and its limit
        self._libraries: list[_Library] = []
        self._knows_scipy: bool | None = None
        self._loans: dict[tuple[str, int | None], _Loan] = {}

    def hold(self, call: object, threads: int) -> None:
        """Keep to ``threads`` until this thread releases ``call``."""
        with self._lock:
            self._calls[call] = threading.get_ident(), threads
            self.update()

    def release(self, call: object) -> None:
        """End that limit, if there is one."""
        with self._lock:
            self._calls.pop(call, None)
            self.update()

    def update(self) -> None:
        """Bring every count that this thread can set in line with the calls."""
        with self._lock:
            if self._calls and self._knows_scipy != (has_scipy := "scipy.linalg" in sys.modules):
                self._libraries, self._knows_scipy = _find_libraries(), has_scipy
            if self._calls or self._loans:
                for library in self._libraries:
                    self._settle(library, threading.get_ident() if library.per_thread else None)

    def after_fork(self) -> None:
        """The threads that held the lock, or were in a call, do not exist in a child."""
        self._lock, self._calls = threading.RLock(), {}
        self.update()
        self._loans.clear()

    def _settle(self, library: _Library, thread: int | None) -> None:
        limits = [limit for caller, limit in self._calls.values() if thread in (None, caller)]
        key, now = (library.path, thread), library.get_count()
        loan = self._loans.get(key)
        # Any other count is one that the host has set since, and that it is to get back.
        host = loan.host if loan and now in loan.ours else now
        wanted = min([host, *limits])
        if wanted != now:
            self._loans[key] = _Loan(host, (now, wanted))  # a fork or Ctrl-C may come in between
            library.set_count(wanted)
        if wanted == host:
            self._loans.pop(key, None)
        else:
            self._loans[key] = _Loan(host, (wanted,))


def _find_libraries() -> list[_Library]:
    import threadpoolctl  # type: ignore[import-untyped]

    # From 3.7 on it sets a count for the calling thread alone, where the library has one.
    local = tuple(map(int, threadpoolctl.__version__.split(".")[:2])) >= (3, 7)
    found = threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers
    return [
        _Library(each.filepath, each.get_num_threads, _setter(each), local and _has_local(each))
        for each in found
        if each.num_threads
    ]


def _setter(controller: Any) -> Any:
    # From 3.8 on, the public method gives OpenBLAS to the first thread that calls it, and ignores
    # all others: the host's threads after a call of qmart's, or the call that has to restore it.
    return getattr(controller, "_real_set_num_threads", controller.set_num_threads)


def _has_local(controller: Any) -> bool:
    kind, layer = controller.internal_api, getattr(controller, "threading_layer", None)
    return bool(kind == "mkl" or (kind, layer) == ("openblas", "openmp"))
