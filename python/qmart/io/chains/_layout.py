"""Which column gives each part of an option, from the headings and the cells below them."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

from qmart.io.chains._header import CHOSEN
from qmart.io.chains._options import Options
from qmart.io.chains._sections import Section
from qmart.io.chains._symbols import parse_symbol
from qmart.io.tables._dates import month_in, readings
from qmart.io.tables._headings import (
    FILLED,
    LOOSE,
    NESTED,
    PRICES,
    Meaning,
    may_be_a_quote,
    side_of,
    type_of,
)
from qmart.io.tables._numbers import is_missing, looks_numeric, value_of
from qmart.io.tables._rows import RowError, listed, shown, spaced
from qmart.io.tables._vocabulary import SIDE_HEADINGS, heading_key

_SAMPLE_ROWS = 24
_SINGLE = ("expiry", "days", "years", "tenor", "quote_date", "quote_time", "root", "style")
_ORDER_BOOK = 50  # added to the rank, since a column with the best price alone is plainer
_STYLES = re.compile("american|european", re.IGNORECASE)
COLUMNS_OPTION = "--columns {} (columns= in Python)"


@dataclass(frozen=True)
class Side:
    """The columns of one option in each row. A row has one side, or a call's and a put's.

    Attributes:
        columns: The column of each role that the table has.
        is_call: The type that the headings give this side, if they do.
        names: Columns that may name the underlying, the likeliest first.
        codes: Columns that name each option, in a form that is not known.
        variants: Columns in which different contracts differ.
        labels: Columns of codes, in which they differ by more than strike and type.
    """

    columns: dict[str, int]
    is_call: bool | None
    names: list[int]
    codes: list[int]
    variants: list[int]
    labels: list[int]


Layout = list[tuple[Section, list[Side]]]


def find_sides(section: Section, options: Options, notes: list[str]) -> list[Side]:
    try:
        return _Finder(section, options, notes).sides()
    except RowError:
        raise
    except ValueError as error:
        raise RowError(section.line, error) from None


def type_reader(heading: str, options: Options) -> Callable[[str], bool | None]:
    """Whether a cell of this type column says call; ``None`` if it says neither."""
    own = dict(options.type_codes)
    if (flag := {"iscall": True, "isput": False}.get(heading_key(heading))) is not None:
        own = {"true": flag, "1": flag, "false": not flag, "0": not flag} | own
    return lambda cell: own.get(cell.lower(), type_of(cell))


class _Finder:
    def __init__(self, section: Section, options: Options, notes: list[str]) -> None:
        self._section, self._header = section, section.header
        self._options, self._notes = options, notes
        self._sample = spaced(section.rows, _SAMPLE_ROWS)
        seek = ("symbol", None, None) not in options.columns and not self._header.having("symbol")
        columns = range(len(self._header.headings))
        found = {i: m for i in columns if (m := self._confirmed(i, seek))}
        plain = {each.role for each in found.values() if each.rank < NESTED}
        plain |= {"strike", "expiry", "type"} if "symbol" in plain else set()
        self._meanings = {i: m for i, m in found.items() if m.rank < NESTED or m.role not in plain}

    def _mostly(self, column: int, fits: Callable[[str], object]) -> bool:
        cells = [row[column] for row in self._sample if not is_missing(row[column])]
        return bool(cells) and 2 * sum(bool(fits(cell)) for cell in cells) >= len(cells)

    def _confirmed(self, i: int, seek_symbols: bool) -> Meaning | None:
        """The column's meaning once its cells have been seen."""
        found = self._header.meanings.get(i)
        role, is_call = (found.role, found.is_call) if found else (None, None)
        if found and (found.rank == CHOSEN or role == "ignore"):
            return found
        if role in (None, "name", "code", "side", "root", "type"):
            if seek_symbols and self._mostly(i, parse_symbol) and self._has_own_strikes(i):
                return Meaning("symbol", 0, is_call)
            if self._mostly(i, _STYLES.fullmatch):
                return Meaning("style", 1)
        if role == "side":
            return Meaning("price", 1, is_call) if self._mostly(i, looks_numeric) else None
        if role in (None, "name", "type"):
            return self._by_words(i, found)
        assert found is not None
        return self._by_cells(i, found)

    def _has_own_strikes(self, column: int) -> bool:
        """A code such as IDX1110C7 only looks like the symbol of a strike of 7."""
        key = self._header.keys[0]
        if key not in self._header.having("strike"):
            return True
        short = [row for row in self._sample if re.fullmatch(r"\D+\d{4}\D[\d.]+", row[column])]
        symbols = ((parse_symbol(row[column]), row[key]) for row in short)
        return all(s and s.strike in (value_of(k, "."), value_of(k, ",")) for s, k in symbols)

    def _by_words(self, i: int, found: Meaning | None) -> Meaning | None:
        read = type_reader(self._header.headings[i], self._options)
        typed = found is not None and found.role == "type"
        if typed and self._mostly(i, lambda cell: read(cell) is not None):
            return found
        # Not the letters C and P, which are also the codes of exchanges.
        if self._mostly(i, lambda cell: len(cell) > 1 and type_of(cell) is not None):
            return Meaning("type", 2)
        cells = {row[i].lower() for row in self._sample}
        if cells <= self._options.type_codes.keys():
            return Meaning("type", 3 if len(cells) > 1 else 4)
        # Among single prices, two codes under "side" are the types unless something else is.
        key, keyed = heading_key(self._header.headings[i]), self._header.keys[0]
        has_types = len(self._header.having("type")) > typed or keyed not in self._header.having(
            "strike"
        )
        coded = len(cells) == 2 and key in SIDE_HEADINGS and has_types
        sided = coded or any(map(side_of, cells))
        if sided and not self._header.having("bid", "ask") and (typed or found is None):
            return Meaning("quote_side")
        return None if typed else found

    def _by_cells(self, i: int, found: Meaning) -> Meaning | None:
        if found.role == "price" and self._mostly(i, str.isalpha):  # "Settlement": AM or PM
            return Meaning("variant")
        if found.role == "strike" and self._mostly(i, _STYLES.fullmatch):  # "Exercise"
            return Meaning("style", 1)
        if found.role in ("bid", "ask") and self._mostly(i, lambda cell: cell.startswith("[")):
            return found._replace(rank=found.rank + _ORDER_BOOK)
        if found.rank < FILLED:
            return found
        if found.role in ("expiry", "quote_date"):
            return found if self._mostly(i, lambda c: readings(c) or month_in(c)) else None
        if found.role in (*PRICES, "strike") and found.rank >= LOOSE:
            # What is the same at every strike is no option's price.
            varies = len(self._sample) < 3 or len({row[i] for row in self._sample}) > 1
            return found if varies and self._mostly(i, looks_numeric) else None
        return found

    def _having(self, role: str) -> list[int]:
        columns = [i for i, found in self._meanings.items() if found.role == role]
        return sorted(columns, key=lambda i: self._meanings[i].rank)

    def _best(self, role: str, among: Callable[[Meaning], bool] = lambda _: True) -> list[int]:
        columns = [i for i in self._having(role) if among(self._meanings[i])]
        return [i for i in columns if self._meanings[i].rank == self._meanings[columns[0]].rank]

    def sides(self) -> list[Side]:
        roles = self._price_roles()
        labels = {self._meanings[i].is_call for role in roles for i in self._having(role)} - {None}
        if labels:
            return [self._side(roles, label, 0, 1) for label in (True, False) if label in labels]
        if not all(self._is_pair(self._best(role)) for role in roles):
            return [self._side(roles, None, 0, 1)]
        marks = (found.is_call for found in self._header.meanings.values())
        marked = [mark for mark in dict.fromkeys(marks) if mark is not None]
        order = marked if len(marked) == 2 else self._section.banner
        return [self._side(roles, order[n] if order else None, n, 2) for n in range(2)]

    def _is_pair(self, columns: list[int]) -> bool:
        keys = {re.sub(r"[xy\d]$", "", heading_key(self._header.headings[i])) for i in columns}
        return len(columns) == 2 and len(keys) == 1

    def _price_roles(self) -> list[str]:
        """Bids and asks if there are any. Another price is never used in their place."""
        roles = [role for role in ("bid", "ask") if self._having(role)]
        chosen = any(choice.role in PRICES for choice in self._options.columns)
        if len(roles) == 1 and not chosen:
            other = "ask" if roles == ["bid"] else "bid"
            raise ValueError(
                f"no column is named {other}; give {COLUMNS_OPTION.format(f'{other}=NAME')}, or "
                f"--columns {other}= if there is none"
            )
        if roles or (chosen and self._having("price")):
            return roles or ["price"]
        free = (
            each
            for i, each in enumerate(self._header.headings)
            if i not in self._having("quote_side")
        )
        unknown = list(map(shown, filter(may_be_a_quote, free)))
        if unknown or not self._having("price"):
            hint = f", though {listed(unknown, 4)} may hold them" if unknown else ""
            raise ValueError(
                f"no column is named bid or ask{hint}; give "
                f"{COLUMNS_OPTION.format('bid=NAME,ask=NAME or price=NAME')}"
            )
        return ["price"]

    def _side(self, roles: list[str], is_call: bool | None, n: int, count: int) -> Side:
        """The side with this label, or the ``n``-th of ``count`` that have the same headings."""
        columns = {}
        for role in (*roles, "strike", "type", "symbol", "quote_side", *_SINGLE):
            found = self._best(role, lambda m: m.is_call is not None and m.is_call == is_call)
            if role not in roles or count == 2 or is_call is None:
                found = found or self._best(role, lambda m: m.is_call is None)
            if count == 2 and len(found) == 2:
                found = [found[n]]
            if (
                role == "type"
                and len(self._best(role)) == 1
                and (count == 2 or is_call is not None)
            ):
                continue  # one type cannot be that of both options in a row
            if role in roles and not found:
                name = f"{'call' if is_call else 'put'}_{role}"
                raise ValueError(
                    f"no column is the {name}; give {COLUMNS_OPTION.format(f'{name}=NAME')}"
                )
            if found:
                columns[role] = self._one(role, found)
        self._check_prices(columns)
        names = [i for i in self._having("name") if self._meanings[i].is_call in (None, is_call)]
        codes = self._having("code")
        codes = [codes[n]] if count == len(codes) == 2 else codes
        return Side(columns, is_call, names, codes, self._having("variant"), self._having("label"))

    def _one(self, role: str, columns: list[int]) -> int:
        first = columns[0]
        if role in (*PRICES, "strike", "type", "root"):
            for other in columns[1:]:
                if self._section.cells(other) != self._section.cells(first):
                    choice = "bid=NUMBER,ask=NUMBER" if role in ("bid", "ask") else f"{role}=NUMBER"
                    raise ValueError(
                        f"{self._header.name(first)} and {self._header.name(other)} could each be "
                        f"the {role}; choose with {COLUMNS_OPTION.format(choice)}"
                    )
        return first

    def _check_prices(self, columns: dict[str, int]) -> None:
        if "strike" not in columns and "symbol" not in columns:
            raise ValueError(
                f"no column is the strike; give {COLUMNS_OPTION.format('strike=NAME')}"
            )
        for role, i in columns.items():
            if LOOSE <= self._meanings[i].rank < _ORDER_BOOK and role != "type":
                self._notes.append(
                    f"{self._header.name(i)} was taken as the {role}; if it is not, give "
                    + COLUMNS_OPTION.format(f"{role}=NAME")
                )
        if "bid" in columns and "ask" in columns:
            bid, ask = self._meanings[columns["bid"]], self._meanings[columns["ask"]]
            if bid.qualifier != ask.qualifier and CHOSEN not in (bid.rank, ask.rank):
                raise ValueError(
                    f"{self._header.name(columns['bid'])} and {self._header.name(columns['ask'])} "
                    f"are no pair; give {COLUMNS_OPTION.format('bid=NAME,ask=NAME')}"
                )
