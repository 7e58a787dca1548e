"""``read_chain``: the stages from a file to its series, in order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from qmart.io._captions import stamped_date
from qmart.io._chain import Chain, Series
from qmart.io._dates import Calendar
from qmart.io._extraction import Extractor
from qmart.io._grouping import Grouper
from qmart.io._header import no_header
from qmart.io._headings import IS_CALL, PRICES
from qmart.io._layout import Side, find_sides
from qmart.io._numbers import decimal_mark
from qmart.io._options import Options
from qmart.io._quote import Contract, Quotes
from qmart.io._rows import RowError, Table, shown
from qmart.io._sections import Page, Section, read_page
from qmart.io._snapshots import at_one_time, choose_day, read_days
from qmart.io._table import read_tables, several_sheets, source_name

_Layout = list[tuple[Section, list[Side]]]
_EVIDENCE_ROWS = 1000


def read_chain(
    source: Any,
    *,
    columns: Mapping[str, str | int | None] | Sequence[str | None] | str | None = None,
    option_type: str | None = None,
    strike_scale: float | None = None,
    price_scale: float | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    quote_date: date | str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Chain:
    """Read option quotes as a vendor or a spreadsheet wrote them.

    The layout is found from the content: one option a row, or calls and puts side by side. An empty
    cell, or an ask of zero, means that the side is not quoted. ``Chain.counts`` accounts for every
    quote, and ``Chain.warnings`` names each guess. What is ambiguous raises an error that names the
    option which settles it. ``docs/chains.md`` has the details.

    Args:
        source: A CSV, TSV or xlsx file, as a path or an open file, or a DataFrame.
        columns: The column of each role, by heading or by number from 1, as in
            ``{"strike": "K", "bid": 3}``; or the role of each column in order, with ``None`` for
            any other, as in ``["strike", "call_bid", "call_ask", "put_bid", "put_ask"]``.
        option_type: ``"call"`` or ``"put"``, if the file does not say. If it does, only the
            options of this type are used.
        strike_scale: What to multiply the file's strikes by.
        price_scale: What to multiply its prices by, such as the spot price for prices in bitcoin.
        decimal: ``"."`` or ``","``, where 1.250 could be read with either.
        date_order: ``"dmy"``, ``"mdy"`` or ``"ymd"``, where 06/07/27 could be read with several.
        quote_date: The day, or day and time, of the quotes: the one to use if the file has
            several, or the one to count ``Series.years`` from if it has none.
        sheet: The name of a workbook's sheet.
        encoding: That of a text file, if it is guessed wrongly.

    Raises:
        ValueError: The file is not a chain. The message names the file, the row and the cause.
        OSError: The file cannot be opened.

    Example:
        >>> import io
        >>> chain = read_chain(io.StringIO('''Expiry;Type;Strike;Bid;Ask
        ... 19.03.2027;Call;100;4,1;4,3
        ... 19.03.2027;Put;100;3,1;3,3
        ... 19.03.2027;Put;50;-;-
        ... '''))
        >>> chain.expiries
        (datetime.date(2027, 3, 19),)
        >>> print(chain.counts)
        3 read, 2 used, 1 skipped (1 not quoted)
        >>> chain.market("2027-03-19").ask
        array([4.3, 3.3])
    """
    options = Options.checked(
        columns, option_type, strike_scale, price_scale, decimal, date_order, quote_date
    )
    # pandas counts columns from 0, so a number could silently mean the neighbour.
    if (
        hasattr(source, "columns")
        and isinstance(columns, Mapping)
        and any(isinstance(each.column, int) for each in options.columns)
    ):
        raise ValueError("give a DataFrame's columns by heading, or list the role of each in order")
    name = source_name(source)
    try:
        tables = read_tables(source, sheet=sheet, encoding=encoding)
        found = _series(_page(tables, options), tables[0].separator, options)
    except RowError as error:
        raise ValueError(f"{name}, {error}") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    return Chain(name, *found)


def _page(tables: list[Table], options: Options) -> Page:
    """The one sheet that holds a chain, or the two that are named for its calls and puts."""
    pages = [(table, page) for table in tables if (page := read_page(table, options.columns))]
    if not pages:
        raise no_header(tables[0], options.columns) if len(tables) == 1 else several_sheets(tables)
    (table, page), *others = pages
    if others and not all((each.sheet or "").lower() in IS_CALL for each, _ in pages):
        raise several_sheets([each for each, _ in pages])
    for _, other in others:
        page.sections += other.sections
        page.texts += other.texts
        page.notes += other.notes
    if len(tables) > len(pages):
        page.notes.append(f"sheet {shown(table.sheet or '')} was read; --sheet chooses another")
    if not page.sections:
        raise ValueError("there are no rows of quotes below the header")
    return page


def _series(
    page: Page, separator: str | None, options: Options
) -> tuple[list[Series], Counter[str], date | None]:
    """The series, the quotes that are in none of them by reason, and the quote date."""
    notes, skipped = page.notes, Counter[str]()
    symbols = ("symbol", None, None) not in options.columns
    layout = [(each, find_sides(each, notes, symbols=symbols)) for each in page.sections]
    dates = _texts(layout, "expiry", "quote_date")
    dates |= {c.expiry for each in page.sections[:1] for c in each.all_captions if c.expiry}
    calendar = Calendar(dates, options.date_order, notes)
    layout, day = _on_one_day(layout, calendar, options, notes, skipped)

    others = (cell for each, _ in layout for row in each.rows[:_EVIDENCE_ROWS] for cell in row)
    mark = options.decimal or decimal_mark(_texts(layout, "strike", *PRICES), others, separator)
    extractor = Extractor(options, calendar, mark, notes, skipped)
    parts = [part for section, sides in layout for part in extractor.quotes(section, sides)]
    if not parts:
        raise ValueError("no option has a bid or an ask above zero")
    day = day or _stamped_day(page, extractor.register.numbers, options)
    quotes = _wanted(Quotes.joined(parts), day, options, notes, skipped)

    for what, scale in (("strikes", options.strike_scale), ("prices", options.price_scale)):
        if scale not in (None, 1):
            notes.append(f"{what} were multiplied by {scale:.12g}, as asked")
    grouper = Grouper(
        extractor.register, day, options.price_scale or 1.0, tuple(dict.fromkeys(notes))
    )
    return grouper.series(quotes), skipped, day


def _texts(layout: _Layout, *roles: str) -> set[str]:
    texts = set()
    for section, sides in layout:
        for column in {side.columns[r] for side in sides for r in roles if r in side.columns}:
            texts.update(section.cells(column))
    return texts


def _on_one_day(
    layout: _Layout, calendar: Calendar, options: Options, notes: list[str], skipped: Counter[str]
) -> tuple[_Layout, date | None]:
    """Other days' rows go before they are parsed: a vendor's file may hold a year of them."""
    days = [read_days(section, sides[0], calendar, notes) for section, sides in layout]
    known = {day for each in days for day in set(each) if day}
    terms = {"expiry", "symbol", "days", "years", "tenor"}
    dated = any(terms & sides[0].columns.keys() for _, sides in layout)
    day = choose_day(known, options.quote_date, dated)
    if len(known) <= 1:
        return layout, day
    kept = []
    for (section, sides), own in zip(layout, days, strict=True):
        skipped["other_date"] += len(sides) * (len(own) - own.count(day))
        if day in own:
            kept.append((section.only([each == day for each in own]), sides))
    return kept, day


def _stamped_day(page: Page, contracts: Iterable[Contract], options: Options) -> date | None:
    """A title's date, unless it is so late that it cannot be that of the quotes."""
    day = stamped_date(page.texts, options.date_order)
    expiries = {each.term for each in contracts if isinstance(each.term, date)}
    return day if day and expiries and day < max(expiries) else None


def _wanted(
    quotes: Quotes, day: date | None, options: Options, notes: list[str], skipped: Counter[str]
) -> Quotes:
    timely = at_one_time(quotes, day, options.quote_time, notes)
    skipped["other_time"] = len(quotes) - len(timely)
    if options.is_call is None:
        return timely
    typed = timely[timely.is_call == options.is_call]
    if not len(typed):
        raise ValueError(f"the file has no {'calls' if options.is_call else 'puts'}")
    if left := len(timely) - len(typed):
        notes.append(f"{left:,} {'puts' if options.is_call else 'calls'} were left out, as asked")
    skipped["other_type"] = left
    return typed
