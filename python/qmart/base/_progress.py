"""Showing a run advance, for callers who ask to see it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol, TypeVar

_SECONDS_BETWEEN_LINES = 1.0


class _Shown(Protocol):
    @property
    def seconds(self) -> float: ...
    @property
    def topic(self) -> str: ...
    def line(self) -> str: ...


_State = TypeVar("_State", bound=_Shown)


@contextmanager
def reporter(
    progress: bool | Callable[[_State], None] | None,
) -> Iterator[Callable[[_State], None] | None]:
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
def _display() -> Iterator[Callable[[_Shown], None]]:
    """A line for each topic on standard error: redrawn on a terminal, and repeated in a log."""
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    console = Console(file=sys.stderr, soft_wrap=True)
    latest: dict[str, _Shown] = {}
    logged: dict[str, _Shown] = {}

    def lines() -> Text:
        return Text("\n".join(state.line() for state in latest.values()))

    def log(state: _Shown) -> None:
        if logged.get(state.topic) is not state:
            logged[state.topic] = state
            console.print(Text(state.line()))

    def report(state: _Shown) -> None:
        latest[state.topic] = state
        last = logged.get(state.topic)
        if last is None or state.seconds - last.seconds >= _SECONDS_BETWEEN_LINES:
            log(state)

    if console.is_terminal and not console.is_dumb_terminal:
        live = Live(console=console, redirect_stdout=False, redirect_stderr=False)

        def redraw(state: _Shown) -> None:
            latest[state.topic] = state
            live.update(lines())
            live.start()  # no sooner, since until now the command's own status line may show

        try:
            yield redraw
        finally:
            live.stop()
    else:
        yield report
        for state in latest.values():
            log(state)
