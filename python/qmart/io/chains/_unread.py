"""The columns that have no role. One that sorts the quotes into groups may be an expiry, a day or
an underlying under a heading that is not known, and a market of two such groups is a wrong one.

It gains a role where the quotes show that it matters, and is reported where they do not.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qmart.io.chains._codes import code_labels, hold_strikes, stems
from qmart.io.chains._groups import groups_of
from qmart.io.chains._header import CHOSEN
from qmart.io.chains._layout import COLUMNS_OPTION, Layout, Side
from qmart.io.chains._options import DETAIL_ROLES, Options
from qmart.io.chains._quote import ContractKey, Integers, QuoteColumns
from qmart.io.chains._sections import Page, Section
from qmart.io.chains._symbols import parse_symbol
from qmart.io.tables._dates import clock, month_in, readings
from qmart.io.tables._headings import (
    LOOSE,
    PRICES,
    Meaning,
    heading_words,
    is_measure,
    may_be_a_quote,
    type_of,
)
from qmart.io.tables._numbers import is_missing, looks_numeric
from qmart.io.tables._rows import Unsaved, listed, spaced
from qmart.io.tables._vocabulary import ASSET_NAMES, BAR_PRICES, OF_ANOTHER, heading_key, words

_SAMPLE_ROWS = 200
_CAPTIONS = -1  # stands for a column, and means the text above each row
_UNPROVEN = "unproven"
_DAYS_OF_A_WEEK = 7
# What varies among the quotes of one market, so that only their prices can show it to matter.
_OF_A_LISTING = words("listing listed issue issued created creation activation open first 上市日")
_OF_A_TRADE = words("last latest letzter letzte dernier ultimo ultima traded bar prev")
_DAY = words("date day datum")
_OF_A_VENUE = words("exchange exch venue bx ax lx condition conditions")
_OF_AN_OPTION = (*PRICES, *DETAIL_ROLES, "side", "strike", "symbol", "days", "years", "ignore")
_MONEYNESS = words("itm otm atm in out at")
_TICKER = re.compile(r"\W?[A-Z][A-Z0-9 ./&-]{0,30}")


@dataclass
class _Column:
    """One heading's cells in every section that has it."""

    heading: str
    places: list[tuple[Section, int]]

    @property
    def name(self) -> str:
        section, i = self.places[0]
        return "the text between the rows" if self.is_captions else section.header.name(i)

    @property
    def is_captions(self) -> bool:
        return self.places[0][1] == _CAPTIONS

    @cached_property
    def cells(self) -> list[str]:
        if self.is_captions:
            return [caption.text for section, _ in self.places for caption in section.captions]
        return [cell for section, i in self.places for cell in section.unused_cells(i)]

    @cached_property
    def sample(self) -> list[str]:
        cells = spaced(self.cells, _SAMPLE_ROWS)
        found = [cell for cell in cells if not is_missing(cell)]
        return found or [cell for cell in dict.fromkeys(self.cells) if not is_missing(cell)]

    @cached_property
    def kind(self) -> str:
        """``"day"``, ``"moment"`` for days with times, ``"month"``, ``"time"`` or ``""``."""
        cells = set(self.sample)
        if not cells or self.is_captions:
            return ""
        # Five or six digits can spell a day, but are more often an amount or an identifier.
        if all(readings(cell) and not re.fullmatch(r"\d{5,6}(?:\.\d*)?", cell) for cell in cells):
            return "moment" if len(set(map(clock, cells))) > 1 else "day"
        if all(map(month_in, cells)):
            return "month"
        return "time" if all(map(clock, cells)) else ""

    def says(self, some: frozenset[str]) -> bool:
        return not some.isdisjoint(heading_words(self.heading))

    @property
    def is_of_each_option(self) -> bool:
        """Whether it differs in nearly every row, both nearby and throughout, or is a moneyness."""
        samples = self.sample, self.cells[:_SAMPLE_ROWS]
        unique = all(len(set(each)) > 0.6 * min(len(self.cells), _SAMPLE_ROWS) for each in samples)
        moneyness = set(map(heading_key, set(self.sample))) <= _MONEYNESS
        return moneyness or (unique and len(self.cells) > _SAMPLE_ROWS / 10)

    def has(self, role: str) -> bool:
        return all(s.header.meanings.get(i) == Meaning(role, CHOSEN) for s, i in self.places)

    @cached_property
    def _lines(self) -> tuple[Integers, Integers]:
        lines = np.concatenate([section.lines for section, _ in self.places])
        order = np.argsort(lines, kind="stable")
        return lines[order], order

    def beside(self, quotes: QuoteColumns) -> tuple[QuoteColumns, list[str]]:
        """The quotes that have this column, and their cells in it."""
        lines, order = self._lines
        at = np.minimum(np.searchsorted(lines, quotes.line), len(lines) - 1)
        present = lines[at] == quotes.line
        return quotes[present], list(map(self.cells.__getitem__, order[at[present]].tolist()))


