"""``qmart price``: a claim's interval of arbitrage-free prices, and the hedge for each end."""

from __future__ import annotations

import math
import sys
import time
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated

import typer

from qmart.base._parameters import one_of
from qmart.base._waiting import silence, stage
from qmart.cli._answer import NO_ANSWER, answer_json, show_answer
from qmart.cli._arguments import AsJson, Expiry, Root, Seed, Threads, flag_of, flags_used
from qmart.cli._board import Board
from qmart.cli._chain import chain_board
from qmart.cli._claims import ClaimOptions, Order, with_claims
from qmart.cli._inputs import Inputs, with_inputs
from qmart.cli._joint import joint_board, names_underlyings
from qmart.cli._json import Json, print_json
from qmart.cli._least_squares import CLASSICAL, QUANTUM, least_squares
from qmart.cli._matrix import MatrixOptions, with_matrix
from qmart.cli._methods import MethodOptions, refuse_idle_flags, with_method_options
from qmart.cli._parts import Parts, intervals_csv
from qmart.cli._plot import Picture, with_picture
from qmart.cli._reading import Reading, with_reading
from qmart.cli._status import ExitStatus
from qmart.cli._terminal import complain
from qmart.cli._within import restriction
from qmart.core._errors import ArbitrageError
from qmart.core._results import Bounds
from qmart.market._market import Market
from qmart.pricing._bounds import price_bounds
from qmart.pricing._methods import EXACT_METHODS, METHODS

if TYPE_CHECKING:
    from qmart.quantum.pseudoinverse import LeastSquaresPrice

_ALL_METHODS = (*METHODS, CLASSICAL, QUANTUM)


@with_reading
@with_matrix
@with_inputs
@with_method_options
@with_picture
@with_claims
def price(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE",
            help="An option chain or a payoff matrix. Or several chains, as A=a.csv B=b.csv.",
        ),
    ],
    claims: ClaimOptions,
    lot: Annotated[
        float | None,
        typer.Option(metavar="UNITS", help="Hold each option in a multiple of this many units."),
    ] = None,
    expiry: Expiry = None,
    root: Root = None,
    method: Annotated[
        str, typer.Option("--method", metavar="NAME", help=f"One of {', '.join(_ALL_METHODS)}.")
    ] = "simplex",
    within: Annotated[
        str | None,
        typer.Option(
            metavar="RULE",
            help='Count only the measures that obey this, such as "LognormalMixture(0.02)", '
            "or lognormal:0.02 for short.",
        ),
    ] = None,
    rtol: Annotated[float | None, typer.Option(help="Relative accuracy of each bound.")] = None,
    atol: Annotated[float | None, typer.Option(help="Absolute accuracy of each bound.")] = None,
    seed: Seed = None,
    threads: Threads = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Stop then, and report what has been proven."),
    ] = None,
    progress: Annotated[
        bool | None,
        typer.Option(
            "--progress/--no-progress",
            help="Show the gap closing on standard error. On by default for iterative methods. "
            "Off, it hides the status line too.",
            show_default=False,
        ),
    ] = None,
    as_json: AsJson = False,
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Print each claim's interval as CSV instead of text.")
    ] = False,
    *,
    picture: Picture,
    own: MethodOptions,
    matrix_options: MatrixOptions,
    inputs: Inputs,
    reading: Reading,
) -> ExitStatus:
    """Find the arbitrage-free prices of a claim or a book, and their hedges.

    The trades under the upper bound buy the super-hedge, and those under the lower bound sell the
    sub-hedge. Each buys at the ask or sells at the bid, and their cash adds up to the bound. For a
    book it prints each claim's interval for one unit, the sum over the positions, and then the
    bounds of the net, which alone is hedged in lots. A book for another expiry is refused, and one
    on another underlying gets a warning.

    The games and the quantum simplex narrow a proven bracket around each bound, and report their
    work. The least-squares methods give one price, and no hedge. With --csv, a book's last row is
    (net), and warnings and repairs go to standard error.
    """
    one_of(method, "method", _ALL_METHODS, str)
    flags = _used(**asdict(own))
    refuse_idle_flags(method, flags | _used(time_limit=time_limit, progress=progress))
    if progress is False:
        silence()
    if as_json and as_csv:
        raise ValueError("give either --json or --csv, but not both")
    order = claims.order()
    if method in (CLASSICAL, QUANTUM):
        hedged = _used(plot=picture.plot, book=order.is_book, lot=lot, csv=as_csv, size=inputs.size)
        _refuse_hedging(method, hedged)
    picture.check()
    options = _used(
        rtol=rtol, atol=atol, seed=seed, threads=threads, time_limit=time_limit, lot=lot
    )
    if within is not None:
        if method not in EXACT_METHODS:
            raise ValueError(f"--within needs --method {' or '.join(EXACT_METHODS)}")
        options["within"] = restriction(within)
    board = _board(files, matrix_options, expiry, root, inputs, reading)
    board = replace(board, warnings=board.warnings + order.doubts(board))

    asked: Json = {"method": method, "within": within and repr(options["within"]), "lot": lot}
    iterative = method not in EXACT_METHODS
    options |= flags | {"progress": progress}
    try:
        # Only the default method reads a market a part at a time.
        market = board.market if method == "simplex" else board.market.load()
        found, parts, market = _answer(market, order, method, options, picture)
    except ArbitrageError as error:
        if as_csv:
            complain(f"{board.complaint('price', error)}; 'qmart check' shows the trade")
            return ExitStatus.ARBITRAGE
        fields = order.json | asked | NO_ANSWER | board.refused(error)
        fields["warnings"] = board.warnings
        return board.refuse("price", order.title, error, fields if as_json else None)
    if as_json:
        answer = answer_json(found, market)
        answer["warnings"] = list(dict.fromkeys([*board.warnings, *answer["warnings"]]))
        about = board.priced(market, order.claim, None)
        print_json("price", order.json | (parts.json if parts else {}) | asked | about | answer)
    elif as_csv and isinstance(found, Bounds):
        for caution in board.cautions:
            complain(caution)
        sys.stdout.write(intervals_csv(order, parts, found))
    else:
        board.priced(market, order.claim, terminal := board.heading(order.title))
        if within is not None:
            terminal.field("Within", asked["within"])
        if parts:
            parts.show(terminal)
        else:
            terminal.line()
        show_answer(terminal, found, market, iterative)
    return ExitStatus.DONE


