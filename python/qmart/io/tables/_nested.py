"""Tables from JSON, and from Python's own lists and dictionaries.

Each list of records is a table, named by the keys that lead to it. A record's nested fields become
columns such as ``quote.bid``, and it takes the fields of the records around it.
"""

from __future__ import annotations

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from numbers import Real
from typing import Any, TypeGuard

import numpy as np

from qmart.io.tables._dates import dates_in
from qmart.io.tables._frames import Column, frame_columns, frame_table, is_frame
from qmart.io.tables._headings import PRICES, meaning, side_of
from qmart.io.tables._rows import Table, cell_text, check_shape, shown

_STARTS = re.compile(r'[\s\ufeff]*(?:(\{\s*["}]|\[\s*[\[{\]])|\[\s*["\d-])')
_BETWEEN = re.compile(r"[\s,\x1e\ufeff]*")
_HEADERS = ("columns", "headers", "header", "fields", "column_names")
_DEEPEST = 50
_SAMPLE_ROWS = 100
_SCALARS = frozenset({str, int, float, bool, type(None)})

_Fields = dict[str, Any]
_Path = tuple[str, ...]


def parse_json(text: str) -> Any:
    """The document, or the list of those that follow one another; ``None`` if it is not JSON."""
    if not (start := _STARTS.match(text)):
        return None
    decoder, documents, at = json.JSONDecoder(object_pairs_hook=_without_repeats), [], 0
    try:
        while (at := _BETWEEN.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
    except json.JSONDecodeError as error:
        if not start[1]:
            return None
        place = f"line {error.lineno}, column {error.colno}"
        raise ValueError(f"it is not valid JSON at {place}: {error.msg}") from None
    except RecursionError:
        raise _too_deep() from None
    return documents[0] if len(documents) == 1 else documents


def _without_repeats(pairs: list[tuple[str, Any]]) -> _Fields:
    if len(fields := dict(pairs)) < len(pairs):
        for key, value in pairs:
            if fields[key] is not value and fields[key] != value:
                raise ValueError(f"one JSON object has two values for {shown(key)}")
    return fields


def _too_deep() -> ValueError:
    return ValueError(f"it is nested deeper than the limit of {_DEEPEST} levels")


def nested_tables(document: Any) -> list[Table]:
    walker = _Walker()
    walker.collection(document, (), {}, 0)
    return walker.tables()


def frame_tables(columns: list[Column]) -> list[Table]:
    """A frame's one table, or those of the records in its cells."""
    if _is_nested(columns) and _have_own_headings(columns):
        return nested_tables(_as_records(columns))
    return [frame_table(columns)]


def _have_own_headings(columns: Sequence[Column]) -> bool:
    """As a record's fields, two columns with one heading would become one."""
    headings = [column.heading for column in columns if not column.counts_rows]
    return len(set(headings)) == len(headings)


def _is_nested(columns: Sequence[Column]) -> bool:
    """Whether a frame has records or lists in its cells."""
    for column in columns:
        cells = (
            column.cells()
            if re.search("object|struct|list", column.type_name, re.IGNORECASE)
            else ()
        )
        if any(_holds_records(cell) or _is_list(cell) for cell in islice(cells, _SAMPLE_ROWS)):
            return True
    return False


def _as_records(columns: Sequence[Column]) -> list[_Fields]:
    columns = [column for column in columns if not column.counts_rows]
    headings = [column.heading for column in columns]
    rows = zip(*(column.cells() for column in columns), strict=True)
    return [dict(zip(headings, row, strict=True)) for row in rows]


def _is_list(value: object) -> TypeGuard[Sequence[Any]]:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_records(value: object) -> bool:
    return _is_list(value) and any(
        isinstance(each, Mapping) or is_frame(each) for each in value[:9]
    )


def _holds_records(value: object) -> bool:
    return isinstance(value, Mapping) or _is_records(value)


class _Walker:
    def __init__(self) -> None:
        # For each list, every record's own fields and those of the records around it.
        self._records: dict[_Path, list[tuple[_Fields, _Fields]]] = defaultdict(list)
        self._ready: list[tuple[_Path, Table]] = []
        self._enclosing: set[_Path] = set()

    def collection(self, node: Any, path: _Path, outer: _Fields, depth: int) -> None:
        if depth > _DEEPEST:
            raise _too_deep()
        node = node._asdict() if hasattr(node, "_asdict") else node
        if is_frame(node):
            self._columns(frame_columns(node), path, outer, depth)
        elif isinstance(node, Mapping):
            self._mapping(node, path, outer, depth)
        elif _is_records(node) or (_is_list(node) and len(node) and _is_records(node[0])):
            for n, each in enumerate(node):
                # Each of several tables may be another expiry.
                whole = not isinstance(each, Mapping) and len(node) > 1
                self.collection(
                    each, path, outer | {f"key {depth}": n} if whole else outer, depth + 1
                )
        elif _is_list(node):
            rows = [list(map(cell_text, each if _is_list(each) else [each])) for each in node]
            check_shape(len(rows), sum(map(len, rows)))
            self._ready.append((path, Table.of(rows)))
        elif node is not None:
            raise ValueError(f"a list of records also holds {shown(cell_text(node))}")

    def _columns(self, columns: list[Column], path: _Path, outer: _Fields, depth: int) -> None:
        if _have_own_headings(columns):
            self.collection(_as_records(columns), path, outer, depth + 1)
        else:
            self._ready.append((path, frame_table(columns)))

    def _mapping(self, node: Mapping[Any, Any], path: _Path, outer: _Fields, depth: int) -> None:
        if len(node) > 1 and all(_is_dated_figure(*each) for each in node.items()):
            self.collection(
                [{"": day, "S": each} for day, each in node.items()], path, outer, depth
            )
        elif _SCALARS.issuperset(map(type, node.values())) and set(map(type, node)) == {str}:
            self._records[path].append((dict(node), outer))
        elif _is_by_column(node):
            labels = dict.fromkeys(label for column in node.values() for label in column)
            rows = [{"": at} | {k: each.get(at) for k, each in node.items()} for at in labels]
            self.collection(rows, path, outer, depth + 1)
        elif _is_by_key(node):
            heading = f"key {depth}"
            if path and (found := meaning(path[-1])) and found.role in ("strike", "expiry", "name"):
                heading = path[-1]
            for key, each in node.items():
                self.collection(each, path, outer | {heading: key}, depth + 1)
        else:
            self._record(node, path, outer, depth)

    def _record(self, node: Mapping[Any, Any], path: _Path, outer: _Fields, depth: int) -> None:
        own: _Fields = {}
        inner: list[tuple[_Path, Any]] = []
        _flatten(node, (), own, inner)
        if inner:  # its other lists, such as all the strikes, only describe those
            own = {
                key: value for key, value in own.items() if not _is_list(value) or _is_price(key)
            }
        if own or not inner:
            self._records[path].append((own, outer))
        if inner:
            self._enclosing.add(path)
        # A price around a list of options is the underlying's.
        shared = outer | {k: v for k, v in own.items() if not _is_price(k) and not _is_list(v)}
        for keys, each in inner:
            self.collection(each, (*path, *keys) or ("",), shared, depth + 1)

    def tables(self) -> list[Table]:
        found = [(path, _table(records)) for path, records in self._records.items()]
        uses = Counter[str]()
        tables = []
        for path, table in found + self._ready:
            uses[name := ".".join(filter(None, path)) or "top"] += 1
            name = f"{name} {uses[name]}" if uses[name] > 1 else name
            tables.append(replace(table, sheet=name, encloses=path in self._enclosing))
        return tables


def _flatten(
    node: Mapping[Any, Any], keys: _Path, own: _Fields, inner: list[tuple[_Path, Any]]
) -> None:
    """Sort a record into its ``own`` fields and the ``inner`` collections."""
    if len(keys) > _DEEPEST:
        raise _too_deep()
    taken, records = _parallel_lists(node)
    if taken:
        inner.append((keys, records))
    for key, value in node.items():
        place = (*keys, cell_text(key))
        if key in taken:
            continue
        if type(value) in _SCALARS or (_is_list(value) and side_of(place[-1])):  # or a book
            own[".".join(place)] = value
        elif isinstance(value, Mapping) and not (_is_by_key(value) or _is_by_column(value)):
            _flatten(value, place, own, inner)
        elif _holds_records(value) or is_frame(value) or _is_headed(value):
            inner.append((place, value))
        else:
            own[".".join(place)] = value


def _parallel_lists(node: Mapping[Any, Any]) -> tuple[set[Any], list[Any]]:
    """The keys of lists that together are a table, as columns or as a header and its rows.

    Beside ``payoffs`` they are the arguments of a market, and stay as they are.
    """
    lists = {key: each for key, each in node.items() if _is_list(each) and not _is_records(each)}
    if (len(lists) < 2 and not (lists and len(node) == 1)) or "payoffs" in lists:
        return set(), []
    for header in lists.keys() & _HEADERS:
        names, labels = list(lists[header]), lists.get("index", ())
        for key, rows in lists.items():
            if key != header and len(rows) and all(map(_is_list, rows)):
                if len(labels) != len(rows):
                    return {header, key}, [names, *rows]
                labelled = ([label, *row] for label, row in zip(labels, rows, strict=True))
                return {header, key, "index"}, [["", *names], *labelled]
    if any(map(_is_records, node.values())):  # the lists beside it only describe it
        return set(), []
    flat = {key: each for key, each in lists.items() if len(each) and not _is_list(each[0])}
    if not flat:  # such as the two sides of an order book
        return set(), []
    if len({len(each) for each in flat.values()}) > 1:
        sizes = ", ".join(f"{len(each)} in {shown(str(key))}" for key, each in flat.items())
        if sum(bool(meaning(str(key))) for key in flat) > 1:
            raise ValueError(f"its lists differ in length: {sizes}")
        return set(), []
    size = len(next(iter(flat.values())))
    columns = {key: each for key, each in lists.items() if len(each) == size}
    across = zip(*columns.values(), strict=True)
    return set(columns), [dict(zip(columns, row, strict=True)) for row in across]


def _is_headed(value: object) -> bool:
    """Whether it is a list of rows under a row of names."""
    return (
        _is_list(value)
        and len(value) > 1
        and _is_list(value[0])
        and any(isinstance(cell, str) and meaning(cell) for cell in value[0])
    )


def _is_dated_figure(key: object, value: object) -> bool:
    return isinstance(value, Real) and str(key)[:1].isdigit() and bool(dates_in(str(key)))


def _has_digits(keys: Iterable[object]) -> bool:
    return all(re.search(r"\d", str(key)) for key in keys)


def _is_by_key(node: Mapping[Any, Any]) -> bool:
    """Whether its keys are data, such as strikes or symbols, each with its record.

    A date with a list of records is left to name that table, as it would a sheet.
    """
    if not node or not all(map(_holds_records, node.values())):
        return False
    if not _has_digits(node):
        records = [each for each in node.values() if isinstance(each, Mapping)]
        alike = len(records) == len(node) > 1 and len({frozenset(each) for each in records}) == 1
        flat = alike and not any(map(_holds_records, records[0].values()))
        return flat and not any(map(_is_price, map(str, node))) and not _is_by_column(node)
    key, first = next(iter(node.items()))
    return not dates_in(str(key).replace(":", " ")) or (
        isinstance(first, Mapping) and not any(map(_holds_records, first.values()))
    )


def _is_by_column(node: Mapping[Any, Any]) -> bool:
    """Whether each key has a column under the rows' labels, as pandas writes a frame."""
    columns = list(node.values())
    if not columns or not all(isinstance(each, Mapping) and each for each in columns):
        return False
    if any(_holds_records(cell) for each in columns for cell in each.values()):
        return False
    labels = [str(label) for label in islice(columns[0], _SAMPLE_ROWS)]
    if any(map(_is_price, labels)) or all(dates_in(str(key)) for key in node):
        return False
    alike = len(columns) > 2 and all(each.keys() == columns[0].keys() for each in columns)
    return (alike and any(_is_price(str(key)) for key in node)) or all(
        _has_digits(each) and not any(map(meaning, labels)) for each in columns
    )


def _is_price(heading: str) -> bool:
    found = meaning(heading)
    return found is not None and found.role in (*PRICES, "side")


def _table(records: list[tuple[_Fields, _Fields]]) -> Table:
    """Its rows are numbered as its records are, which in JSON Lines is by their lines."""
    own = dict.fromkeys(key for fields, _ in records for key in fields)
    around = {id(outer): outer for _, outer in records}.values()
    # A field that is the same for every record, and has no role, says nothing about them.
    shared = [
        key
        for key in dict.fromkeys(key for outer in around for key in outer)
        if (key not in own and meaning(key))
        or key.startswith("key ")
        or len({cell_text(outer.get(key)) for outer in around}) > 1
    ]
    check_shape(len(records), len(records) * (len(own) + len(shared)))
    columns = [[cell_text(outer.get(key)) for _, outer in records] for key in shared]
    columns += [[cell_text(fields.get(key)) for fields, _ in records] for key in own]
    header = [*(f"{key} (outer)" if key in own else key for key in shared), *map(str.strip, own)]
    body = Table.of(list(zip(*columns, strict=True)))
    return Table([header, *body.rows], [1, *body.lines]) if body.rows else body
