"""What every layout of a chain file provides."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple


class Quote(NamedTuple):
    """One option as the file states it. A side is ``None`` where its cell is empty."""

    expiry: date
    root: str | None
    is_call: bool
    strike: float
    bid: float | None
    ask: float | None


RowParser = Callable[[list[str]], Sequence[Quote]]
"""The quotes in one row's cells. It raises ``ValueError`` with the cause alone."""

Layout = Callable[[list[str]], RowParser | None]
"""Given a row's column keys, the parser for the rows below, if that is this layout's header."""
