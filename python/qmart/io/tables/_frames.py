"""A frame of pandas, polars or Arrow as columns, without importing the library that made it."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from qmart.base._extras import needs
from qmart.io.tables._rows import Table, cell_text, check_shape, intact

# What pandas, polars and R make of an empty name, and add to a repeated one.
_UNNAMED = re.compile(r"Unnamed: \d+(?:_level_\d+)?|__index_level_\d+__|_duplicated_\d+|\.{3}\d+")
_REPEATED = re.compile(r"(.+?)(?:\.\d+|_duplicated_\d+|_right)")
_SPELLED_PAIR = re.compile(r"\('([^']*)', '([^']*)'\)")  # two levels, as Parquet stores them
_NARROW = re.compile(r"float32|float\[pyarrow\]|float$", re.IGNORECASE)
_FILES = {b"PAR1": "Parquet file", b"ARROW1": "Arrow file", b"\xff\xff\xff\xff": "Arrow stream"}


class Column(NamedTuple):
    """``levels`` has the column's name, or its several names under a header of several rows.

    ``counts_rows`` marks an index that is only whole numbers without a name.
    """

    levels: tuple[str, ...]
    values: Any
    is_index: bool = False
    counts_rows: bool = False

    @property
    def heading(self) -> str:
        return " ".join(filter(None, self.levels))

    @property
    def type_name(self) -> str:
        return str(getattr(self.values, "dtype", getattr(self.values, "type", "object")))

    def cells(self) -> Iterable[Any]:
        values = self.values
        cells: Iterable[Any] = values.to_pylist() if hasattr(values, "to_pylist") else values
        if _NARROW.match(self.type_name):
            # As a Python float, the float32 4.1 would become 4.099999904632568.
            return [np.float32(c) if isinstance(c, float) else c for c in cells]
        return cells


def is_frame(source: Any) -> bool:
    # Asking a lazy frame itself for its columns would make it warn.
    marks = ("columns", "to_frame", "__arrow_c_stream__")
    return any(hasattr(type(source), mark) for mark in marks) or hasattr(source, "columns")


def is_arrow_file(data: bytes) -> bool:
    return data.startswith(tuple(_FILES))


def arrow_frame(data: bytes) -> Any:
    """The table in a Parquet or an Arrow file."""
    kind = next(kind for signature, kind in _FILES.items() if data.startswith(signature))
    pyarrow = _pyarrow(f"reading this {kind}")
    if kind != "Parquet file":
        opened = pyarrow.ipc.open_file if kind == "Arrow file" else pyarrow.ipc.open_stream
        with intact(kind):
            return opened(data).read_all()
    from pyarrow import parquet

    with intact(kind):
        file = parquet.ParquetFile(io.BytesIO(data))
    check_shape(file.metadata.num_rows, file.metadata.num_rows * file.metadata.num_columns)
    with intact(kind):
        return file.read(use_threads=False)


def _pyarrow(purpose: str) -> Any:
    with needs("arrow", purpose, ValueError):
        import pyarrow as pa
    return pa


def frame_columns(frame: Any) -> list[Column]:
    """The levels of an index come first."""
    for lazy in ("collect", "compute"):
        if callable(getattr(type(frame), lazy, None)):
            frame = getattr(frame, lazy)()
    if hasattr(type(frame), "to_frame"):  # a Series
        frame = frame.to_frame("S" if frame.name in (None, "") else frame.name)
    index: list[Column] = []
    if hasattr(type(frame), "iloc"):
        names, columns = list(frame.columns), [each[1] for each in frame.items()]
        counts = list(frame.index.names) == [None] and frame.index.dtype.kind in "iu"
        index = [
            Column((cell_text(name),), frame.index.get_level_values(level), True, counts)
            for level, name in enumerate(frame.index.names)
            if name is None or name not in names
        ]
    elif hasattr(type(frame), "column_names"):
        names, columns = frame.column_names, frame.columns
    elif hasattr(type(frame), "__arrow_c_stream__") and not hasattr(type(frame), "get_column"):
        return frame_columns(_pyarrow(f"reading a {type(frame).__name__}").table(frame))
    else:
        names = list(frame.columns)
        columns = [frame[name] for name in names]
    if stored := _stored_index(frame, names):
        own = dict(zip(names, columns, strict=True))
        index = [Column(_levels(name, set()), own[name], is_index=True) for name in stored]
        if len(index) == 1 and not index[0].heading:
            index = [index[0]._replace(counts_rows="int" in index[0].type_name.lower())]
        columns = [
            column for name, column in zip(names, columns, strict=True) if name not in stored
        ]
        names = [name for name in names if name not in stored]
    nameless = names == list(range(len(names)))  # pandas' names for columns that have none
    given = {name for name in names if isinstance(name, str)}
    levels = [() if nameless else _levels(name, given) for name in names]
    return index + list(map(Column, levels, columns))


def _stored_index(frame: Any, names: list[Any]) -> list[str]:
    """The columns, last in a Parquet file, that were the index of the pandas frame it was."""
    if hasattr(type(frame), "iloc"):
        return []
    about = getattr(getattr(frame, "schema", None), "pandas_metadata", None) or {}
    named = [name for name in about.get("index_columns", ()) if name in names]
    return named or [name for name in names if str(name).startswith("__index_level_")]


def _levels(name: object, names: set[str]) -> tuple[str, ...]:
    if isinstance(name, str) and (pair := _SPELLED_PAIR.fullmatch(name)):
        name = pair.groups()
    parts = map(cell_text, name if isinstance(name, tuple) else (name,))
    levels = tuple("" if _UNNAMED.fullmatch(part) else part for part in parts)
    repeated = _REPEATED.fullmatch(levels[-1])
    return (*levels[:-1], repeated[1]) if repeated and repeated[1] in names else levels


def frame_table(columns: list[Column]) -> Table:
    """Its rows are numbered as in a file: the header is row 1."""
    columns = [column for column in columns if not column.counts_rows]
    length = len(columns[0].values) if columns else 0
    check_shape(length, length * len(columns))
    texts = (list(map(cell_text, column.cells())) for column in columns)
    return Table.of([[column.heading for column in columns], *zip(*texts, strict=True)])