class Unread:
    def __init__(
        self, layout: Layout, page: Page, options: Options, contracts: Sequence[ContractKey]
    ) -> None:
        self._layout, self._page, self._options = layout, page, options
        self._roles = {role for _, sides in layout for side in sides for role in side.columns}
        self._dated = any(each.term is not None for each in contracts)
        self._columns = [c for c in self._candidates() if c.cells.count(c.cells[0]) < len(c.cells)]
        self._unproven: dict[str, None] = {}

    def _candidates(self) -> Iterator[_Column]:
        places = defaultdict(list)
        for section, sides in self._layout:
            used, uses = _used(sides, self._dated), Counter[str]()
            for i, heading in enumerate(section.header.headings):
                uses[heading] += 1
                if i not in used and _may_tell_apart(heading, section.header.meanings.get(i)):
                    places[heading, uses[heading]].append((section, i))
        for (heading, _), each in places.items():
            column = _Column(heading, each)
            # Beside an expiry, these dates are the commonest such columns, and slow to examine.
            if not (self._dated and column.says(_OF_A_TRADE | _OF_A_LISTING) and column.says(_DAY)):
                yield column
        sections = [section for section, _ in self._layout if not section.by_caption]
        if sections and len({each.text for each in sections[0].all_captions}) > 1:
            yield _Column("", [(section, _CAPTIONS) for section in sections])

    def gains_a_role(self, quotes: QuoteColumns, *, dates: bool) -> bool:
        """Whether some column must be read after all, in which case it now has its role.

        Columns of ``dates`` are examined first, since the quotes' times depend on them.
        """
        for column in self._columns:
            if bool(column.kind) != dates or (role := self._role(column, quotes)) is None:
                continue
            if role != _UNPROVEN and not (self._options.listed or column.has(role)):
                self._assign(column, role)
                return True
            self._unproven[column.name] = None
        return False

    def _role(self, column: _Column, quotes: QuoteColumns) -> str | None:
        """The role that the quotes prove, `_UNPROVEN`, or ``None`` if the column is irrelevant."""
        if any(isinstance(cell, Unsaved) for cell in column.sample):
            return _UNPROVEN
        some, cells = column.beside(quotes[np.array(spaced(range(len(quotes)), 24), np.int64)])
        if any(map(parse_symbol, cells[:3])):
            return None
        if hold_strikes(cells, some.strike.tolist()):
            return None if "symbol" in self._roles else _of_codes(column, *column.beside(quotes))
        if column.kind:
            return self._of_dates(column, *column.beside(quotes))
        return None if column.is_of_each_option else _of_labels(column, *column.beside(quotes))

    def _of_dates(self, column: _Column, quotes: QuoteColumns, cells: list[str]) -> str | None:
        if column.kind in ("moment", "time") and not self._roles & {"quote_date", "quote_time"}:
            times = groups_of(quotes, cells, any_number=True)
            if times and times.settles:
                return "quote_date" if column.kind == "moment" else "quote_time"
        days = {cell: next(iter(readings(cell).values()), cell) for cell in set(cells)}
        if column.kind == "time" or not (groups := groups_of(quotes, [days[c] for c in cells])):
            return None
        is_time = heading_key(column.heading) == "time"  # which may be that of the last trade
        incidental = is_time or column.says(_OF_A_TRADE | _OF_A_LISTING)
        if not (self._dated or is_time or column.kind == "moment"):
            if not incidental or groups.proven or (groups.overlap and groups.few):
                return "expiry"
            return _UNPROVEN if groups.in_blocks and not column.says(_OF_A_LISTING) else None
        # The days of last trades are many and in no order, and those of listings far apart.
        dates = [day for day in days.values() if not isinstance(day, str)]
        close = not dates or (max(dates) - min(dates)).days <= _DAYS_OF_A_WEEK
        orderly = groups.few and close and (groups.in_blocks or groups.labels == 2 or not dates)
        if not (groups.proven or (orderly and not incidental)):
            return None if incidental else _UNPROVEN
        if dates and "quote_date" not in self._roles:
            return "quote_date"
        return _UNPROVEN if column.kind == "moment" else "variant"

    def _assign(self, column: _Column, role: str) -> None:
        for part, i in column.places:
            # The sections here may be parts of the page's, with which they share their header.
            for section in self._page.sections:
                if section.header is part.header and i == _CAPTIONS:
                    section.by_caption = True
                elif section.header is part.header:
                    section.header.meanings[i] = Meaning(role, CHOSEN)
        what = {"expiry": "the expiry", "quote_date": "the quote date", "quote_time": "the time"}
        note = f"{column.name} was taken as {what.get(role, 'what tells contracts apart')}"
        if not column.is_captions:
            advice = COLUMNS_OPTION.format(f"ignore={column.places[0][1] + 1}")
            note += f"; if it is not, give {advice}"
        self._page.notes.append(note)

    def notes(self) -> list[str]:
        """On the columns that were not read, and are not known to be irrelevant."""
        notes = []
        if self._unproven:
            notes.append(
                f"the quotes may fall into groups by {listed(self._unproven, 6)}, which the reader "
                "does not know; if the groups are different contracts or days, give "
                + COLUMNS_OPTION.format("contract=NAME, expiry=NAME or quote_date=NAME")
            )
        for section, sides in self._layout:
            used = _used(sides, self._dated)
            others = [
                section.header.name(i)
                for i, heading in enumerate(section.header.headings)
                if i not in used and _may_be_other_quotes(heading, section.header.meanings.get(i))
            ]
            if others:
                notes.append(f"{listed(others, 6)} may hold other quotes, which were not read")
        return notes


