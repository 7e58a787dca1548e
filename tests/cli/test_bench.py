import json
from pathlib import Path

import numpy as np
import pytest

from qmart import models, price_bound
from qmart.cli._bench_report import Report
from qmart.cli._matrix import MatrixOptions
from qmart.cli._reading import Reading
from qmart.cli._subject import Source
from qmart.core._settings import Settings
from qmart.plot._sweep import Curve, Mark, sweep_figure
from qmart.resources import Figure
from qmart.resources._comparison import Entry
from qmart.resources._sweep import Absence, Point
from tests.cli.test_json_formats import shape

SWEEP = ("--scenarios", "2^7,1e12", "--scenarios", "50", "--method", "simplex,quantum-simplex")


def test_a_sweep_gives_a_table_json_and_a_plot(qmart, tmp_path):
    outcome = qmart("bench", *SWEEP, "--out", tmp_path / "b.json", "--plot", tmp_path / "b.svg")
    assert outcome.status == 0
    found, sample = (
        json.loads(p.read_text()) for p in (tmp_path / "b.json", Path("bench-v1.json"))
    )
    assert (found["format"], found["version"]) == (sample["format"], sample["version"])
    assert shape(sample) - shape(found) == set()

    *done, _, too_large = found["runs"]
    assert [run["scenarios"] for run in done] == [50, 50, 128, 128]
    for run in done:
        market = models.black_scholes(scenarios=run["scenarios"])
        expected = price_bound(market, "max(S - 10, 0)", method="highs").price
        assert run["price"] == pytest.approx(expected, rel=0.01)
        assert (
            (run["seconds"] is None) == (run["method"] == "quantum-simplex") == bool(run["level"])
        )
    assert too_large["status"] == "refused"
    assert "TB of memory" in too_large["notes"][0]
    assert "1,000,000,000,000 simplex refused" in outcome.rows
    assert "says nothing about a quantum computer's" in outcome.out
    assert "<svg" in (tmp_path / "b.svg").read_text()


def test_simulated_time_is_never_drawn_and_gaps_are_shown(capsys):
    reads = Figure(40, "scenario reads", "counted")
    points = [
        Point(10, "game", Entry("optimal", seconds=1.0, queries=reads)),
        Point(10, "q", Entry("optimal", simulation_seconds=0.1, level="sampled", queries=reads)),
        Point(99, "game", Entry("limit", seconds=5.0, queries=reads)),
        Point(99, "q", Absence("stopped", "it overran")),
    ]
    subject = Source(model="call", scenarios=10, payoff="S").subject(Reading(), MatrixOptions())
    report = Report(subject, "upper", Settings(rtol=0.01), points)
    times, queries = (ax.get_legend_handles_labels()[1] for ax in report.figure().axes)
    assert times == ["game", "unfinished: at least this"]
    assert "q: scenario reads, counted, sampled level" in queries
    runs = report.json()["runs"]
    assert runs[-1].keys() == runs[0].keys()
    assert (runs[-1]["status"], runs[-1]["notes"]) == ("stopped", ("it overran",))
    report.show()
    assert "q, K = 99: it overran" in capsys.readouterr().out


def test_no_line_reaches_or_crosses_an_unfinished_run():
    marks = [Mark(10, 1.0, True), Mark(20, 5.0, False), Mark(30, 3.0, True), Mark(40, 5.0, False)]
    (ax,) = sweep_figure("", [Curve("game", "game", False, marks)], []).axes
    (joined,) = (line for line in ax.lines if line.get_linestyle() != "None")
    np.testing.assert_equal(joined.get_ydata(), [1, np.nan, 3, np.nan])
    lone = [line.get_xydata().tolist() for line in ax.lines if line is not joined]
    assert lone == [[[20, 5]], [[40, 5]], []]  # the last is the legend's


def test_no_panel_is_empty():
    curves = [Curve("q", "q", True, [Mark(10, 1.0, False)])]
    assert [ax.get_ylabel() for ax in sweep_figure("", [], curves).axes] == ["queries"]
    assert sweep_figure("", [], []).axes == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *(
            (("--scenarios", k), "whole numbers")
            for k in ("0", "-5", "1.5", "nan", "2^99", "1,000")
        ),
        (("--method", "simplex,magic"), "not 'magic'"),
        (("--payoff", "max(T - 1, 0)"), "'T'"),
        (("--stocks", "2"), "needs --model basket"),
        (("--plot", "sweep.txt"), ".png, .svg or .pdf"),
        (("--out", "a.png", "--plot", "a.png"), "the same file"),
        (("--out", "a.json", "--compare", "a.json"), "--out and --compare name the same file"),
        (("--repeats", "0"), "--repeats must be a whole number of at least 1"),
        (("--tolerance", "2"), "--tolerance needs --compare"),
        (("--compare", "bench-v1.json", "--tolerance", "0.3"), "a factor above 1"),
        (("--out", "nowhere/sweep.json"), "nowhere/sweep.json"),
    ],
)
def test_bad_input_is_refused_before_the_sweep(qmart, arguments, message):
    before = set(Path().iterdir())
    outcome = qmart("bench", *arguments)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err
    assert set(Path().iterdir()) == before
