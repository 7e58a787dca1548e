"""From the rows of a section to quotes, a column at a time."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from qmart.base._arrays import Floats
from qmart.io.chains._amounts import Amounts
from qmart.io.chains._contracts import Register
from qmart.io.chains._detail_columns import Block, figures_in_rows
from qmart.io.chains._layout import COLUMNS_OPTION, Side
from qmart.io.chains._options import Options
from qmart.io.chains._quote import QuoteColumns
from qmart.io.chains._sections import Section
from qmart.io.chains._sides import sided
from qmart.io.chains._snapshots import read_times
from qmart.io.chains._symbols import Symbols, parse_symbols
from qmart.io.chains._terms import read_days_left, read_terms
from qmart.io.chains._types import captioned_types, paired_by_prices, stated_types, with_types
from qmart.io.chains._units import in_thousandths
from qmart.io.tables._dates import Calendar
from qmart.io.tables._headings import PRICES, side_of
from qmart.io.tables._numbers import MISSING, is_missing, scaled, value_of
from qmart.io.tables._rows import RowError, shown
from qmart.io.tables._vocabulary import NO_OPTIONS, heading_key

NOT_QUOTED = "not_quoted"
ONE_PRICE = "there is one price for each option"
_OPTIONMETRICS = {"exdate", "cpflag", "bestoffer"}
_STRIKE_DECIMAL = 0.0051  # a column may round a symbol's third decimal away


@dataclass
class Extractor:
    """Reads sections by one file's conventions, adding to its notes and its count of skips.

    ``untyped`` says why some quotes' types are unknown. It waits to be raised, since their prices
    may tell once an unread column has parted their expiries.
    """

    options: Options
    calendar: Calendar
    amounts: Amounts
    notes: list[str]
    skipped: Counter[str]
    register: Register = field(default_factory=Register)
    untyped: ValueError | None = None
    blocks: list[Block] = field(default_factory=list)

    def quotes(self, section: Section, sides: list[Side]) -> list[QuoteColumns]:
        """In the file's order, with a row's call before its put. Empty if every side is blank."""
        paired = len(sides) == 2
        listed = [(self._listed if paired else self._options)(section, side) for side in sides]
        priced = [self._bids_and_asks(each, side) for each, side in zip(listed, sides, strict=True)]
        parts = []
        for every, rows, side in zip(listed, priced, sides, strict=True):
            if rows.rows:
                start = self.blocks[-1].end if self.blocks else 0
                figures = figures_in_rows(every, rows, side)
                self.blocks.append(Block.of(rows, side, sides, self.options, start, figures))
                parts.append(self._side(rows, side, paired, self.blocks[-1]))
        if not parts:
            return []
        if paired and not any(map(self._is_typed, sides)):
            parts = paired_by_prices(section, parts, self.notes)
        quotes = QuoteColumns.joined(parts)
        return [quotes[np.argsort(2 * quotes.line - quotes.is_call, kind="stable")]]

    @staticmethod
    def _is_typed(side: Side) -> bool:
        return side.is_call is not None or "type" in side.columns or "symbol" in side.columns

    def _side(self, section: Section, side: Side, paired: bool, block: Block) -> QuoteColumns:
        options, notes, mark = self.options, self.notes, self.amounts.mark
        symbols = _symbols(section, side.columns["symbol"]) if "symbol" in side.columns else None
        stems = symbols.stems if symbols else None
        strikes = self._strikes(section, side, symbols)
        label = "" if side.is_call is None else "call " if side.is_call else "put "
        prices = {
            role: self.amounts.read(section, side.columns[role], label + role, options.price_scale)
            for role in PRICES
            if role in side.columns
        }
        absent = prices.get("price", np.full(len(strikes), np.nan))
        terms = read_terms(section, side, stems, self.calendar, mark, notes)
        types = stated_types(section, side, symbols, options)
        types = types or (None if paired else captioned_types(section, options, notes))
        is_call = types or [True] * len(strikes)
        rows = np.arange(block.start, block.end)
        quotes = QuoteColumns(
            block.lines,
            self.register.enter(section, side, terms, stems, strikes.tolist(), is_call),
            np.array(is_call),
            strikes,
            prices.get("bid", absent),
            prices.get("ask", absent),
            read_times(section, side),
            read_days_left(section, side, mark),
            np.zeros(len(strikes), np.int64),
            rows,
            rows,
        )
        if not (types or paired):
            try:
                quotes = with_types(section, quotes, options, notes)
            except ValueError as error:
                self.untyped = error
        if options.strike_scale is None and not (symbols and symbols.stems[0].exact):
            quotes = self._rescaled(section, side, quotes)
        return self._with_sides(section, side, quotes) if "price" in prices else quotes

    def _rescaled(self, section: Section, side: Side, quotes: QuoteColumns) -> QuoteColumns:
        """Strikes that could be in thousandths are, if the prices hardly move with them."""
        keys = set(map(heading_key, section.header.headings))
        if "strike" not in side.columns:
            if in_thousandths(quotes, presumed=False):
                return replace(quotes, strike=self._divided(quotes.strike, "by their prices"))
            self.notes.append(
                "strikes were taken from the symbols as written; if those are in thousandths, "
                "give --strike-scale 0.001"
            )
        elif (
            "strikeprice" in keys
            and keys & _OPTIONMETRICS
            and in_thousandths(quotes, presumed=True)
        ):
            return replace(
                quotes, strike=self._divided(quotes.strike, "as OptionMetrics writes them")
            )
        return quotes

    def _divided(self, strikes: Floats, why: str) -> Floats:
        self.notes.append(
            f"strikes were divided by 1,000, being in thousandths {why}; "
            "--strike-scale 1 keeps them"
        )
        return strikes / 1000

    def _with_sides(self, section: Section, side: Side, quotes: QuoteColumns) -> QuoteColumns:
        column = side.columns.get("quote_side")
        if column is not None and (found := sided(quotes, section.cells(column), self.notes)):
            return found
        name = section.header.headings[side.columns["price"]] * (side.is_call is None)
        self.notes.append(
            f"{ONE_PRICE}{name and f' ({shown(name)})'}, taken as both bid "
            "and ask; such prices are rarely tradable, and often show an arbitrage"
        )
        return quotes

    def _only(self, section: Section, kept: list[bool], reason: str) -> Section:
        self.skipped[reason] += kept.count(False)
        return section.only(kept)

    def _options(self, section: Section, side: Side) -> Section:
        """Without the rows of stocks and futures, which say so or have no type and no strike."""
        types = section.cells(side.columns["type"]) if "type" in side.columns else []
        blanks = MISSING | {"?", "0"}
        if (NO_OPTIONS | blanks).isdisjoint(map(str.lower, set(types))):
            return section
        strikes = section.cells(section.header.keys[0])
        kept = [
            cell.lower() not in NO_OPTIONS
            and not (cell.lower() in blanks and value_of(strike, self.amounts.mark) == 0)
            for cell, strike in zip(types, strikes, strict=True)
        ]
        return self._only(section, kept, "no_option")

    def _bids_and_asks(self, section: Section, side: Side) -> Section:
        """Without the rows of last prices or volumes, where each row holds one figure."""
        if "quote_side" not in side.columns or "price" not in side.columns:
            return section
        cells = section.cells(side.columns["quote_side"])
        if "" in cells:
            raise RowError(section.lines[cells.index("")], "nothing says if it is a bid or an ask")
        kept = section.parsed(cells, lambda cell: side_of(cell) != 0)
        return self._only(section, kept, "other_price")

    def _listed(self, section: Section, side: Side) -> Section:
        """Without the rows in which this side is blank, since only the other option exists."""
        own = [side.columns[role] for role in ("symbol", "type", "strike") if role in side.columns]
        own += side.names
        if all(MISSING.isdisjoint(section.cells(i)) for i in own):
            return section
        prices = [side.columns[role] for role in PRICES if role in side.columns]
        kept = [
            not any(is_missing(row[i]) for i in own) or not all(is_missing(row[i]) for i in prices)
            for row in section.rows
        ]
        return self._only(section, kept, NOT_QUOTED)

    def _strikes(self, section: Section, side: Side, symbols: Symbols | None) -> Floats:
        scale = self.options.strike_scale
        if "strike" in side.columns:
            strikes = self.amounts.read(section, side.columns["strike"], "strike", scale)
        else:
            assert symbols is not None
            strikes = np.array([scaled(strike, scale or 1) for strike in symbols.strikes])
        if symbols is None or scale is not None:
            return strikes
        stated = np.array(symbols.strikes) / (1000 if symbols.in_thousandths else 1)
        if symbols.stems[0].exact and 0 < stated[0] == strikes[0] / 1000:
            strikes = self._divided(strikes, "by the symbols")
        for i in np.flatnonzero(np.abs(strikes - stated) > _STRIKE_DECIMAL):
            if symbols.stems[i].exact:
                raise RowError(
                    section.lines[i],
                    f"strike {strikes[i]:.12g} is not the symbol's, {stated[i]:.12g}; ignore one "
                    f"of them with {COLUMNS_OPTION.format('strike= or symbol=')}",
                )
        return strikes


def _symbols(section: Section, column: int) -> Symbols:
    cells = section.cells(column)
    if isinstance(found := parse_symbols(cells), int):
        raise RowError(section.lines[found], f"{shown(cells[found])} is not an option symbol")
    return found
