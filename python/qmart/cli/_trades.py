"""Portfolios as trades that a person can read."""

from __future__ import annotations

from qmart.cli._legs import DUST, Leg, arbitrage_legs
from qmart.cli._terminal import Terminal, number
from qmart.core._results import Arbitrage
from qmart.io import Series
from qmart.market._market import Market
from qmart.market.options._market import OptionMarket


def show_trades(terminal: Terminal, legs: list[Leg]) -> None:
    """A table of what to buy at the ask and sell at the bid, with the cash that changes hands."""
    if not legs:
        terminal.line("No trade is needed.")
        return
    smallest = DUST * max(abs(leg.units) for leg in legs)
    rows = [
        (
            "buy" if leg.quote == "ask" else "sell",
            number(abs(leg.units), 7),
            leg.name,
            f"{leg.quote} {number(leg.price, 10)}",
            number(_cash(leg)),
        )
        for leg in legs
        if abs(leg.units) > smallest
    ]
    what = "option" if all(leg.type in ("call", "put") for leg in legs) else "asset"
    terminal.table(
        {"trade": "left", "units": "right", what: "left", "at": "left", "cash": "right"}, rows
    )


def show_arbitrage(
    terminal: Terminal, series: Series, market: OptionMarket, arbitrage: Arbitrage
) -> None:
    show_trade(terminal, str(series), "wherever S ends", market, arbitrage)


def show_trade(
    terminal: Terminal, where: str, scope: str, market: Market, arbitrage: Arbitrage
) -> None:
    if arbitrage.kind == "strong":
        gain, style = f"bring in {number(arbitrage.profit)} today and never lose", "bold red"
    else:
        gain, style = "cost nothing today, never lose, and may gain", "bold yellow"
    terminal.line()
    terminal.line(f"{arbitrage.kind.capitalize()} arbitrage in {where}", style)
    terminal.line(f"These trades {gain}, {scope}.")
    if (arbitrage.buy * arbitrage.sell).any():
        what = "option" if isinstance(market, OptionMarket) else "asset"
        terminal.line(f"An {what} is both bought and sold because its bid is above its ask.")
    show_trades(terminal, arbitrage_legs(market, arbitrage))


def support_text(market: OptionMarket) -> str:
    low, high = market.support
    return f"S from {number(low)} to {number(high)}"


def _cash(leg: Leg) -> float:
    return abs(leg.units) * leg.price * (-1 if leg.quote == "ask" else 1)
