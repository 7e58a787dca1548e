"""``qmart compare``: several methods on one bound, side by side."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from qmart.base._display import number
from qmart.cli._arguments import AsJson
from qmart.cli._matrix import MatrixOptions, with_matrix
from qmart.cli._reading import Reading, with_reading
from qmart.cli._status import ExitStatus
from qmart.cli._subject import Aim, Source, with_aim, with_source
from qmart.cli._terminal import Terminal
from qmart.pricing._methods import METHODS

if TYPE_CHECKING:
    from qmart.resources._comparison import Comparison, Entry

_DIGITS = 2


@with_reading
@with_matrix
@with_aim
@with_source
def compare(
    source: Source,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            metavar="NAME",
            help=(
                f"Any method of 'qmart price'; repeat it for more. By default {', '.join(METHODS)}."
            ),
        ),
    ] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each method.")] = 5.0,
    as_json: AsJson = False,
    *,
    aim: Aim,
    matrix_options: MatrixOptions,
    reading: Reading,
) -> ExitStatus:
    """Run several methods on one bound: price, error, time and queries.

    The error is from the exact bound. A simulation's time has a column of its own, since it says
    nothing about a quantum computer's. The least-squares methods run only when named, and take no
    time limit. They accept a signed measure with a note, and their error is from the exact
    least-squares price.
    """
    # The other commands do without these.
    from qmart.resources._attempt import Question
    from qmart.resources._comparison import run_methods

    settings = aim.settings(time_limit)
    subject = source.subject(reading, matrix_options)
    problem = Question(subject.board.market, subject.payoff, aim.side, settings)
    find = partial(run_methods, problem, methods or METHODS)
    return subject.report("compare", find, _show, as_json)


def _show(terminal: Terminal, found: Comparison) -> None:
    terminal.field("Size", f"{found.assets:,} assets, {found.scenarios:,} scenarios")
    exact = "which the exact solver had no time for" if found.price is None else number(found.price)
    terminal.field("Target", f"the {found.side} bound, {exact}, to rtol {found.rtol:g}")
    terminal.line()
    terminal.table(
        {
            "method": "left",
            "status": "left",
            "price": "right",
            "error": "right",
            "time": "right",
            "simulating": "right",
            "queries": "right",
            "unit": "left",
            "source": "left",
        },
        [_row(name, entry) for name, entry in found.methods.items()],
    )
    terminal.line()
    terminal.line("The error is in cash, from the exact bound.", "dim")
    if any(entry.level for entry in found.methods.values()):
        terminal.line("The time spent simulating says nothing about a quantum computer's.", "dim")
    for name, entry in found.methods.items():
        for note in entry.notes:
            terminal.field("Note", f"{name}: {note}", "yellow")


def _row(name: str, entry: Entry) -> tuple[str, ...]:
    queries = entry.queries
    source = "" if queries is None else queries.source
    return (
        name,
        entry.status,
        "" if entry.price is None else number(entry.price),
        "" if entry.error is None else number(entry.error, _DIGITS),
        _time(entry.seconds),
        _time(entry.simulation_seconds),
        "" if queries is None else number(queries.value, _DIGITS + 1),
        "" if queries is None else queries.unit,
        f"{source}, {entry.level} level" if entry.level else source,
    )


def _time(seconds: float | None) -> str:
    return "" if seconds is None else f"{number(seconds, _DIGITS)} s"
