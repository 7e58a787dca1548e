"""A market as the commands describe it. Each kind of input makes its own, or a subclass."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from qmart.cli._inputs import show_repairs
from qmart.cli._json import Json, arbitrage_json, print_json
from qmart.cli._status import ExitStatus
from qmart.cli._terminal import Terminal, complain
from qmart.cli._trades import show_arbitrage
from qmart.core._errors import ArbitrageError
from qmart.core._results import QuoteChange
from qmart.io import Series
from qmart.market._market import Market

ANY_SCENARIO = "in any scenario"


@dataclass(frozen=True)
class Board:
    """A market, and where it came from.

    Attributes:
        market: What is priced on.
        name: What to call it in a message.
        about: Its keys in the JSON.
        fields: Its lines in the heading, each with a label.
        scope: Where a trade on it is proven never to lose.
        warnings: What its files gave cause for.
        repairs: The quotes that were widened.
        series: Those of its option chains.
    """

    market: Market
    name: str
    about: Json
    fields: tuple[tuple[str, str], ...]
    scope: str
    warnings: tuple[str, ...] = ()
    repairs: tuple[QuoteChange, ...] = ()
    series: tuple[Series, ...] = ()

    @property
    def cautions(self) -> tuple[str, ...]:
        """What an output with no heading must still say."""
        changes = self.repairs or self.market.repairs
        return *self.warnings, *(f"repaired {change}" for change in changes)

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

    def priced(self, market: Any, claim: object, terminal: Terminal | None) -> Json:
        """Describe the market that ``claim`` was priced on, as keys and on any terminal."""
        return self.json

    def refused(self, error: ArbitrageError) -> Json:
        """The keys of ``qmart price`` in place of those."""
        return self.json

    def complaint(self, command: str, error: ArbitrageError) -> str:
        return f"the quotes in {self.name} allow an arbitrage, so no claim has a price"

    def refuse(
        self, command: str, payoff: str, error: ArbitrageError, fields: Json | None
    ) -> ExitStatus:
        """Show the trade that leaves a claim no price: as JSON, with ``fields``, if it is given."""
        if fields is None:
            terminal = self.heading(payoff)
            show_arbitrage(terminal, self.name, self.scope, error.arbitrage)
        else:
            trade = fields.get("arbitrage") or arbitrage_json(error.arbitrage)
            print_json(command, fields | {"arbitrage": trade})
        complain(self.complaint(command, error))
        return ExitStatus.ARBITRAGE
