"""One expiry of an option chain, as the commands describe it."""

from __future__ import annotations

import math

from qmart.base._display import number
from qmart.cli._board import Board
from qmart.cli._inputs import Inputs, implied_by_options, inputs_json, show_repairs, support_text
from qmart.cli._json import Json, arbitrage_json, counts_of, series_json
from qmart.cli._reading import Reading
from qmart.cli._terminal import Terminal
from qmart.core._errors import ArbitrageError
from qmart.market.options._audit import audit_of
from qmart.market.options._carry import ImpliedCarry, interval_text
from qmart.market.options._market import OptionMarket

EVERY_PRICE = "wherever S ends"
_REPAIRED = (
    "a least repair leaves no slack, so the interval may be narrower than the quotes justify"
)


def chain_board(
    file: str, expiry: str | None, root: str | None, inputs: Inputs, reading: Reading
) -> Board:
    chain = reading.read(file)
    series = chain.series(expiry, root)
    market = inputs.market(series)
    return _ChainBoard(
        market,
        str(series),
        {"file": file, "chain": series_json(series, market)},
        (("Market", f"{series} in {file}"), ("Quotes", str(counts_of(series, market)))),
        EVERY_PRICE,
        tuple(dict.fromkeys(market.notes)),
        series=(series,),
    )


class _ChainBoard(Board):
    market: OptionMarket

    def priced(self, market: OptionMarket, claim: object, terminal: Terminal | None) -> Json:
        implied = implied_by_options(market)
        if terminal is not None:
            support = support_text("S", market.support)
            terminal.field("Assumes", f"{support} at expiry; {market.exercise.title()} exercise")
            _show_inputs(terminal, market, implied)
        return self._flat(market, implied)

    def refused(self, error: ArbitrageError) -> Json:
        found = audit_of(error)
        trade = arbitrage_json(error.arbitrage, found.cause)
        return self._flat(self.market, found.implied) | {"arbitrage": trade}

    def complaint(self, command: str, error: ArbitrageError) -> str:
        if cause := audit_of(error).cause:
            return f"{self.about['file']}: {self.name}: {cause}"
        return (
            f"{self.about['file']}: the quotes of {self.name} allow an arbitrage, so no claim has "
            "a price" + "; --repair widens them until they do not" * (command == "price")
        )

    def _flat(self, market: OptionMarket, implied: ImpliedCarry | None) -> Json:
        keys: Json = {"file": self.about["file"], **self.about["chain"]}
        return keys | inputs_json(market, implied)


def _show_inputs(terminal: Terminal, market: OptionMarket, implied: ImpliedCarry | None) -> None:
    """The assets that inputs added, what the options imply, and what a repair changed."""
    if market.carry:
        assets = (
            asset.name
            if asset.kind == "forward"
            else f"{asset.name} at {_quote(asset.bid, asset.ask)}"
            for asset in market.carry
        )
        time = "" if market.years is None else f"; {number(market.years, 6)} years"
        terminal.field("Inputs", ", ".join(assets) + time)
    if implied is not None:
        rate = "" if implied.rate is None else f" (rate {interval_text(implied.rate, 4)})"
        discount, forward = interval_text(implied.discount), interval_text(implied.forward)
        terminal.field("Implied", f"discount {discount}{rate}, forward {forward}")
    if market.repairs:
        show_repairs(terminal, market.repairs)
        held = "; the inputs were held, and 'qmart check' says if they are at fault"
        if any(change.size < math.inf for change in market.repairs):
            terminal.warn(_REPAIRED + (held if market.carry else ""))


def _quote(bid: float, ask: float) -> str:
    return number(bid) if bid == ask else interval_text((bid, ask), 9)
