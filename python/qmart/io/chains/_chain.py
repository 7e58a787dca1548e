"""A file's quotes as one market for each expiry and root, and the choice among those markets."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np

from qmart.io.chains._ages import Ages
from qmart.io.chains._contracts import TAKEN_AS_EUROPEAN
from qmart.io.chains._details import Details
from qmart.io.chains._liquidity import Rules, Sizes
from qmart.io.chains._quote import DAYS_A_YEAR, Month, QuoteColumns, Tenor
from qmart.io.tables._dates import month_in, only_date, readings
from qmart.io.tables._rows import cell_text, listed, shown
from qmart.market.options._market import OptionMarket

Expiry = str | date | float | None

# The keywords of `Series.market` that go for all its options alike.
INPUTS = (
    "bottom",
    "top",
    "exercise",
    "rate",
    "years",
    "spot",
    "forward",
    "dividend",
    "dividend_yield",
    "fee",
    "size",
    "multiplier",
    "max_age",
    "min_volume",
    "min_open_interest",
)
_LENGTH = re.compile(r"(\d{1,4}(?:\.\d+)?) ?(?:d|days?|y|years?)?", re.ASCII)


@dataclass(frozen=True)
class QuoteCounts:
    """What became of the quotes in a file, or in a part of it.

    Attributes:
        used: Quotes that are assets of a market.
        one_sided: Those among them that lack a bid or an ask.
        skipped: The number left out for each reason. ``"not_quoted"`` has no price above zero,
            ``"repeated"`` is the same as an earlier row, and ``"conflicting"`` is in a series that
            has two prices for one option; asking for that series is an error that names both rows.
            ``"no_option"`` is a stock or a future. ``"other_date"``, ``"other_time"`` and
            ``"other_type"`` are not those asked for. ``"other_price"`` is a row with a last price
            or a volume, among rows of bids and asks.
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
        expiry: The day on which they expire; ``None`` if the file does not tell it.
        root: The contract's symbol, such as ``"SPXW"``; ``None`` if the file names none.
            Contracts that share a symbol have their difference added: ``"XYZ:MULTIPLIER=10"``.
        counts: What became of their quotes.
        years: The time from the quotes to the expiry, in years of 365 days, if it is known.
        warnings: What was guessed or rescaled, and why the quotes may not fit the model.
    """

    expiry: date | None
    root: str | None
    counts: QuoteCounts
    years: float | None
    warnings: tuple[str, ...]
    _quotes: QuoteColumns = field(repr=False, compare=False)
    _tenor: Tenor | Month | None = field(repr=False)
    _fault: str | None = field(repr=False)
    _details: Details = field(repr=False, compare=False)
    _ages: Ages = field(repr=False, compare=False)

    @property
    def term(self) -> str:
        """The expiry in words, as a date, ``"2027-03"``, ``"30 days"`` or ``"undated"``."""
        return str(self.expiry or self._tenor or "undated")

    def market(
        self,
        *,
        size: float | str | None = None,
        multiplier: float | None = None,
        max_age: float | timedelta | None = None,
        min_volume: float | None = None,
        min_open_interest: float | None = None,
        **inputs: Any,
    ) -> OptionMarket:
        """A market with one asset for each quote used, in the order of the file.

        Its ``notes`` say how many quotes each rule dropped. An empty size, volume or open interest
        is 0, and an option without a last trade is older than any ``max_age``.

        Args:
            size: The most units that can be bought, and the most that can be sold, of each option;
                or ``"quoted"`` for the file's bid and ask sizes.
            multiplier: The units in a contract, such as 100, by which quoted sizes are multiplied.
                Without it they are taken as units, with a warning.
            max_age: Drops the options whose last trade was more than this many days, or this
                ``timedelta``, before the file's quotes. In a file without last trades, each quote's
                own time counts. This rule and the next two apply in order.
            min_volume: Drops the options with a lower volume.
            min_open_interest: Drops the options with a lower open interest.
            **inputs: Keywords of ``OptionMarket``, such as ``spot``, ``rate``, ``top`` and ``fee``.
                ``years`` is the series' own by default.

        Returns:
            An `OptionMarket`.

        Raises:
            ValueError: A column that is needed is missing, is unclear or has a bad cell, or the
                rules leave no quote.

        Example:
            >>> import io, qmart
            >>> series = qmart.read_chain(io.StringIO('''type,strike,bid,ask,size,volume
            ... call,100,4.1,4.3,10 x 20,1.2K
            ... call,110,1.0,1.4,5 x 5,
            ... ''')).series()
            >>> market = series.market(size="quoted", multiplier=100, min_volume=1)
            >>> market.names, market.notes
            (('call 100',), ('min_volume= (--min-volume) dropped 1 of 2 quotes, whose ...',))
        """
        sizes = Sizes.checked(size, multiplier, inputs)
        rules = Rules.checked(max_age, min_volume, min_open_interest)
        if not len(self._quotes):
            raise ValueError(self._fault or f"no option of {self} has a bid or an ask")
        notes: list[str] = []
        quotes = rules.kept(self._quotes, self._details, self._ages, str(self), notes)
        inputs |= sizes.of(quotes, self._details, notes)
        if inputs.get("years") is None:
            inputs["years"] = self.years
        bid = np.where(np.isnan(quotes.bid), -np.inf, quotes.bid)
        ask = np.where(quotes.ask > 0, quotes.ask, np.inf)
        market = OptionMarket(quotes.strike, quotes.is_call, bid, ask, **inputs)
        is_european = market.exercise == "european"
        own = (text for text in self.warnings if is_european or TAKEN_AS_EUROPEAN not in text)
        market.notes = (*own, *dict.fromkeys(notes), *market.notes)
        return market

    def __str__(self) -> str:
        return f"{self.root} {self.term}" if self.root else self.term


class Chain:
    """The option quotes of one file, as ``read_chain`` returns them.

    Attributes:
        expiries: Those that have a quote, in order, as ``market`` takes them: dates; numbers where
            the file gives only days or years to expiry; text where it gives only months;
            ``(None,)`` where it gives nothing.
        counts: What became of the file's quotes.
        quote_date: The day of the quotes, if it is known.
        warnings: Those that hold for the whole file. A series has these, and its own.
    """

    def __init__(
        self,
        source: str,
        series: Sequence[Series],
        skipped: Mapping[str, int],
        quote_date: date | None,
    ) -> None:
        self.source = source
        self._series = tuple(series)
        quoted = [each for each in series if each.counts.used]
        if not quoted and (fault := next((each._fault for each in series if each._fault), None)):
            raise ValueError(f"{source}, {fault}")
        if not quoted:
            raise self._error(
                "no option has a bid or an ask above zero; to use another price, give "
                "--columns price=NAME (columns= in Python)"
            )
        self.expiries = tuple(
            dict.fromkeys(each.expiry or (each._tenor and each._tenor.amount) for each in quoted)
        )
        self.counts = QuoteCounts(
            sum(each.counts.used for each in series),
            sum(each.counts.one_sided for each in series),
            dict(sum((Counter(each.counts.skipped) for each in series), +Counter(skipped))),
        )
        self.quote_date = quote_date
        self.warnings = tuple(
            text for text in quoted[0].warnings if all(text in each.warnings for each in quoted)
        )

    def market(self, expiry: Expiry = None, root: str | None = None, **inputs: Any) -> OptionMarket:
        """The market of the calls and puts that expire on one day.

        Args:
            expiry: A date, ``"YYYY-MM-DD"``, a month or a number of days. Needed if there are
                several.
            root: Needed if several contracts, such as SPX and SPXW, expire on that day.
            **inputs: As for ``Series.market``.

        Raises:
            ValueError: Nothing matches, or more than one series. The message lists the choices.
        """
        return self.series(expiry, root).market(**inputs)

    def series(self, expiry: Expiry = None, root: str | None = None) -> Series:
        """The one series that ``market`` would use, with its expiry, root and counts."""
        quoted = [each for each in self.select(expiry, root) if each.counts.used or each._fault]
        if len({each.term for each in quoted}) > 1:
            raise self._error(
                f"there are several expiries; choose one with --expiry (expiry= in Python): "
                f"{_expiries(quoted)}"
            )
        if len(quoted) > 1:
            when = f"expire on {quoted[0].expiry}" if quoted[0].expiry else "are quoted"
            raise self._error(
                f"different contracts {when}; choose one with --root (root= in Python): "
                f"{_roots(quoted)}"
            )
        return quoted[0]

    def select(self, expiry: Expiry = None, root: str | None = None) -> tuple[Series, ...]:
        """Every series with this expiry and root, quoted or not; ``None`` matches any.

        Raises:
            ValueError: No series that matches has a quote.
        """
        matches, scope = self._series, ""
        if root is not None:
            wanted = str(root).strip().upper()
            matches = tuple(each for each in matches if f"{each.root}:".startswith(f"{wanted}:"))
            if not matches:
                known = _roots(self._series)
                choices = f"the roots are {known}" if known else "the file names no roots"
                raise self._error(f"there is no root {shown(str(root))}; {choices}")
            scope = f" of {wanted}"
        choices = f"the quoted expiries{scope} are {_expiries(matches) or 'none'}"
        if expiry is not None:
            if not any(each.expiry or each._tenor for each in matches):
                raise self._error("the file gives no expiry, so leave out --expiry (expiry=)")
            try:
                term = _as_term(expiry)
            except ValueError as error:
                raise self._error(f"{error}; {choices}") from None
            matches = tuple(each for each in matches if _expires(each, term))
            if not matches:
                named = term if isinstance(term, Month) else cell_text(term)
                raise self._error(f"there is no expiry {named}{scope}; {choices}")
        if root is not None and (exact := tuple(each for each in matches if each.root == wanted)):
            matches = exact if len({each.term for each in matches}) == 1 else matches
        if not any(each.counts.used for each in matches):
            if fault := next((each._fault for each in matches if each._fault), None):
                raise ValueError(f"{self.source}, {fault}")
            raise self._error(f"no option of {matches[0]} has a bid or an ask; {choices}")
        return matches

    def _error(self, cause: str) -> ValueError:
        return ValueError(f"{self.source}: {cause}")

    def __repr__(self) -> str:
        return f"<Chain {self.source!r}: {len(self.expiries)} expiries; quotes: {self.counts}>"


def _as_term(expiry: object) -> date | float | Month:
    text = cell_text(expiry)
    if length := _LENGTH.fullmatch(text):
        return float(length[1])
    month = month_in(text)
    return Month(month) if month and not readings(text) else only_date(text, "expiry")


def _expires(series: Series, term: date | float | Month) -> bool:
    if isinstance(term, date):
        return series.expiry == term
    if isinstance(term, Month) or isinstance(series._tenor, Month):
        return series._tenor == term or (series.expiry is not None and series.term[:7] == str(term))
    if series._tenor:
        return math.isclose(series._tenor.amount, term, rel_tol=1e-12)
    return series.years == term / DAYS_A_YEAR


def _expiries(series: Iterable[Series]) -> str:
    return listed(dict.fromkeys(each.term for each in series if each.counts.used or each._fault))


def _roots(series: Iterable[Series]) -> str:
    return listed(sorted({each.root for each in series if each.root}))
