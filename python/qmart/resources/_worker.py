"""A process that runs methods for a sweep, so that one can be ended, or die, and the rest go on."""

from __future__ import annotations

import multiprocessing
import signal
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from qmart.base._waiting import silence
from qmart.core._errors import ArbitrageError
from qmart.resources._attempt import REFUSALS, Question, reason
from qmart.resources._comparison import Entry, run_methods

Build = Callable[[int], Question]

_POLL_SECONDS = 0.1


class LostError(Exception):
    """The process ended without an answer."""


class Worker:
    """Starts its process when one is needed. The process keeps its last market."""

    def __init__(self, build: Build) -> None:
        self._build = build
        self._running: tuple[BaseProcess, Connection] | None = None

    def run(self, scenarios: int, method: str, patience: float) -> Entry:
        """The method's entry, or ``TimeoutError`` at ``patience`` seconds after the market is made.

        Raises:
            LostError: If the process died.
        """
        process, connection = self._running = self._running or self._start()
        try:
            connection.send((scenarios, method))
            entry: Entry | None = connection.recv()  # None says that the market is ready
            deadline = time.monotonic() + patience
            while entry is None and time.monotonic() < deadline:
                if connection.poll(_POLL_SECONDS):
                    entry = connection.recv()
        except (EOFError, ConnectionError):
            process.join(1)
            ending = _ending(process.exitcode)
            self.close()
            raise LostError(ending) from None
        if entry is None:
            self.close()
            raise TimeoutError
        return entry

    def close(self) -> None:
        if self._running is not None:
            (process, connection), self._running = self._running, None
            process.kill()
            process.join()
            connection.close()

    def _start(self) -> tuple[BaseProcess, Connection]:
        context = multiprocessing.get_context("spawn")  # a fork would inherit BLAS's locks
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(self._build, theirs), daemon=True)
        process.start()
        theirs.close()  # so that the process's death shows as the end of the pipe
        return process, ours


def _ending(code: int | None) -> str:
    if code is not None and code < 0:
        likely = ", most likely for want of memory" if -code == signal.SIGKILL else ""
        return f"its process was ended by signal {-code}{likely}"
    return f"its process ended with status {code}"


def _serve(build: Build, connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and ends this process
    silence()  # and has the terminal
    made: dict[int, Question] = {}
    try:
        while True:
            scenarios, method = connection.recv()
            try:
                if scenarios not in made:
                    made.clear()  # two markets may not fit
                    made[scenarios] = build(scenarios)
                connection.send(None)
                entry = run_methods(made[scenarios], [method]).methods[method]
            except (*REFUSALS, ArbitrageError) as refusal:
                entry = Entry("refused", notes=(reason(refusal),))
            connection.send(entry)
    except (EOFError, ConnectionError):  # the parent has gone
        return
