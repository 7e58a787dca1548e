"""How many runs a baseline gets, on a clock that only the contestants move."""

from types import SimpleNamespace

import pytest

from benchmarks import harness
from benchmarks.harness import Baseline, Race


@pytest.fixture
def runs(monkeypatch):
    """Races qmart, at ``ours`` seconds a run, against variants, and counts the runs of each."""
    clock = SimpleNamespace(now=0.0, sleep=lambda seconds: None, perf_counter=lambda: clock.now)
    monkeypatch.setattr(harness, "time", clock)

    def race(ours, *variants):
        stats, counts = SimpleNamespace(data=[], min=ours), [0] * len(variants)

        def pedantic(target, setup, rounds):
            for _ in range(rounds):
                setup()
                stats.data.append(ours)
            return target()

        def variant(i):
            first, later, finishes = variants[i]
            clock.now += later if counts[i] else first
            counts[i] += 1
            if not finishes:
                raise TimeoutError
            return 1.0

        timer = SimpleNamespace(
            enabled=True, pedantic=pedantic, stats=SimpleNamespace(stats=stats), extra_info={}
        )
        rows = []
        baseline = Baseline("theirs", [lambda i=i: variant(i) for i in range(len(variants))])
        Race(timer, rows)("case", lambda: 1.0, baseline, rounds=5)
        return counts, rows[0].ratio

    return race


def test_every_variant_within_ten_times_gets_as_many_runs_as_qmart(runs):
    assert runs(2, (1, 1, True), (20, 20, True), (21, 21, True)) == ([5, 5, 1], 0.5)


def test_a_brief_baseline_is_not_judged_by_a_cold_first_run(runs):
    assert runs(1 / 64, (0.5, 1 / 32, True)) == ([5 + 3], 2)  # and untimed, once known to be brief


def test_a_variant_that_gives_up_is_not_run_again(runs):
    assert runs(1, (3, 3, True), (4, 4, False)) == ([5, 1], 3)
    with pytest.raises(AssertionError, match="theirs never finished"):
        runs(1, (4, 4, False))
