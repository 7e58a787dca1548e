"""Sheets, and tables stacked under one header, which may each be another expiry or day."""

from __future__ import annotations

import numpy as np

from qmart.io.chains._captions import sheet_caption
from qmart.io.chains._groups import groups_of
from qmart.io.chains._quote import QuoteColumns
from qmart.io.chains._sections import Page
from qmart.io.tables._rows import Places, RowError, listed, shown
from qmart.io.tables._sheets import several_sheets


def require_sheets_apart(
    quotes: QuoteColumns, places: Places, chosen: bool, notes: list[str]
) -> None:
    """Unless they were ``chosen``, two sheets share a market only as its calls and its puts."""
    if len(places.tables) == 1:
        return
    first = quotes.firsts()
    quotes = quotes[(first == np.arange(len(quotes))) | quotes.differs_from(quotes[first])]
    for part in quotes.by_contract():
        calls, puts = (
            dict.fromkeys(map(places.sheet, part.line[part.is_call == each].tolist()))
            for each in (True, False)
        )
        names = calls | puts
        alike = len({sheet_caption(name)._replace(is_call=None, root=None) for name in names}) == 1
        if not chosen and not (alike and len(calls) <= 1 and len(puts) <= 1):
            raise several_sheets(
                dict.fromkeys(map(places.sheet, quotes.line.tolist())),
                " with options of one series, which are read together only if each is named",
            )
        if not alike:
            notes.append(f"sheets {listed(map(shown, names), 6)} were read as one series, as asked")


def require_one_curve(quotes: QuoteColumns, page: Page, places: Places) -> None:
    """Refuse tables that share strikes' ranges, but whose prices cannot be of one market."""
    if len(page.header_lines) < 2:
        return
    starts = np.array(sorted(page.header_lines))
    groups = groups_of(quotes, np.searchsorted(starts, quotes.line).tolist())
    if groups and groups.overlap and groups.clash and not groups.settles:
        raise RowError(
            int(starts[1]),
            f"the prices below this header do not fit those below {places.name(int(starts[0]))}, "
            "as if they were of another expiry or day; add a column that tells them apart, or "
            "read each table alone",
        )
