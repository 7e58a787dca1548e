"""Save the benchmarks' ratios, or check them against those saved.

Any other argument goes to pytest, so that `-k NAME` picks some benchmarks.
The exit status is 1 for a regression or a failed benchmark, and 2 if there is no telling.
"""

from __future__ import annotations

import argparse
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from benchmarks import regression
from benchmarks.ratios import Hardware, Run, Saved, this_hardware

ROOT = Path(__file__).resolve().parents[1]
REMEASUREMENTS = 2
PASSED, FAILED, UNDECIDED, INTERRUPTED = 0, 1, 2, 130

_SUITE = ("benchmarks",)

Measure = Callable[[Sequence[str]], Run]


def run_pytest(options: Sequence[str], benchmarks: Sequence[str]) -> Run:
    """Run these in a new process, whose heap and threads owe nothing to an earlier run."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ratios.json")
        command = [sys.executable, "-m", "pytest", *benchmarks, f"--ratios={path}", *options]
        status = subprocess.run(command, cwd=ROOT, check=False).returncode
        if status == pytest.ExitCode.NO_TESTS_COLLECTED:
            raise ValueError("no benchmark matches; 'pytest benchmarks --co -q' lists them")
        if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED) or not path.exists():
            raise ValueError(f"pytest did not finish the benchmarks (exit status {status})")
        return replace(Run.from_json(path.read_text()), failed=status != pytest.ExitCode.OK)


def save(path: Path, hardware: Hardware, measure: Measure) -> int:
    """Merge a new run into the file."""
    saved = Saved.read(path) if path.exists() else Saved(hardware, {})
    if differences := _differences(saved.hardware, hardware):
        raise ValueError(
            f"{path} is from other hardware ({differences}), and two computers' ratios do not "
            "mix: delete it, or name another file with SAVED=FILE"
        )
    if not os.access(path.parent, os.W_OK):
        raise ValueError(f"{path} cannot be written: its folder is missing or read-only")
    run = _first_run(measure)
    merged = saved.merged(run, ROOT)
    if any(run.ratios.values()):
        merged.write(path)
        new, total = (sum(map(len, each.ratios.values())) for each in (run, merged))
        _say(f"Saved {new} of the {total} ratios now in {path}.")
    if lacking := [name for name in run.collected if name not in merged.ratios]:
        _say("It has none yet for:", *(f"  {name}" for name in lacking))
    if run.failed:
        _say("FAILED: a benchmark failed, and its ratios were not saved.")
    return FAILED if run.failed else PASSED


def check(
    path: Path,
    hardware: Hardware,
    measure: Measure,
    tolerance: float = regression.TOLERANCE,
    any_hardware: bool = False,
) -> int:
    """Compare a new run with the file. A ratio has regressed only if every measurement says so."""
    if not path.exists():
        raise ValueError(f"there is no saved run at {path}: make one with 'make bench-save'")
    saved = Saved.read(path)
    differences = _differences(saved.hardware, hardware)
    if differences and not any_hardware:
        raise ValueError(
            f"{path} is from other hardware ({differences}). Run 'make bench-save SAVED=FILE' "
            "before your change and 'make bench-check SAVED=FILE' after it, or compare all the "
            "same with ARGS=--any-hardware"
        )
    run = _first_run(measure)
    findings, failed = list(regression.compare(saved.ratios, run.ratios)), run.failed
    for _ in range(REMEASUREMENTS):
        suspects = {each.benchmark for each in findings if each.verdict(tolerance) == "REGRESSED"}
        if not suspects:
            break
        _say("Measuring again, in case it was noise:", *(f"  {name}" for name in sorted(suspects)))
        again = measure(sorted(suspects))
        findings = [finding.with_measurement(again.ratios) for finding in findings]
        failed |= again.failed

    _say(*regression.table(findings, tolerance))
    if differences:
        _say(f"The saved run is from other hardware ({differences}).")
    return _conclude([finding.verdict(tolerance) for finding in findings], failed, tolerance)


def _conclude(verdicts: list[regression.Verdict], failed: bool, tolerance: float) -> int:
    regressed = verdicts.count("REGRESSED")
    unmatched = verdicts.count("NOT SAVED") + verdicts.count("NOT MEASURED")
    of_all = f"of {len(verdicts)} ratios"
    if failed:
        _say("FAILED: a benchmark failed; see pytest's report above.")
    if regressed:
        _say(f"FAILED: {regressed} {of_all} stayed more than {tolerance:g}x worse than saved.")
    if unmatched:
        _say(
            f"UNDECIDED: {unmatched} {of_all} had nothing to compare with. If the benchmark is new "
            "or changed, save it with: make bench-save ARGS='-k NAME'"
        )
    if failed or regressed or unmatched:
        return FAILED if failed or regressed else UNDECIDED
    _say(f"Passed: none {of_all} is more than {tolerance:g}x worse than saved.")
    return PASSED


def _first_run(measure: Measure) -> Run:
    run = measure(_SUITE)
    if not run.failed and not any(run.ratios.values()):
        raise ValueError("no ratio was measured: the benchmarks were skipped, or not timed")
    return run


def _differences(saved: Hardware, here: Hardware) -> str:
    return "; ".join(
        f"{name}: {saved.get(name)} there, {value} here"
        for name, value in here.items()
        if saved.get(name) != value
    )


def _say(*lines: str) -> None:
    sys.stdout.write("".join(f"{line}\n" for line in ("", *lines)))
    sys.stdout.flush()  # before pytest writes to the same place


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.track", description=__doc__, allow_abbrev=False
    )
    parser.add_argument("action", choices=("save", "check"))
    parser.add_argument("--saved", type=Path, default=ROOT / "benchmarks" / "saved.json")
    parser.add_argument(
        "--tolerance",
        type=float,
        default=regression.TOLERANCE,
        help="how many times worse a ratio may be; by default %(default)s",
    )
    parser.add_argument("--any-hardware", action="store_true", help="check on other hardware too")
    given, options = parser.parse_known_args(arguments)
    if not 1 < given.tolerance < math.inf:
        parser.error(f"--tolerance must be a factor above 1, not {given.tolerance:g}")
    measure = partial(run_pytest, options)
    try:
        if given.action == "save":
            return save(given.saved, this_hardware(), measure)
        return check(given.saved, this_hardware(), measure, given.tolerance, given.any_hardware)
    except (ValueError, OSError) as error:
        sys.stderr.write(f"bench-{given.action}: {error}\n")
        return UNDECIDED
    except KeyboardInterrupt:
        return INTERRUPTED


if __name__ == "__main__":
    sys.exit(main())
