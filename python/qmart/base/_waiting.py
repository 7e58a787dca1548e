"""One line on a terminal that says what long work is doing. Anywhere else, nothing is written.

It takes only carriage returns, so a dumb terminal can show it.
"""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TextIO, TypeVar

PATIENCE = 2.0  # seconds without output, before the line appears
_SECONDS_BETWEEN_DRAWS = 0.25
_UNITS = (("days", 86_400), ("h", 3600), ("min", 60))

_Step = TypeVar("_Step")


@dataclass
class _Stage:
    what: str
    steps: int
    done: int = 0
    start: float = field(default_factory=time.monotonic)
    # The first step may have compiled or imported something, so the pace is measured from its end.
    first_done: float = 0.0
    last_done: float = 0.0

    def advance(self) -> None:
        self.last_done = time.monotonic()
        self.first_done = self.first_done or self.last_done
        self.done += 1

    def __str__(self) -> str:
        parts = [_duration(time.monotonic() - self.start)]
        if self.steps > 1:
            parts.append(f"{100 * self.done // self.steps}% done")
        if self.done > 1:
            pace = (self.last_done - self.first_done) / (self.done - 1)
            parts.append(f"about {_duration(pace * (self.steps - self.done))} left")
        return f"qmart: {self.what}: {', '.join(parts)}"


class StatusLine:
    """Shows the innermost stage. Whoever else writes to the terminal does so in `aside`."""

    def __init__(self, stream: TextIO | None) -> None:
        self.stream = stream if _is_terminal(stream) else None
        self.stages: list[_Stage] = []
        self._lock = threading.RLock()
        self._width, self._due = 0, time.monotonic() + PATIENCE

    def draw(self) -> None:
        """Bring the line up to date, if it is time to."""
        with self._lock:
            if self.stream is not None and time.monotonic() >= self._due:
                for innermost in self.stages[-1:]:
                    self._write(str(innermost)[: _columns(self.stream) - 1])
                self._due = time.monotonic() + _SECONDS_BETWEEN_DRAWS

    def erase(self) -> None:
        """Leave the terminal as it was."""
        with self._lock:
            if self._width:
                self._write("")

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Make way for other output, and stay away for as long as more keeps coming."""
        with self._lock:
            self.erase()
            yield
            self._due = time.monotonic() + PATIENCE

    def _write(self, text: str) -> None:
        padded, self._width = text.ljust(self._width), len(text)
        if self.stream is not None:
            with suppress(OSError, ValueError):  # a terminal that has gone must not end the work
                self.stream.write(f"\r{padded}\r")
                self.stream.flush()


_current: ContextVar[StatusLine | None] = ContextVar("status_line", default=None)


@contextmanager
def stage(what: str, steps: int = 0) -> Iterator[StatusLine]:
    """Name the work in this block. The outermost stage makes the line, and erases it."""
    line = _current.get() or StatusLine(sys.stderr)
    token = _current.set(line)
    line.stages.append(_Stage(what, steps))
    try:
        yield line
    finally:
        line.stages.pop()
        _current.reset(token)
        if not line.stages:
            line.erase()


@contextmanager
def counting(what: str, steps: Iterable[_Step], count: int) -> Iterator[Iterator[_Step]]:
    """A stage of ``count`` like steps, which shows the time left as they are taken."""
    with stage(what, count) as line:
        counted = line.stages[-1]

        def taken() -> Iterator[_Step]:
            for step in steps:
                yield step
                counted.advance()
                line.draw()

        yield taken()


def silence() -> None:
    """Show nothing for the rest of the outermost stage, or outside any, of this thread."""
    if (line := _current.get()) is None:
        _current.set(StatusLine(None))
    else:
        with line.aside():
            line.stream = None


def _is_terminal(stream: TextIO | None) -> bool:
    try:
        return stream is not None and stream.isatty()
    except (AttributeError, ValueError):  # a stand-in for a file, or a closed one
        return False


def _columns(stream: TextIO) -> int:
    with suppress(AttributeError, OSError, ValueError):
        return os.get_terminal_size(stream.fileno()).columns or 80
    return 80


def _duration(seconds: float) -> str:
    name, size = next((unit for unit in _UNITS if seconds >= 2 * unit[1]), ("s", 1))
    return f"{seconds / size:,.0f} {name}"
