"""Running a native loop in slices, so that Ctrl-C and time limits are noticed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

from qmart.core._settings import Settings

_SLICE_SECONDS = 0.1
_SLICE_STEPS = 2**40  # fits the native counter, whatever was planned


class Resumable(Protocol):
    """A resumable iteration, whose result does not depend on how it is sliced."""

    @property
    def steps(self) -> int: ...
    def run(self, steps: int, seconds: float, threads: int, /) -> None: ...


def slices(loop: Resumable, steps: int, settings: Settings) -> Iterator[int]:
    """Take this many more steps, unless time runs out. Yields the number taken in each slice."""
    end = loop.steps + steps
    while (start := loop.steps) < end and (seconds := settings.seconds_left) > 0:
        loop.run(min(end - start, _SLICE_STEPS), min(seconds, _SLICE_SECONDS), settings.threads)
        yield loop.steps - start