def _board(
    files: list[str],
    matrix: MatrixOptions,
    expiry: str | None,
    root: str | None,
    inputs: Inputs,
    reading: Reading,
) -> Board:
    if not names_underlyings(files):
        given = files[0], expiry, root, inputs, reading
        return matrix.board(*given) or chain_board(*given)
    for flag in flags_used(matrix):
        raise ValueError(f"{flag} is for a payoff matrix, not for several chains")
    return joint_board(files, expiry, root, inputs, reading)


@stage("pricing")
def _answer(
    market: Market, order: Order, method: str, options: Json, picture: Picture
) -> tuple[Bounds | LeastSquaresPrice, Parts | None, Market]:
    """The result; those of a book's claims; and the market with the result's scenarios."""
    if method in (CLASSICAL, QUANTUM):
        found = least_squares(market, order.claim, method, options)
        return found, None, found.refined_market or market
    if options["progress"] is None:  # any other method narrows a bracket, which is worth watching
        options = options | {"progress": method not in EXACT_METHODS}
    picture.check_against(market)
    parts, start, limit = None, time.perf_counter(), options.get("time_limit", math.inf)
    if order.is_book:  # only the net is traded, so only it comes in lots
        each = {"method": method, "lot": None, "time_limit": limit / 2 if limit > 0 else limit}
        parts = Parts.priced(market, order, options | each)
        options = options | {"time_limit": max(limit - (time.perf_counter() - start), 0.0)}
    bounds = price_bounds(market, order.claim, method=method, **options)
    picture.draw(market, order.claim, order.title, bounds)
    return bounds, parts, bounds.upper.refined_market or market


def _refuse_hedging(method: str, flags: Json) -> None:
    if "plot" in flags:
        raise ValueError(f"--plot draws hedges, and --method {method} finds none")
    for name in flags:
        what = "several claims" if name == "book" else flag_of(name)
        raise ValueError(
            f"--method {method} finds one price and no hedge, so it cannot take {what}; "
            f"{' and '.join(EXACT_METHODS)} can"
        )


def _used(**flags: object) -> Json:
    return {
        name: value for name, value in flags.items() if value is not None and value is not False
    }
