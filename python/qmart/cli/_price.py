"""``qmart price``: a claim's interval of arbitrage-free prices, and the hedge for each end."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from qmart.base._waiting import silence, stage
from qmart.cli._answer import NO_ANSWER, answer_json, show_answer
from qmart.cli._arguments import AsJson, Expiry, Root
from qmart.cli._book import Book
from qmart.cli._inputs import (
    Inputs,
    implied_by_options,
    inputs_json,
    refusal_json,
    refusal_text,
    show_inputs,
    with_inputs,
)
from qmart.cli._joint import joint_book, names_underlyings
from qmart.cli._json import Json, print_json, series_json
from qmart.cli._least_squares import (
    CLASSICAL,
    QUANTUM,
    AllowSigned,
    Backend,
    Basis,
    Confidence,
    NoSampling,
    Precondition,
    Tomography,
    least_squares,
    refuse_idle_flags,
)
from qmart.cli._matrix import Matrix, with_matrix
from qmart.cli._plot import Plot, draw, require_drawable
from qmart.cli._reading import Reading, with_reading
from qmart.cli._status import ExitStatus
from qmart.cli._terminal import Terminal, complain
from qmart.cli._trades import show_arbitrage, support_text
from qmart.core._errors import ArbitrageError
from qmart.core._results import Bounds
from qmart.expression._expression import parse
from qmart.io import Chain, Series
from qmart.market._market import Market
from qmart.market.joint._market import JointMarket
from qmart.market.options._market import OptionMarket
from qmart.pricing._bounds import ENTERING, HEDGERS, LEVELS, METHODS, price_bounds

if TYPE_CHECKING:
    from qmart.quantum.pseudoinverse import LeastSquaresPrice

_ALL_METHODS = (*METHODS, CLASSICAL, QUANTUM)
# Every other method for bounds narrows a bracket step by step, which is worth watching.
_EXACT_METHODS = ("simplex", "highs")


@with_reading
@with_matrix
@with_inputs
def price(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE",
            help="An option chain or a payoff matrix. Or several chains, as A=a.csv B=b.csv.",
        ),
    ],
    payoff: Annotated[
        str,
        typer.Option(
            "--payoff",
            metavar="EXPR",
            help='What the claim pays, in terms of the final price S: "max(S - 100, 0)". '
            "With several chains or a matrix, use their names.",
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
    hedger: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"For the games: {', '.join(HEDGERS)}.")
    ] = None,
    level: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"For quantum-game: {', '.join(LEVELS)}.")
    ] = None,
    entering: Annotated[
        str | None,
        typer.Option(metavar="RULE", help=f"For quantum-simplex: {', '.join(ENTERING)}."),
    ] = None,
    backend: Backend = None,
    allow_signed: AllowSigned = False,
    confidence: Confidence = None,
    no_sampling: NoSampling = False,
    tomography: Tomography = False,
    precondition: Precondition = False,
    basis: Basis = None,
    plot: Plot = None,
    as_json: AsJson = False,
    *,
    matrix_options: Matrix,
    inputs: Inputs,
    reading: Reading,
) -> ExitStatus:
    """Find the arbitrage-free prices of a claim, and its hedges."""
    if method not in _ALL_METHODS:
        raise ValueError(f"method must be one of {', '.join(_ALL_METHODS)}, not {method!r}")
    flags = _used(
        hedger=hedger,
        level=level,
        entering=entering,
        backend=backend,
        allow_signed=allow_signed,
        confidence=confidence,
        no_sampling=no_sampling,
        tomography=tomography,
        precondition=precondition,
        basis=basis,
    )
    refuse_idle_flags(method, flags | _used(time_limit=time_limit, progress=progress))
    if progress is False:
        silence()
    if plot is not None:
        if method in (CLASSICAL, QUANTUM):
            raise ValueError(f"--plot draws hedges, and --method {method} finds none")
        require_drawable(plot)
    options = _used(rtol=rtol, atol=atol, seed=seed, threads=threads, time_limit=time_limit)
    request = _Request(payoff, method, options | flags, progress, plot, as_json)
    if names_underlyings(files):
        for flag in matrix_options.given:
            raise ValueError(f"{flag} is for a payoff matrix, not for several chains")
        return _price_book(joint_book(files, expiry, root, inputs, reading), request)
    if book := matrix_options.book(files[0], expiry, root, inputs, reading):
        return _price_book(book, request)
    chain = reading.read(files[0])
    return _price_series(files[0], chain, chain.series(expiry, root), inputs, request)


@dataclass(frozen=True)
class _Request:
    """What to find and how to report it, whatever the market."""

    payoff: str
    method: str
    options: Json
    progress: bool | None
    plot: str | None
    as_json: bool

    @property
    def iterative(self) -> bool:
        return self.method not in _EXACT_METHODS

    @property
    def json(self) -> Json:
        return {"payoff": self.payoff, "method": self.method}

    @stage("pricing")
    def answer(self, market: Market) -> tuple[Bounds | LeastSquaresPrice, Market]:
        """The result and the market that it is on, which the claim's kinks may have widened."""
        if self.method in (CLASSICAL, QUANTUM):
            options = self.options | {"progress": self.progress}
            found = least_squares(market, self.payoff, self.method, options)
            return found, found.refined_market or market
        progress = self.iterative if self.progress is None else self.progress
        bounds = price_bounds(
            market, self.payoff, method=self.method, progress=progress, **self.options
        )
        if self.plot is not None:
            draw(self.plot, market, self.payoff, bounds)
        return bounds, bounds.upper.refined_market or market


