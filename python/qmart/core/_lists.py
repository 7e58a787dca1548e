"""The bounds of several claims, which print and convert as one table."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qmart.base._display import Cell, Displayed, Listing, Report
from qmart.core._results import Bounds, notes_on


class _Table(Displayed):
    def _labelled(self) -> list[tuple[Cell, Bounds]]:
        raise NotImplementedError

    def _listing(self) -> Listing:
        return Listing(
            ("claim", "lower", "upper", "notes"),
            [(c, b.lower.price, b.upper.price, " ".join(notes_on(b))) for c, b in self._labelled()],
        )

    def _report(self) -> Report:
        columns, rows = self._listing()
        notes = [f"{claim}: {note}" for claim, b in self._labelled() for note in notes_on(b)]
        return ["Arbitrage-free prices", Listing(columns[:3], [row[:3] for row in rows]), *notes]


class BoundsList(_Table, list[Bounds]):
    """A list with the `Bounds` of each claim. Its table has a row for each."""

    def __init__(self, bounds: Iterable[Bounds] = (), claims: Iterable[object] = ()) -> None:
        super().__init__(bounds)
        # By identity, so that a label follows its bounds when the list is sorted.
        self._labels = {b: c for b, c in zip(self, claims, strict=False) if isinstance(c, str)}

    def _labelled(self) -> list[tuple[Cell, Bounds]]:
        return [(self._labels.get(bounds, i), bounds) for i, bounds in enumerate(self)]


class BoundsByName(_Table, dict[Any, Bounds]):
    """A dict with the `Bounds` of each claim in a book. Its table has a row for each name."""

    def _labelled(self) -> list[tuple[Cell, Bounds]]:
        return list(self.items())
