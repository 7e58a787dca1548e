"""Matching labelled values, such as a pandas Series, to the assets or scenarios that they name."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any, Literal, NamedTuple

import numpy as np

from qmart.base._arrays import Indices

Labels = Any  # a pandas Index, or a tuple

_LABELS_IN_MESSAGE = 4


class _Key(NamedTuple):
    """One way to label the entries of an axis, in their order.

    Attributes:
        role: A ``"leader"`` sets the order. So do ``"names"``, which say nothing of integer labels,
            and a ``"hint"``, which nothing has to match. A ``"follower"`` was taken by position.
            ``"tags"`` are the names of Series in a list, which may be left over from what a row
            was computed from; they become ``"names"`` once something matches them all.
    """

    labels: Labels
    owner: str
    role: Literal["leader", "names", "hint", "follower", "tags"]

    def binds(self, labels: Labels) -> bool:
        """Whether ``labels``, which are not these, must be a mistake."""
        if self.role == "tags":
            return not is_default(labels) and bool(_misplaced(self.labels, labels))
        if self.role == "hint":
            return not is_default(labels) and Counter(labels) == Counter(self.labels)
        if is_default(self.labels) or is_default(labels):
            return False
        return not (self.role == "names" and _are_integers(labels))


class Axis:
    """The assets, the scenarios or the like, with all the labels that they have been given.

    Values without labels are taken in the order of ``leader``. So are those with pandas' default
    labels 0, 1, 2 and so on, unless the axis has those same numbers in another order.

    Args:
        per: What one entry is, for messages.
        leader: The argument that sets the order.
        labels: Its labels along this axis, if it has any.
        across: Its labels along the other one, by which a transposed table is known.
    """

    def __init__(self, per: str, leader: str, labels: Labels = None, across: Labels = None) -> None:
        self._per, self._leader, self._across = per, leader, across
        self._keys: tuple[_Key, ...] = () if labels is None else (_Key(labels, leader, "leader"),)

    def aligned(self, values: Any, what: str, *, of_arrays: bool = False) -> Any:
        """A vector in this axis's order. Its labels, if they are new, are remembered.

        ``of_arrays`` says that it may have been computed from arrays in that order.
        """
        values = _in_memory(values)
        if (labels := labels_of(values)) is None:
            return values
        known = len(self._keys)
        order = self._order(labels, what)
        if of_arrays and order is not None and is_default(labels):
            raise ValueError(
                f"{what} is labelled 0, 1, 2 and so on, which could be places or the {self._per} "
                f"labels of {self._leader}; make it an array, in the order of {self._leader}"
            )
        if not isinstance(values, Mapping):
            return values if order is None else values.iloc[order]
        # Keys that nothing here matches can only be the names of assets.
        if len(self._keys) > known and (self._per != "asset" or _are_integers(labels)):
            raise ValueError(f"{what} is a mapping, but no {self._per} has its keys as labels")
        listed = list(values.values())
        return listed if order is None else [listed[i] for i in order]

    def aligned_rows(self, table: Any, what: str) -> Any:
        """A table with each row in this axis's order."""
        table = _in_memory(table)
        rows, columns = table_labels(table)
        if columns is None:
            return table
        if rows is not None and self.knows(rows) and not self.knows(columns):
            raise ValueError(
                f"{what} needs a column for each {self._per}, but has their labels in its index; "
                "pass its transpose, .T"
            )
        if (order := self._order(columns, what)) is None:
            return table
        return table[:, order] if rows is None else table.iloc[:, order]

    def named(self, given: Any, size: int) -> tuple[str, ...]:
        """The user's ``names=``, which may rename but not reorder. Values may then go by them."""
        if isinstance(given, str) or not np.iterable(given):
            raise ValueError(f"names must list one name per asset, not {given!r}")
        listed = given if isinstance(given, Mapping) else self.aligned(given, "names")
        names = tuple(map(str, listed))
        if len(names) != size:
            raise ValueError(f"names has {len(names)} entries, but payoffs has {size} assets")
        if self._across is not None and not self.knows(names):
            self._require_upright(names, "names")
        for key in self._keys:
            if key.role == "hint" or _are_integers(key.labels):
                continue
            labels = _spelled(key.labels)
            known = set(labels)
            for name, label in zip(names, labels, strict=False):
                if name != label and name in known and not _may_be_inherited(key, label, name):
                    raise ValueError(
                        f"names has {name!r} where {key.owner} has the label {label!r}, and "
                        f"{name!r} labels another {self._per}; leave names out, or reorder it"
                    )
        self._keys += (_Key(names, "names", "names"),)
        return names

    def hint(self, labels: Labels) -> None:
        """Let values be labelled by these too, as quotes may be by their strikes."""
        self._keys += (_Key(labels, self._leader, "hint"),)

    def tag(self, rows: Sequence[Any]) -> None:
        """Let values be labelled by the names of those rows that are Series."""
        tags = tuple(row.name if _is(row, "pandas", "Series") else None for row in rows)
        if any(tag is not None for tag in tags):
            self._keys += (_Key(tags, f"the rows of {self._leader}", "tags"),)

    def names(self) -> tuple[str, ...] | None:
        """The labels as text, unless they are mere row numbers."""
        for labels, _, role in self._keys:
            numbers = is_default(labels) if role == "leader" else _are_integers(labels)
            if role not in ("hint", "tags") and not numbers:
                return _spelled(labels)
        return None

    def knows(self, labels: Labels) -> bool:
        """Whether the axis has been given these, in any order."""
        return any(
            _same(key.labels, labels) or _permutation(key.labels, labels) is not None
            for key in self._keys
        )

    def _order(self, labels: Labels, what: str) -> Indices | None:
        """Where each entry is among ``labels``; ``None`` if they are in order."""
        for key in self._keys:
            if key.role == "hint" and is_default(labels):
                continue
            same = _same(key.labels, labels)
            order = None if same else _permutation(key.labels, labels)
            if not same and order is None:
                continue
            if key.role == "tags":
                self._keys = tuple(k._replace(role="names") if k is key else k for k in self._keys)
            if order is None or np.array_equal(order, np.arange(len(order))):
                return None
            if key.role == "follower":
                raise ValueError(
                    f"{key.owner} and {what} have the same labels in different orders, and "
                    f"{self._leader} has none to tell which is its own; label it, or reorder one"
                )
            return order
        self._require_upright(labels, what)
        for key in self._keys:
            if key.binds(labels):
                fault = _misplaced if key.role == "tags" else _difference
                raise ValueError(
                    f"the labels of {what} are not the {self._per} labels of {key.owner}: "
                    f"{fault(key.labels, labels)}. To match by position, pass its values "
                    "without labels"
                )
        self._keys += (_Key(labels, what, "follower"),)
        return None

    def _require_upright(self, labels: Labels, what: str) -> None:
        across = self._across
        if across is None or is_default(across) or is_default(labels):
            return
        if _same(across, labels) or _permutation(across, labels) is not None:
            raise ValueError(
                f"{self._leader} looks transposed: {what} has a value for each {self._per}, but "
                f"its labels are those of the other axis; pass {self._leader}.T"
            )


