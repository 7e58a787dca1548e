"""A market from files that is not one option chain, and how the commands describe it."""

from __future__ import annotations

from dataclasses import asdict, dataclass

from qmart.cli._inputs import show_repairs
from qmart.cli._json import Json, legs_json, print_json
from qmart.cli._legs import arbitrage_legs
from qmart.cli._status import ExitStatus
from qmart.cli._terminal import Terminal, complain
from qmart.cli._trades import show_trade
from qmart.core._results import Arbitrage, QuoteChange
from qmart.market._market import Market


@dataclass(frozen=True)
class Book:
    """Several chains, or a payoff matrix.

    Attributes:
        market: What is priced on.
        name: What to call it in a message.
        about: Its keys in the JSON.
        fields: Its lines in the heading, each with a label.
        scope: Where a trade on it is proven never to lose.
        warnings: What its files gave cause for.
        repairs: The quotes that were widened.
    """

    market: Market
    name: str
    about: Json
    fields: tuple[tuple[str, str], ...]
    scope: str
    warnings: tuple[str, ...] = ()
    repairs: tuple[QuoteChange, ...] = ()

    @property
    def json(self) -> Json:
        return self.about | {"repairs": [asdict(change) for change in self.repairs]}

    def heading(self, payoff: str | None = None) -> Terminal:
        terminal = Terminal()
        if payoff is not None:
            terminal.field("Claim", payoff)
        for label, text in self.fields:
            terminal.field(label, text)
        for warning in self.warnings:
            terminal.warn(warning)
        if self.repairs:
            show_repairs(terminal, self.repairs)
        return terminal

    def arbitrage_json(self, arbitrage: Arbitrage) -> Json:
        return {
            "kind": arbitrage.kind,
            "profit": arbitrage.profit,
            "portfolio": legs_json(arbitrage_legs(self.market, arbitrage)),
            "cause": "quotes",
            "warnings": [],
        }

    def show_arbitrage(self, terminal: Terminal, arbitrage: Arbitrage) -> None:
        show_trade(terminal, self.name, self.scope, self.market, arbitrage)

    def refuse(
        self, command: str, payoff: str, arbitrage: Arbitrage, fields: Json | None
    ) -> ExitStatus:
        """Show the trade that leaves a claim no price: as JSON, with ``fields``, if it is given."""
        if fields is None:
            self.show_arbitrage(self.heading(payoff), arbitrage)
        else:
            print_json(command, fields | {"arbitrage": self.arbitrage_json(arbitrage)})
        complain(f"the quotes in {self.name} allow an arbitrage, so no claim has a price")
        return ExitStatus.ARBITRAGE
