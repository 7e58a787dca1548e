"""Portfolios as trades that a person can read."""

from __future__ import annotations

from qmart.base._display import number
from qmart.base._tolerances import HIDDEN_POSITION
from qmart.cli._legs import Leg, arbitrage_legs, noun
from qmart.cli._terminal import Terminal
from qmart.core._results import Arbitrage, proviso
from qmart.market._market import Market


def show_trades(terminal: Terminal, legs: list[Leg]) -> None:
    """A table of what to buy at the ask and sell at the bid, with the cash that changes hands."""
    if not legs:
        terminal.line("No trade is needed.")
        return
    smallest = HIDDEN_POSITION * max(abs(leg.units) for leg in legs)
    rows = [
        (
            "buy" if leg.quote == "ask" else "sell",
            number(abs(leg.units), 7),
            leg.asset,
            f"{leg.quote} {number(leg.price, 10)}",
            number(_cash(leg)),
        )
        for leg in legs
        if abs(leg.units) > smallest
    ]
    what = noun(leg.type for leg in legs)
    terminal.table(
        {"trade": "left", "units": "right", what: "left", "at": "left", "cash": "right"}, rows
    )


def show_arbitrage(
    terminal: Terminal, where: str, scope: str, market: Market, arbitrage: Arbitrage
) -> None:
    if arbitrage.kind == "strong":
        gain, style = f"bring in {number(arbitrage.profit)} today and never lose", "bold red"
    else:
        gain, style = "cost nothing today, never lose, and may gain", "bold yellow"
    terminal.line()
    terminal.line(f"{arbitrage.kind.capitalize()} arbitrage in {where}", style)
    terminal.line(f"These trades {gain}{proviso(arbitrage) or f', {scope}'}.")
    legs = arbitrage_legs(market, arbitrage)
    if (arbitrage.buy * arbitrage.sell).any():
        what = noun(leg.type for leg in legs)
        terminal.line(f"An {what} is both bought and sold because its bid is above its ask.")
    show_trades(terminal, legs)


def _cash(leg: Leg) -> float:
    return abs(leg.units) * leg.price * (-1 if leg.quote == "ask" else 1)
