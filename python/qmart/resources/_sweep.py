"""Methods against the number of scenarios, where one that is too slow or too large is a result."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Literal

from qmart.resources._comparison import Entry
from qmart.resources._worker import Build, LostError, Worker

# A method reads its clock only between steps, HiGHS not while it loads a market, and the
# least-squares methods never. Past its limit, the exact solver's, and this long, one is stopped.
GRACE_SECONDS = 10.0
FINISHED = ("optimal", "unbounded", "done")


@dataclass(frozen=True)
class Absence:
    """Why a method has no entry: ended by force, dead, or not tried after either or a time-out."""

    status: Literal["stopped", "failed", "skipped"]
    note: str


@dataclass(frozen=True)
class Point:
    """One method at one size: its quickest run, and the time of each run that finished."""

    scenarios: int
    method: str
    outcome: Entry | Absence
    timings: tuple[float, ...] = ()

    @property
    def seconds(self) -> float | None:
        """The least time in which it finished, simulated or not."""
        return min(self.timings, default=None)


def sweep(
    build: Build, sizes: Sequence[int], methods: Sequence[str], time_limit: float, repeats: int = 1
) -> Generator[Point]:
    """Run each method on ``build(K)`` for each size K, smallest first, ``repeats`` times.

    The work is done in another process, so ``build`` must pickle. A method that runs out of time
    or dies is not given larger markets. One that refuses is, since a market can be too small.
    """
    spent: dict[str, Absence] = {}
    with closing(Worker(build)) as worker:
        for scenarios in sorted(set(sizes)):
            for method in dict.fromkeys(methods):
                if method in spent:
                    yield Point(scenarios, method, spent[method])
                    continue
                point = _point(worker, scenarios, method, time_limit, repeats)
                if why := _why_no_larger(point.outcome, time_limit):
                    spent[method] = Absence("skipped", f"it {why} at {scenarios:,} scenarios")
                yield point


def _point(worker: Worker, scenarios: int, method: str, time_limit: float, repeats: int) -> Point:
    """The repeats end at the first that does not finish."""
    finished: list[Entry] = []
    notes: tuple[str, ...] = ()
    while len(finished) < repeats:
        outcome = _outcome(worker, scenarios, method, time_limit)
        if isinstance(outcome, Absence) or outcome.status not in FINISHED:
            if not finished:
                return Point(scenarios, method, outcome)
            notes = (f"repeat {len(finished) + 1} had the status {outcome.status}",)
            break
        finished.append(outcome)
    best = min(finished, key=_seconds)
    timings = tuple(map(_seconds, finished))
    return Point(scenarios, method, replace(best, notes=best.notes + notes), timings)


def _seconds(entry: Entry) -> float:
    return entry.seconds or entry.simulation_seconds or 0.0


def _outcome(worker: Worker, scenarios: int, method: str, time_limit: float) -> Entry | Absence:
    patience = 2 * time_limit + GRACE_SECONDS
    try:
        return worker.run(scenarios, method, patience)
    except TimeoutError:
        return Absence("stopped", f"it overran its time limit, and was ended after {patience:g} s")
    except LostError as error:
        return Absence("failed", str(error))


def _why_no_larger(outcome: Entry | Absence, time_limit: float) -> str | None:
    if isinstance(outcome, Absence):
        return "failed" if outcome.status == "failed" else "ran out of time"
    seconds = _seconds(outcome)
    # A method may also stop short for want of precision, well before its time is up.
    return "ran out of time" if outcome.status == "limit" and seconds > time_limit / 2 else None
