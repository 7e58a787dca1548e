"""Showing a bracket close, for callers who ask to see it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from qmart.market.results import Progress

Report = Callable[[Progress], None]

_SECONDS_BETWEEN_LINES = 1.0


@contextmanager
def reporter(progress: bool | Report | None) -> Iterator[Report | None]:
    """The callback that the ``progress=`` option stands for."""
    if callable(progress):
        yield progress
    elif progress in (None, False):
        yield None
    elif progress is True:
        with _display() as report:
            yield report
    else:
        raise ValueError(f"progress must be True, False or a callable, not {progress!r}")


@contextmanager
def _display() -> Iterator[Report]:
    """A line for each side on standard error: redrawn on a terminal, and repeated in a log."""
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    console = Console(file=sys.stderr, soft_wrap=True)
    latest: dict[str, Progress] = {}
    logged: dict[str, Progress] = {}

    def lines() -> Text:
        return Text("\n".join(map(_describe, latest.values())))

    def log(state: Progress) -> None:
        if logged.get(state.side) is not state:
            logged[state.side] = state
            console.print(Text(_describe(state)))

    def report(state: Progress) -> None:
        latest[state.side] = state
        last = logged.get(state.side)
        if last is None or state.seconds - last.seconds >= _SECONDS_BETWEEN_LINES:
            log(state)

    if console.is_terminal:
        with Live(console=console, redirect_stdout=False, redirect_stderr=False) as live:

            def redraw(state: Progress) -> None:
                latest[state.side] = state
                live.update(lines())

            yield redraw
    else:
        yield report
        for state in latest.values():
            log(state)


def _describe(state: Progress) -> str:
    low, high = state.bracket
    gap = 0.0 if low == high else high - low
    return (
        f"{state.side} bound in [{low:.8g}, {high:.8g}]  gap {gap:.3g}  "
        f"{state.iterations:,} iterations  {state.seconds:.1f} s"
    )
