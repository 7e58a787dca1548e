"""Each claim of a book by itself, beside which ``qmart price`` shows their net."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from qmart.base._display import Cell, Listing, as_csv, number
from qmart.cli._answer import bounds_json, warnings_of
from qmart.cli._claims import NET, Order
from qmart.cli._json import Json
from qmart.cli._terminal import Terminal
from qmart.core._results import Bounds, interval, notes_on
from qmart.market._book import net
from qmart.market._market import Market
from qmart.pricing._bounds import price_bounds


@dataclass(frozen=True)
class Parts:
    """The bounds of one of each claim, and the sum of those of the positions."""

    order: Order
    bounds: dict[str, Bounds]
    total: tuple[float, float]

    @classmethod
    def priced(cls, market: Market, order: Order, options: Json) -> Parts:
        """With sizes a position's bounds are not its quantity times a claim's."""
        held = [(name, quantity) for name, quantity in order.quantities.items() if quantity]
        is_sized = market.frictions.limits is not None
        positions = {(name, q): net([order.payoffs[name]], [q]) for name, q in held if is_sized}
        claims: dict[Any, Any] = {**order.payoffs, **positions}
        found = price_bounds(market, claims, **options)
        ends = [
            [x.price for x in found[name, q]]
            if is_sized
            else [q * x.price for x in found[name]][:: 1 if q > 0 else -1]
            for name, q in held
        ]
        total = math.fsum(low for low, _ in ends), math.fsum(high for _, high in ends)
        return cls(order, {name: found[name] for name in order.payoffs}, total)

    @property
    def json(self) -> Json:
        payoffs, quantities = self.order.payoffs, self.order.quantities
        claims = {
            name: {"payoff": payoffs[name], "quantity": quantities[name]} | bounds_json(bounds)
            for name, bounds in self.bounds.items()
        }
        return {"claims": claims, "sum": self.total}

    def show(self, terminal: Terminal) -> None:
        terminal.line()
        terminal.table(
            {"claim": "left", "quantity": "right", "lower": "right", "upper": "right"},
            (
                (name, number(self.order.quantities[name], 12), *(number(x.price) for x in bounds))
                for name, bounds in self.bounds.items()
            ),
        )
        for name, bounds in self.bounds.items():
            for warning in warnings_of(bounds):
                if not terminal.has_warned(warning):
                    terminal.warn(f"{name}: {warning}")
        terminal.line()
        terminal.field("Sum", f"{interval(*self.total)}, with each position hedged by itself")


def intervals_csv(order: Order, parts: Parts | None, whole: Bounds) -> str:
    """A row for one of each claim, and then one for a book's net."""
    named = {**parts.bounds, NET: whole} if parts else dict.fromkeys(order.payoffs, whole)
    rows: list[list[Cell]] = [
        [name, b.lower.price, b.upper.price, " ".join(notes_on(b)), order.quantities.get(name, 1.0)]
        for name, b in named.items()
    ]
    return as_csv(Listing(("claim", "lower", "upper", "notes", "quantity"), rows))
