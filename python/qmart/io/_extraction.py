"""From the rows of a section to quotes, a column at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from qmart.io._contracts import Register
from qmart.io._dates import Calendar
from qmart.io._headings import NO_OPTIONS, PRICES, heading_key
from qmart.io._layout import COLUMNS_OPTION, Side, type_words
from qmart.io._numbers import MISSING, amount, is_missing, plain_amounts, scaled, value_of
from qmart.io._options import Options
from qmart.io._quote import Quotes
from qmart.io._rows import RowError, shown
from qmart.io._sections import Section
from qmart.io._snapshots import read_times
from qmart.io._symbols import Symbols, parse_symbol, parse_symbols
from qmart.io._terms import read_terms
from qmart.io._units import direction, in_thousandths
from qmart.market.arrays import Floats

NOT_QUOTED = "not_quoted"
_LARGEST = 1e30  # far above any amount of money, and far below overflow
_OPTIONMETRICS = {"exdate", "cpflag", "bestoffer"}
_ROUNDING = 0.0051  # a column may round a symbol's third decimal away
_NO_QUOTE = -1.0  # as Interactive Brokers writes it


@dataclass
class Extractor:
    """Reads sections by one file's conventions, adding to its notes and its count of skips."""

    options: Options
    calendar: Calendar
    mark: str
    notes: list[str]
    skipped: Counter[str]
    register: Register = field(default_factory=Register)

    def quotes(self, section: Section, sides: list[Side]) -> list[Quotes]:
        """In the file's order, with a row's call before its put. Empty if every side is blank."""
        paired = len(sides) == 2
        rows = [(self._listed if paired else self._options)(section, side) for side in sides]
        parts = [self._side(r, side, paired) for r, side in zip(rows, sides, strict=True) if r.rows]
        if not parts:
            return []
        if paired and not any(map(self._is_typed, sides)):
            parts = self._typed_by_prices(section, parts)
        quotes = Quotes.joined(parts)
        quotes = quotes[np.argsort(2 * quotes.line - quotes.is_call, kind="stable")]
        keys = set(map(heading_key, section.header.headings))
        guess = (
            self.options.strike_scale is None and "strikeprice" in keys and keys & _OPTIONMETRICS
        )
        if guess and not self._has_exact_strikes(section, sides[0]) and in_thousandths(quotes):
            self._note_thousandths("as OptionMetrics writes them")
            return [replace(quotes, strike=quotes.strike / 1000)]
        return [quotes]

    @staticmethod
    def _is_typed(side: Side) -> bool:
        return side.is_call is not None or "type" in side.columns or "symbol" in side.columns

    @staticmethod
    def _has_exact_strikes(section: Section, side: Side) -> bool:
        column = side.columns.get("symbol")
        symbol = None if column is None else parse_symbol(section.rows[0][column])
        return symbol is not None and symbol.exact

    def _note_thousandths(self, why: str) -> None:
        self.notes.append(
            f"strikes were divided by 1,000, being in thousandths {why}; "
            "--strike-scale 1 keeps them"
        )

    def _typed_by_prices(self, section: Section, parts: list[Quotes]) -> list[Quotes]:
        first, second = direction(parts[0]), direction(parts[-1])
        if first == second:
            raise RowError(
                section.line,
                "two sets of prices have the same headings, and nothing shows which are calls; "
                "give " + COLUMNS_OPTION.format("call_bid=N,call_ask=N,put_bid=N,put_ask=N"),
            )
        calls, puts = parts if first < second else parts[::-1]
        where = "left" if first < second else "right"
        self.notes.append(
            f"the prices on the {where} were taken as calls: they fall with the strike"
        )
        return [calls, replace(puts, is_call=~puts.is_call)]

    def _side(self, section: Section, side: Side, paired: bool) -> Quotes:
        symbols = _symbols(section, side.columns["symbol"]) if "symbol" in side.columns else None
        stems = symbols.stems if symbols else None
        strikes = self._strikes(section, side, symbols)
        label = "" if side.is_call is None else "call " if side.is_call else "put "
        prices = {
            role: self._amounts(section, side.columns[role], label + role, self.options.price_scale)
            for role in PRICES
            if role in side.columns
        }
        absent = prices.get("price", np.full(len(strikes), np.nan))
        terms = read_terms(section, side, stems, self.calendar, self.mark, self.notes)
        return Quotes(
            np.array(section.lines),
            self.register.enter(section, side, terms, stems, strikes.tolist()),
            np.array(self._types(section, side, symbols, paired)),
            strikes,
            prices.get("bid", absent),
            prices.get("ask", absent),
            read_times(section, side),
        )

    def _options(self, section: Section, side: Side) -> Section:
        """Without the rows of stocks and futures."""
        types = section.cells(side.columns["type"]) if "type" in side.columns else []
        if NO_OPTIONS.isdisjoint(map(str.lower, set(types))):
            return section
        kept = [cell.lower() not in NO_OPTIONS for cell in types]
        self.skipped["no_option"] += kept.count(False)
        return section.only(kept)

    def _listed(self, section: Section, side: Side) -> Section:
        """Without the rows in which this side is blank, since only the other option exists."""
        own = [side.columns[role] for role in ("symbol", "type", "strike") if role in side.columns]
        if all(MISSING.isdisjoint(section.cells(i)) for i in own):
            return section
        prices = [side.columns[role] for role in PRICES if role in side.columns]
        kept = [
            not any(is_missing(row[i]) for i in own) or not all(is_missing(row[i]) for i in prices)
            for row in section.rows
        ]
        self.skipped[NOT_QUOTED] += kept.count(False)
        return section.only(kept)

    def _amounts(self, section: Section, column: int, what: str, scale: float | None) -> Floats:
        """NaN where a cell is empty."""
        cells = section.cells(column)
        plain = plain_amounts(cells) if self.mark == "." and scale is None else None
        if plain is not None and plain.max() <= _LARGEST:
            return plain

        def parse(text: str) -> float:
            if (
                what != "strike"
                and text.startswith("-1")
                and value_of(text, self.mark) == _NO_QUOTE
            ):
                self.notes.append("a price of -1 was taken to mean that there is no quote")
                return np.nan
            value = amount(text, self.mark, what)
            if value is None and what == "strike":
                raise ValueError("the strike is missing")
            if value is not None and (value := scaled(value, scale or 1)) > _LARGEST:
                raise ValueError(f"{what} {shown(text)} is too large")
            return np.nan if value is None else value

        return np.array(section.parsed(cells, parse))

    def _strikes(self, section: Section, side: Side, symbols: Symbols | None) -> Floats:
        scale = self.options.strike_scale
        if symbols is not None and "strike" not in side.columns:
            if scale is None and not all(symbol.exact for symbol in symbols.stems):
                self.notes.append(
                    "strikes were taken from the symbols as written; if those are in thousandths, "
                    "give --strike-scale 0.001"
                )
            return np.array([scaled(strike, scale or 1) for strike in symbols.strikes])
        strikes = self._amounts(section, side.columns["strike"], "strike", scale)
        if symbols is None or scale is not None:
            return strikes
        stated = np.array(symbols.strikes)
        if symbols.stems[0].exact and 0 < stated[0] == strikes[0] / 1000:
            self._note_thousandths("by the symbols")
            strikes = strikes / 1000
        for i in np.flatnonzero(np.abs(strikes - stated) > _ROUNDING):
            if symbols.stems[i].exact:
                raise RowError(
                    section.lines[i],
                    f"strike {strikes[i]:.12g} is not the symbol's, {stated[i]:.12g}; ignore one "
                    f"of them with {COLUMNS_OPTION.format('strike= or symbol=')}",
                )
        return strikes

    def _types(
        self, section: Section, side: Side, symbols: Symbols | None, paired: bool
    ) -> Sequence[bool]:
        stated: list[list[bool]] = []
        if side.is_call is not None:
            stated.append([side.is_call] * len(section.rows))
        if (column := side.columns.get("type")) is not None:
            words = type_words(section.header.headings[column])
            stated.append(section.parsed(section.cells(column), lambda text: _type(text, words)))
        if symbols is not None:
            stated.append([symbol.is_call for symbol in symbols.stems])
        for other in stated[1:]:
            if other != stated[0]:
                at = [a == b for a, b in zip(stated[0], other, strict=True)].index(False)
                raise RowError(section.lines[at], "one column makes this a call, and another a put")
        if stated or paired:
            return stated[0] if stated else [True] * len(section.rows)
        captioned = [each.is_call for each in section.captions if each.is_call is not None]
        given = self.options.is_call
        if len(captioned) == len(section.rows) and (given is None or len(set(captioned)) > 1):
            self.notes.append("calls and puts were told apart by the titles above them")
            return captioned
        if given is not None:
            return [given] * len(section.rows)
        for column in section.header.having("type")[:1]:  # its cells are not what they should be
            try:
                section.parsed(section.cells(column), lambda text: _type(text, type_words("")))
            except RowError as error:
                raise RowError(
                    error.row, f"{error.cause}; if all are of one type, give --type"
                ) from None
        raise ValueError(
            "nothing says whether these are calls or puts; give --type call or --type put "
            f"(option_type= in Python), or {COLUMNS_OPTION.format('type=NAME')}"
        )


def _symbols(section: Section, column: int) -> Symbols:
    cells = section.cells(column)
    if isinstance(found := parse_symbols(cells), int):
        raise RowError(section.lines[found], f"{shown(cells[found])} is not an option symbol")
    return found


def _type(text: str, words: dict[str, bool]) -> bool:
    if (is_call := words.get(text.lower())) is None:
        raise ValueError(f"type {shown(text)} is neither call nor put (C or P)")
    return is_call
