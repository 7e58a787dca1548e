"""From the rows of a section to quotes, a column at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from qmart.io._contracts import read_contracts, read_exercise
from qmart.io._dates import Calendar
from qmart.io._headings import PRICES, heading_key
from qmart.io._layout import COLUMNS_OPTION, Side, type_words
from qmart.io._numbers import amount, is_missing, scaled, value_of
from qmart.io._options import Options
from qmart.io._quote import Quote
from qmart.io._rows import RowError, shown
from qmart.io._sections import Section
from qmart.io._snapshots import read_times
from qmart.io._symbols import Symbol, parse_symbol
from qmart.io._terms import read_terms
from qmart.io._units import direction, in_thousandths
from qmart.market.grid import LARGEST_TOP, TOP_MULTIPLE

NOT_QUOTED = "not_quoted"
_LARGEST = LARGEST_TOP / TOP_MULTIPLE
_OPTIONMETRICS = {"exdate", "cpflag", "bestoffer"}
_THOUSANDTH = 0.001
_NO_QUOTE = -1.0  # as Interactive Brokers writes it


@dataclass
class Extractor:
    """Reads sections by one file's conventions, adding to its notes and its count of skips."""

    options: Options
    calendar: Calendar
    mark: str
    notes: list[str]
    skipped: Counter[str]

    def quotes(self, section: Section, sides: list[Side]) -> list[Quote]:
        """In the order of the file, with a row's call before its put."""
        paired = len(sides) == 2
        parts = [self._side(section, side, paired) for side in sides]
        if paired and not any(self._is_typed(side) for side in sides):
            parts = self._typed_by_prices(section, parts)
        quotes = [quote for part in parts for quote in part]
        if paired:
            quotes.sort(key=lambda quote: 2 * quote.line - quote.is_call)
        keys = set(map(heading_key, section.header.headings))
        guess = (
            self.options.strike_scale is None and "strikeprice" in keys and keys & _OPTIONMETRICS
        )
        if guess and not self._has_exact_strikes(section, sides[0]) and in_thousandths(quotes):
            self._note_thousandths("as OptionMetrics writes them")
            return [quote._replace(strike=quote.strike / 1000) for quote in quotes]
        return quotes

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
            f"strikes were divided by 1,000, being in thousandths {why}; --strike-scale 1 keeps them"
        )

    def _typed_by_prices(self, section: Section, parts: list[list[Quote]]) -> list[list[Quote]]:
        first, second = map(direction, parts)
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
        return [calls, [quote._replace(is_call=False) for quote in puts]]

    def _side(self, section: Section, side: Side, paired: bool) -> list[Quote]:
        if paired:
            section = self._listed(section, side)
        if not section.rows:
            return []
        symbols = None
        if "symbol" in side.columns:
            symbols = section.parsed(section.cells(side.columns["symbol"]), _symbol)
        strikes = self._strikes(section, side, symbols)
        roots, variants = read_contracts(section, side, symbols, strikes)
        label = "" if side.is_call is None else "call " if side.is_call else "put "
        prices = {
            role: self._prices(section, side.columns[role], label + role)
            for role in PRICES
            if role in side.columns
        }
        absent = prices.get("price", [None] * len(strikes))
        fields = zip(
            section.lines,
            read_terms(section, side, symbols, self.calendar, self.mark, self.notes),
            roots,
            variants,
            self._types(section, side, symbols, paired),
            strikes,
            prices.get("bid", absent),
            prices.get("ask", absent),
            read_exercise(section, side, symbols),
            read_times(section, side),
            strict=True,
        )
        return list(map(Quote._make, fields))

    def _listed(self, section: Section, side: Side) -> Section:
        """Without the rows in which this side is blank, since only the other option exists."""
        own = [side.columns[role] for role in ("symbol", "type", "strike") if role in side.columns]
        if not any(any(map(is_missing, set(section.cells(i)))) for i in own):
            return section
        prices = [side.columns[role] for role in PRICES if role in side.columns]
        kept = [
            not any(is_missing(row[i]) for i in own) or not all(is_missing(row[i]) for i in prices)
            for row in section.rows
        ]
        self.skipped[NOT_QUOTED] += kept.count(False)
        return section.only(kept)

    def _amount(self, text: str, what: str, scale: float | None) -> float | None:
        value = amount(text, self.mark, what)
        if value is not None and (value := scaled(value, scale or 1)) > _LARGEST:
            raise ValueError(f"{what} {shown(text)} is too large")
        return value

    def _prices(self, section: Section, column: int, what: str) -> list[float | None]:
        def price(text: str) -> float | None:
            if text.startswith("-1") and value_of(text, self.mark) == _NO_QUOTE:
                self.notes.append("a price of -1 was taken to mean that there is no quote")
                return None
            return self._amount(text, what, self.options.price_scale)

        return section.parsed(section.cells(column), price)

    def _strikes(self, section: Section, side: Side, symbols: list[Symbol] | None) -> list[float]:
        scale = self.options.strike_scale

        def strike(text: str) -> float:
            if (value := self._amount(text, "strike", scale)) is None:
                raise ValueError("the strike is missing")
            return value

        if symbols is not None and "strike" not in side.columns:
            if scale is None and not all(symbol.exact for symbol in symbols):
                self.notes.append(
                    "strikes were taken from the symbols as written; if those are in thousandths, "
                    "give --strike-scale 0.001"
                )
            return [scaled(symbol.strike, scale or 1) for symbol in symbols]
        cells = section.cells(side.columns["strike"])
        strikes = section.parsed(cells, strike)
        if symbols is None or scale is not None:
            return strikes
        if symbols[0].exact and 0 < symbols[0].strike == scaled(strikes[0], _THOUSANDTH):
            self._note_thousandths("by the symbols")
            strikes = [value / 1000 for value in strikes]
        for line, value, symbol in zip(section.lines, strikes, symbols, strict=True):
            # A column may round the symbol's third decimal away.
            if symbol.exact and abs(value - symbol.strike) > 0.0051:
                raise RowError(
                    line,
                    f"strike {value:.12g} is not the symbol's, {symbol.strike:.12g}; ignore one of "
                    f"them with {COLUMNS_OPTION.format('strike= or symbol=')}",
                )
        return strikes

    def _types(
        self, section: Section, side: Side, symbols: list[Symbol] | None, paired: bool
    ) -> Sequence[bool]:
        stated: list[list[bool]] = []
        if side.is_call is not None:
            stated.append([side.is_call] * len(section.rows))
        if (column := side.columns.get("type")) is not None:
            words = type_words(section.header.headings[column])
            stated.append(section.parsed(section.cells(column), lambda text: _type(text, words)))
        if symbols is not None:
            stated.append([symbol.is_call for symbol in symbols])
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
            except ValueError as error:
                raise ValueError(f"{error}; if all are of one type, give --type") from None
        raise ValueError(
            "nothing says whether these are calls or puts; give --type call or --type put "
            f"(option_type= in Python), or {COLUMNS_OPTION.format('type=NAME')}"
        )


def _symbol(text: str) -> Symbol:
    if (symbol := parse_symbol(text)) is None:
        raise ValueError(f"{shown(text)} is not an option symbol")
    return symbol


def _type(text: str, words: dict[str, bool]) -> bool:
    if (is_call := words.get(text.lower())) is None:
        raise ValueError(f"type {shown(text)} is neither call nor put (C or P)")
    return is_call
