"""What ``qmart bench`` found, as a table, as JSON and as a picture."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from qmart import __version__, _native
from qmart.cli._bench_saved import Change, Changes
from qmart.cli._compare import _row, _time
from qmart.cli._json import Json
from qmart.cli._subject import Subject
from qmart.cli._terminal import Terminal
from qmart.core._results import Side
from qmart.core._settings import Settings
from qmart.plot._sweep import Curve, Mark, sweep_figure
from qmart.resources._comparison import Entry
from qmart.resources._sweep import Absence, Point

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURES = ("price", "error", "time", "simulating", "queries")
_COLUMNS = ("scenarios", "method", "status", *_FIGURES, "unit", "source")
_WORDS = ("method", "status", "unit", "source", "verdict")
_CHANGE_COLUMNS = ("scenarios", "method", "saved", "now", "ratio", "verdict")


@dataclass(frozen=True)
class Report:
    """A sweep's points, what was asked, and how they compare with a saved sweep."""

    subject: Subject
    side: Side
    settings: Settings
    points: list[Point]
    repeats: int = 1
    changes: Changes | None = None

    def json(self) -> Json:
        return self.options() | {
            "runs": [_run_json(point) for point in self.points],
            "comparison": None if self.changes is None else asdict(self.changes),
        }

    def options(self) -> Json:
        settings = self.settings
        return {
            "qmart": __version__,
            "instruction_set": _native.instruction_set(),
            "threads": settings.threads,
            "model": self.subject.board.about["model"],
            "stocks": len(self.subject.board.market.underlyings),
            "assets": self.subject.board.market.shape[0],
            "payoff": self.subject.payoff,
            "side": self.side,
            "rtol": settings.rtol,
            "seed": settings.seed,
            "time_limit": settings.time_limit,
            "repeats": self.repeats,
        }

    def show(self) -> None:
        terminal, settings = self.subject.board.heading(self.subject.payoff), self.settings
        terminal.field("Size", f"{self.subject.board.market.shape[0]:,} assets")
        terminal.field("Target", f"{self._target}, with a time limit of {settings.time_limit:g} s")
        terminal.field("Threads", f"{settings.threads}, with {_native.instruction_set()}")
        terminal.line()
        _table(terminal, _COLUMNS, map(_cells, self.points))
        terminal.line()
        terminal.line("The error is in cash, from the exact bound.", "dim")
        terminal.line("Times leave out making the market.", "dim")
        if self.repeats > 1:
            terminal.line(f"Each is the best of {self.repeats} runs.", "dim")
        if any(isinstance(each.outcome, Entry) and each.outcome.level for each in self.points):
            terminal.line(
                "The time spent simulating says nothing about a quantum computer's.", "dim"
            )
        sizes = defaultdict(list)
        for point in self.points:
            for note in _notes(point):
                sizes[point.method, note].append(f"{point.scenarios:,}")
        for (method, note), where in sizes.items():
            terminal.field("Note", f"{method}, K = {'; '.join(where)}: {note}", "yellow")
        if self.changes is not None:
            _show_changes(terminal, self.changes)

    def figure(self) -> Figure:
        times: dict[str, Curve] = {}
        queries: dict[str, Curve] = {}
        for point in self.points:
            entry, method = point.outcome, point.method
            if isinstance(entry, Absence):
                continue
            figures = [(times, method, entry.seconds)]  # which a simulation has none of
            if (spent := entry.queries) is not None:
                level = f", {entry.level} level" if entry.level else ""
                label = f"{method}: {spent.unit}, {spent.source}{level}"
                figures.append((queries, label, spent.value))
            for curves, label, value in figures:
                if value:
                    curve = curves.setdefault(label, Curve(method, label, bool(entry.level), []))
                    curve.marks.append(Mark(point.scenarios, value, entry.status != "limit"))
        title = f"{self.subject.payoff} in {self.subject.board.name}: {self._target}"
        return sweep_figure(title, list(times.values()), list(queries.values()))

    @property
    def _target(self) -> str:
        return f"the {self.side} bound to rtol {self.settings.rtol:g}"


def _table(terminal: Terminal, columns: Iterable[str], rows: Iterable[tuple[str, ...]]) -> None:
    terminal.table({name: "left" if name in _WORDS else "right" for name in columns}, rows)


def _show_changes(terminal: Terminal, changes: Changes) -> None:
    terminal.line()
    terminal.field("Saved", changes.file)
    for note in changes.notes:
        terminal.field("Note", note, "yellow")
    terminal.line()
    _table(terminal, _CHANGE_COLUMNS, map(_change_cells, changes.runs))
    terminal.line()
    compared = sum(run.verdict != "not compared" for run in changes.runs)
    terminal.line(
        f"{changes.regressions} of {compared} runs regressed, at a tolerance of "
        f"{changes.tolerance:g} times.",
        "red" if changes.regressions else None,
    )


def _change_cells(run: Change) -> tuple[str, ...]:
    saved, now = run.saved_seconds, run.seconds
    ratio = f"{now / saved:.2f}" if now and saved else ""
    times = _time(saved), _time(now) or "unfinished"
    return f"{run.scenarios:,}", run.method, *times, ratio, run.verdict


def _notes(point: Point) -> tuple[str, ...]:
    return (point.outcome.note,) if isinstance(point.outcome, Absence) else point.outcome.notes


def _run_json(point: Point) -> Json:
    """Every run has the keys of an entry of ``qmart compare``, null where it has no figure."""
    entry = Entry("refused") if isinstance(point.outcome, Absence) else point.outcome
    where = {"scenarios": point.scenarios, "method": point.method}
    own = {"status": point.outcome.status, "notes": _notes(point), "timings": point.timings}
    return where | asdict(entry) | own


def _cells(point: Point) -> tuple[str, ...]:
    size = f"{point.scenarios:,}"
    if isinstance(point.outcome, Absence):
        return size, point.method, point.outcome.status
    return size, *_row(point.method, point.outcome)
