"""What ``qmart price`` found, as text and as JSON."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from qmart.cli._cost import cost_json, show_cost
from qmart.cli._json import Json, legs_json
from qmart.cli._least_squares import least_squares_json, show_least_squares
from qmart.cli._legs import hedge_legs
from qmart.cli._terminal import Terminal, number
from qmart.cli._trades import show_trades
from qmart.core._results import Bound, Bounds
from qmart.market._market import Market
from qmart.market.options._market import OptionMarket

if TYPE_CHECKING:
    from qmart.quantum.pseudoinverse import LeastSquaresPrice

NO_ANSWER: Json = {
    "lower": None,
    "upper": None,
    "least_squares": None,
    "warnings": [],
    "arbitrage": None,
}
# A narrower bracket than this would only repeat the price.
_SHOWN_GAP = 1e-7
_HEDGE_NOTES = {
    "lower": (
        "what the sub-hedge can be sold for",
        "If you own the claim, these trades bring that in, and the claim covers what they owe.",
    ),
    "upper": (
        "what the super-hedge costs",
        "If you owe the claim, these trades cost that, and pay at least what you owe.",
    ),
}
_STATUS_NOTES = {
    "optimal": ("optimal: the bracket is as narrow as was asked", None),
    "limit": ("limit: the run stopped before the bracket was as narrow as was asked", "yellow"),
}


def _warnings(bounds: Bounds) -> list[str]:
    warnings = bounds.lower.warnings + bounds.upper.warnings
    if any(bound.status == "limit" for bound in bounds):
        warnings += ("the run stopped early, so the interval may be wider than the true one",)
    return list(dict.fromkeys(warnings))


def answer_json(found: Bounds | LeastSquaresPrice, market: Market) -> Json:
    if not isinstance(found, Bounds):
        return NO_ANSWER | least_squares_json(found, market)
    sides: Json = {bound.side: _bound_json(bound, market) for bound in found}
    return NO_ANSWER | sides | {"warnings": _warnings(found)}


def _bound_json(bound: Bound, market: Market) -> Json:
    return {
        "price": bound.price,
        "status": bound.status,
        "bracket": bound.bracket,
        "sources": bound.sources,
        "hedge": legs_json(hedge_legs(market, bound)),
        "cost": cost_json(bound.cost),
    }


def show_answer(
    terminal: Terminal, found: Bounds | LeastSquaresPrice, market: Market, iterative: bool
) -> None:
    terminal.line()
    if isinstance(found, Bounds):
        _show_bounds(terminal, found, market, iterative)
    else:
        show_least_squares(terminal, found, market)


def _show_bounds(terminal: Terminal, bounds: Bounds, market: Market, iterative: bool) -> None:
    terminal.field("Interval", _interval(bounds.lower.price, bounds.upper.price), "bold")
    for warning in _warnings(bounds):
        terminal.warn(warning)
    for bound in bounds:
        terminal.line()
        _show_bound(terminal, bound, market, iterative)


def _show_bound(terminal: Terminal, bound: Bound, market: Market, iterative: bool) -> None:
    title = f"{bound.side.capitalize()} bound {number(bound.price)}"
    meaning, use = _HEDGE_NOTES[bound.side]
    legs = hedge_legs(market, bound)
    if bound.status == "unbounded":
        what = "options" if isinstance(market, OptionMarket) else "assets"
        terminal.line(f"{title}: no portfolio of these {what} hedges the claim", "bold")
        return
    terminal.line(title if legs is None else f"{title}: {meaning}", "bold")
    if iterative:
        terminal.field("Bracket", f"{_interval(*bound.bracket)} holds the true bound")
        if bound.sources:
            terminal.field("Ends", "from {} to {}".format(*bound.sources))
        terminal.field("Status", *_STATUS_NOTES[bound.status])
        show_cost(terminal, bound.cost)
    elif bound.status == "limit":
        terminal.line(f"Time ran out. The true bound is in {_interval(*bound.bracket)}.", "yellow")
    elif not math.isclose(*bound.bracket, rel_tol=_SHOWN_GAP, abs_tol=_SHOWN_GAP):
        terminal.line(f"The true bound is in {_interval(*bound.bracket)}.")
    if legs:
        terminal.line(use)
    if legs is not None:
        show_trades(terminal, legs)


def _interval(low: float, high: float) -> str:
    return f"[{number(low)}, {number(high)}]"
