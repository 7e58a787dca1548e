"""Portfolios as trades that a person can read."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qmart.base._display import number
from qmart.cli._terminal import Terminal
from qmart.core._quotes import Kind
from qmart.core._results import Arbitrage, cap, legs_of, proviso
from qmart.core._trades import Leg, worth_showing


def show_trades(terminal: Terminal, legs: list[Leg]) -> None:
    """A table of what to buy at the ask and sell at the bid, with the cash that changes hands."""
    if not legs:
        terminal.line("No trade is needed.")
        return
    shown = worth_showing(legs)
    columns: dict[str, Any] = {
        "trade": "left",
        "units": "right",
        noun(x.type for x in legs): "left",
    }
    columns |= {"at": "left", "cash": "right"}
    if any(map(_note, shown)):
        columns["note"] = "left"
    rows = (
        (
            leg.side,
            number(abs(leg.units), 10 if leg.units.is_integer() else 7),
            leg.asset,
            f"{leg.quote} {number(leg.price, 10)}",
            number(leg.cash),
            _note(leg),
        )[: len(columns)]
        for leg in shown
    )
    terminal.table(columns, rows)


def show_arbitrage(terminal: Terminal, where: str, scope: str, arbitrage: Arbitrage) -> None:
    if arbitrage.kind == "strong":
        gain, style = (
            f"bring in {number(arbitrage.profit)} today{cap(arbitrage)} and never lose",
            "bold red",
        )
    else:
        gain, style = "cost nothing today, never lose, and may gain", "bold yellow"
    terminal.line()
    terminal.line(f"{arbitrage.kind.capitalize()} arbitrage in {where}", style)
    terminal.line(f"These trades {gain}{proviso(arbitrage) or f', {scope}'}.")
    legs = legs_of(arbitrage)
    if (arbitrage.buy * arbitrage.sell).any():
        what = noun(leg.type for leg in legs)
        terminal.line(f"An {what} is both bought and sold because its bid is above its ask.")
    show_trades(terminal, legs)


def noun(kinds: Iterable[Kind]) -> str:
    """What to call one of these."""
    return "option" if all(kind in ("call", "put") for kind in kinds) else "asset"


def _note(leg: Leg) -> str:
    return leg.note or ("" if leg.price == leg.quoted else f"quoted {number(leg.quoted, 10)}")