def labels_of(values: object) -> Labels:
    """Those of a Series or a mapping; ``None`` for anything else."""
    if values is None or type(values) in (np.ndarray, list):
        return None
    if _is(values := _in_memory(values), "pandas", "Series"):
        return values.index
    return tuple(values) if isinstance(values, Mapping) else None


def table_labels(table: Any) -> tuple[Labels, Labels]:
    """Those of a DataFrame's rows and of its columns; ``None`` where there are none."""
    if type(table) in (np.ndarray, list, str):
        return None, None
    if _is(table, "pandas", "DataFrame"):
        return table.index, table.columns
    if _is(table, "polars", "DataFrame") and table.columns[:1] != ["column_0"]:
        return None, tuple(table.columns)
    return None, None


def table_axes(table: Any, what: str, per_row: str, per_column: str) -> tuple[Any, Axis, Axis]:
    """A table and its two axes. In a list of labelled rows, the first sets the columns' order."""
    table = _in_memory(table)
    rows, columns = table_labels(table)
    down = Axis(per_row, what, rows, columns)
    if isinstance(table, list | tuple):
        table = list(map(_in_memory, table))
        down.tag(table)
        for i, row in enumerate(table):
            if (labels := labels_of(row)) is not None and not is_default(labels):
                along = Axis(per_column, f"{what}[{i}]", labels)
                return [along.aligned(r, f"{what}[{j}]") for j, r in enumerate(table)], down, along
        columns = next((found for row in table if (found := labels_of(row)) is not None), None)
    return table, down, Axis(per_column, what, columns, rows)


