"""Quotes sorted into one market per expiry and root, with every quote accounted for."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from qmart.io._cells import parse_expiry, shown
from qmart.io._layout import Quote
from qmart.io._sheet import RowError
from qmart.market.options import OptionMarket

# These are keys in the command line's JSON.
_NOT_QUOTED = "not_quoted"
_REPEATED = "repeated"


@dataclass(frozen=True)
class QuoteCounts:
    """What became of the quotes in a file, or in a part of it.

    Attributes:
        used: Quotes that are assets of a market.
        one_sided: Those among them that lack a bid or an ask.
        skipped: The number left out for each reason: ``"not_quoted"`` has no price above zero,
            and ``"repeated"`` is the same as an earlier row.
    """

    used: int
    one_sided: int
    skipped: dict[str, int]

    @property
    def read(self) -> int:
        """All the quotes, used or skipped."""
        return self.used + sum(self.skipped.values())

    def __str__(self) -> str:
        sides = f" ({self.one_sided:,} one-sided)" if self.one_sided else ""
        text = f"{self.read:,} read, {self.used:,} used{sides}, {self.read - self.used:,} skipped"
        reasons = ", ".join(f"{n:,} {why.replace('_', ' ')}" for why, n in self.skipped.items())
        return f"{text} ({reasons})" if reasons else text


@dataclass(frozen=True)
class Series:
    """The options of one root and one expiry. They settle on the same price, so form one market.

    Attributes:
        expiry: The day on which they expire.
        root: The contract's symbol, such as ``"SPXW"``; ``None`` if the file names none.
        counts: What became of their quotes.
    """

    expiry: date | None
    root: str | None
    counts: QuoteCounts
    _quotes: tuple[Quote, ...] = field(repr=False)
    years: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def term(self) -> str:
        """The expiry in words: a date, ``"30 days"`` or ``"undated"``."""
        return str(self.expiry)

    def market(self, **inputs: Any) -> OptionMarket:
        """A market with one asset for each quote used, in the order of the file."""
        quotes = self._quotes
        return OptionMarket(
            [quote.strike for quote in quotes],
            [quote.is_call for quote in quotes],
            [-math.inf if quote.bid is None else quote.bid for quote in quotes],
            [quote.ask or math.inf for quote in quotes],
            **inputs,
        )

    def __str__(self) -> str:
        return f"{self.root} {self.expiry}" if self.root else str(self.expiry)


class Chain:
    """The option quotes of one file, as ``read_chain`` returns them.

    Attributes:
        expiries: The dates that have a quote, in order.
        counts: What became of the file's quotes.
    """

    def __init__(self, source: str, series: Sequence[Series]) -> None:
        self._source = source
        self.warnings: tuple[str, ...] = ()
        self.quote_date: date | None = None
        self._series = tuple(series)
        self.expiries = tuple(sorted({each.expiry for each in series if each.counts.used}))
        self.counts = QuoteCounts(
            sum(each.counts.used for each in series),
            sum(each.counts.one_sided for each in series),
            dict(sum((Counter(each.counts.skipped) for each in series), Counter[str]())),
        )
        if not series:
            raise ValueError("there are no rows below the header")
        if not self.expiries:
            raise ValueError("no option has a bid or an ask above zero")

    def market(
        self, expiry: str | date | None = None, root: str | None = None, **inputs: Any
    ) -> OptionMarket:
        """The market of the calls and puts that expire on one day.

        Args:
            expiry: A date, a datetime or ``"YYYY-MM-DD"``. Needed if there are several.
            root: Needed if several contracts, such as SPX and SPXW, expire on that day.

        Raises:
            ValueError: Nothing matches, or more than one series. The message lists the choices.
        """
        return self.series(expiry, root).market(**inputs)

    def series(self, expiry: str | date | None = None, root: str | None = None) -> Series:
        """The one series that ``market`` would use, with its expiry, root and counts."""
        matches = self.select(expiry, root)
        quoted = [each for each in matches if each.counts.used]
        if len({each.expiry for each in quoted}) > 1:
            raise self._error(
                f"there are several expiries; choose one with --expiry (expiry= in Python): "
                f"{_expiries(quoted)}"
            )
        if len(quoted) > 1:
            raise self._error(
                f"different contracts expire on {quoted[0].expiry}; choose one with --root "
                f"(root= in Python): {_roots(quoted)}"
            )
        return quoted[0]

    def select(
        self, expiry: str | date | None = None, root: str | None = None
    ) -> tuple[Series, ...]:
        """Every series with this expiry and root, quoted or not; ``None`` matches any.

        Raises:
            ValueError: No series that matches has a quote.
        """
        matches, scope = self._series, ""
        if root is not None:
            wanted = str(root).strip().upper()
            matches, scope = tuple(each for each in matches if each.root == wanted), f" of {wanted}"
            if not matches:
                known = _roots(self._series)
                choices = f"the roots are {known}" if known else "the file names no roots"
                raise self._error(f"there is no root {shown(str(root))}; {choices}")
        choices = f"the quoted expiries{scope} are {_expiries(matches) or 'none'}"
        if expiry is not None:
            try:
                day = _as_date(expiry)
            except ValueError as error:
                raise self._error(f"{error}; {choices}") from None
            matches = tuple(each for each in matches if each.expiry == day)
            if not matches:
                raise self._error(f"there is no expiry {day}{scope}; {choices}")
        if not any(each.counts.used for each in matches):
            raise self._error(f"no option of {matches[0]} has a bid or an ask; {choices}")
        return matches

    def _error(self, cause: str) -> ValueError:
        return ValueError(f"{self._source}: {cause}")

    def __repr__(self) -> str:
        return f"<Chain {self._source!r}: {len(self.expiries)} expiries; quotes: {self.counts}>"


def collect_series(quotes: Iterable[tuple[int, Quote]]) -> list[Series]:
    """Sort quotes, each with its row's number, by expiry and root."""
    groups: dict[tuple[date, str | None], list[tuple[int, Quote]]] = defaultdict(list)
    for row, quote in quotes:
        groups[quote.expiry, quote.root].append((row, quote))
    series = [_series(*key, group) for key, group in groups.items()]
    series.sort(key=lambda each: (each.expiry, each.root or ""))
    if any(each.root for each in series):
        for (_, root), ((row, _), *_) in groups.items():
            if root is None:
                raise RowError(row, "other rows name their underlying but this one does not")
    return series


