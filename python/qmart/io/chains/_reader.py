"""``read_chain``: the stages from a file to its series, in order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from qmart.io.chains._ages import Ages
from qmart.io.chains._amounts import Amounts, require_no_ticks
from qmart.io.chains._captions import stamped_date, stamps_of
from qmart.io.chains._chain import Chain, Series
from qmart.io.chains._details import Details
from qmart.io.chains._extraction import Extractor
from qmart.io.chains._grouping import Grouper
from qmart.io.chains._header import no_header
from qmart.io.chains._layout import COLUMNS_OPTION, Layout, find_sides
from qmart.io.chains._options import Options
from qmart.io.chains._quote import ContractKey, QuoteColumns
from qmart.io.chains._sections import Page, read_page, share_captions
from qmart.io.chains._sheets_apart import require_one_curve, require_sheets_apart
from qmart.io.chains._sides import sides_joined
from qmart.io.chains._snapshots import (
    DAY,
    TOGETHER,
    at_one_time,
    by_days_left,
    choose_day,
    read_days,
    read_times,
    stamps,
)
from qmart.io.chains._unread import Unread
from qmart.io.tables._dates import Calendar
from qmart.io.tables._frames import is_frame
from qmart.io.tables._headings import PRICES
from qmart.io.tables._numbers import decimal_mark
from qmart.io.tables._rows import Places, RowError, Table
from qmart.io.tables._sheets import unread_sheets
from qmart.io.tables._table import naming, read_tables, source_name

_EVIDENCE_ROWS = 1000

_Found = tuple[list[Series], Counter[str], date | None]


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
    sheet: str | Sequence[str] | None = None,
    encoding: str | None = None,
    tick: float | str | None = None,
) -> Chain:
    """Read option quotes as a vendor or a spreadsheet wrote them.

    The layout is found from the content: one option a row, or calls and puts side by side. An empty
    cell, or an ask of zero, means that the side is not quoted. ``Chain.counts`` accounts for every
    quote, and ``Chain.warnings`` names each guess. What is ambiguous raises an error that names the
    option which settles it.

    Args:
        source: A CSV, TSV, xlsx, JSON or Parquet file, as a path or an open file; a frame of
            pandas, polars or Arrow; or lists and dictionaries, as JSON would hold.
        columns: The column of each role, by heading or by number from 1, as in
            ``{"strike": "K", "bid": 3}``; or the role of each column in order, with ``None`` for
            any other, as in ``["strike", "call_bid", "call_ask", "put_bid", "put_ask"]``. The
            roles include ``bid_size``, ``ask_size``, ``volume``, ``open_interest`` and
            ``last_trade``, which are read only if ``Chain.market`` needs them.
        option_type: ``"call"`` or ``"put"``, if the file does not say. If it does, only the
            options of this type are used. ``"call=2,put=1"`` says what its codes mean.
        strike_scale: What to multiply the file's strikes by.
        price_scale: What to multiply its prices by, such as the spot price for prices in bitcoin.
        decimal: ``"."`` or ``","``, where 1.250 could be read with either.
        date_order: ``"dmy"``, ``"mdy"`` or ``"ymd"``, where 06/07/27 could be read with several.
        quote_date: The day, or day and time, of the quotes: the one to use if the file has
            several, or the one to count ``Series.years`` from if it has none. With a time, each
            option has its last quote up to then.
        sheet: The name of a workbook's sheet, or of several to read together.
        encoding: That of a text file, if it is guessed wrongly.
        tick: The size of a tick, such as ``1 / 64``. Prices such as ``11'10``, ``11'105`` and
            ``11-10+`` are refused without it.

    Returns:
        A `Chain`.

    Raises:
        ValueError: The file is not a chain. The message names the file, the row and the cause.
        OSError: The file cannot be opened.

    Example:
        >>> import io, qmart
        >>> chain = qmart.read_chain(io.StringIO('''Expiry;Type;Strike;Bid;Ask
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
        columns, option_type, strike_scale, price_scale, decimal, date_order, quote_date, tick
    )
    # pandas counts columns from 0, so a number could silently mean the neighbour.
    if (
        is_frame(source)
        and isinstance(columns, Mapping)
        and any(isinstance(each.column, int) for each in options.columns)
    ):
        raise ValueError("give a DataFrame's columns by heading, or list the role of each in order")
    name = source_name(source)
    headings = [each.column for each in options.columns if isinstance(each.column, str)]
    with naming(name):
        tables = read_tables(source, sheet=sheet, encoding=encoding, names=headings)
    places = Places(tables)
    try:
        reader = _Reader(name, _page(places, options), places, options, sheets_chosen=bool(sheet))
        # Each round that ends without a result has given some column a role.
        while (found := reader.read()) is None:
            pass
    except RowError as error:
        raise ValueError(f"{name}, {places.name(error.row)}: {error.cause}") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    return Chain(name, *found)


def _page(places: Places, options: Options) -> Page:
    """The quotes of every sheet that holds some."""
    tables = places.tables
    pages = [(t, page) for t in tables if (page := read_page(t, options.columns, places))]
    if not pages:
        raise _no_chain(tables, options)
    filled = [(table, page) for table, page in pages if page.sections]
    if not filled:
        raise ValueError("there are no rows of quotes below the header")
    whole = Page(notes=unread_sheets(tables, [table for table, _ in filled], "no header of quotes"))
    for _, page in filled:
        whole.sections += page.sections
        whole.texts += page.texts
        whole.notes += page.notes
        whole.header_lines += page.header_lines
    share_captions(whole.sections)
    return whole


def _no_chain(tables: list[Table], options: Options) -> ValueError:
    """What is wrong with the longest table, which is the likeliest to be meant."""
    table = max(tables, key=lambda each: (not each.encloses, len(each.rows)))
    error = no_header(table, options.columns)
    if len(tables) > 1 and not isinstance(error, RowError):
        return ValueError(f"sheet {table.sheet!r}: {error}")
    return error


class _Reader:
    def __init__(
        self, name: str, page: Page, places: Places, options: Options, sheets_chosen: bool
    ) -> None:
        self._name, self._page, self._places, self._options = name, page, places, options
        self._sheets_chosen = sheets_chosen

    def read(self) -> _Found | None:
        """The series, the quotes that are in none of them by reason, and the quote date.

        ``None`` if a column that was not read proves to tell contracts or days apart. It then has
        that role, for the next round.
        """
        page, options = self._page, self._options
        notes, skipped = list(page.notes), Counter[str]()
        layout = [(each, find_sides(each, options, notes)) for each in page.sections]
        dates = _texts(layout, "expiry", "quote_date")
        dates |= {c.expiry for c in page.sections[0].all_captions if c.expiry}
        dates |= stamps(page.sections[0])
        calendar = Calendar(dates, options.date_order, notes)
        layout, day, overnight = self._on_one_day(layout, calendar, notes, skipped)
        amounts, is_mark_known = self._amounts(layout, notes)
        extractor = Extractor(options, calendar, amounts, notes, skipped)
        parts = [part for section, sides in layout for part in extractor.quotes(section, sides)]
        if not parts:
            raise ValueError("no option has a bid or an ask above zero")
        quotes, contracts = QuoteColumns.joined(parts), list(extractor.register.numbers)
        if overnight:
            quotes = replace(quotes, time=(quotes.time + DAY / 2) % DAY - DAY / 2)

        unread = Unread(layout, page, options, contracts)
        if unread.gains_a_role(quotes, dates=True):
            return None
        if extractor.untyped:
            raise extractor.untyped
        dated = quotes
        if not _texts(layout, "quote_date"):
            dated = by_days_left(quotes, contracts, options.quote_date)
        day = day or _stamped_day(page, contracts, options)
        timely = at_one_time(dated, day, options.quote_time, notes)
        skipped.update(other_date=len(quotes) - len(dated), other_time=len(dated) - len(timely))
        if unread.gains_a_role(timely, dates=False):
            return None
        require_sheets_apart(timely, self._places, self._sheets_chosen, notes)
        require_one_curve(timely, page, self._places)
        quotes = self._of_one_type(sides_joined(timely), notes, skipped)

        for what, scale in (("strikes", options.strike_scale), ("prices", options.price_scale)):
            if scale not in (None, 1):
                notes.append(f"{what} were multiplied by {scale:.12g}, as asked")
        all_notes = tuple(dict.fromkeys(notes + unread.notes()))
        price_scale = options.price_scale or 1.0
        mark = amounts.mark if is_mark_known else None
        details = Details(self._name, self._places.without_rows(), extractor.blocks, mark)
        stamped = stamps_of(day, page.texts) if day else []
        register = extractor.register
        terms = [contract.term for contract in register.numbers]
        ages = Ages(details, timely, terms, day, stamped, dates, options)
        grouper = Grouper(register, self._places, day, price_scale, all_notes, details, ages)
        return grouper.series(quotes), skipped, day

    def _amounts(self, layout: Layout, notes: list[str]) -> tuple[Amounts, bool]:
        """How to read the prices, and whether their decimal mark is more than a default."""
        options, prices = self._options, _texts(layout, *PRICES)
        if options.ticks is None:
            require_no_ticks(prices, options.decimal)
        others = (cell for each, _ in layout for row in each.rows[:_EVIDENCE_ROWS] for cell in row)
        separator = self._places.tables[0].separator
        mark = options.decimal or decimal_mark(prices | _texts(layout, "strike"), others, separator)
        is_shown = mark == "," or separator not in (";", "\t") or any("." in p for p in prices)
        return Amounts(mark, options.ticks, notes), bool(options.decimal) or is_shown

    def _on_one_day(
        self, layout: Layout, calendar: Calendar, notes: list[str], skipped: Counter[str]
    ) -> tuple[Layout, date | None, bool]:
        """The day's rows, the day, and whether they began just before its midnight.

        Other days' rows go before they are parsed: a vendor's file may hold a year of them.
        """
        days = [read_days(section, sides[0], calendar, notes) for section, sides in layout]
        known = {day for each in days for day in set(each) if day}
        wanted = self._options.quote_date
        if len(known) == 2 and wanted in (None, max(known)) and _is_overnight(layout, days):
            return layout, max(known), True
        day = choose_day(known, wanted, _if_not_quote_dates(layout))
        if len(known) <= 1:
            return layout, day, False
        kept = []
        for (section, sides), own in zip(layout, days, strict=True):
            skipped["other_date"] += len(sides) * (len(own) - own.count(day))
            if day in own:
                kept.append((section.only([each == day for each in own]), sides))
        return kept, day, False

    def _of_one_type(
        self, quotes: QuoteColumns, notes: list[str], skipped: Counter[str]
    ) -> QuoteColumns:
        if (is_call := self._options.is_call) is None:
            return quotes
        typed = quotes[quotes.is_call == is_call]
        if not len(typed):
            raise ValueError(f"the file has no {'calls' if is_call else 'puts'}")
        if left := len(quotes) - len(typed):
            notes.append(f"{left:,} {'puts' if is_call else 'calls'} were left out, as asked")
        skipped["other_type"] = left
        return typed


def _texts(layout: Layout, *roles: str) -> set[str]:
    texts = set()
    for section, sides in layout:
        for column in {side.columns[r] for side in sides for r in roles if r in side.columns}:
            texts.update(section.cells(column))
    return texts


def _if_not_quote_dates(layout: Layout) -> str:
    """What else a column of several days could hold, and the option that says so."""
    columns = [sides[0].columns for _, sides in layout if "quote_date" in sides[0].columns]
    if not columns:
        return ""
    dated = columns[0].keys() & {"expiry", "symbol", "days", "years", "tenor"}
    what, role = ("those of the last trade", "ignore") if dated else ("expiries", "expiry")
    choice = f"{role}={columns[0]['quote_date'] + 1}"
    return f". If they are {what}, give {COLUMNS_OPTION.format(choice)}"


def _is_overnight(layout: Layout, days: list[Sequence[date | None]]) -> bool:
    """Whether the quotes are of one download, which a midnight cut in two."""
    ordinals = np.array([day.toordinal() if day else np.nan for each in days for day in each])
    moments = DAY * ordinals + np.concatenate([read_times(s, sides[0]) for s, sides in layout])
    return bool(np.ptp(moments) <= TOGETHER)


def _stamped_day(page: Page, contracts: Iterable[ContractKey], options: Options) -> date | None:
    """A title's date, unless it is so late that it cannot be that of the quotes."""
    day = stamped_date(page.texts, options.date_order)
    expiries = {each.term for each in contracts if isinstance(each.term, date)}
    return day if day and expiries and day < max(expiries) else None
