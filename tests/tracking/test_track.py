"""Saving and checking ratios, on measurements that are scripted and not timed."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks import track
from benchmarks.harness import Row, Target
from benchmarks.ratios import Ratio, Run, Saved

SAMPLE = Path(__file__).with_name("samples") / "saved-v1.json"
COST, GAIN, NEW = (f"benchmarks/test_exact.py::test_{name}" for name in ("cost", "gain", "new"))
HERE = {
    "processor": "Example",
    "processors": 2,
    "instruction_set": "avx2",
    "system": "Linux x86_64",
}
LOWER = Ratio("basket", "time / one pass", 5.0, "lower", "50.0 ms", "10.0 ms")
HIGHER = Ratio("basket", "speed-up on script", 10.0, "higher", "50.0 ms", "500.0 ms")


def run(cost=None, gain=None, new=None, failed=False):
    given = {COST: (LOWER, cost), GAIN: (HIGHER, gain), NEW: (HIGHER, new)}
    ratios = {name: [replace(old, ratio=x)] for name, (old, x) in given.items() if x is not None}
    return Run(ratios, list(given), failed)


class Script:
    """Gives these runs in turn, and notes what was asked for."""

    def __init__(self, *runs):
        self.runs, self.asked = list(runs), []

    def __call__(self, benchmarks):
        self.asked.append(list(benchmarks))
        return self.runs.pop(0)


@pytest.fixture
def saved(tmp_path):
    return Path(shutil.copy(SAMPLE, tmp_path))


def test_the_sample_is_read_and_written_unchanged(tmp_path):
    assert Saved.read(SAMPLE) == Saved(HERE, {COST: [LOWER], GAIN: [HIGHER]})
    assert track.save(tmp_path / "new.json", HERE, Script(run(5.0, 10.0))) == 0
    assert (tmp_path / "new.json").read_text() == SAMPLE.read_text()


@pytest.mark.parametrize(
    ("cost", "gain", "suspects"),
    [
        (5, 10, []),
        (6.4, 7.8, []),
        (0, 1000, []),
        (6.6, 10, [COST]),
        (5, 7.6, [GAIN]),
        (50, 0, [COST, GAIN]),
    ],
)
def test_each_ratio_regresses_in_its_own_direction(cost, gain, suspects, capsys):
    script = Script(*[run(cost, gain)] * 3)
    assert track.check(SAMPLE, HERE, script) == (1 if suspects else 0)
    assert script.asked[1:] == ([suspects] * 2 if suspects else [])
    assert capsys.readouterr().out.count("REGRESSED") == len(suspects)


def test_noise_is_cleared_by_measuring_again(capsys):
    script = Script(run(9, 4), run(5.5, 5), run(gain=9))
    assert track.check(SAMPLE, HERE, script) == 0
    assert script.asked == [["benchmarks"], [COST, GAIN], [GAIN]]
    assert "4, 5, 9" in capsys.readouterr().out


def test_a_suspect_that_gives_no_second_figure_is_not_cleared():
    assert track.check(SAMPLE, HERE, Script(run(9), run(), run())) == 1


def test_a_failed_benchmark_fails_the_check():
    assert track.check(SAMPLE, HERE, Script(run(5, failed=True))) == 1
    assert track.check(SAMPLE, HERE, Script(run(9), run(5, failed=True))) == 1


def test_a_subset_and_a_wider_tolerance():
    assert track.check(SAMPLE, HERE, Script(run(cost=9)), tolerance=2) == 0


@pytest.mark.parametrize(
    ("found", "verdict"),
    [(run(5, new=3), "NOT SAVED"), (Run({COST: [LOWER], GAIN: []}), "NOT MEASURED")],
)
def test_a_ratio_on_one_side_only_is_no_pass(found, verdict, capsys):
    assert track.check(SAMPLE, HERE, Script(found)) == 2
    assert verdict in capsys.readouterr().out


@pytest.mark.parametrize("action", [track.save, track.check])
def test_other_hardware_is_refused_before_any_work(action, saved):
    with pytest.raises(ValueError, match=r"other hardware \(processors: 2 there, 8 here\)"):
        action(saved, HERE | {"processors": 8}, Script())


def test_other_hardware_can_be_accepted(capsys):
    assert track.check(SAMPLE, HERE | {"processors": 8}, Script(run(5)), any_hardware=True) == 0
    assert "other hardware" in capsys.readouterr().out


@pytest.mark.parametrize("action", [track.save, track.check])
def test_a_run_without_ratios_is_refused(action, saved):
    with pytest.raises(ValueError, match="no ratio was measured"):
        action(saved, HERE, Script(Run({COST: []})))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "not qmart.benchmarks 1"),
        ('"ratios"', '"rows"', "lacks 'ratios'"),
        ("5.0,", "NaN,", "is no ratio"),
        ('"lower"', '"less"', "is no ratio"),
        ("{", "", "cannot be read"),
    ],
)
def test_a_broken_file_is_named(saved, old, new, message):
    saved.write_text(saved.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        track.check(saved, HERE, Script())


def test_a_missing_file_says_how_to_make_one(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(track, "this_hardware", lambda: HERE)
    assert track.main(["check", "--saved", str(tmp_path / "none.json"), "-k", "chain"]) == 2
    assert "make bench-save" in capsys.readouterr().err


def test_saving_a_subset_merges_and_forgets_what_no_longer_exists(saved):
    def figures():
        return {name: each.ratio for name, (each,) in Saved.read(saved).ratios.items()}

    assert track.save(saved, HERE, Script(run(cost=4, new=2, failed=True))) == 1
    assert figures() == {COST: 4, GAIN: 10, NEW: 2}
    other = "benchmarks/test_removed.py::test_it"
    track.save(saved, HERE, Script(Run({other: [LOWER]}, [other])))
    assert figures() == {COST: 4, GAIN: 10, NEW: 2, other: 5}
    track.save(saved, HERE, Script(replace(run(gain=11), collected=[COST, GAIN])))
    assert figures() == {COST: 4, GAIN: 11}


def test_a_row_knows_its_direction():
    def better(*target_and_kind):
        return Ratio.of(Row("case", "measure", "", "", 2.0, *target_and_kind)).better

    assert better(Target(at_least=3)) == better(None, True) == "higher"
    assert better(Target(at_most=3)) == better(None, False) == "lower"
    with pytest.raises(ValueError, match="speed_up"):
        better(None)


def test_ratios_come_from_pytest_for_the_benchmarks_that_pass(tmp_path, monkeypatch):
    (tmp_path / "test_it.py").write_text(
        "from benchmarks.harness import Row\n"
        "def test_right(rows): rows.append(Row('a', 'b', '', '', 2.0, None, True))\n"
        "def test_wrong(rows): test_right(rows); assert False\n"
        "def test_other(rows): test_right(rows)\n"
    )
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    options = ["-p", "benchmarks.conftest", "-k", "not other", f"--rootdir={tmp_path}"]
    found = track.run_pytest(options, [str(tmp_path)])
    assert found.ratios == {"test_it.py::test_right": [Ratio("a", "b", 2.0, "higher")]}
    assert (len(found.collected), found.failed) == (3, True)
