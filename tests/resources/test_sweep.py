"""A sweep outlives a method that hangs, dies, refuses or runs out of time."""

import multiprocessing
import os
import time
from contextlib import closing

import pytest

import qmart
from qmart.core._settings import Settings
from qmart.resources import _sweep
from qmart.resources._attempt import Question
from qmart.resources._comparison import Entry
from qmart.resources._worker import LostError, Worker

REFUSES, WORKS, HANGS, DIES = 1, 11, 12, 13


def build(scenarios):
    if scenarios == DIES:
        os._exit(7)
    if scenarios == REFUSES:
        raise ValueError("too small")
    claim = (lambda spot: time.sleep(600)) if scenarios == HANGS else "S"
    market = qmart.models.black_scholes(spot=10, scenarios=scenarios)
    return Question(market, claim, "upper", Settings())


def test_a_worker_is_replaced_after_a_hang_and_reports_a_refusal_and_a_death():
    others = set(multiprocessing.active_children())
    with closing(Worker(build)) as worker:
        with pytest.raises(TimeoutError):
            worker.run(HANGS, "simplex", 0.2)
        assert set(multiprocessing.active_children()) <= others
        assert worker.run(REFUSES, "simplex", 60) == Entry("refused", notes=("too small",))
        assert worker.run(WORKS, "simplex", 60).price == pytest.approx(10)
        with pytest.raises(LostError, match="status 7"):
            worker.run(DIES, "simplex", 60)


@pytest.mark.parametrize(
    ("first", "statuses"),
    [
        (TimeoutError(), ["stopped", "skipped"]),
        (LostError("it died"), ["failed", "skipped"]),
        (Entry("limit", seconds=5.0), ["limit", "skipped"]),
        (Entry("limit", simulation_seconds=5.0), ["limit", "skipped"]),
        (Entry("limit", seconds=0.1), ["limit", "optimal"]),
        (Entry("refused"), ["refused", "optimal"]),
    ],
)
def test_only_a_method_out_of_time_or_dead_is_spared_larger_markets(monkeypatch, first, statuses):
    def run(_worker, scenarios, method, _patience):
        if (scenarios, method) != (10, "game"):
            return Entry("optimal")
        if isinstance(first, Exception):
            raise first
        return first

    monkeypatch.setattr(Worker, "run", run)
    found = [point.outcome.status for point in _sweep.sweep(build, [20, 10], ["game", "highs"], 5)]
    assert (found[::2], found[1::2]) == (statuses, ["optimal"] * 2)