def _series(expiry: date, root: str | None, quotes: list[tuple[int, Quote]]) -> Series:
    used: dict[tuple[bool, float], tuple[int, Quote]] = {}
    skipped = Counter[str]()
    for row, quote in quotes:
        # Exchanges write an ask of zero for "no offer"; taken as a price, it is a free option.
        if not quote.bid and not quote.ask:
            skipped[_NOT_QUOTED] += 1
            continue
        first_row, first = used.setdefault((quote.is_call, quote.strike), (row, quote))
        if first != quote:
            option = f"{'call' if quote.is_call else 'put'} {quote.strike:.12g} of {expiry}"
            raise RowError(
                row,
                f"{option} has other prices in row {first_row}; keep one of the two, "
                "or tell different contracts apart with a column named root",
            )
        if first is not quote:
            skipped[_REPEATED] += 1
    kept = tuple(quote for _, quote in used.values())
    if kept and not any(quote.strike for quote in kept):
        raise RowError(quotes[0][0], f"no quote of {expiry} has a strike above zero")
    one_sided = sum(quote.bid is None or not quote.ask for quote in kept)
    return Series(expiry, root, QuoteCounts(len(kept), one_sided, dict(skipped)), kept)


def _as_date(expiry: object) -> date:
    if isinstance(expiry, datetime):
        return expiry.date()
    return expiry if isinstance(expiry, date) else parse_expiry(str(expiry).strip())


def _expiries(series: Iterable[Series]) -> str:
    return ", ".join(sorted({str(each.expiry) for each in series if each.counts.used}))


def _roots(series: Iterable[Series]) -> str:
    return ", ".join(sorted({each.root for each in series if each.root}))
