"""Which columns of a book give its claims, and which of the others cannot be ignored."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from qmart.io.tables._dates import dates_in
from qmart.io.tables._headings import NESTED, heading_words, meaning, type_of, unrepeated
from qmart.io.tables._numbers import is_missing
from qmart.io.tables._rows import Row, shown
from qmart.io.tables._vocabulary import heading_key, words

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
_FILLERS = words("net signed total current open trade traded order of no num number the in")
# Beside a quantity, numbers are ignored only under a heading of a chain's, or one that ends so.
_DESCRIPTIONS = words(
    "account desk version date time price cost premium marketvalue mtm pnl pl delta gamma vega "
    "theta rho iv spot barrier note notes comment"
)
_INDEX = re.compile(r"|index|key \d+|Unnamed: 0")
_NUMBERED = words("name expiry key0 " + _SPELLINGS["name"][2])  # their numbers are no quantity
_FIGURE = re.compile(r"(?:\W*|x|[A-Z]{3} )\d[\d.,'\u2019\s]*+(?:[eE][-+]?\d+)?[^\W\d]*\W*")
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
# Who is long of a "pay" leg is a matter of convention, so these are noticed but never read.
_DIRECTIONS = _BUYS | _SELLS | words("pay payer receive receiver rec own owe")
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
    # A lone word may be a title.
    return 3 * _known(row) + (sum(map(bool, row)) > 1) + (len(row) > 1)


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
    free = list(range(len(header)))

    def take(role: str, columns: list[int]) -> int | None:
        for other in columns[1:]:
            if cells[other] != cells[columns[0]]:
                names = (column_name(header, i) for i in (columns[0], other))
                raise ValueError(f"{' and '.join(names)} could each be the {role}; remove one")
        free[:] = (i for i in free if i not in columns)
        return columns[0] if columns else None

    payoff = take("payoff", _likeliest("payoff", header, free))
    assert payoff is not None
    side = take("side", [i for i in free if _is_side(header[i], cells[i])])
    quantity = take("quantity", _likeliest("quantity", header, free))
    # A frame's index or the keys of JSON are names, unless they only count the rows.
    index = [0] * bool(0 in free and _INDEX.fullmatch(header[0]) and any(cells[0]))
    is_count = cells[0] == [str(n) for n in range(1, len(rows) + 1)] and quantity is not None
    if is_count or (index and all(re.fullmatch(r"0|[1-9]\d*", cell) for cell in cells[0])):
        free, index = [i for i in free if i or _key(header[0]) in _RANKS["name"]], []
    for i in free if quantity is None else ():
        may_count = _are_figures(cells[i]) and _key(header[i]) not in _NUMBERED
        if may_count and not _gives_directions(header[i], cells[i]):
            advice = "name it 'quantity' if so, or else remove it"
            raise ValueError(f"{column_name(header, i)} may be the quantity; {advice}")
    name = take("name", _likeliest("name", header, free) or index)
    for i in free:
        is_copy = quantity is not None and cells[i] == cells[quantity]
        if not is_copy and (cause := change(header[i], cells[i])):
            raise ValueError(f"{column_name(header, i)} {cause}")
    return Columns(payoff, name, quantity, side, {i: t for i in free if (t := _term(header[i]))})


def column_name(header: Row, i: int) -> str:
    return f"column {i + 1}" + (f" ({shown(header[i])})" if header[i] else "")


def _likeliest(role: str, header: Row, columns: list[int]) -> list[int]:
    ranks = {i: _RANKS[role][key] for i in columns if (key := _key(header[i])) in _RANKS[role]}
    best = [i for i in ranks if ranks[i] == min(ranks.values())]
    # Any of several identifiers will do for a name.
    return best[:1] if role == "name" and best and ranks[best[0]] else best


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


def change(heading: str, cells: list[str]) -> str | None:
    """How a column that is not read may change the book, and what to do about it."""
    filled = [cell for cell in cells if not is_missing(cell)]
    if filled and (_is_side(heading, filled) or _gives_directions(heading, filled)):
        return (
            "seems to say what is bought and what is sold; give one column 'side' of buy and sell, "
            "or negative quantities, or else remove it"
        )
    if _are_figures(filled) and not _describes(heading.removesuffix(" (outer)")):
        return "may scale the claims; multiply the quantities by it if so, and remove it"
    return None


def _gives_directions(heading: str, cells: list[str]) -> bool:
    said, keys = heading_words(heading), set(map(heading_key, cells))
    flags = {*said} - {"is", *_RANKS["quantity"]}  # is_short, long qty
    firsts = [next(iter(heading_words(cell)), "") for cell in cells if len(cell.split()) == 1]
    # As "P/R" and "Give/Take" do, the heading offers the two values that the cells take.
    choices = tuple(map(heading_key, re.split("/| or ", heading)))
    is_choice = len(choices) == 2 and None in map(type_of, choices)
    initials = {choice[0] for choice in choices if choice[:1].isalpha()}
    return (
        2 * sum(word in _DIRECTIONS for word in firsts) >= len(cells)
        or keys in ({"b", "s"}, {"l", "s"}, {"p", "r"})
        or (is_choice and all(key[:1] in initials for key in keys))
        or (not _SIDES.isdisjoint(said) and all(map(sign_of, cells)))
        or (bool(flags) and flags <= _BUYS | _SELLS)
    )


def _are_figures(cells: list[str]) -> bool:
    """Whether at least half are numbers, even such as 10k, 50% or 500-, and not all are 1."""
    filled = [cell for cell in cells if not is_missing(cell)]
    figures = [cell for cell in filled if _FIGURE.fullmatch(cell) and not dates_in(cell)]
    are_ones = all(re.fullmatch(r"1(?:[.,]00?)?", cell) for cell in figures)
    return 2 * len(figures) >= len(filled) and not are_ones


def _describes(heading: str) -> bool:
    if (found := meaning(heading)) and found.rank < NESTED:
        return found.role != "variant"
    ends = _key(heading), *heading_words(heading)[-1:]
    return not (_DESCRIPTIONS | _NUMBERED).isdisjoint(ends)


def _term(heading: str) -> str | None:
    key, found = heading_key(heading), meaning(heading)
    if key in ("currency", "ccy"):
        return "currency"
    if found and found.role == "expiry":
        return "expiry"
    return "underlying" if re.fullmatch("und(?:l|erlying|erlier)?(?:symbol|ticker)?", key) else None
