"""``qmart price``: a claim's interval of arbitrage-free prices, and the hedge for each end."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from qmart.cli._arguments import AsJson, Expiry, File, Root
from qmart.cli._cost import show_cost
from qmart.cli._inputs import (
    Inputs,
    implied_by_options,
    inputs_json,
    refusal_json,
    refusal_text,
    show_inputs,
    with_inputs,
)
from qmart.cli._json import Json, legs_json, print_json, series_json
from qmart.cli._least_squares import (
    CLASSICAL,
    QUANTUM,
    AllowSigned,
    Backend,
    Confidence,
    NoSampling,
    Precondition,
    Tomography,
    least_squares,
    least_squares_json,
    refuse_idle_flags,
    show_least_squares,
)
from qmart.cli._legs import hedge_legs
from qmart.cli._reading import Reading, with_reading
from qmart.cli._status import ExitStatus
from qmart.cli._terminal import Terminal, complain, number
from qmart.cli._trades import show_arbitrage, show_trades, support_text
from qmart.market.errors import ArbitrageError
from qmart.market.options import OptionMarket
from qmart.market.results import Bound, Bounds
from qmart.pricing import METHODS, price_bounds

if TYPE_CHECKING:
    from qmart.quantum.pseudoinverse import LeastSquaresPrice

_ALL_METHODS = (*METHODS, CLASSICAL, QUANTUM)
_NO_ANSWER: Json = {
    "lower": None,
    "upper": None,
    "least_squares": None,
    "warnings": [],
    "arbitrage": None,
}
# Every other method for bounds narrows a bracket step by step, which is worth watching.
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


@with_reading
@with_inputs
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
        str, typer.Option("--method", metavar="NAME", help=f"One of {', '.join(_ALL_METHODS)}.")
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
    backend: Backend = None,
    allow_signed: AllowSigned = False,
    confidence: Confidence = None,
    no_sampling: NoSampling = False,
    tomography: Tomography = False,
    precondition: Precondition = False,
    as_json: AsJson = False,
    *,
    inputs: Inputs,
    reading: Reading,
) -> ExitStatus:
    """Find the arbitrage-free prices of a claim, and its hedges."""
    if method not in _ALL_METHODS:
        raise ValueError(f"method must be one of {', '.join(_ALL_METHODS)}, not {method!r}")
    flags = _used(
        backend=backend,
        allow_signed=allow_signed,
        confidence=confidence,
        no_sampling=no_sampling,
        tomography=tomography,
        precondition=precondition,
    )
    refuse_idle_flags(method, flags | _used(time_limit=time_limit, progress=progress))
    chain = reading.read(file)
    series = chain.series(expiry, root)
    market = inputs.market(series)
    file_warnings = list(dict.fromkeys(chain.warnings + series.warnings))
    request = {"file": file, "payoff": payoff, "method": method}
    iterative = method not in _EXACT_METHODS

    def heading() -> Terminal:
        terminal = Terminal()
        terminal.field("Claim", payoff)
        terminal.field("Market", f"{series} in {file}")
        terminal.field("Quotes", str(series.counts))
        for warning in file_warnings:
            terminal.field("Warning", warning, "yellow")
        return terminal

    found: Bounds | LeastSquaresPrice
    try:
        if method in (CLASSICAL, QUANTUM):
            shared = _used(rtol=rtol, atol=atol, seed=seed, threads=threads)
            found = least_squares(market, payoff, method, shared | flags)
        else:
            found = price_bounds(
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
            answer = _NO_ANSWER | refusal_json(market, error) | {"warnings": file_warnings}
            print_json("price", request | series_json(series, market) | answer)
        else:
            show_arbitrage(heading(), series, market, error.arbitrage)
        complain(f"{file}: {refusal_text(series, error)}")
        return ExitStatus.ARBITRAGE

    # The claim's kinks can widen the support; the assets stay the same.
    refined = (found.upper if isinstance(found, Bounds) else found).refined_market
    if isinstance(refined, OptionMarket):
        market = refined
    implied = implied_by_options(market)
    if as_json:
        answer = inputs_json(market, implied) | _answer_json(found, market)
        answer["warnings"] = file_warnings + answer["warnings"]
        print_json("price", request | series_json(series, market) | answer)
        return ExitStatus.DONE
    terminal = heading()
    terminal.field("Assumes", f"{support_text(market)} at expiry; European exercise")
    show_inputs(terminal, market, implied)
    terminal.line()
    if isinstance(found, Bounds):
        _show_bounds(terminal, found, market, iterative)
    else:
        show_least_squares(terminal, found)
    return ExitStatus.DONE


def _used(**flags: object) -> Json:
    return {
        name: value for name, value in flags.items() if value is not None and value is not False
    }


def _warnings(bounds: Bounds) -> list[str]:
    warnings = bounds.lower.warnings + bounds.upper.warnings
    if any(bound.status == "limit" for bound in bounds):
        warnings += ("time ran out, so the interval may be wider than the true one",)
    return list(dict.fromkeys(warnings))


def _answer_json(found: Bounds | LeastSquaresPrice, market: OptionMarket) -> Json:
    if not isinstance(found, Bounds):
        return _NO_ANSWER | least_squares_json(found, market)
    sides: Json = {bound.side: _bound_json(bound, market) for bound in found}
    return _NO_ANSWER | sides | {"warnings": _warnings(found)}


def _bound_json(bound: Bound, market: OptionMarket) -> Json:
    return {
        "price": bound.price,
        "status": bound.status,
        "bracket": bound.bracket,
        "hedge": legs_json(hedge_legs(market, bound)),
        "cost": asdict(bound.cost),
    }


def _show_bounds(terminal: Terminal, bounds: Bounds, market: OptionMarket, iterative: bool) -> None:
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
