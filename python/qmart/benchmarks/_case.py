"""What a benchmark is, apart from whoever times it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from qmart.core._results import Cost

_Answer = TypeVar("_Answer")


@dataclass(frozen=True)
class Case(Generic[_Answer]):
    """Work whose inputs are ready.

    Attributes:
        run: What to time. Every call does the same work.
        check: Raises ``AssertionError`` if the answer of a run is wrong, and otherwise gives the
            work that it took. It does not rely on the code that was timed.
    """

    run: Callable[[], _Answer]
    check: Callable[[_Answer], Cost]
