"""Choosing among the tables of one source: sheets, files in an archive, or lists in JSON."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from qmart.io.tables._rows import Table, listed, shown

_Sheet = TypeVar("_Sheet")


def sheet_names(sheet: object) -> list[str]:
    """The ``sheet`` argument of a reader, which is one name, several or ``None``."""
    if sheet is None:
        return []
    return list(map(str, sheet)) if isinstance(sheet, list | tuple) else [str(sheet)]


def chosen_sheets(sheets: Mapping[str, _Sheet], names: Sequence[str]) -> list[_Sheet]:
    titles = []
    for name in names:
        found = [name] if name in sheets else [t for t in sheets if t.lower() == name.lower()]
        if not found:
            known = listed(map(repr, sheets))
            raise ValueError(f"there is no sheet {shown(name)}; the sheets are {known}")
        titles += found
    return [sheets[title] for title in dict.fromkeys(titles)]


def innermost(tables: list[Table]) -> list[Table]:
    """Those that enclose no other, if there are any."""
    return [table for table in tables if not table.encloses] or tables


def several_sheets(names: Iterable[str | None], why: str = "") -> ValueError:
    return ValueError(
        f"it has several sheets{why}; choose one with --sheet (sheet= in Python): "
        + listed(repr(name or "") for name in names)
    )


def _is_part(table: Table, read: set[str | None]) -> bool:
    """Whether it is a list inside the records of a table that was read."""
    return any((table.sheet or "").startswith(f"{name}.") for name in read)


def unread_sheets(tables: Sequence[Table], read: Sequence[Table], lack: str) -> list[str]:
    """A note on the sheets that were left out."""
    names = {table.sheet for table in read}
    left = [
        shown(t.sheet or "")
        for t in tables
        if t.sheet not in names and not t.encloses and not _is_part(t, names)
    ]
    if not left:
        return []
    which = f"sheets {listed(left, 8)} were" if len(left) > 1 else f"sheet {left[0]} was"
    return [f"{which} not read, having {lack}"]