def is_default(labels: Labels) -> bool:
    """Whether they are 0, 1, 2 and so on, as pandas labels what was given no labels."""
    if not (_are_integers(labels) and labels[0] == 0 and labels[-1] == len(labels) - 1):
        return False
    return _is(labels, "pandas", "RangeIndex") or np.array_equal(labels, np.arange(len(labels)))


def _in_memory(values: Any) -> Any:
    """Dask's Series or DataFrame as pandas' own, which has the labels. Anything else as it is."""
    lazy = type(values).__module__.startswith(("dask.dataframe", "dask_expr"))
    return values.compute() if lazy else values


def _misplaced(tags: Labels, labels: Labels) -> str:
    """Which label is the name of just one row, but stands in another's place; empty if none."""
    names, given = _spelled(tags), _spelled(labels)
    places = {name: i for i, name in enumerate(names) if tags[i] is not None}
    counts = Counter(names)
    for i, label in enumerate(given):
        if label in places and counts[label] == 1 and places[label] != i:
            return f"{label!r} is at place {i}, but names row {places[label]}"
    return ""


def _may_be_inherited(key: _Key, label: str, name: str) -> bool:
    """Whether another row may be called ``name`` only because it was computed from this one."""
    return key.role == "tags" and (label == str(None) or _spelled(key.labels).count(name) > 1)


def _is(value: object, module: str, kind: str) -> bool:
    # Whoever made such a value has imported its library.
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))


def _are_integers(labels: Labels) -> bool:
    return len(labels) > 0 and isinstance(labels[0], Integral) and isinstance(labels[-1], Integral)


def _spelled(labels: Iterable[object]) -> tuple[str, ...]:
    return tuple(" ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in labels)


def _same(ours: Labels, theirs: Labels) -> bool:
    if len(ours) != len(theirs):
        return False
    if isinstance(ours, tuple) or isinstance(theirs, tuple):
        return tuple(ours) == tuple(theirs) or _spelled(ours) == _spelled(theirs)
    return bool(ours.equals(theirs))


def _permutation(ours: Labels, theirs: Labels) -> Indices | None:
    """Where each of ``ours`` is in ``theirs``, if each is there just once and nothing else is."""
    if len(ours) != len(theirs) or not len(ours):
        return None
    indexes = not (isinstance(ours, tuple) or isinstance(theirs, tuple))
    order = None
    if indexes and ours.nlevels == theirs.nlevels and theirs.is_unique:
        with suppress(Exception):  # pandas has errors of its own for labels that do not compare
            order = _if_complete(theirs.get_indexer(ours))
    elif not indexes:
        order = _looked_up(ours, theirs)
    # The headings of a file, and names=, are text even where they spell numbers.
    if order is None and isinstance(ours[0], str) != isinstance(theirs[0], str):
        order = _looked_up(_spelled(ours), _spelled(theirs))
    return order


def _looked_up(ours: Sequence[object], theirs: Sequence[object]) -> Indices | None:
    places = {label: i for i, label in enumerate(theirs)}
    return _if_complete(np.array([places.get(label, -1) for label in ours], np.int64))


def _if_complete(order: Indices) -> Indices | None:
    return order if order.min() >= 0 and np.bincount(order).max() == 1 else None


def _difference(ours: Labels, theirs: Labels) -> str:
    wanted, given = Counter[object](ours), Counter[object](theirs)
    faults = {
        "it lacks {}": [label for label in wanted if label not in given],
        "it also has {}": [label for label in given if label not in wanted],
    }
    if not any(faults.values()):
        repeated = [label for label, count in (wanted | given).items() if count > 1]
        faults = {"they are in another order, and repeat {}": repeated}
    found = [fault.format(_some(labels)) for fault, labels in faults.items() if labels]
    return ", and ".join(found) or "they are of another type"


def _some(labels: list[object]) -> str:
    more = len(labels) - _LABELS_IN_MESSAGE
    shown = (repr(x) if isinstance(x, str) else str(x) for x in labels[:_LABELS_IN_MESSAGE])
    return ", ".join(shown) + (f" and {more:,} more" if more > 0 else "")
