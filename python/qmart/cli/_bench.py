"""``qmart bench``: methods against the number of scenarios, on a built-in market."""

from __future__ import annotations

import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, redirect_stdout
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qmart.base._machine import require_memory
from qmart.base._parameters import finite, one_of, scenario_counts, whole
from qmart.cli import _subject as given
from qmart.cli._arguments import AsJson
from qmart.cli._json import print_json
from qmart.cli._matrix import MatrixOptions
from qmart.cli._plot import picture_format
from qmart.cli._reading import Reading
from qmart.cli._status import ExitStatus
from qmart.core._results import Side
from qmart.core._settings import Settings
from qmart.io._output import replacing
from qmart.market._binding import bind
from qmart.pricing._methods import METHODS

if TYPE_CHECKING:
    from qmart.resources._attempt import Question
    from qmart.resources._sweep import Point

_SIZES = "1e3,1e4,1e5,1e6"
_MOST_SCENARIOS = 10**12
_TOLERANCE = 1.3
_DPI = 130


@dataclass(frozen=True)
class _Family:
    """One claim on one model, at any size. It travels to the process that does the work."""

    source: given.Source
    side: Side
    settings: Settings

    def subject(self, scenarios: int | None = None) -> given.Subject:
        return replace(self.source, scenarios=scenarios).subject(Reading(), MatrixOptions())

    def problem(self, scenarios: int) -> Question:
        from qmart.resources._attempt import Question

        # A larger market could be generated, but no time limit covers the pass that prices it.
        rows = self.subject().board.market.shape[0] + 2  # with the claim and the probabilities
        require_memory(8 * rows * scenarios, "this market")
        subject = self.subject(scenarios)
        return Question(subject.board.market, subject.payoff, self.side, self.settings)


@given.with_aim
def bench(
    model: Annotated[given.ModelName, typer.Option(help="The built-in market.")] = "call",
    scenarios: Annotated[
        list[str] | None,
        typer.Option(metavar="K,K,...", help=f"Such as 5000,1e6,2^22; by default {_SIZES}."),
    ] = None,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            metavar="NAME,NAME,...",
            help=f"Any methods of 'qmart price'; by default {', '.join(METHODS)}.",
        ),
    ] = None,
    payoff: given.Payoff = None,
    stocks: given.Stocks = None,
    strikes: given.Strikes = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="For each method at each size.")
    ] = 5.0,
    repeats: Annotated[
        int, typer.Option(metavar="N", help="Runs of each method at each size; the best counts.")
    ] = 1,
    compare: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A sweep saved by --out. Exit with 4 if this is slower."),
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(
            metavar="FACTOR",
            help=f"For --compare: how many times as long a run may take; by default {_TOLERANCE}.",
        ),
    ] = None,
    as_json: AsJson = False,
    out: Annotated[str | None, typer.Option(metavar="FILE", help="Write the JSON here.")] = None,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draw the sweep, as PNG, SVG or PDF.")
    ] = None,
    *,
    aim: given.Aim,
) -> ExitStatus:
    """Sweep methods against the number of scenarios: time, queries and error.

    Times leave out making the market. The methods run in a second process, so one that cannot cope
    gets a row with the reason, and the sweep goes on. A simulation's time is never plotted, and an
    unfinished run is a lone triangle.

    With --compare, a run has regressed if it no longer finishes, or is slower by both the tolerance
    and 2 ms. A saved sweep of another market, payoff, side, rtol or seed is refused, as is one with
    no finished run in common. Other differences are only noted.
    """
    # The other commands do without these.
    from qmart.cli import _bench_report as report
    from qmart.cli._bench_saved import Saved
    from qmart.resources._sweep import sweep

    settings = aim.settings(time_limit)
    sizes = scenario_counts(",".join(scenarios or [_SIZES]), "--scenarios", 1, _MOST_SCENARIOS)
    repeats, tolerance = whole(repeats, "--repeats", least=1), _tolerance(tolerance, compare)
    chosen = [_method(name) for name in _items(methods or list(METHODS))]
    source = given.Source(model=model, payoff=payoff, stocks=stocks, strikes=strikes)
    family = _Family(source, aim.side, settings)
    subject = family.subject()
    bind(
        subject.board.market, subject.payoff
    )  # a broken payoff is bad input, and no method's refusal
    kind = None if plot is None else picture_format(plot)
    _require_distinct(out=out, plot=plot, compare=compare)
    found = report.Report(subject, family.side, settings, [], repeats)
    saved = None if compare is None else Saved.read(compare)
    if saved is not None:
        saved.require_comparable(found.options(), sizes, chosen)

    with ExitStack() as stack:
        # Opened first, so that a bad path costs no sweep.
        json_file, picture = (
            None if path is None else stack.enter_context(replacing(path)) for path in (out, plot)
        )
        with closing(sweep(family.problem, sizes, chosen, settings.time_limit, repeats)) as points:
            found = replace(found, points=list(map(_announced, points)))
        if saved is not None:
            found = replace(found, changes=saved.compare(found.options(), found.points, tolerance))
        with redirect_stdout(io.StringIO()) as document:
            print_json("bench", found.json())
        if json_file is not None:
            json_file.write(document.getvalue().encode())
        if picture is not None:
            found.figure().savefig(picture, format=kind, dpi=_DPI)
    if as_json:
        sys.stdout.write(document.getvalue())
    else:
        found.show()
    if found.changes and all(run.verdict == "not compared" for run in found.changes.runs):
        raise ValueError(f"no run could be compared with {compare}; raise --time-limit")
    return ExitStatus.REGRESSED if found.changes and found.changes.regressions else ExitStatus.DONE


def _tolerance(factor: float | None, compare: str | None) -> float:
    if factor is None:
        return _TOLERANCE
    if compare is None:
        raise ValueError("--tolerance needs --compare")
    if finite(factor, "--tolerance") <= 1:
        raise ValueError(f"--tolerance must be a factor above 1, such as 1.3, not {factor:g}")
    return factor


def _require_distinct(**files: str | None) -> None:
    flags: dict[Path, str] = {}
    for flag, file in files.items():
        if file is not None and (other := flags.setdefault(Path(file).resolve(), flag)) != flag:
            raise ValueError(f"--{other} and --{flag} name the same file")


def _announced(point: Point) -> Point:
    sys.stderr.write(f"{point.scenarios:,} scenarios, {point.method}: {point.outcome.status}\n")
    return point


def _items(lists: list[str]) -> Iterator[str]:
    return (item.strip() for each in lists for item in each.split(","))


def _method(name: str) -> str:
    from qmart.resources._pseudoinverse import CLASSICAL, QUANTUM

    one_of(name, "--method", (*METHODS, CLASSICAL, QUANTUM), str)
    return name
