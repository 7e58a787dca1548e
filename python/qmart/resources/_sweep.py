"""Methods against the number of scenarios, where one that is too slow or too large is a result."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Literal

from qmart.resources._comparison import Entry
from qmart.resources._worker import Build, LostError, Worker

# A method reads its clock only between steps, HiGHS not while it loads a market, and the
# least-squares methods never. Past its limit, the exact solver's, and this long, one is stopped.
GRACE_SECONDS = 10.0


@dataclass(frozen=True)
class Absence:
    """Why a method has no entry: ended by force, dead, or not tried after either or a time-out."""

    status: Literal["stopped", "failed", "skipped"]
    note: str


@dataclass(frozen=True)
class Point:
    """One method at one size."""

    scenarios: int
    method: str
    outcome: Entry | Absence


def sweep(
    build: Build, sizes: Sequence[int], methods: Sequence[str], time_limit: float
) -> Generator[Point]:
    """Run each method on ``build(K)`` for each size K, smallest first.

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
                outcome = _outcome(worker, scenarios, method, time_limit)
                if why := _why_no_larger(outcome, time_limit):
                    spent[method] = Absence("skipped", f"it {why} at {scenarios:,} scenarios")
                yield Point(scenarios, method, outcome)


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
    seconds = outcome.seconds or outcome.simulation_seconds or 0.0
    # A method may also stop short for want of precision, well before its time is up.
    return "ran out of time" if outcome.status == "limit" and seconds > time_limit / 2 else None
