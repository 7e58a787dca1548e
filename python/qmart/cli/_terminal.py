"""Lines and tables for people. Text from a file or an argument is never markup or control."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

from qmart.base._display import number as number
from qmart.base._display import printable

# Wide enough that no table is folded, so a number is always whole on its line.
_WIDTH = 1000
_LABEL_WIDTH = 9


def complain(message: str) -> None:
    """Write one line to standard error."""
    sys.stderr.write(f"qmart: {printable(message)}\n")


class Terminal:
    """Standard output, in colour if it is a terminal."""

    def __init__(self) -> None:
        from rich.console import Console  # --json and errors do without it

        # Without a height too, Rich takes a dumb terminal to be 80 columns wide.
        self._console = Console(width=_WIDTH, height=1, markup=False, emoji=False, highlight=False)
        self._warned: set[str] = set()

    def line(self, text: str = "", style: str | None = None) -> None:
        self._write(printable(text), style)

    def field(self, label: str, text: str, style: str | None = None) -> None:
        self._write(f"{label:<{_LABEL_WIDTH}} {printable(text)}", style)

    def warn(self, text: str) -> None:
        """Each warning is shown once, though a file and each of its bounds may all carry it."""
        if text not in self._warned:
            self._warned.add(text)
            self.field("Warning", text, "yellow")

    def has_warned(self, text: str) -> bool:
        return text in self._warned

    def table(
        self, columns: Mapping[str, Literal["left", "right"]], rows: Iterable[Sequence[str]]
    ) -> None:
        from rich.table import Table

        table = Table(box=None, padding=(0, 0, 0, 2), header_style="dim")
        for heading, side in columns.items():
            table.add_column(heading, justify=side)
        for row in rows:
            table.add_row(*map(printable, row))
        self._write(table, None)

    def _write(self, content: object, style: str | None) -> None:
        # Rich would handle a closed pipe by ending the process itself.
        with self._console.capture() as capture:
            self._console.print(content, style=style, soft_wrap=isinstance(content, str))
        text = "".join(f"{line.rstrip()}\n" for line in capture.get().splitlines())
        encoding = self._console.encoding
        sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
