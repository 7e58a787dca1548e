"""`qmart bench --repeats` and `--compare`. The times are made up, so that none is measured."""

import json
from pathlib import Path

import pytest

from qmart.resources._comparison import Entry
from qmart.resources._worker import LostError, Worker

SWEEP = ("bench", "--scenarios", "50", "--method", "simplex")
RELEASED = json.loads((Path(__file__).with_name("samples") / "bench-v1.json").read_text())


@pytest.fixture
def outcomes(monkeypatch):
    """What the coming runs give: an entry, an error, or the seconds of one that finishes."""
    coming = []

    def run(*_arguments):
        if isinstance(outcome := coming.pop(0), Exception):
            raise outcome
        return outcome if isinstance(outcome, Entry) else Entry("optimal", seconds=outcome)

    monkeypatch.setattr(Worker, "run", run)
    return coming


def test_the_best_repeat_counts_and_an_unfinished_one_ends_them(qmart, outcomes):
    late = Entry("limit", seconds=5.0)
    outcomes += [0.3, 0.1, 0.2, 0.4, late, late]
    found = qmart(*SWEEP, "--scenarios", "60,70", "--repeats", 3, "--json").json
    assert (found["repeats"], found["comparison"], outcomes) == (3, None, [])
    assert [(run["status"], run["seconds"], run["timings"]) for run in found["runs"]] == [
        ("optimal", 0.1, [0.3, 0.1, 0.2]),
        ("optimal", 0.4, [0.4]),
        ("limit", 5.0, []),
    ]
    assert found["runs"][1]["notes"] == ["repeat 2 had the status limit"]


@pytest.mark.parametrize(
    ("before", "after", "options", "verdict"),
    [
        (1.0, 1.25, (), "ok"),
        (1.0, 1.35, (), "regressed"),
        (1.0, 1.35, ("--tolerance", 1.5), "ok"),
        (1.0, 0.5, (), "faster"),
        (0.001, 0.0025, (), "ok"),
        (1.0, Entry("limit", seconds=5.0), (), "regressed"),
        (1.0, Entry("limit", seconds=0.5), ("--time-limit", 0.5), "not compared"),
        (1.0, Entry("refused"), (), "regressed"),
        (1.0, LostError("it died"), (), "regressed"),
    ],
)
def test_the_verdict_sets_the_exit_status(
    qmart, outcomes, tmp_path, before, after, options, verdict
):
    saved, new = tmp_path / "saved.json", tmp_path / "new.json"
    outcomes += [before, after]
    assert qmart(*SWEEP, "--out", saved).status == 0
    outcome = qmart(*SWEEP, "--compare", saved, "--out", new, *options)
    assert outcome.status == {"regressed": 4, "not compared": 2}.get(verdict, 0)
    assert any(row.startswith("50 simplex") and row.endswith(verdict) for row in outcome.rows)
    (run,) = json.loads(new.read_text())["comparison"]["runs"]
    assert (run["saved_seconds"], run["verdict"]) == (before, verdict)


def test_spaces_do_not_make_another_payoff(qmart, outcomes, tmp_path):
    outcomes += [1.0, 1.0]
    qmart(*SWEEP, "--payoff", "max(S - 9, 0)", "--out", tmp_path / "saved.json")
    assert qmart(*SWEEP, "--payoff", "max(S-9,0)", "--compare", tmp_path / "saved.json").status == 0


def test_a_file_of_the_first_release_compares(qmart, outcomes):
    outcomes += [0.001, Entry("optimal", simulation_seconds=2.0, level="sampled"), 9.0]
    more = "--method", "quantum-simplex,game", "--threads", 1
    outcome = qmart(*SWEEP, *more, "--compare", "bench-v1.json", "--json")
    found = outcome.json["comparison"]
    assert [run["verdict"] for run in found["runs"]] == ["ok", "regressed", "not compared"]
    assert "threads was 2, and is 1" in found["notes"]
    assert outcome.status == 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "saved.json: No such file"),
        (b"", "is not the JSON of"),
        (b"\x89PNG\xff", "is not the JSON of"),
        ([1], "it names no format"),
        ({"machine_info": {}, "benchmarks": []}, "it names no format"),
        (RELEASED | {"format": "qmart.compare"}, "its format is 'qmart.compare'"),
        (RELEASED | {"version": 2}, "has version 2"),
        ({"format": "qmart.bench", "version": 1}, "it lacks 'model'"),
        (RELEASED | {"runs": [3]}, "is damaged"),
        (RELEASED | {"runs": [RELEASED["runs"][0] | {"seconds": "1"}]}, "finished run's time"),
        (RELEASED | {"side": "lower"}, "side was lower, and is upper"),
        (RELEASED | {"stocks": 3}, "stocks was 3, and is 1"),
        (RELEASED | {"runs": []}, "no run in"),
        (RELEASED | {"runs": RELEASED["runs"][2:3]}, "it has --scenarios 128 --method simplex"),
    ],
)
def test_a_file_that_cannot_be_compared_is_refused_before_the_sweep(
    qmart, tmp_path, content, message
):
    path = tmp_path / "saved.json"
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    outcome = qmart(*SWEEP, "--compare", path)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err
