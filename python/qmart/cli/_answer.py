"""What ``qmart price`` found, as text and as JSON."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qmart.base._display import number
from qmart.cli._cost import cost_json, show_cost
from qmart.cli._json import Json, legs_json
from qmart.cli._least_squares import least_squares_json, show_least_squares
from qmart.cli._terminal import Terminal
from qmart.cli._trades import noun, show_trades
from qmart.core._results import (
    PROOFS,
    STOPS,
    Bound,
    Bounds,
    heaviest_points,
    in_lots,
    interval,
    is_worth_showing,
    legs_of,
    paid_at_points,
)
from qmart.market._market import Market

if TYPE_CHECKING:
    from qmart.quantum.pseudoinverse import LeastSquaresPrice

NO_ANSWER: Json = {
    "lower": None,
    "upper": None,
    "least_squares": None,
    "warnings": [],
    "arbitrage": None,
}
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


def _warnings(bounds: Bounds) -> list[str]:
    warnings = bounds.lower.warnings + bounds.upper.warnings
    if any(bound.status == "limit" for bound in bounds):
        warnings += ("the run stopped early, so the interval may be wider than the true one",)
    return list(dict.fromkeys(warnings))


def answer_json(found: Bounds | LeastSquaresPrice, market: Market) -> Json:
    if not isinstance(found, Bounds):
        return NO_ANSWER | least_squares_json(found, market)
    sides: Json = {bound.side: _bound_json(bound) for bound in found}
    return NO_ANSWER | sides | {"warnings": _warnings(found)}


def _bound_json(bound: Bound) -> Json:
    return {
        "price": bound.price,
        "status": bound.status,
        "stopped": bound.stopped,
        "bracket": bound.bracket,
        "sources": bound.sources,
        "hedge": None if bound.hedge is None else legs_json(legs_of(bound)),
        "rounding_cost": bound.rounding_cost,
        "proof": bound.proof,
        "measure": _measure_json(bound),
        "payoff": paid_at_points(bound),
        "cost": cost_json(bound.cost),
    }


def _measure_json(bound: Bound) -> Json | None:
    if (measure := bound.measure) is None:
        return None
    return {"indices": measure.indices, "points": dict(measure.points), "weights": measure.weights}


def show_answer(
    terminal: Terminal, found: Bounds | LeastSquaresPrice, market: Market, iterative: bool
) -> None:
    terminal.line()
    if isinstance(found, Bounds):
        _show_bounds(terminal, found, market, iterative)
    else:
        show_least_squares(terminal, found, market)


def _show_bounds(terminal: Terminal, bounds: Bounds, market: Market, iterative: bool) -> None:
    terminal.field("Interval", interval(bounds.lower.price, bounds.upper.price), "bold")
    for warning in _warnings(bounds):
        terminal.warn(warning)
    for bound in bounds:
        terminal.line()
        _show_bound(terminal, bound, market, iterative)


def _show_bound(terminal: Terminal, bound: Bound, market: Market, iterative: bool) -> None:
    title = f"{bound.side.capitalize()} bound {number(bound.price)}"
    meaning, use = _HEDGE_NOTES[bound.side]
    legs = None if bound.hedge is None else legs_of(bound)
    if bound.status == "unbounded":
        what = noun(contract.kind for contract in market.contracts)
        terminal.line(f"{title}: no portfolio of these {what}s hedges the claim", "bold")
        return
    terminal.line(title if legs is None else f"{title}: {meaning}", "bold")
    if iterative:
        terminal.field("Bracket", f"{interval(*bound.bracket)} holds the true bound")
        if bound.sources:
            terminal.field("Ends", "from {} to {}".format(*bound.sources))
        if bound.stopped:
            cause = f"{STOPS[bound.stopped]} before the bracket was as narrow as was asked"
            terminal.field("Status", f"limit: {cause}", "yellow")
        else:
            terminal.field("Status", "optimal: the bracket is as narrow as was asked")
        show_cost(terminal, bound.cost)
    elif bound.rounding_cost is not None and legs is not None:
        terminal.line(in_lots(bound))
    elif bound.stopped:
        cause = STOPS[bound.stopped].capitalize()
        terminal.line(f"{cause}. The true bound is in {interval(*bound.bracket)}.", "yellow")
    elif is_worth_showing(bound.bracket):
        terminal.line(f"The true bound is in {interval(*bound.bracket)}.")
    if legs and bound.proof != "average":
        terminal.line(use)
    if legs is not None:
        show_trades(terminal, legs)
        terminal.field("Proof", f"{bound.proof}: the hedge covers the claim {PROOFS[bound.proof]}")
    if atoms := heaviest_points(bound):
        title, (columns, rows) = atoms
        terminal.line(f"{title}:")
        terminal.table(
            dict.fromkeys(columns, "right"), ([number(float(x), 7) for x in row] for row in rows)
        )