def _price_series(
    file: str, chain: Chain, series: Series, inputs: Inputs, request: _Request
) -> ExitStatus:
    market = inputs.market(series)
    file_warnings = list(dict.fromkeys(chain.warnings + series.warnings))
    asked = {"file": file} | request.json

    def heading() -> Terminal:
        terminal = Terminal()
        terminal.field("Claim", request.payoff)
        terminal.field("Market", f"{series} in {file}")
        terminal.field("Quotes", str(series.counts))
        for warning in file_warnings:
            terminal.warn(warning)
        return terminal

    try:
        found, refined = request.answer(market)
    except ArbitrageError as error:
        if request.as_json:
            answer = NO_ANSWER | refusal_json(market, error) | {"warnings": file_warnings}
            print_json("price", asked | series_json(series, market) | answer)
        else:
            show_arbitrage(heading(), series, market, error.arbitrage)
        complain(f"{file}: {refusal_text(series, error)}")
        return ExitStatus.ARBITRAGE

    if isinstance(refined, OptionMarket):
        market = refined
    implied = implied_by_options(market)
    if request.as_json:
        answer = inputs_json(market, implied) | answer_json(found, market)
        answer["warnings"] = list(dict.fromkeys(file_warnings + answer["warnings"]))
        print_json("price", asked | series_json(series, market) | answer)
        return ExitStatus.DONE
    terminal = heading()
    terminal.field("Assumes", f"{support_text(market)} at expiry; European exercise")
    show_inputs(terminal, market, implied)
    show_answer(terminal, found, market, request.iterative)
    return ExitStatus.DONE


def _price_book(book: Book, request: _Request) -> ExitStatus:
    asked = book.json | request.json
    try:
        # Only the default method reads a market a part at a time.
        market = book.market if request.method == "simplex" else book.market.load()
        found, market = request.answer(market)
    except ArbitrageError as error:
        fields = asked | NO_ANSWER | {"warnings": book.warnings} if request.as_json else None
        return book.refuse("price", request.payoff, error.arbitrage, fields)
    grid = None
    if isinstance(market, JointMarket):
        exact = market._creases(parse(request.payoff)).complete
        grid = {"scenarios": market.shape[1], "exact": exact}
    if request.as_json:
        answer = answer_json(found, market) | ({"grid": grid} if grid else {})
        answer["warnings"] = list(dict.fromkeys([*book.warnings, *answer["warnings"]]))
        print_json("price", asked | answer)
        return ExitStatus.DONE
    terminal = book.heading(request.payoff)
    if grid:
        verdict = "exact" if grid["exact"] else "not known to be exact"
        terminal.field("Grid", f"{grid['scenarios']:,} scenarios, {verdict} for this claim")
    show_answer(terminal, found, market, request.iterative)
    return ExitStatus.DONE


def _used(**flags: object) -> Json:
    return {
        name: value for name, value in flags.items() if value is not None and value is not False
    }
