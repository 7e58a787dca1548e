"""Which column gives each detail of a quote: its sizes, volume, open interest and times.

Reading a file only sets aside the columns that could. They are told apart, and may be refused, when
a detail is asked for.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from qmart.io.chains._counts import is_pair
from qmart.io.chains._detail_headings import DOUBTFUL, Detail, detail
from qmart.io.chains._header import CHOSEN, Header
from qmart.io.chains._layout import COLUMNS_OPTION, Side
from qmart.io.chains._options import DETAIL_ROLES, Options
from qmart.io.chains._quote import Integers
from qmart.io.chains._sections import Section
from qmart.io.tables._dates import clock, readings
from qmart.io.tables._headings import PRICES
from qmart.io.tables._numbers import is_missing
from qmart.io.tables._rows import RowError, listed, shown
from qmart.io.tables._vocabulary import heading_key

_TIMES = ("quote_date", "quote_time")
_SAMPLE = 50
_BETWEEN = "\0"
_FRACTION = re.compile(r"%|^0[.,]\d*[1-9]|[.,](?!\d{3}(?!\d))\d*[1-9]\d*$")
_FARTHEST_SIZE = 2  # a volatility or an exchange may stand between a price and its size
_DERIBIT = {"ndelta", "extvalue"}  # its "Open" is the open interest


class Column(NamedTuple):
    """``place`` counts from 0, and is -1 for figures that stand in rows of their own."""

    name: str
    cells: Sequence[str]
    found: Detail
    place: int = -1


@dataclass(frozen=True, eq=False)
class Block:
    """One side of a section's rows, which are numbered from ``start`` among those of the file.

    Attributes:
        packed: The columns that could hold a detail, with the cells of most as one text.
        turn: 0 or 1 for the left or the right of two options in a row; ``None`` for one alone.
        named: The roles, each with its type, that the user gave to a column or to none.
    """

    start: int
    lines: Integers
    header: Header
    header_line: int
    side: Side
    turn: int | None
    named: frozenset[tuple[str, bool | None]]
    packed: list[Column]

    @classmethod
    def of(
        cls,
        section: Section,
        side: Side,
        sides: list[Side],
        options: Options,
        start: int,
        figures: list[Column],
    ) -> Block:
        header = section.header
        columns = [
            Column(header.name(i), _packed(section, i), found, i)
            for i, found in _candidates(section, side)
        ]
        turn = int(_first_price(side) > min(map(_first_price, sides))) if len(sides) > 1 else None
        named = frozenset(choice[:2] for choice in options.columns)
        lines = np.array(section.lines)
        return cls(start, lines, header, section.line, side, turn, named, columns + figures)

    @cached_property
    def columns(self) -> list[Column]:
        return [
            each._replace(cells=each.cells.split(_BETWEEN)) if isinstance(each.cells, str) else each
            for each in self.packed
        ]

    @property
    def end(self) -> int:
        return self.start + len(self.lines)

    def column(self, role: str, is_call: bool) -> Column | None:
        """The one that has this detail for the calls, or for the puts.

        Raises:
            RowError: Several could have it, or one could be that of either option in the row.
        """
        if role == "quoted":
            return _quoted([each for each in self.columns if each.found.role == role])
        if role == "updated" and ("quote_time", None) in self.named:
            return None
        is_size = role in ("bid_size", "ask_size")
        is_named = self._is_named(role, is_call)
        if is_size and not is_named and self._is_named("size", is_call):
            return self._size(role, is_call)
        columns = self._own(role, is_call)
        if is_size and not (columns or is_named):
            return self._size(role, is_call)
        if role in ("last_trade", "updated") and len(columns) == 2:
            columns = _day_with_time(*columns) or _day_with_time(*columns[::-1]) or columns
        if any(each.cells != columns[0].cells for each in columns[1:]):
            raise self._unclear(columns, role)
        return columns[0] if columns else None

    def advice(self, *roles: str, value: str = "NAME") -> str:
        """The option that names the columns of these roles."""
        types = [""] if self.turn is None or "quote_time" in roles else ["call_", "put_"]
        return COLUMNS_OPTION.format(",".join(f"{t}{r}={value}" for t in types for r in roles))

    def _is_named(self, role: str, is_call: bool) -> bool:
        return not self.named.isdisjoint([(role, None), (role, is_call)])

    def _own(self, role: str, is_call: bool) -> list[Column]:
        """The likeliest columns of a role, without those of the row's other option."""
        is_named = self._is_named(role, is_call)
        columns = [
            each
            for each in self.columns
            if each.found.role == role
            and each.found.is_call in (None, is_call)
            and (each.found.rank == CHOSEN if is_named else _is_confirmed(each))
        ]
        typed = [each for each in columns if each.found.is_call is not None]
        best = min((each.found.rank for each in typed or columns), default=0)
        columns = [each for each in typed or columns if each.found.rank == best]
        if typed or self.turn is None or not columns or columns[0].place < 0:
            return columns
        if role == "updated" and len(columns) == 1:
            return columns
        half = len(columns) // 2
        left, right = (
            sorted(self._key(each) for each in part) for part in (columns[:half], columns[half:])
        )
        if left != right:
            raise self._unclear(columns, role, " of the calls or of the puts")
        return columns[half:] if self.turn else columns[:half]

    def _key(self, column: Column) -> str:
        return re.sub(
            r"(?:duplicated)?\d+$|[xy]$", "", heading_key(self.header.headings[column.place])
        )

    def _size(self, role: str, is_call: bool) -> Column | None:
        """From columns that are headed only "Size", or else from the levels of an order book."""
        columns = self._own("size", is_call)
        if len(columns) == 2 and self._flank_the_prices(*(each.place for each in columns)):
            is_first = (role == "bid_size") == (self.side.columns["bid"] < self.side.columns["ask"])
            column = columns[not is_first]
            return column._replace(found=column.found._replace(role=role))
        if len(columns) == 1:
            column = columns[0]
            if "quote_side" in self.side.columns:
                return column._replace(found=column.found._replace(role=role))
            if column.found.rank == CHOSEN or _mostly(column, is_pair):
                return column
        books = [each for each in self.columns if each.found.role == "book"]
        for book in books:
            if book.place == self.side.columns.get(role.removesuffix("_size")):
                return book
        if columns:
            raise self._unclear(columns, "size", " of the bid, of the ask or of a trade")
        return None

    def _flank_the_prices(self, first: int, second: int) -> bool:
        """Whether each is beside its own price, as in Size Bid Ask Size, or Bid Size Ask Size."""
        if not self.side.columns.keys() >= {"bid", "ask"}:
            return False
        left, right = sorted(self.side.columns[role] for role in ("bid", "ask"))
        others = set(self.header.having("price"))
        return (first < right and second > left) and all(
            abs(size - price) <= _FARTHEST_SIZE and others.isdisjoint(range(*sorted((size, price))))
            for size, price in ((first, left), (second, right))
        )

    def _unclear(self, columns: list[Column], role: str, whose: str = "") -> RowError:
        roles = {"size": ("bid_size", "ask_size"), "updated": ("quote_time",)}.get(role, (role,))
        what = "time of the quote" if role == "updated" else role.replace("_", " ")
        return RowError(
            self.header_line,
            f"{listed((each.name for each in columns), 6)} could {'each ' * (len(columns) > 1)}be "
            f"the {what}{whose}; choose with {self.advice(*roles, value='NUMBER')}",
        )


