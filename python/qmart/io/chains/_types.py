"""Which options are calls: by a column, a symbol or a caption, or else by their prices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from qmart.io.chains._groups import conflicts
from qmart.io.chains._header import CHOSEN
from qmart.io.chains._layout import COLUMNS_OPTION, Side, type_reader
from qmart.io.chains._options import Options
from qmart.io.chains._quote import QuoteColumns
from qmart.io.chains._sections import Section
from qmart.io.chains._symbols import Symbols
from qmart.io.chains._units import direction, turns
from qmart.io.tables._dates import readings
from qmart.io.tables._headings import FILLED, Meaning, is_measure
from qmart.io.tables._rows import RowError, shown

_CODES_OPTION = "--type call=CODE,put=CODE (option_type= in Python)"
# The ranks of headings that can mean nothing but the type, unlike "kind" or "side".
_SURELY_TYPES = (CHOSEN, 0, FILLED)


def stated_types(
    section: Section, side: Side, symbols: Symbols | None, options: Options
) -> Sequence[bool] | None:
    """What the heading, the type column and the symbols agree on; ``None`` if none says."""
    stated: list[list[bool]] = []
    if side.is_call is not None:
        stated.append([side.is_call] * len(section.rows))
    if (column := side.columns.get("type")) is not None:
        read = type_reader(section.header.headings[column], options)
        cells = section.cells(column)
        if options.type_codes or any(read(cell) is not None for cell in set(cells)):
            stated.append(section.parsed(cells, lambda text: _type(text, read)))
    if symbols is not None:
        stated.append([symbol.is_call for symbol in symbols.stems])
    for other in stated[1:]:
        if other != stated[0]:
            at = [a == b for a, b in zip(stated[0], other, strict=True)].index(False)
            raise RowError(section.lines[at], "one column makes this a call, and another a put")
    return stated[0] if stated else None


def _type(text: str, read: Callable[[str], bool | None]) -> bool:
    if (is_call := read(text)) is None:
        advice = f"; if it is a code, give {_CODES_OPTION}" if text else ""
        raise ValueError(f"type {shown(text)} is neither call nor put (C or P){advice}")
    return is_call


def captioned_types(section: Section, options: Options, notes: list[str]) -> list[bool] | None:
    captioned = [each.is_call for each in section.captions if each.is_call is not None]
    several = len({each.is_call for each in section.all_captions}) > 1
    if len(captioned) == len(section.rows) and (options.is_call is None or several):
        notes.append("calls and puts were told apart by the titles or the sheets' names")
        return captioned
    return None


def with_types(
    section: Section, quotes: QuoteColumns, options: Options, notes: list[str]
) -> QuoteColumns:
    """Quotes that nothing names a call or a put. A column of two codes may still part them."""
    header = section.header
    headed = [i for i in header.having("type") if header.meanings[i].rank in _SURELY_TYPES]
    others = [i for i, name in enumerate(header.headings) if not is_measure(name)]
    others = [i for i in others if i not in header.meanings or i in header.having("type")]
    for column in dict.fromkeys(headed + others):
        cells = section.unused_cells(column)
        if len(codes := sorted(set(cells))) != 2 or any(map(readings, codes)):
            continue
        is_first = np.array(cells) == codes[0]
        parts = quotes[is_first], quotes[~is_first]
        first, second = map(direction, parts)
        clear = first * second == -1 and all(codes) and not any(map(_is_mixed, parts))
        if clear or (first != second and column in headed):
            calls, puts = map(shown, codes if first < second else codes[::-1])
            notes.append(
                f"in {header.name(column)}, {calls} was taken as call and {puts} as put: the "
                f"prices of calls fall with the strike. If not, give {_CODES_OPTION}"
            )
            header.meanings[column] = Meaning("type", CHOSEN)
            return replace(quotes, is_call=is_first == (first < second))
    for column in headed:
        cells = section.cells(column)
        if len(set(cells)) > 1 and (options.is_call is None or len(set(cells)) == 2):
            raise RowError(
                section.lines[0],
                f"type {shown(cells[0])} is neither call nor put (C or P), and the prices do not "
                f"tell; say what the codes mean with {_CODES_OPTION}",
            )
    if options.is_call is not None:
        return replace(quotes, is_call=np.full(len(quotes), options.is_call))
    raise _untyped(quotes)


def _is_mixed(quotes: QuoteColumns) -> bool:
    """Whether they could still be of both types, as the options of one expiry are."""
    return turns(quotes) or 2 * conflicts(quotes) >= len(quotes)


def _untyped(quotes: QuoteColumns) -> ValueError:
    """Advises only a type that the prices allow."""
    column = COLUMNS_OPTION.format("type=NAME")
    if turns(quotes):
        return ValueError(
            "nothing says which of these are calls and which puts, and their prices both fall and "
            f"rise with the strike; add a column of types, or name it with {column}"
        )
    advice = {-1: "--type call", 0: "--type call or --type put", 1: "--type put"}[direction(quotes)]
    return ValueError(
        f"nothing says whether these are calls or puts; give {advice} (option_type= in Python), or "
        + column
    )


def paired_by_prices(
    section: Section, parts: list[QuoteColumns], notes: list[str]
) -> list[QuoteColumns]:
    """Two sets of prices in each row, both taken as calls so far."""
    first, second = direction(parts[0]), direction(parts[-1])
    if first == second:
        raise RowError(
            section.line,
            "two sets of prices have the same headings, and nothing shows which are calls; "
            "give " + COLUMNS_OPTION.format("call_bid=N,call_ask=N,put_bid=N,put_ask=N"),
        )
    calls, puts = parts if first < second else parts[::-1]
    where = "left" if first < second else "right"
    notes.append(f"the prices on the {where} were taken as calls: they fall with the strike")
    return [calls, replace(puts, is_call=~puts.is_call)]
