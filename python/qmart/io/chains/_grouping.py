"""Sorting quotes into one series for each expiry and contract, with every quote accounted for."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from qmart.io.chains._ages import Ages
from qmart.io.chains._chain import QuoteCounts, Series
from qmart.io.chains._contracts import Register
from qmart.io.chains._details import Details
from qmart.io.chains._extraction import NOT_QUOTED
from qmart.io.chains._layout import COLUMNS_OPTION
from qmart.io.chains._quote import (
    DAYS_A_YEAR,
    ContractKey,
    Integers,
    Month,
    QuoteColumns,
    Tenor,
    Term,
)
from qmart.io.chains._units import unit_warning
from qmart.io.tables._rows import Places, RowError

MAX_SERIES = 100_000


@dataclass(frozen=True)
class Grouper:
    """``notes`` are those on the whole file, which every series carries."""

    register: Register
    places: Places
    quote_date: date | None
    price_scale: float
    notes: tuple[str, ...]
    details: Details
    ages: Ages

    def series(self, quotes: QuoteColumns) -> list[Series]:
        contracts = list(self.register.numbers)
        if len(contracts) > MAX_SERIES:
            raise ValueError(f"the file has more series than the limit of {MAX_SERIES:,}")
        parts = {contracts[part.contract[0]]: part for part in quotes.by_contract()}
        for field, what in enumerate(("expiry", "underlying")):
            blank = [part.line[0] for contract, part in parts.items() if contract[field] is None]
            if 0 < len(blank) < len(parts):
                raise RowError(blank[0], f"other rows name their {what} but this one does not")
        found = [self._series(each, name, parts[each]) for each, name in _names(list(parts))]
        return sorted(found, key=_order)

    def _series(self, contract: ContractKey, name: str | None, listed: QuoteColumns) -> Series:
        term = contract.term
        # Exchanges write an ask of zero for "no offer"; taken as a price, it is a free option.
        quoted = listed[(listed.bid > 0) | (listed.ask > 0)]
        if len(quoted) and not quoted.strike.any():
            raise RowError(quoted.line[0], f"no quote{_of(term)} has a strike above zero")
        first = quoted.firsts()
        is_first = first == np.arange(len(quoted))
        fault = None if is_first.all() else self._conflict(quoted, quoted[first], term)
        # After a conflict the other quotes may be of two contracts as well, so none is used.
        used = quoted if is_first.all() else _with_latest_rows(quoted, first)
        used = used[is_first & (fault is None)]
        skipped = {
            "conflicting" if fault else "repeated": len(quoted) - len(used),
            NOT_QUOTED: len(listed) - len(quoted),
        }
        one_sided = int((np.isnan(used.bid) | ~(used.ask > 0)).sum())
        own = (
            fault and f"{fault}. Until then that series is skipped",
            unit_warning(used, self.price_scale),
            self.register.exercise_warning(contract),
        )
        expiry, years = self._timing(term, float(listed.left[0]))
        return Series(
            expiry,
            name,
            QuoteCounts(len(used), one_sided, {why: n for why, n in skipped.items() if n}),
            years,
            (*self.notes, *filter(None, own)),
            used,
            term if isinstance(term, Tenor | Month) else None,
            fault,
            self.details,
            self.ages,
        )

    def _timing(self, term: Term, days_left: float) -> tuple[date | None, float | None]:
        today = self.quote_date
        if isinstance(term, Tenor):
            if today and today.year < 9000 and term.unit == "days" and not term.amount % 1:
                return today + timedelta(term.amount), term.years
            return None, term.years
        expiry = term if isinstance(term, date) else None
        if expiry is None or today is None:
            return expiry, None if math.isnan(days_left) else days_left / DAYS_A_YEAR
        return expiry, None if expiry < today else (expiry - today).days / DAYS_A_YEAR

    def _conflict(self, quotes: QuoteColumns, firsts: QuoteColumns, term: Term) -> str | None:
        if not (differs := quotes.differs_from(firsts)).any():
            return None
        i, name = differs.argmax(), self.places.name
        option = f"{'call' if quotes.is_call[i] else 'put'} {quotes.strike[i]:.12g}{_of(term)}"
        return (
            f"{name(quotes.line[i])}: {option} has other prices in {name(firsts.line[i])}; keep "
            "one of the two, or name the column that tells them apart with "
            + COLUMNS_OPTION.format(
                "contract=NAME, expiry=NAME, type=NAME, side=NAME or quote_date=NAME"
            )
        )


def _with_latest_rows(quotes: QuoteColumns, first: Integers) -> QuoteColumns:
    """An option that is repeated at the same prices has the sizes and times of its latest row."""
    order = np.lexsort((-quotes.time, first))
    latest = order[np.searchsorted(first[order], first)]
    return replace(quotes, bid_row=quotes.bid_row[latest], ask_row=quotes.ask_row[latest])


def _order(series: Series) -> tuple[date, float, str, str]:
    # The days left that a file states would only repeat the order of its dates.
    years = 0 if series.expiry else series.years or 0
    return series.expiry or date.max, years, series.term, series.root or ""


def _names(contracts: list[ContractKey]) -> list[tuple[ContractKey, str | None]]:
    """Each one's root. Where several share a root and an expiry, what sets them apart is added."""
    rivals = defaultdict(list)
    for contract in contracts:
        rivals[contract.term, contract.root].append(contract)
    names = []
    for (_, root), group in rivals.items():
        shared = set.intersection(*(set(contract.variant) for contract in group))
        for contract in group:
            own = ["=".join(filter(None, pair)) for pair in contract.variant if pair not in shared]
            name = ":".join(filter(None, [root, *own])).upper()
            names.append((contract, "".join(c if c.isprintable() else "?" for c in name) or None))
    return names


def _of(term: Term) -> str:
    return "" if term is None else f" of {term}"
