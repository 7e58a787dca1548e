"""A DataFrame as rows of text, without importing the library that made it."""

from __future__ import annotations

import re
from typing import Any

from qmart.io._rows import Table, cell_text, check_shape

# What pandas.read_csv makes of an empty name, and adds to a repeated one.
_UNNAMED = re.compile(r"Unnamed: \d+(?:_level_\d+)?")
_REPEATED = re.compile(r"(.+)\.\d+")


def frame_table(frame: Any) -> Table:
    """Its rows are numbered as in a file: the header is row 1. An index comes first, if named."""
    check_shape(len(frame), len(frame) * len(frame.columns))
    names = list(frame.columns)
    if hasattr(frame, "iloc"):  # pandas, where names may repeat
        columns = [frame.iloc[:, i] for i in range(len(names))]
        index = frame.index
        for level, name in reversed(list(enumerate(index.names))):
            labels = index.get_level_values(level)
            row_numbers = name is None and index.nlevels == 1 and labels.dtype.kind in "iu"
            if not row_numbers and (name is None or name not in names):
                names.insert(0, name)
                columns.insert(0, labels)
    else:
        columns = [frame[name] for name in names]
    header = [_heading(name, names) for name in names]
    if names == list(range(len(names))):  # pandas' names for columns that have none
        header = []
    rows = [header, *map(list, zip(*map(_texts, columns), strict=True))]
    lines = [line for line, row in enumerate(rows, 1) if any(row)]
    return Table([rows[line - 1] for line in lines], lines)


def _heading(name: object, names: list[object]) -> str:
    parts = map(cell_text, name if isinstance(name, tuple) else (name,))
    text = " ".join(part for part in parts if part and not _UNNAMED.fullmatch(part))
    repeated = _REPEATED.fullmatch(text)
    return repeated[1] if repeated and repeated[1] in names else text


def _texts(column: Any) -> list[str]:
    # As a Python float, the float32 4.1 would become 4.099999904632568.
    narrow = str(getattr(column, "dtype", "")).lower() == "float32"
    return list(map(cell_text, column.to_numpy() if narrow else column))
