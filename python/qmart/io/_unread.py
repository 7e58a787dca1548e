"""The columns that have no role. One that sorts the quotes into groups may be an expiry, a day or
an underlying under a heading that is not known, and a market of two such groups is a wrong one.

It gains a role where the quotes show that it matters, and is reported where they do not.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from qmart.io._codes import code_label, hold_strikes, stems
from qmart.io._dates import clock, month_in, readings
from qmart.io._groups import conflicts, groups_of
from qmart.io._header import CHOSEN
from qmart.io._headings import (
    LOOSE,
    PRICES,
    Meaning,
    heading_words,
    is_measure,
    may_be_a_quote,
    type_of,
)
from qmart.io._layout import COLUMNS_OPTION, Layout, Side
from qmart.io._numbers import is_missing, looks_numeric
from qmart.io._options import Options
from qmart.io._quote import Contract, Quotes
from qmart.io._rows import listed
from qmart.io._sections import Page, Section
from qmart.io._symbols import parse_symbol
from qmart.io._vocabulary import ASSET_NAMES, BAR_PRICES, OF_ANOTHER, heading_key, words

_SAMPLE_ROWS = 200
_CAPTIONS = -1  # stands for a column, and means the text above each row
# These vary among the quotes of one market, so matter only if they part two prices of one option.
_MAY_VARY = OF_ANOTHER | words(
    "last letzter letzte dernier ultimo ultima trade traded update updated time exchange exch "
    "venue bx ax lx condition conditions"
)
_OF_AN_OPTION = (*PRICES, "side", "strike", "symbol", "days", "years", "ignore")
_UNPROVEN = "unproven"
_TICKER = re.compile(r"[^\W\d][\w .&-]{0,30}")
_MONEYNESS = words("itm otm atm in out at")


@dataclass
class _Column:
    """One heading's cells in every section that has it."""

    heading: str
    places: list[tuple[Section, int]]

    @property
    def name(self) -> str:
        section, i = self.places[0]
        return "the text between the rows" if i == _CAPTIONS else section.header.name(i)

    @cached_property
    def cells(self) -> list[str]:
        return [
            cell
            for section, i in self.places
            for cell in (
                [each.text for each in section.captions]
                if i == _CAPTIONS
                else section.unused_cells(i)
            )
        ]

    @cached_property
    def sample(self) -> list[str]:
        cells = self.cells[:: len(self.cells) // _SAMPLE_ROWS | 1]
        return [cell for cell in cells if not is_missing(cell)]

    @cached_property
    def kind(self) -> str:
        """``"day"``, ``"moment"`` for days with times, ``"month"``, ``"time"`` or ``""``."""
        cells = set(self.sample)
        if not cells or self.places[0][1] == _CAPTIONS:
            return ""
        # Five or six digits can spell a day, but are more often an amount or an identifier.
        if all(readings(cell) and not re.fullmatch(r"\d{5,6}(?:\.\d*)?", cell) for cell in cells):
            return "moment" if len(set(map(clock, cells))) > 1 else "day"
        if all(map(month_in, cells)):
            return "month"
        return "time" if all(map(clock, cells)) else ""

    @cached_property
    def may_vary(self) -> bool:
        return not _MAY_VARY.isdisjoint(heading_words(self.heading))

    @property
    def is_measured(self) -> bool:
        """Whether its cells show it to be a figure, a moneyness or a symbol of each option."""
        cells = set(self.sample)
        figures = len(cells) > 0.6 * _SAMPLE_ROWS and all(map(looks_numeric, cells))
        symbols = any(map(parse_symbol, self.sample[:3]))
        return figures or symbols or set(map(heading_key, cells)) <= _MONEYNESS

    @property
    def names_types(self) -> bool:
        return any(type_of(word) is not None for cell in set(self.sample) for word in cell.split())

    def has(self, role: str) -> bool:
        return all(s.header.meanings.get(i) == Meaning(role, CHOSEN) for s, i in self.places)

    def beside(self, quotes: Quotes) -> tuple[Quotes, list[str]]:
        """The quotes that have this column, and their cells in it."""
        lines = np.concatenate([section.lines for section, _ in self.places])
        order = np.argsort(lines, kind="stable")
        at = order[np.minimum(np.searchsorted(lines[order], quotes.line), len(lines) - 1)]
        present = lines[at] == quotes.line
        return quotes[present], list(map(self.cells.__getitem__, at[present].tolist()))


class Unread:
    def __init__(
        self, layout: Layout, page: Page, options: Options, contracts: Sequence[Contract]
    ) -> None:
        self._layout, self._page, self._options = layout, page, options
        self._roles = {role for _, sides in layout for side in sides for role in side.columns}
        self._dated = any(each.term is not None for each in contracts)
        self._columns = list(self._candidates())
        self._grouping: list[_Column] = []

    def _candidates(self) -> Iterator[_Column]:
        places = defaultdict(list)
        for section, sides in self._layout:
            used, uses = _used(sides, self._dated), Counter[str]()
            for i, heading in enumerate(section.header.headings):
                uses[heading] += 1
                if i not in used and _may_tell_apart(heading, section.header.meanings.get(i)):
                    places[heading, uses[heading]].append((section, i))
        yield from (_Column(heading, each) for (heading, _), each in places.items())
        sections = [section for section, _ in self._layout if not section.by_caption]
        if sections and len({each.text for each in sections[0].all_captions}) > 1:
            yield _Column("", [(section, _CAPTIONS) for section in sections])

    def gains_a_role(self, quotes: Quotes, *, dates_only: bool) -> bool:
        """Whether some column must be read after all, in which case it now has its role."""
        self._grouping = []
        has_conflicts = cache(lambda: conflicts(quotes) > 0)
        for column in self._columns:
            if "last" in heading_words(column.heading) and not has_conflicts():
                continue  # the commonest such column, and a slow one to examine
            if column.cells.count(column.cells[0]) == len(column.cells):
                continue
            if dates_only and column.kind not in ("day", "moment", "month"):
                continue
            if (role := self._role(column, quotes)) is None:
                continue
            if role != _UNPROVEN and not (self._options.listed or column.has(role)):
                self._assign(column, role)
                return True
            self._grouping.append(column)
        return False

    def _role(self, column: _Column, quotes: Quotes) -> str | None:
        """The role that the quotes prove, `_UNPROVEN`, or ``None`` if the column is irrelevant."""
        quotes, cells = column.beside(quotes)
        if hold_strikes(cells, strikes := quotes.strike.tolist()):
            return (
                None if column.is_measured else self._role_of_codes(column, quotes, cells, strikes)
            )
        if column.kind in ("moment", "time") and not self._roles & {"quote_date", "quote_time"}:
            times = groups_of(quotes, cells)
            if times and times.settles and not column.may_vary:
                return "quote_date" if column.kind == "moment" else "quote_time"
        if column.kind in ("day", "moment", "month"):
            return self._role_of_dates(column, quotes, cells)
        if column.kind or column.is_measured:
            return None
        groups = groups_of(quotes, cells)
        if not (groups and groups.few and (groups.within_types or not column.names_types)):
            return None
        named = heading_key(column.heading) in ASSET_NAMES and all(
            map(_TICKER.fullmatch, set(cells))
        )
        if groups.settles or (not column.may_vary and (groups.clashing or named)):
            return "name" if named else "variant"
        return None if column.may_vary or column.places[0][1] == _CAPTIONS else _UNPROVEN

    def _role_of_dates(self, column: _Column, quotes: Quotes, cells: list[str]) -> str | None:
        days = {c: str(next(iter(readings(c).values()), c)) for c in set(cells)}
        if not (groups := groups_of(quotes, list(map(days.__getitem__, cells)))):
            return None
        if not (self._dated or column.may_vary or column.kind == "moment"):
            return "expiry"
        # The days of last trades are many, and in no order.
        orderly = groups.in_blocks or groups.labels == 2 or column.kind == "month"
        if not (
            groups.few and (groups.settles or groups.clashing or (orderly and not column.may_vary))
        ):
            return None if column.may_vary else _UNPROVEN
        if column.kind != "month" and "quote_date" not in self._roles:
            return "quote_date"
        return _UNPROVEN if column.kind == "moment" else "variant"

    def _role_of_codes(
        self, column: _Column, quotes: Quotes, cells: list[str], strikes: list[float]
    ) -> str | None:
        if "symbol" in self._roles:
            return None
        roots = groups_of(quotes, stems(cells, strikes, quotes.is_call.tolist()))
        if roots and roots.few and roots.within_types and not column.has("code"):
            return "code"
        groups = groups_of(quotes, list(map(code_label, cells, strikes)))
        if not (groups and groups.few and groups.within_types):
            return None
        return "label" if groups.settles or groups.clashing else _UNPROVEN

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
        if (i := column.places[0][1]) != _CAPTIONS:
            note += f"; if it is not, give {COLUMNS_OPTION.format(f'ignore={i + 1}')}"
        self._page.notes.append(note)

    def notes(self) -> list[str]:
        """On the columns that were not read, and are not known to be irrelevant."""
        notes = []
        if names := [column.name for column in self._grouping]:
            notes.append(
                f"the quotes fall into groups by {listed(names, 6)}, which the reader does not "
                "know; if the groups are different contracts or days, give "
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
    plain = _MAY_VARY.isdisjoint(heading_words(heading)) and not is_measure(heading)
    return plain and may_be_a_quote(heading)
