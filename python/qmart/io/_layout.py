"""Which column gives each part of an option, from the headings and the cells below them."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

from qmart.io._header import CHOSEN
from qmart.io._headings import IS_CALL, PRICES, Meaning, heading_key, may_be_a_quote
from qmart.io._numbers import is_missing, looks_numeric
from qmart.io._rows import RowError, listed, shown
from qmart.io._sections import Section
from qmart.io._symbols import parse_symbol

_SAMPLE_ROWS = 24
_SINGLE = ("expiry", "days", "years", "tenor", "quote_date", "quote_time", "root", "style")
_STYLES = re.compile("american|european", re.IGNORECASE)
COLUMNS_OPTION = "--columns {} (columns= in Python)"


@dataclass(frozen=True)
class Side:
    """The columns of one option in each row. A row has one side, or a call's and a put's.

    Attributes:
        columns: The column of each role that the table has.
        is_call: The type that the headings give this side, if they do.
        names: Columns that may name the underlying, the likeliest first.
        variants: Columns in which different contracts differ.
    """

    columns: dict[str, int]
    is_call: bool | None
    names: list[int]
    variants: list[int]


def find_sides(section: Section, notes: list[str], *, symbols: bool = True) -> list[Side]:
    try:
        return _Finder(section, notes, symbols).sides()
    except ValueError as error:
        raise RowError(section.line, error) from None


def type_words(heading: str) -> dict[str, bool]:
    """What the cells of a type column may say, in lower case."""
    flag = {"iscall": True, "isput": False}.get(heading_key(heading))
    if flag is None:
        return IS_CALL
    return IS_CALL | {"true": flag, "1": flag, "false": not flag, "0": not flag}


class _Finder:
    def __init__(self, section: Section, notes: list[str], symbols: bool) -> None:
        self._section, self._header, self._notes = section, section.header, notes
        self._sample = section.rows[:: len(section.rows) // _SAMPLE_ROWS + 1]
        self._meanings: dict[int, Meaning] = {}
        seek = symbols and not self._header.having("symbol")
        for i in range(len(self._header.headings)):
            if found := self._confirmed(i, self._header.meanings.get(i), seek):
                self._meanings[i] = found

    def _mostly(self, column: int, fits: Callable[[str], object]) -> bool:
        cells = [row[column] for row in self._sample if not is_missing(row[column])]
        return bool(cells) and 2 * sum(bool(fits(cell)) for cell in cells) >= len(cells)

    def _confirmed(self, i: int, found: Meaning | None, seek_symbols: bool) -> Meaning | None:
        """The column's meaning once its cells have been seen."""
        role, is_call = (found.role, found.is_call) if found else (None, None)
        if found and found.rank == CHOSEN:
            return found
        if role in (None, "name", "side", "root", "type"):
            if seek_symbols and self._mostly(i, parse_symbol):
                return Meaning("symbol", 0, is_call)
            if self._mostly(i, _STYLES.fullmatch):
                return Meaning("style", 1)
        if role == "side":
            return Meaning("price", 1, is_call) if self._mostly(i, looks_numeric) else None
        if role == "type":
            words = type_words(self._header.headings[i])
            return found if self._mostly(i, lambda cell: cell.lower() in words) else None
        if role in (None, "name"):
            # Not the letters C and P, which are also the codes of exchanges.
            if self._mostly(i, lambda cell: len(cell) > 1 and cell.lower() in IS_CALL):
                return Meaning("type", 2)
        elif role == "price" and self._mostly(i, str.isalpha):  # "Settlement": AM or PM
            return Meaning("variant")
        elif role == "strike" and self._mostly(i, _STYLES.fullmatch):  # "Exercise"
            return Meaning("style", 1)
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
        chosen = any(
            found.rank == CHOSEN for found in map(self._meanings.get, self._prices()) if found
        )
        if len(roles) == 1 and not chosen:
            other = "ask" if roles == ["bid"] else "bid"
            raise ValueError(
                f"no column is named {other}; give {COLUMNS_OPTION.format(f'{other}=NAME')}"
            )
        if roles or chosen:
            return roles or ["price"]
        unknown = [shown(each) for each in self._header.headings if may_be_a_quote(each)]
        if unknown or not self._having("price"):
            hint = f", though {listed(unknown, 4)} may hold them" if unknown else ""
            raise ValueError(
                f"no column is named bid or ask{hint}; give "
                f"{COLUMNS_OPTION.format('bid=NAME,ask=NAME or price=NAME')}"
            )
        return ["price"]

    def _prices(self) -> list[int]:
        return [i for role in PRICES for i in self._having(role)]

    def _side(self, roles: list[str], is_call: bool | None, n: int, count: int) -> Side:
        """The side with this label, or the ``n``-th of ``count`` that have the same headings."""
        columns = {}
        for role in (*roles, "strike", "type", "symbol", *_SINGLE):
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
        return Side(columns, is_call, names, self._having("variant"))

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
        if "price" in columns:
            found = [self._header.headings[i] for i in self._best("price")]
            names = listed(map(shown, filter(None, dict.fromkeys(found))), 2)
            self._notes.append(
                f"there is one price for each option{names and f' ({names})'}, taken as both bid "
                "and ask; such prices are rarely tradable, and often show an arbitrage"
            )
        elif "bid" in columns and "ask" in columns:
            bid, ask = self._meanings[columns["bid"]], self._meanings[columns["ask"]]
            if bid.qualifier != ask.qualifier and bid.rank != CHOSEN != ask.rank:
                raise ValueError(
                    f"{self._header.name(columns['bid'])} and {self._header.name(columns['ask'])} "
                    f"are no pair; give {COLUMNS_OPTION.format('bid=NAME,ask=NAME')}"
                )
