"""Which of a history's columns are the prices of stocks. A volume or a day's high is none."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from qmart.io.histories._sheets import Run
from qmart.io.tables._headings import heading_words, is_measure
from qmart.io.tables._rows import listed, shown
from qmart.io.tables._vocabulary import BAR_PRICES, heading_key, words

_VOLUMES = words(
    "volume volumes volumen wolumen adjvolume pxvolume totalvolume umsatz 成交量 出来高 объем"
)
_LETTERS = {"o": "other", "h": "other", "l": "other", "c": "close", "v": "volume"}
_OF_A_STOCK = words("cap shares dividend dividends split splits return returns sma ema rsi traded")


class _Figure(NamedTuple):
    """``kind`` is "close", "adjusted", "other" for the rest of a bar, or "volume"; else empty.

    ``stock`` is empty for a field that stands alone. ``name`` is what it is called by default.
    """

    run: Run
    stock: str
    field: str
    kind: str
    name: str


def choose_stocks(
    runs: list[Run], stocks: Sequence[str] | None, notes: list[str]
) -> list[tuple[str, Run]]:
    """Each stock's name and prices: those asked for, or else all."""
    level = _naming_level(runs)
    figures = [_figure(run, level) for run in runs]
    if _LETTERS.keys() - {"v"} <= {f.field or f.name for f in figures}:  # not four tickers
        figures = [
            f._replace(stock=f.run.owner, field=letter, kind=_LETTERS[letter])
            if (letter := f.field or f.name) in _LETTERS
            else f
            for f in figures
        ]
    by_stock = defaultdict(list)
    for figure in figures:
        by_stock[figure.stock].append(figure)
    if stocks is not None:
        return [found for name in stocks for found in _named(name, figures, by_stock)]
    skipped = {f.run for f in figures if f.kind == "volume" or f.run.column.is_text}
    skipped |= {f.run for f in figures if f.run.column.is_identifier}
    if _close(by_stock.get("", [])):  # what stands beside a plain close may well describe it
        skipped |= {f.run for f in figures if f.stock and not _close([f]) and _describes(f.name)}
    for stock, own in by_stock.items():
        rivals = figures if not stock else own
        rivals = [f for f in rivals if f.stock == stock or not f.kind]
        if close := _close_of_bar(own, [f for f in rivals if f.run not in skipped or f.kind]):
            skipped.update(f.run for f in rivals if f is not close)
            notes += _unadjusted(close, own)
    if names := list(dict.fromkeys(f.field or f.name for f in figures if f.run in skipped)):
        notes.append(
            f"{listed(map(shown, names), 8)} {'were' if len(names) > 1 else 'was'} skipped, not "
            "being the price of a stock; stocks= chooses the columns"
        )
    return [(f.name, f.run) for f in figures if f.run not in skipped]


def _describes(heading: str) -> bool:
    return is_measure(heading) or not _OF_A_STOCK.isdisjoint(heading_words(heading))


def names_a_field(heading: str) -> bool:
    return bool(_kind(heading))


def _kind(heading: str) -> str:
    key = heading_key(re.sub(r"^\d\. |\(.*\)", "", heading))
    return "volume" if key in _VOLUMES or heading == "Vol." else BAR_PRICES.get(key, "")


def _naming_level(runs: list[Run]) -> int:
    """In a header of several rows, the one with the most different names that are no fields."""
    depth = max((len(run.column.levels) for run in runs), default=1)

    def merit(n: int) -> tuple[int, int, bool, int]:
        names = [run.column.levels[n] for run in runs if len(run.column.levels) > n]
        tickers = all(map(str.isupper, names))
        # Above tickers stands a title or a field, and below them a unit.
        return (
            -sum(map(bool, map(_kind, names))),
            len({*names} - {""}),
            tickers,
            -n if tickers else n,
        )

    return max(range(depth), key=merit)


def _figure(run: Run, level: int) -> _Figure:
    levels = run.column.levels
    name = levels[min(level, len(levels) - 1)]
    fields = [each for n, each in enumerate(levels) if n != level and each]
    field = next(filter(_kind, fields), "") if len(levels) > 1 else ""
    if run.owner:
        return _Figure(run, run.owner, field or name, _kind(field or name), run.owner)
    if field or (len(levels) > 1 and fields and is_measure(fields[0])):
        return _Figure(run, name, field or fields[0], _kind(field), name)
    if kind := _kind(name):
        return _Figure(run, "", name, kind, name)
    for cut in re.finditer(r"[ ._:-]+", name):  # AAPL.Close, Adj Close_AAPL
        before, after = name[: cut.start()], name[cut.end() :]
        for stock, field in ((before, after), (after, before)):
            if stock and (kind := _kind(field)):
                return _Figure(run, stock, field, kind, name)
    return _Figure(run, name, "", "", name)


def _close_of_bar(own: list[_Figure], rivals: list[_Figure]) -> _Figure | None:
    """The close, if the columns are one stock's bar. Tickers such as LOW and OPEN make none."""
    known = [f for f in rivals if f.kind or is_measure(f.field or f.name)]
    whole = sum(f.kind == "other" for f in own) > 2
    if len(rivals) < 2 or not (whole or own[0].run.owner or 2 * len(known) > len(rivals)):
        return None
    if close := _close(own):
        return close
    if whole or own[0].run.owner or {heading_key(f.field) for f in own} == {"bid", "ask"}:
        names = listed((shown(f.field) for f in own), 12)
        raise ValueError(f"none of the columns {names} is a close; choose one with stocks=")
    return None


def _close(own: list[_Figure]) -> _Figure | None:
    closes = [f for f in own if f.kind in ("close", "adjusted")]
    return min(
        closes, key=lambda f: (f.kind != "close", "clos" not in f.field.lower()), default=None
    )


def _unadjusted(close: _Figure, own: list[_Figure]) -> list[str]:
    adjusted = [f for f in own if f.kind == "adjusted" and f is not close]
    if not adjusted or adjusted[0].run.column.texts == close.run.column.texts:
        return []
    name = adjusted[0].field if close.stock == close.name else adjusted[0].name
    cause = f"{shown(close.field)} is not adjusted for dividends, and perhaps not for splits"
    return [f"{cause}; stocks={name!r} chooses prices that are"]


def _named(
    name: str, figures: list[_Figure], by_stock: dict[str, list[_Figure]]
) -> list[tuple[str, Run]]:
    """A column by its heading, a stock's close, or one field of every stock."""
    if exact := [f for f in figures if not f.run.owner and f.run.column.heading == name]:
        if len(exact) > 1:
            raise ValueError(f"{len(exact)} columns are named {name!r}")
        return [(name, exact[0].run)]
    if name and (own := by_stock.get(name)):
        own = [f for f in own if not f.run.column.is_text] or own
        if (close := own[0] if len(own) == 1 else _close(own)) is None:
            raise ValueError(
                f"{name!r} has the columns {listed(f.field for f in own)}, but no close"
            )
        return [(name, close.run)]
    if fields := [(f.stock or f.name, f.run) for f in figures if f.field == name and name]:
        return fields
    for figure in figures:  # the one symbol in a column of symbols
        column = figure.run.column
        if column.is_text and set(column.texts) == {name} and (close := _close(figures)):
            return [(name, close.run)]
    known = dict.fromkeys(each for f in figures for each in (f.name, f.field * bool(f.run.owner)))
    raise ValueError(f"no column is named {name!r}; there are {listed(filter(None, known))}")
