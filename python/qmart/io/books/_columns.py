"""Which columns of a book give its claims, and which of the others cannot be ignored."""

from __future__ import annotations

import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NamedTuple

from qmart.io.tables._headings import heading_words, meaning, type_of, unrepeated
from qmart.io.tables._numbers import is_missing, looks_numeric
from qmart.io.tables._rows import Row, shown
from qmart.io.tables._vocabulary import OF_ANOTHER, heading_key, words

# Where a table has several headings for one role, those in an earlier string win.
_SPELLINGS = {
    "payoff": (
        "payoff payoffs payofffunction payoffformula payoffexpression auszahlung",
        "formula expression expr payout formel formule",
        "claim claims",
    ),
    "name": (
        "name names claimname nom nombre nome naam bezeichnung 名称 название",
        "claim claims label title tradename positionname instrumentname contractname",
        "id identifier claimid tradeid positionid dealid ref reference",
        "instrument contract trade deal",
    ),
    "quantity": (
        (
            "quantity quantities qty qnty quant anzahl menge stuck stuckzahl quantite qte cantidad "
            "quantita quantidade aantal 数量 количество"
        ),
        "position positions pos holding holdings held units contracts lots shares",
        "size notional nominal weight weights",
        "amount amt volume count n q",
    ),
}
_RANKS = {
    role: {spelling: rank for rank, each in enumerate(ranks) for spelling in words(each)}
    for role, ranks in _SPELLINGS.items()
}
HEADINGS = frozenset(word for ranks in _SPELLINGS.values() for word in " ".join(ranks).split())
_INCIDENTAL = 3  # beside a plainer quantity, a heading of this rank is a sum of money or a tally
_FILLERS = words("net signed total current open trade traded order of no num number the in")
_FACTORS = words(
    "multiplier mult multiple factor scale ratio leverage gearing participation contractsize "
    "lotsize pointvalue"
)
_SIDES = words(
    "side direction dir buysell buyorsell bs boughtsold longshort longorshort ls sign way "
    "payreceive payrec seite richtung kaufverkauf sens lado 方向 买卖"
)
_MAYBE_SIDES = words("action type trade transaction order position pos tradetype")
_BUYS = words(
    "buy buys bought bot long purchase bto btc buytoopen buytoclose kauf achat compra 买入"
)
_SELLS = words(
    "sell sells sold sld short sale write written sto stc selltoopen selltoclose sellshort verkauf "
    "vente venta venda 卖出"
)
_SIGNS = dict.fromkeys(("b", "l", "+", "1", "+1"), 1) | dict.fromkeys(("s", "-", "-1"), -1)


class Columns(NamedTuple):
    """The place of each column that is read.

    ``terms`` are those of an expiry, an underlying or a currency, in which claims must agree.
    """

    payoff: int
    name: int | None
    quantity: int | None
    side: int | None
    terms: dict[int, str]


def header_score(row: Row) -> int:
    """Higher for a row with more known headings; 0 unless the payoff is among them."""
    if _RANKS["payoff"].keys().isdisjoint(map(_key, row)):
        return 0
    return (
        3 * _known(row) + (sum(map(bool, row)) > 1) + (len(row) > 1)
    )  # a lone word may be a title


def runs_down(header: Row, firsts: Row) -> bool:
    """Whether the real header is the first column, and this row only the claims' payoffs."""
    return (
        _key(header[0]) in _RANKS["payoff"]
        and _known(header) == 1 < _known(firsts)
        and any(header[1:])
    )


def _known(headings: Row) -> int:
    return sum(any(key in ranks for ranks in _RANKS.values()) for key in set(map(_key, headings)))


def sign_of(cell: str) -> int | None:
    """1 if a cell says bought, -1 if it says sold; else ``None``."""
    key = heading_key(cell)
    return 1 if key in _BUYS else -1 if key in _SELLS else _SIGNS.get(cell.lower())


def find_columns(header: Row, rows: Sequence[Row]) -> Columns:
    """``rows`` are as long as the header.

    Raises:
        ValueError: Two columns could have one role, or one that is not read would change the book.
    """
    cells = [[row[i] for row in rows] for i in range(len(header))]
    finder = _Finder(header, cells)
    payoff = finder.take("payoff")
    assert payoff is not None
    side = finder.take_side()
    quantity = finder.take("quantity")
    name = finder.take("name")
    name = finder.take_labels() if name is None else name
    for i in finder.free:
        heading = header[i] or "quantity" * (
            i > 0 and quantity is None
        )  # the first may number rows
        if cause := _change(heading, cells[i], None if quantity is None else cells[quantity]):
            raise ValueError(f"{column_name(header, i)} {cause}")
    terms = {i: term for i in finder.free if (term := _term(header[i]))}
    return Columns(payoff, name, quantity, side, terms)