def figures_in_rows(section: Section, priced: Section, side: Side) -> list[Column]:
    """Where volumes or sizes have rows like those of bids and asks: a cell for each priced row."""
    if len(priced.rows) == len(section.rows):
        return []
    labels, values = (section.unused_cells(side.columns[r]) for r in ("quote_side", "price"))
    found = {label: each for label in dict.fromkeys(labels) if (each := detail(label, ""))}
    if not found:
        return []
    naming = [i for role, i in side.columns.items() if role not in ("quote_side", "price", *_TIMES)]
    naming += [*side.names, *side.codes, *side.variants, *side.labels]
    timing = [side.columns[role] for role in _TIMES if role in side.columns]

    def options(some: Section, columns: list[int]) -> list[tuple[object, ...]]:
        return list(zip(some.captions, *map(some.unused_cells, columns), strict=True))

    # Only where an option has several figures must their times be those of its quotes.
    for columns in (naming, naming + timing):
        figures = defaultdict[tuple[object, ...], dict[str, None]](dict)
        for label, option, value in zip(labels, options(section, columns), values, strict=True):
            if label in found:
                figures[label, option][value] = None
        if all(len(each) == 1 for each in figures.values()):
            break
    quoted = options(priced, columns)
    return [
        Column(f"the rows marked {shown(label)}", cells, each)
        for label, each in found.items()
        for cells in [[" or ".join(figures.get((label, option), "")) for option in quoted]]
    ]


