"""``qmart resources``: what each method spends on a bound, and when a quantum one would win."""

from __future__ import annotations

import math
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qmart.base._display import number
from qmart.cli._arguments import AsJson
from qmart.cli._matrix import MatrixOptions, with_matrix
from qmart.cli._reading import Reading, with_reading
from qmart.cli._status import ExitStatus
from qmart.cli._subject import Aim, Source, with_aim, with_source
from qmart.cli._terminal import Terminal

if TYPE_CHECKING:
    from qmart.resources import Condition, Figure, Resources, Usage

_DIGITS = 3
_MEANINGS = {
    "rho": "the claim's largest payoff over its price",
    "r": "the hedge's 1-norm, with claim and payoffs scaled to 1",
    "kappa": "the payoffs' condition number, with rows of length 1",
    "frobenius_norm": "||S||_F of those payoffs, where ||S||_2 = 1",
    "basis_kappa": "the largest condition number of a basis of the quantum simplex",
}
_SIGNS = {None: "", "at least": ">= ", "at most": "<= "}
_VERDICTS = {True: "Yes", False: "No", None: "Unknown"}
_KEY = (
    "Time is measured. Qubits (logical: indices and flags only) and all after are estimated.",
    "Break-even: the time of one query at which it takes as long as its classical rival did here.",
    "Crossover: the scenarios beyond which it makes fewer reads than that rival.",
    "Both leave out loading the payoffs, and take a solve or a block-encoding call as one query.",
)


@with_reading
@with_matrix
@with_aim
@with_source
def resources(
    source: Source,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="For all the methods together.")
    ] = 10.0,
    as_json: AsJson = False,
    *,
    aim: Aim,
    matrix_options: MatrixOptions,
    reading: Reading,
) -> ExitStatus:
    """Count qubits and queries, and say when a quantum computer would win.

    A run that time cuts short gives figures marked >= or <=. A method that refuses keeps its row,
    with the reason. --rtol may be from 1e-12 to 0.5. A bound of 0 or infinity has no relative
    error, and is refused.
    """
    from qmart.resources import estimate_resources  # the other commands do without it

    subject = source.subject(reading, matrix_options)
    options: dict[str, Any] = asdict(aim) | {"time_limit": time_limit}
    find = partial(estimate_resources, subject.board.market, subject.payoff, **options)
    return subject.report("resources", find, _show, as_json)


def _show(terminal: Terminal, found: Resources) -> None:
    terminal.field("Size", f"N = {found.assets:,} assets, K = {found.scenarios:,} scenarios")
    terminal.field(
        "Target",
        f"the {found.side} bound on these scenarios, {number(found.price)}, to rtol {found.rtol:g}",
    )
    terminal.line()
    terminal.table(
        {"parameter": "left", "computed": "right", "meaning (each is a ratio)": "left"},
        [(name, _value(figure), _MEANINGS[name]) for name, figure in found.parameters.items()],
    )
    terminal.line()
    terminal.table(
        {
            "method": "left",
            "queries": "right",
            "unit": "left",
            "source": "left",
            "time": "right",
            "qubits": "right",
            "rival": "left",
            "break-even": "right",
            "crossover K": "right",
        },
        [_row(name, usage) for name, usage in found.methods.items()],
    )
    terminal.line()
    for line in _KEY:
        terminal.line(line, "dim")
    noted: dict[str, list[str]] = {}
    for name, usage in found.methods.items():
        if usage.note:
            noted.setdefault(usage.note, []).append(name)
    for note, names in noted.items():
        terminal.field("Note", f"{', '.join(names)}: {note}", "yellow")
    terminal.line()
    terminal.line("The paper's conditions, estimated with every hidden factor set to 1", "bold")
    for condition in found.conditions.values():
        _show_condition(terminal, condition)


def _row(name: str, usage: Usage) -> tuple[str, ...]:
    queries = usage.queries
    return (
        name,
        _value(queries) if queries else usage.status,
        queries.unit if queries else "",
        queries.source if queries else "",
        _value(usage.seconds, " s"),
        _value(usage.qubits),
        usage.rival or "",
        _value(usage.break_even, " s"),
        _value(usage.crossover),
    )


def _show_condition(terminal: Terminal, condition: Condition) -> None:
    terminal.field(_VERDICTS[condition.holds], condition.question)
    terminal.field("", condition.formula)
    sides = f"{_value(condition.left) or 'an unfinished run'} against {_value(condition.right)}"
    if condition.crossover and not condition.holds:
        sides += f"; it would hold from K = {_value(condition.crossover)}"
    terminal.field("", sides)


def _value(figure: Figure | None, unit: str = "") -> str:
    if figure is None:
        return ""
    if math.isinf(figure.value):
        return "never"
    return f"{_SIGNS[figure.limit]}{number(figure.value, _DIGITS)}{unit}"
