"""Which contract each row quotes. Two underlyings or contract sizes must never share a market."""

from __future__ import annotations

import re
from collections.abc import Sequence

from qmart.io._headings import IS_CALL, heading_key
from qmart.io._layout import Side
from qmart.io._numbers import is_missing, looks_numeric, value_of
from qmart.io._rows import shown
from qmart.io._sections import Section
from qmart.io._symbols import Symbol

Variant = tuple[tuple[str, str], ...]

_LONGEST_ROOT = 60
_FEW = 4
_MAY_BE_PRICES = ("underlying", "stock", "asset", "basiswert")
_EXERCISE = {"a": "american", "e": "european"}


def read_contracts(
    section: Section, side: Side, symbols: list[Symbol] | None, strikes: list[float]
) -> tuple[Sequence[str | None], Sequence[Variant]]:
    """Each row's root, and all else that could tell it from another contract with that root."""
    headings = section.header.headings
    roots: list[Sequence[str | None]] = []
    others: list[tuple[str, Sequence[str | None]]] = []
    if "root" in side.columns:
        roots.append(section.parsed(section.cells(side.columns["root"]), _root))
    if symbols is not None:
        roots.append([symbol.root for symbol in symbols])
    for column in side.names:
        cells = section.cells(column)
        if heading_key(headings[column]) in _MAY_BE_PRICES and any(map(looks_numeric, set(cells))):
            continue
        if _are_codes(cells, strikes):
            others.append(("", list(map(_stem, cells, strikes))))
        else:
            roots.append(section.parsed(cells, _root))
    roots = [each for each in roots if any(each)]
    tickers = [caption.ticker for caption in section.captions]
    if not roots and len(set(tickers) - {None}) > 1:
        roots.append(tickers)
    others += [("", each) for each in roots[1:]]
    others.append(("", [caption.contract for caption in section.captions]))
    for column in side.variants:
        others.append(
            (heading_key(headings[column]), section.parsed(section.cells(column), _detail))
        )
    details = [[(name, cell or "") for cell in cells] for name, cells in others if any(cells)]
    variants = list(zip(*details, strict=True)) if details else [()] * len(strikes)
    return roots[0] if roots else [None] * len(strikes), variants


def read_exercise(section: Section, side: Side, symbols: list[Symbol] | None) -> list[str | None]:
    stated: list[str | None] = [None] * len(section.rows)
    if "style" in side.columns:
        stated = [_EXERCISE.get(cell[:1].lower()) for cell in section.cells(side.columns["style"])]
    if symbols is None:
        return stated
    return [own or ("us" if s.us_listed else None) for own, s in zip(stated, symbols, strict=True)]


def _root(text: str) -> str | None:
    if len(text) > _LONGEST_ROOT or not text.isprintable():
        raise ValueError(f"root {shown(text)} is not a ticker symbol such as SPX")
    return None if is_missing(text) and text != "NA" else text.upper()


def _detail(text: str) -> str:
    value = value_of(text, ".")
    return "" if is_missing(text) else text.upper() if value is None else f"{value:.15g}"


def _are_codes(cells: list[str], strikes: list[float]) -> bool:
    """Whether each cell names one option rather than an underlying, which has many strikes."""
    distinct = set(cells)
    if len(set(zip(cells, strikes, strict=True))) > len(distinct):
        return False
    return len(distinct) > _FEW or all(re.search(r"\D.*\d|\d.*\D", cell[:80]) for cell in distinct)


def _stem(code: str, strike: float) -> str:
    """The underlying in a code of unknown form, such as NIFTY27MAR22000CE."""
    match = re.match(r"[A-Za-z]{2,}", code)
    if match is None or match.group().lower() in IS_CALL or f"{strike:.0f}" not in code:
        return ""
    return match.group().upper()