def _packed(section: Section, column: int) -> Sequence[str]:
    """As one text, cells that are seldom asked for take far less memory."""
    text = _BETWEEN.join(map(itemgetter(column), section.rows))
    is_faithful = not section.unsaved and text.count(_BETWEEN) == len(section.rows) - 1
    return text if is_faithful else section.unused_cells(column)


def _first_price(side: Side) -> int:
    return min(side.columns[role] for role in PRICES if role in side.columns)


def _candidates(section: Section, side: Side) -> list[tuple[int, Detail]]:
    header, roles = section.header, {i: role for role, i in side.columns.items()}
    price = header.headings[_first_price(side)]
    is_deribit = "Open" in header.headings and _DERIBIT & set(map(heading_key, header.headings))
    candidates = []
    for i, heading in enumerate(header.headings):
        given = header.meanings.get(i)
        if roles.get(i) in _TIMES:
            candidates.append((i, Detail("quoted", _TIMES.index(roles[i]), None)))
        elif roles.get(i) in ("bid", "ask") and any(
            r[i][:1] == "[" for r in section.rows[:_SAMPLE]
        ):
            candidates.append((i, Detail("book", 0, None)))
        elif given and given.rank == CHOSEN:
            if given.role in DETAIL_ROLES:
                candidates.append((i, Detail(given.role, CHOSEN, given.is_call)))
        elif i not in roles:
            spelled = "open interest" if is_deribit and heading == "Open" else heading
            if found := detail(spelled, price):
                candidates.append((i, found))
    return candidates


def _filled(column: Column) -> list[str]:
    return list(islice((cell for cell in column.cells if not is_missing(cell)), _SAMPLE))


def _mostly(column: Column, fits: Callable[[str], object]) -> bool:
    cells = _filled(column)
    return 2 * sum(bool(fits(cell)) for cell in cells) >= len(cells)


def _is_confirmed(column: Column) -> bool:
    """ "Vol" may be a volatility, and "Last Trade" a price."""
    if column.found.rank < DOUBTFUL:
        return True
    if column.found.role == "volume":
        return not any(map(_FRACTION.search, set(column.cells)))
    return _mostly(column, lambda cell: clock(cell) or (readings(cell) and not _is_amount(cell)))


def _is_amount(cell: str) -> bool:
    return bool(re.fullmatch(r"\d{1,6}(?:\.\d*)?", cell))


def _day_with_time(days: Column, times: Column) -> list[Column]:
    """The two as one column, if the first has only days and the second their times."""
    if any(map(clock, _filled(days))) or not any(map(readings, _filled(days))):
        return []
    if not _mostly(times, lambda cell: clock(cell) and not readings(cell)):
        return []
    cells = [
        day if is_missing(time) else time if is_missing(day) or readings(time) else f"{day} {time}"
        for day, time in zip(days.cells, times.cells, strict=True)
    ]
    return [days._replace(name=f"{days.name} and {times.name}", cells=cells)]


def _quoted(columns: list[Column]) -> Column | None:
    """The times that the file's quote date and quote time give, if they give more than a day."""
    columns = sorted(columns, key=lambda each: each.found.rank)
    if len(columns) == 2:
        columns = _day_with_time(*columns) or columns
    return next((each for each in columns if any(map(_is_timed, set(each.cells)))), None)


def _is_timed(cell: str) -> bool:
    return (moment := clock(cell)) is not None and moment != moment.min
