"""``qmart price``: a claim's interval of arbitrage-free prices, and the hedge for each end."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Annotated

import typer

from qmart.cli._arguments import AsJson, Expiry, File, Root
from qmart.cli._cost import show_cost
from qmart.cli._json import Json, arbitrage_json, legs_json, print_json, series_json
from qmart.cli._legs import hedge_legs
from qmart.cli._status import ExitStatus
from qmart.cli._terminal import Terminal, complain, number
from qmart.cli._trades import show_arbitrage, show_trades, support_text
from qmart.io import read_chain
from qmart.market.errors import ArbitrageError
from qmart.market.options import OptionMarket
from qmart.market.results import Bound, Bounds
from qmart.pricing import METHODS, price_bounds

# Every other method narrows a bracket step by step, which is worth watching and reporting.
_EXACT_METHODS = ("simplex", "highs")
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


def price(
    file: File,
    payoff: Annotated[
        str,
        typer.Option(
            "--payoff",
            metavar="EXPR",
            help='What the claim pays, in terms of the final price S: "max(S - 100, 0)".',
        ),
    ],
    expiry: Expiry = None,
    root: Root = None,
    method: Annotated[
        str, typer.Option("--method", metavar="NAME", help=f"One of {', '.join(METHODS)}.")
    ] = "simplex",
    rtol: Annotated[float | None, typer.Option(help="Relative accuracy of each bound.")] = None,
    atol: Annotated[float | None, typer.Option(help="Absolute accuracy of each bound.")] = None,
    seed: Annotated[int | None, typer.Option(help="Seed for a method that samples.")] = None,
    threads: Annotated[int | None, typer.Option(help="The most threads to use.")] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Stop then, and report what has been proven."),
    ] = None,
    progress: Annotated[
        bool | None,
        typer.Option(
            "--progress/--no-progress",
            help="Show the gap closing on standard error. On by default for iterative methods.",
            show_default=False,
        ),
    ] = None,
    as_json: AsJson = False,
) -> ExitStatus:
    """Find the arbitrage-free prices of a claim, and its hedges."""
    series = read_chain(file).series(expiry, root)
    market = series.market()
    request = {"file": file, "payoff": payoff, "method": method}
    iterative = method not in _EXACT_METHODS

    def heading() -> Terminal:
        terminal = Terminal()
        terminal.field("Claim", payoff)
        terminal.field("Market", f"{series} in {file}")
        terminal.field("Quotes", str(series.counts))
        return terminal

    try:
        bounds = price_bounds(
            market,
            payoff,
            method=method,
            rtol=rtol,
            atol=atol,
            seed=seed,
            threads=threads,
            time_limit=time_limit,
            progress=iterative if progress is None else progress,
        )
    except ArbitrageError as error:
        if as_json:
            trade = arbitrage_json(market, error.arbitrage)
            answer: Json = {"lower": None, "upper": None, "warnings": [], "arbitrage": trade}
            print_json("price", request | series_json(series, market) | answer)
        else:
            show_arbitrage(heading(), series, market, error.arbitrage)
        complain(f"{file}: the quotes of {series} allow an arbitrage, so no claim has a price")
        return ExitStatus.ARBITRAGE

    # The claim's kinks can widen the support; the assets stay the same.
    if isinstance(refined := bounds.upper.refined_market, OptionMarket):
        market = refined
    if as_json:
        print_json("price", request | series_json(series, market) | _answer_json(bounds, market))
    else:
        _show_bounds(heading(), bounds, market, iterative)
    return ExitStatus.DONE


def _warnings(bounds: Bounds) -> list[str]:
    warnings = bounds.lower.warnings + bounds.upper.warnings
    if any(bound.status == "limit" for bound in bounds):
        warnings += ("time ran out, so the interval may be wider than the true one",)
    return list(dict.fromkeys(warnings))


def _answer_json(bounds: Bounds, market: OptionMarket) -> Json:
    sides: Json = {bound.side: _bound_json(bound, market) for bound in bounds}
    return sides | {"warnings": _warnings(bounds), "arbitrage": None}


def _bound_json(bound: Bound, market: OptionMarket) -> Json:
    return {
        "price": bound.price,
        "status": bound.status,
        "bracket": bound.bracket,
        "hedge": legs_json(hedge_legs(market, bound)),
        "cost": asdict(bound.cost),
    }


def _show_bounds(terminal: Terminal, bounds: Bounds, market: OptionMarket, iterative: bool) -> None:
    terminal.field("Assumes", f"{support_text(market)} at expiry; European exercise")
    terminal.line()
    terminal.field("Interval", _interval(bounds.lower.price, bounds.upper.price), "bold")
    for warning in _warnings(bounds):
        terminal.field("Warning", warning, "yellow")
    for bound in bounds:
        terminal.line()
        _show_bound(terminal, bound, market, iterative)


def _show_bound(terminal: Terminal, bound: Bound, market: OptionMarket, iterative: bool) -> None:
    title = f"{bound.side.capitalize()} bound {number(bound.price)}"
    meaning, use = _HEDGE_NOTES[bound.side]
    legs = hedge_legs(market, bound)
    if bound.status == "unbounded":
        terminal.line(f"{title}: no portfolio of these options hedges the claim", "bold")
        return
    terminal.line(title if legs is None else f"{title}: {meaning}", "bold")
    if iterative:
        terminal.field("Bracket", f"{_interval(*bound.bracket)} holds the true bound")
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
