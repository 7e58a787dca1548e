"""What each column of a payoff matrix holds: the assets' names, a quote, a scenario or neither."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from qmart.io.chains._detail_headings import detail
from qmart.io.chains._liquidity import ASKING_FOR_SIZES
from qmart.io.tables._grid import heads_row_numbers
from qmart.io.tables._headings import NESTED, PRICES, heading_words, may_be_a_quote, meaning
from qmart.io.tables._numbers import is_missing, looks_numeric, value_of
from qmart.io.tables._rows import Row, listed, shown
from qmart.io.tables._vocabulary import (
    ASSET_NAMES,
    BAR_PRICES,
    MEASURES,
    TOTALS,
    heading_key,
    words,
)

QUOTES = {"price": "price", "prices": "price", "bid": "bid", "ask": "ask", "offer": "ask"}
# No scenario has one of these names.
_FIELDS = words(
    "size qty quantity oi openinterest openint turnover vwap isin cusip sedol volume volumes "
    "volumen umsatz 成交量 объем iv impliedvolatility impliedvol lotsize multiplier date timestamp "
    "currency ccy expectedvalue expectedpayoff description notes"
)
# These may be scenarios too. Their cells, and where they stand, decide.
_MEANS = words("mean average avg expected")
_DOUBTFUL = (_MEANS | TOTALS | MEASURES) | words(
    "beta coupon duration notional fee cost odds return rate time position holding holdings held "
    "weight weights lot units shares cap std stdev dev variance dividend probability probabilities "
    "spot fair value today strike k expiry expiration maturity id"
)
_LEVELS = ("low", "mid", "high")
_NEAR = 0.1
_MOST_EXAMINED = 10_000  # the labels of more scenarios than this are numbers or a pattern


@dataclass(frozen=True)
class Columns:
    name: int
    quotes: dict[str, int]
    scenarios: list[int]
    notes: list[str]
    sizes: dict[str, int]


def quote_role(heading: str) -> str | None:
    """Whether the heading is plainly that of the price, the bid or the ask."""
    if heading.lower() in QUOTES or not heading or heading[-1].isdigit():
        return QUOTES.get(heading.lower())
    found = meaning(heading)
    if found is None or found.rank >= NESTED or found.is_call is not None:
        return None
    named = found.role in ("bid", "ask") and len(heading) > 2
    priced = heading_words(heading)[0] in ("price", "preis", "prix", "precio", "价格", "цена")
    return found.role if named or (priced and found.role == "price") else None


def sort_columns(
    header: Row, rows: Sequence[Row], mark: str, noun: str, quoted: bool, sized: bool
) -> Columns:
    """``rows`` are the assets'. The last two arguments are as for ``matrix_fields``."""
    size = len(header)
    examined = range(size) if size <= _MOST_EXAMINED else [*range(50), *range(size - 50, size)]
    worded = [j for j in examined if _are_words(row[j] for row in rows)]
    named = [j for j in examined if heading_key(header[j]) in ASSET_NAMES]
    unique = [j for j in worded if len({row[j] for row in rows}) == len(rows) > 1]
    first = [0] * (heading_key(header[0]) in ASSET_NAMES)
    name = next(iter(first or [j for j in named if j in worded] or unique or named), 0)
    quotes, spare = _quotes(header, [j for j in examined if j != name])

    sizes = _sizes(header, examined, quotes, noun) if sized else {}
    others = [j for j in examined if j not in (name, *quotes.values(), *sizes.values())]
    counting = [j for j in others if j < name and _counts(header[j], [row[j] for row in rows])]
    labelled = sum(bool(header[j]) for j in others)
    unlabelled = [j for j in others if not header[j] and j not in counting and labelled > 1]
    text = [j for j in worded if j in others and (len(rows) > 1 or j in named)]
    fields = {j for j in others if _is_field(header[j])}.union(text, spare, unlabelled) - {
        *counting
    }
    doubtful = [
        j for j in others if j not in fields and j not in counting and _may_be_a_field(header[j])
    ]
    if not quotes and not quoted and others and _is_price(header[others[0]]):
        quotes, doubtful = {"price": others[0]}, [j for j in doubtful if j != others[0]]
    taken = {name, *quotes.values(), *sizes.values(), *counting, *fields}
    plain = [j for j in range(size) if j not in taken and j not in doubtful]
    notes = _one_sided(header, quotes, [j for j in others if j not in taken], name, noun)

    judge = _Judge(header, rows, mark, quotes, plain)
    levels = [j for j in doubtful if judge.is_level(j)]
    judge = _Judge(header, rows, mark, quotes, sorted(plain + levels)) if levels else judge
    fields.update(j for j in doubtful if j not in levels and judge.is_field(j))
    suspects = [j for j in {*plain[:1], *plain[-1:]} if _has_a_fields_word(header[j])]
    if len(plain) < 3 or _has_a_fields_word(header[plain[len(plain) // 2]]):
        suspects = []  # a family of scenarios, such as "rate up" and "rate down"
    fields.update(j for j in suspects if judge.describes_a_riskless_asset(j))
    if fields:
        notes.append(
            f"{_some(header, fields, noun)} skipped, not being a scenario; rename any that is one"
        )
    odd = {j for j in doubtful if j not in fields and j not in levels}
    # Scenarios stand together, on one side of the names and the quotes.
    sides = [j for j in plain[:50] if j < max(name, *quotes.values(), 0)]
    astray = sides if 2 * len(sides) <= len(plain) else [j for j in plain[-50:] if j not in sides]
    if odd := odd.union(suspects, judge.outliers(), astray * (len(plain) <= 100)) - fields:
        notes.append(
            f"{_some(header, odd, noun)} taken as a scenario, but may describe the assets; remove "
            "any that does"
        )
    return Columns(name, quotes, sorted({*plain, *doubtful} - fields), notes, sizes)


def _quotes(header: Row, columns: list[int]) -> tuple[dict[str, int], list[int]]:
    """The quotes' columns, and those of other prices beside them."""
    found = [(role, j) for j in columns if (role := quote_role(header[j]))]
    exact = {role for role, j in found if header[j].lower() in QUOTES}
    if exact in ({"price"}, {"bid", "ask"}):
        chosen = [(role, j) for role, j in found if header[j].lower() in QUOTES]
    else:
        both = {"bid", "ask"} <= {role for role, _ in found}
        chosen = [(role, j) for role, j in found if not (both and role == "price")]
    roles = sorted(role for role, _ in chosen)
    if roles not in ([], ["price"], ["ask"], ["bid"], ["ask", "bid"]):
        raise ValueError(f"the quotes must be price, or bid and ask, not {', '.join(roles)}")
    return dict(chosen), [j for role, j in found if (role, j) not in chosen]


def _sizes(
    header: Row, columns: Sequence[int], quotes: dict[str, int], noun: str
) -> dict[str, int]:
    """Where each quoted side's size is. A plain "size" is for both."""
    sizes = {}
    for side in ("bid", "ask") if "price" in quotes else quotes:
        price = header[quotes[side if side in quotes else "price"]]
        roles = {j: found.role for j in columns if (found := detail(header[j], price))}
        own = [j for j, role in roles.items() if role == f"{side}_size"]
        if len(own := own or [j for j, role in roles.items() if role == "size"]) != 1:
            raise ValueError(
                f"{ASKING_FOR_SIZES} needs one {noun} named '{side} size' or 'size', but there "
                f"are {len(own)}"
            )
        sizes[side] = own[0]
    return sizes


def _one_sided(
    header: Row, quotes: dict[str, int], others: list[int], name: int, noun: str
) -> list[str]:
    """A lone bid or ask will do, unless the other could be among the scenarios."""
    if len(quotes) != 1 or "price" in quotes:
        return []
    ((role, at),) = quotes.items()
    lacking, cannot = ("bid", "sold") if role == "ask" else ("ask", "bought")
    # The bid usually stands before the ask.
    beside = [j for j in others if name < j < at and others[-1] > at] if role == "ask" else []
    for j in [j for j in others if may_be_a_quote(header[j])] + beside:
        raise ValueError(
            f"no {noun} is named {lacking}, though {shown(header[j])} may hold it; rename that, or "
            f"add an empty {noun} {lacking!r}"
        )
    return [f"there is no {lacking}, so no asset can be {cannot}"]


class _Judge:
    """Tells a figure about the assets from a scenario, by what the plain scenarios pay."""

    def __init__(
        self, header: Row, rows: Sequence[Row], mark: str, quotes: dict[str, int], plain: list[int]
    ) -> None:
        self._header, self._rows, self._mark = header, rows, mark
        self._quotes = self._values(list(quotes.values()))
        self._plain = plain if len(plain) <= _MOST_EXAMINED // max(len(rows), 1) else []
        self._any = bool(plain)
        self._among = range(plain[0], plain[-1]) if plain else range(0)
        self._keys = list(map(heading_key, header[:50]))
        self._payoffs = self._values(self._plain)

    def _values(self, columns: list[int]) -> np.ndarray:
        values = [[value_of(row[j], self._mark) for j in columns] for row in self._rows]
        return np.array(values, float).reshape(len(self._rows), len(columns))

    def is_level(self, j: int) -> bool:
        """Whether it is a scenario such as low or average. Beside an open, a low is a price."""
        key = heading_key(self._header[j])
        if key in _MEANS:
            return j in self._among
        levels = [n for n, each in enumerate(self._keys) if each in _LEVELS]
        bar = self._any and not {"open", "close", "last", "volume"}.isdisjoint(self._keys)
        alone = key == "mid" and len(levels) == 1 and j not in self._among
        return key in _LEVELS and not alone and not (bar and all(map(self._is_near, levels)))

    def is_field(self, j: int) -> bool:
        key, values = heading_key(self._header[j]), self._values([j])[:, 0]
        unread = [self._rows[i][j] for i in np.flatnonzero(np.isnan(values)).tolist()]
        if not all(is_missing(cell) or cell.endswith("%") for cell in unread):
            return False  # a mistake, which is reported when it is read as a payoff
        if unread and j not in self._among:
            return True
        if _is_price(self._header[j]) or key in BAR_PRICES:
            apart = j not in self._among or key.startswith(("last", "mark", "settle", "prev"))
            return self._any and apart and self._is_near(j)
        if j in self._among or len(self._plain) < 2:
            return False
        statistic = self._payoffs.mean(axis=1) if key in _MEANS else self._payoffs.sum(axis=1)
        computed = key in _MEANS | TOTALS and np.allclose(values, statistic, rtol=1e-3)
        return computed or self.describes_a_riskless_asset(j)

    def describes_a_riskless_asset(self, j: int) -> bool:
        """Whether an asset that pays the same in the other scenarios is nowhere near that here."""
        others = self._payoffs[:, [n for n, each in enumerate(self._plain) if each != j]]
        if others.shape[1] < 2:
            return False
        usual, value = others[:, 0], self._values([j])[:, 0]
        far = (value < usual / 5) | (value > 1.5 * usual)
        return bool(np.any((np.ptp(others, axis=1) == 0) & (usual > 0) & far))

    def _is_near(self, j: int) -> bool:
        """Whether each asset's figure is about its quote."""
        values = self._values([j])
        near = np.abs(values - self._quotes) <= _NEAR * np.abs(self._quotes)
        inside = np.any(values >= self._quotes, axis=1) & np.any(values <= self._quotes, axis=1)
        unknown = np.isnan(values[:, 0]) | np.isnan(self._quotes).all(axis=1)
        return bool(self._quotes.size and np.all(near.any(axis=1) | inside | unknown))

    def outliers(self) -> list[int]:
        """The first or last scenario, if an otherwise riskless asset pays more in it."""
        found = []
        for end, rest in ((0, slice(1, None)), (-1, slice(-1))) if len(self._plain) > 2 else ():
            usual = self._payoffs[:, rest]
            riskless = (np.ptp(usual, axis=1) == 0) & (usual[:, 0] > 0)
            if np.any(riskless & (self._payoffs[:, end] > usual[:, 0])):
                found.append(self._plain[end])
        return found


def _are_words(cells: Iterable[str]) -> bool:
    found = False
    for cell in cells:
        if not is_missing(cell):
            if looks_numeric(cell) or not any(map(str.isalpha, cell)):
                return False
            found = True
    return found


def _counts(heading: str, cells: list[str]) -> bool:
    """Whether it only numbers the rows."""
    return heads_row_numbers(heading) and all(map(str.isdecimal, cells))


def _is_field(heading: str) -> bool:
    found = heading_words(heading)
    sided = not {"bid", "ask", "offer"}.isdisjoint(found) and not _FIELDS.isdisjoint(found)
    return heading_key(heading) in _FIELDS or sided or _is_size(heading)


def _is_size(heading: str) -> bool:
    """That of a side, at any level of its book. "Size 2" may be a scenario."""
    found = detail(bare := re.sub(r"\d+", "", heading), "")
    is_plain = found is not None and found.role == "size" and found.rank == 0 and bare == heading
    return is_plain or (found is not None and found.role in ("bid_size", "ask_size"))


def _is_price(heading: str) -> bool:
    found = meaning(heading)
    plain = found is not None and found.role in PRICES and found.rank < NESTED
    return plain or heading_key(heading) == "cost"


def _may_be_a_field(heading: str) -> bool:
    key = heading_key(heading)
    return key in _DOUBTFUL or key in BAR_PRICES or _is_price(heading)


def _has_a_fields_word(heading: str) -> bool:
    """As "Std dev" has, but so has the scenario "no change"."""
    return not (_DOUBTFUL | _FIELDS).isdisjoint(heading_words(heading))


def _some(header: Row, columns: set[int], noun: str) -> str:
    names = listed((shown(header[j]) if header[j] else j + 1 for j in sorted(columns)), 8)
    return f"{noun}s {names} were" if len(columns) > 1 else f"{noun} {names} was"