def _of_labels(column: _Column, quotes: QuoteColumns, cells: list[str]) -> str | None:
    if not (groups := groups_of(quotes, cells)):
        return None
    labels = set(cells)
    numeric = all(map(looks_numeric, column.sample))
    of_another = column.says(OF_ANOTHER)
    tickers = (of_another or column.says(ASSET_NAMES)) and all(map(_TICKER.fullmatch, labels))
    if groups.proven and all(labels):
        return "name" if tickers else "variant"
    says_type = any(type_of(word) is not None for cell in labels for word in cell.split())
    if column.is_captions or column.says(_OF_A_VENUE | _OF_A_TRADE) or (of_another and numeric):
        return None
    if says_type and not groups.within_types:
        return None
    several_each = groups.few or (not numeric and 2 * groups.labels <= len(cells))
    if tickers and several_each:
        return "name"
    # A file sorted by words may be sorted by a remark, but one sorted by 91 and 182 hardly is.
    if groups.few and groups.overlap and all(re.search(r"\d.|.\d", label) for label in labels):
        return "variant"
    return _UNPROVEN if several_each and len(cells) - cells.count("") > 1 else None


def _of_codes(column: _Column, quotes: QuoteColumns, cells: list[str]) -> str | None:
    options = cells, quotes.strike.tolist(), quotes.is_call.tolist()
    roots = groups_of(quotes, stems(*options))
    if roots and roots.few and roots.within_types and not column.has("code"):
        return "code"
    groups = groups_of(quotes, code_labels(*options))
    if not (groups and groups.few and groups.within_types):
        return None
    return "label" if groups.proven or groups.overlap else _UNPROVEN


def _used(sides: list[Side], dated: bool) -> set[int]:
    """Codes count as read only beside an expiry, which they could otherwise hold."""
    used = {i for side in sides for i in (*side.variants, *side.labels)}
    used |= {i for side in sides for role, i in side.columns.items() if role != "quote_time"}
    return used | {i for side in sides for i in (*side.names, *side.codes) if dated}


def _may_tell_apart(heading: str, found: Meaning | None) -> bool:
    if found and (found.role in _OF_AN_OPTION or found == Meaning("type", CHOSEN)):
        return False
    return not is_measure(heading) and heading_key(heading) not in BAR_PRICES


def _may_be_other_quotes(heading: str, found: Meaning | None) -> bool:
    if found is not None:
        return found.role in ("bid", "ask") and found.rank >= LOOSE
    other = OF_ANOTHER | _OF_A_TRADE | _OF_A_VENUE
    plain = other.isdisjoint(heading_words(heading)) and not is_measure(heading)
    return plain and may_be_a_quote(heading)
