"""``A=a.csv B=b.csv``: option chains on several underlyings."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import cache, partial
from typing import Any

from qmart.cli._board import Board
from qmart.cli._inputs import _NUMBERS, Inputs, _parsed, support_text
from qmart.cli._json import Json, counts_of, series_json
from qmart.cli._reading import Reading
from qmart.cli._terminal import Terminal
from qmart.io.chains._joint import joint_market, own_value
from qmart.market._market import Market
from qmart.market.joint._grid import require_underlyings

_NAMED = re.compile(r"([^=/\\]+)=(.+)", re.DOTALL)


def names_underlyings(files: Sequence[str]) -> bool:
    """Whether the arguments are meant as NAME=FILE. A file's own name may hold that sign."""
    return len(files) > 1 or bool(_NAMED.fullmatch(files[0]) and not os.path.lexists(files[0]))


def joint_board(
    arguments: Sequence[str], expiry: str | None, root: str | None, inputs: Inputs, reading: Reading
) -> Board:
    if len(arguments) == 1:
        raise ValueError(
            f"there is no file {arguments[0]!r}; NAME=FILE is for two or more underlyings, and "
            "one chain needs no name: its underlying is S"
        )
    files = _by_name(arguments, "with several chains, each needs a name, as in A=a.csv B=b.csv")
    require_underlyings(list(files))
    roots = _shared_or_each("--root", root, files, str)
    given = {
        key: _shared_or_each(f"--{key}", getattr(inputs, key), files, partial(_parsed, key))
        for key in _NUMBERS
    }
    read = cache(reading.read)  # one file may hold several underlyings
    chains = {name: read(file) for name, file in files.items()}
    series = {name: chain.series(expiry, own_value(roots, name)) for name, chain in chains.items()}
    market = joint_market(series, repair=inputs.how or False, **inputs.plain, **given)

    support = ", ".join(support_text(*each) for each in market.support.items())
    exercise = (inputs.exercise or "european").title()
    fields = [
        *(("Market", f"{name}: {series[name]} in {file}") for name, file in files.items()),
        *(
            ("Quotes", f"{name}: {counts_of(each, market.chains[name])}")
            for name, each in series.items()
        ),
        ("Assumes", f"{support} at expiry, in any combination; {exercise} exercise"),
    ]
    about = {
        name: {"file": files[name]}
        | series_json(series[name], chain)
        | {"carry": [asdict(asset) for asset in chain.carry]}
        for name, chain in market.chains.items()
    }
    warnings = (
        f"{name}: {warning}"
        for name in files
        for warning in dict.fromkeys(market.chains[name].notes)
    )
    return _JointBoard(
        market,
        " and ".join(dict.fromkeys(files.values())),
        {"file": None, "underlyings": about},
        tuple(fields),
        f"for {support}",
        tuple(warnings),
        market.chain_repairs,
        tuple(series.values()),
    )


class _JointBoard(Board):
    def priced(self, market: Market, claim: object, terminal: Terminal | None) -> Json:
        scenarios, exact = market.shape[1], market.is_exact_for(claim)
        if terminal is not None:
            verdict = "exact" if exact else "not known to be exact"
            terminal.field("Grid", f"{scenarios:,} scenarios, {verdict} for this claim")
        return self.json | {"grid": {"scenarios": scenarios, "exact": exact}}


def _by_name(items: Sequence[str], rule: str) -> dict[str, str]:
    named: dict[str, str] = {}
    for item in items:
        if not (match := _NAMED.fullmatch(item)):
            raise ValueError(f"{item!r} has no name; {rule}")
        if (name := match[1].strip()) in named:
            raise ValueError(f"the name {name!r} is given twice")
        named[name] = match[2]
    return named


def _shared_or_each(
    flag: str, text: str | None, files: dict[str, str], parse: Callable[[str], Any]
) -> Any:
    """One value for all the underlyings, or as ``A=1,B=2`` one for each of some."""
    if text is None or "=" not in text:
        return None if text is None else parse(text)
    flag = flag.replace("_", "-")
    named = _by_name(text.split(","), f"give {flag} one value, or some as in A=X,B=Y")
    for name in named.keys() - files.keys():
        raise ValueError(f"{flag} names {name!r}, but the underlyings are {', '.join(files)}")
    return {name: parse(value) for name, value in named.items()}