def changes_claims(heading: str, cells: list[str]) -> bool:
    """Whether a field of the records around the claims would change their quantities."""
    return _is_side(heading, cells) or _change(heading, cells, []) is not None


def column_name(header: Row, i: int) -> str:
    return f"column {i + 1}" + (f" ({shown(header[i])})" if header[i] else "")


class _Finder:
    def __init__(self, header: Row, cells: list[list[str]]) -> None:
        self._header, self._cells = header, cells
        self.free = list(range(len(header)))

    def take(self, role: str) -> int | None:
        keys = {i: _key(self._header[i]) for i in self.free}
        ranks = {i: _RANKS[role][key] for i, key in keys.items() if key in _RANKS[role]}
        best = [i for i in ranks if ranks[i] == min(ranks.values())]
        # Any of several identifiers will do for a name.
        return self._one(best[:1] if role == "name" and best and ranks[best[0]] else best, role)

    def take_side(self) -> int | None:
        sides = [i for i in self.free if _is_side(self._header[i], self._cells[i])]
        return self._one(sides, "side")

    def take_labels(self) -> int | None:
        """A frame's index or the keys of JSON, unless they only count the rows."""
        is_labels = 0 in self.free and re.fullmatch(r"|index|key \d+", self._header[0])
        counts = all(cell.isdecimal() and cell == str(int(cell)) for cell in self._cells[0])
        return self._one([0], "name") if is_labels and any(self._cells[0]) and not counts else None

    def _one(self, columns: list[int], role: str) -> int | None:
        for other in columns[1:]:
            if self._cells[other] != self._cells[columns[0]]:
                names = (column_name(self._header, i) for i in (columns[0], other))
                raise ValueError(f"{' and '.join(names)} could each be the {role}; remove one")
        self.free = [i for i in self.free if i not in columns]
        return columns[0] if columns else None


def _key(heading: str) -> str:
    """The heading's spelling, without the path to a nested field or words that add nothing."""
    heading = unrepeated(heading)
    field = heading.rpartition(".")[2] if re.fullmatch(r"\w+(?:\.\w+)+", heading) else heading
    if any(heading_key(field) in ranks for ranks in _RANKS.values()):
        return heading_key(field)
    rest = [word for word in heading_words(field) if word not in _FILLERS]
    if rest and all(word in _RANKS["quantity"] for word in rest) and "%" not in heading:
        return rest[0]  # Net position, Qty (units)
    return heading_key(field)


def _is_side(heading: str, cells: list[str]) -> bool:
    key, filled = _key(heading), [cell for cell in cells if cell]
    if key in _SIDES:
        return any(type_of(cell) is None for cell in filled)  # a side may be call or put
    # A type of "short put" is then refused, but a trade of that name is only named so.
    starts = (heading_key(cell if key == "trade" else cell.split()[0]) for cell in filled)
    return key in _MAYBE_SIDES and not (_BUYS | _SELLS).isdisjoint(starts)


def _change(heading: str, cells: list[str], quantities: list[str] | None) -> str | None:
    """How a column that is not read would change the book, and what to do about it."""
    filled = [cell for cell in cells if not is_missing(cell)]
    key, said = _key(heading), set(heading_words(heading))
    if not filled or cells == quantities:
        return None
    firsts = [next(iter(heading_words(cell)), "") for cell in filled if len(cell.split()) == 1]
    worded = 2 * sum(word in _BUYS | _SELLS for word in firsts) >= len(filled)
    lettered = {cell.lower() for cell in filled} in ({"b", "s"}, {"l", "s"})
    flagged = said and said - {"is"} <= _BUYS | _SELLS
    signed = not said.isdisjoint(_SIDES | _BUYS | _SELLS) and all(map(sign_of, filled))
    numeric = any(map(looks_numeric, filled))
    counted = numeric and not said.isdisjoint(_RANKS["quantity"])
    if worded or lettered or flagged or signed or (counted and said & (_BUYS | _SELLS)):
        return (
            "seems to say what is bought and what is sold; give one column 'side' of buy and sell, "
            "or negative quantities, or else remove it"
        )
    if not numeric or all(re.fullmatch(r"1(?:[.,]00?)?", cell) for cell in filled):
        return None
    is_rival = _RANKS["quantity"].get(_key(heading.removesuffix(" (outer)")), _INCIDENTAL)
    if key in _FACTORS or said & _FACTORS or (quantities is not None and is_rival < _INCIDENTAL):
        return "may scale the claims; multiply the quantities by it if so, and remove it"
    if quantities is None and (counted or get_close_matches(key, ["quantity"], cutoff=0.75)):
        return "may be the quantity; name it 'quantity' if so, or else remove it"
    return None


def _term(heading: str) -> str | None:
    key, found = heading_key(heading), meaning(heading)
    if key in ("currency", "ccy"):
        return "currency"
    if found and found.role == "expiry":
        return "expiry"
    return "underlying" if key in OF_ANOTHER and key.startswith("und") else None
