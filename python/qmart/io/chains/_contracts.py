"""Which contract each row quotes. Two underlyings or contract sizes must never share a market."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from qmart.io.chains._codes import code_labels, stems
from qmart.io.chains._layout import Side
from qmart.io.chains._quote import ContractKey, Integers, Term
from qmart.io.chains._sections import Section
from qmart.io.chains._symbols import Symbol
from qmart.io.tables._numbers import is_missing, looks_numeric, value_of
from qmart.io.tables._rows import shown
from qmart.io.tables._vocabulary import heading_key

_LONGEST_ROOT = 60
_FEW = 4
_MAY_BE_PRICES = ("underlying", "stock", "asset", "basiswert")
# Every other option with an OCC symbol is taken to be on a stock or a fund, and so American.
_EUROPEAN_ROOTS = re.compile(
    r"SPX(?:W|PM|Q|ESG)?|SPEQX|XSP(?:AM)?|NANOS|XEO|NDXP?|NQX|XND|MNX|RUT[WQ]?|MRUT|RUI|RL[GV]|DJX"
    r"|VIXW?|VOLQ|SPIKE|MX(?:EA|EF|ACW|USA|WLD)|SOX|XAU|OSX|HGX|UTY|BKX|[CM]BTXW?|XD[ABCENSZ]"
)
TAKEN_AS_EUROPEAN = (
    "qmart treats them as European, so bounds and arbitrages may be wrong, unless you give "
    "--exercise american (exercise= in Python)"
)

_Cells = Sequence[str | None]


class Register:
    """A file's contracts, numbered as they are met, and what it shows of their exercise."""

    def __init__(self) -> None:
        self.numbers: dict[ContractKey, int] = {}
        self._us_listed: set[str] = set()

    def enter(
        self,
        section: Section,
        side: Side,
        terms: Sequence[Term],
        symbols: list[Symbol] | None,
        strikes: list[float],
        is_call: Sequence[bool],
    ) -> Integers:
        """The number of each row's contract."""
        roots, others = _identities(section, side, symbols, strikes, is_call)
        if symbols and symbols[0].us_listed:
            self._us_listed.update(filter(None, set(roots)))
        if len({caption.sheet for caption in section.all_captions}) > 1 and None in set(terms):
            # Sheets such as "Front" and "Back" may well be all that tells two expiries apart.
            others.append(("", [caption.sheet for caption in section.captions]))
        names = [name for name, _ in others]
        keys = list(zip(terms, roots, *(cells for _, cells in others), strict=True))
        numbers = {}
        for key in dict.fromkeys(keys):
            variant = tuple((n, cell) for n, cell in zip(names, key[2:], strict=True) if cell)
            contract = ContractKey(key[0], key[1], variant)
            numbers[key] = self.numbers.setdefault(contract, len(self.numbers))
        return np.fromiter(map(numbers.__getitem__, keys), np.int64, len(keys))

    def exercise_warning(self, contract: ContractKey) -> str | None:
        style, root = dict(contract.variant).get("style", ""), contract.root or ""
        if style.startswith("A"):
            return f"the file marks these options as American; {TAKEN_AS_EUROPEAN}"
        if (
            root in self._us_listed
            and not style.startswith("E")
            and not _EUROPEAN_ROOTS.fullmatch(root)
        ):
            return (
                f"options on {root} are American if it is a US stock or fund; {TAKEN_AS_EUROPEAN}"
            )
        return None


def _identities(
    section: Section,
    side: Side,
    symbols: list[Symbol] | None,
    strikes: list[float],
    is_call: Sequence[bool],
) -> tuple[_Cells, list[tuple[str, _Cells]]]:
    """Each row's root, and all else that could tell it from another contract with that root."""
    headings = section.header.headings
    roots: list[_Cells] = []
    others: list[tuple[str, _Cells]] = []
    if "root" in side.columns:
        roots.append(section.parsed(section.cells(side.columns["root"]), _root))
    if symbols is not None:
        roots.append([symbol.root for symbol in symbols])
    codes = [section.unused_cells(column) for column in side.codes]
    for column in side.names:
        cells = section.cells(column)
        if heading_key(headings[column]) in _MAY_BE_PRICES and any(map(looks_numeric, set(cells))):
            continue
        if _are_codes(cells, strikes):
            codes.append(cells)
        else:
            roots.append(section.parsed(cells, _root))
    roots = [each for each in roots if any(each)]
    for cells in codes:
        found = stems(cells, strikes, is_call)
        if all(found) and len(set(found)) > 1:
            roots.append(found)
        else:
            others.append(("", found))
    captions = section.all_captions
    if not roots and len({caption.ticker for caption in captions} - {None}) > 1:
        roots.append([caption.ticker for caption in section.captions])
    elif not roots and all(caption.root for caption in captions):
        roots.append([caption.root for caption in section.captions])
    others += [("", each) for each in roots[1:]]
    if any(caption.contract for caption in captions):
        others.append(("", [caption.contract for caption in section.captions]))
    if section.by_caption:
        others.append(("", [caption.text for caption in section.captions]))
    others += [("", code_labels(section.cells(i), strikes, is_call)) for i in side.labels]
    variants = [(heading_key(headings[column]), column) for column in side.variants]
    # One vendor's secid is the underlying's, and another's the option's own.
    variants = [
        (n, i) for n, i in variants if n != "secid" or not _are_codes(section.cells(i), strikes)
    ]
    variants += [("style", side.columns["style"])] if "style" in side.columns else []
    others += [(name, section.parsed(section.cells(i), _detail)) for name, i in variants]
    return roots[0] if roots else [None] * len(strikes), others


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
    if any(re.fullmatch(r"\W?[^\W\d]+", cell) for cell in distinct):
        return False
    return len(distinct) > _FEW or all(re.match(r"[^\W\d].*\d", cell) for cell in distinct)
