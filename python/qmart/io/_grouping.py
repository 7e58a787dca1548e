"""Sorting quotes into one series for each expiry and contract, with every quote accounted for."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from qmart.io._chain import QuoteCounts, Series
from qmart.io._extraction import NOT_QUOTED
from qmart.io._layout import COLUMNS_OPTION
from qmart.io._quote import DAYS_A_YEAR, Quote, Tenor, Term
from qmart.io._rows import RowError
from qmart.io._units import unit_warnings

# Every other option with an OCC symbol is taken to be on a stock or a fund, and so American.
_EUROPEAN_ROOTS = frozenset(
    "SPX SPXW SPXPM SPXQ SPXESG SPEQX XSP XSPAM NANOS XEO NDX NDXP NQX XND MNX RUT RUTW RUTQ MRUT "
    "RUI RLG RLV DJX VIX VIXW VOLQ SPIKE MXEA MXEF MXACW MXUSA MXWLD SOX XAU OSX HGX UTY BKX CBTX "
    "CBTXW MBTX MBTXW XDA XDB XDC XDE XDN XDS XDZ".split()
)
_AMERICAN = "qmart treats them as European, so bounds and arbitrages may be wrong"


@dataclass(frozen=True)
class Grouper:
    """``notes`` are those on the whole file, which every series carries."""

    quote_date: date | None
    price_scale: float
    notes: tuple[str, ...]

    def series(self, quotes: list[Quote]) -> list[Series]:
        groups: dict[tuple[Term, str | None], list[Quote]] = defaultdict(list)
        for quote in quotes:
            groups[quote.term, quote.root].append(quote)
        for part, what in enumerate(("expiry", "underlying")):
            blank = [group[0] for key, group in groups.items() if key[part] is None]
            if 0 < len(blank) < len(groups):
                raise RowError(blank[0].line, f"other rows name their {what} but this one does not")
        found = [
            self._series(term, name, part)
            for (term, root), group in groups.items()
            for name, part in _contracts(root, group)
        ]
        return sorted(found, key=lambda s: (s.expiry or date.max, s.years or 0, s.root or ""))

    def _series(self, term: Term, root: str | None, quotes: list[Quote]) -> Series:
        used: dict[tuple[bool, float], Quote] = {}
        skipped, fault = Counter[str](), None
        for quote in quotes:
            # Exchanges write an ask of zero for "no offer"; taken as a price, it is a free option.
            if not quote.bid and not quote.ask:
                skipped[NOT_QUOTED] += 1
            elif (first := used.setdefault((quote.is_call, quote.strike), quote)) is not quote:
                skipped["repeated"] += 1
                if (first.bid, first.ask) != (quote.bid, quote.ask):
                    fault = fault or _conflict(first, quote)
        kept = tuple(used.values())
        if kept and not any(quote.strike for quote in kept):
            raise RowError(quotes[0].line, f"no quote{_of(term)} has a strike above zero")
        if fault:  # the others may be of two contracts as well, so none is used
            skipped["conflicting"] = len(kept) + skipped.pop("repeated")
            kept, own = (), [f"{fault}. Until then that series is skipped"]
        else:
            own = unit_warnings(kept, self.price_scale) + _exercise_warnings(kept)
        one_sided = sum(quote.bid is None or not quote.ask for quote in kept)
        expiry, years = self._timing(term)
        return Series(
            expiry,
            root,
            QuoteCounts(len(kept), one_sided, dict(skipped)),
            years,
            (*self.notes, *own),
            kept,
            term if isinstance(term, Tenor) else None,
            fault,
        )

    def _timing(self, term: Term) -> tuple[date | None, float | None]:
        today = self.quote_date
        if isinstance(term, Tenor):
            if today and today.year < 9000 and term.unit == "days" and not term.amount % 1:
                return today + timedelta(term.amount), term.years
            return None, term.years
        if term is None or today is None or term < today:
            return term, None
        return term, (term - today).days / DAYS_A_YEAR


def _contracts(root: str | None, quotes: list[Quote]) -> Iterator[tuple[str | None, list[Quote]]]:
    """The quotes by contract. Where a root has several, each is named by what sets it apart."""
    parts = defaultdict(list)
    for quote in quotes:
        parts[quote.variant].append(quote)
    shared = set.intersection(*map(set, parts))
    for variant, part in parts.items():
        own = [
            f"{name}={cell}" if name else cell
            for name, cell in variant
            if (name, cell) not in shared
        ]
        name = ":".join(filter(None, [root, *own])).upper()
        yield ("".join(c if c.isprintable() else "?" for c in name) or None), part


def _conflict(first: Quote, quote: Quote) -> str:
    option = f"{'call' if quote.is_call else 'put'} {quote.strike:.12g}{_of(quote.term)}"
    return (
        f"row {quote.line}: {option} has other prices in row {first.line}; keep one of the two, or "
        "name the column that tells them apart with "
        + COLUMNS_OPTION.format("root=NAME, expiry=NAME, type=NAME or quote_date=NAME")
    )


def _of(term: Term) -> str:
    return "" if term is None else f" of {term}"


def _exercise_warnings(quotes: tuple[Quote, ...]) -> list[str]:
    styles = {quote.exercise for quote in quotes}
    if "american" in styles:
        return [f"the file marks these options as American; {_AMERICAN}"]
    if "us" in styles and (root := quotes[0].root) not in _EUROPEAN_ROOTS:
        return [f"options on {root} are American if it is a US stock or fund; {_AMERICAN}"]
    return []
