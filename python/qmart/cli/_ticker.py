"""Keeping the status line moving on a terminal, whatever a command is busy with."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

from qmart.base._waiting import StatusLine, stage

_TICK = 0.25  # seconds


class _Polite:
    """A stream that takes the status line away before it writes."""

    def __init__(self, stream: TextIO, line: StatusLine) -> None:
        self._stream, self._line = stream, line

    def write(self, text: str) -> int:
        with self._line.aside():
            return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def ticking() -> Iterator[None]:
    """Show the stage and its time whenever this block has been silent for a while."""
    with stage("working") as line:
        if line.stream is None:
            yield
            return
        done = threading.Event()

        def tick() -> None:
            while not done.wait(_TICK):
                line.draw()

        out, err = (cast("TextIO", _Polite(stream, line)) for stream in (sys.stdout, sys.stderr))
        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            with redirect_stdout(out), redirect_stderr(err):
                yield
        finally:
            done.set()
            ticker.join()
